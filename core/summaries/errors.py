"""The covariance of weighted sums of the maps' errors at a cell, on the model's scale.

Each step has a neighbourhood of its own. Its kriging weights, times the step's weight in a sum, add
up to one weight L on each row. With c and C the model's covariances of the sum itself,

    variance = C - 2 L' c + L' K L

This is the variance of the sum of the maps as they are, and not of some better estimate.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import Array, Indices, chunks
from ..kriging.algebra import combine
from ..kriging.kriger import Kriger
from ..kriging.solvers.features import StepWindow, fold_steps
from ..kriging.solvers.local import LocalSolver
from ..kriging.solvers.shared import SharedSolver
from ..kriging.solvers.solver import MAX_BATCH_STEPS
from ..kriging.solvers.windows import Span
from ..kriging.support import Places, Support
from ..linear import product
from ..progress import Progress
from .covariances import AmongRows, WithTargets
from .lags import EVALUATION, MULTIPLICATION

_OVERHEAD, _OF_A_SEARCH = 1e-3, 5e-5
_WIDEST_SOLVE = 2500
"""More rows than this are solved by a route that costs no more for each."""
_VALUES_AT_ONCE = 1.2e7


def has_one_system(kriger: Kriger) -> bool:
    """True if every prediction uses all the rows."""
    plan = kriger.plan
    return plan.neighbourhood.kind == "all" and not (plan.count or plan.window.past_only)


def _rows_within(spans: list[Span]) -> int:
    """How many lie in any of these ordered spans."""
    start, stop = np.transpose(spans)
    return int(np.sum(stop - np.maximum(start, np.r_[0, stop[:-1]])))


@dataclass(frozen=True, eq=False)
class PlaceSums:
    """Some weighted sums over time at each of n places."""

    places: Places
    weights: Array
    """Shape (n, times, sums)."""
    design: Array
    """Shape (n, times, the trend's columns)."""


class SumErrors:
    """For one kriger and some instants. A `typical` place shows how many rows each needs."""

    def __init__(
        self, kriger: Kriger, instants: Array, typical: Places, progress: Progress
    ) -> None:
        self._kriger, self._instants = kriger, instants
        self._sample, self._model = sample, model = kriger.sample, kriger.plan.model
        self._times = sample.axis.coordinates(instants, sample.time_unit)
        self._targets, self._points = WithTargets(sample, model, self._times), typical.weights.size
        if isinstance(kriger.solver, LocalSolver):
            every = replace(typical, position=typical.position.repeat(len(instants), axis=0))
            every = replace(every, weights=typical.weights.repeat(len(instants), axis=0))
            near = kriger.solver.neighbours(kriger.support(every, instants, {}), progress)
            self._rows = np.unique(near[near < len(sample)])
        elif 2 * _rows_within(self._spans()) > len(sample):
            self._rows = np.arange(len(sample))  # cheaper than gathering each window
        else:
            self._rows = kriger.solver.rows_for(instants)
        self._part = sample.subset(self._rows if len(self._rows) else np.arange(1))
        self._among = AmongRows(self._part, model)

    def costs(self, sums: int) -> tuple[float, float]:
        """Rough seconds to start, and for each place."""
        solver, among, count = self._kriger.solver, self._among, len(self._instants)
        each = _OVERHEAD + self._targets.cost(self._part, self._points, sums)
        each += 2 * MULTIPLICATION * len(self._part) * sums**2
        if isinstance(solver, LocalSolver):
            solve = _OF_A_SEARCH + EVALUATION * solver.search.count**2
            return 0.0, each + 2 * count * solve + among.first_cost + sums * among.column_cost
        size = len(solver.windows.members(self._spans()[count // 2]))
        solve = 2 * MULTIPLICATION * size * min(size, _WIDEST_SOLVE)
        if has_one_system(self._kriger):
            return 0.0, each + sums * solve
        return among.first_cost, each + count * solve + sums * among.column_cost

    def at_once(self, sums: int) -> int:
        """How many places one call should take."""
        solver, size = self._kriger.solver, len(self._part) * sums
        if isinstance(solver, LocalSolver):
            size = solver.search.count * (2 * len(self._instants) + 3 * solver.search.count)
        return max(1, int(_VALUES_AT_ONCE / max(size, len(self._instants) * (sums + 8))))

    def covariances(self, sums: PlaceSums, progress: Progress) -> Array:
        """Shape (n, sums, sums)."""
        solver, targets = self._kriger.solver, self._support(sums.places, 0)
        own = [(targets[n : n + 1], weights) for n, weights in enumerate(sums.weights)]
        found = np.array([self._targets.prior(*each) for each in own])
        if isinstance(solver, LocalSolver):
            weighted = self._of_nearest(solver, sums, progress)
        elif has_one_system(self._kriger):
            return self._of_all_rows(solver, sums, own, found, progress)
        else:
            weighted = self._of_windows(solver, sums, progress)
        for number, (rows, weights, applied) in enumerate(weighted):
            progress.check()
            half = product(weights.T, applied / 2 - self._targets.with_rows(rows, *own[number]))
            found[number] += half + half.T
        return found

    def _support(self, places: Places, time: int) -> Support:
        return self._kriger.support(places, self._instants[time : time + 1], {})

    def _spans(self) -> list[Span]:
        start, stop = self._kriger.plan.window.rows(self._sample, self._instants, self._instants)
        return list(zip(start.tolist(), stop.tolist()))

    def _of_all_rows(
        self,
        solver: SharedSolver,
        sums: PlaceSums,
        own: list[tuple[Support, Array]],
        prior: Array,
        progress: Progress,
    ) -> Array:
        """With one system, the sum of the maps is the kriged sum."""
        [(_, (_, system))] = solver.systems([(0, len(self._sample))], progress)
        covariances = np.empty((len(self._sample), *prior.shape[:2]))
        for number, each in enumerate(own):
            progress.advance(0.5 * number / len(own))
            covariances[:, number] = self._targets.with_rows(self._rows, *each)
        projection = progress.wait_for(lambda: system.project(covariances))
        design = np.einsum("ntj,ntp->njp", sums.weights, sums.design)
        # The shift is taken off as for sums whose weights add up to one.
        totals, shift = sums.weights.sum(axis=1), system.factorisation.shift
        left = shift * (1 - totals[:, :, None] * totals[:, None])
        return np.asarray(combine(projection, design, prior)[1] + left)

    def _of_nearest(
        self, solver: LocalSolver, sums: PlaceSums, progress: Progress
    ) -> Iterator[tuple[Indices, Array, Array]]:
        """For each place: its rows, L, and K L."""
        steps = []
        for time in range(len(self._instants)):
            progress.advance(0.5 * time / len(self._instants))
            support = self._support(sums.places, time)
            steps.append(solver.stacked_weights(support, sums.design[:, time], progress))
        time_of = np.repeat(np.arange(len(steps)), [rows.shape[1] for rows, _ in steps])
        every = (np.hstack(each) for each in zip(*steps))
        for number, (near, weights) in enumerate(zip(*every)):
            progress.advance(0.5 + 0.5 * number / len(sums.places))
            rows, row_of = np.unique(near, return_inverse=True)
            by_time = sparse.csr_matrix((weights, (row_of, time_of)), (len(rows), len(steps)))
            summed = by_time @ sums.weights[number]
            among = AmongRows(self._sample.subset(rows), self._model)
            yield rows, summed, among.times(summed, progress)

    def _of_windows(
        self, solver: SharedSolver, sums: PlaceSums, progress: Progress
    ) -> Iterator[tuple[Indices, Array, Array]]:
        """As `_of_nearest`."""
        count, _, width = sums.weights.shape
        total, levels = np.zeros((len(self._rows), width * count)), []
        for window, weights in self._window_weights(solver, sums, progress.part(0, 0.7)):
            rows = window.members.rows
            total[np.searchsorted(self._rows, rows)] += weights[: len(rows)]
            if (own := window.members.levels) is not None:
                levels.append((own.sites, own.mean, weights[len(rows) :].copy()))
        if levels:
            sites, means, of_levels = zip(*levels)
            site_of, mean = np.concatenate(sites), sparse.vstack(means, "csr")
            weights = np.vstack(of_levels)
            for site in np.unique(site_of):
                block = mean[np.flatnonzero(site_of == site)]
                rows = np.unique(block.indices)
                spread = product(block[:, rows].toarray().T, weights[site_of == site])
                total[np.searchsorted(self._rows, rows)] += spread
        applied = self._among.times(total, progress)
        for number in range(count):
            progress.advance(0.8 + 0.2 * number / count)
            yield self._rows, total[:, number::count], applied[:, number::count]

    def _window_weights(
        self, solver: SharedSolver, sums: PlaceSums, progress: Progress
    ) -> Iterator[tuple[StepWindow, Array]]:
        """Each window, and what its steps put on its members; shape (members, sums * n)."""
        spans, targets = self._spans(), self._support(sums.places, 0)
        for part in chunks(len(spans), MAX_BATCH_STEPS):
            members = {span: solver.windows.members(span) for span in dict.fromkeys(spans[part])}
            times = range(part.start, part.stop)
            windows = [
                StepWindow(members[spans[t]], self._times[t : t + 1], np.ones(1)) for t in times
            ]
            folding = fold_steps(self._sample, self._model, windows, on_sites=True)
            points = zip(targets.position.swapaxes(0, 1), targets.places.weights.T)
            features: Array = sum((folding.features.at(p) * w for p, w in points), np.zeros(1))
            needs = list(zip(times, windows, folding.columns, folding.loadings))
            for span, (own, system) in solver.systems(list(members), progress, members.__getitem__):
                summed = np.zeros((len(own), sums.weights.shape[2], len(targets)))
                steps = [each for each in needs if spans[each[0]] == span]
                for time, _, columns, loading in steps:
                    used = features if columns is None else features[columns]
                    weights = system.weights(loading.matrix @ used, sums.design[:, time])
                    for number in np.flatnonzero(sums.weights[:, time].any(axis=0)):
                        summed[:, number] += weights * sums.weights[:, time, number]
                yield steps[0][1], summed.reshape(len(own), -1)
                progress.advance(steps[-1][0] / len(spans))
