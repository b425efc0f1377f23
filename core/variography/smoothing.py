"""The local linear estimator (Fernández-Casal, González-Manteiga and Febrero-Bande 2003, 8)."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .bins import Bins
from .sums import Sums

REFINEMENT = 5
"""The regression runs on distance bins this much finer than the variogram's."""
BANDWIDTH = 2.0
"""In distance bins and in lag steps."""


def local_linear(fine: Sums, bins: Bins, distance: Array, lag: Array) -> Array:
    """The intercept of a kernel-weighted plane through the half squared differences at each lag.

    The kernel is a product of Epanechnikov kernels. Space-time variograms may jump at distance 0
    and at lag 0, so bins on an axis are smoothed along that axis alone.
    """
    filled = fine.pairs > 0
    pairs = fine.pairs[filled]
    gamma = fine.statistic[filled] / pairs / 2
    h = fine.distance[filled] / pairs / (BANDWIDTH * bins.width)
    u = fine.lag[filled] / pairs / (BANDWIDTH * bins.lag_step)
    lag_bin = np.nonzero(filled)[0]
    centres = zip(distance / (BANDWIDTH * bins.width), lag / (BANDWIDTH * bins.lag_step))
    values = []
    for h0, u0 in centres:
        rows = slice(*np.searchsorted(lag_bin, BANDWIDTH * u0 + np.array([-3, 3])))
        dh, du = h[rows] - h0, u[rows] - u0
        weights = pairs[rows] * np.maximum(1 - dh * dh, 0) * np.maximum(1 - du * du, 0)
        weights *= ((h[rows] == 0) == (h0 == 0)) & ((u[rows] == 0) == (u0 == 0))
        values.append(_intercept(dh, du, gamma[rows], weights / weights.sum()))
    return np.maximum(values, 0.0)


def _intercept(dh: Array, du: Array, gamma: Array, weights: Array) -> float:
    lags = np.column_stack([dh, du])
    centre, level, root = weights @ lags, weights @ gamma, np.sqrt(weights)
    design = (lags - centre) * root[:, None]
    # A faint ridge flattens the plane in a direction in which the lags do not vary.
    slopes = np.linalg.solve(design.T @ design + 1e-12 * np.eye(2), design.T @ (gamma * root))
    return float(level - centre @ slopes)
