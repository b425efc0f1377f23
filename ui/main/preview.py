"""The preview's controls, which keep it in step with the settings."""

from __future__ import annotations

from functools import partial
from html import escape

import numpy as np
from qgis.core import QgsApplication
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.translation import tr
from ..widgets.notice import Notice, without_ids
from ..worker import Worker
from .automatic import AutomaticModel
from .overlay import PreviewOverlay
from .sketch import Groundwork, Sketch, sketch_step
from .survey import Outlook
from .watcher import Watcher

_SLIDING_PAUSE = 80
"""Milliseconds."""


class PreviewControls(QWidget):
    """`button` switches it on. The widget itself, with the choice of step, shows only then."""

    def __init__(self, watcher: Watcher, automatic: AutomaticModel, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.sketch: Sketch | None = None
        self.overlay = PreviewOverlay(canvas, self)
        self._watcher, self._automatic, self._worker = watcher, automatic, Worker(self)
        self._plan: Outlook | None = None
        self._instant: float | None = None
        """The time that the user slid to, which outlasts a change of the steps."""
        self._groundwork: tuple[object, Groundwork] | None = None
        self._timer = QTimer(self, singleShot=True, interval=_SLIDING_PAUSE)
        icon = QgsApplication.getThemeIcon("/mActionShowAllLayers.svg")
        self.button = QPushButton(icon, tr("Preview"), checkable=True)
        self.button.setToolTip(tr("Show one step on the map, and follow the settings"))
        self.slider, self.time = QSlider(Qt.Orientation.Horizontal), QLabel()
        self.slider.setAccessibleName(tr("Step to preview"))
        self.kind, self.notice = QComboBox(), Notice()
        self.kind.addItem(tr("Prediction"), "prediction")
        self.kind.addItem(tr("Standard error"), "standard_error")
        row, column = QHBoxLayout(), QVBoxLayout(self)
        for widget in (self.kind, self.slider, self.time):
            row.addWidget(widget, int(widget is self.slider))
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row)
        column.addWidget(self.notice)
        self.hide()
        self.button.toggled.connect(self._switch)
        self.slider.valueChanged.connect(self._slide)
        self.kind.currentIndexChanged.connect(self._draw)
        self._timer.timeout.connect(self._make)
        self._worker.failed.connect(self._refuse)
        watcher.updated.connect(self._follow)
        automatic.changed.connect(self._timer.start)
        automatic.worker.progressed.connect(self._show_fitting)

    @property
    def busy(self) -> bool:
        """True while a newer picture is on its way."""
        parts = (self._watcher, self._worker, self._automatic.worker)
        return self.button.isChecked() and (self._timer.isActive() or any(p.busy for p in parts))

    def start_afresh(self) -> None:
        """For another layer."""
        self._instant = self._groundwork = None
        self._clear()

    def _switch(self, on: bool) -> None:
        self.setVisible(on)
        self._plan = None
        if on:
            self._follow()
        else:
            self._groundwork = None
            self._automatic.release(self)
            self._clear()

    def _clear(self) -> None:
        self._worker.cancel()
        self.sketch = None
        self.overlay.clear()
        self._say("")

    def _follow(self) -> None:
        watcher, plan = self._watcher, self._watcher.plan
        self.button.setEnabled(self.button.isChecked() or not watcher.refused)
        if not self.button.isChecked() or (plan is not None and plan is self._plan):
            return
        self._plan, self.sketch = plan, None
        self._worker.cancel()
        self.slider.setEnabled(plan is not None)
        self.overlay.fade()
        if watcher.refused:
            self._clear()
            self.time.clear()
        if plan is not None:
            instants = np.array([step.instant for step in plan.study.steps])
            wanted = instants[len(instants) // 2] if self._instant is None else self._instant
            self.slider.blockSignals(True)
            self.slider.setRange(0, len(instants) - 1)
            self.slider.setValue(int(np.abs(instants - wanted).argmin()))
            self.slider.blockSignals(False)
            self._name_step(plan)
            self._timer.start()

    def _slide(self) -> None:
        if self._plan is not None:
            self._worker.cancel()
            self._instant, self.sketch = self._name_step(self._plan), None
            self._timer.start()

    def _name_step(self, plan: Outlook) -> float:
        instant = plan.study.steps[self.slider.value()].instant
        self.time.setText(plan.study.observations.axis.labels(np.array([instant]))[0])
        return instant

    def _make(self) -> None:
        if (plan := self._plan) is None or self.sketch is not None:
            return
        if (model := self._automatic.model_for(self)) is None:
            if self._automatic.error:
                self._refuse(self._automatic.error)
            else:
                self._show_fitting(0)
            return
        self._say("" if self.overlay.layer else tr("Kriging this step…"))
        subject = plan.study.observations, model, plan.study.neighbourhood
        groundwork = (
            self._groundwork[1] if self._groundwork and self._groundwork[0] == subject else None
        )
        work = partial(sketch_step, plan, model, groundwork, self.slider.value())
        self._worker.start(work, partial(self._show, subject))

    def _show_fitting(self, percent: float) -> None:
        self._say(tr("Choosing a model for the preview… {0:.0f}%").format(percent))

    def _show(self, subject: object, sketch: Sketch) -> None:
        self.sketch, self._groundwork = sketch, (subject, sketch.groundwork)
        self._say("")
        if sketch.warnings:
            texts = list(map(without_ids, sketch.warnings))
            opening, is_cut, _ = " ".join(texts).partition(". ")
            self.notice.warn(tr("{0}. Point here for more.").format(opening) if is_cut else opening)
            self.notice.setToolTip("".join(f"<p>{escape(text)}</p>" for text in texts))
            self.notice.show()
        self._draw()

    def _draw(self) -> None:
        if self.sketch is not None:
            self.overlay.show(self.sketch, self.kind.currentData())

    def _say(self, text: str) -> None:
        self.notice.inform(text)
        self.notice.setToolTip("")
        self.notice.setVisible(bool(text))

    def _refuse(self, message: str) -> None:
        self._clear()
        self.notice.refuse(without_ids(message))
        self.notice.show()
