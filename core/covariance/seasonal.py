"""One model for each season, and their average (Lesauskienė and Dučinskas 2003)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..data.points import Points
from ..data.timeaxis import UNIT_SECONDS, TimeAxis
from ..errors import ModelError
from .base import Covariance, StationaryCovariance, Term, require_bounded, require_function_of_lag
from .classical import Independent
from .geometry import Geometry
from .nested import weighted_terms
from .parameters import NON_NEGATIVE, POSITIVE, Bounds, Declared, Scales, constant, part

FIRST_MONTHS = (12.0, 3.0, 6.0, 9.0)
"""Of the four meteorological seasons."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Season(Declared):
    """The covariance that holds from `start` until the next season starts."""

    start: float = constant(NON_NEGATIVE)
    """A month, 1 for January; or, where there is a `period`, the time since the cycle began."""
    covariance: Covariance = part(Covariance, require_bounded)


@dataclass(frozen=True)
class Seasonal(Covariance):
    """The season's own covariance between times in the same season, and 0 between seasons."""

    family = "seasonal"
    title = "Seasonal"

    seasons: tuple[Season, ...] = part(Season, many=True)
    period: float | None = constant(POSITIVE, default=None)
    """The length of a cycle that begins at time 0. Without it, the cycle is the calendar year."""

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        return (cls(tuple(Season(month, Independent.start(scales)) for month in FIRST_MONTHS)),)

    def check(self, path: str) -> None:
        starts = [season.start for season in self.seasons]
        first, end = (1, 13) if self.period is None else (0, self.period)
        bounds = Bounds(first, end, upper_open=True)
        for index, start in enumerate(starts):
            if start not in bounds or start in starts[:index]:
                raise ModelError(
                    f'"{path}seasons.{index}.start" is {start:.12g}, but it must be {bounds}, '
                    "and differ from the other seasons' starts."
                )

    def season_of(self, time: Array, time_unit: str) -> Indices:
        """The position in `seasons` of each time, given as a coordinate in `time_unit`."""
        if self.period is None:
            phase = 1 + (_months_since_1970(time, time_unit) + _ROUNDING) % 12
        else:
            phase = (time + _ROUNDING * self.period) % self.period
        starts = np.array([season.start for season in self.seasons])
        order = np.argsort(starts)
        # Before the earliest start, position -1 is the season that runs over the cycle's end.
        return np.asarray(order[np.searchsorted(starts[order], phase, side="right") - 1])

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        of_a, of_b = (self.season_of(points.time, geometry.time_unit) for points in (a, b))
        shapes = (a.position.shape[:-1], b.position.shape[:-1], of_a.shape, of_b.shape)
        total = np.zeros(np.broadcast_shapes(*shapes))
        for index, season in enumerate(self.seasons):
            both = (of_a == index) & (of_b == index)
            if both.any():
                total += both * season.covariance.between(a, b, geometry)
        return total


def _months_since_1970(time: Array, time_unit: str) -> Array:
    if time_unit == "steps":
        raise ModelError(
            'Time is counted in plain steps, which have no seasons. Set "Time unit", or give the '
            'seasonal model a "period".'
        )
    if time_unit in ("months", "years"):
        return time * (12 if time_unit == "years" else 1)
    return TimeAxis(True, time_unit).coordinates(time * UNIT_SECONDS[time_unit], "months")


@dataclass(frozen=True)
class WeightedSeason(Declared):
    """A season's covariance, and how much it counts."""

    weight: float = constant(POSITIVE)
    covariance: StationaryCovariance = part(Covariance, require_function_of_lag, require_bounded)


@dataclass(frozen=True)
class SeasonalAverage(StationaryCovariance):
    """The weighted mean of the seasons' covariances, used at all times."""

    family = "seasonal_average"
    title = "Seasonal average"

    seasons: tuple[WeightedSeason, ...] = part(WeightedSeason, many=True)

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        season = WeightedSeason(1 / len(FIRST_MONTHS), Independent.start_with(scales))
        return (cls((season,) * len(FIRST_MONTHS)),)

    def at(self, distance: Array, lag: Array) -> Array:
        return np.asarray(sum(share * own.at(distance, lag) for share, own in self._shares()))

    def separable_terms(self) -> tuple[Term, ...] | None:
        return weighted_terms(self._shares())

    def _shares(self) -> list[tuple[float, StationaryCovariance]]:
        total = sum(season.weight for season in self.seasons)
        return [(season.weight / total, season.covariance) for season in self.seasons]
