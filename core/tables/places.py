"""Where each row of a table is."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.columns import counted, quoted
from ..data.crs import describe, require_coordinates
from ..errors import DataError
from ..progress import Progress
from . import angles
from . import vocabulary as terms
from .recipe import Recipe
from .sheet import Sheet
from .texts import is_figure

_UTM_ZONE = re.compile(r"[1-6]\d ?[C-X]?")
_WKT = re.compile(r"point ?z?m? ?\( ?(\S+) ([^\s)]+)[^)]*\)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class RowPlaces:
    """A position for each row, NaN where it has none."""

    x: Array
    y: Array
    crs: str | None
    fields: tuple[str, str]
    spent: tuple[str, ...]
    """With the fields of minutes, seconds and hemispheres."""


def find_places(sheet: Sheet, recipe: Recipe, progress: Progress) -> RowPlaces | None:
    """None if the table has no coordinates."""
    fields, are_degrees = _coordinate_fields(sheet, recipe)
    if fields is None:
        return None
    crs = _crs(sheet, fields, recipe, progress)
    if not are_degrees and fields != sheet.position:
        _note_systems(sheet, fields[0], progress)
    is_angle = describe(crs).in_degrees if crs else are_degrees
    x, y = (_coordinates(sheet, fields, axis, is_angle, progress) for axis in (0, 1))
    further: list[str] = []
    if is_angle and fields[0] != fields[1]:
        x, y, further = angles.completed(sheet, fields, x, y, progress)
    on_globe = (np.abs(x) <= 720) & (np.abs(y) <= 90)
    is_mostly_on_globe = 2 * on_globe.sum() > np.isfinite(x + y).sum()
    if fields != sheet.position:
        progress.info(f'X is "{fields[0]}" and Y is "{fields[1]}", in "{sheet.name}".')
    if crs is None and are_degrees and is_mostly_on_globe:
        crs = describe("EPSG:4326").wkt
        progress.info('They are taken as WGS 84 (EPSG:4326). For another datum, set "CRS".')
    elif crs is None:
        hint = ", to EPSG:4326 if they are longitude and latitude" if is_mostly_on_globe else ""
        progress.warn(f'The table does not say in which CRS its coordinates are. Set "CRS"{hint}.')
    if crs and describe(crs).in_degrees:
        if not is_mostly_on_globe:
            require_coordinates(x, y, crs)
        x = np.where(on_globe, x, np.nan)
        if (beyond := np.abs(x) > 180).any():
            x = np.where(beyond, np.round((x + 180) % 360 - 180, 10), x)
            progress.info(f"Wrapped {counted(beyond.sum(), 'longitude')} into -180 to 180.")
    lost = np.isnan(x + y)
    x, y = np.where(lost, np.nan, x), np.where(lost, np.nan, y)
    return RowPlaces(x, y, crs, fields, (*fields, *further))


def has_coordinates(sheet: Sheet, recipe: Recipe) -> bool:
    """True if the table has fields for them, or the user has named some."""
    return bool(recipe.x_field or recipe.y_field or _coordinate_fields(sheet, recipe)[0])


def _coordinate_fields(sheet: Sheet, recipe: Recipe) -> tuple[tuple[str, str] | None, bool]:
    """The two fields, and whether their names say longitude and latitude."""

    def best(term: terms.Wording, given: str | None) -> str | None:
        named = [n for n in sheet.columns if term.is_in(n) and sheet[n].mostly(_is_coordinate)]
        named.sort(key=lambda name: (angles.is_subdivision(name), not term.is_all_of(name)))
        return given or next(iter(named), None)

    kinds = [(terms.LONGITUDE, terms.LATITUDE), (terms.EASTING, terms.NORTHING)]
    if recipe.crs and not describe(recipe.crs).geographic:
        kinds.reverse()
    if given := recipe.x_field or recipe.y_field:
        kinds.sort(key=lambda kind: not any(term.is_in(given) for term in kind))
    pairs = [(best(east, recipe.x_field), best(north, recipe.y_field)) for east, north in kinds]
    if not given:
        shapes = [(n, n) for n in list(sheet.columns)[:100] if sheet[n].mostly(_WKT.fullmatch)]
        pairs = [sheet.position or (None, None), *pairs, *shapes]
    for x, y in pairs:
        if x and y:
            return (x, y), terms.LONGITUDE.is_in(x) and terms.LATITUDE.is_in(y)
    if given:
        raise DataError(f'"{given}" is only one coordinate. Set both "X field" and "Y field".')
    return None, False


def _is_coordinate(text: str) -> bool:
    return is_figure(text) or angles.is_angle(text)


def _crs(sheet: Sheet, fields: tuple[str, str], recipe: Recipe, progress: Progress) -> str | None:
    own = sheet.crs if sheet.position in (None, fields) else None
    given = recipe.crs and describe(recipe.crs).wkt
    if not (own and given) or recipe.x_field or recipe.y_field:
        return given or own
    if describe(given).name != describe(own).name:
        progress.warn(
            f'"{sheet.name}" has a CRS of its own, {describe(own).name}, so "CRS" is not used. '
            'To overrule it, set "X field" and "Y field" too.'
        )
    return own


def _note_systems(sheet: Sheet, x_field: str, progress: Progress) -> None:
    """Eastings from two UTM zones look alike, and would be hundreds of kilometres out."""
    is_like_utm = sheet[x_field].mostly(re.compile(r"\d{6}([.,]\d*)?").fullmatch)
    for name, column in sheet.columns.items():
        is_zone = is_like_utm and terms.words(name) == "zone" and column.mostly(_UTM_ZONE.fullmatch)
        if (is_zone or terms.SYSTEM.is_in(name)) and 1 < len(column.kinds) <= 10:
            progress.warn(
                f'"{name}" holds {quoted(column.kinds[:3])}, but all coordinates are taken to be '
                "in one CRS. If they are not, prepare the rows of each on their own, and merge "
                "the layers."
            )


def _coordinates(
    sheet: Sheet, fields: tuple[str, str], axis: int, is_angle: bool, progress: Progress
) -> Array:
    name = fields[axis]
    column = sheet[name]
    if fields[0] == fields[1]:
        if not column.mostly(_WKT.fullmatch):
            raise DataError(f'"X field" and "Y field" are both "{name}". Choose two fields.')
        column = column.mapped(lambda t: found[axis + 1] if (found := _WKT.fullmatch(t)) else "")
    numbers = sheet.numbers(name, progress, column)
    if is_angle and numbers.unreadable.any():
        written = column.take(numbers.unreadable)
        degrees = np.array(list(map(angles.degrees_in, written.distinct)))
        numbers.values[numbers.unreadable] = degrees[written.index]
    return numbers.values
