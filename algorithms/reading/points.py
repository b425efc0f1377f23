"""A point layer as columns."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsWkbTypes
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ...core.arrays import Array, Indices
from ...core.data.columns import as_array
from ...core.errors import DataError
from ...core.progress import Progress
from ..compatibility import is_null
from ..translation import tr
from .features import Features
from .gdalfile import GdalFile

_JULIAN_1970 = 2440588
_LOCAL = Qt.TimeSpec.LocalTime
_BLOCK = 2048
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
            features.close()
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

    add_x, add_y, add_id = x.append, y.append, ids.append
    for feature in items:
        try:
            point = feature.geometry().asPoint()
        except (TypeError, ValueError):
            *others, point = _parts(feature.geometry(), features.name)
            x.extend(other.x() for other in others)
            y.extend(other.y() for other in others)
            ids.extend([feature.id()] * len(others))
            for name, column in cells.items():
                column += [feature[indices[name]]] * len(others)
        add_x(point.x())
        add_y(point.y())
        add_id(feature.id())
        for index, append in appenders:
            append(feature[index])
        if len(ids) >= converted + _BLOCK:
            converted = len(ids)
            convert()
    convert()
    columns = {name: _joined(parts) for name, parts in blocks.items()}
    table = PointTable(np.array(x), np.array(y), columns, np.array(ids, dtype=np.int64))
    return _with_times_as_stored(table, features, progress)


def texts_of(features: Features, ids: Indices) -> dict[str, list[str]]:
    """All the fields of some features, as text."""
    cells = {
        feature.id(): ["" if is_null(cell) else str(_as_iso(cell)) for cell in feature.attributes()]
        for feature in features.again(ids.tolist())
    }
    if not cells.keys() >= set(ids.tolist()):
        return {}
    rows = [cells[each] for each in ids.tolist()]
    return dict(zip(features.fields.names(), map(list, zip(*rows))))


def _parts(geometry: QgsGeometry, layer_name: str) -> list[QgsPoint]:
    """An empty point, which is at NaN, if there are none."""
    if geometry.isEmpty():
        return [QgsPoint()]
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
    if kinds in ({QDate}, {QDateTime}):
        known = np.array([cell is not None for cell in cells])
        moments = np.full(len(cells), np.datetime64("NaT", "ms"))
        moments[known] = (_days if QDate in kinds else _moments)(list(compress(cells, known)))
        return moments
    if kinds & {QDate, QDateTime, QTime}:
        cells = [_as_iso(cell) for cell in cells]
    return np.array(cells, dtype=float) if kinds == {float} else as_array(cells, "")


def _joined(blocks: list[Array]) -> Array:
    """A block of nothing but NULL does not decide the column's type."""
    blocks = [block for block in blocks if len(block)] or blocks[:1]
    kinds = {b.dtype for b in blocks if b.dtype != object or any(cell is not None for cell in b)}
    kind = kinds.pop() if len(kinds) == 1 else object
    return np.concatenate([block.astype(kind) for block in blocks])


def _days(dates: Iterable[QDate]) -> Array:
    """NaT for an invalid date, whose day number is hugely negative."""
    days = np.fromiter(map(QDate.toJulianDay, dates), np.int64)
    since_1970 = (days - _JULIAN_1970).astype("datetime64[D]")
    return np.where(days > 0, since_1970, np.datetime64("NaT", "D"))


def _moments(cells: list[QDateTime]) -> Array:
    """Qt takes a time without a zone for the machine's local time. Here it is UTC."""
    clock = np.fromiter(map(QTime.msecsSinceStartOfDay, map(QDateTime.time, cells)), np.int64)
    zones = list(map(QDateTime.timeSpec, cells))
    if zones.count(_LOCAL) < len(zones):
        clock -= [0 if z == _LOCAL else 1000 * c.offsetFromUtc() for c, z in zip(cells, zones)]
    return _days(map(QDateTime.date, cells)) + clock.astype("timedelta64[ms]")


def _as_iso(cell: Any) -> Any:
    """Qt's dates and times as text. Other cells stay as they are."""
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
