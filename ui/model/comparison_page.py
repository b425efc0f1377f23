"""Several families, fitted and ranked."""

from __future__ import annotations

from functools import partial

from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.covariance.registry import FAMILIES
from ...core.data.observations import Observations
from ...core.model.describe import summary
from ...core.report.comparison import comparison_report, conclusion
from ...core.report.text import number, percent
from ...core.selection.compare import Comparison
from ...core.study import Study
from ..reports import open_report
from ..widgets.buttons import push_button
from ..widgets.notice import Notice, without_ids
from ..widgets.table import Table
from ..worker import Worker
from .families import family_groups
from .validation_page import explain_scores, scheme_box


class ComparisonPage(QWidget):
    """Any row's model can be taken into the form."""

    requested = pyqtSignal()
    chosen = pyqtSignal(object)
    """With the row's `Fit`."""

    _comparison: Comparison
    _observations: Observations

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        advice = {name: line for group in family_groups().values() for name, line in group.items()}
        self._families = {tr(FAMILIES[name].title): name for name in advice}
        self.families, self.scheme = QgsCheckableComboBox(), scheme_box()
        self.families.addItems(list(self._families))
        for index, line in enumerate(advice.values()):
            self.families.setItemData(index, line, Qt.ItemDataRole.ToolTipRole)
        self.families.setDefaultText(tr("The usual families"))
        self.families.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.start_button = push_button(
            tr("Compare"), self.requested.emit, icon="/mActionStart.svg"
        )
        self.use_button = push_button(tr("Use This Model"), self._use)
        self.report_button = push_button(tr("Report"), self._report)
        self.use_button.setEnabled(False)
        self.report_button.setEnabled(False)
        scores = [tr("RMSE"), tr("CRPS"), tr("Inside 95% interval"), tr("Interval score")]
        self.table = Table([tr("Family"), *scores, tr("AIC"), tr("BIC")])
        explain_scores(self.table)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.table.itemDoubleClicked.connect(self.use_button.click)
        self.verdict, self._note, self._selected = Notice(), Notice(), Notice()
        self.verdict.inform(
            tr("Fits each family, and ranks them by how well they predict what is left out.")
        )
        top, bottom, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        for widget in (self.start_button, self.families, self.scheme, self.report_button):
            top.addWidget(widget, int(widget is self.families))
        bottom.addWidget(self._selected, 1)
        bottom.addWidget(self.use_button)
        layout.addLayout(top)
        layout.addWidget(self.verdict)
        layout.addWidget(self.table, 1)
        layout.addWidget(self._note)
        layout.addLayout(bottom)

    def compare(self, study: Study) -> None:
        """Fit and score the ticked families in the background."""
        families = tuple(self._families[title] for title in self.families.checkedItems())
        work = partial(study.compare, families, self.scheme.currentData())
        self._worker.start(work, partial(self._show, study.observations))

    def _show(self, observations: Observations, comparison: Comparison) -> None:
        self._observations, self._comparison = observations, comparison
        rows = []
        for row in comparison.rows:
            cells = [tr("failed")]
            if (scores := row.scores) is not None:
                cells = [number(scores.rmse), number(scores.crps), percent(scores.coverage)]
                cells.append(number(scores.interval_score))
                cells += ["–" if value is None else f"{value:,.1f}" for value in (row.aic, row.bic)]
            rows.append([tr(row.title), *cells])
        self.table.fill(rows)
        self.verdict.inform(conclusion(comparison))
        self._note.inform(comparison.note)
        self.table.selectRow(0)
        self.report_button.setEnabled(True)

    def _show_selected(self) -> None:
        if self.table.currentRow() < 0:
            return
        row = self._comparison.rows[self.table.currentRow()]
        self.use_button.setEnabled(row.fit is not None)
        if row.fit is None:
            self._selected.warn(without_ids(row.failure))
        else:
            self._selected.inform(summary(row.fit.model))

    def _use(self) -> None:
        self.chosen.emit(self._comparison.rows[self.table.currentRow()].fit)

    def _report(self) -> None:
        render = partial(comparison_report, self._comparison, self._observations)
        open_report(self._worker, lambda _: render())
