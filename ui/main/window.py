"""The main window: from a layer to an animation."""

from __future__ import annotations

import html
import os
from functools import partial
from pathlib import Path
from typing import Any

import qgis.processing
from qgis.core import Qgis, QgsApplication, QgsProcessing, QgsProject
from qgis.gui import QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QDialogButtonBox, QMenu, QVBoxLayout

from ...algorithms.listing import entries
from ...algorithms.loading.tree import remove_series
from ...algorithms.translation import tr
from ...core.errors import KrigingError
from ...core.model.file import read_model
from ...core.raster.series import MODEL
from ..help import show_tutorial
from ..parameters import create_algorithm
from ..prepare.dialog import PrepareDialog
from ..sample import add_sample_data
from ..widgets.activity import Activity
from ..widgets.buttons import push_button
from ..widgets.dialog import Dialog
from ..widgets.notice import Notice
from .choices import Choices
from .command import command_line, destination_path
from .panel import DATA, Panel, scrolling
from .run import Run
from .storage import load_settings, model_file, save_settings
from .survey import Survey
from .watcher import Watcher

_LEVEL = Qgis.MessageLevel


class MainWindow(Dialog):
    """Closing it only hides it: a run goes on as a task, and its maps still load."""

    def __init__(self, iface: Any) -> None:  # noqa: QGS105
        super().__init__(tr("Space-Time Kriging"), (600, 700), iface.mainWindow())
        self._iface, self._project = iface, QgsProject.instance()
        self.run: Run | None = None
        self.prepare_dialog: PrepareDialog | None = None
        self._processing_dialogs: list[Any] = []
        self._survey_of_run: Survey | None = None
        self.messages, self.plan_notice, self.activity = QgsMessageBar(), Notice(), Activity()
        self.panel = Panel(self, iface.mapCanvas())
        self.watcher = Watcher(self.panel, self.plan_notice)
        self.choices = Choices(self.panel, self.watcher)
        layout = QVBoxLayout(self)
        area = scrolling(self.panel)
        for widget in (self.messages, area, self.plan_notice, self.activity, self._buttons()):
            layout.addWidget(widget, int(widget is area))
        self.watcher.updated.connect(self._enable)
        self.activity.stopped.connect(self._stop)
        self.finished.connect(self._on_close)
        self._project.writeProject.connect(self._save)
        self._project.readProject.connect(self._restore)
        self._project.cleared.connect(self._restore)
        self._restore()

    def values(self) -> dict[str, Any]:
        """The parameters of `krige`."""
        values = {"OUTPUT": QgsProcessing.TEMPORARY_OUTPUT, **self.panel.values()}
        if self.choices.model is not None:
            values["MODEL"] = str(model_file(self.choices.model))
        return {**values, **self.choices.neighbourhood}

    def shut_down(self) -> None:
        """Stop all work, and let go of the project."""
        self._project.writeProject.disconnect(self._save)
        self._project.readProject.disconnect(self._restore)
        self._project.cleared.disconnect(self._restore)
        self.choices.close_dialog()
        for dialog in (self, *self._processing_dialogs):
            if not sip.isdeleted(dialog):
                dialog.close()
        if self.prepare_dialog is not None:
            self.prepare_dialog.shut_down()
        self.watcher.stop()
        if self.run is not None:
            self.run.stop(wait=True)
        self.deleteLater()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.watcher.schedule()

    def _buttons(self) -> QDialogButtonBox:
        standard, role = QDialogButtonBox.StandardButton, QDialogButtonBox.ButtonRole
        buttons = QDialogButtonBox(standard.Close | standard.Help)
        self.run_button = push_button(tr("Run"), self._start, icon="/mActionStart.svg")
        self.run_button.setDefault(True)
        self.menu = QMenu(self)
        processing = self.menu.addMenu(tr("Open in Processing"))
        processing.setIcon(QgsApplication.getThemeIcon("/processingAlgorithm.svg"))
        for name, (_, title) in entries().items():
            processing.addAction(f"{title}…", partial(self._open_in_processing, name))
        copy = self.menu.addAction(tr("Copy as qgis_process Command"), self._copy_command)
        copy.setIcon(QgsApplication.getThemeIcon("/mActionEditCopy.svg"))
        self.menu.addSeparator()
        self.menu.addAction(tr("Add Sample Data"), self._add_sample_data)
        self.menu.addAction(tr("Reset All Settings"), partial(self._show_settings, {}))
        self.more_button = buttons.addButton(tr("More"), role.ResetRole)
        self.more_button.setMenu(self.menu)
        tip = tr("Make observations from a table as an agency or a laboratory published it.")
        self.prepare_button = push_button(tr("Prepare a Table…"), self._prepare_table, tip)
        buttons.addButton(self.prepare_button, role.ResetRole)
        buttons.addButton(self.run_button, role.ActionRole)
        buttons.rejected.connect(self.reject)
        buttons.helpRequested.connect(partial(show_tutorial, self))
        return buttons

    def _enable(self) -> None:
        self.run_button.setEnabled(self.run is None and not self.watcher.refused)

    def _on_close(self) -> None:
        self._save()
        self.watcher.stop()

    def _save(self) -> None:
        values = self.panel.values()
        if "INPUT" in values:
            save_settings(self._project, {**values, **self.choices.settings()})

    def _restore(self) -> None:
        self._stop()
        self._show_settings(load_settings(self._project))

    def _show_settings(self, settings: dict[str, Any]) -> None:
        self.choices.close_dialog()
        self.panel.set_values(settings, self._iface.activeLayer())
        self.choices.restore(settings)

    def _add_sample_data(self) -> None:
        points, border = add_sample_data(self._project)
        fields = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
        self._show_settings({"INPUT": points.id(), "MASK": border.id(), **fields})

    def _prepare_table(self) -> None:
        if self.prepare_dialog is None:
            self.prepare_dialog = PrepareDialog(self)
            self.prepare_dialog.prepared.connect(self._use_table)
        self.prepare_dialog.show()
        self.prepare_dialog.raise_()

    def _use_table(self, values: dict[str, Any]) -> None:
        """What was said about how to read the last layer does not hold for this one."""
        kept = {name: value for name, value in self.panel.values().items() if name not in DATA}
        self.panel.set_values({**kept, **values}, None)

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
            self.messages.pushMessage(html.escape(str(error)), _LEVEL.Warning)
            return
        QgsApplication.clipboard().setText(command)
        self.messages.pushMessage(tr("The command is on the clipboard."), _LEVEL.Success)

    def _start(self) -> None:
        self._save()
        self.messages.clearWidgets()
        log, run = self.panel.log, Run()
        log.clear()
        self.panel.tabs.setCurrentWidget(log)
        self.run = run
        run.informed.connect(log.inform)
        run.warned.connect(log.warn)
        run.refused.connect(log.refuse)
        run.progressChanged.connect(self.activity.set_percent)
        run.ended.connect(self._end)
        self._survey_of_run = self.watcher.survey
        self.activity.set_busy(True)
        self._enable()
        folder = destination_path(self.panel.values().get("OUTPUT"))
        if folder and os.name == "nt":  # Windows cannot replace the files that QGIS has open.
            remove_series(self._project, Path(folder))
        run.start(self.panel.parameters.algorithm, self.values())

    def _stop(self) -> None:
        if self.run is not None:
            self.run.stop()

    def _end(self, results: dict[str, Any]) -> None:
        errors, self.run = self.run.errors if self.run else [], None
        self.activity.set_busy(False)
        self._enable()
        bar = self.messages if self.isVisible() else self._iface.messageBar()
        if results:
            folder = Path(results["OUTPUT"])
            self.panel.log.inform(tr("The maps are in {0}").format(folder))
            for name in ("OUTPUT_NETCDF", "OUTPUT_REPORT"):
                if results.get(name):
                    self.panel.log.inform(tr("Also written: {0}").format(results[name]))
            self.choices.note_automatic(self._survey_of_run, read_model(folder / MODEL))
            done = tr("The maps are ready. Press Play in the Temporal Controller.")
            bar.pushMessage(done, _LEVEL.Success)
        elif errors:
            bar.pushMessage(html.escape(errors[0]), _LEVEL.Critical)
        else:
            bar.pushMessage(tr("The run was stopped."), _LEVEL.Info)
