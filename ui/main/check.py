"""How good the maps will be, in plain words."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.progress import Progress
from ...core.report.cokriging import help_of_others
from ...core.report.judgement import Judgement, judge_accuracy, judge_intervals
from ...core.report.text import number
from ...core.study import Study
from ...core.validation.crossvalidation import value_alone
from ..model.wording import links_of
from ..widgets.activity import Activity
from ..widgets.buttons import push_button
from ..widgets.form import heading, scroll_to
from ..widgets.notice import Notice, without_ids
from ..worker import Worker
from .automatic import AutomaticModel
from .watcher import Watcher

MOST_SCORED = 25_000
_LAYOUT_PAUSE = 50
"""Milliseconds for the page to grow."""


def judge(study: Study, progress: Progress) -> list[Judgement]:
    """Leave each place out in turn, and say how near the predictions and their intervals come."""
    found, model = study.cross_validate("location", False, progress.part(0, 0.8), MOST_SCORED)
    accuracy = judge_accuracy(found)
    text = tr("Places that were left out are typically missed by {0} (RMSE).")
    text = text.format(number(found.scores.rmse, 3))
    verdicts = [replace(accuracy, text=f"{text} {accuracy.text}"), judge_intervals(found, model)]
    if (single := value_alone(found, progress.part(0.8, 1))) is not None:
        verdicts.append(Judgement(help_of_others(found, single), False))
    elif model.unused:
        text = tr("The model does not use {0}.").format(", ".join(model.unused))
        verdicts.append(Judgement(links_of(model) or text, False))
    return verdicts


class Check(QWidget):
    """The verdict shows only while the data, the model and the neighbourhood are those judged."""

    def __init__(self, watcher: Watcher, automatic: AutomaticModel) -> None:
        super().__init__()
        self._watcher, self._automatic, self._worker = watcher, automatic, Worker(self)
        self._is_wanted = False
        self._subject: object = None
        tip = tr("Hides each station in turn, predicts it from the others, and compares.")
        self.button = push_button(tr("Check"), self._ask, tip)
        self.accuracy, self.intervals, self.activity = Notice(), Notice(), Activity()
        self.others = Notice()
        self._notices = (self.accuracy, self.intervals, self.others)
        row, column = QHBoxLayout(), QVBoxLayout(self)
        row.addWidget(heading(tr("How good is it?")), 1)
        row.addWidget(self.button)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row)
        for widget in (*self._notices, self.activity):
            column.addWidget(widget)
        for worker in (self._worker, automatic.worker):
            worker.progressed.connect(self.activity.set_percent)
        self._reveal = QTimer(self, singleShot=True, interval=_LAYOUT_PAUSE)
        self._reveal.timeout.connect(lambda: scroll_to(self))
        self.activity.stopped.connect(self.stop)
        self._worker.failed.connect(self._refuse)
        watcher.updated.connect(self._advance)
        automatic.changed.connect(self._advance)
        self.stop()

    @property
    def busy(self) -> bool:
        """True from the click until the verdict."""
        return self._is_wanted

    def stop(self) -> None:
        """Give up, and show no verdict."""
        self._subject = None
        self._finish()
        for notice in self._notices:
            notice.inform("")
            notice.hide()

    def _ask(self) -> None:
        self.stop()
        self._is_wanted = True
        self.activity.set_busy(True)
        self._reveal.start()
        self._advance()

    def _advance(self) -> None:
        watcher, plan = self._watcher, self._watcher.plan
        subject = watcher.survey, watcher.chosen()
        if self._subject not in (None, subject) or (self._is_wanted and watcher.refused):
            self.stop()
        self.button.setEnabled(not (self._is_wanted or watcher.refused))
        if not self._is_wanted or plan is None or self._worker.busy:
            return
        self._subject = subject
        if (model := self._automatic.model_for(self)) is not None:
            self._worker.start(partial(judge, replace(plan.study, model=model)), self._show)
        elif self._automatic.error:
            self._refuse(self._automatic.error)

    def _finish(self) -> None:
        self._is_wanted = False
        self._worker.cancel()
        self._automatic.release(self)
        self.activity.set_busy(False)
        self.button.setEnabled(not self._watcher.refused)

    def _show(self, verdicts: list[Judgement]) -> None:
        self._finish()
        for notice, verdict in zip(self._notices, verdicts):
            notice.tell(without_ids(verdict.text), verdict.is_warning)
            notice.show()
        self._reveal.start()

    def _refuse(self, message: str) -> None:
        self._finish()
        self.accuracy.refuse(without_ids(message))
        self.accuracy.show()
        self._reveal.start()
