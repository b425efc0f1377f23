"""Cross-validation of the model in the form."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.model.model import Model
from ...core.progress import Progress
from ...core.report.cokriging import help_of_others
from ...core.report.judgement import (
    Judgement,
    judge_accuracy,
    judge_change,
    judge_intervals,
    typical_error,
)
from ...core.report.plots import validation as plots
from ...core.report.plots.coverage import draw_coverage
from ...core.report.validation import COVERAGE_KEY, SCORE_HEADER, score_cells, validation_report
from ...core.study import Study
from ...core.validation.crossvalidation import CrossValidation, each_step_alone, value_alone
from ...core.validation.schemes import SCHEMES
from ..reports import open_report
from ..widgets.buttons import push_button
from ..widgets.notice import Notice, without_ids
from ..widgets.plot import Plot
from ..widgets.table import Table
from ..worker import Worker
from .wording import headline

_MOST_SCORED = 50_000
"""Of more observations a sample is scored, to keep the wait short."""
_LEFT_TO_THE_REPORT = ("MAE", "Bias", "Inside, top tenth")
_MOST_ROWS_IN_VIEW = 4


def scheme_box() -> QComboBox:
    """The cross-validation schemes, with their names as data."""
    box = QComboBox()
    for name, title in SCHEMES.items():
        box.addItem(tr(title), name)
    return box


def explain_scores(table: Table) -> None:
    """Give each score's heading a tooltip that says how to read it."""
    meanings = {
        tr("RMSE"): tr("The typical error, in the values' own unit. Lower is better."),
        tr("RMS z-score"): tr("The errors as a multiple of those expected. Ideally 1."),
        tr("Inside 95% interval"): tr("How many observations their interval holds. Ideally 95%."),
        tr("CRPS"): tr("One score for small errors and honest uncertainty. Lower is better."),
        tr("Interval score"): tr("The intervals' width, plus their misses. Lower is better."),
        tr("AIC"): tr("The misfit, plus a penalty for each parameter. Lower is better."),
        tr("BIC"): tr("As AIC, with a larger penalty."),
    }
    for heading in map(table.horizontalHeaderItem, range(table.columnCount())):
        heading.setToolTip(meanings.get(" ".join(heading.text().split()), ""))


@dataclass(frozen=True, eq=False)
class _ScoredModel:
    """One row of the table."""

    name: str
    model: Model
    result: CrossValidation
    accuracy: Judgement
    intervals: Judgement


def _shown(cells: Sequence[str]) -> list[str]:
    """Those of a row under `SCORE_HEADER` for which the table has room."""
    return [cell for cell, name in zip(cells, SCORE_HEADER) if name not in _LEFT_TO_THE_REPORT]


class ValidationPage(QWidget):
    """Keeps the scores of earlier models, and compares those made under one scheme."""

    requested = pyqtSignal()

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._results: list[_ScoredModel] = []
        """As in the table: a scheme's rows are together, and the latest comes first."""
        self.scheme, self.view = scheme_box(), QComboBox()
        self.view.addItem(tr("Where the intervals hold"), draw_coverage)
        self.view.addItem(tr("Observed against predicted"), plots.draw_agreement)
        self.view.addItem(tr("Errors on the map"), plots.draw_error_maps)
        self.view.addItem(tr("Errors by time"), plots.draw_errors_in_time)
        self.view.currentIndexChanged.connect(self._show_selected)
        self.start_button = push_button(
            tr("Cross-validate"), self.requested.emit, icon="/mActionStart.svg"
        )
        self.report_button = push_button(tr("Report"), self._report)
        self.report_button.setEnabled(False)
        titles = [
            textwrap.fill(tr(title), 10, break_long_words=False) for title in _shown(SCORE_HEADER)
        ]
        self.table = Table([tr("Model"), tr("Scheme"), *titles], texts=2)
        explain_scores(self.table)
        self._fit_table()
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.plot, self._caption = Plot(), Notice()
        self.accuracy, self.verdict = Notice(), Notice()
        self.plot.say(
            tr(
                "Cross-validation predicts each observation from the others. A good model has a "
                "low RMSE, an RMS z-score near 1, and about 95% of the observations inside their "
                "95% interval."
            )
        )
        top = QHBoxLayout()
        for widget in (self.start_button, self.scheme, self.view, self.report_button):
            top.addWidget(widget)
        top.insertStretch(2)
        for box in (self.scheme, self.view):  # with a large font, they give way to a small screen
            box.setMinimumWidth(box.sizeHint().width() // 2)
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        for widget in (self.table, self.accuracy, self.verdict, self.plot, self._caption):
            layout.addWidget(widget)

    def validate(self, study: Study, standing: str) -> None:
        """Cross-validate in the background, and add the scores at the top of the table."""
        scheme, earlier = self.scheme.currentData(), list(self._results)
        last = next((trial for trial in earlier if trial.result.scheme == scheme), None)

        def work(progress: Progress) -> _ScoredModel:
            result, model = study.cross_validate(scheme, False, progress, _MOST_SCORED)
            accuracy = judge_accuracy(result)
            sentences = [typical_error(result), accuracy.text]
            if (single := value_alone(result, progress)) is not None:
                sentences.append(help_of_others(result, single))
            if last is not None:
                sentences.append(judge_change(result, last.result, last.name))
            elif earlier:
                sentences.append(tr("Rows of other schemes cannot be compared with this one."))
            name = f"{len(earlier) + 1}. {tr(model.covariance.title)}, {standing}"
            accuracy = Judgement(" ".join(sentences), accuracy.is_warning)
            return _ScoredModel(name, model, result, accuracy, judge_intervals(result, model))

        self._worker.start(work, self._add)

    def _add(self, new: _ScoredModel) -> None:
        others = sorted(self._results, key=lambda trial: trial.result.scheme != new.result.scheme)
        self._results = [new, *others]
        self.table.fill(
            (
                trial.name,
                tr(SCHEMES[trial.result.scheme]),
                *_shown(score_cells(trial.result.scores)),
            )
            for trial in self._results
        )
        self._fit_table()
        self.table.selectRow(0)
        self.report_button.setEnabled(True)

    def _fit_table(self) -> None:
        """No higher than its rows, which leaves the room to the plot."""
        table, rows = self.table, min(max(len(self._results), 1), _MOST_ROWS_IN_VIEW)
        frame = table.horizontalHeader().sizeHint().height() + 2 * table.frameWidth()
        bar = table.horizontalScrollBar().sizeHint().height()
        table.setFixedHeight(frame + bar + rows * table.verticalHeader().defaultSectionSize())

    def _show_selected(self) -> None:
        if self.table.currentRow() < 0:
            return
        trial = self._results[self.table.currentRow()]
        result, model = trial.result, trial.model
        counts = (result.scores.count, len(result.observations))
        caption = tr("{0}. Not refitted; {1:,} of {2:,} observations scored.")
        self._caption.inform(caption.format(headline(model), *counts))
        for notice, verdict in ((self.accuracy, trial.accuracy), (self.verdict, trial.intervals)):
            notice.tell(without_ids(verdict.text), verdict.is_warning)
        is_coverage = self.view.currentData() is draw_coverage
        self.plot.setToolTip(f"<p>{COVERAGE_KEY}</p>" if is_coverage else "")
        self.plot.draw(partial(self.view.currentData(), validation=result))

    def _report(self) -> None:
        trial = self._results[max(self.table.currentRow(), 0)]
        result, model = trial.result, trial.model

        def render(progress: Progress) -> str:
            alone = each_step_alone(result, progress)
            return validation_report(result, model, alone)

        open_report(self._worker, render)
