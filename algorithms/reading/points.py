"""A point layer as columns."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ...core.arrays import Array, Indices
from ...core.data.columns import CHUNK, as_array
from ...core.errors import DataError
from ...core.progress import Progress
from ..translation import tr
from .features import Features
from .gdalfile import GdalFile

_JULIAN_1970 = 2440588
_NOT_A_TIME = np.iinfo(np.int64).min
_LOCAL = Qt.TimeSpec.LocalTime
_WORTH_BULK = 20_000
"""Features. Fewer take QGIS a fraction of a second."""


@dataclass(frozen=True, eq=False)
class PointTable:
    """One row for each point. A feature without geometry has one row, at NaN."""

    x: Array
    y: Array
    columns: dict[str, Array]
    feature_ids: Indices


def read_points(features: Features, names: Sequence[str], progress: Progress) -> PointTable:
    """The points, with the named fields as arrays that `core` can read."""
    stored = {name: features.fields[features.index_of(name)].name() for name in names}
    if isinstance(features.file, GdalFile) and features.count >= _WORTH_BULK:
        bulk = features.file.read_in_bulk(list(stored.values()), features.count, progress)
        if bulk is not None:
            x, y, ids, *columns = bulk
            return PointTable(x, y, dict(zip(stored, columns)), ids)
    return point_table(features, features.read(progress), names, progress)


def point_table(
    features: Features, items: Iterable[QgsFeature], names: Sequence[str], progress: Progress
) -> PointTable:
    """The table of `items`, which come from `features`."""
    indices = {name: features.index_of(name) for name in names}
    cells: dict[str, list[Any]] = {name: [] for name in indices}
    blocks: dict[str, list[Array]] = {name: [] for name in indices}
    appenders = [(indices[name], column.append) for name, column in cells.items()]
    x, y, ids, converted = array("d"), array("d"), array("q"), 0

    def convert() -> None:
        """Qt's objects are large, so they are not kept until the end."""
        for name, column in cells.items():
            blocks[name].append(_plain_column(column))
            column.clear()

    for feature in items:
        geometry = feature.geometry()
        try:
            points: Sequence[Any] = (geometry.asPoint(),)
        except (TypeError, ValueError):
            points = _parts(geometry, features.name)
        for point in points:
            x.append(point.x() if point is not None else np.nan)
            y.append(point.y() if point is not None else np.nan)
            ids.append(feature.id())
            for index, append in appenders:
                append(feature[index])
        if len(ids) >= converted + CHUNK:
            converted = len(ids)
            convert()
    convert()
    columns = {name: _joined(parts) for name, parts in blocks.items()}
    table = PointTable(np.array(x), np.array(y), columns, np.array(ids, dtype=np.int64))
    return _with_times_as_stored(table, features, progress)


def _parts(geometry: QgsGeometry, layer_name: str) -> Sequence[Any]:
    if geometry.isEmpty():
        return [None]
    if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
        message = tr(
            'Layer "{0}" holds lines or polygons, not points. Run "Centroids" on it first.'
        )
        raise DataError(message.format(layer_name))
    return list(geometry.vertices())


def _plain_column(cells: list[Any]) -> Array:
    kinds = set(map(type, cells))
    if QVariant in kinds:
        cells = [None if isinstance(cell, QVariant) else cell for cell in cells]
    kinds -= {QVariant, type(None)}
    if kinds and kinds <= {QDate, QDateTime}:
        return np.array([_milliseconds(cell) for cell in cells]).astype("datetime64[ms]")
    if kinds & {QDate, QDateTime, QTime}:
        cells = [_as_iso(cell) for cell in cells]
    return np.array(cells, dtype=float) if kinds == {float} else as_array(cells, "")


def _joined(blocks: list[Array]) -> Array:
    """A block of nothing but NULL does not decide the column's type."""
    blocks = [block for block in blocks if len(block)] or blocks[:1]
    kinds = {b.dtype for b in blocks if b.dtype != object or any(cell is not None for cell in b)}
    kind = kinds.pop() if len(kinds) == 1 else object
    return np.concatenate([block.astype(kind) for block in blocks])


def _milliseconds(cell: QDate | QDateTime | None) -> int:
    """Qt takes a time without a zone for the machine's local time. Here it is UTC."""
    if cell is None:
        return _NOT_A_TIME
    day, clock = cell, 0
    if isinstance(cell, QDateTime):
        if cell.timeSpec() != _LOCAL and cell.isValid():
            return int(cell.toMSecsSinceEpoch())
        day, clock = cell.date(), cell.time().msecsSinceStartOfDay()
    return (day.toJulianDay() - _JULIAN_1970) * 86_400_000 + clock if day.isValid() else _NOT_A_TIME


def _as_iso(cell: Any) -> Any:
    is_qt = isinstance(cell, (QDate, QDateTime, QTime))
    return cell.toString(Qt.DateFormat.ISODateWithMs) if is_qt else cell


def _with_times_as_stored(table: PointTable, features: Features, progress: Progress) -> PointTable:
    """Date-times as their file has them.

    QGIS 3.22 drops the zones that GDAL reads, and may drop or move times of day in text files.
    """
    if features.file is None:
        return table
    columns = dict(table.columns)
    for name, column in table.columns.items():
        if column.dtype.kind == "M":
            stored = features.fields[features.index_of(name)].name()
            texts = features.file.date_times(stored, table.feature_ids, progress)
            columns[name] = column if texts is None else texts
    return replace(table, columns=columns)
