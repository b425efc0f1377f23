"""Shows the HTML reports."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ..core.progress import Progress
from .worker import Worker


def open_report(worker: Worker, render: Callable[[Progress], str]) -> None:
    """Write a report in the background, and open it in the user's browser."""

    def show(page: str) -> None:
        path = Path(QgsProcessingUtils.generateTempFilename("report.html"))
        path.write_text(page, encoding="utf-8")
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    worker.start(render, show)
