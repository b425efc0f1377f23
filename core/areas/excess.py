"""What each cell is expected to add to the area above a threshold, and to the total in it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Array, Indices, chunks
from ..chain.transforms import Logarithm, Transform
from ..kriging.prediction import Prediction

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_REACH = 5.5
"""Standard deviations beyond which nothing counts, unless the threshold itself lies there."""
_NEVER = 1e-12
_CELLS_AT_ONCE = 2048
_VAST = 1e100


def at_cells(prediction: Prediction, cells: slice | Indices) -> Prediction:
    """Some targets of a step's prediction, which all have one transform."""
    own = {k: v[cells] for k, v in vars(prediction).items() if isinstance(v, np.ndarray)}
    return replace(prediction, **own, transforms=[(slice(None), prediction.transforms[0][1])])


def mean_above(prediction: Prediction, threshold: float) -> Array:
    """The expectation of the value, where any value up to `threshold` counts as 0."""
    transform, deviation = prediction.transforms[0][1], np.sqrt(prediction.spread)
    if transform.floor > -np.inf:
        threshold = max(threshold, 0.0)  # which spares the quadrature the kink at zero
    score, chance = prediction.score(threshold), prediction.exceedance(threshold)
    is_open = chance > _NEVER
    with np.errstate(over="ignore", invalid="ignore"):
        if type(transform) is Logarithm:
            found = prediction.mean * special.ndtr(deviation - score)
        elif type(transform) is Transform:
            found = prediction.centre * chance + deviation * _density(score)
        else:
            found = np.zeros(len(chance))
    if type(transform) in (Logarithm, Transform):
        has_knots = prediction.knots is not None and ~np.isnan(prediction.knots[:, 0])
        is_open &= has_knots
    cells = np.flatnonzero(is_open)
    for part in chunks(len(cells), _CELLS_AT_ONCE):
        own = cells[part]
        found[own] = chance[own] * _mean_beyond(at_cells(prediction, own), score[own])
    return np.where(chance > 0, found, 0.0)


def _density(score: Array) -> Array:
    return np.exp(-score * score / 2) / np.sqrt(2 * np.pi)


def _mean_beyond(prediction: Prediction, score: Array) -> Array:
    """The mean value, given that its score is above this one; by Gauss-Legendre quadrature."""
    low = np.clip(score, -_REACH, 2 * _REACH)
    high = np.hypot(np.maximum(low, 0.0), _REACH + 0.5)
    scores = low + (high - low) * (_NODES[:, None] + 1) / 2
    weights = _WEIGHTS[:, None] * _density(scores)
    return np.einsum("kn,kn->n", weights, prediction.draw(scores)) / weights.sum(axis=0)


@dataclass(frozen=True, eq=False)
class Excess:
    """One step's cells. Arrays of shape (2, cells) are of the area and of the total."""

    prediction: Prediction
    threshold: float
    areas: Array
    chance: Array
    typical: Array
    """What each adds if its value is its median."""
    expected: Array

    @classmethod
    def of(cls, prediction: Prediction, threshold: float, areas: Array) -> Excess:
        """For cells that all have a prediction."""
        chance = prediction.exceedance(threshold)
        typical = np.where(chance > 0.5, [areas, areas * prediction.quantile(0.5)], 0.0)
        with np.errstate(over="ignore"):
            expected = areas * np.array([chance, mean_above(prediction, threshold)])
        return cls(prediction, threshold, areas, chance, typical, np.minimum(expected, _VAST))

    @property
    def doubt(self) -> Array:
        """Roughly, each cell's share of the uncertainty of the area plus that of the total."""
        chance, prediction = self.chance, self.prediction
        of_area = self.areas * np.sqrt(chance * (1 - chance))
        scatter = np.minimum(prediction.draw(np.ones(1)) - prediction.draw(-np.ones(1)), _VAST) / 2
        of_crossing = np.abs(self.expected[1]) * np.sqrt((1 - chance) / np.maximum(chance, _NEVER))
        of_total = np.hypot(of_crossing, self.areas * chance * np.nan_to_num(scatter))
        of_total += np.abs(self.expected[1] - self.typical[1])
        return of_area / (of_area.sum() or 1.0) + of_total / (of_total.sum() or 1.0)

    def departures(self, cells: Indices, scores: Array) -> tuple[Array, Array]:
        """From `typical`, for some cells at the scores (draws, cells)."""
        own = at_cells(self.prediction, cells)
        is_above = scores > own.score(self.threshold)
        values = np.minimum(own.draw(scores), _VAST) * is_above
        areas, (area, total) = self.areas[cells], self.typical[:, cells]
        return is_above * areas - area, values * areas - total
