"""How a table is laid out, and which field does what."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Indices, one_of_each
from ..data.columns import counted, quoted
from ..errors import DataError
from ..progress import SILENT, Progress
from . import clock, limits
from . import vocabulary as terms
from .joining import StationList, best_join, naming_merit, no_join
from .places import RowPlaces
from .recipe import AUTOMATIC, BY_STATION, BY_TIME, ROWS, Recipe
from .results import is_companion, is_result
from .sheet import Sheet
from .texts import Texts, groups_of, is_figure
from .units import is_unit, name_and_unit

_DATED = re.compile(r"(?:(.*?[^\W\d].*?)[_ ]|[A-Za-z])??(\d{4}(?:[-_./]?\d\d?){0,2})(?: \[.*\])?")
_COUNTED = re.compile(r"(h|hour|hr|d|day|value|m|month|t|)[_ ]?(\d\d?)(?::00)?h?", re.IGNORECASE)


@dataclass
class Roles:
    """The job of each field that has one."""

    layout: str = ROWS
    values: list[str] = field(default_factory=list)
    times: dict[str, str] = field(default_factory=dict)
    """By their part in the time."""
    station: str | None = None
    stations: StationList | None = None
    variable: str | None = None
    unit: str | None = None
    heading_part: str = clock.WHOLE
    heading_times: dict[str, str] = field(default_factory=dict)
    """With a column per time, the time in the name of each."""
    heading_variables: dict[str, str] = field(default_factory=dict)
    """The variable of each value field, where their names tell variables apart."""

    def fields(self) -> set[str]:
        """Those that have a job."""
        single = (self.station, self.variable, self.unit)
        return {*self.values, *self.times.values(), *filter(None, single)}

    def without_a_job(self, names: list[str]) -> list[str]:
        """Those of the fields that are still free."""
        busy = self.fields()
        return [name for name in names if name not in busy]


def find_roles(
    sheet: Sheet,
    recipe: Recipe,
    places: RowPlaces | None,
    lists: Sequence[StationList],
    progress: Progress,
) -> Roles:
    """`places` are the table's own; `lists` are the ways to read a table of stations."""
    roles = Roles(
        station=recipe.station_field, variable=recipe.variable_field, unit=recipe.unit_field
    )
    spent = recipe.fields() | {*(places.fields if places else ()), *(sheet.position or ())}
    free = [name for name in sheet.columns if name not in spent and sheet[name].sample]
    _choose_layout(roles, sheet, recipe, free, lists, progress)
    spent |= {*roles.values}
    if recipe.time_fields:
        roles.times = clock.given_parts(sheet, recipe.time_fields, roles.layout != BY_TIME)
    elif roles.layout != BY_TIME:
        roles.times = _evident_times(sheet, spent, progress)
    free = roles.without_a_job(free)
    if roles.layout != BY_STATION:
        _choose_station(roles, sheet, free, places, lists)
    free = roles.without_a_job(free)
    if roles.layout == ROWS:
        roles.values = (
            [recipe.value_field] if recipe.value_field else _values(roles, sheet, free, places)
        )
    free = roles.without_a_job(free)
    roles.variable = roles.variable or _variable(roles, sheet, free, progress)
    if roles.layout == ROWS and len(roles.values) > 1:
        if roles.variable:
            raise DataError(
                f'The values of "{roles.variable}" could be in {quoted(roles.values[:6])}. '
                'Set "Value field" (VALUE_FIELD).'
            )
        short = [name_and_unit(name)[0] for name in roles.values]
        names = short if len(set(short)) == len(short) else roles.values
        roles.heading_variables = dict(zip(roles.values, names))
    elif roles.unit is None:
        roles.unit = _unit(sheet, free)
    _log(roles, progress)
    return roles


def is_constant_within(groups: Indices, column: Texts) -> bool:
    """True if the rows of each group, labelled 0, 1, 2 and so on, have one text."""
    return bool(np.array_equal(column.index, column.index[one_of_each(groups)][groups]))


def _choose_layout(
    roles: Roles,
    sheet: Sheet,
    recipe: Recipe,
    free: list[str],
    lists: Sequence[StationList],
    progress: Progress,
) -> None:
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
    is_other = is_companion(name) or clock.part_of(name, column) or name.startswith("field_")
    is_summary = terms.TOTAL.is_in(name) or terms.STATISTIC.is_all_of(name)
    return column.mostly(is_result) and not (is_other or is_summary or terms.DEPTH.is_in(name))


def _read_headings(
    roles: Roles, sheet: Sheet, recipe: Recipe, free: list[str], progress: Progress
) -> None:
    """Take the layout to be a column per time if the names of the fields are times."""
    names = [name for name in free if not is_companion(name)]
    is_asked, part = recipe.layout == BY_TIME, clock.WHOLE
    times, variables = dated_headings(names, recipe.time_format)
    own = clock.evident_parts(sheet, set(times), progress.quiet())
    if len(times) < 2 - is_asked or (clock.WHOLE in own and variables and not is_asked):
        part, times = _partial_headings(names, own, is_asked)
        variables = {}
        roles.times = {p: n for p, n in own.items() if p != part and n not in times and times}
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
        instants, _ = clock.read_instants(
            {clock.WHOLE: clock.TimePart("column names", Texts.of(plain))}, time_format, SILENT
        )
        if np.isfinite(instants).any():
            return {n: text for n, text, t in zip(names, plain, instants) if np.isfinite(t)}, {}
    times, variables = {}, {}
    for name, text, is_date in zip(names, plain, clock.are_dates(plain)):
        found = _DATED.fullmatch(text) if len(text) < 80 else None
        if is_date or re.fullmatch(r"[34]\d{4}", text):
            times[name] = text
        elif found and 1800 <= int(found[2][:4]) <= 2100:
            times[name], variables[name] = found[2].replace("_", "-"), found[1] or "value"
    return times, {n: variables.get(n, "value") for n in times} if variables else {}


def _partial_headings(
    names: list[str], own: dict[str, str], is_asked: bool
) -> tuple[str, dict[str, str]]:
    """Months beside a year, days beside a month, or hours beside a date."""
    months = {name: name for name in names[:100] if clock.month_number(name)}
    if len(months) > 2 and "year" in own:
        return "month", months
    found = [(name, _COUNTED.fullmatch(name)) for name in names]
    counts = {name: number[2] for name, number in found if number}
    if own.keys() & {clock.WHOLE, "day", "day of year"}:
        part, least = "hour", 23
    elif "year" in own:
        part, least = ("day", 28) if "month" in own else ("month", 12)
    else:
        part, least = clock.WHOLE, 100
    return part, counts if is_asked or len(counts) >= least else {}


def _evident_times(sheet: Sheet, spent: set[str], progress: Progress) -> dict[str, str]:
    parts = clock.evident_parts(sheet, spent, progress)
    if len(parts) == 1 and not parts.keys() & {clock.CLOCK}:
        return {clock.WHOLE: next(iter(parts.values()))}
    if not parts:
        raise DataError(
            f'No field of "{sheet.name}" is evidently the time. {sheet.listing()} '
            'Set "Time fields" (TIME_FIELDS), or "Layout" if there is a column per time.'
        )
    return parts


def _choose_station(
    roles: Roles,
    sheet: Sheet,
    free: list[str],
    places: RowPlaces | None,
    lists: Sequence[StationList],
) -> None:
    if lists:
        join = best_join(
            sheet, [roles.station] if roles.station else free, lists, bool(roles.station)
        )
        if join is None:
            raise no_join(sheet, roles.station or next(filter(naming_merit, free), None), lists[0])
        roles.station, roles.stations = join
    elif places and roles.station is None:
        roles.station = _station_field(sheet, free, _place_labels(places), roles.layout == BY_TIME)


def _station_field(sheet: Sheet, free: list[str], places: Indices, is_wide: bool) -> str | None:
    """A region has too few names to be the stations', and the key of the rows too many."""
    count = places.max() + 1

    def suits(name: str) -> bool:
        column, merit = sheet[name], naming_merit(name)
        names = len(column.distinct)
        if column.mostly(lambda text: is_figure(text) and not text.isdigit()):
            return merit == 3 or terms.STATION.is_all_of(name)
        if terms.STATION.is_in(name):
            is_number = column.mostly(is_figure)
            return (
                merit == 3 or terms.STATION.is_all_of(name) or (2 * names > count and not is_number)
            )
        if (column.mostly(is_result) and not merit) or not 0.8 * count <= names <= 1.2 * count:
            return False
        return is_wide or (1 < names < len(sheet) and is_constant_within(places, column))

    return max(
        filter(suits, free),
        key=lambda name: (2 * len(sheet[name].distinct) > count, naming_merit(name)),
        default=None,
    )


def _place_labels(places: RowPlaces) -> Indices:
    return groups_of(np.nan_to_num(places.x), np.nan_to_num(places.y))


def _values(roles: Roles, sheet: Sheet, free: list[str], places: RowPlaces | None) -> list[str]:
    usable = [name for name in free if not is_companion(name_and_unit(name)[0])]
    plain = [name for name in usable if _is_called_value(name, sheet[name])]
    if plain:
        # Of a result as reported and a number made from it, only the first shows the non-detects.
        return [max(plain, key=lambda name: any("<" in text for text in sheet[name].sample))]
    numeric = [name for name in usable if _may_be_measured(name, sheet[name])]
    way_on = 'Set "Value field", or "Layout" if there is a column per station or per time.'
    limits.require_within(len(numeric), limits.MAX_VARIABLES, "variables", sheet.name, way_on)
    numeric = [
        name
        for name in numeric
        if clock.part_of(name, sheet[name]) in (None, "minute", "second") or name.lower() == "t"
    ]
    if not numeric:
        raise DataError(
            f'No field of "{sheet.name}" evidently holds the values. {sheet.listing()} '
            'Set "Value field" (VALUE_FIELD).'
        )
    if roles.station:
        stations = sheet[roles.station].index
    else:
        stations = _place_labels(places) if places else np.arange(len(sheet))
    has_repeats = 2 * (stations.max() + 1) <= len(sheet)

    def is_of_station(name: str) -> bool:
        has_limits = any(text[0] == "<" or not is_figure(text) for text in sheet[name].sample)
        is_fixed = has_repeats and not has_limits and is_constant_within(stations, sheet[name])
        return is_fixed or terms.HEIGHT.is_all_of(name_and_unit(name)[0])

    numeric = [name for name in numeric if not is_of_station(name)] or numeric
    named = [name for name in numeric if terms.CONCENTRATION.is_in(name)]
    return named if len(named) == 1 else numeric


def _is_called_value(name: str, column: Texts) -> bool:
    name = name_and_unit(name)[0]
    is_named = terms.VALUE.is_all_of(name) and not terms.BESIDE_VALUE.is_all_of(name)
    return is_named and any(map(is_result, column.sample))


def _may_be_measured(name: str, column: Texts) -> bool:
    name = name_and_unit(name)[0]
    is_other = any(term.is_in(name) for term in (terms.IDENTIFIER, terms.DEPTH, terms.BOOKKEEPING))
    is_place = any(term.is_all_of(name) for term in (*terms.COORDINATES, terms.STATION))
    return column.mostly(is_result) and not (is_other or is_place)


def _variable(roles: Roles, sheet: Sheet, free: list[str], progress: Progress) -> str | None:
    named = [
        name
        for name in free
        if terms.VARIABLE.is_in(name)
        and not is_companion(name)
        and len(set(sheet[name].sample)) > 1
    ]
    named = [n for n in named if not sheet[n].mostly(lambda t: is_figure(t) and "." in t)]
    if not named or roles.heading_variables:
        return None
    best = max(
        named,
        key=lambda name: (
            not sheet[name].mostly(is_figure),
            len(sheet[name].distinct),
            terms.LABEL.is_in(name) or terms.VARIABLE.is_all_of(name),
        ),
    )
    # "PM2.5 Concentration" is one variable, though its methods have several parameter codes.
    subject = {w for w in terms.words(name_and_unit(roles.values[0])[0]).split() if len(w) > 2}
    for text in sheet[best].take(sheet[best].filled).distinct:
        subject &= set(terms.words(text).split())
    if roles.layout == ROWS and any(not terms.VALUE.is_in(word) for word in subject):
        progress.info(
            f'"{roles.values[0]}" is taken as one variable. To split it by "{best}", set '
            '"Variable field" (VARIABLE_FIELD).'
        )
        return None
    return best


def _unit(sheet: Sheet, free: list[str]) -> str | None:
    others = (terms.LIMIT, terms.DEPTH, terms.HEIGHT, terms.TIME, *terms.COORDINATES)
    named = [
        name
        for name in free
        if terms.UNIT.is_in(name)
        and not any(term.is_in(name) for term in others)
        and not re.search("coord|geolog|hydro|strat|aquifer|admin", name.lower())
    ]
    return max(
        named,
        key=lambda n: (terms.VALUE.is_in(n) or terms.UNIT.is_all_of(n), sheet[n].mostly(is_unit)),
        default=None,
    )


def _log(roles: Roles, progress: Progress) -> None:
    count = len(roles.values)
    span = f'{counted(count, "field")}, from "{roles.values[0]}" to "{roles.values[-1]}"'
    if roles.layout == ROWS:
        fields = quoted(roles.values) if count < 9 else span
        said = [f"There is a row per measurement, with the values in {fields}."]
    else:
        said = [
            f"There is a column per {'time' if roles.layout == BY_TIME else 'station'}: {span}."
        ]
    if roles.times:
        said.append(f"The time is from {quoted(roles.times.values())}.")
    for job in ("station", "variable", "unit"):
        if name := getattr(roles, job):
            said.append(f'The {job} is in "{name}".')
    if roles.stations:
        said.append(
            f'Stations are looked up by "{roles.stations.field}" in "{roles.stations.sheet.name}".'
        )
    progress.info(" ".join(said))
