"""The progress and the log of background work."""

from __future__ import annotations

import html

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QPlainTextEdit,
    QProgressBar,
    QWidget,
)

from ...algorithms.translation import tr
from ..worker import Worker
from .buttons import push_button

_MOST_LINES = 5000


class Activity(QWidget):
    """A progress bar with a button to stop. It shows only while there is work."""

    stopped = pyqtSignal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.bar = QProgressBar()
        self.stop_button = push_button(tr("Stop"), self.stopped.emit, icon="/mTaskCancel.svg")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar, 1)
        layout.addWidget(self.stop_button)
        self.hide()

    def follow(self, worker: Worker) -> None:
        """Show this worker's jobs, and stop them on request."""
        worker.busy_changed.connect(self.set_busy)
        worker.progressed.connect(self.set_percent)
        self.stopped.connect(worker.cancel)

    def set_busy(self, busy: bool) -> None:
        """Appear with an empty bar, or disappear."""
        self.bar.setValue(0)
        self.setVisible(busy)

    def set_percent(self, percent: float) -> None:
        """Move the bar."""
        self.bar.setValue(round(percent))


class Log(QPlainTextEdit):
    """What a job said, with warnings and errors in colour."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setReadOnly(True)
        self.setMaximumBlockCount(_MOST_LINES)

    def inform(self, text: str) -> None:
        """Add a plain line."""
        self._add(text, "")

    def warn(self, text: str) -> None:
        """Add a warning."""
        self._add(text, "color: #c8690a")

    def refuse(self, text: str) -> None:
        """Add an error."""
        self._add(text, "color: #e03030")

    def _add(self, text: str, style: str) -> None:
        self.appendHtml(f'<p style="white-space: pre-wrap; {style}">{html.escape(text)}</p>')
