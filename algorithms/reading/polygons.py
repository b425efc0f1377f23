"""A polygon layer as `core` takes it."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes

from ...core.data.observations import Observations
from ...core.errors import DataError
from ...core.progress import Progress
from ...core.raster.polygons import Polygons
from ..translation import tr
from .features import Features


def polygons_of(
    features: Features, items: Iterable[QgsFeature], observations: Observations, progress: Progress
) -> Polygons:
    """One entry for each of `items`, which come from `features`."""
    shapes = [_flat_wkb(item.geometry(), features.name) for item in items]
    polygons = Polygons.from_wkb(shapes, features.crs_beside(observations, progress))
    if polygons.repaired:
        message = tr('Invalid polygons in "{0}" were repaired for this run: {1:,}.')
        progress.warn(message.format(features.name, polygons.repaired))
    return polygons


def _flat_wkb(geometry: QgsGeometry, layer_name: str) -> bytes:
    """shapely knows neither curves nor M values."""
    if geometry.isEmpty():
        return b""
    if geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        raise DataError(tr('Layer "{0}" must hold polygons.').format(layer_name))
    flat = geometry.constGet().segmentize()
    flat.dropZValue()
    flat.dropMValue()
    return bytes(flat.asWkb())
