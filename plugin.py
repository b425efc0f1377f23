"""What QGIS loads."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLocale, QThreadPool, QTranslator

from .algorithms.provider import KrigingProvider

if TYPE_CHECKING:
    from .ui.desktop import Desktop

TRANSLATIONS = Path(__file__).parent / "i18n"
_MOST_WAIT = 1000
"""Milliseconds. Only another plugin's running task makes the wait that long."""


class SpaceTimeKrigingPlugin:
    """Adds the Processing provider and the windows. `iface` is None under qgis_process."""

    def __init__(self, iface: Any) -> None:  # noqa: QGS105
        self.iface = iface
        self.provider: KrigingProvider | None = None
        self.desktop: Desktop | None = None
        self._translator = QTranslator()
        language = QLocale(QgsApplication.locale())
        if self._translator.load(language, "spacetime_kriging", "_", str(TRANSLATIONS)):
            QgsApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = KrigingProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .ui.desktop import Desktop

        self.initProcessing()
        if self.iface is not None and self.desktop is None:
            self.desktop = Desktop(self.iface)

    def unload(self) -> None:
        # The windows go first: a run must have stopped before its algorithm's provider goes.
        if self.desktop is not None:
            self.desktop.unload()
            self.desktop = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
        QgsApplication.removeTranslator(self._translator)
        _end_idle_task_threads()


def _end_idle_task_threads() -> None:
    """QGIS 3.40 ends them only after deleting what they clean up, and so can crash on quitting.

    Any task in the last 30 seconds sets that off: see scripts/qgis_exit_crash.py.
    """
    for pool in QgsApplication.taskManager().findChildren(QThreadPool):
        pool.waitForDone(_MOST_WAIT)
