"""Working out which field does what, where the user has not said."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Indices
from ..data.columns import counted, quoted
from ..errors import DataError
from ..progress import Progress
from . import clock
from . import vocabulary as terms
from .companions import unit_field
from .joining import StationList, best_join, naming_merit, no_join
from .layout import choose_layout
from .places import RowPlaces
from .recipe import BY_STATION, BY_TIME, ROWS, Recipe
from .results import is_result
from .roles import Roles
from .sheet import Sheet
from .texts import groups_of, is_constant_within, is_figure
from .timeorder import given_parts
from .timeparts import CLOCK, WHOLE
from .units import name_and_unit
from .variables import value_fields, variable_field, variable_fields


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
    spent = recipe.fields() | {*(places.spent if places else ()), *(sheet.position or ())}
    free = [name for name in sheet.columns if name not in spent and sheet[name].sample]
    choose_layout(roles, sheet, recipe, free, lists, progress)
    spent |= {*roles.values}
    if recipe.time_fields:
        are_all = roles.layout != BY_TIME
        roles.times = given_parts(sheet, recipe.time_fields, are_all, recipe.time_format, progress)
    elif roles.layout != BY_TIME:
        roles.times = _evident_times(sheet, spent, progress)
    free = roles.without_a_job(free)
    if roles.layout != BY_STATION:
        _choose_station(roles, sheet, free, places, lists)
    free = roles.without_a_job(free)
    if recipe.value_field and roles.layout == ROWS:
        roles.values = [recipe.value_field]
    elif roles.layout == ROWS:
        stations = _station_labels(roles, sheet, places)
        is_long = bool(roles.variable or variable_fields(sheet, free, stations))
        roles.values = value_fields(sheet, free, stations, is_long, progress)
    free = roles.without_a_job(free)
    if not (roles.variable or roles.heading_variables):
        candidates = variable_fields(sheet, free, _station_labels(roles, sheet, places))
        roles.variable = variable_field(roles, sheet, candidates, progress)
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
        roles.unit = unit_field(sheet, roles.without_a_job(free), roles.values)
    _log(roles, progress)
    return roles


def _evident_times(sheet: Sheet, spent: set[str], progress: Progress) -> dict[str, str]:
    parts = clock.evident_parts(sheet, spent, progress)
    if len(parts) == 1 and CLOCK not in parts:
        return {WHOLE: next(iter(parts.values()))}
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
        candidates = [roles.station] if roles.station else free
        join = best_join(sheet, candidates, lists, is_given=bool(roles.station))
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
        if merit == 3 or terms.STATION.is_all_of(name):  # "station id", or just "well"
            return True
        if column.mostly(lambda text: is_figure(text) and not text.isdigit()):
            return False
        if terms.STATION.is_in(name):
            return 2 * names > count and not column.mostly(is_figure)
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


def _station_labels(roles: Roles, sheet: Sheet, places: RowPlaces | None) -> Indices:
    if roles.station:
        return sheet[roles.station].index
    return _place_labels(places) if places else np.arange(len(sheet))


def _log(roles: Roles, progress: Progress) -> None:
    count = len(roles.values)
    span = f'{counted(count, "field")}, from "{roles.values[0]}" to "{roles.values[-1]}"'
    if roles.layout == ROWS:
        fields = quoted(roles.values) if count < 9 else span
        said = [f"There is a row per measurement, with the values in {fields}."]
    else:
        heading = "time" if roles.layout == BY_TIME else "station"
        said = [f"There is a column per {heading}: {span}."]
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
