"""The main window: a dock that leads from a layer to an animation."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

import qgis.processing
from qgis.core import Qgis, QgsApplication, QgsProcessing, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QHBoxLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from ...algorithms.listing import entries
from ...algorithms.translation import tr
from ...core.errors import KrigingError
from ..help import show_tutorial
from ..parameters import create_algorithm
from ..prepare.dialog import PrepareDialog
from ..questions.buttons import QuestionButtons
from ..sample import add_sample_data
from ..widgets.buttons import push_button, tool_button
from ..widgets.form import rule
from ..widgets.notice import Notice
from .automatic import AutomaticModel
from .check import Check
from .choices import Choices
from .command import command_line
from .keeping import KeepBanner
from .memory import Memory
from .panel import Panel
from .preview import PreviewControls
from .run import Run
from .runner import Runner
from .watcher import Watcher

_LEVEL = Qgis.MessageLevel
_WIDTH, _MOST_OF_SCREEN = 24, 0.3
"""In heights of a line of text, and as a share."""


class _Body(QWidget):
    def sizeHint(self) -> QSize:
        most = int(_MOST_OF_SCREEN * self.screen().availableGeometry().width())
        return QSize(min(_WIDTH * self.fontMetrics().height(), most), super().sizeHint().height())


class MainWindow(QgsDockWidget):
    """Closing it only hides it: a run goes on as a task, and its maps still load."""

    def __init__(self, iface: Any) -> None:  # noqa: QGS105
        super().__init__(tr("Space-Time Kriging"), iface.mainWindow())
        self.setObjectName("SpaceTimeKrigingDock")
        self._iface, self._project = iface, QgsProject.instance()
        self.prepare_dialog: PrepareDialog | None = None
        self._processing_dialogs: list[Any] = []
        self._waiting: Callable[[], None] | None = None
        self.plan_notice, self.panel = Notice(), Panel(self, iface.mapCanvas())
        self.watcher = Watcher(self.panel, self.plan_notice)
        self.automatic = AutomaticModel(self.watcher)
        self.choices = Choices(self.panel, self.watcher, self.automatic)
        self.memory = Memory(self.panel, self.choices)
        self.check = Check(self.watcher, self.automatic)
        self.preview = PreviewControls(self.watcher, self.automatic, iface.mapCanvas())
        self.runner = Runner(self.panel, self.automatic, iface.messageBar())
        self.keep_banner = KeepBanner(self._project)
        self.questions = QuestionButtons(self)
        self._lay_out()
        self._connect()
        self._restore()

    @property
    def run(self) -> Run | None:
        """The run that is under way."""
        return self.runner.run

    @property
    def busy(self) -> bool:
        """True while anything is being worked out, or is about to be."""
        parts = (self.watcher, self.preview, self.check, self.choices.refitter)
        return self.run is not None or self._waiting is not None or any(p.busy for p in parts)

    def values(self) -> dict[str, Any]:
        """The parameters of `krige`. A model is among them only while it is known to serve."""
        chosen = self.choices.parameters() or self.choices.neighbourhood
        return {"OUTPUT": QgsProcessing.TEMPORARY_OUTPUT, **self.panel.values(), **chosen}

    def when_settled(self, action: Callable[[], None]) -> None:
        """Act once the last change has been looked at, unless it put the model out of date."""
        self._waiting = action
        self._on_update()

    def shut_down(self) -> None:
        """Stop all work, and let go of the project."""
        self._project.writeProject.disconnect(self._save)
        self._project.readProject.disconnect(self._restore)
        self._project.cleared.disconnect(self._restore)
        self.choices.close_dialog()
        self.questions.close_dialog()
        for dialog in self._processing_dialogs:
            if not sip.isdeleted(dialog):
                dialog.close()
        if self.prepare_dialog is not None:
            self.prepare_dialog.shut_down()
        self.close()
        self.runner.stop(wait=True)
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self.watcher.plan is None:
            self.watcher.schedule()

    def closeEvent(self, event: Any) -> None:
        self._save()
        self._waiting = None
        self.preview.button.setChecked(False)
        if self.check.busy:
            self.check.stop()
        self.choices.refitter.cancel()
        self.watcher.stop()
        super().closeEvent(event)

    def _lay_out(self) -> None:
        self.panel.check_area.addWidget(self.check)
        body, runner = _Body(), self.runner
        column = QVBoxLayout(body)
        column.setContentsMargins(4, 0, 4, 4)
        column.setSpacing(4)
        column.addWidget(self.panel, 1)
        column.addWidget(rule())  # or a page's last line would run on into the notices
        notices = (self.choices.banner, self.plan_notice, runner.outcome, self.keep_banner)
        for widget in (*notices, runner.activity, self.preview, self.questions):
            column.addWidget(widget)
        column.addLayout(self._buttons())
        self.setWidget(body)
        self.keep_banner.refresh()

    def _buttons(self) -> QHBoxLayout:
        self.menu = QMenu(self)
        self.menu.addAction(tr("Prepare a Table…"), self._prepare_table)
        self.menu.addAction(tr("Add Sample Data"), self._add_sample_data)
        self.menu.addSeparator()
        self.processing_menu = self.menu.addMenu(tr("Open in Processing"))
        self.processing_menu.setIcon(QgsApplication.getThemeIcon("/processingAlgorithm.svg"))
        for name, (_, title) in entries().items():
            opening = partial(self._open_in_processing, name)
            self.processing_menu.addAction(f"{title}…", partial(self.when_settled, opening))
        copying = partial(self.when_settled, self._copy_command)
        copy = self.menu.addAction(tr("Copy as qgis_process Command"), copying)
        copy.setIcon(QgsApplication.getThemeIcon("/mActionEditCopy.svg"))
        self.menu.addSeparator()
        self.menu.addAction(tr("Reset This Layer's Settings"), self.memory.reset)
        self.more_button = QPushButton(tr("More"))
        self.more_button.setMenu(self.menu)
        self.help_button = tool_button("/mActionHelpContents.svg", tr("Help"))
        self.help_button.clicked.connect(lambda: show_tutorial(self))
        starting = partial(self.when_settled, self._start)
        self.run_button = push_button(tr("Run"), starting, icon="/mActionStart.svg")
        row = QHBoxLayout()
        for button in (self.more_button, self.help_button, self.preview.button, self.run_button):
            row.addWidget(button)
        row.insertStretch(2)
        return row

    def _connect(self) -> None:
        self.watcher.updated.connect(self._on_update)
        self.runner.changed.connect(self._on_run)
        self.panel.changed.connect(self._forget_outcome)
        self.panel.lost.connect(self._report_lost)
        self.choices.warned.connect(lambda text: self.runner.say(text, _LEVEL.Warning))
        self.keep_banner.said.connect(self.runner.say)
        self.panel.prepare_button.clicked.connect(self._prepare_table)
        self.panel.sample_button.clicked.connect(self._add_sample_data)
        self.memory.switching.connect(self._on_switch)
        self._project.writeProject.connect(self._save)
        self._project.readProject.connect(self._restore)
        self._project.cleared.connect(self._restore)

    def _on_update(self) -> None:
        self.run_button.setEnabled(self.run is None and not self.watcher.refused)
        self.questions.setEnabled(self.run_button.isEnabled())
        self.plan_notice.setVisible(bool(self.plan_notice.text()))
        if self._waiting is None or self.watcher.busy:
            return
        action, self._waiting = self._waiting, None
        if self.choices.parameters() is None:
            text = tr("The model does not serve as things stand. Settle that first.")
            self.runner.say(text, _LEVEL.Warning)
        else:
            action()

    def _on_run(self) -> None:
        self.preview.button.setChecked(False)  # It would cover the maps.
        self.keep_banner.refresh()
        self._on_update()

    def _on_switch(self) -> None:
        self._waiting = None
        self.questions.close_dialog()
        self.preview.start_afresh()

    def _forget_outcome(self) -> None:
        self.runner.say("")

    def _report_lost(self, labels: list[str]) -> None:
        text = tr("Changed, as a layer or field is no longer there: {0}.")
        self.runner.say(text.format(", ".join(labels)), _LEVEL.Warning)

    def _start(self) -> None:
        survey, plan = self.watcher.survey, self.watcher.plan
        if survey is not None and plan is not None and self.run is None:
            self._save()
            self.runner.start(self.values(), survey, plan)

    def _save(self) -> None:
        self.memory.save(self._project)

    def _restore(self) -> None:
        self.runner.stop()
        self.runner.clear_log()
        self.preview.button.setChecked(False)
        self.memory.restore(self._project, self._iface.activeLayer())

    def _add_sample_data(self) -> None:
        points, border = add_sample_data(self._project)
        fields = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date", "STATION_FIELD": "station"}
        self.memory.show({"INPUT": points.id(), "MASK": border.id(), **fields})
        self.panel.tabs.setCurrentIndex(0)

    def _prepare_table(self) -> None:
        if self.prepare_dialog is None:
            self.prepare_dialog = PrepareDialog(self)
            self.prepare_dialog.prepared.connect(self.memory.show)
        self.prepare_dialog.show()
        self.prepare_dialog.raise_()

    def _open_in_processing(self, name: str) -> None:
        algorithm = create_algorithm(name)
        inputs = [
            definition.name()
            for definition in algorithm.parameterDefinitions()
            if name == "krige" or not definition.isDestination()
        ]
        values = {key: value for key, value in self.values().items() if key in inputs}
        dialog = qgis.processing.createAlgorithmDialog(algorithm.id(), values)
        # Unless Python holds it, the dialog loses its Python half. It deletes itself on closing.
        self._processing_dialogs.append(dialog)
        dialog.show()

    def _copy_command(self) -> None:
        parameters = self.panel.parameters
        try:
            command = command_line(parameters.algorithm, self.values(), parameters.context)
        except KrigingError as error:
            self.runner.say(str(error), _LEVEL.Warning)
            return
        QgsApplication.clipboard().setText(command)
        self.runner.say(tr("The command is on the clipboard."), _LEVEL.Success)
