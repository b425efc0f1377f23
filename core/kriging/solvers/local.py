"""Kriging when each target has neighbours of its own.

Adjacent cells often have the same set. Each set is factorised once, and sets are solved in stacks.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Union

import numpy as np

from ...arrays import Array, Indices, chunks, spread_fractions
from ...chain.sample import Sample
from ...data.points import Points
from ...data.steps import Step
from ...progress import SILENT, Progress
from ..algebra import LocalTrend, Projection, local_frame
from ..neighbourhoods.each_variable import EachVariable, OwnSearch
from ..neighbourhoods.fading import FadingSearch, faded, faded_system, scales
from ..neighbourhoods.search import NeighbourSearch, Query, nearby_order
from ..neighbourhoods.speed import spreading_speed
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
_AREA_NEIGHBOURS = 2400
"""An average takes the neighbours of several of its points, up to about this many in all."""
_PERIOD_ANCHORS = 8
_PROBES = 5
CELL_POINTS = 16


Search = Union[OwnSearch, EachVariable]


def search_for(sample: Sample, plan: Plan) -> Search:
    """For a plan in which each target has neighbours of its own."""
    if sample.variables > 1:
        return EachVariable(sample, partial(_own_search, plan=plan))
    return _own_search(sample, plan)


def _own_search(sample: Sample, plan: Plan) -> OwnSearch:
    if plan.fading and sample.variable_of[0]:
        speed, count = plan.fading[0]
        return FadingSearch(
            sample, plan.model, [(max(speed, spreading_speed(sample, count)), count)]
        )
    if plan.fading:
        return FadingSearch(sample, plan.model, plan.fading)
    shape = plan.speed, plan.count or 0, plan.neighbourhood.radius, plan.neighbourhood.sectors
    return NeighbourSearch(sample, plan.model, *shape)


class LocalSolver:
    """Serves the nearest neighbourhood, and any other that has a radius."""

    def __init__(self, sample: Sample, plan: Plan, residuals: Array, search: Search) -> None:
        self.sample, self.plan, self.residuals, self.search = sample, plan, residuals, search
        self.model, self.window, self._is_local = plan.model, plan.window, np.array(plan.is_local)
        self._min_points = plan.neighbourhood.min_points
        self._noise = sample.noise(plan.model.measurement_error)
        # Sums of these tell sets apart, with a chance of 2^-64 per pair of a false match.
        self._keys = np.random.default_rng(0).integers(2**64, size=len(sample) + 1, dtype=np.uint64)

    def prepare(
        self, steps: Sequence[Step], workload: Workload, progress: Progress
    ) -> Iterator[tuple[Sequence[Step], Prepared]]:
        longest = max(steps, key=lambda step: len(step.period))
        if self.times_served(longest) < len(longest.period):
            progress.warn(
                f"A period's mean rests on the nearest points to {_PERIOD_ANCHORS} of its "
                f"{len(longest.period):,} times, so it is less sure than the mean of the maps. "
                'Choose a shorter "Step", or a time window.'
            )
        for part in chunks(len(steps), _BATCH_STEPS):
            yield steps[part], LocalBatch(self)

    def rows_for(self, instants: Array) -> Indices:
        """All that may bear on targets at these instants."""
        start, stop = self.window.rows(self.sample, instants, instants)
        return np.arange(start.min(), stop.max())

    def times_served(self, step: Step) -> int:
        """For how many of a period's times its anchors' neighbours leave no long gap between."""
        count = len(step.instants)
        if count <= _PERIOD_ANCHORS:
            return count
        # Several probes among its rows, for the neighbours of a lone row reach unusually far.
        instants = self.sample.instants
        start = np.searchsorted(instants, step.instants[0])
        stop = np.searchsorted(instants, step.instants[-1], side="right")
        rows = (start + (np.arange(_PROBES) + 0.5) / _PROBES * (stop - start)).astype(int)
        rows = np.minimum(rows, len(instants) - 1)
        span = self.window.rows(self.sample, instants[rows], instants[rows])
        start, stop = (np.broadcast_to(end, _PROBES) for end in span)
        found = self.search.closest(Query(self.sample.points[rows], start, stop), SILENT)
        reach = min(np.ptp(instants[near[near < len(instants)]]) for near in found)
        # The neighbours tell of one more time on either side.
        return min(count, int(_PERIOD_ANCHORS * (reach / np.median(np.diff(step.instants)) + 2)))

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
        anchors = len(self._anchor_times(support)) * len(self._anchor_places(support[:1])[0])
        for part in chunks(len(order), _NEIGHBOURS_AT_ONCE / (self.search.count * anchors)):
            targets = order[part]
            avoid = None if leave_out is None else (leave_out[0], leave_out[1][targets])
            rows, fading = self._neighbours(support[targets], progress, avoid)
            enough = (rows < len(self.sample)).sum(axis=1) >= self._min_points
            if not enough.all():
                targets, rows, fading = targets[enough], rows[enough], fading[enough]
            for sets, members in self._stacks(rows, support.width):
                progress.check()
                own = np.where(members < 0, -1, targets[members])
                yield self._solve(rows[sets], fading[sets], own, support)

    def rows_of(self, support: Support, progress: Progress) -> Indices:
        """Each target's neighbours (n, k), padded with the number of rows."""
        return self._neighbours(support, progress, None)[0]

    def weighings(self, support: Support, progress: Progress) -> Iterator[tuple[Indices, Answer]]:
        """Some targets' neighbours, and an answer whose value columns are their weights."""
        rows, fading = self._neighbours(support, progress, None)
        for sets, members in self._stacks(rows, support.width):
            progress.check()
            answer = self._solve(rows[sets], fading[sets], members, support, np.eye(rows.shape[1]))
            # Targets of one set found its rows in different orders, and the first one's counts.
            yield rows[sets][np.nonzero(members >= 0)[0]], answer

    def weights(self, support: Support, design: Array) -> tuple[Indices, Array]:
        [rows], [fading] = self._neighbours(support, SILENT, None)
        order = np.argsort(rows)[: np.isfinite(fading).sum()]
        rows, fading = rows[order], fading[order]
        if len(rows) < self._min_points:
            return rows[:0], np.empty(0)
        part = self.sample.subset(rows)
        covariances = support.covariances(self.model, part.points.as_rows())[:, 0, 0]
        system = faded_system(part, self.model, fading, covariances, self._is_local)
        return rows, system.weights(covariances, design)

    def neighbours(self, support: Support, progress: Progress) -> Indices:
        """Shape (n, k): each target's rows, padded with the number of rows."""
        return self._neighbours(support, progress, None)[0]

    def stacked_weights(
        self, support: Support, design: Array, progress: Progress
    ) -> tuple[Indices, Array]:
        """As `weights`, with shape (n, k), for targets that all have enough neighbours."""
        (rows, fading), sample = self._neighbours(support, progress, None), self.sample
        rows = np.where(rows < len(sample), rows, rows.min(axis=1, keepdims=True))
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

    def _anchor_times(self, support: Support) -> Indices:
        count = support.times.shape[1]
        anchors = min(count, _PERIOD_ANCHORS, max(1, _AREA_NEIGHBOURS // self.search.count))
        return ((np.arange(anchors) + 0.5) * count / anchors).astype(int)

    def _anchor_places(self, support: Support) -> Array:
        """Shape (n, anchors, d): the centre of a cell, or points all over a zone."""
        position, weights = support.places.position, support.places.weights
        count = position.shape[1]
        anchors = _AREA_NEIGHBOURS // (self.search.count * len(self._anchor_times(support)))
        if count == 1:
            return position
        if count <= CELL_POINTS or anchors <= 1:
            return np.einsum("nq,nqd->nd", weights, position)[:, None]
        return position[:, np.unique((spread_fractions(anchors) * count).astype(int))]

    def _neighbours(
        self, support: Support, progress: Progress, avoid: tuple[Indices, Indices] | None
    ) -> tuple[Indices, Array]:
        """Each target's rows, and the error that fades each, in variograms."""
        places, none = self._anchor_places(support), len(self.sample)
        count, anchors, dimension = places.shape
        span = self.window.rows(self.sample, support.instants[:, 0], support.instants[:, -1])
        start, stop = (np.repeat(np.broadcast_to(end, count), anchors) for end in span)
        groups, own_group = avoid or (None, None)
        found = []
        for column in self._anchor_times(support):
            times = np.repeat(np.broadcast_to(support.times[:, column], count), anchors)
            query = Query(Points(places.reshape(-1, dimension), times), start, stop, own_group)
            found.append(self.search.nearest(query, progress, groups).reshape(count, -1))
        rows = np.hstack(found)
        if self.plan.fading:
            return faded(rows, none)
        if rows.shape[1] > self.search.count:
            rows.sort(axis=1)
            rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = none
        if rows.max() < none:
            return rows, np.broadcast_to(0.0, rows.shape)
        rows.sort(axis=1)
        rows = rows[:, : (rows < none).sum(axis=1).max()]
        return rows, np.where(rows < none, 0.0, np.inf)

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
        # A row that is absent repeats the first, which adds none to be evaluated.
        rows = np.where(rows < len(sample), rows, rows.min(axis=1, keepdims=True))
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
        targets = Points(
            support.position[members, 0], np.broadcast_to(time, (len(rows), time.shape[1]))
        )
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
