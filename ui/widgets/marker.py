"""The mark for a clicked place."""

from __future__ import annotations

from qgis.gui import QgsMapCanvas, QgsVertexMarker
from qgis.PyQt.QtGui import QColor


def place_marker(canvas: QgsMapCanvas) -> QgsVertexMarker:
    """A red cross on the canvas, hidden until it is given a place."""
    marker = QgsVertexMarker(canvas)
    marker.setIconType(QgsVertexMarker.IconType.ICON_CROSS)
    marker.setColor(QColor("#d7191c"))
    marker.setIconSize(16)
    marker.setPenWidth(3)
    marker.hide()
    return marker
