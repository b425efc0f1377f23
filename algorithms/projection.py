"""What QGIS knows about transforming coordinates, handed to `core`."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ..core.data.crs import ChosenOperation
from .compatibility import wkt_of


def operations_of(context: QgsCoordinateTransformContext) -> tuple[ChosenOperation, ...]:
    """The datum transformations that the user chose in the project's properties."""
    operations = []
    for names, pipeline in sorted(context.coordinateOperations().items()):
        pair = [_named(name) for name in names]
        source, target = map(wkt_of, pair)
        if source and target and pipeline:
            may_fall_back = context.allowFallbackTransform(*pair)
            operations.append(ChosenOperation(source, target, pipeline, may_fall_back))
    return tuple(operations)


def _named(name: str) -> QgsCoordinateReferenceSystem:
    """A CRS without a code is listed by its WKT."""
    if "[" in name:
        return QgsCoordinateReferenceSystem.fromWkt(name)
    return QgsCoordinateReferenceSystem(name)
