"""Any bounded covariance of distance and lag as a short sum of products, by cross approximation.

    C(h, u) = C(h, lags) inverse(C(distances, lags)) C(distances, u)

A sum over many times then costs one product of small matrices for each term. In cokriging, h
stands for a distance and a pair of variables, so all pairs share the factors in time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..arrays import Array, Indices
from .base import StationaryCovariance
from .coregionalisation import Coregionalisation

_MOST_TERMS = 20


@dataclass(frozen=True, eq=False)
class Expansion:
    """The terms lie along the first axis of each factor."""

    covariance: StationaryCovariance | Coregionalisation
    distances: Array
    lags: Array
    inverse: Array
    error: float
    """The largest that was seen, as a share of the sill."""
    pairs: tuple[Indices, ...] = ()
    """In cokriging, the first and the second variable of each of the `distances`."""

    @classmethod
    def of(
        cls,
        covariance: StationaryCovariance | Coregionalisation,
        distances: Array,
        lags: Array,
        tolerance: float,
    ) -> Expansion:
        """For distances and lags like these, by Gaussian elimination with complete pivoting.

        `tolerance` is the error to aim for, as a share of the sill.
        """
        pairs: tuple[Indices, ...] = ()
        if isinstance(covariance, Coregionalisation):
            kinds = np.triu_indices(len(covariance.nuggets))
            pairs = tuple(np.repeat(each, len(distances)) for each in kinds)
            distances = np.tile(distances, len(kinds[0]))
        table = covariance.at(distances[:, None], lags, *(each[:, None] for each in pairs))
        sill, left = np.abs(table).max() or 1.0, table.copy()
        pivots: list[tuple[int, int]] = []
        while len(pivots) < _MOST_TERMS and np.abs(left).max() > tolerance * sill:
            row, column = divmod(int(np.abs(left).argmax()), len(lags))
            pivots.append((row, column))
            left -= np.outer(left[:, column], left[row] / left[row, column])
        rows, columns = np.array(pivots, dtype=int).reshape(-1, 2).T
        inverse = linalg.inv(table[rows][:, columns]) if pivots else np.empty((0, 0))
        error = float(np.abs(left).max() / sill)
        return cls(
            covariance,
            distances[rows],
            lags[columns],
            inverse,
            error,
            tuple(each[rows] for each in pairs),
        )

    def in_space(self, distance: Array, first: Indices | int, second: Indices | int) -> Array:
        """The covariance itself between these variables, at each of `lags`."""
        lags = self.lags.reshape(-1, *[1] * distance.ndim)
        if isinstance(self.covariance, Coregionalisation):
            return self.covariance.at(distance, lags, first, second)
        return self.covariance.at(distance, lags)

    def at_distances(self, lag: Array) -> Array:
        """`inverse` times this gives the factors in time. Sum over times first, which is less."""
        distances, *pair = (a.reshape(-1, *[1] * lag.ndim) for a in (self.distances, *self.pairs))
        return self.covariance.at(distances, lag, *pair)

    def in_time(self, at_distances: Array) -> Array:
        """See `at_distances`."""
        return np.einsum("kj,j...->k...", self.inverse, at_distances)
