"""The plugin's menu entries and toolbar buttons."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QMessageBox

from ..algorithms.libraries import installation_advice, missing_libraries
from ..algorithms.listing import ICON_PATH
from ..algorithms.translation import tr

if TYPE_CHECKING:
    from .main.keeping import SaveOffer
    from .main.window import MainWindow
    from .timeseries.tool import TimeSeriesTool

_TOOL_ICON = str(Path(__file__).parent / "timeseries" / "icon.svg")


class Desktop:
    """The windows are imported at first use: they need scipy, which may be missing."""

    def __init__(self, iface: Any) -> None:  # noqa: QGS105
        self._iface, self._menu = iface, tr("Space-Time &Kriging")
        self._missing = missing_libraries()
        self.window: MainWindow | None = None
        self.tool: TimeSeriesTool | None = None
        self._offer: SaveOffer | None = None
        self.window_action = self._add("Window", ICON_PATH, tr("Space-Time Kriging…"))
        self.window_action.triggered.connect(self._show_window)
        self.tool_action = self._add("TimeSeries", _TOOL_ICON, tr("Kriged Time Series"))
        self.tool_action.setCheckable(True)
        self.tool_action.triggered.connect(self._switch_tool)
        self._shows_time = False
        iface.mapCanvas().temporalRangeChanged.connect(self._follow_time)
        iface.mapCanvas().layersChanged.connect(self._follow_time)
        QgsProject.instance().projectSaved.connect(self._offer_to_keep)

    def unload(self) -> None:
        """Stop all work, and leave nothing behind in QGIS."""
        self._iface.mapCanvas().temporalRangeChanged.disconnect(self._follow_time)
        self._iface.mapCanvas().layersChanged.disconnect(self._follow_time)
        self._show_time(None)
        QgsProject.instance().projectSaved.disconnect(self._offer_to_keep)
        if self._offer is not None:
            self._offer.withdraw()
            self._offer.deleteLater()
        for part in (self.window, self.tool):
            if part is not None:
                part.shut_down()
        if self.window is not None or self.tool is not None:
            from .worker import end_all_jobs

            end_all_jobs()
        self.window = self.tool = self._offer = None
        for action in (self.window_action, self.tool_action):
            self._iface.removePluginRasterMenu(self._menu, action)
            self._iface.removeToolBarIcon(action)
            action.deleteLater()

    def _add(self, name: str, icon: str, text: str) -> QAction:
        action = QAction(QIcon(icon), text, self._iface.mainWindow())
        action.setObjectName(f"mActionSpaceTimeKriging{name}")
        self._iface.addPluginToRasterMenu(self._menu, action)
        self._iface.addToolBarIcon(action)
        return action

    def _is_usable(self) -> bool:
        if self._missing:
            title, advice = tr("Space-Time Kriging"), installation_advice(self._missing)
            QMessageBox.warning(self._iface.mainWindow(), title, advice)
        return not self._missing

    def _follow_time(self) -> None:
        """Maps on a numeric axis play on made-up dates, so the status bar gives their own time."""
        canvas, text = self._iface.mapCanvas(), None
        if canvas.mapSettings().isTemporal() and not self._missing:
            from ..algorithms.loading.layers import true_time

            text = true_time(canvas.layers(), canvas.temporalRange().begin())
        self._show_time(text)

    def _show_time(self, text: str | None) -> None:
        if text:
            self._iface.statusBarIface().showMessage(text)
        elif self._shows_time:
            self._iface.statusBarIface().clearMessage()
        self._shows_time = bool(text)

    def _offer_to_keep(self) -> None:
        if self._missing:
            return
        from .main.keeping import SaveOffer

        self._offer = self._offer or SaveOffer(QgsProject.instance(), self._iface.messageBar())
        self._offer.offer()

    def _show_window(self) -> None:
        if self.window is None:
            if not self._is_usable():
                return
            from .main.window import MainWindow

            self.window = MainWindow(self._iface)
            self._dock(self.window)
        self.window.show()
        self.window.raise_()

    def _dock(self, dock: QDockWidget) -> None:
        """On the right, as a tab of any panel that is there: it needs the full height."""
        main, right = self._iface.mainWindow(), Qt.DockWidgetArea.RightDockWidgetArea
        there = [
            other
            for other in main.findChildren(QDockWidget)
            if other.isVisible() and not other.isFloating() and main.dockWidgetArea(other) == right
        ]
        self._iface.addDockWidget(right, dock)
        if there:
            main.tabifyDockWidget(there[0], dock)

    def _switch_tool(self, on: bool) -> None:
        if self.tool is None:
            if not self._is_usable():
                self.tool_action.setChecked(False)
                return
            from .timeseries.tool import TimeSeriesTool

            self.tool = TimeSeriesTool(self._iface)
            self.tool.setAction(self.tool_action)
        canvas = self._iface.mapCanvas()
        (canvas.setMapTool if on else canvas.unsetMapTool)(self.tool)
