"""Kriging when all the targets of a step share their neighbours: a time window, or all points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array, Indices, chunks
from ...chain.sample import Sample
from ...data.steps import Step
from ...model.model import Model
from ...parallel import thread_map
from ...progress import Progress
from ..plan import Plan
from ..support import Support
from .dense import Dense
from .features import StepWindow, fold_steps, product_terms, spatial_factors
from .folded import Folded, FoldedBatch
from .routes import best_route, factorise_all, require_fit
from .solver import MAX_BATCH_STEPS, Answer, Prepared, Workload
from .system import System

_BATCH_VALUES = 8e6
"""Bounds the matrices that one batch holds."""
_SIDE_BY_SIDE_BYTES = 1e8
"""Larger factorisations run one at a time."""
_DIRECT_VALUES = 1e6


class SharedSolver:
    """Factorises once per window, and folds that onto a few features per target."""

    def __init__(self, sample: Sample, plan: Plan, residuals: Array) -> None:
        self.sample, self.plan, self.residuals = sample, plan, residuals
        self.model, self.window = plan.model, plan.window
        self._min_points = plan.neighbourhood.min_points
        self._latest: dict[tuple[int, int], System] = {}

    def systems(
        self, windows: Sequence[tuple[int, int]], progress: Progress
    ) -> Iterator[tuple[tuple[int, int], System]]:
        """The system of each range of rows. The last is kept, as all points need only one."""
        if not windows:
            return
        widest = self.sample.subset(slice(*max(windows, key=lambda rows: rows[1] - rows[0])))
        route = best_route(widest, self.model)
        require_fit(route, len(widest))
        solved: Iterator[System] = thread_map(self._system, windows, progress)
        if len(windows) == 1 or route.peak_bytes > _SIDE_BY_SIDE_BYTES:
            solved = (progress.wait_for(partial(self._system, rows)) for rows in windows)
        for rows, system in zip(windows, solved):
            self._latest = {rows: system}
            yield rows, system

    def _system(self, rows: tuple[int, int]) -> System:
        if (system := self._latest.get(rows)) is not None:
            return system
        return self.system_of(slice(*rows))

    def system_of(self, rows: slice | Indices) -> System:
        """Factorise any rows."""
        part = self.sample.subset(rows)
        factorisation = factorise_all(part, self.model)
        return System(part, factorisation, self.residuals[rows], np.array(self.plan.is_local))

    def groups(self, instants: Array) -> dict[tuple[int, int], Indices]:
        """The targets at these instants by window, leaving out windows with too few rows."""
        start, stop = self.window.rows(self.sample, instants, instants)
        order = np.lexsort((stop, start))
        changes = np.flatnonzero(np.diff(start[order]) | np.diff(stop[order])) + 1
        return {
            (int(start[group[0]]), int(stop[group[0]])): group
            for group in np.split(order, changes)
            if len(group) and stop[group[0]] - start[group[0]] >= self._min_points
        }

    def answers(self, support: Support, progress: Progress) -> Iterator[Answer]:
        groups = self.groups(support.instants[:, 0])
        for rows, system in self.systems(list(groups), progress):
            targets = groups[rows]
            for answer in _Direct(self.model, system).answers(support[targets], progress):
                yield Answer(targets[answer.targets], answer.projection, answer.stabilised)

    def weights(self, support: Support, design: Array) -> tuple[Indices, Array]:
        for rows in self.groups(support.instants[:, 0]):
            system = self._system(rows)
            self._latest = {rows: system}
            covariances = support.covariances(self.model, system.sample.points.as_rows())
            return np.arange(*rows), system.weights(covariances[:, 0, 0], design)
        return np.empty(0, dtype=int), np.empty(0)

    def prepare(
        self, steps: Sequence[Step], workload: Workload, progress: Progress
    ) -> Iterator[tuple[Sequence[Step], Prepared]]:
        first, last = (np.array([step.instants[end] for step in steps]) for end in (0, -1))
        start, stop = self.window.rows(self.sample, first, last)
        widest = int(np.argmax(stop - start))
        rows = slice(int(start[widest]), int(stop[widest]))
        features = self._feature_count(rows, workload)
        needs_cross_terms = workload.joint and any(len(step.period) > 1 for step in steps)
        direct = needs_cross_terms or (2 * workload.targets < features and self._is_dense(rows))
        # A folded step keeps its features squared, and a direct one its whole factorisation.
        kept = 2 * (rows.stop - rows.start) ** 2 if direct else features**2
        if direct and not (np.ptp(start) or np.ptp(stop)):
            kept = 0
        for part in chunks(len(steps), min(MAX_BATCH_STEPS, _BATCH_VALUES / max(kept, 1))):
            windows = {
                number: StepWindow(slice(int(begin), int(end)), self._times(step), step.shares)
                for number, (step, begin, end) in enumerate(
                    zip(steps[part], start[part], stop[part])
                )
                if end - begin >= self._min_points
            }
            if direct or not windows:
                systems = self._step_systems(windows, progress)
                yield steps[part], _DirectBatch({n: _Direct(self.model, s) for n, s in systems})
            else:
                yield steps[part], self._folded(windows, workload, progress)

    def _is_dense(self, rows: slice) -> bool:
        return best_route(self.sample.subset(rows), self.model).method == Dense.method

    def _times(self, step: Step) -> Array:
        return self.sample.axis.coordinates(step.instants, self.model.time_unit)

    def _feature_count(self, rows: slice, workload: Workload) -> int:
        """Roughly how many features a step has."""
        count = int(rows.stop - rows.start)
        terms = product_terms(self.model, workload.on_sites)
        if terms is None:
            return count
        sites = len(np.unique(self.sample.site_of[rows]))
        return min(count, 1 + len(spatial_factors(terms)) * sites)

    def _step_systems(
        self, windows: dict[int, StepWindow], progress: Progress
    ) -> Iterator[tuple[int, System]]:
        numbers: dict[tuple[int, int], list[int]] = {}
        for number, window in windows.items():
            numbers.setdefault((window.rows.start, window.rows.stop), []).append(number)
        for rows, system in self.systems(list(numbers), progress):
            yield from ((number, system) for number in numbers[rows])

    def _folded(
        self, windows: dict[int, StepWindow], workload: Workload, progress: Progress
    ) -> FoldedBatch:
        """Each system is folded as it comes, so only a few are ever held."""
        folding = fold_steps(self.sample, self.model, list(windows.values()), workload.on_sites)
        needs = dict(zip(windows, zip(folding.columns, folding.loadings)))

        def fold(task: tuple[int, System]) -> tuple[int, Folded]:
            return task[0], Folded.of(task[1], *needs[task[0]])

        steps = dict(thread_map(fold, self._step_systems(windows, progress), progress))
        return FoldedBatch(folding.features, steps).with_shared_root(workload, progress)


@dataclass(frozen=True, eq=False)
class _Direct:
    """Each target's covariances with every row: right for anything, and cheap for few targets."""

    model: Model
    system: System

    def answers(self, support: Support, progress: Progress) -> Iterator[Answer]:
        rows = self.system.sample.points.as_rows()
        for part in chunks(len(support), _DIRECT_VALUES / len(rows) / support.size):
            progress.check()
            projection = self.system.project(support[part].covariances(self.model, rows))
            yield Answer(part, projection, self.system.factorisation.stabilised)


@dataclass(frozen=True, eq=False)
class _DirectBatch:
    steps: dict[int, _Direct]

    def answers(
        self, supports: Sequence[Support], progress: Progress
    ) -> Iterator[tuple[int, Answer]]:
        for number, step in self.steps.items():
            for answer in step.answers(supports[number], progress):
                yield number, answer
