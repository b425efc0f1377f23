"""Keeps the data's summary and the plan of the maps in step with the settings."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QLocale, QObject, QTimer, pyqtSignal

from ...algorithms.groups.times import NAMES as TIMES
from ...algorithms.translation import tr
from ...core.errors import KrigingError
from ...core.model.model import Model
from ..widgets.notice import Notice
from ..worker import Worker
from .command import destination_path
from .panel import DATA, MEAN, Panel
from .survey import Outlook, Survey, plan_maps, survey_data

_TYPING_PAUSE = 250
"""Milliseconds."""
_SI_SIZES = QLocale.DataSizeFormat.DataSizeSIFormat


class Watcher(QObject):
    """The layer is read again only when it, or a setting that bears on reading it, has changed."""

    updated = pyqtSignal()

    def __init__(self, panel: Panel, plan_notice: Notice) -> None:
        super().__init__(panel)
        self.survey: Survey | None = None
        self.plan: Outlook | None = None
        self.refused = False
        """True if a run is known to fail as things stand."""
        self._panel, self._plan_notice = panel, plan_notice
        self._model: Model | None = None
        self._neighbourhood: dict[str, Any] = {}
        self._read_with: dict[str, Any] | None = None
        self._layer_id = ""
        self._reader, self._planner = Worker(self), Worker(self)
        self._reader.failed.connect(partial(self._refuse, panel.data_summary))
        self._planner.failed.connect(partial(self._refuse, plan_notice))
        self._timer = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self._timer.timeout.connect(self._refresh)
        panel.changed.connect(self.schedule)
        panel.layer_changed.connect(self._follow_layer)

    @property
    def busy(self) -> bool:
        """True while what is shown may be out of date."""
        return self._timer.isActive() or self._reader.busy or self._planner.busy

    def use(self, model: Model | None, neighbourhood: dict[str, Any]) -> None:
        """Plan with the settings that have dialogs of their own."""
        self._model, self._neighbourhood = model, neighbourhood
        self._follow_layer()

    def schedule(self) -> None:
        """Catch up once the user pauses."""
        self.refused = False
        if self._reading_values() != self._read_with:
            self._reader.cancel()
            self.survey = self._read_with = None
        self._planner.cancel()
        self._timer.start()
        self.updated.emit()

    def stop(self) -> None:
        """Do nothing more until the next change."""
        self._timer.stop()
        self._reader.cancel()
        self._planner.cancel()
        if self.survey is None:
            self._read_with = None

    def _follow_layer(self) -> None:
        old, new = QgsProject.instance().mapLayer(self._layer_id), self._panel.layer()
        self._layer_id = "" if new is None else new.id()
        for layer, wanted in ((old, False), (new, True)):
            if layer is not None:
                signals = (layer.dataChanged, layer.layerModified, layer.crsChanged)
                for signal in (*signals, layer.subsetStringChanged):
                    (signal.connect if wanted else signal.disconnect)(self._forget)
                selected = layer.selectionChanged
                (selected.connect if wanted else selected.disconnect)(self._on_selection)
        self.schedule()

    def _forget(self) -> None:
        self._read_with = None
        self.schedule()

    def _on_selection(self) -> None:
        if getattr(self._panel.values().get("INPUT"), "selectedFeaturesOnly", False):
            self._forget()

    def _reading_values(self) -> dict[str, Any]:
        values = self._panel.values()
        # A covariate raster may have a band for each step.
        names = (*DATA, *MEAN, "STATISTIC", *(TIMES if "COVARIATE_RASTERS" in values else ()))
        return {name: values[name] for name in names if name in values}

    def _refresh(self) -> None:
        if not self._panel.isVisible() or self._reader.busy:
            return
        try:
            if self.survey is None:
                self._read()
            else:
                self._plan(self.survey)
        except (KrigingError, QgsProcessingException) as error:
            notice = self._panel.data_summary if self.survey is None else self._plan_notice
            self._refuse(notice, str(error))

    def _read(self) -> None:
        values, summary = self._reading_values(), self._panel.data_summary
        self._plan_notice.inform("")
        if not all(name in values for name in DATA[:3]):
            self.refused = True
            summary.inform(
                tr(
                    "Choose a point layer with one feature for each measurement, and its value "
                    "and time fields. To try things out, use More ▸ Add Sample Data."
                )
            )
            self.updated.emit()
            return
        summary.inform(tr("Reading the layer…"))
        self._read_with = values
        self._reader.start(partial(survey_data, self._panel.parameters.inputs(values)), self._show)

    def _show(self, survey: Survey) -> None:
        self.survey = survey
        summary = self._panel.data_summary
        say = summary.warn if survey.warnings else summary.inform
        say(" ".join([survey.summary, *survey.warnings]))
        self._refresh()
        self.updated.emit()

    def _plan(self, survey: Survey) -> None:
        values = {**self._panel.values(), **self._neighbourhood}
        inputs, folder = self._panel.parameters.inputs(values), values.get("OUTPUT")
        work = partial(plan_maps, survey.study, self._model, inputs, destination_path(folder))
        self._planner.start(work, partial(self._show_plan, survey))

    def _show_plan(self, survey: Survey, plan: Outlook) -> None:
        self.plan = plan
        self._panel.suggest(survey.study.observations.axis, plan)
        text = tr("{0:,} maps ({1} for each step) of {2:,} × {3:,} cells, about {4}.")
        size = QLocale().formattedDataSize(plan.size, 0 if plan.size < 1e9 else 1, _SI_SIZES)
        self._plan_notice.inform(
            text.format(plan.maps, plan.maps // plan.steps, plan.grid.columns, plan.grid.rows, size)
        )
        self.updated.emit()

    def _refuse(self, notice: Notice, message: str) -> None:
        self.refused, self.plan = True, None
        if self.survey is None:
            self._read_with = None
        notice.refuse(message)
        self.updated.emit()
