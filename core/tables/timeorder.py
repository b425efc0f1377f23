"""Which part of the time each field is, among those that a user chose."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations

from ..data.columns import quoted
from ..errors import DataError
from ..progress import Progress
from .clock import part_of
from .sheet import Sheet
from .timeparts import (
    CLOCK,
    LEAST_FITTING,
    OF_DATE,
    OF_DAY,
    WHOLE,
    WITHIN_YEAR,
    fits,
    fitting_share,
    number_in,
)

_USUAL_ORDERS = (OF_DATE, ("day", "month", "year"), ("month", "day", "year"))
_INITIALS = {"y": "year", "m": "month", "d": "day", "h": "hour"}
_CODES = {"y": "year", "m": "month", "b": "month", "d": "day"}


def given_parts(
    sheet: Sheet, names: Sequence[str], are_all: bool, time_format: str | None, progress: Progress
) -> dict[str, str]:
    """Fields whose names say nothing go by their cells, and then by their order.

    `are_all` is False if the columns' names hold a further part of the time.
    """
    if len(names) == 1 and are_all:
        return {WHOLE: names[0]}
    known: dict[str, str] = {}
    has_initials = {"d", "m"} <= {name.lower() for name in names}
    for name in names:
        if part := _evident_part(name, sheet, has_initials):
            known.setdefault(part, name)
    unknown = [name for name in names if name not in known.values()]
    codes = re.findall("(?<=%)[YymbBd]|y{2,}|M{2,}|d{2,}", time_format or "")
    asked = tuple(_CODES[code[0].lower()] for code in codes)
    share = cache(lambda part, name: fitting_share(part, sheet[name]))

    def order_of(parts: dict[str, str]) -> tuple[str, ...]:
        return tuple(sorted(parts.keys() & OF_DATE, key=lambda part: names.index(parts[part])))

    for trials in _trials(known, len(unknown)):
        scores = {trial: min(map(share, trial, unknown), default=1.0) for trial in trials}
        least = max([*scores.values(), LEAST_FITTING])
        best = [known | dict(zip(t, unknown)) for t, score in scores.items() if score >= least]
        if not best:
            continue
        usual = [p for order in _USUAL_ORDERS for p in best if order_of(p) == order]
        as_asked = [parts for parts in best if asked and order_of(parts) == asked]
        chosen = as_asked or usual or best[:1]
        if len(chosen) > 1:
            other = " ".join("%Y" if p == "year" else f"%{p[0]}" for p in order_of(chosen[1]))
            order = order_of(chosen[0])
            progress.warn(
                f"{quoted(chosen[0][part] for part in order)} are taken as {', '.join(order)}, but "
                'they fit another order too. To choose, set "Time format" (TIME_FORMAT) to one '
                f'such as "{other}".'
            )
        return dict(sorted(chosen[0].items(), key=lambda item: names.index(item[1])))
    if not known and len(names) == 1:
        return {WHOLE: names[0]}
    if time_format and len(unknown) == 1 and not known.keys() & {WHOLE, "year"}:
        return {WHOLE: unknown[0], **known}
    if time_format and len(names) == len(unknown) == 2:
        return {WHOLE: names[0], "hour": names[1]}
    raise DataError(
        f'{quoted(names)} do not make one time: "{unknown[-1]}" holds '
        f"{quoted(sheet[unknown[-1]].sample[:2])}. Choose a date and an hour, or a year, a month "
        'and a day, as "Time fields" (TIME_FIELDS).'
    )


def _evident_part(name: str, sheet: Sheet, has_initials: bool) -> str | None:
    column = sheet[name]
    part = part_of(name, column)
    if part and not (part == WHOLE and fits("hour", column)):
        return part
    if has_initials and (part := _INITIALS.get(name.lower())) and fits(part, column):
        return part
    return WHOLE if column.mostly(lambda text: number_in(text) >= 10_000) else None


def _trials(known: dict[str, str], count: int) -> Iterator[list[tuple[str, ...]]]:
    """Groups of ways to give a part to `count` more fields, the likeliest group first."""
    of_day = [] if CLOCK in known else [part for part in OF_DAY if part not in known]
    dates: list[tuple[str, ...]] = [OF_DATE, ("year", "day of year")]
    if WHOLE in known or known.keys() & (WITHIN_YEAR - {*OF_DATE}):
        dates = [() if WHOLE in known else ("year",)]
    elif known.keys() & {"month", "day"}:
        dates = [OF_DATE]
    for is_date_first in (True, False):
        for date in dates:
            missing = [part for part in date if part not in known][:count]
            clock = tuple(of_day[: count - len(missing)])
            if len(missing) + len(clock) == count:
                yield [p + clock if is_date_first else clock + p for p in permutations(missing)]
