"""The plugin's menu entries and toolbar buttons."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMessageBox

from ..algorithms.libraries import installation_advice, missing_libraries
from ..algorithms.listing import ICON_PATH
from ..algorithms.translation import tr

if TYPE_CHECKING:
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
        self.window_action = self._add("Window", ICON_PATH, tr("Space-Time Kriging…"))
        self.window_action.triggered.connect(self._show_window)
        self.tool_action = self._add("TimeSeries", _TOOL_ICON, tr("Kriged Time Series"))
        self.tool_action.setCheckable(True)
        self.tool_action.triggered.connect(self._switch_tool)
        iface.mapCanvas().temporalRangeChanged.connect(self._show_true_time)

    def unload(self) -> None:
        """Stop all work, and leave nothing behind in QGIS."""
        self._iface.mapCanvas().temporalRangeChanged.disconnect(self._show_true_time)
        for part in (self.window, self.tool):
            if part is not None:
                part.shut_down()
        self.window = self.tool = None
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

    def _show_true_time(self) -> None:
        """Maps on a numeric axis play on made-up dates, so the status bar gives their own time."""
        canvas = self._iface.mapCanvas()
        if self._missing or not canvas.mapSettings().isTemporal():
            return
        from ..algorithms.loading.layers import true_time

        if text := true_time(canvas.layers(), canvas.temporalRange().begin()):
            self._iface.statusBarIface().showMessage(text)

    def _show_window(self) -> None:
        if self.window is None:
            if not self._is_usable():
                return
            from .main.window import MainWindow

            self.window = MainWindow(self._iface)
        self.window.show()
        self.window.raise_()
        self.window.activateWindow()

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
