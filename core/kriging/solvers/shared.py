"""Kriging when all the targets of a step share their neighbours: a time window, or all points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Callable

import numpy as np

from ...arrays import Array, Indices, chunks
from ...chain.sample import Sample
from ...data.steps import Step
from ...parallel import thread_map
from ...progress import SILENT, Progress
from ..plan import Plan
from ..support import Support
from .dense import Dense
from .features import StepWindow, fold_steps, product_terms, spatial_factors
from .folded import Folded, FoldedBatch
from .routes import best_route, require_fit
from .skeleton import Skeletons
from .solver import MAX_BATCH_STEPS, Answer, Prepared, Workload
from .system import System
from .windows import Members, Span, Windows

_BATCH_VALUES = 8e6
"""Bounds the matrices that one batch holds."""
_SIDE_BY_SIDE_BYTES = 1.5e8
"""Larger factorisations run one at a time."""
_DIRECT_VALUES = 1e6


Solved = tuple[Members, System]


class SharedSolver:
    """Factorises once per window, and folds that onto a few features per target."""

    def __init__(self, sample: Sample, plan: Plan, residuals: Array) -> None:
        self.sample, self.plan, self.residuals = sample, plan, residuals
        self.model, self.window = plan.model, plan.window
        self._min_points = plan.neighbourhood.min_points
        self.windows = Windows(sample, plan.model, plan.window)
        self._latest: Solved | None = None

    @cached_property
    def _skeletons(self) -> Skeletons | None:
        """Only maps ask for them, so the many solvers of a cross-validation never pay."""
        return Skeletons.if_useful(self.sample, self.model) if self.plan.interpolates else None

    def systems(
        self,
        spans: Sequence[Span],
        progress: Progress,
        members_of: Callable[[Span], Members] | None = None,
    ) -> Iterator[tuple[Span, Solved]]:
        """The system of each window. The last is kept, as all points need only one."""
        if not spans:
            return
        members_of = members_of or self.windows.members

        def solve(span: Span) -> Solved:
            members, latest = members_of(span), self._latest
            return latest if latest and latest[0].equals(members) else self.solved(members)

        widest = members_of(max(spans, key=lambda span: span[1] - span[0]))
        route = best_route(self.sample.subset(widest.rows), self.model)
        require_fit(route, len(widest))
        found: Iterator[Solved] = thread_map(solve, spans, progress)
        if len(spans) == 1 or route.peak_bytes > _SIDE_BY_SIDE_BYTES:
            found = (progress.wait_for(partial(solve, span)) for span in spans)
        for span, solved in zip(spans, found):
            self._latest = solved
            yield span, solved

    def solved(self, members: Members) -> Solved:
        """Factorise any rows."""
        return members, members.system(self.residuals, np.array(self.plan.is_local))

    def rows_for(self, instants: Array) -> Indices:
        """All that bear on targets at these instants."""
        is_used = np.zeros(len(self.sample), dtype=bool)
        for span in self.groups(instants):
            is_used[self.windows.members(span).from_rows.indices] = True
        return np.flatnonzero(is_used)

    def groups(self, instants: Array) -> dict[Span, Indices]:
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
        for span, solved in self.systems(list(groups), progress):
            targets = groups[span]
            for answer in _Direct(*solved).answers(support[targets], progress):
                yield Answer(targets[answer.targets], answer.projection, answer.stabilised)

    def weights(self, support: Support, design: Array) -> tuple[Indices, Array]:
        """One target's rows in order, and their weights; none if the rows are too few."""
        spans = list(self.groups(support.instants[:, 0]))
        if not spans:
            return np.empty(0, dtype=int), np.empty(0)
        [(_, (members, system))] = self.systems(spans, SILENT)
        weights = system.weights(members.covariances(support)[:, 0, 0], design)
        from_rows = members.from_rows  # a level's weight goes to the rows that it is made of
        rows = np.unique(from_rows.indices)
        return rows, (from_rows.T @ weights)[rows]

    def prepare(
        self, steps: Sequence[Step], workload: Workload, progress: Progress
    ) -> Iterator[tuple[Sequence[Step], Prepared]]:
        first, last = (np.array([step.instants[end] for step in steps]) for end in (0, -1))
        start, stop = self.window.rows(self.sample, first, last)
        spans = list(zip(start.tolist(), stop.tolist()))
        widest = self.windows.members(spans[int(np.argmax(stop - start))])
        features = self._feature_count(widest, workload)
        times = max(len(step.instants) for step in steps)
        # Directly, a target costs as much again for each time of a period. Folded, times that the
        # stations share repeat the same few lags.
        work = workload.targets * (times if self.sample.shares_times else 1)
        needs_cross_terms = workload.joint and times > 1
        direct = needs_cross_terms or (2 * work < features and self._is_dense(widest))
        # A folded step keeps its features squared, and a direct one its whole factorisation.
        kept = 2 * len(widest) ** 2 if direct else features**2
        if len(set(spans)) == 1:
            is_whole = direct or (features == len(widest) and self._is_dense(widest))
            kept = 0 if is_whole else kept  # all steps share one factorisation, and nothing more
        for part in chunks(len(steps), min(MAX_BATCH_STEPS, _BATCH_VALUES / max(kept, 1))):
            numbers: dict[Span, list[int]] = {}
            for number, span in enumerate(spans[part]):
                if span[1] - span[0] >= self._min_points:
                    numbers.setdefault(span, []).append(number)
            if direct or not numbers:
                systems = self.systems(list(numbers), progress)
                own = {n: _Direct(*solved) for span, solved in systems for n in numbers[span]}
                yield steps[part], DirectBatch(own)
            else:
                yield steps[part], self._folded(steps[part], numbers, workload, progress)

    def _is_dense(self, members: Members) -> bool:
        route = best_route(self.sample.subset(members.rows), self.model)
        return members.levels is not None or route.method == Dense.method

    def _feature_count(self, members: Members, workload: Workload) -> int:
        """Roughly how many features a step has, or its members if those are fewer."""
        terms = product_terms(self.model, workload.on_sites)
        if terms is None:
            return len(members)
        sites = len(np.unique(self.sample.site_of[members.rows]))
        return min(len(members), 1 + len(spatial_factors(terms)) * sites)

    def _folded(
        self,
        steps: Sequence[Step],
        numbers: dict[Span, list[int]],
        workload: Workload,
        progress: Progress,
    ) -> FoldedBatch:
        """Each system is folded as it comes, so only a few are ever held."""
        coordinates, unit, windows = self.sample.axis.coordinates, self.model.time_unit, {}
        members = {span: self.windows.members(span) for span in numbers}
        for span, own in numbers.items():
            for number in own:
                times = coordinates(steps[number].instants, unit)
                windows[number] = StepWindow(members[span], times, steps[number].shares)
        folding = fold_steps(self.sample, self.model, list(windows.values()), workload.on_sites)
        needs = dict(zip(windows, zip(folding.columns, folding.loadings)))

        def fold(task: tuple[int, System]) -> tuple[int, Folded]:
            return task[0], Folded.of(task[1], *needs[task[0]], len(folding.features))

        systems = self.systems(list(numbers), progress, members.__getitem__)
        tasks = ((number, solved[1]) for span, solved in systems for number in numbers[span])
        batch = FoldedBatch(folding.features, dict(thread_map(fold, tasks, progress)))
        if workload.is_grid and self._skeletons is not None:
            return replace(batch, skeletons=self._skeletons)
        return batch.with_differences(workload, progress)


@dataclass(frozen=True, eq=False)
class _Direct:
    """Each target's covariances with every row: right for anything, and cheap for few targets."""

    members: Members
    system: System

    def answers(self, support: Support, progress: Progress) -> Iterator[Answer]:
        for part in chunks(len(support), _DIRECT_VALUES / len(self.members) / support.size):
            progress.check()
            projection = self.system.project(self.members.covariances(support[part]))
            yield Answer(part, projection, self.system.factorisation.stabilised)


@dataclass(frozen=True, eq=False)
class DirectBatch:
    """Steps that each keep their whole system."""

    steps: dict[int, _Direct]

    def answers(
        self, supports: Sequence[Support], progress: Progress
    ) -> Iterator[tuple[int, Answer]]:
        for number, step in self.steps.items():
            for answer in step.answers(supports[number], progress):
                yield number, answer
