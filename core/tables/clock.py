"""Which fields tell the time, going by their names and their cells."""

from __future__ import annotations

import re
from collections.abc import Collection

from ..data.columns import quoted
from ..data.datetext import month_number
from ..data.timenumbers import SPELT_OUT
from ..progress import Progress
from . import vocabulary as terms
from .sheet import Sheet
from .texts import Texts, is_figure
from .timeofday import holds_halves, is_time_of_day
from .timeparts import (
    CLOCK,
    HALF,
    NUMBER,
    OF_DAY,
    WAYS_TO_DIVIDE,
    WHOLE,
    WITHIN_YEAR,
    are_dates,
    fits,
    holds_dates,
    number_in,
)
from .units import name_and_unit

_OWN_TIME = re.compile(
    r"[ T](\d\d?)[:.](\d\d)(?:[:.]\d\d(?:[.,]\d+)?)? ?([ap](?=\.?m))?(?![.\d])", re.I
)
_MIDNIGHT, _NOON = 0, 12 * 60


def part_of(name: str, column: Texts) -> str | None:
    """What a column is to the time, going by its name and its cells; None if nothing."""
    is_clock = column.mostly(is_time_of_day)
    if holds_dates(column) and not (is_clock and _is_rather_a_clock(name, column)):
        return WHOLE
    if is_clock:
        return CLOCK
    if holds_halves(column) and not terms.VARIABLE.is_in(name):
        return HALF
    is_few = len(column.distinct) <= 24
    if is_few and len(column.kinds) > 1 and all(map(month_number, column.kinds)):
        return "month"
    name, bare = name_and_unit(name)[0], _bare(name)
    for part, term in terms.PARTS.items():
        if term.is_all_of(bare) and fits(part, column):
            return part
    if bare in ("day", "tag", "dia", "jour") and fits("day of year", column):
        return "day of year"
    is_named = (
        terms.DATE.is_in(name)
        or terms.TIME.is_in(name)
        or terms.OF_MONTHS.is_all_of(bare)
        or bare in SPELT_OUT
        or bare.startswith(("yyyy", "year", "yday"))
    )
    return WHOLE if is_named and bare != "data" and column.mostly(_has_digits) else None


def evident_parts(sheet: Sheet, spent: Collection[str], progress: Progress) -> dict[str, str]:
    """The fields that make the time, by their part in it. They may be too few to make one."""
    found: dict[str, list[str]] = {}
    for name, column in sheet.columns.items():
        if name not in spent and (part := part_of(name, column)):
            found.setdefault(part, []).append(name)
    wholes = sorted(found.get(WHOLE, []), key=lambda name: _merit(name, sheet[name]), reverse=True)
    parts = {part: names[0] for part, names in found.items() if part not in (WHOLE, CLOCK, HALF)}
    initials = {name.lower(): name for name in sheet.columns if name not in spent}
    if "year" in parts and all(part[0] in initials for part in ("month", "day")):
        beside = {part: initials[part[0]] for part in ("month", "day")}
        if all(fits(part, sheet[name]) for part, name in beside.items()):
            parts = beside | parts
    has_date = bool(wholes) and _merit(wholes[0], sheet[wholes[0]])[:2] >= (True, True)
    if "year" in parts and not has_date and (parts.keys() & WITHIN_YEAR or not wholes):
        days = [n for n in wholes if terms.DATE.is_all_of(_bare(n)) and fits("day", sheet[n])]
        if days and "month" in parts:  # "date" may be the day of the month
            parts = {"day": days[0], **parts}
        finest = next((each for each in WAYS_TO_DIVIDE if parts.keys() >= each), set[str]())
        parts = {part: name for part, name in parts.items() if part not in WITHIN_YEAR - finest}
        return _with_time_of_day(parts, found, sheet, progress)
    if not wholes:
        return parts
    first, *others = wholes
    if rivals := [name for name in others if holds_dates(sheet[name])]:
        progress.warn(
            f'The time is taken from "{first}", not from {quoted(rivals[:3])}. '
            'To choose, set "Time fields" (TIME_FIELDS).'
        )
    if not has_date and sheet[first].mostly(NUMBER.fullmatch):
        return {WHOLE: first}
    parts = {WHOLE: first} | {part: name for part, name in parts.items() if part in OF_DAY}
    return _with_better_clock(parts, found, sheet, progress)


def _with_better_clock(
    parts: dict[str, str], found: dict[str, list[str]], sheet: Sheet, progress: Progress
) -> dict[str, str]:
    """A date with the fields for the time of day, unless it has a real time of day of its own."""
    first = parts[WHOLE]
    own = [_own_minute(text) for text in sheet[first].sample]
    if set(own) == {_MIDNIGHT}:
        return _with_time_of_day(parts, found, sheet, progress)
    parts = _with_time_of_day(parts, found, sheet, progress.quiet())
    clock = parts.get(CLOCK) or parts.get("hour")
    if clock and len(set(sheet[clock].sample)) > len(set(own)):
        if set(own) == {_NOON} or 2 * own.count(_MIDNIGHT) > len(own):  # a stand-in for no time
            return parts
        progress.warn(
            f'"{first}" has a time of day of its own, so "{clock}" is not used. To take the day '
            'from the one and the time from the other, set both as "Time fields" (TIME_FIELDS).'
        )
    return {WHOLE: first}


def _bare(name: str) -> str:
    said = terms.words(name_and_unit(name)[0]).split()
    return " ".join(word for word in said if not terms.ABOUT_TIME.is_in(word))


def _is_rather_a_clock(name: str, column: Texts) -> bool:
    """08.30.00 could also be 30 August 2000, and "1899-12-30 08:30" a day of that year."""
    if column.mostly(lambda text: ":" in text):
        return True
    if not _is_named_as_clock(name) or not all(map(is_time_of_day, column.sample)):
        return False
    return all(text.endswith("00") for text in column.sample) or not are_dates(column.sample).all()


def _is_named_as_clock(name: str) -> bool:
    return terms.TIME.is_in(name) or terms.PARTS["hour"].is_in(name)


def _own_minute(date: str) -> int:
    """Of the day, by the clock that is written after a date."""
    if not (found := _OWN_TIME.search(date)):
        return _MIDNIGHT
    hour = int(found[1]) % 12 + 12 * (found[3] in "pP") if found[3] else int(found[1])
    return 60 * hour + int(found[2])


def _has_digits(text: str) -> bool:
    return is_figure(text) or bool(re.search(r"\d{4}|\d\d\W", text))


def _merit(name: str, column: Texts) -> tuple[bool, ...]:
    """Reasons to take a field for the whole time, the weightiest first."""
    is_date = holds_dates(column) or column.mostly(lambda text: number_in(text) > 10_000)
    is_named = terms.DATE.is_in(name) or terms.TIME.is_in(name) or terms.OF_MONTHS.is_in(name)
    is_named = is_named or _bare(name) in (*SPELT_OUT, "yyyymmdd")
    is_date = is_date and (is_named or not column.mostly(NUMBER.fullmatch))
    return (
        not terms.OF_PAPERWORK.is_in(name),
        is_date,
        len(column.distinct) > 1,
        terms.OF_SAMPLING.is_in(name),
        is_named,
        column.mostly(lambda text: ":" in text),
    )


def _with_time_of_day(
    parts: dict[str, str], found: dict[str, list[str]], sheet: Sheet, progress: Progress
) -> dict[str, str]:
    """`found` has all the fields that could be each part."""
    own = set(terms.words(parts.get(WHOLE, "")).split())

    def candidates(part: str) -> list[str]:
        names = [n for n in found.get(part, []) if n not in parts.values()]
        # A duration or a sunrise is written like a time of day too.
        names = [n for n in names if not (terms.OF_PAPERWORK.is_in(n) or terms.OTHER_TIME.is_in(n))]
        return sorted(names, key=lambda name: -len(own & set(terms.words(name).split())))

    def is_named_as_hour(name: str) -> bool:
        """True for "visit time" beside "visit date"."""
        rest = [word for word in _bare(name).split() if word not in own]
        return terms.TIME_OF_DAY.is_all_of(" ".join(rest))

    clocks = candidates(CLOCK)
    hours = [n for n in candidates(WHOLE) if terms.TIME_OF_DAY.is_in(n) and fits("hour", sheet[n])]
    if named := list(filter(_is_named_as_clock, clocks)):
        parts = {p: name for p, name in parts.items() if p not in OF_DAY} | {CLOCK: named[0]}
    elif "hour" not in parts:
        if named := list(filter(is_named_as_hour, hours)):
            parts = {**parts, "hour": named[0]}
        elif clocks or hours:
            progress.warn(
                f'"{(clocks or hours)[0]}" looks like a time of day, but is not used. If it is '
                'that of the values, set it and the date as "Time fields" (TIME_FIELDS).'
            )
    # Unless it follows an hour, "Mn" is manganese; and "SS" may be suspended solids.
    order = list(sheet.columns)
    for coarser, finer in (("hour", "minute"), ("minute", "second")):
        if finer in parts and coarser in parts and len(_bare(parts[finer])) == 2:
            if abs(order.index(parts[finer]) - order.index(parts[coarser])) > 1:
                del parts[finer]
        elif coarser not in parts:
            parts.pop(finer, None)
    if (halves := candidates(HALF)) and parts.keys() & {CLOCK, "hour"}:
        parts[HALF] = halves[0]
    return parts
