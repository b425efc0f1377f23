"""From a table as it was published to points that can be kriged."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..errors import DataError
from ..progress import LOGGED, Progress
from .assembly import PreparedTable, assemble
from .assignment import find_roles
from .joining import StationList, lists_in, stations_in_heading
from .measurements import list_measurements
from .places import find_places, has_coordinates
from .recipe import AUTOMATIC, Recipe
from .sheet import NO_MEASUREMENT, Sheet, read_text


def prepare(
    table: str | os.PathLike[str],
    stations: str | os.PathLike[str] | None = None,
    *,
    layout: str = AUTOMATIC,
    station_field: str | None = None,
    stations_name_field: str | None = None,
    time_fields: Sequence[str] = (),
    time_format: str | None = None,
    value_field: str | None = None,
    variable_field: str | None = None,
    unit_field: str | None = None,
    x_field: str | None = None,
    y_field: str | None = None,
    crs: Any = None,
    missing_values: Sequence[float] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Progress = LOGGED,
) -> PreparedTable:
    """Make points with a station, a time and values from a text file as it was published.

    Whatever is not given is worked out from the fields' names and cells, and told to `progress`.

    Args:
        table: The path of the measurements.
        stations: The path of a table of stations, if the measurements have no coordinates.
        layout: "rows" for a row per measurement, "stations" for a column per station, "times"
            for a column per time, or "automatic".
        station_field: The field of `table` that names each row's station.
        stations_name_field: The field of `stations` that has the same names.
        time_fields: One field or several: a date and an hour, or a year, a month and a day.
        time_format: A pattern such as "%d/%m/%Y", or "unix", "excel" or "number".
        value_field: The field of values, which may hold text such as "<0.5" or "ND".
        variable_field: The field that says what each row measures. Each variable becomes a field.
        unit_field: The field of units. Each variable is brought to its commonest unit.
        x_field: The easting or longitude: in `stations` if that is given, else in `table`.
        y_field: The northing or latitude, likewise.
        crs: An EPSG number, WKT or a pyproj CRS. Fields named as longitude and latitude are
            taken as WGS 84 without it.
        missing_values: Codes for "no value", such as -9999.
        decimal: The decimal mark, "." or ",".
        encoding: Such as "windows-1251". UTF-8, UTF-16 and UTF-32 need not be named.
        progress: Takes the messages, and can cancel.

    Returns:
        A `PreparedTable`, with `x`, `y`, `crs`, `times`, `fields`, `units` and `rejected`.

    Example:
        >>> from spacetime_kriging import core
        >>> table = core.prepare(
        ...     "sample_data/site_results.csv", "sample_data/site_wells.csv", crs=32632
        ... )
        >>> table.units["Nitrate"]
        'mg/l'
    """
    recipe = Recipe(
        layout=layout,
        station_field=station_field,
        stations_name_field=stations_name_field,
        time_fields=time_fields,
        time_format=time_format,
        value_field=value_field,
        variable_field=variable_field,
        unit_field=unit_field,
        x_field=x_field,
        y_field=y_field,
        crs=crs,
        missing_values=missing_values,
    )

    def read(path: str | os.PathLike[str], progress: Progress) -> Sheet:
        return replace(read_text(path, encoding, progress), decimal=decimal)

    listed = None if stations is None else read(stations, progress.part(0, 0.05))
    sheet = read(table, progress.part(0.05, 0.6))
    return prepare_sheet(sheet, listed, recipe, progress.part(0.6, 1))


def prepare_sheet(
    sheet: Sheet, stations: Sheet | None, recipe: Recipe, progress: Progress
) -> PreparedTable:
    """Prepare tables that have been read."""
    if stations is None and not has_coordinates(sheet, recipe):
        sheet, stations = stations_in_heading(sheet)
    recipe = recipe.spelt_as_in(sheet, stations)
    places = find_places(sheet if stations is None else stations, recipe, progress)
    if places is None:
        raise _no_coordinates(sheet, stations)
    lists: list[StationList] = []
    if stations is not None:
        lists = lists_in(stations, places, recipe.stations_name_field)
        for line, reason, _ in [r for r in stations.aside if r.reason not in NO_MEASUREMENT][:3]:
            progress.warn(f'Line {line:,} of "{stations.name}" is not used. {reason}.')
    progress.advance(0.15)
    roles = find_roles(sheet, recipe, None if lists else places, lists, progress)
    progress.advance(0.3)
    found, rejected = list_measurements(sheet, roles, places, recipe, progress)
    progress.advance(0.7)
    prepared = assemble(sheet, roles, places, found, rejected, progress)
    progress.info(prepared.summary())
    return prepared


def _no_coordinates(sheet: Sheet, stations: Sheet | None) -> DataError:
    table, way_on = stations or sheet, 'Set "X field" and "Y field"'
    if stations is None:
        way_on += ', or give "Stations" (STATIONS): a layer or a table with their names and places'
    return DataError(f'"{table.name}" has no evident coordinates. {table.listing()} {way_on}.')
