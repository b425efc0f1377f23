"""A mean and a standard deviation for each period (Martínez Ruiz 2008, section 6.5)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.network import Network
from ..data.points import INSTANT, Points
from ..data.timeaxis import as_datetimes
from ..errors import DataError, SettingsError
from .sample import Sample
from .stage import Affine

_CYCLES = {"season": 4, "month": 12, "hour": 24}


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
        """A period without spread, such as a dry day, keeps a tiny one."""
        periods, period_of, counts = np.unique(
            _period_of(self.by, rows.instants), return_inverse=True, return_counts=True
        )
        means = np.bincount(period_of, rows.values) / counts
        variances = np.bincount(period_of, (rows.values - means[period_of]) ** 2)
        deviations = np.sqrt(variances / np.maximum(counts - 1, 1))
        deviations = np.maximum(deviations, 1e-9 * (rows.values.std() or 1.0))
        if counts.max() < 2:
            return _Moments(self, periods, means, np.nan * deviations)
        return _Moments(self, *(column[counts > 1] for column in (periods, means, deviations)))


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
