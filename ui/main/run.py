"""One run of an algorithm, as a task in QGIS's task manager."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal

from ...algorithms.loading.faults import styling
from ...algorithms.loading.vectors import open_vector
from ...core.progress import Progress
from ..parameters import project_context

_MOST_WAIT = 30_000
"""Milliseconds."""
_unfinished: set[Run] = set()
"""A task only borrows its context and feedback, so they must outlive any window."""


class Run(QgsProcessingFeedback):
    """Its signals reach the interface's thread, wherever they are sent from."""

    informed = pyqtSignal(str)
    warned = pyqtSignal(str)
    refused = pyqtSignal(str)
    ended = pyqtSignal(dict)
    """With the results; they are empty if the run failed or was cancelled."""

    def __init__(self) -> None:
        super().__init__(False)
        self.errors: list[str] = []
        self.title = ""
        """Of the task, as QGIS announces it."""
        self._context = project_context()
        self._task: QgsProcessingAlgRunnerTask | None = None

    def start(self, algorithm: QgsProcessingAlgorithm, values: dict[str, Any]) -> None:
        """Take a snapshot of the layers now, and do the rest in the background."""
        task = QgsProcessingAlgRunnerTask(algorithm, values, self._context, self)
        if task.isCanceled():  # which is how it says that the inputs could not be taken
            self.ended.emit({})
            return
        self._task, self.title = task, task.description()
        _unfinished.add(self)
        task.executed.connect(self._end)
        task.destroyed.connect(lambda: _unfinished.discard(self))
        QgsApplication.taskManager().addTask(task)

    def stop(self, wait: bool = False) -> None:
        """Cancel the run. With `wait`, return only once none of its code is running."""
        if self._task is not None and not sip.isdeleted(self._task):
            self._task.cancel()
            if wait:
                self._task.waitForFinished(_MOST_WAIT)

    def take_layer(self, result: str) -> QgsVectorLayer:
        """An output layer of the finished run, to keep."""
        layer = self._context.takeResultLayer(result)
        return QgsVectorLayer(result) if layer is None else layer

    def pushInfo(self, info: str) -> None:
        self.informed.emit(info)

    def pushWarning(self, warning: str) -> None:
        self.warned.emit(warning)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)
        self.refused.emit(error)

    def _end(self, succeeded: bool, results: dict[str, Any]) -> None:
        if not succeeded or self.isCanceled():
            self.ended.emit({})
            return
        for source, details in self._context.layersToLoadOnCompletion().items():
            with styling(Progress(warn=self.pushWarning)):  # or the window would wait for ever
                self._load(source, details)
        self.ended.emit(results)

    def _load(self, source: str, details: QgsProcessingContext.LayerDetails) -> None:
        if (styler := details.postProcessor()) is not None:
            styler.postProcessLayer(None, self._context, self)
        else:  # its styling failed during the run
            self._context.project().addMapLayer(open_vector(Path(source), details.name))
