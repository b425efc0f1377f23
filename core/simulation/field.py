"""Drawing a Gaussian field with any covariance at any points: sequential simulation.

The first points are drawn exactly, from one Cholesky factor. Each later one is drawn given its
nearest earlier ones alone (Vecchia 1988). The order is random, so the field fills in from coarse to
fine, which keeps the long ranges right. The weights are found once, and serve every realisation.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, chunks
from ..data.points import Points
from ..kriging.dense import CACHE_VALUES
from ..kriging.linalg import STABILISER, cholesky
from ..model.model import Model
from ..parallel import thread_map
from ..progress import Progress

EXACT_POINTS = 2500
NEIGHBOURS = 30
_GROWTH = 1.25
_CANDIDATES = 44
"""Among these nearest of a level and all before it, at least 30 nearly always come earlier."""
_TASK_POINTS = 4096


class Field:
    """For distinct points, given in the order in which they are drawn."""

    def __init__(self, points: Points, model: Model, speed: float, progress: Progress) -> None:
        self.size, self._nugget = len(points), model.nugget
        # The nugget is added last: with it, the nearest points would not screen off the others.
        self._points, self._model = points, replace(model, nugget=0.0)
        first = points[:EXACT_POINTS]
        self._exact = progress.wait_for(lambda: cholesky(self._model.matrix(first, first)).lower)
        self._levels: list[tuple[sparse.csr_matrix, sparse.csr_matrix, Array]] = []
        centre = points[:1]
        time = speed * (points.time - centre.time)
        scaled = np.stack([*model.geometry.offsets(points, centre), time], axis=-1)
        start = len(first)
        while start < self.size:
            stop = min(self.size, int(start * _GROWTH))
            self._levels.append(self._level(scaled[:stop], start, progress))
            progress.advance(stop / self.size)
            start = stop

    def _level(
        self, scaled: Array, start: int, progress: Progress
    ) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Array]:
        """A level's weights on earlier levels and on itself, and its standard deviations."""
        tree = progress.wait_for(lambda: cKDTree(scaled, balanced_tree=False))
        order = np.asarray(tree.indices)
        order = order[order >= start]  # neighbours together, which the cache likes

        def solve(part: slice) -> tuple[Indices, Array, Array]:
            targets = order[part]
            candidates = tree.query(scaled[targets], _CANDIDATES)[1]
            later = candidates >= targets[:, None]
            picks = np.argsort(later, axis=1, kind="stable")[:, :NEIGHBOURS]
            rows = np.take_along_axis(candidates, picks, 1)
            # The rare shortfall is made up from the very first points.
            rows = np.where(rows < targets[:, None], rows, np.arange(NEIGHBOURS))
            return rows, *self._regress(np.column_stack([rows, targets]))

        rows = np.empty((len(order), NEIGHBOURS), dtype=np.int32)
        weights, deviation = np.empty(rows.shape, dtype=np.float32), np.empty(len(order))
        parts = list(chunks(len(order), _TASK_POINTS))
        for part, found in zip(parts, thread_map(solve, parts, progress)):
            own = order[part] - start
            rows[own], weights[own], deviation[own] = found
        starts = np.arange(len(rows) + 1) * NEIGHBOURS
        matrix = sparse.csr_matrix(
            (weights.ravel(), rows.ravel(), starts), (len(rows), len(scaled))
        )
        return matrix[:, :start], matrix[:, start:], deviation[:, None]

    def _regress(self, sets: Indices) -> tuple[Array, Array]:
        """The weights of each set's last point on the others, and the deviation that is left."""
        count, size = sets.shape
        lower, diagonal = np.empty((count, size, size)), np.arange(size)
        for part in chunks(count, CACHE_VALUES / size**2):
            points = self._points[sets[part]]
            matrices = self._model.matrix(points, points)
            matrices[:, diagonal, diagonal] *= 1 + STABILISER
            lower[part] = cholesky(matrices).lower
        weights = lower[:, -1, :-1].copy()
        for row in reversed(range(size - 1)):
            weights[:, row] /= lower[:, row, row]
            weights[:, :row] -= weights[:, row, None] * lower[:, row, :row]
        return weights, lower[:, -1, -1]

    def draw(self, generators: list[np.random.Generator], progress: Progress) -> Array:
        """Shape (points, realisations), with one generator for each realisation."""
        values = np.column_stack([each.standard_normal(self.size) for each in generators])
        start = len(self._exact)
        values[:start] = self._exact @ values[:start]
        for on_earlier, on_own, deviation in self._levels:
            level = values[start : start + len(deviation)]
            change = on_earlier @ values[:start] + deviation * level
            level[:] = change
            # The weights within a level are strictly triangular, so this series ends.
            while change.any():
                progress.check()
                change = on_own @ change
                level += change
            start += len(deviation)
        for column, generator in zip(values.T, generators):
            column += np.sqrt(self._nugget) * generator.standard_normal(self.size)
        return values
