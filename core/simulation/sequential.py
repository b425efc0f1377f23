"""Sequential simulation, for any covariance and any points.

The first points are drawn exactly, from one Cholesky factor, and the others by Vecchia's
approximation. The weights are found once, and serve every realisation.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, chunks
from ..kriging.neighbourhoods.vecchia import nearest_earlier
from ..kriging.solvers.dense import CACHE_VALUES
from ..kriging.solvers.linalg import STABILISER, cholesky
from ..linear import lower_factor, product
from ..parallel import thread_map
from ..progress import Progress

EXACT_POINTS = 2500
NEIGHBOURS = 30
_GROWTH = 1.25
_CANDIDATES = 48
"""Among these nearest of a level and all before it, at least 30 nearly always come earlier."""
_TASK_POINTS = 4096
_JITTER = 1e-11
"""A share of the variance, just above the rounding error of the exact points' factor."""


def _exact_root(matrix: Array) -> Array:
    """What is added to the diagonal is drawn as noise.

    Kriging's stabiliser would be more than the whole kriging variance of a very smooth field.
    """
    matrix[np.diag_indices(len(matrix))] *= 1 + _JITTER
    with suppress(np.linalg.LinAlgError):
        return lower_factor(matrix)
    return cholesky(matrix).lower


class Root:
    """L with L L' close to a covariance matrix: it turns white noise into a field."""

    def __init__(
        self,
        size: int,
        covariances: Callable[[Indices], Array],
        scaled: Callable[[int], Array],
        progress: Progress,
    ) -> None:
        """`covariances` gives the matrices (..., k, k) of the points numbered (..., k).

        `scaled` gives coordinates of the first so many, in which to look for their neighbours.
        """
        self.size, self._covariances = size, covariances
        start = min(self.size, EXACT_POINTS)
        self._exact = progress.wait_for(lambda: _exact_root(covariances(np.arange(start))))
        self._levels: list[tuple[sparse.csr_matrix, sparse.csr_matrix, Array]] = []
        while start < self.size:
            stop = min(self.size, int(start * _GROWTH))
            self._levels.append(self._level(scaled(stop), start, progress))
            progress.advance(stop / self.size)
            start = stop

    def _level(
        self, scaled: Array, start: int, progress: Progress
    ) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Array]:
        """A level's weights on earlier levels and on itself, and its standard deviations."""
        tree = progress.wait_for(lambda: cKDTree(scaled, balanced_tree=False))
        order, turns = np.asarray(tree.indices), np.arange(len(scaled))
        order = order[order >= start]  # neighbours together, which the cache likes

        def solve(part: slice) -> tuple[Indices, Array, Array]:
            targets = order[part]
            rows = nearest_earlier([tree], scaled[targets, None], turns, targets, _CANDIDATES)
            # The rare shortfall is made up from the very first points.
            rows = np.where(rows[:, :NEIGHBOURS] < 0, np.arange(NEIGHBOURS), rows[:, :NEIGHBOURS])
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
            matrices = self._covariances(sets[part])
            matrices[:, diagonal, diagonal] *= 1 + STABILISER
            lower[part] = cholesky(matrices).lower
        weights = lower[:, -1, :-1].copy()
        for row in reversed(range(size - 1)):
            weights[:, row] /= lower[:, row, row]
            weights[:, :row] -= weights[:, row, None] * lower[:, row, :row]
        return weights, lower[:, -1, -1]

    def apply(self, noise: Array, progress: Progress) -> Array:
        """L @ noise, for all the points or for the first few."""
        count, start = len(noise), min(len(noise), len(self._exact))
        values = np.array(noise, order="C")
        values[:start] = product(self._exact[:start, :start], values[:start])
        for on_earlier, on_own, deviation in self._levels:
            if (wanted := count - start) <= 0:
                break
            if wanted < len(deviation):
                on_earlier, on_own = on_earlier[:wanted], on_own[:wanted, :wanted]
            level = values[start : start + len(deviation)]
            change = on_earlier @ values[:start] + deviation[:wanted] * level
            level[:] = change
            # The weights within a level are strictly triangular, so this series ends.
            while change.any():
                progress.check()
                change = on_own @ change
                level += change
            start += len(deviation)
        return values
