"""Labels that can be read on any map."""

from __future__ import annotations

from qgis.core import (
    QgsPalLayerSettings,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor


def haloed(expression: str, colour: str = "#222222", size: float = 8) -> QgsPalLayerSettings:
    """Text with a white edge. The size is in points."""
    halo, look, labels = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    look.setSize(size)
    look.setColor(QColor(colour))
    look.setBuffer(halo)
    labels.setFormat(look)
    labels.fieldName, labels.isExpression = expression, True
    return labels


def show_labels(layer: QgsVectorLayer, labels: QgsPalLayerSettings) -> None:
    """Switch them on."""
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
