"""A map of the neighbours, over the project's own layers."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProject,
    QgsProperty,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import pyqtSignal

from ...algorithms.loading.answers import is_result
from ...core.arrays import Array
from ...core.report.plots.axes import BLUE, ORANGE
from ..widgets.marker import place_marker


class WeightsMap(QgsMapCanvas):
    """A circle's area is its place's total weight. The wheel zooms, and its button pans."""

    picked = pyqtSignal(float, float)

    def __init__(self, crs: str | None) -> None:
        super().__init__()
        own_crs = QgsCoordinateReferenceSystem.fromWkt(crs or "")
        self.enableAntiAliasing(True)
        self.setDestinationCrs(own_crs)
        self.setMinimumSize(300, 200)
        self._places = _point_layer(
            own_crs, {"color": "#999999", "outline_style": "no", "size": "1"}
        )
        self.neighbours = _point_layer(own_crs, {"outline_color": "white"})
        _style_by_weight(self.neighbours)
        self.setLayers([self.neighbours, self._places, *_backdrop()])
        self._marker, self._tool = place_marker(self), QgsMapToolEmitPoint(self)
        self._tool.canvasClicked.connect(lambda point: self.picked.emit(point.x(), point.y()))
        self.setMapTool(self._tool)

    def show_places(self, places: Array) -> None:
        """Draw the observed places (x + iy), and zoom to them."""
        _fill(self._places, places, [0.0] * len(places))
        extent = self._places.extent()
        extent.grow(0.08 * max(extent.width(), extent.height()) or 1.0)
        self.setExtent(extent)
        self.refresh()

    def show_target(self, x: float, y: float) -> None:
        """Mark the predicted place."""
        self._marker.setCenter(QgsPointXY(x, y))
        self._marker.show()

    def show_weights(self, places: Iterable[complex], weights: Iterable[float]) -> None:
        """Replace the neighbours, and zoom in if they are too close together to tell apart."""
        _fill(self.neighbours, places, weights)
        reach, view = self.neighbours.extent(), self.extent()
        size = max(reach.width(), reach.height())
        if self.neighbours.featureCount() > 1 and size < min(view.width(), view.height()) / 5:
            reach.combineExtentWith(self._marker.center().x(), self._marker.center().y())
            reach.grow(size / 2)
            self.setExtent(reach)

    def release(self) -> None:
        """Stop drawing, before the layers go."""
        self.stopRendering()
        self.setLayers([])


def _backdrop() -> list[QgsMapLayer]:
    """Points and results would only hide the neighbours."""
    root = QgsProject.instance().layerTreeRoot()
    visible = {layer.id() for layer in root.checkedLayers()}
    point = QgsWkbTypes.GeometryType.PointGeometry
    return [
        layer
        for layer in root.layerOrder()
        if layer.id() in visible
        and not is_result(layer)
        and not (isinstance(layer, QgsVectorLayer) and layer.geometryType() == point)
    ]


def _point_layer(crs: QgsCoordinateReferenceSystem, look: dict[str, str]) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsVectorLayer("Point?field=weight:double", "", "memory", options)
    layer.setCrs(crs)
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(look))
    return layer


def _style_by_weight(layer: QgsVectorLayer) -> None:
    size = "1.8 + 11 * sqrt(min(abs(weight), 1))"
    circle = layer.renderer().symbol().symbolLayer(0)
    for key, expression in (
        (QgsSymbolLayer.Property.PropertySize, size),
        (QgsSymbolLayer.Property.PropertyFillColor, f"if(weight < 0, '{ORANGE}', '{BLUE}')"),
    ):
        circle.setDataDefinedProperty(key, QgsProperty.fromExpression(expression))
    text, labels = QgsTextFormat(), QgsPalLayerSettings()
    text.setSize(9)
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    labels.fieldName = "if(abs(weight) >= 0.02, format_number(weight, 2), NULL)"
    labels.isExpression = True
    labels.obstacleSettings().setIsObstacle(False)
    for key, expression in (
        (QgsPalLayerSettings.Property.LabelDistance, f"({size}) / 2"),
        (QgsPalLayerSettings.Property.Priority, "10 * sqrt(min(abs(weight), 1))"),
    ):
        labels.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(expression))
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def _fill(layer: QgsVectorLayer, places: Iterable[complex], weights: Iterable[float]) -> None:
    features = []
    for place, weight in zip(places, weights):
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(place.real, place.imag)))
        feature.setAttributes([float(weight)])
        features.append(feature)
    layer.dataProvider().truncate()
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    layer.triggerRepaint()
