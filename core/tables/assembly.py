"""Measurements as points: one for each station and time, with a field for each variable."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, one_of_each
from ..data.columns import counted, is_blank, quoted
from ..data.nondetects import BELOW_SUFFIX, describe_limits
from ..data.timeaxis import TimeAxis, as_datetimes
from ..errors import DataError
from ..progress import Progress
from . import limits
from . import vocabulary as terms
from .companions import is_companion
from .header import unique_names
from .measurements import Measurements
from .places import RowPlaces
from .roles import Roles
from .sheet import Rejection, Sheet
from .texts import Texts, groups_of, is_constant_within, is_figure
from .variables import may_be_measured

_RESERVED = ("station", "time", "x", "y", "fid", "geom")
_CODE = re.compile(r"[-+]?0\d.*|\d{16,}")
"""As a number, it would lose its leading zeros or its last digits."""
_MOST_OTHER_FIELDS = 200


@dataclass(frozen=True, eq=False)
class PreparedTable:
    """Points that are ready for kriging. Each array has an entry for each point.

    Attributes:
        x: The eastings or longitudes.
        y: The northings or latitudes.
        crs: Their CRS as WKT, or None if it is not known.
        times: `datetime64` in UTC, or plain numbers.
        fields: Arrays by name: "station", each variable, and the table's other fields. They hold
            numbers with NaN for none, or text with None. A variable with non-detects also has
            "<name>_below", which is 1 where its value is a detection limit.
        units: The unit of each variable, by its name in `fields`; "" if the table states none.
        rejected: The rows that were not used, or only in part. Each has its line in the file as
            `row`, the `reason`, and its `cells`.

    Example:
        >>> from spacetime_kriging import core
        >>> table = core.prepare(
        ...     "sample_data/site_results.csv", "sample_data/site_wells.csv", crs=32632
        ... )
        >>> print(table.fields["station"][0], table.times[0], table.fields["Benzene"][0])
        MW-01 2022-01-15T00:00:00.000000 14.3
        >>> table.rejected[0].row, table.rejected[0].reason
        (1, 'Above the header')
    """

    x: Array
    y: Array
    crs: str | None
    instants: Array
    calendar: bool
    fields: dict[str, Array]
    whole: frozenset[str]
    """The fields that hold only whole numbers."""
    units: dict[str, str]
    rejected: Sequence[Rejection]
    header: Sequence[str]
    """The names of a rejected row's cells."""
    roles: Roles
    coordinate_fields: tuple[str, str]

    @property
    def times(self) -> Array:
        """`datetime64` in UTC, or the numbers of a plain axis."""
        return as_datetimes(self.instants) if self.calendar else self.instants

    def summary(self) -> str:
        """What there is, in a sentence."""
        ends = np.array([self.instants.min(), self.instants.max()])
        first, last = TimeAxis(self.calendar, "steps").labels(ends)
        stations = counted(len(set(self.fields["station"].tolist())), "station")
        return f"{counted(len(self.x), 'point')} at {stations}, from {first} to {last}."


def assemble(
    sheet: Sheet,
    roles: Roles,
    places: RowPlaces,
    found: Measurements,
    rejected: Sequence[Rejection],
    progress: Progress,
) -> PreparedTable:
    """Repeated measurements stay points of their own: nothing is averaged."""
    x, y = places.x[found.place_rows], places.y[found.place_rows]
    spent = {*found.spent, *(sheet.position or ())}
    if not roles.stations:
        spent.update(places.spent)
    others = [name for name in sheet.columns if name not in spent and sheet[name].sample]
    where = groups_of(x, y)
    stations = found.stations or _numbered(where, progress)
    depths = [sheet[name].index[found.rows] for name in others if terms.DEPTH.is_in(name)]
    visits = groups_of(stations.index, where, found.instants, *depths)
    point_of = _points(visits, found, by_row=not roles.variable)
    first = one_of_each(point_of)
    cells = len(first) * len(found.variables.distinct)
    limits.require_within(cells, limits.MAX_CELLS, "cells once it is split by variable", sheet.name)
    fields = {"station": _text_cells(stations.take(first))}
    units = _add_variables(fields, found, point_of, len(first), progress)
    whole = {name for name in fields if name not in units and name != "station"}
    extra = list(_own_fields(sheet, others, found, point_of, progress))
    if roles.stations:
        listed, rows = roles.stations.sheet, found.place_rows[first]
        taken = {roles.stations.field, *places.spent, *(listed.position or ())}
        kept = [name for name in listed.columns if name not in taken]
        extra = [*((listed, name, listed[name].take(rows)) for name in kept), *extra]
    if beyond := [name for _, name, _ in extra[_MOST_OTHER_FIELDS:]]:
        progress.warn(
            f"Too many other fields: {quoted(beyond[:1])} and those after it are left out."
        )
    extra = extra[:_MOST_OTHER_FIELDS]
    flags = [name + BELOW_SUFFIX for name in units]
    names = unique_names((field_name(n) for _, n, _ in extra), [*fields, *flags, *_RESERVED])
    for name, (source, old_name, column) in zip(names, extra):
        fields[name], is_whole = _typed(source, old_name, column, progress)
        if is_whole:
            whole.add(name)
    _note_repeats(visits, found, sheet, others, progress)
    return PreparedTable(
        x=x[first],
        y=y[first],
        crs=places.crs,
        instants=found.instants[first],
        calendar=found.calendar,
        fields=fields,
        whole=frozenset(whole),
        units=units,
        rejected=rejected,
        header=list(sheet.columns),
        roles=roles,
        coordinate_fields=places.fields,
    )


def _numbered(places: Indices, progress: Progress) -> Texts:
    progress.info("No field names the stations, so each place is given a number.")
    numbers = np.argsort(np.argsort(one_of_each(places))) + 1
    return Texts(list(map(str, numbers.tolist())), places)


def _points(visits: Indices, found: Measurements, by_row: bool) -> Indices:
    """The point of each measurement, numbered in the order of the table's rows."""
    if by_row:
        visits = groups_of(found.rows, visits)
    # A visit's second value of a variable goes to its second point, and so on.
    same = groups_of(visits, found.variables.index)
    order = np.argsort(same, kind="stable")
    repeat = np.empty(len(same), np.intp)
    repeat[order] = np.arange(len(same)) - one_of_each(same[order])[same[order]]
    points = groups_of(visits, repeat)
    first = one_of_each(points)
    return np.argsort(np.lexsort((first, found.rows[first])))[points]


def _add_variables(
    fields: dict[str, Array], found: Measurements, point_of: Indices, count: int, progress: Progress
) -> dict[str, str]:
    """Add a field for each variable, and a flag where it has non-detects. Returns their units."""
    units: dict[str, str] = {}
    names = unique_names(map(field_name, found.variables.distinct), _RESERVED)
    # No variable may have the name of another's flag, whichever of them comes first.
    names = unique_names(names, [name + BELOW_SUFFIX for name in names])
    for i, (name, variable) in enumerate(zip(names, found.variables.distinct)):
        progress.check()
        own = found.variables.index == i
        values, below = found.values[own], found.below[own]
        fields[name], units[name] = np.full(count, np.nan), found.units[variable]
        fields[name][point_of[own]] = values
        said = f'"{name}": {counted(own.sum(), "value")}'
        said += f" in {units[name]}" if units[name] else ""
        if below.any():
            fields[name + BELOW_SUFFIX] = np.full(count, np.nan)
            fields[name + BELOW_SUFFIX][point_of[own]] = below
            stated = values[below & np.isfinite(values)]
            said += f", of which {below.sum():,} are non-detects"
            said += f" with {describe_limits(stated)}" if len(stated) else ""
            said += f" ({bare:,} without a limit)" if (bare := below.sum() - len(stated)) else ""
        progress.info(f"{said}.")
    return units


def field_name(name: str) -> str:
    """Without what would begin a formula, or break an expression or a list of fields."""
    return " ".join(re.sub(r'[";\x00-\x1f]', " ", name).split()).lstrip("=+-@ ")[:100] or "field"


def _own_fields(
    sheet: Sheet, names: list[str], found: Measurements, point_of: Indices, progress: Progress
) -> Iterator[tuple[Sheet, str, Texts]]:
    """The table's other fields, where they have one text for each point."""
    first, lost = one_of_each(point_of), []
    for name in names:
        column = sheet[name].take(found.rows)
        if is_constant_within(point_of, column):
            yield sheet, name, column.take(first)
        else:
            lost.append(name)
    if lost:
        progress.info(f"Left out, as they differ between a point's variables: {quoted(lost)}.")
    numbers = [n for n in lost if may_be_measured(n, sheet[n]) and not is_companion(n, sheet[n])]
    if measured := [name for name in numbers if not sheet[name].mostly(str.isdigit)]:
        progress.warn(
            f"The numbers in {quoted(measured[:5])} are left out. To use them instead, set "
            'it as "Value field" (VALUE_FIELD).'
        )


def _text_cells(column: Texts) -> Array:
    return np.array([text or None for text in column.distinct], dtype=object)[column.index]


def _typed(sheet: Sheet, name: str, column: Texts, progress: Progress) -> tuple[Array, bool]:
    """Numbers if every cell is one, else text; and whether they are whole numbers."""
    kind = sheet.types.get(name)
    if kind is str or not column.sample or any(map(_CODE.fullmatch, column.distinct)):
        return _text_cells(column), False
    try:
        numbers = sheet.numbers(name, progress, column)
    except DataError:  # an ambiguous decimal mark, in a field that is only carried along
        return _text_cells(column), False
    if numbers.unreadable.any():
        return _text_cells(column), False
    is_whole = all(text.lstrip("-").isdigit() or is_blank(text) for text in column.distinct)
    return numbers.values, is_whole and kind is not float


def _note_repeats(
    visits: Indices, found: Measurements, sheet: Sheet, others: list[str], progress: Progress
) -> None:
    """Kriging would average these, so name the field that tells them apart."""
    same = groups_of(visits, found.variables.index)
    repeats = len(same) - same.max() - 1
    if not repeats:
        return
    said = f"{counted(repeats, 'value')} at a repeated station and time kept as separate points."
    for name in others:
        column = sheet[name].take(found.rows)
        is_kind = len(column.distinct) <= 50 and not is_companion(name, column)
        if is_kind and len(same) - groups_of(same, column.index).max() - 1 <= 0.1 * repeats:
            is_worded = not (column.mostly(is_figure) or terms.IDENTIFIER.is_in(name))
            say = progress.warn if is_worded or 2 * repeats >= len(same) else progress.info
            say(
                f'{said} "{name}" tells them apart. If it names variables, set it as "Variable '
                'field" (VARIABLE_FIELD); if it is part of the time, add it to "Time fields".'
            )
            return
    progress.info(said)
