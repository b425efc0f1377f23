"""Paints the preview over the map. It is no layer of the project, so nothing can save it."""

from __future__ import annotations

import math
import uuid
from contextlib import suppress

from osgeo import gdal
from qgis.core import (
    QgsCsException,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRasterLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QLinearGradient, QPainter

from ...algorithms.loading.dates import captions
from ...algorithms.loading.styles import kind_scale, kind_title
from ...algorithms.translation import tr
from ...core.report.text import number
from .sketch import Sketch
from .wording import cell_size

_INK = "#222222"


class PreviewOverlay(QObject):
    """The coarse map, the stations on its colour scale, and a card that says what it is."""

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.layer: QgsRasterLayer | None = None
        self._canvas, self._kind, self._is_faded = canvas, "", False
        self._sketch: Sketch | None = None
        canvas.renderComplete.connect(self._paint)

    def show(self, sketch: Sketch, kind: str) -> None:
        """Replace what is shown. A map that would be out of sight is brought into view."""
        is_new_place = self._sketch is None or self._sketch.series.grid != sketch.series.grid
        self._release()
        path = f"/vsimem/kriging_preview_{uuid.uuid4().hex}/{kind}.tif"
        gdal.FileFromMemBuffer(path, sketch.files[kind])
        options = QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True
        self.layer = layer = QgsRasterLayer(path, tr("Preview"), "gdal", options)
        kind_scale(sketch.series, kind, sketch.groundwork.kriger.observations.values).paint(layer)
        self._sketch, self._kind, self._is_faded = sketch, kind, False
        area = self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        view = self._canvas.extent()
        share = max(area.width() / (view.width() or 1), area.height() / (view.height() or 1))
        if is_new_place and (not view.intersects(area) or share < 0.1):
            self._canvas.setExtent(area.buffered(0.05 * area.width()))
        self._canvas.refresh()

    def fade(self) -> None:
        """Show that the settings have moved on."""
        if self.layer is not None and not self._is_faded:
            self._is_faded = True
            self._canvas.refresh()

    def clear(self) -> None:
        """Take it off the map."""
        if self.layer is not None:
            self._release()
            self._canvas.refresh()

    def caption(self) -> list[str]:
        """The lines of the card."""
        if self._sketch is None:
            return []
        series = self._sketch.series
        [when] = captions(series)
        return [
            tr("Preview: being updated…") if self._is_faded else tr("Preview: not saved"),
            f"{series.name}, {when}",
            tr("{0}, cells of {1}").format(kind_title(series, self._kind), cell_size(series.grid)),
        ]

    def _release(self) -> None:
        if self.layer is not None:
            path = self.layer.source()
            sip.delete(self.layer)
            gdal.RmdirRecursive(path.rpartition("/")[0])
        self.layer = self._sketch = None

    def _paint(self, painter: QPainter) -> None:
        if self.layer is None or self._sketch is None:
            return
        settings = QgsMapSettings(self._canvas.mapSettings())
        settings.setLayers([self.layer])
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setOpacity(0.35 if self._is_faded else 1.0)
        painter.drawImage(0, 0, job.renderedImage())
        self._paint_stations(painter, settings, self.layer, self._sketch)
        painter.setOpacity(1.0)
        self._paint_card(painter, settings.outputSize().height(), self.layer)
        painter.restore()

    def _paint_stations(
        self, painter: QPainter, settings: QgsMapSettings, layer: QgsRasterLayer, sketch: Sketch
    ) -> None:
        to_map, to_pixel = settings.layerTransform(layer), settings.mapToPixel()
        shader = layer.renderer().shader()
        for x, y, value in sketch.dots.tolist():
            is_coloured = self._kind == "prediction" and not math.isnan(value)
            colour = QColor(*shader.shade(value)[1:]) if is_coloured else QColor("white")
            radius = 4.0 if is_coloured else 2.0
            painter.setPen(QColor("white" if is_coloured else _INK))
            painter.setBrush(colour)
            with suppress(QgsCsException):  # a station that this projection cannot show
                place = to_pixel.transform(to_map.transform(QgsPointXY(x, y)))
                painter.drawEllipse(place.toQPointF(), radius, radius)

    def _paint_card(self, painter: QPainter, bottom: int, layer: QgsRasterLayer) -> None:
        painter.setFont(self._canvas.font())
        metrics, lines, align = painter.fontMetrics(), self.caption(), Qt.AlignmentFlag
        line, width = metrics.height(), max(map(metrics.horizontalAdvance, lines))
        height = (len(lines) + 2) * line
        inside = QRectF(14, bottom - 14 - height, width + 4, height)
        painter.setPen(QColor("#e0a030"))
        painter.setBrush(QColor(255, 250, 235, 240))
        painter.drawRect(inside.adjusted(-6, -5, 6, 5))
        painter.setPen(QColor(_INK))
        painter.drawText(inside, int(align.AlignTop), "\n".join(lines))
        items = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
        low, high = items[0].value, items[-1].value
        ramp = QLinearGradient(QPointF(inside.left(), 0), QPointF(inside.right(), 0))
        for item in items:
            ramp.setColorAt((item.value - low) / (high - low), item.color)
        painter.fillRect(inside.adjusted(0, height - 1.7 * line, 0, -line), ramp)
        ends = {align.AlignLeft: low, align.AlignHCenter: (low + high) / 2, align.AlignRight: high}
        for side, value in ends.items():
            painter.drawText(inside, int(align.AlignBottom | side), number(value))
