"""Finding stations by name in a table of their own."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Indices
from ..data.columns import is_blank, quoted
from ..errors import DataError
from . import vocabulary as terms
from .header import is_coordinate_row, unique_names
from .places import RowPlaces
from .sheet import COORDINATE_ROW, Sheet
from .texts import Texts, is_figure
from .units import name_and_unit

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:\.0+)?")
_MOST_FIELDS = 100
_HEADING_ROWS = 10


def name_key(name: str) -> str:
    """Equal for names that differ in case or spaces, and for 007, 7 and 7.0."""
    text = unicodedata.normalize("NFKC", name).casefold().strip("'")
    text = re.sub(r"(?<=\d)\s+(?=\d)", "\0", re.sub("[‐‑–−]", "-", text))  # "B 1 2" is not "B 12"
    text = "".join(text.split())
    return number[1] if (number := _WHOLE_NUMBER.fullmatch(text)) else text


@dataclass(frozen=True, eq=False)
class StationList:
    """A table of stations, with the field that names them."""

    sheet: Sheet
    places: RowPlaces
    field: str

    def rows_of(self, names: Texts) -> tuple[Indices, list[str]]:
        """The row of each distinct name; or -1, and the reason."""
        found = [self._look_up(name) for name in names.distinct]
        return np.array([row for row, _ in found], dtype=np.intp), [why for _, why in found]

    def knows(self, name: str) -> bool:
        """True if a station has this name, or nearly."""
        return bool(self._rows_named(name))

    def _rows_named(self, name: str) -> list[int]:
        """A column's heading may have a unit after the station's name."""
        by_key = self._by_key
        return by_key.get(name_key(name)) or by_key.get(name_key(name_and_unit(name)[0]), [])

    def _look_up(self, name: str) -> tuple[int, str]:
        if is_blank(name) and name_key(name) not in self._by_key:
            return -1, "It names no station"
        rows = self._rows_named(name)
        if not rows:
            like = self._by_letters.get(_letters(name))
            hint = f', which has "{like}"' if like else ""
            return -1, f'Station "{name}" is not in "{self.sheet.name}"{hint}'
        rows = [row for row in rows if self.sheet[self.field][row] == name] or rows
        placed = {
            (self.places.x[r], self.places.y[r]): r
            for r in rows[::-1]
            if np.isfinite(self.places.x[r])
        }
        if len(placed) == 1:
            return next(iter(placed.values())), ""
        fault = "is at several places" if placed else "has no usable coordinates"
        return -1, f'Station "{name}" {fault} in "{self.sheet.name}"'

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        names = self.sheet[self.field]
        keys = list(map(name_key, names.distinct))
        rows: dict[str, list[int]] = {}
        for row, i in enumerate(names.index.tolist()):
            if keys[i]:
                rows.setdefault(keys[i], []).append(row)
        return rows

    @cached_property
    def _by_letters(self) -> dict[str, str]:
        return {_letters(name): name for name in self.sheet[self.field].distinct}


def stations_in_heading(sheet: Sheet) -> tuple[Sheet, Sheet | None]:
    """The table without the rows of coordinates under its header, and the stations in those."""
    first_rows = [sheet.cells_of(row) for row in range(min(len(sheet), _HEADING_ROWS))]
    rows = [row for row, cells in enumerate(first_rows) if is_coordinate_row(cells)]
    if len(rows) < 2:
        return sheet, None
    labels = unique_names((next(filter(None, first_rows[row])) for row in rows), ["station"])
    placed = np.array([is_figure(cell) for cell in first_rows[rows[0]]])
    cells = {"station": list(sheet.columns), **dict(zip(labels, (first_rows[r] for r in rows)))}
    columns = {name: Texts.of(own).take(placed) for name, own in cells.items()}
    lines = np.flatnonzero(placed)
    stations = Sheet(
        sheet.name, columns, lines, decimal=sheet.decimal, is_workbook=sheet.is_workbook
    )
    return sheet.without(np.isin(np.arange(len(sheet)), rows), COORDINATE_ROW), stations


def lists_in(stations: Sheet, places: RowPlaces, field: str | None) -> list[StationList]:
    """The table under each field that may name the stations, the likeliest first."""
    names = [field] if field else [n for n in stations.columns if n not in places.spent]
    if not names:
        raise DataError(f'"{stations.name}" has no field with the stations\' names. Add one.')
    names = sorted(names, key=lambda n: (naming_merit(n), len(stations[n].distinct)), reverse=True)
    return [StationList(stations, places, name) for name in names[:_MOST_FIELDS]]


def naming_merit(field: str) -> int:
    """How much a field's name sounds like that of a station: 0 to 3."""
    return 2 * terms.STATION.is_in(field) + terms.IDENTIFIER.is_in(field)


def best_join(
    sheet: Sheet, fields: Collection[str], lists: Sequence[StationList], is_given: bool
) -> tuple[str, StationList] | None:
    """The field of the measurements, and the list, that have most names in common."""
    best, best_merit = None, (0.0, False, False, 0, 0)
    for field in list(fields)[:_MOST_FIELDS]:
        sample = sheet[field].sample
        for each in lists:
            is_same = terms.words(field) == terms.words(each.field)
            is_meant = is_given or naming_merit(field) or (is_same and each is lists[0])
            # Small numbers are in any two tables by chance.
            if not sample or (sheet[field].mostly(is_figure) and not is_meant):
                continue
            known = [name for name in sample if each.knows(name)]
            # A region or an aquifer is in both tables too, but is shared by many stations.
            told_apart = len(each.sheet[each.field].distinct) / len(each.sheet)
            share = len(known) / len(sample) * told_apart
            merit = (
                round(share, 1) + 0.1 * bool(known),
                terms.STATION.is_in(field) or not sheet[field].mostly(is_figure),
                is_same,
                naming_merit(field),
                len(set(known)),
            )
            if known and merit > best_merit and (is_meant or share > 0.3):
                best, best_merit = (field, each), merit
    return best


def no_join(sheet: Sheet, field: str | None, stations: StationList) -> DataError:
    """The error for two tables without a name in common."""
    own = f'"{field}" holds {quoted(sheet[field].distinct[:3])}.' if field else sheet.listing()
    return DataError(
        f'"{sheet.name}" names none of the stations in "{stations.sheet.name}", such as '
        f'{quoted(stations.sheet[stations.field].distinct[:3])}. {own} Set "Station field" '
        '(STATION_FIELD) and "Name in stations" (STATIONS_NAME_FIELD).'
    )


def _letters(name: str) -> str:
    return re.sub(r"[\W_]|(?<!\d)0+", "", name.casefold())
