"""What differs between QGIS 3.22 and QGIS 4."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField, QgsFields
from qgis.PyQt.QtCore import QMetaType, QVariant

_META_TYPES_SINCE = 33800


def new_fields(kinds: Mapping[str, str]) -> QgsFields:
    """Fields by name, each of the kind "Double", "LongLong", "QString", "QDate" or "QDateTime"."""
    fields = QgsFields()
    for name, kind in kinds.items():
        meta_type = getattr(QMetaType.Type, kind)
        old = Qgis.versionInt() < _META_TYPES_SINCE
        fields.append(QgsField(name, QVariant.Type(int(meta_type)) if old else meta_type))
    return fields


def is_null(value: Any) -> bool:
    """NULL is a QVariant under Qt 5, and None under Qt 6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str | None:
    """A CRS as `core` takes it; None if there is none."""
    if not crs.isValid():
        return None
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
