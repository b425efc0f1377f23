"""Reading a layer's file through GDAL, where QGIS would be slow or would lose time zones.

Each method gives None where it does not apply, and then what QGIS reads is used.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFields, QgsProviderRegistry, QgsVectorLayer

from ...core.arrays import Array, Indices
from ...core.data.columns import CHUNK, as_array
from ...core.progress import Progress

_NUMBERS = (ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTReal)
_WKB_POINT = 21
"""Bytes: the byte order, the type, x and y. Z and M may follow."""
_POINT_TYPES = (1, 1001, 2001, 3001, 0x80000001)


@dataclass(frozen=True)
class GdalFile:
    """The file behind a layer that has no unsaved edits."""

    path: str
    layer: str | int
    options: tuple[str, ...]
    stored_fields: frozenset[str]
    """Not joined or computed."""
    filtered: bool

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> GdalFile | None:
        """None unless GDAL would see the same features, under the same ids."""
        if layer.providerType() != "ogr" or layer.isEditable():
            return None
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        subset, path = layer.subsetString().strip(), parts.get("path") or ""
        if parts.get("vsiPrefix") or subset.lower().startswith("select") or not _is_file(path):
            return None
        fields, own = layer.fields(), QgsFields.FieldOrigin.OriginProvider
        return cls(
            path,
            parts.get("layerName") or parts.get("layerId") or 0,
            tuple(parts.get("openOptions") or ()),
            frozenset(f.name() for i, f in enumerate(fields) if fields.fieldOrigin(i) == own),
            bool(subset or parts.get("geometryType")),
        )

    def date_times(self, name: str, feature_ids: Indices, progress: Progress) -> Array | None:
        """A date-time field as text, with its zones, for the given features."""
        _dataset, layer = self._open()
        if layer is None or self._type_of(layer, name) != ogr.OFTDateTime:
            return None
        layer.SetIgnoredFields([f.name for f in layer.schema if f.name != name] + ["OGR_GEOMETRY"])
        index, texts = layer.GetLayerDefn().GetFieldIndex(name), {}
        for row, feature in enumerate(iter(layer.GetNextFeature, None)):
            texts[feature.GetFID()] = feature.GetFieldAsString(index)
            if not row % CHUNK:
                progress.check()
        ids = feature_ids.tolist()
        return as_array([texts[i] for i in ids], name) if texts.keys() >= set(ids) else None

    def read_in_bulk(
        self, names: Sequence[str], count: int, progress: Progress
    ) -> list[Array] | None:
        """x, y, the ids and the fields of a whole GeoPackage layer of `count` single points."""
        if self.filtered or not self.path.lower().endswith(".gpkg"):
            return None
        dataset, layer = self._open()
        if not hasattr(layer, "GetArrowStreamAsNumPy") or layer.GetFeatureCount() != count:
            return None
        types = [self._type_of(layer, name) for name in names]
        if None in types or not (layer.GetFIDColumn() and layer.GetGeometryColumn()):
            return None
        # With "+ 0", GDAL takes the ids for an ordinary column.
        selected = [f"{_sql(layer.GetFIDColumn())} + 0", _sql(layer.GetGeometryColumn())]
        selected += map(_never_null, names, types)
        columns = ", ".join(f"{expression} AS c{i}" for i, expression in enumerate(selected))
        result = dataset.ExecuteSQL(" ".join(["SELECT", columns, "FROM", _sql(layer.GetName())]))
        if result is None:
            return None
        try:
            return _read_batches(result, len(selected), count, progress)
        except (ImportError, KeyError, RuntimeError, ValueError):
            return None  # as where GDAL was built without numpy, or for another version of it
        finally:
            dataset.ReleaseResultSet(result)

    def _open(self) -> tuple[Any, Any]:
        """The dataset, which must be held while its layer is used, and the layer or None."""
        try:
            dataset = gdal.OpenEx(self.path, gdal.OF_VECTOR, open_options=list(self.options))
        except RuntimeError:
            dataset = None
        return dataset, None if dataset is None else dataset.GetLayer(self.layer)

    def _type_of(self, layer: Any, name: str) -> int | None:
        types = {field.name: field.type for field in layer.schema}
        return types.get(name) if name in self.stored_fields else None


def _is_file(path: str) -> bool:
    try:
        return Path(path).is_file()
    except OSError:  # a connection string, too long for a path
        return False


def _sql(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _never_null(name: str, kind: int | None) -> str:
    """GDAL takes a column's type from the first row. 9e999 is infinite, which counts as empty."""
    if kind in _NUMBERS:
        return f"IFNULL(CAST({_sql(name)} AS REAL), 9e999)"
    return f"IFNULL(CAST({_sql(name)} AS TEXT), '')"


def _read_batches(result: Any, width: int, count: int, progress: Progress) -> list[Array] | None:
    batches, done = [], 0
    for batch in result.GetArrowStreamAsNumPy(["INCLUDE_FID=NO"]):
        ids, points, *cells = (batch[f"c{i}"] for i in range(width))
        coordinates = _coordinates(points)
        if coordinates is None:
            return None
        # GDAL frees a batch's memory when it makes the next.
        batches.append([*coordinates, np.array(ids, dtype=np.int64), *map(np.array, cells)])
        done += len(ids)
        progress.advance(done / max(count, done))
    return [np.concatenate(column) for column in zip(*batches)] if done == count else None


def _coordinates(wkb: Array) -> Array | None:
    """Shape (2, n), NaN where there is no geometry. None unless all are plain points."""
    present = ~np.ma.getmaskarray(wkb)
    items = np.ma.getdata(wkb)[present]
    if items.dtype == object:
        items = np.array([bytes(item).ljust(_WKB_POINT, b"\0") for item in items], dtype=bytes)
    if items.dtype.itemsize < _WKB_POINT:
        return None
    rest = ("rest", "u1", (items.dtype.itemsize - _WKB_POINT,))
    layout = np.dtype([("order", "u1"), ("type", "<u4"), ("xy", "<f8", (2,)), rest])
    points = np.frombuffer(items.tobytes(), layout)
    if not (np.all(points["order"] == 1) and np.isin(points["type"], _POINT_TYPES).all()):
        return None
    coordinates = np.full((2, len(wkb)), np.nan)
    coordinates[:, present] = points["xy"].T
    return coordinates
