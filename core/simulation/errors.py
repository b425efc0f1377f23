"""The joint distribution in space of one step's kriging errors.

It needs no field at the data and none at other steps, so a question about a single map costs one
small factorisation, however long the record. The nugget, the trend's error and whatever a narrow
neighbourhood misses are all in it, and an unbounded variogram needs nothing special.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import sparse

from ..arrays import Array, chunks
from ..data.points import Points
from ..kriging.algebra import Projection, combine
from ..kriging.batch import Batch, Kriged
from ..kriging.solvers.dense import CACHE_VALUES
from ..kriging.solvers.folded import FoldedBatch
from ..kriging.solvers.lags import distinct_pairs
from ..kriging.solvers.local import LocalBatch, LocalSolver
from ..kriging.solvers.shared import DirectBatch
from ..kriging.support import Columns, Places, Support
from ..linear import eigenpairs, lower_factor, lower_product, product
from ..progress import Progress

_COVARIANCES = 3e7
"""Evaluations that one time may cost, which take about a second."""
_MOST_TIMES = 8
_OPERATIONS_PER_COVARIANCE = 300
_JITTER = 1e-9


class StepErrors:
    """Those of one of a batch's steps, on the model's scale, at points that have a prediction."""

    def __init__(self, batch: Batch, number: int) -> None:
        self._batch, self._number, self._model = batch, number, batch.plan.model
        self._step = step = batch.steps[number]
        self._times = batch.axis.coordinates(step.instants, self._model.time_unit)
        self._pairs = distinct_pairs(self._model, self._times[:, None], self._times)

    def are_affordable(self, places: Places, progress: Progress) -> bool:
        """False if long periods, or many neighbours of their own, make so many places slow."""
        work, prepared = len(self._pairs) * len(places) ** 2 / 2, self._batch.prepared
        if isinstance(prepared, LocalBatch):
            rows = prepared.solver.neighbours(self._support(places, {}), progress)
            used = len(np.unique(rows))
            work += used * (used / 2 + len(places) * len(self._times))
            work += len(places) * rows.shape[1] ** 3 / _OPERATIONS_PER_COVARIANCE
        return work <= _COVARIANCES * min(len(self._times), _MOST_TIMES)

    def covariance(self, places: Places, columns: Columns, progress: Progress) -> Array:
        """Shape (places, places)."""
        batch, support = self._batch, self._support(places, columns)
        prior = self._prior(places.position[:, 0], progress)
        kriged = Kriged(batch.plan, batch.chain, support, prior.diagonal()[:, None, None])
        if isinstance(batch.prepared, LocalBatch):
            found = prior + self._by_weights(batch.prepared.solver, support, kriged, progress)
        else:
            design = kriged.design.swapaxes(0, 1)
            _, [found], left = combine(self._projection(support, progress), design, prior[None])
            kriged.unmatched = left.swapaxes(0, 1)
        of_trend = kriged.trend_errors()[:, 0]
        return found + product(of_trend, of_trend.T) if of_trend.size else found

    def scores(self, places: Places, columns: Columns, noise: Array, progress: Progress) -> Array:
        """White noise (places, draws) as standard normal scores with the errors' correlation."""
        covariance = self.covariance(places, columns, progress)
        variance = covariance.diagonal()
        # At a datum there is only rounding error, and the score does not matter.
        is_open = variance > 1e-12 * max(variance.max(), 0.0)
        scale = is_open / np.sqrt(np.where(is_open, variance, 1.0))
        correlation = covariance * scale * scale[:, None]
        np.fill_diagonal(correlation, 1 + _JITTER)
        with suppress(np.linalg.LinAlgError):
            return lower_product(lower_factor(correlation), noise)
        values, vectors = eigenpairs(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0.0))
        return product(root / np.linalg.norm(root, axis=1, keepdims=True), noise)

    def _support(self, places: Places, columns: Columns) -> Support:
        step = self._step
        return Support(places, step.instants[None], self._times[None], False, columns, step.shares)

    def _prior(self, position: Array, progress: Progress) -> Array:
        """Among the places' means over the step's times. It is symmetric, so half is evaluated."""
        pairs, count, shares = self._pairs, len(position), self._step.shares
        weights = np.bincount(pairs.index.ravel(), np.outer(shares, shares).ravel())
        prior = np.empty((count, count))
        for part in chunks(count, CACHE_VALUES / (count * len(pairs))):
            progress.check()
            first = Points(position[part, None], pairs.first[:, None, None])
            second = Points(position[: part.stop], pairs.second[:, None, None])
            block = np.einsum("l,lij->ij", weights, self._model.between(first, second))
            prior[part, : part.stop], prior[: part.stop, part] = block, block.T
        return prior

    def _projection(self, support: Support, progress: Progress) -> Projection:
        """Of all the places as one target, where they share their neighbours."""
        prepared, number = self._batch.prepared, self._number
        if isinstance(prepared, DirectBatch):
            step = prepared.steps[number]
            return step.system.project(step.members.covariances(support).swapaxes(1, 2))
        prepared = cast(FoldedBatch, prepared)
        folded = prepared.steps[number]
        alone = replace(prepared, steps={number: folded})
        [explained], [weighted] = alone.jointly([support.position[:, 0]], progress)
        return Projection(explained + folded.shift, weighted, folded.trend)

    def _by_weights(
        self, solver: LocalSolver, support: Support, kriged: Kriged, progress: Progress
    ) -> Array:
        """W K W' - W C - C' W', where each place has neighbours, and so weights W, of its own."""
        sample, model, entries = solver.sample, self._model, []
        unmatched = np.zeros(kriged.design.shape)
        for rows, answer in solver.weighings(support, progress):
            own = np.arange(len(support))[answer.targets]
            found, _, unmatched[own] = combine(answer.projection, kriged.design[own], np.zeros(()))
            is_row = rows < len(sample)
            entries.append((found[:, 0][is_row], own[np.nonzero(is_row)[0]], rows[is_row]))
        kriged.unmatched = unmatched
        values, targets, rows = map(np.concatenate, zip(*entries))
        used, rows = np.unique(rows, return_inverse=True)
        weights = sparse.csc_matrix((values, (targets, rows)), (len(support), len(used)))
        points, noise = sample.points[used], sample.noise(model.measurement_error)[used]
        half = -support.covariances(model, points.as_rows())[..., 0]
        for part in chunks(len(used), 3 * CACHE_VALUES / len(used)):
            progress.check()
            block = model.matrix(points[: part.stop], points[part])
            block[part] = (block[part] + np.diag(noise[part])) / 2
            half[part] += (weights[:, : part.stop] @ block).T
        half = weights @ half
        return half + half.T
