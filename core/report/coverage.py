"""Where the 95% intervals of a cross-validation hold, and how far chance alone would move that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array, Indices, Mask, renumbered
from ..validation.crossvalidation import CrossValidation

NOMINAL = 0.95
LEVELS = (0.2, 0.5, 0.8, 0.95)
"""Quantiles of the prediction. Groups of the observation would fail even a perfect model."""
_SERVICEABLE = (0.91, 0.98)
"""Judged: a tighter band would fault intervals that serve well enough."""
_SERVICEABLE_AT_A_STATION = (0.8, 1.0)
_POOR_BY_CHANCE = 0.08
"""A right model leaves up to this share of the stations below 80%, if their errors last."""
_FALSE_ALARMS = 0.01
"""The chance, for each way of grouping and on each side, that a right model is faulted."""
_MOST_PERIODS, _ROWS_A_PERIOD = 12, 50
_SELDOM = 0.05


@dataclass(frozen=True, eq=False)
class Groups:
    """One entry for each group that has a prediction."""

    first: Indices
    last: Indices
    """Its entries of the cross-validation with the lowest and the highest level, or time."""
    count: Indices
    coverage: Array
    least: Array
    most: Array
    """The coverage that is good enough, or that chance explains."""

    def __len__(self) -> int:
        return len(self.count)

    @property
    def narrow(self) -> Mask:
        """Where the intervals miss too often."""
        return self.coverage < self.least

    @property
    def wide(self) -> Mask:
        """Where they are wider than they need be."""
        return self.coverage > self.most


@dataclass(frozen=True, eq=False)
class Coverage:
    """Of all the predictions, and in groups. Scattered data have no stations."""

    overall: Groups
    levels: Groups
    periods: Groups
    stations: Groups | None
    has_floor: bool
    """True if many intervals cannot be missed from below."""

    @classmethod
    def of(cls, validation: CrossValidation) -> Coverage:
        """Periods hold equally many times each."""
        rows = _Rows(validation)
        level, time = validation.prediction[rows.entries], rows.time_of
        levels = np.searchsorted(np.quantile(level, LEVELS), level)
        periods = int(np.clip(len(time) // _ROWS_A_PERIOD, 1, _MOST_PERIODS))
        stations = None
        if validation.observations.network.has_stations and rows.station_of.any():
            stations = rows.grouped(rows.station_of, time, at_stations=True)
        return cls(
            rows.grouped(0 * time, time),
            rows.grouped(levels, level),
            rows.grouped(time * periods // (time.max() + 1), time),
            stations,
            bool(rows.has_floor.mean() > _SELDOM),
        )

    @property
    def fails_at_many_stations(self) -> bool:
        """True if more of them are poor than a right model would leave."""
        if self.stations is None or not (poor := int(self.stations.narrow.sum())):
            return False
        return bool(special.bdtrc(poor - 1, len(self.stations), _POOR_BY_CHANCE) < _FALSE_ALARMS)


class _Rows:
    """The entries with a prediction, and how alike their misses are.

    Where two z-scores correlate by r, their misses do so by r² at most. That is measured on the
    z-scores because a variance that is wrong for a whole group would pass for correlated misses.
    """

    def __init__(self, validation: CrossValidation) -> None:
        self.entries = known = np.flatnonzero(np.isfinite(validation.prediction))
        self.station_of = renumbered(validation.stations[known])
        self.time_of = renumbered(validation.observations.network.time_of[validation.rows[known]])
        self._is_inside = validation.miss[known] == 0
        self.has_floor = (validation.undetected | (validation.lower == 0))[known]
        z = np.clip(np.nan_to_num(validation.zscore[known]), -5.0, 5.0)
        z = (z - z.mean()) / (z.std() or 1.0)
        self._lasting, self._shared = (_within(z, each) for each in (self.station_of, self.time_of))
        order = np.lexsort((self.time_of, self.station_of))
        products = (z[order][1:] * z[order][:-1])[np.diff(self.station_of[order]) == 0]
        self._successive = float(np.clip(products.sum() / max(len(products), 1), 0.0, 0.99))

    def grouped(self, labels: Indices, by: Array, at_stations: bool = False) -> Groups:
        """`by` orders the entries of a group. A station is not excused its own lasting error."""
        group = renumbered(labels)
        count = np.bincount(group)
        at_station, at_time = (_partners(group, each) for each in (self.station_of, self.time_of))
        fading = max(self._successive**2 - self._lasting**2, 0.0)
        alike = fading * np.minimum(at_station, 2 / (1 - self._successive**2))
        if not at_stations:
            alike += self._lasting**2 * at_station + self._shared**2 * at_time
        independent, tail = count / (1 + alike), _FALSE_ALARMS / len(count)
        # A beta distribution stands for the binomial, whose count would have to be whole.
        shape, half_a_row = (NOMINAL * independent, (1 - NOMINAL) * independent), 0.5 / independent
        low, high = _SERVICEABLE_AT_A_STATION if at_stations else _SERVICEABLE
        least = np.clip(special.betaincinv(*shape, tail), 0.0, low)
        most = np.clip(special.betaincinv(*shape, 1 - tail) + half_a_row, high, 1.0)
        # Nothing can fall below an interval that starts at zero, so those rightly hold more.
        most[np.bincount(group, self.has_floor) > _SELDOM * count] = 1.0
        ordered, ends = self.entries[np.lexsort((by, group))], np.cumsum(count)
        coverage = np.bincount(group, self._is_inside) / count
        return Groups(ordered[ends - count], ordered[ends - 1], count, coverage, least, most)


def _within(z: Array, clusters: Indices) -> float:
    """The correlation of two standardised values of one cluster."""
    sizes = np.bincount(clusters).astype(float)
    products = np.sum(np.bincount(clusters, z) ** 2) - np.sum(z * z)
    return float(np.clip(products / max(np.sum(sizes * (sizes - 1)), 1.0), 0.0, 0.99))


def _partners(group: Indices, clusters: Indices) -> Array:
    """For each group, how many others of it a row has in its own cluster, on average."""
    cell = renumbered(group * (clusters.max() + 1) + clusters)
    return np.bincount(group, np.bincount(cell)[cell] - 1) / np.bincount(group)
