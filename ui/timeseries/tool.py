"""The map tool that sends a click to the time series panel."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsPointXY, QgsRasterLayer, QgsTemporalNavigationObject
from qgis.gui import QgsMapToolEmitPoint
from qgis.PyQt.QtCore import QDateTime, Qt

from ...algorithms.compatibility import wkt_of
from ...algorithms.loading.layers import inputs_of
from ...algorithms.translation import tr
from ..widgets.marker import place_marker
from .panel import TimeSeriesPanel


class TimeSeriesTool(QgsMapToolEmitPoint):
    """Reads the selected layer if it is a kriged map, and else the topmost one that is."""

    def __init__(self, iface: Any) -> None:  # noqa: QGS105
        super().__init__(iface.mapCanvas())
        self._iface, self._marker = iface, place_marker(iface.mapCanvas())
        self.panel = TimeSeriesPanel(iface.mainWindow())
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.panel)
        height = iface.mainWindow().height() // 4
        iface.mainWindow().resizeDocks([self.panel], [height], Qt.Orientation.Vertical)
        self.canvasClicked.connect(self._on_click)
        self.panel.closed.connect(self._put_away)
        self.panel.time_chosen.connect(self._go_to)
        self.canvas().temporalRangeChanged.connect(self._follow_time)
        self._follow_time()

    def activate(self) -> None:
        super().activate()
        self.panel.setUserVisible(True)

    def shut_down(self) -> None:
        """Take the panel and the marker out of QGIS."""
        self.canvas().temporalRangeChanged.disconnect(self._follow_time)
        self._put_away()
        self.panel.say("")
        self.canvas().scene().removeItem(self._marker)
        self._iface.removeDockWidget(self.panel)
        self.panel.deleteLater()
        self.deleteLater()

    def _put_away(self) -> None:
        self._marker.hide()
        self.canvas().unsetMapTool(self)

    def _on_click(self, point: QgsPointXY) -> None:
        layers = [self._iface.activeLayer(), *self.canvas().layers()]
        results = (layer for layer in layers if isinstance(layer, QgsRasterLayer))
        layer = next((layer for layer in results if inputs_of(layer) is not None), None)
        if layer is None:
            self.panel.say(tr("No kriged map is showing. Run the kriging, or open a series.qlr."))
            return
        self._marker.setCenter(point)
        self._marker.show()
        crs = wkt_of(self.canvas().mapSettings().destinationCrs())
        self.panel.show_place(layer, point.x(), point.y(), crs)

    def _follow_time(self) -> None:
        self.panel.show_time(self.canvas().temporalRange())

    def _go_to(self, moment: QDateTime) -> None:
        controller = self.canvas().temporalController()
        if isinstance(controller, QgsTemporalNavigationObject):
            controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
            period = controller.dateTimeRangeForFrameNumber
            begun = sum(period(n).begin() <= moment for n in range(controller.totalFrameCount()))
            controller.setCurrentFrameNumber(max(begun - 1, 0))
