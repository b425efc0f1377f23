"""The questions in the dock, from the click to the report."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.model.file import read_model
from ..main.survey import Survey
from ..parameters import create_algorithm
from ..widgets.buttons import push_button
from .catalogue import Question, questions
from .dialog import QuestionDialog
from .settings import destinations, new_folder, split_settings

if TYPE_CHECKING:
    from ..main.window import MainWindow


class QuestionButtons(QWidget):
    """A question is a run like any other: one at a time, and only with a model that serves."""

    def __init__(self, dock: MainWindow) -> None:
        super().__init__()
        self.dialog: QuestionDialog | None = None
        self.buttons, self._dock = {}, dock
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        for question in questions():
            asking = partial(dock.when_settled, partial(self._ask, question))
            tip = f"<p><b>{question.text}</b> {question.explanation}</p>"
            button = push_button(question.button, asking, tip)
            button.setAccessibleName(question.text)
            # Or a long translation would set the width of the dock.
            button.setMinimumWidth(button.fontMetrics().height())
            self.buttons[question.algorithm] = button
            row.addWidget(button)

    def close_dialog(self) -> None:
        """Cancel the question that is open."""
        if self.dialog is not None:
            self.dialog.reject()

    def _ask(self, question: Question) -> None:
        dock = self._dock
        if (plan := dock.watcher.plan) is None or dock.run is not None:
            return
        values = dock.values()
        unused = split_settings(create_algorithm(question.algorithm), values, plan.grid)[1]
        self.close_dialog()
        self.dialog = dialog = QuestionDialog(
            question, values.get("THRESHOLD"), self._naming(unused), dock
        )
        dialog.accepted.connect(
            lambda: dock.when_settled(partial(self._start, question, dialog.values()))
        )
        dialog.finished.connect(self._forget_dialog)
        dialog.open()

    def _forget_dialog(self) -> None:
        self.dialog = None

    def _naming(self, unused: list[str]) -> str:
        labels = ", ".join(map(self._dock.panel.label, unused))
        return labels and tr("This question does not use these settings: {0}.").format(labels)

    def _start(self, question: Question, asked: dict[str, Any]) -> None:
        dock, algorithm = self._dock, create_algorithm(question.algorithm)
        survey, plan = dock.watcher.survey, dock.watcher.plan
        if survey is None or plan is None or dock.run is not None:
            return
        values = dock.values()
        taken, unused = split_settings(algorithm, values, plan.grid)
        folder = new_folder(question, values)
        outputs = destinations(question, folder, bool(asked.get("ADD")))
        is_automatic = "MODEL" not in taken and "STATISTIC" not in unused
        conclude = partial(self._conclude, question, folder, survey if is_automatic else None)
        dock.runner.ask(algorithm, {**taken, **asked}, outputs, survey, conclude)
        if dock.run is not None:
            dock.run.ended.connect(lambda: _remove_if_empty(folder))
        if unused:
            dock.panel.log.inform(self._naming(unused))

    def _conclude(
        self, question: Question, folder: Path, fitted_to: Survey | None, results: dict[str, Any]
    ) -> str:
        self._dock.automatic.note(fitted_to, read_model(results["OUTPUT_MODEL"]))
        self._dock.panel.log.inform(tr("The results are in {0}").format(folder))
        if not (report := results.get("OUTPUT_REPORT")):
            return question.ready
        if QDesktopServices.openUrl(QUrl.fromLocalFile(report)):
            return " ".join([question.ready, tr("The report opens in your browser.")])
        return " ".join([question.ready, tr('The report is "{0}".').format(report)])


def _remove_if_empty(folder: Path) -> None:
    """As a run that was stopped or refused leaves it."""
    with suppress(OSError):
        folder.rmdir()
