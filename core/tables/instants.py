"""One time from one field or several: a date and an hour, or a year, a month and a day."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..data.columns import quoted
from ..data.datetext import civil_instants, full_years
from ..data.timenumbers import likely_format
from ..data.times import read_times
from ..errors import DataError
from ..progress import Progress
from . import vocabulary as terms
from .digitdates import DIGITS, ISO, digit_format
from .texts import Texts
from .timeofday import seconds_of_day
from .timeparts import (
    NUMBER,
    WAYS_TO_DIVIDE,
    WHOLE,
    WITHIN_YEAR,
    ZONED_DATE,
    TimePart,
    are_dates,
    number_in,
    numbers_in,
)

_SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?")
_SHORT_DATE = re.compile(r"\d\d?-\d\d?-\d\d")
_ZONED_TIME = re.compile(
    r"(.*[T ]\d\d?:[\d:.,]+(?: ?[AP]M)?) ?(?:UTC|GMT)?([-+])(\d\d?)(?::?(\d\d))?", re.IGNORECASE
)
_ENDS_WITH_HOURS = re.compile(r"(.*?)[ T]?(%H(?:\.%M)?)")


def read_instants(
    parts: Mapping[str, TimePart], time_format: str | None, progress: Progress
) -> tuple[Array, bool]:
    """The instants, NaN where there is none, and whether they are on the calendar."""
    hour_format, zone = None, np.zeros(1)
    if "hour" in parts and (found := _ENDS_WITH_HOURS.fullmatch(time_format or "")):
        time_format, hour_format = found.groups()
    if WHOLE not in parts:
        days = _from_calendar(parts, progress)
    elif len(parts) == 1:
        name, column = parts[WHOLE]
        return _whole(name, _days_as_written(column), time_format, progress)
    elif time_format and _is_for_all_fields(time_format, parts[WHOLE]):
        cells = [" ".join(row) for row in zip(*(part.texts.cells() for part in parts.values()))]
        return read_times(cells, parts[WHOLE].name, time_format, progress=progress)[0].values, True
    else:
        # The day is that of the local clock: in UTC, its midnight may be on the day before.
        local, zone = _without_offsets(parts[WHOLE].texts)
        if time_format and local is not parts[WHOLE].texts:
            time_format = time_format.replace("%z", "").strip()
        days, calendar = _whole(parts[WHOLE].name, local, time_format, progress)
        if not calendar or parts.keys() & {"year", *WITHIN_YEAR}:
            raise _no_time(parts)
        days = np.floor(days / 86400) * 86400
    return days + seconds_of_day(parts, zone, hour_format, progress), True


def _without_offsets(column: Texts) -> tuple[Texts, Array]:
    """Dates by their local clock, and each one's offset from UTC in seconds."""
    found = {t: _ZONED_TIME.fullmatch(t) or ZONED_DATE.fullmatch(t) for t in column.distinct}
    offsets = [
        float(f"{each[2]}{int(each[3]) * 3600 + int(each[4] or 0) * 60}") if each else 0.0
        for each in found.values()
    ]
    local = column.mapped(lambda text: each[1] if (each := found[text]) else text)
    return local, np.array(offsets)[column.index]


def _days_as_written(column: Texts) -> Texts:
    """2021-03-13+01:00 names a day. But after a dash, many "offsets" are times of day."""
    if not column.mostly(ZONED_DATE.fullmatch):
        return column
    local, offsets = _without_offsets(column)
    return local if len(np.unique(offsets[offsets < 0])) <= 2 else column


def _is_for_all_fields(time_format: str, date: TimePart) -> bool:
    """A format with hours may also be that of the date alone, as in 3/13/2021 12:00:00 AM."""
    if not re.search("%[HI]|[Hh]{2}", time_format):
        return False
    return bool(np.isnan(read_times(date.texts.sample, date.name, time_format)[0].values).all())


def _no_time(parts: Mapping[str, TimePart]) -> DataError:
    return DataError(
        f"{quoted(part.name for part in parts.values())} cannot be made into a date. Set "
        '"Time fields" (TIME_FIELDS) to a date and an hour, or to a year, a month and a day.'
    )


def _whole(
    name: str, column: Texts, time_format: str | None, progress: Progress
) -> tuple[Array, bool]:
    is_given = bool(time_format)
    time_format = time_format or _evident_format(name, column, progress)
    serial = column.where(_SERIAL.fullmatch)
    is_mixed = serial.any() and are_dates(column.take(~serial).sample).any()
    if not is_mixed:
        instants, calendar = read_times(column.cells(), name, time_format, progress=progress)
        is_count = not (calendar or is_given)
        if is_count and terms.DATE.is_in(name) and column.mostly(DIGITS.fullmatch):
            progress.warn(
                f'"{name}" holds numbers such as {column.sample[0]}, which fit no usual format of '
                'dates, and is taken as a plain count. If it is none, set "Time format".'
            )
        return instants.values, calendar
    # A spreadsheet has taken some of the cells for dates, and has left the others as text.
    progress.info(f'The numbers among the dates in "{name}" are read as spreadsheet dates.')
    mixed = np.empty(len(column))
    written = None if time_format == "excel" else time_format
    for rows, form in ((serial, "excel"), (~serial, written)):
        mixed[rows] = read_times(column.cells()[rows], name, form, progress=progress)[0].values
    return mixed, True


def _evident_format(name: str, column: Texts, progress: Progress) -> str | None:
    if column.mostly(_SHORT_DATE.fullmatch):
        raise DataError(
            f'"{name}" holds dates such as {quoted(column.sample[:1])}, in which the year could be '
            'first or last. Set "Time format" (TIME_FORMAT) to %d-%m-%y, %m-%d-%y or %y-%m-%d.'
        )
    if not column.mostly(NUMBER.fullmatch):
        return None
    numbers = np.array([number_in(text) for text in column.sample if NUMBER.fullmatch(text)])
    form = digit_format(name, column, progress) or likely_format(numbers, name)
    if form in (None, ISO):  # which is read faster without its format
        return None
    progress.info(
        f'The numbers in "{name}" are read as dates in the format "{form}". '
        'If they are a plain count, set "Time format" to "number".'
    )
    return form


def _from_calendar(parts: Mapping[str, TimePart], progress: Progress) -> Array:
    """The start of the year, quarter, month, ISO week or day."""
    within = parts.keys() & WITHIN_YEAR
    is_daily = bool(within & {"day", "day of year"})
    has_hours = bool(parts.keys() - {"year", *within})
    is_date = "year" in parts and (not within or within in WAYS_TO_DIVIDE)
    if not is_date or (has_hours and not is_daily):
        raise _no_time(parts)
    numbers = {part: numbers_in(parts[part].texts) for part in ("year", *within)}
    year, one = _whole_numbers(numbers["year"]), np.ones(len(numbers["year"]), np.int64)
    if (short := (numbers["year"] == year) & (year >= 0) & (year < 100)).any():
        progress.warn(f'The two-digit years in "{parts["year"].name}" are taken as 1969 to 2068.')
        year = np.where(short, full_years(year), year)
    if "quarter" in within:
        return civil_instants(year, 3 * _whole_numbers(numbers["quarter"]) - 2, one)
    if "month" in within:
        month, day = (_whole_numbers(numbers.get(part, one)) for part in ("month", "day"))
        return civil_instants(year, month, day)
    start, end = (civil_instants(year + later, one, one) for later in (0, 1))
    if "week" in within:
        # Week 1 begins on the Monday on or before 4 January. 1 January 1970 was a Thursday.
        start, end = (t + (3 - (t / 86400 + 6) % 7) * 86400 for t in (start, end))
    count = numbers[within.pop()] if within else one
    instants = start + np.round((count - 1) * 86400 * (7 if "week" in parts else 1))
    return np.where((instants >= start) & (instants < end), instants, np.nan)


def _whole_numbers(values: Array) -> Array:
    """-1, which is no part of any date, for the others."""
    is_whole = (values == np.floor(values)) & (np.abs(values) < 1e4)
    return np.where(is_whole, values, -1).astype(np.int64)
