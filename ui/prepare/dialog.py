"""The window that prepares a table. It shows the result before anything is made."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.prepare import TABLES, read_sheets, recipe_of
from ...algorithms.reading.sheets import TableInputs
from ...algorithms.translation import tr
from ...core.errors import KrigingError
from ...core.progress import Progress
from ...core.tables.assembly import PreparedTable
from ...core.tables.prepare import prepare_sheet
from ...core.tables.sheet import Sheet
from ..help import HelpDialog
from ..main.command import destination_path
from ..main.replacing import unused
from ..main.run import Run
from ..widgets.activity import Activity
from ..widgets.buttons import push_button
from ..widgets.dialog import Dialog
from ..widgets.form import scrolling
from ..widgets.notice import Notice
from ..worker import Worker
from .form import READING, PrepareForm
from .preview import ROWS_SHOWN, PrepareTabs

_TYPING_PAUSE = 300
"""Milliseconds."""
_WARNINGS_SHOWN = 2
Remarks = list[tuple[bool, str]]
"""Lines of the log, each with whether it is a warning."""


class PrepareDialog(Dialog):
    """The tables are read again only when they, or a setting that bears on reading, change."""

    prepared = pyqtSignal(dict)
    """With the parameters by which kriging takes the new layer."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(tr("Prepare a Table"), (1160, 760), parent)
        self.form, self.tabs = PrepareForm(self), PrepareTabs()
        self.summary, self.warnings, self.activity = Notice(), Notice(), Activity()
        self.preview: PreparedTable | None = None
        self.run: Run | None = None
        self._sheets: tuple[Sheet, Sheet | None] | None = None
        self._read_with: dict[str, Any] = {}
        self._said_in_reading: Remarks = []
        self._was_refused = False
        self._worker = Worker(self)
        self._timer = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self._lay_out()
        self.activity.follow(self._worker)
        self.activity.stopped.connect(self._on_stop)
        self._worker.failed.connect(self._refuse)
        self._timer.timeout.connect(self._refresh)
        self.form.changed.connect(self._schedule)
        self.finished.connect(self._let_go)

    @property
    def busy(self) -> bool:
        """True while what is shown may be out of date, or the layer is being made."""
        return self._timer.isActive() or self._worker.busy or self.run is not None

    def shut_down(self) -> None:
        """Stop all work."""
        if self.run is not None:
            self.run.stop(wait=True)
        self.close()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self.preview is None:
            self._schedule()

    def _lay_out(self) -> None:
        standard, role = QDialogButtonBox.StandardButton, QDialogButtonBox.ButtonRole
        buttons = QDialogButtonBox(standard.Close | standard.Help)
        tip = tr("Add the observations to the project, and take them into the main window.")
        self.add_button = push_button(tr("Add Layer"), self._start, tip, "/mActionAddLayer.svg")
        buttons.addButton(self.add_button, role.ActionRole)
        buttons.rejected.connect(self.reject)
        buttons.helpRequested.connect(lambda: HelpDialog(self, "prepare.md").show())
        right = QVBoxLayout()
        for widget in (self.tabs, self.activity):
            right.addWidget(widget, int(widget is self.tabs))
        right.addLayout(self.form.parameters.add_rows(QFormLayout(), ["OUTPUT"]))
        for box in self.form.parameters.widget("OUTPUT").findChildren(QCheckBox):
            box.hide()  # "Open output file": the layer is always added
        area = scrolling(self.form)
        area.setFixedWidth(self.form.minimumSizeHint().width() + 2 * self.fontMetrics().height())
        sides = QHBoxLayout()
        sides.addWidget(area)
        sides.addLayout(right, 1)
        layout = QVBoxLayout(self)
        layout.addLayout(sides, 1)
        # The window's whole width leaves a long message few lines to wrap into.
        for widget in (self.summary, self.warnings, buttons):
            layout.addWidget(widget)

    def _schedule(self) -> None:
        self._worker.cancel()
        self.add_button.setEnabled(False)
        self._timer.start()

    def _let_go(self) -> None:
        """The files may have changed by the time that the window opens again."""
        self._timer.stop()
        self._on_stop()
        self._worker.cancel()
        self._sheets = self.preview = None

    def _refresh(self) -> None:
        if not self.isVisible() or self.run is not None:
            return
        values, parameters = self.form.values(), self.form.parameters
        reading = {name: values[name] for name in READING if name in values}
        if reading != self._read_with:
            self._sheets, self._read_with = None, reading
        if self._sheets is None:
            self._said_in_reading = []
            self.tabs.show_sheet(None)
        self._show(None, [])
        if "INPUT" not in values:
            self.form.offer(None, None)
            self.summary.inform(tr("Choose a table: a layer, or a file by the button beside it."))
            return
        if self._sheets is not None:
            values = {name: value for name, value in values.items() if name not in TABLES}
        try:
            inputs = TableInputs(parameters.algorithm, values, parameters.context)
            if self._sheets is None:
                self.summary.inform(tr("Reading the table…"))
                self._work(partial(_read, inputs), self._take_sheets)
            else:
                self.summary.inform(tr("Preparing…"))
                self._work(partial(prepare_sheet, *self._sheets, recipe_of(inputs)), self._show)
        except (KrigingError, QgsProcessingException) as error:
            self._refuse(str(error))

    def _work(self, work: Callable[[Progress], Any], done: Callable[[Any, Remarks], None]) -> None:
        said: Remarks = []

        def note(is_warning: bool, text: str) -> None:
            said.append((is_warning, text))

        def job(progress: Progress) -> Any:
            return work(replace(progress, info=partial(note, False), warn=partial(note, True)))

        self._worker.start(job, lambda outcome: done(outcome, said))

    def _take_sheets(self, sheets: tuple[Sheet, Sheet | None], said: Remarks) -> None:
        self._sheets, self._said_in_reading = sheets, said
        self.form.offer(*sheets)
        self.tabs.show_sheet(sheets[0])
        self._refresh()

    def _show(self, prepared: PreparedTable | None, said: Remarks) -> None:
        self.preview, said = prepared, list(dict.fromkeys(self._said_in_reading + said))
        self.tabs.log.clear()
        for is_warning, text in said:
            (self.tabs.log.warn if is_warning else self.tabs.log.inform)(text)
        warnings = [text for is_warning, text in said if is_warning]
        if len(warnings) > _WARNINGS_SHOWN + 1:
            more = tr("The log has {0} more warnings.").format(len(warnings) - _WARNINGS_SHOWN)
            warnings[_WARNINGS_SHOWN:] = [more]
        self.warnings.warn("\n".join(warnings))
        self.warnings.setVisible(bool(warnings))
        self.tabs.show_result(prepared)
        self.form.suggest(prepared)
        self.add_button.setEnabled(prepared is not None)
        if prepared is not None:
            is_cut = len(prepared.x) > ROWS_SHOWN
            shown = " " + tr("The first {0} are shown.").format(ROWS_SHOWN) if is_cut else ""
            self.summary.inform(prepared.summary() + shown)
            if self.tabs.currentWidget() is self.tabs.table and self._was_refused:
                self.tabs.setCurrentWidget(self.tabs.points)
            self._was_refused = False

    def _refuse(self, message: str) -> None:
        self.summary.refuse(message)
        self.tabs.log.refuse(message)
        if self.preview is None and self.tabs.currentWidget() is self.tabs.points:
            self._was_refused = True
            self.tabs.setCurrentWidget(self.tabs.table)

    def _on_stop(self) -> None:
        if self.run is not None:
            self.run.stop()
        elif self.preview is None:
            self.summary.inform(tr("Stopped. Change a setting to start again."))

    def _start(self) -> None:
        if self.preview is None or self._sheets is None:
            return
        values, name = self.form.values(), Path(self._sheets[0].name).stem
        values["OUTPUT"] = destination_path(values.get("OUTPUT")) or QgsProcessing.TEMPORARY_OUTPUT
        if self.preview.rejected:
            values["OUTPUT_REJECTED"] = _place_of_rejected(values["OUTPUT"])
        run = self.run = Run()
        run.progressChanged.connect(self.activity.set_percent)
        run.ended.connect(partial(self._end, run, name, next(iter(self.preview.units))))
        self._set_running(True)
        run.start(self.form.parameters.algorithm, values)

    def _set_running(self, running: bool) -> None:
        self.activity.set_busy(running)
        self.form.setEnabled(not running)
        self.add_button.setEnabled(not running)

    def _end(self, run: Run, name: str, value_field: str, results: dict[str, Any]) -> None:
        self.run = None
        self._set_running(False)
        if not results:
            if run.errors:
                self._refuse(run.errors[0])
            return
        if results.get("OUTPUT_REJECTED"):
            _add_layer(run, results["OUTPUT_REJECTED"], tr("{0}, rejected rows").format(name))
        layer = _add_layer(run, results["OUTPUT"], tr("{0}, prepared").format(name))
        self.prepared.emit({"INPUT": layer.id(), "VALUE_FIELD": value_field, "TIME_FIELD": "time"})
        self.accept()


def _read(inputs: TableInputs, progress: Progress) -> tuple[Sheet, Sheet | None]:
    try:
        return read_sheets(inputs, progress)
    finally:
        inputs.close()


def _place_of_rejected(output: str) -> str:
    """Beside the observations if those are saved: a scratch layer would come back empty."""
    if not (path := Path(output)).is_absolute():
        return str(QgsProcessing.TEMPORARY_OUTPUT)
    return str(unused(path.with_name(f"{path.stem}_rejected.gpkg"), is_folder=False))


def _add_layer(run: Run, place: str, name: str) -> QgsVectorLayer:
    layer = run.take_layer(place)
    layer.setName(name)
    return QgsProject.instance().addMapLayer(layer)
