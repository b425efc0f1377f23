"""A prepared table and its rejected rows as layers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPoint, QgsWkbTypes
from qgis.PyQt.QtCore import QVariant

from ..core.arrays import Array, chunks
from ..core.data.nondetects import BELOW_SUFFIX
from ..core.data.timeaxis import TimeAxis
from ..core.errors import OutputError
from ..core.progress import Progress
from ..core.tables.assembly import PreparedTable, field_name
from ..core.tables.header import unique_names
from ..core.tables.ledger import MOST_CELLS
from .compatibility import new_fields
from .outputs import Outputs, Row
from .reading.sheets import TEXT_ENDINGS
from .tables import cells, time_cells
from .translation import tr

_BLOCK = 10_000
_FLAT = (*TEXT_ENDINGS, ".xlsx", ".ods")
"""Formats without geometry, which get the coordinates as fields."""
_SHAPEFILE_NAME_BYTES = 10
_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?![\d.,]*$))|[\t\r]")


def write_points(prepared: PreparedTable, outputs: Outputs, progress: Progress) -> None:
    """`OUTPUT`: the station, the time, and then the other fields."""
    ending, columns = outputs.ending("OUTPUT"), dict(prepared.fields)
    if ending in _FLAT:
        columns |= {"x": prepared.x, "y": prepared.y}
    if ending == ".shp":
        _require_short_flags(prepared)
    time_kind, times = time_cells(prepared.instants, TimeAxis(prepared.calendar, "steps"))
    kinds = {"station": "QString", "time": time_kind}
    for name, column in columns.items():
        number = "LongLong" if name in prepared.whole else "Double"
        kinds[name] = "QString" if column.dtype == object else number
    fields, as_text = new_fields(kinds), _text_for(ending)

    def attributes(name: str, column: Array) -> list[Any]:
        if kinds[name] == "QString":
            # Features that are given one QVariant share its text, which a scratch layer keeps.
            texts = column.tolist()
            shared = {text: text and QVariant(as_text(text)) for text in set(texts)}
            return [shared[text] for text in texts]
        numbers = cells(column)
        return [n if n is None else int(n) for n in numbers] if name in prepared.whole else numbers

    def rows() -> Iterator[Row]:
        for part in chunks(len(times), _BLOCK):
            progress.advance(part.start / len(times))
            stations, *others = (attributes(name, column[part]) for name, column in columns.items())
            points = map(QgsPoint, prepared.x[part].tolist(), prepared.y[part].tolist())
            yield from zip(map(QgsGeometry, points), zip(stations, times[part], *others))

    crs = QgsCoordinateReferenceSystem.fromWkt(prepared.crs or "")
    outputs.write_features(fields, rows(), QgsWkbTypes.Type.Point, crs)


def write_rejected(prepared: PreparedTable, outputs: Outputs) -> None:
    """`OUTPUT_REJECTED`: the row's number, the reason, and the row itself as text."""
    header = map(field_name, prepared.header[:MOST_CELLS])
    names = unique_names(header, ("row", "reason", "fid"))
    fields = new_fields({"row": "LongLong", **dict.fromkeys(["reason", *names], "QString")})
    as_text, width = _text_for(outputs.ending("OUTPUT_REJECTED")), len(names)

    def rows() -> Iterator[Row]:
        for row, reason, own in prepared.rejected:
            # A row may have fewer cells than the header, or more, which share the last field.
            padded = [*own, *[""] * width]
            last = " | ".join(filter(None, own[width - 1 : MOST_CELLS]))
            texts = [reason, *padded[: width - 1], last]
            yield None, [row, *(as_text(text) if text else None for text in texts)]

    outputs.write_features(fields, rows(), name="OUTPUT_REJECTED")


def _text_for(ending: str) -> Callable[[str], str]:
    """A spreadsheet would run a cell such as =1+1 from a text file; an apostrophe prevents it."""
    if ending in TEXT_ENDINGS:
        return lambda text: f"'{text}" if _FORMULA.match(text) else text
    if ending == ".ods":  # where GDAL itself makes a formula of such text
        return lambda text: f"'{text}" if text.startswith("of:=") else text
    return str


def _require_short_flags(prepared: PreparedTable) -> None:
    for flag in (name + BELOW_SUFFIX for name in prepared.units):
        if flag in prepared.fields and len(flag.encode()) > _SHAPEFILE_NAME_BYTES:
            message = tr(
                'A Shapefile would cut the name "{0}" short, and kriging would then take the '
                "detection limits for measured values. Save the observations as a GeoPackage."
            )
            raise OutputError(message.format(flag))
