"""Takes a run from the question before it to the word on how it ended."""

from __future__ import annotations

import html
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsProcessing, QgsProcessingAlgorithm
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractButton

from ...algorithms.translation import tr
from ...core.model.file import read_model
from ...core.raster.series import MODEL, Series
from ...core.report.data import reasons_of
from ..model.wording import links_of
from ..widgets.activity import Activity
from ..widgets.notice import Notice, without_ids
from .automatic import AutomaticModel
from .contours import with_contour_file
from .panel import DESTINATIONS, Panel
from .replacing import ReplaceQuestion, at_stake
from .run import Run
from .storage import model_file
from .survey import Outlook, Survey

_LEVEL = Qgis.MessageLevel
Conclusion = Callable[[dict[str, Any]], str]
"""Takes a finished run's results, and says in a sentence what there is to see."""


class Runner(QObject):
    """One run at a time. While the dock is closed, QGIS's own bar says how it ended."""

    changed = pyqtSignal()

    def __init__(self, panel: Panel, automatic: AutomaticModel, bar: QgsMessageBar) -> None:
        super().__init__(panel)
        self.run: Run | None = None
        self.question: ReplaceQuestion | None = None
        self.activity, self.outcome = Activity(), Notice()
        self._panel, self._automatic, self._bar = panel, automatic, bar
        self._warnings: list[str] = []
        self._ended = ""
        """The title of the last run's task. QGIS announces its end just after `Run.ended`."""
        self._hush = QTimer(self, singleShot=True, interval=0)
        self._hush.timeout.connect(self._withdraw_announcement)
        self.activity.stopped.connect(self.stop)
        self.say("")

    def start(self, values: dict[str, Any], survey: Survey, plan: Outlook) -> None:
        """Run `krige`, after a question if that would replace anything."""
        if stakes := at_stake(values, plan.settings.quantities.kinds):
            self.question = question = ReplaceQuestion(values, stakes, self._panel)
            question.buttonClicked.connect(partial(self._answer, question, values, survey))
            question.finished.connect(self._forget_question)
            question.open()
        else:
            self._launch(values, survey)

    def ask(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: dict[str, Any],
        outputs: dict[str, Any],
        survey: Survey,
        conclude: Conclusion,
    ) -> None:
        """Run another algorithm on the same study."""
        run = self._begin(survey, conclude)
        run.start(algorithm, {**values, **outputs, **self._reuse_the_fit(values, survey)})

    def stop(self, wait: bool = False) -> None:
        """Cancel the run, or the question before it."""
        if self.question is not None:
            self.question.reject()
        if self.run is not None:
            self.run.stop(wait)

    def say(self, text: str, level: Qgis.MessageLevel = _LEVEL.Info) -> None:
        """Show a message under the tabs, or with empty text none."""
        ways = {
            _LEVEL.Success: self.outcome.confirm,
            _LEVEL.Warning: self.outcome.warn,
            _LEVEL.Critical: self.outcome.refuse,
        }
        ways.get(level, self.outcome.inform)(without_ids(text))
        self.outcome.setVisible(bool(text))

    def clear_log(self) -> None:
        """With the mark on its tab, and the last message."""
        self.say("")
        self._panel.log.clear()
        self._flag_log([])

    def _forget_question(self) -> None:
        self.question = None

    def _answer(
        self,
        question: ReplaceQuestion,
        values: dict[str, Any],
        survey: Survey,
        button: QAbstractButton,
    ) -> None:
        if button is question.keep_button:
            for name, path in question.elsewhere.items():
                self._panel.parameters.set_value(name, path)
            self._launch({**values, **question.elsewhere}, survey)
        elif button is question.replace_button:
            self._launch(values, survey)

    def _begin(self, fitted_to: Survey | None, conclude: Conclusion | None = None) -> Run:
        log = self._panel.log
        self.clear_log()
        self.run = run = Run()
        run.informed.connect(log.inform)
        run.warned.connect(self._warn)
        run.refused.connect(log.refuse)
        run.progressChanged.connect(self.activity.set_percent)
        run.ended.connect(partial(self._end, run, fitted_to, conclude))
        self.activity.set_busy(True)
        self.changed.emit()
        return run

    def _launch(self, values: dict[str, Any], survey: Survey) -> None:
        run = self._begin(None if "MODEL" in values else survey)
        values = with_contour_file(values)
        temporary = {"OUTPUT": QgsProcessing.TEMPORARY_OUTPUT}
        reused = self._reuse_the_fit(values, survey)
        run.start(self._panel.parameters.algorithm, {**temporary, **values, **reused})

    def _reuse_the_fit(self, values: dict[str, Any], survey: Survey) -> dict[str, str]:
        """The automatic model, where the run would only find it again. The log says as much."""
        model = self._automatic.reusable(survey)
        if model is None or "MODEL" in values or "OUTPUT_REPORT" in values:  # which shows the fit
            return {}
        text = tr("The automatic model of these data is known already, and is not fitted again.")
        self._panel.log.inform(" ".join(filter(None, [text, reasons_of(model), links_of(model)])))
        for warning in (model.fit or {}).get("warnings") or ():
            self._warn(str(warning))
        return {"MODEL": str(model_file(model))}

    def _warn(self, text: str) -> None:
        self._panel.log.warn(text)
        self._flag_log([*self._warnings, text])

    def _flag_log(self, warnings: list[str]) -> None:
        self._warnings, tabs = warnings, self._panel.tabs
        why = tr("Warnings: {0}").format(len(warnings)) if warnings else ""
        tabs.flag(tabs.indexOf(self._panel.log), why)

    def _end(
        self,
        run: Run,
        fitted_to: Survey | None,
        conclude: Conclusion | None,
        results: dict[str, Any],
    ) -> None:
        self.run = None
        self.activity.set_busy(False)
        if results and conclude is not None:
            text, level = conclude(results), _LEVEL.Success
            if self._warnings:
                text += " " + tr("There are warnings: see the Log tab.")
                level = _LEVEL.Warning
        elif results:
            folder = Path(results["OUTPUT"])
            self._panel.log.inform(tr("The maps are in {0}").format(folder))
            for name in filter(results.get, DESTINATIONS[1:]):
                self._panel.log.inform(tr("Also written: {0}").format(results[name]))
            self._automatic.note(fitted_to, read_model(folder / MODEL))
            text, level = self._verdict(Series.open(folder))
        elif run.errors:
            text, level = run.errors[0], _LEVEL.Critical
        else:
            text, level = tr("The run was stopped."), _LEVEL.Info
        self.say(text, level)
        if not self._panel.isVisible():
            self._bar.pushMessage(tr("Space-Time Kriging"), html.escape(without_ids(text)), level)
        self._ended = run.title
        self._hush.start()
        self.changed.emit()

    def _withdraw_announcement(self) -> None:
        """QGIS's "Task complete" bar adds nothing to the outcome, and covers the map's date."""
        for item in self._bar.items():
            if self._ended and item.text() == self._ended:
                self._bar.popWidget(item)

    def _verdict(self, series: Series) -> tuple[str, Qgis.MessageLevel]:
        if series.statistics["prediction"].minimum is None:
            text = tr("The maps of {0} are empty: no cell got a value.").format(series.name)
            return " ".join([text, *self._warnings[-1:]]), _LEVEL.Critical
        if self._warnings:
            text = tr("The maps of {0} are made, with warnings: see the Log tab.")
            return text.format(series.name), _LEVEL.Warning
        text = tr("The maps of {0} are ready. Press Play in the Temporal Controller.")
        return text.format(series.name), _LEVEL.Success
