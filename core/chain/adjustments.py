"""Standardising by period, and median polish: taken out before kriging and put back after."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array, Indices
from ..data.points import Points
from ..data.timeaxis import TimeAxis, as_datetimes
from ..errors import DataError, SettingsError
from .settings import Mean

_MAX_SWEEPS = 20


@dataclass(frozen=True, eq=False)
class Standardisation:
    """A mean and standard deviation per period (Martínez Ruiz 2008, section 6.5)."""

    by: str
    periods: Array
    means: Array
    deviations: Array

    @classmethod
    def of(cls, by: str, instants: Array, values: Array, axis: TimeAxis) -> Standardisation:
        """Measure each period. One without spread, such as a dry day, keeps a tiny one."""
        if by != "step" and not axis.calendar:
            raise SettingsError(f"Standardising by {by} needs dates. Standardise by step instead.")
        periods, period_of, counts = np.unique(
            _period_of(by, instants), return_inverse=True, return_counts=True
        )
        if counts.min() < 2:
            raise DataError(
                f"Standardising by {by} needs two observations in each, but "
                f"{int(np.sum(counts < 2)):,} have only one. Standardise by a longer period."
            )
        means = np.bincount(period_of, values) / counts
        squares = np.bincount(period_of, (values - means[period_of]) ** 2)
        floor = 1e-9 * (values.std() or 1.0)
        return cls(by, periods, means, np.maximum(np.sqrt(squares / (counts - 1)), floor))

    def at(self, instants: Array) -> tuple[Array, Array]:
        """The mean and deviation at any times. Steps are interpolated."""
        period = _period_of(self.by, instants)
        if self.by != "step" and not np.isin(period, self.periods).all():
            raise DataError(
                f"The data are standardised by {self.by}, but some times to predict are in a "
                f"{self.by} without observations. Leave those times out, or do not standardise."
            )
        mean, deviation = (
            np.interp(period, self.periods, y) for y in (self.means, self.deviations)
        )
        return mean, deviation


def _period_of(by: str, instants: Array) -> Array:
    if by == "step":
        return instants
    if by == "hour":
        return instants // 3600 % 24
    month = as_datetimes(instants).astype("datetime64[M]").astype(np.int64) % 12
    return month if by == "month" else (month + 1) // 3 % 4  # December to February first


@dataclass(frozen=True, eq=False)
class MedianPolish:
    """An east, a north and a time effect, found by sweeping out medians, and joined by lines.

    Martínez Ruiz (2008), sections 2.6.3 and 6.6. A lattice keeps its own rows and columns; other
    layouts are binned. Beyond the outer bins each effect stays level.
    """

    knots: tuple[Array, ...]
    effects: tuple[Array, ...]

    @classmethod
    def of(cls, points: Points, values: Array, site_count: int) -> MedianPolish:
        """Sweep until the medians are gone."""
        side = np.sqrt(site_count)
        east, north, time = _axes(points)
        bins = [
            _bins(east, site_count / 2, side / 2),
            _bins(north, site_count / 2, side / 2),
            _bins(time, len(values) / 3, np.sqrt(len(values))),
        ]
        effects = [np.zeros(labels.max() + 1) for labels in bins]
        left = values.copy()
        for _ in range(_MAX_SWEEPS):
            before = np.abs(left).sum()
            for labels, effect in zip(bins, effects):
                medians = np.asarray(ndimage.median(left, labels, np.arange(len(effect))))
                effect += medians
                left -= medians[labels]
            if np.abs(left).sum() >= before * (1 - 1e-4):
                break
        knots = [np.bincount(b, axis) / np.bincount(b) for b, axis in zip(bins, _axes(points))]
        return cls(tuple(knots), tuple(effects))

    def at(self, points: Points) -> Array:
        """The polished surface."""
        east, north, time = map(np.interp, _axes(points), self.knots, self.effects)
        return east + north + time


def _axes(points: Points) -> tuple[Array, Array, Array]:
    return points.position[..., 0], points.position[..., 1], points.time


def _bins(coordinate: Array, most_distinct: float, otherwise: float) -> Indices:
    distinct, labels = np.unique(coordinate, return_inverse=True)
    if len(distinct) <= most_distinct:
        return labels
    labels = labels * max(1, round(otherwise)) // len(distinct)
    return np.unique(labels, return_inverse=True)[1]


@dataclass(frozen=True)
class Adjustment:
    """transformed value = offset + scale * kriged value."""

    standardisation: Standardisation | None = None
    polish: MedianPolish | None = None

    @classmethod
    def of(
        cls, mean: Mean, points: Points, instants: Array, values: Array, axis: TimeAxis, sites: int
    ) -> Adjustment:
        """Standardise first, then polish what is left, as far as `mean` asks for either."""
        standardisation = None
        if mean.standardise != "none":
            standardisation = Standardisation.of(mean.standardise, instants, values, axis)
            offset, scale = standardisation.at(instants)
            values = (values - offset) / scale
        polish = MedianPolish.of(points, values, sites) if mean.median_polish else None
        return cls(standardisation, polish)

    def at(self, points: Points, instants: Array) -> tuple[Array, Array]:
        """The offset and the scale, which broadcast against the points."""
        offset, scale = np.zeros(()), np.ones(())
        if self.standardisation is not None:
            offset, scale = self.standardisation.at(instants)
        if self.polish is not None:
            offset = offset + scale * self.polish.at(points)
        return offset, scale
