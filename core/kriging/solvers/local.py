"""Kriging when each target has neighbours of its own.

Adjacent cells often have the same set. Each set is factorised once, and sets are solved in stacks.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Array, Indices, chunks
from ...chain.sample import Sample
from ...data.points import Points
from ...data.steps import Step
from ...progress import SILENT, Progress
from ..algebra import LocalTrend, Projection, combine, local_frame
from ..neighbourhoods.anchors import PERIOD_ANCHORS, AnchoredSearch, Search
from ..neighbourhoods.fading import scales
from ..neighbourhoods.search import nearby_order
from ..plan import Plan
from ..support import Support
from .dense import CACHE_VALUES
from .linalg import cholesky, forward_substitute
from .solver import Answer, Prepared, Workload

_NEIGHBOURS_AT_ONCE = 1e6
_STACK_VALUES = 6e5
_WORTH_HALVING = 0.15
"""A table's size, as a share of that of the matrices that it serves."""
_BATCH_STEPS = 8


class LocalSolver:
    """Serves the nearest neighbourhood, and any other that has a radius."""

    def __init__(self, sample: Sample, plan: Plan, residuals: Array, search: Search) -> None:
        self.sample, self.plan, self.residuals, self.search = sample, plan, residuals, search
        self.model, self.window, self._is_local = plan.model, plan.window, np.array(plan.is_local)
        self.anchored = AnchoredSearch(sample, plan, search)
        self._min_points = plan.neighbourhood.min_points
        self._noise = sample.noise(plan.model.measurement_error)
        # Sums of these tell sets apart, with a chance of 2^-64 per pair of a false match.
        self._keys = np.random.default_rng(0).integers(2**64, size=len(sample) + 1, dtype=np.uint64)

    def prepare(
        self, steps: Sequence[Step], workload: Workload, progress: Progress
    ) -> Iterator[tuple[Sequence[Step], Prepared]]:
        longest = max(steps, key=lambda step: len(step.period))
        if self.anchored.times_served(longest) < len(longest.period):
            progress.warn(
                f"A period's mean rests on the nearest points to {PERIOD_ANCHORS} of its "
                f"{len(longest.period):,} times, so it is less sure than the mean of the maps. "
                'Choose a shorter "Step", or a time window.'
            )
        for part in chunks(len(steps), _BATCH_STEPS):
            yield steps[part], LocalBatch(self)

    def rows_for(self, instants: Array) -> Indices:
        """All that may bear on targets at these instants."""
        start, stop = self.window.rows(self.sample, instants, instants)
        return np.arange(start.min(), stop.max())

    def answers(
        self,
        support: Support,
        progress: Progress,
        order: Indices | None = None,
        leave_out: tuple[Indices, Indices] | None = None,
    ) -> Iterator[Answer]:
        """`leave_out` labels the rows and the targets: no target uses a row of its own group."""
        if order is None:
            order = nearby_order(support.places.position[:, 0])
            order = order[np.argsort(support.times[order, 0], kind="stable")]
        for part in chunks(len(order), _NEIGHBOURS_AT_ONCE / self.anchored.most_rows(support)):
            targets = order[part]
            avoid = None if leave_out is None else (leave_out[0], leave_out[1][targets])
            rows, fading = self.anchored.find(support[targets], progress, avoid)
            enough = (rows < len(self.sample)).sum(axis=1) >= self._min_points
            if not enough.all():
                targets, rows, fading = targets[enough], rows[enough], fading[enough]
            for sets, members in self._stacks(rows, support.width):
                progress.check()
                own = np.where(members < 0, -1, targets[members])
                yield self._solve(rows[sets], fading[sets], own, support)

    def neighbours(self, support: Support, progress: Progress) -> Indices:
        """Shape (n, k): each target's rows, padded with the number of rows."""
        return self.anchored.find(support, progress)[0]

    def weighings(self, support: Support, progress: Progress) -> Iterator[tuple[Indices, Answer]]:
        """Some targets' neighbours, and an answer whose value columns are their weights."""
        rows, fading = self.anchored.find(support, progress)
        for sets, members in self._stacks(rows, support.width):
            progress.check()
            answer = self._solve(rows[sets], fading[sets], members, support, np.eye(rows.shape[1]))
            # Targets of one set found its rows in different orders, and the first one's counts.
            yield rows[sets][np.nonzero(members >= 0)[0]], answer

    def weights(self, support: Support, design: Array) -> tuple[Indices, Array]:
        """One target's rows in order, and their weights; none if the rows are too few."""
        count = np.count_nonzero(self.neighbours(support, SILENT) < len(self.sample))
        if count < self._min_points:
            return np.empty(0, dtype=int), np.empty(0)
        [(rows, answer)] = self.weighings(support, SILENT)
        weights = combine(answer.projection, design[None, None], np.zeros(()))[0]
        order = np.argsort(rows[0])[:count]
        return rows[0, order], weights[0, 0, order]

    def stacked_weights(
        self, support: Support, design: Array, progress: Progress
    ) -> tuple[Indices, Array]:
        """As `weights`, with shape (n, k), for targets that all have enough neighbours.

        It solves for one column where `weighings` solves for k, but shares no factorisation.
        """
        sample = self.sample
        rows, fading = self.anchored.find(support, progress)
        rows = self._without_padding(rows)
        covariances = support.covariances(self.model, sample.points[rows.T])[..., 0].T
        matrices, (centre, scale) = self._matrices(rows), local_frame(sample.design[rows])
        errors = fading * scales(np.einsum("gkk->gk", matrices), covariances)
        lower = cholesky(matrices, self.model.covariance.intrinsic, errors).lower
        own = (sample.design[rows] - centre[:, None]) / scale[:, None]
        whitened = forward_substitute(lower, np.dstack([own, covariances]))
        own, simple = whitened[..., :-1], whitened[..., -1:]
        gram, cross = own.swapaxes(1, 2) @ own, own.swapaxes(1, 2) @ simple
        root = LocalTrend.estimate((centre, scale), gram, cross, self._is_local).root
        gap = ((design - centre) / scale)[..., None] - cross
        weights = simple + own @ (root @ (root.swapaxes(1, 2) @ gap))
        # With the rows in reverse, the transposed factor is lower triangular too.
        turned = np.ascontiguousarray(lower.swapaxes(1, 2)[:, ::-1, ::-1])
        return rows, forward_substitute(turned, weights[:, ::-1].copy())[:, ::-1, 0]

    def _without_padding(self, rows: Indices) -> Indices:
        """A row that is absent repeats the first, which adds none to be evaluated."""
        return np.where(rows < len(self.sample), rows, rows.min(axis=1, keepdims=True))

    def _stacks(self, rows: Indices, width: int) -> Iterator[tuple[Indices, Indices]]:
        """Stacks of sets with about equally many targets: one target of each, and all, or -1."""
        if not len(rows):
            return
        keys = np.arange(len(rows)) if self.plan.fading else self._keys[rows].sum(axis=1)
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.append(True, keys[order[1:]] != keys[order[:-1]]))
        sizes = np.diff(starts, append=len(order))
        nearby = np.argsort(order[starts])
        starts, sizes = starts[nearby], sizes[nearby]
        classes = np.ceil(1.5 * np.log2(sizes))
        for size_class in np.unique(classes):
            chosen = np.flatnonzero(classes == size_class)
            slots = np.arange(sizes[chosen].max())
            values = rows.shape[1] * (rows.shape[1] + len(slots) * width)
            for part in chunks(len(chosen), _STACK_VALUES / values):
                first, size = starts[chosen[part], None], sizes[chosen[part], None]
                members = order[first + np.minimum(slots, size - 1)]
                yield members[:, 0], np.where(slots < size, members, -1)

    def _solve(
        self,
        rows: Indices,
        fading: Array,
        members: Indices,
        support: Support,
        values: Array | None = None,
    ) -> Answer:
        """For sets of rows (g, k) and their targets (g, slots), padded with -1."""
        sample, width = self.sample, support.width
        rows = self._without_padding(rows)
        design = sample.design[rows]
        centre, scale = local_frame(design)
        values = self.residuals[rows] if values is None else values
        columns, known = design.shape[2], design.shape[2] + values.shape[-1]
        set_of, slot = np.nonzero(members >= 0)
        targets = members[set_of, slot]

        right = np.zeros((*rows.shape, known + members.shape[1] * width))
        right[..., :columns] = (design - centre[:, None]) / scale[:, None]
        right[..., columns:known] = values
        slots = right[..., known:].reshape(*rows.shape, -1, width).transpose(1, 0, 2, 3)
        if support.size == 1:
            self._point_covariances(rows, members, support, out=right[..., known:])
        else:
            neighbours = sample.points[rows.T[:, set_of]]
            slots[:, set_of, slot] = support[targets].covariances(self.model, neighbours)
        matrices, errors = self._matrices(rows), None
        if fading.any():
            variances, covariances = np.einsum("gkk->gk", matrices), right[..., known:].mean(axis=2)
            errors = fading * scales(variances, covariances)
        factor = cholesky(matrices, self.model.covariance.intrinsic, errors)
        whitened = forward_substitute(factor.lower, right)

        products = whitened.transpose(0, 2, 1) @ whitened[..., :known]
        gram, cross = products[:, :columns, :columns], products[:, :columns, columns:]
        weighted = products[:, known:].reshape(len(rows), -1, width, known)[set_of, slot]
        if width == 1:
            explained = np.einsum("kgsj,kgsj->gsj", slots, slots)[set_of, slot, None]
        else:
            each = slots.transpose(1, 2, 3, 0)[set_of, slot]
            explained = each @ each.transpose(0, 2, 1)
        trend = LocalTrend.estimate((centre, scale), gram, cross, self._is_local)[set_of]
        projection = Projection(explained + factor.shift[set_of, None, None], weighted, trend)
        return Answer(targets, projection, factor.stabilised[set_of])

    def _point_covariances(
        self, rows: Indices, members: Indices, support: Support, out: Array
    ) -> None:
        """Shape (g, k, slots). Evaluating the padding too costs less than gathering per target."""
        time = support.times[members, 0] if len(support.times) > 1 else support.times[:1, :1]
        time = np.broadcast_to(time, (len(rows), time.shape[1]))
        targets = Points(support.position[members, 0], time)
        for part in chunks(len(rows), CACHE_VALUES / out[0].size):
            out[part] = self.model.matrix(self.sample.points[rows[part]], targets[part])

    def _matrices(self, rows: Indices) -> Array:
        """The covariance matrix of each set."""
        matrices, diagonal = np.empty((*rows.shape, rows.shape[1])), np.arange(rows.shape[1])
        self._fill(matrices, rows)
        matrices[:, diagonal, diagonal] += self._noise[rows]
        return matrices

    def _fill(self, matrices: Array, rows: Indices) -> None:
        """Runs of sets that overlap are gathered from one table."""
        distinct, index = np.unique(rows, return_inverse=True)
        index, points = index.reshape(rows.shape), self.sample.points[distinct]
        share = len(distinct) ** 2 / matrices.size
        if share > _WORTH_HALVING and matrices.size > 2 * CACHE_VALUES and len(rows) > 1:
            for half in chunks(len(rows), (len(rows) + 1) // 2):
                self._fill(matrices[half], rows[half])
        elif share < 0.7:
            cells = index[:, :, None] * len(distinct) + index[:, None]
            self.model.matrix(points, points).take(cells, out=matrices, mode="clip")
        else:
            matrices[:] = self.model.matrix(points[index], points[index])


class LocalBatch:
    """Steps that need no preparing."""

    def __init__(self, solver: LocalSolver) -> None:
        self.solver = solver

    def answers(
        self, supports: Sequence[Support], progress: Progress
    ) -> Iterator[tuple[int, Answer]]:
        order = nearby_order(supports[0].places.position[:, 0])
        for number, support in enumerate(supports):
            for answer in self.solver.answers(support, progress, order):
                yield number, answer
