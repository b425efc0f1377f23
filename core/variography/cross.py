"""The pseudo cross-variogram of the value and another variable (Myers 1991).

    gamma(h, u) = half the mean of (value at one point - other variable at a point so far off)^2

Unlike the classical cross-variogram, it needs no place where both were measured. Both count as
residuals on the model's scale, and a variable that falls as the value rises is turned over.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..model.model import Model
from ..progress import Progress
from .bins import choose_bins
from .pairs import ClosePairs
from .settings import VariogramSettings
from .sums import add_by_class

_MOST_PAIRS = 2_000_000
_SETTINGS = VariogramSettings(distance_bins=10, time_lags=3)
"""Coarse, since it is only drawn, and nothing is fitted to it."""


@dataclass(frozen=True, eq=False)
class CrossVariogram:
    """An entry for each bin that holds a pair."""

    field: str
    correlation: float
    """The model's, at one place and time."""
    lag_bin: Indices
    lag_step: float
    distance: Array
    pairs: Array
    gamma: Array
    modelled: Array
    """What the model expects of the same pairs."""
    unrelated: float
    """The level of two variables that have nothing to do with each other."""


def cross_variogram(
    sample: Sample, model: Model, variable: int, progress: Progress
) -> CrossVariogram:
    """For a sample of all the model's variables, of which the first secondary one is number 1."""
    rows = sample.subset(np.isin(sample.variable_of, (0, variable)))
    stretched = rows.stretched(model.vertical.scale if model.vertical else 1.0)
    bins = choose_bins(stretched, _SETTINGS)
    correlation = model.coregionalisation.correlation(0, variable)
    points, sign = rows.points, np.copysign(1.0, correlation)
    values = np.where(rows.variable_of, sign, 1.0) * rows.residuals
    variances = model.between(points, points) + rows.noise(model.measurement_error) * ~rows.below

    totals = np.zeros((4, *bins.shape))
    close = ClosePairs(stretched.points, bins.max_distance, bins.max_lag, _MOST_PAIRS)
    for first, second in close.batches(progress):
        is_mixed = rows.variable_of[first] != rows.variable_of[second]
        first, second = first[is_mixed], second[is_mixed]
        classes, _, distance, _ = bins.classify(stretched.points, first, second)
        observed = (values[first] - values[second]) ** 2 / 2
        shared = sign * model.between(points[first], points[second])
        expected = (variances[first] + variances[second]) / 2 - shared
        add_by_class(totals, classes, [np.ones(len(first)), distance, observed, expected])

    filled = totals[0] > 0
    pairs, distances, gammas, modelled = totals[:, filled]
    squares = [np.mean(values[rows.variable_of == k] ** 2) for k in (0, variable)]
    return CrossVariogram(
        field=(model.secondary or ())[variable - 1].field,
        correlation=correlation,
        lag_bin=np.nonzero(filled)[0],
        lag_step=bins.lag_step,
        distance=distances / pairs,
        pairs=pairs,
        gamma=gammas / pairs,
        modelled=modelled / pairs,
        unrelated=float(np.mean(squares)),
    )
