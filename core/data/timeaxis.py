"""The time axis: instants, durations, and coordinates in a unit.

An *instant* is a float: seconds since 1970 UTC on a calendar axis, or the field's own number on a
numeric axis. A *coordinate* is an instant counted in a model's time unit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import SettingsError

_YEAR = 365.2425 * 86400
UNIT_SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "months": _YEAR / 12,
    "years": _YEAR,
}
"""Months and years have their mean length here; on a calendar axis they follow the calendar."""
TIME_UNITS = (*UNIT_SECONDS, "steps")
CLOCK_UNITS = ("days", "hours", "minutes", "seconds")
"""Those of a fixed length, the longest first."""
_MONTHS = {"months": 1, "years": 12}


@dataclass(frozen=True)
class Duration:
    """A length of time. With dates, months and years follow the calendar.

    Args:
        count: How many units. It need not be whole.
        unit: "seconds", "minutes", "hours", "days", "months" or "years"; or "steps", for times
            that are plain numbers.

    Example:
        >>> from spacetime_kriging import core
        >>> window = core.Neighbourhood("window", core.Duration(3, "days"))
        >>> print(window.time_window)
        3 days
    """

    count: float
    unit: str

    def __post_init__(self) -> None:
        if self.unit not in TIME_UNITS:
            raise SettingsError(
                f'The unit of a duration is "{self.unit}", but it must be one of '
                f"{', '.join(TIME_UNITS)}."
            )

    def __str__(self) -> str:
        return f"{self.count:.12g} {self.unit[:-1] if self.count == 1 else self.unit}"

    def length_in(self, unit: str) -> float:
        """The length in another unit, with months and years at their mean length."""
        if unit == self.unit:
            return self.count
        if "steps" in (unit, self.unit):
            raise SettingsError(
                f"Time in {self.unit} cannot be converted to {unit}. "
                'Set "Time unit" to what the time field counts, and use that unit throughout.'
            )
        return self.count * UNIT_SECONDS[self.unit] / UNIT_SECONDS[unit]


@dataclass(frozen=True)
class TimeAxis:
    """A calendar or a plain numeric axis, with the unit in which lags are fitted and shown."""

    calendar: bool
    unit: str

    def coordinates(self, instants: Array, unit: str) -> Array:
        """Instants counted in `unit`, from 1970 or from the numeric axis's zero."""
        instants = np.asarray(instants, dtype=float)
        if not self.calendar:
            return instants * Duration(1, self.unit).length_in(unit)
        if unit in _MONTHS:
            month = _month_of(instants)
            start, end = _start_of(month), _start_of(month + 1)
            return (month + (instants - start) / (end - start)) / _MONTHS[unit]
        return instants / Duration(1, unit).length_in("seconds")

    def shifted(self, instants: Array | float, duration: Duration, times: Array | float) -> Array:
        """Instants moved by `times` durations. 31 January plus a month is the end of February."""
        instants, times = np.asarray(instants, dtype=float), np.asarray(times)
        if not self.calendar:
            return instants + times * duration.length_in(self.unit)
        months = times * duration.count * _MONTHS.get(duration.unit, 0)
        if duration.unit not in _MONTHS or np.any(months % 1):
            return instants + times * duration.length_in("seconds")
        month = _month_of(instants)
        day, time_of_day = np.divmod(instants - _start_of(month), 86400.0)
        start, end = _start_of(month + months), _start_of(month + months + 1)
        return np.minimum(start + day * 86400.0, end - 86400.0) + time_of_day

    def labels(self, instants: Array) -> list[str]:
        """ISO 8601 text, or numbers, all with the least precision that loses nothing."""
        instants = np.asarray(instants, dtype=float)
        if not self.calendar:
            return [f"{instant:.15g}" for instant in instants]
        moments = as_datetimes(instants)
        for precision in ("D", "s", "ms"):
            rounded = moments.astype(f"datetime64[{precision}]")
            if np.all(rounded == moments):
                moments = rounded
                break
        return [str(text) for text in np.datetime_as_string(moments, timezone="UTC")]


def as_datetimes(instants: Array) -> Array:
    """Calendar instants as `datetime64[us]`."""
    return np.round(np.asarray(instants) * 1e6).astype(np.int64).astype("datetime64[us]")


def _month_of(instants: Array) -> Array:
    return as_datetimes(instants).astype("datetime64[M]").astype(np.int64)


def _start_of(month: Array) -> Array:
    first_day = np.asarray(month).astype(np.int64).astype("datetime64[M]")
    return first_day.astype("datetime64[s]").astype(np.int64).astype(float)
