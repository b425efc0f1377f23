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

_PAIRS, _LAGS, _DISTANCE_BINS = 2_000_000, 3, 10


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
    spread = rows.stretched(model.vertical.scale if model.vertical else 1.0)
    settings = VariogramSettings(distance_bins=_DISTANCE_BINS, time_lags=_LAGS)
    bins, correlation = (
        choose_bins(spread, settings, 1),
        model.coregionalisation.correlation(0, variable),
    )
    points, sign = rows.points, np.copysign(1.0, correlation)
    values = np.where(rows.variable_of, sign, 1.0) * rows.residuals
    variances = model.between(points, points) + rows.noise(model.measurement_error) * ~rows.below
    totals = np.zeros((4, int(np.prod(bins.shape)) + 1))
    for first, second in ClosePairs(spread.points, bins.max_distance, bins.max_lag, _PAIRS).batches(
        progress
    ):
        is_mixed = rows.variable_of[first] != rows.variable_of[second]
        first, second = first[is_mixed], second[is_mixed]
        classes, _, distance, _ = bins.classify(spread.points, first, second)
        shared = sign * model.between(points[first], points[second])
        expected = (variances[first] + variances[second]) / 2 - shared
        columns = None, distance, (values[first] - values[second]) ** 2 / 2, expected
        totals += [np.bincount(classes + 1, each, totals.shape[1]) for each in columns]
    filled = np.flatnonzero(totals[0, 1:])
    pairs, means = totals[0, filled + 1], totals[1:, filled + 1] / totals[0, filled + 1]
    unrelated = np.mean([np.mean(values[rows.variable_of == k] ** 2) for k in (0, variable)])
    name, lag_bin = (
        (model.secondary or ())[variable - 1].field,
        np.unravel_index(filled, bins.shape)[0],
    )
    distance, gamma, modelled = means
    return CrossVariogram(
        name,
        correlation,
        lag_bin,
        bins.lag_step,
        distance,
        pairs,
        gamma,
        modelled,
        float(unrelated),
    )
