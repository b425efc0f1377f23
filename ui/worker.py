"""Runs the core's functions away from the interface."""

from __future__ import annotations

import queue
import threading
import time
import traceback
from functools import partial
from typing import Any, Callable, TypeVar

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..algorithms.translation import tr
from ..core.errors import Cancelled, KrigingError
from ..core.progress import Progress

T = TypeVar("T")
POLL_MILLISECONDS = 30
_MOST_WAIT = 10.0
"""Seconds."""
_jobs: dict[threading.Thread, threading.Event] = {}
"""Those that are running, each with the event that cancels it."""


def end_all_jobs() -> None:
    """Cancel every job and wait for it, so that none is inside GDAL or QGIS when those close."""
    jobs, deadline = dict(_jobs), time.monotonic() + _MOST_WAIT
    for cancelled in jobs.values():
        cancelled.set()
    for thread in jobs:
        thread.join(max(0.0, deadline - time.monotonic()))


class Worker(QObject):
    """Does one job at a time; a new job cancels the one before.

    Jobs run in Python's own threads, where pyproj is safe. They never touch Qt: they leave
    messages in a queue, so it does no harm if the window has gone by the time they end.
    """

    busy_changed = pyqtSignal(bool)
    progressed = pyqtSignal(float)
    """In per cent, like Processing's own."""
    informed = pyqtSignal(str)
    warned = pyqtSignal(str)
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._cancelled = threading.Event()
        self._messages: queue.SimpleQueue[Callable[[], Any]] = queue.SimpleQueue()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._deliver)

    @property
    def busy(self) -> bool:
        """True from `start` until the job's result, error or cancelling."""
        return bool(self._timer.isActive())

    def start(self, work: Callable[[Progress], T], done: Callable[[T], None]) -> None:
        """Call `work` in a thread, then `done` in the interface's thread, unless it failed."""
        self._cancelled.set()
        cancelled = self._cancelled = threading.Event()
        messages = self._messages = queue.SimpleQueue()

        def later(call: Callable[..., Any]) -> Callable[..., None]:
            return lambda *arguments: messages.put(partial(call, *arguments))

        signals = (self.informed, self.warned, self.progressed)
        info, warn, percent = (later(signal.emit) for signal in signals)
        progress = Progress(info, warn, lambda share: percent(100.0 * share), cancelled.is_set)
        finish, fail = later(self._finish), self.failed.emit

        def run() -> None:
            try:
                finish(done, work(progress))
            except Cancelled:
                return
            except KrigingError as error:
                finish(fail, str(error))
            except Exception:  # noqa: BLE001 - a thread's traceback would otherwise be lost
                finish(self._report_defect, traceback.format_exc())
            finally:
                del _jobs[thread]

        thread = threading.Thread(target=run, daemon=True)
        _jobs[thread] = cancelled
        thread.start()
        self._timer.start(POLL_MILLISECONDS)
        self.busy_changed.emit(True)

    def cancel(self) -> None:
        """Stop the job. Nothing more is heard of it."""
        self._cancelled.set()
        self._messages = queue.SimpleQueue()
        if self.busy:
            self._timer.stop()
            self.busy_changed.emit(False)

    def _deliver(self) -> None:
        while not self._messages.empty():
            self._messages.get()()

    def _finish(self, call: Callable[[Any], None], outcome: Any) -> None:
        self.cancel()
        call(outcome)

    def _report_defect(self, details: str) -> None:
        QgsMessageLog.logMessage(details, "Space-Time Kriging", Qgis.MessageLevel.Critical)
        message = tr("Unexpected error: {0}. The Log Messages panel has the details.")
        self.failed.emit(message.format(details.strip().splitlines()[-1]))
