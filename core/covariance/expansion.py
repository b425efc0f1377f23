"""Any bounded covariance of distance and lag as a short sum of products, by cross approximation.

    C(h, u) = C(h, lags) inverse(C(distances, lags)) C(distances, u)

A sum over many times then costs one product of small matrices for each term.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..arrays import Array
from .base import StationaryCovariance

_MOST_TERMS = 20


@dataclass(frozen=True, eq=False)
class Expansion:
    """The terms lie along the first axis of each factor."""

    covariance: StationaryCovariance
    distances: Array
    lags: Array
    inverse: Array
    error: float
    """The largest that was seen, as a share of the sill."""

    @classmethod
    def of(
        cls, covariance: StationaryCovariance, distances: Array, lags: Array, tolerance: float
    ) -> Expansion:
        """For distances and lags like these, by Gaussian elimination with complete pivoting.

        `tolerance` is the error to aim for, as a share of the sill.
        """
        table = covariance.at(distances[:, None], lags)
        sill, left, pivots = np.abs(table).max() or 1.0, table.copy(), list[tuple[int, int]]()
        while len(pivots) < _MOST_TERMS and np.abs(left).max() > tolerance * sill:
            row, column = divmod(int(np.abs(left).argmax()), len(lags))
            pivots.append((row, column))
            left -= np.outer(left[:, column], left[row] / left[row, column])
        rows, columns = np.array(pivots, dtype=int).reshape(-1, 2).T
        inverse = linalg.inv(table[rows][:, columns]) if pivots else np.empty((0, 0))
        error = float(np.abs(left).max() / sill)
        return cls(covariance, distances[rows], lags[columns], inverse, error)

    def in_space(self, distance: Array) -> Array:
        """The covariance itself, at each of `lags`."""
        return self.covariance.at(distance, self.lags.reshape(-1, *[1] * distance.ndim))

    def at_distances(self, lag: Array) -> Array:
        """`inverse` times this gives the factors in time. Sum over times first, which is less."""
        return self.covariance.at(self.distances.reshape(-1, *[1] * lag.ndim), lag)

    def in_time(self, at_distances: Array) -> Array:
        """See `at_distances`."""
        return np.einsum("kj,j...->k...", self.inverse, at_distances)
