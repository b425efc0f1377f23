"""How a table is laid out: a row per measurement, a column per station, or a column per time."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..data.columns import quoted
from ..data.datetext import month_number
from ..errors import DataError
from ..progress import SILENT, Progress
from . import clock
from . import vocabulary as terms
from .companions import is_companion
from .digitdates import readings_of
from .instants import read_instants
from .joining import StationList, best_join, naming_merit, no_join
from .recipe import AUTOMATIC, BY_STATION, BY_TIME, ROWS, Recipe
from .results import is_result
from .roles import Roles
from .sheet import Sheet
from .texts import Texts
from .timeparts import WHOLE, TimePart, are_dates
from .units import name_and_unit

_DATED = re.compile(r"(?:(.*?[^\W\d].*?)[_ ]|[A-Za-z])??(\d{4}(?:[-_./]?\d\d?){0,2})(?: \[.*\])?")
_COUNTED = re.compile(r"(h|hour|hr|d|day|value|m|month|t|)[_ ]?(\d\d?)(?::00)?h?", re.IGNORECASE)


def choose_layout(
    roles: Roles,
    sheet: Sheet,
    recipe: Recipe,
    free: list[str],
    lists: Sequence[StationList],
    progress: Progress,
) -> None:
    """Set the layout of `roles`, and in a wide table the fields that hold values."""
    layout = ROWS if recipe.layout == AUTOMATIC and recipe.value_field else recipe.layout
    if layout in (AUTOMATIC, BY_STATION) and lists:
        stations = max(lists, key=lambda each: sum(map(each.knows, free)))
        known = set(filter(stations.knows, free))
        is_long = best_join(sheet, [n for n in free if naming_merit(n)], lists, False) is not None
        if known and (layout == BY_STATION or not (is_long or recipe.station_field)):
            roles.layout, roles.stations = BY_STATION, stations
            roles.values = [n for n in free if n in known or _may_be_station(n, sheet[n])]
            if others := [n for n in roles.without_a_job(free) if not clock.part_of(n, sheet[n])]:
                progress.info(f"Not taken for stations: {quoted(others[:10])}.")
            return
    if layout == BY_STATION:
        if lists:
            raise no_join(sheet, None, lists[0])
        raise DataError('A column per station needs "Stations" (STATIONS), for their places.')
    if layout in (AUTOMATIC, BY_TIME):
        _read_headings(roles, sheet, recipe, free, progress)
    if layout == BY_TIME and not roles.values:
        raise DataError(
            f'No field of "{sheet.name}" is named after a time. {sheet.listing()} If they are '
            'times, set "Time format" (TIME_FORMAT) to their pattern, such as week_%Y_%j.'
        )


def _may_be_station(name: str, column: Texts) -> bool:
    """A column of results whose station is not in the list is rejected, not overlooked."""
    is_other = (
        is_companion(name, column) or clock.part_of(name, column) or name.startswith("field_")
    )
    is_summary = terms.TOTAL.is_in(name) or terms.STATISTIC.is_all_of(name)
    return column.mostly(is_result) and not (is_other or is_summary or terms.DEPTH.is_in(name))


def _read_headings(
    roles: Roles, sheet: Sheet, recipe: Recipe, free: list[str], progress: Progress
) -> None:
    """Take the layout to be a column per time if the names of the fields are times."""
    names = [name for name in free if not is_companion(name, sheet[name])]
    is_asked, part = recipe.layout == BY_TIME, WHOLE
    times, variables = dated_headings(names, recipe.time_format)
    own = clock.evident_parts(sheet, set(times), progress.quiet())
    fewest = 1 if is_asked else 2
    if len(times) < fewest or (WHOLE in own and variables and not is_asked):
        part, times = _partial_headings(names, own, is_asked)
        variables = {}
        if times:
            roles.times = {p: name for p, name in own.items() if p != part and name not in times}
    if times:
        roles.layout, roles.values = BY_TIME, list(times)
        roles.heading_part, roles.heading_times = part, times
        roles.heading_variables = variables if len(set(variables.values())) > 1 else {}


def dated_headings(
    names: list[str], time_format: str | None
) -> tuple[dict[str, str], dict[str, str]]:
    """The time in each name that has a whole one, and what stands before it."""
    plain = [name_and_unit(name)[0] for name in names]
    if time_format and names:
        headings = TimePart("column names", Texts.of(plain))
        instants, _ = read_instants({WHOLE: headings}, time_format, SILENT)
        if np.isfinite(instants).any():
            return {n: text for n, text, t in zip(names, plain, instants) if np.isfinite(t)}, {}
    times, variables = {}, {}
    digits = [text for text in plain if re.fullmatch(r"[0-9]{6}|[0-9]{8}", text)]
    digit_dates = set(digits if digits and readings_of(digits) else ())
    for name, text, is_date in zip(names, plain, are_dates(plain)):
        found = _DATED.fullmatch(text) if len(text) < 80 else None
        if is_date or text in digit_dates or re.fullmatch(r"[34]\d{4}", text):
            times[name] = text
        elif found and 1800 <= int(found[2][:4]) <= 2100:
            times[name], variables[name] = found[2].replace("_", "-"), found[1] or "value"
    return times, {n: variables.get(n, "value") for n in times} if variables else {}


def _partial_headings(
    names: list[str], own: dict[str, str], is_asked: bool
) -> tuple[str, dict[str, str]]:
    """Months beside a year, days beside a month, or hours beside a date."""
    months = {name: name for name in names[:100] if month_number(name)}
    if len(months) > 2 and "year" in own:
        return "month", months
    found = [(name, _COUNTED.fullmatch(name)) for name in names]
    counts = {name: number[2] for name, number in found if number}
    if own.keys() & {WHOLE, "day", "day of year"}:
        part, least = "hour", 23
    elif "year" in own:
        part, least = ("day", 28) if "month" in own else ("month", 12)
    else:
        part, least = WHOLE, 100
    return part, counts if is_asked or len(counts) >= least else {}
