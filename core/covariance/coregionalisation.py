"""The linear model of coregionalisation (Journel and Huijbregts 1978; Wackernagel 2003, 26).

Each variable is a weighted sum of the same independent fields, with covariances C_k:

    C_ij(h, u) = sum over k of w_ik w_jk C_k(h, u)

That is valid whatever the weights are.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import Array, Indices
from .base import Covariance, StationaryCovariance, Term


@dataclass(frozen=True, eq=False)
class Coregionalisation:
    """Variable 0 is the value."""

    parts: tuple[Term | Covariance, ...]
    weights: Array
    """Shape (parts, variables)."""
    nuggets: Array
    """Shape (variables, variables): the covariances that hold at one place and time only."""

    def at(
        self, distance: Array, lag: Array, first: Indices | int = 0, second: Indices | int = 0
    ) -> Array:
        """Between the variables `first` and `second`, without the nuggets. All four broadcast."""
        total = np.zeros(np.broadcast_shapes(*map(np.shape, (distance, lag, first, second))))
        for part, weights in zip(self.parts, self.weights):
            factor = weights[first] * weights[second]
            if not np.any(factor):
                continue
            if isinstance(part, Term):
                factor = part.weight * factor
                factor = factor if part.space is None else factor * part.space(distance)
                total += factor if part.time is None else factor * part.time(lag)
            else:
                total += factor * cast(StationaryCovariance, part).at(distance, lag)
        return total

    def with_nuggets(
        self, distance: Array, lag: Array, first: Indices | int, second: Indices | int
    ) -> Array:
        """As `at`, with them."""
        total = self.at(distance, lag, first, second)
        if not np.all(lag) and not np.all(distance):
            total += self.nuggets[first, second] * ((distance == 0) & (lag == 0))
        return total

    def correlation(self, first: int, second: int) -> float:
        """Of two variables at one place and time."""
        pair, zero = np.array([first, second]), np.zeros(())
        matrix = self.with_nuggets(zero, zero, pair[:, None], pair)
        return float(matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1] + 1e-300))
