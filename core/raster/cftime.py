"""The time axis of a NetCDF file, from the CF attributes that GDAL passes on as metadata."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.datetext import civil_instants
from ..data.timeaxis import UNIT_SECONDS, Duration, TimeAxis

_DIMENSION = "NETCDF_DIM_"
_UNITS = re.compile(
    r"(?P<unit>second|minute|hour|day|month|year)s? +since +"
    r"(?P<year>\d{1,4})-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?"
    r"(?:[ t]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r" *(?:z|utc|gmt)? *(?:(?P<sign>[+-]?)(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
_MIXED = ("standard", "gregorian")
"""Julian before October 1582."""
_WITHOUT_LEAP_DAYS = ("noleap", "365_day")
_DAY = 86400.0
_FIRST_GREGORIAN_DAY = -141427 * _DAY
"""15 October 1582."""


@dataclass(frozen=True)
class CubeTimes:
    """Each band's time as the file has it."""

    counts: tuple[float, ...]
    units: str
    calendar: str
    bounds: str | None
    """The variable that holds the start and the end of each band's period."""

    @classmethod
    def of(cls, tags: Mapping[str, str], bands: Sequence[Mapping[str, str]]) -> CubeTimes | None:
        """From the metadata of a raster and of its bands. None if no dimension is a time."""
        for key in bands[0] if bands else ():
            name = key.removeprefix(_DIMENSION)
            units = tags.get(f"{name}#units", "")
            if key.startswith(_DIMENSION) and " since " in units.lower():
                with suppress(KeyError, ValueError):
                    counts = tuple(float(band[key]) for band in bands)
                    calendar = tags.get(f"{name}#calendar", "standard").lower()
                    return cls(counts, units, calendar, tags.get(f"{name}#bounds"))
        return None

    def instants(self, counts: Array) -> Array | None:
        """To the second. None if the units or the calendar have no place on the real calendar."""
        found = _UNITS.fullmatch(self.units.strip().lower())
        calendars = (*_MIXED, *_WITHOUT_LEAP_DAYS, "proleptic_gregorian")
        if not found or self.calendar not in calendars or not np.isfinite(counts).all():
            return None
        year, month, day = (np.array(int(found[key] or 1)) for key in ("year", "month", "day"))
        clock = _seconds(found["hour"], found["minute"], found["second"])
        zone = _seconds(found["zone_hour"], found["zone_minute"])
        clock += zone if found["sign"] == "-" else -zone
        unit, origin = f"{found['unit']}s", civil_instants(year, month, day)
        if unit in ("months", "years"):
            if np.isnan(origin):
                return None
            months = np.floor(counts * 12 if unit == "years" else counts)
            instants = TimeAxis(True, "days").shifted(origin, Duration(1, "months"), months)
        elif self.calendar in _WITHOUT_LEAP_DAYS:
            instants = _without_leap_days(year, month, day, clock + counts * UNIT_SECONDS[unit])
        else:
            if self.calendar in _MIXED and origin < _FIRST_GREGORIAN_DAY:
                centuries = (year - (month < 3)) // 100
                origin = origin + (centuries - centuries // 4 - 2) * _DAY
            instants = origin + clock + counts * UNIT_SECONDS[unit]
        return np.round(instants) if np.isfinite(instants).all() else None


def _seconds(*parts: str | None) -> float:
    """Of hours, minutes and seconds."""
    return sum(float(part or 0) * size for part, size in zip(parts, (3600, 60, 1)))


def _without_leap_days(year: Array, month: Array, day: Array, seconds: Array) -> Array:
    """Dates are worked out in 1970, which has 365 days and starts at 0, and moved to their year."""
    years, within = np.divmod(civil_instants(np.array(1970), month, day) + seconds, 365 * _DAY)
    if np.isnan(within).any():
        return within
    return TimeAxis(True, "days").shifted(within, Duration(1, "years"), years + year - 1970)
