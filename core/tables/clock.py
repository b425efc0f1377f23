"""One time from one field or several: a date and an hour, or a year, a month and a day."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..data.columns import is_blank, quoted
from ..data.datetext import civil_instants, read_date_texts
from ..data.timenumbers import SPELT_OUT, likely_format
from ..data.times import read_times
from ..errors import DataError
from ..progress import SILENT, Progress
from . import vocabulary as terms
from .sheet import Sheet
from .texts import Texts, is_figure
from .units import name_and_unit

WHOLE, CLOCK = "whole", "clock"
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_WAYS_TO_DIVIDE = ({"month", "day"}, {"day of year"}, {"day"}, {"week"}, {"month"}, {"quarter"})
"""A year, the finest first. Without a month, a day is one of the year."""
_WITHIN_YEAR = set[str]().union(*_WAYS_TO_DIVIDE)
_RANGES = {
    **{"quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day": (1, 31)},
    **{"day of year": (1, 366.99), "minute": (0, 60), "second": (0, 60)},
}
_TIME_OF_DAY = re.compile(
    r"(?:1899-12-3[01][t ])?(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?|(?= ?[ap]))"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt|h|uhr)?(?: ?([-+]) ?(\d\d?):(\d\d))?",
    re.IGNORECASE,
)
"""A spreadsheet may put its day zero before it. An offset or the end of a span may follow."""
_NUMBER = re.compile(r"-?\d+([.,]\d+)?(e\+?\d+)?", re.IGNORECASE)
_SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?")
_SHORT_DATE = re.compile(r"\d\d?-\d\d?-\d\d")


class TimePart(NamedTuple):
    """A column's share in the time."""

    name: str
    texts: Texts


def holds_dates(column: Texts) -> bool:
    """True if most cells are dates written out. Eight digits alone might be anything."""
    written = [text for text in column.sample if not _NUMBER.fullmatch(text)]
    return 2 * int(are_dates(written).sum()) > len(column.sample)


def are_dates(texts: list[str]) -> Array:
    """Which of the texts are dates, with the day or the month first."""
    day, month = (read_date_texts(texts, "", order, SILENT) for order in ("day", "month"))
    return np.isfinite(day) | np.isfinite(month)


def month_number(text: str) -> int:
    """0 unless the text names a month."""
    if not text.rstrip(".").isalpha():
        return 0
    instant = read_date_texts([f"{text} 1970"], "", "day", SILENT)[0]
    return 0 if np.isnan(instant) else round(instant / 86400 / 30.4) + 1


def part_of(name: str, column: Texts) -> str | None:
    """What a column is to the time, going by its name and its cells; None if nothing."""
    if holds_dates(column):
        return WHOLE
    name = name_and_unit(name)[0]
    if column.mostly(_TIME_OF_DAY.fullmatch):
        return CLOCK
    bare = " ".join(w for w in terms.words(name).split() if not terms.ABOUT_TIME.is_in(w))
    for part, term in terms.PARTS.items():
        if term.is_all_of(bare) and _fits(part, column):
            return part
    if bare in ("day", "tag", "dia", "jour") and _fits("day of year", column):
        return "day of year"
    is_named = terms.DATE.is_in(name) or terms.TIME.is_in(name) or bare in (*SPELT_OUT, "ym")
    is_named = is_named or bare.startswith(("yyyy", "year", "yday"))
    return WHOLE if is_named and bare != "data" and column.mostly(_has_digits) else None


def evident_parts(sheet: Sheet, spent: Collection[str], progress: Progress) -> dict[str, str]:
    """The fields that make the time, by their part in it. They may be too few to make one."""
    found: dict[str, list[str]] = {}
    for name, column in sheet.columns.items():
        part = None if name in spent else part_of(name, column)
        # A duration or a sunrise is written like a time of day too.
        if part and (part != CLOCK or terms.TIME.is_in(name) or terms.PARTS["hour"].is_in(name)):
            found.setdefault(part, []).append(name)
    wholes = sorted(found.pop(WHOLE, []), key=lambda name: _merit(name, sheet[name]), reverse=True)
    parts = {part: names[0] for part, names in found.items()}
    has_date = bool(wholes) and _merit(wholes[0], sheet[wholes[0]])[:2] >= (True, True)
    if "year" in parts and not has_date and (parts.keys() & _WITHIN_YEAR or not wholes):
        finest = next((each for each in _WAYS_TO_DIVIDE if parts.keys() >= each), set[str]())
        parts = {part: name for part, name in parts.items() if part not in _WITHIN_YEAR - finest}
        return _with_time_of_day(parts, found.get(CLOCK, []), wholes, sheet)
    if not wholes:
        return parts
    first, *others = wholes
    if rivals := [name for name in others if holds_dates(sheet[name])]:
        progress.warn(
            f'The time is taken from "{first}", not from {quoted(rivals[:3])}. '
            'To choose, set "Time fields" (TIME_FIELDS).'
        )
    if not has_date or any(re.search(r"[ T](?!0?0:00)\d\d?:", t) for t in sheet[first].sample):
        return {WHOLE: first}
    own = set(terms.words(first).split())
    clocks = [name for name in found.get(CLOCK, []) if not terms.OF_PAPERWORK.is_in(name)]
    clocks.sort(key=lambda name: -len(own & set(terms.words(name).split())))
    parts = {part: name for part, name in parts.items() if part in _CALENDAR[3:]}
    return _with_time_of_day({WHOLE: first, **parts}, clocks, others, sheet)


def given_parts(sheet: Sheet, names: Sequence[str], are_all: bool) -> dict[str, str]:
    """The parts of fields that a user chose. Those whose names say nothing go by their order."""
    if len(names) == 1 and are_all:
        return {WHOLE: names[0]}
    parts: dict[str, str] = {}
    for name in names:
        part = part_of(name, sheet[name])
        if part is None or part in parts or (part == WHOLE and _fits("hour", sheet[name])):
            if not parts:
                part = "year" if _fits("year", sheet[name]) else WHOLE
            else:
                is_dated = parts.keys() & {WHOLE, "day of year"}
                order = _CALENDAR[3:] if is_dated else _CALENDAR
                part = next((each for each in order if each not in parts), None)
            if part == "month" and len(names) == 2 and not _fits(part, sheet[name]):
                part = "day of year"
        if part is None or (part in _CALENDAR[1:] and not _fits(part, sheet[name])):
            raise DataError(
                f'{quoted(names)} do not make one time: "{name}" holds '
                f"{quoted(sheet[name].sample[:2])}. Choose a date and an hour, or a year, a month "
                'and a day, as "Time fields" (TIME_FIELDS).'
            )
        parts[part] = name
    return parts


def read_instants(
    parts: Mapping[str, TimePart], time_format: str | None, progress: Progress
) -> tuple[Array, bool]:
    """The instants, NaN where there is none, and whether they are on the calendar."""
    if WHOLE in parts:
        if len(parts) > 1 and time_format and re.search("%[HI]|[Hh]{2}", time_format):
            cells = [" ".join(row) for row in zip(*(p.texts.cells() for p in parts.values()))]
            return read_times(cells, parts[WHOLE].name, time_format, progress=progress)[
                0
            ].values, True
        days, calendar = _whole(*parts[WHOLE], time_format, progress)
        if len(parts) == 1:
            return days, calendar
        if not calendar or parts.keys() & {"year", *_WITHIN_YEAR}:
            raise _no_time(parts)
        days = np.floor(days / 86400) * 86400
    else:
        days = _from_calendar(parts, progress)
    return days + _time_of_day(parts), True


def _has_digits(text: str) -> bool:
    return is_figure(text) or bool(re.search(r"\d{4}|\d\d\W", text))


def _number(text: str) -> float:
    text = text[1:] if re.fullmatch(r"[QW]\d+", text) else text
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else np.nan


def _numbers(column: Texts) -> Array:
    values = [month_number(text) or _number(text) for text in column.distinct]
    return np.array(values, dtype=float)[column.index]


def _fits(part: str, column: Texts) -> bool:
    def fits(text: str) -> bool:
        number = month_number(text) if part == "month" and text[:1].isalpha() else _number(text)
        if part == "year":
            return number % 1 == 0 and (1000 <= number <= 2500 or len(text) == 2)
        if part == "hour":
            return 0 <= number <= 24 or (number <= 2400 and number % 1 == 0 and number % 100 < 60)
        low, high = _RANGES[part]
        return low <= number <= high and (number % 1 == 0 or part in ("day of year", "second"))

    return sum(map(fits, column.sample)) >= 0.8 * len(column.sample) > 0


def _merit(name: str, column: Texts) -> tuple[bool, ...]:
    is_date = holds_dates(column) or column.mostly(lambda text: _number(text) > 10_000)
    is_named = terms.DATE.is_in(name) or terms.TIME.is_in(name)
    is_date = is_date and (is_named or not column.mostly(_NUMBER.fullmatch))
    return (
        not terms.OF_PAPERWORK.is_in(name),
        is_date,
        len(column.distinct) > 1,
        terms.OF_SAMPLING.is_in(name),
        is_named,
        column.mostly(lambda text: ":" in text),
    )


def _with_time_of_day(
    parts: dict[str, str], clocks: list[str], others: list[str], sheet: Sheet
) -> dict[str, str]:
    if clocks:
        dated = {part: name for part, name in parts.items() if part not in _CALENDAR[3:]}
        return {**dated, CLOCK: clocks[0]}
    hours = [n for n in others if terms.words(n) in ("time", "zeit") and _fits("hour", sheet[n])]
    parts = {**parts, "hour": hours[0]} if hours and "hour" not in parts else parts
    # Without an hour, "min" is a minimum; and without a minute, "SS" is suspended solids.
    for coarser, finer in (("hour", "minute"), ("minute", "second")):
        if coarser not in parts:
            parts.pop(finer, None)
    return parts


def _no_time(parts: Mapping[str, TimePart]) -> DataError:
    return DataError(
        f"{quoted(part.name for part in parts.values())} cannot be made into a date. Set "
        '"Time fields" (TIME_FIELDS) to a date and an hour, or to a year, a month and a day.'
    )


def _whole(
    name: str, column: Texts, time_format: str | None, progress: Progress
) -> tuple[Array, bool]:
    if not time_format and column.mostly(_SHORT_DATE.fullmatch):
        raise DataError(
            f'"{name}" holds dates such as {quoted(column.sample[:1])}, in which the year could be '
            'first or last. Set "Time format" (TIME_FORMAT) to %d-%m-%y, %m-%d-%y or %y-%m-%d.'
        )
    elif not time_format and (time_format := _evident_format(name, column)):
        progress.info(
            f'The numbers in "{name}" are read as dates in the format "{time_format}". '
            'If they are a plain count, set "Time format" to "number".'
        )
    serial = column.where(_SERIAL.fullmatch)
    is_mixed = serial.any() and are_dates(column.take(~serial).sample).any()
    if not is_mixed:
        instants, calendar = read_times(column.cells(), name, time_format, progress=progress)
        return instants.values, calendar
    # A spreadsheet has taken some of the cells for dates, and has left the others as text.
    progress.info(f'The numbers among the dates in "{name}" are read as spreadsheet dates.')
    mixed = np.empty(len(column))
    written = None if time_format == "excel" else time_format
    for rows, form in ((serial, "excel"), (~serial, written)):
        mixed[rows] = read_times(column.cells()[rows], name, form, progress=progress)[0].values
    return mixed, True


def _evident_format(name: str, column: Texts) -> str | None:
    numbers = [_number(text) for text in column.sample if _NUMBER.fullmatch(text)]
    return likely_format(np.array(numbers), name) if 2 * len(numbers) > len(column.sample) else None


def _from_calendar(parts: Mapping[str, TimePart], progress: Progress) -> Array:
    """The start of the year, quarter, month, ISO week or day."""
    within = parts.keys() & _WITHIN_YEAR
    is_daily = bool(within & {"day", "day of year"})
    has_hours = bool(parts.keys() - {"year", *within})
    if "year" not in parts or (within and within not in _WAYS_TO_DIVIDE) or has_hours > is_daily:
        raise _no_time(parts)
    numbers = {part: _numbers(parts[part].texts) for part in ("year", *within)}
    year, one = _whole_numbers(numbers["year"]), np.ones(len(numbers["year"]), np.int64)
    if (short := (numbers["year"] == year) & (year >= 0) & (year < 100)).any():
        progress.warn(f'The two-digit years in "{parts["year"].name}" are taken as 1969 to 2068.')
        year = np.where(short, 1969 + (year - 69) % 100, year)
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
    return np.where((values == np.floor(values)) & (np.abs(values) < 1e4), values, -1).astype(
        np.int64
    )


def _time_of_day(parts: Mapping[str, TimePart]) -> Array | float:
    """In seconds. 24:00 is the next midnight."""
    seconds: Array | float = 0.0
    if CLOCK in parts:
        column = parts[CLOCK].texts
        clock, after = np.array(list(map(_clock_seconds, column.distinct))).T
        # In "08:00-09:00" an end moves with its start, as the offset in "08:00-05:00" does not.
        spans = (after < 0) & np.isfinite(clock)
        are_spans = 2 * len(np.unique(after[spans])) > spans.sum() and np.all(
            (-after - clock)[spans] % 86400 <= 12 * 3600
        )
        return (clock if are_spans else clock - after)[column.index]
    if "hour" in parts:
        column = parts["hour"].texts
        hours = _numbers(column)
        known = hours[np.isfinite(hours)]
        if len(known) and np.mean(known > 24) > 0.2:  # hhmm
            hours = np.where(hours % 100 < 60, hours // 100 + hours % 100 / 60, np.nan)
        elif np.all(known < 1) and "minute" not in parts:  # a spreadsheet's share of a day
            hours = hours * 24
        seconds = np.where((hours >= 0) & (hours <= 24), np.round(hours * 3600), np.nan)
    for part, size in (("minute", 60), ("second", 1)):
        if part in parts:
            count = _numbers(parts[part].texts)
            seconds = seconds + np.where((count >= 0) & (count <= 60), count * size, np.nan)
    return seconds


def _clock_seconds(text: str) -> tuple[float, float]:
    """The time of day, and the signed time that follows it."""
    if not (found := _TIME_OF_DAY.fullmatch(text)):
        return 0.0 if is_blank(text) else np.nan, 0.0
    hour, minute, second = (float(part or 0) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + 12 * (found[4].lower() == "p") if hour <= 12 else np.nan
    seconds = hour * 3600 + minute * 60 + second
    after = float(f"{found[5]}{int(found[6]) * 3600 + int(found[7]) * 60}") if found[5] else 0.0
    return seconds if seconds <= 86400 and minute < 60 and second <= 60 else np.nan, after
