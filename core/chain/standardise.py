"""A mean and a standard deviation for each period (Martínez Ruiz 2008, section 6.5)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..data.network import Network
from ..data.points import INSTANT, Points
from ..data.timeaxis import as_datetimes
from ..errors import DataError, SettingsError
from .censoring import filled_in, truncation
from .sample import Sample
from .stage import Affine

_CYCLES = {"season": 4, "month": 12, "hour": 24}
_POOLED_ROWS = 4.0
"""Observations' worth of belief that a wholly censored period has the usual spread."""
_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class Standardise:
    """Gives each season, month, hour of the day or time step mean 0 and variance 1."""

    by: str
    observed: Array
    """The periods of the whole network."""

    @classmethod
    def of(cls, by: str, network: Network) -> Standardise:
        """Refuses a network that cannot give each of its periods a spread."""
        if by != "step" and not network.axis.calendar:
            raise SettingsError(f"Standardising by {by} needs dates. Standardise by step instead.")
        periods, counts = np.unique(_period_of(by, network.instants), return_counts=True)
        if counts.min() < 2:
            raise DataError(
                f"Standardising by {by} needs two observations in each, but "
                f"{int(np.sum(counts < 2)):,} have only one. Standardise by a longer period."
            )
        return cls(by, periods)

    def fit(self, rows: Sample) -> Affine:
        """A period without spread, such as a dry day of ordinary zeros, keeps a tiny one."""
        periods, period_of, counts = np.unique(
            _period_of(self.by, rows.instants), return_inverse=True, return_counts=True
        )
        means = np.bincount(period_of, rows.values) / counts
        variances = np.bincount(period_of, (rows.values - means[period_of]) ** 2)
        deviations = np.sqrt(variances / np.maximum(counts - 1, 1))
        if rows.below.any():
            means, deviations = _censored_moments(rows, period_of, means, deviations)
        deviations = np.maximum(deviations, 1e-9 * (rows.values.std() or 1.0))
        if counts.max() < 2:
            return _Moments(self, periods, means, np.nan * deviations)
        return _Moments(self, *(column[counts > 1] for column in (periods, means, deviations)))


def _censored_moments(
    rows: Sample, period_of: Indices, means: Array, deviations: Array
) -> tuple[Array, Array]:
    """A Tobit fit to each period that has censored rows, by expectation maximisation.

    Limits alone give a period neither a level nor a spread. So as far as it is censored, its level
    leans on that of all the rows, and its spread on that within the other periods.
    """
    values, below, size = rows.values, rows.below, len(means)
    usable = np.isfinite(values)
    filled = filled_in(values, below, np.ones((len(values), 1)), usable, 0.0)[usable]
    level, overall = filled.mean(), filled.var() if np.ptp(values[usable]) else 1.0
    counts, exact = np.bincount(period_of), np.bincount(period_of, ~below)
    centres = np.bincount(period_of, np.where(below, 0.0, values)) / np.maximum(exact, 1)
    squares = np.bincount(period_of, np.where(below, 0.0, values - centres[period_of]) ** 2)
    # Rows that share a period and a limit count together, which makes the sweeps cheap.
    pairs, repeats = np.unique(period_of[below] + 1j * values[below], return_counts=True)
    period, limits = pairs.real.astype(np.intp), pairs.imag
    share, freedom = 1 - exact / counts, np.maximum(exact - 1, 0)
    mean, variance, pooled = means, np.full(size, overall), overall
    for _ in range(_SWEEPS):
        deviation = np.sqrt(variance[period])
        fall, loss = truncation((limits - mean[period]) / deviation)
        expected, pull = mean[period] - deviation * fall, share * variance / overall
        totals = exact * centres + np.bincount(period, repeats * expected, size)
        mean = (totals + pull * level) / (counts + pull)
        unseen = (expected - mean[period]) ** 2 + deviation**2 * (1 - loss)
        sums = squares + exact * (centres - mean) ** 2 + np.bincount(period, repeats * unseen, size)
        belief = _POOLED_ROWS * share
        variance = (sums + belief * pooled) / np.maximum(counts - 1 + share + belief, 1)
        pooled = (freedom @ variance + overall) / (freedom.sum() + 1)
    return np.where(share > 0, mean, means), np.where(share > 0, np.sqrt(variance), deviations)


@dataclass(frozen=True, eq=False)
class _Moments(Affine):
    """Steps are interpolated, and so is a period that a fold or the past lacks."""

    stage: Standardise
    periods: Array
    means: Array
    deviations: Array

    def at(self, points: Points) -> tuple[Array, Array]:
        by = self.stage.by
        period = _period_of(by, points.columns[INSTANT])
        if by != "step" and not np.isin(period, self.stage.observed).all():
            raise DataError(
                f"The data are standardised by {by}, but some times to predict are in a "
                f"{by} without observations. Leave those times out, or do not standardise."
            )
        mean, deviation = (
            np.interp(period, self.periods, column, period=_CYCLES.get(by))
            for column in (self.means, self.deviations)
        )
        return mean, deviation


def _period_of(by: str, instants: Array) -> Array:
    if by == "step":
        return instants
    if by == "hour":
        return instants // 3600 % 24
    month = as_datetimes(instants).astype("datetime64[M]").astype(np.int64) % 12
    return month if by == "month" else (month + 1) // 3 % 4  # December to February first
