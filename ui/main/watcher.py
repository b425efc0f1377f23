"""Keeps the one study that all the windows share in step with the settings."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QLocale, QObject, QTimer, pyqtSignal

from ...algorithms.groups.times import NAMES as TIMES
from ...algorithms.translation import tr
from ...core.errors import KrigingError
from ...core.study import Study
from ..widgets.notice import Notice, without_ids
from ..worker import Worker
from .command import destination_path
from .panel import DATA, MEAN, REQUIRED, SURFACE, Panel, source_of
from .survey import Outlook, Survey, plan_maps, survey_data
from .wording import cell_size

_TYPING_PAUSE = 250
"""Milliseconds."""
_SI_SIZES = QLocale.DataSizeFormat.DataSizeSIFormat
_Key = tuple[Any, ...]
"""The model file, the vertical level and the vertical raster."""
_PLAIN: _Key = (None, None, None)


class _Follower(QObject):
    """Tells when the features that a layer parameter stands for have changed."""

    changed = pyqtSignal()

    def __init__(self, panel: Panel, name: str) -> None:
        super().__init__(panel)
        self._panel, self._name, self._layer_id = panel, name, ""
        panel.changed.connect(self._follow)

    def _follow(self) -> None:
        identity = source_of(self._panel.parameters.value(self._name))
        if identity == self._layer_id:
            return
        old, new = map(QgsProject.instance().mapLayer, (self._layer_id, identity))
        self._layer_id = "" if new is None else identity
        for layer, wanted in ((old, False), (new, True)):
            if layer is not None:
                edits = (layer.dataChanged, layer.layerModified, layer.afterRollBack)
                sources = (layer.subsetStringChanged, layer.dataSourceChanged, layer.crsChanged)
                slots = [(signal, self.changed) for signal in (*edits, *sources)]
                for signal, slot in (*slots, (layer.selectionChanged, self._on_selection)):
                    (signal.connect if wanted else signal.disconnect)(slot)

    def _on_selection(self) -> None:
        if self._panel.uses_selection(self._name):
            self.changed.emit()


class Watcher(QObject):
    """`survey` and `plan` are None from a change that bears on them until they have caught up.

    The layer is read again only when it, or a setting that bears on reading it, has changed.
    """

    updated = pyqtSignal()
    surveyed = pyqtSignal()
    """There is a new `survey`, and nothing has been planned with it yet."""

    def __init__(self, panel: Panel, plan_notice: Notice) -> None:
        super().__init__(panel)
        self.survey: Survey | None = None
        self.plan: Outlook | None = None
        self.refused = False
        """True if there can be no run as things stand."""
        self.chosen: Callable[[], dict[str, Any] | None] = dict
        """Gives the parameters that have dialogs of their own; None if they cannot be used."""
        self._panel, self._plan_notice = panel, plan_notice
        self._read_with: dict[str, Any] | None = None
        self._studies: dict[_Key, Study] = {}
        """The run's study of the surveyed data."""
        self._reader, self._planner = Worker(self), Worker(self)
        self._reader.failed.connect(self._refuse)
        self._planner.failed.connect(self._refuse)
        self._timer = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self._timer.timeout.connect(self._refresh)
        panel.changed.connect(self.schedule)
        _Follower(panel, "INPUT").changed.connect(self._forget)
        _Follower(panel, "MASK").changed.connect(self.schedule)
        QgsProject.instance().transformContextChanged.connect(self._forget)

    @property
    def busy(self) -> bool:
        """True while what is shown may be out of date."""
        return self._timer.isActive() or self._reader.busy or self._planner.busy

    def schedule(self) -> None:
        """Catch up once the user pauses."""
        self._panel.show_unit()
        self.refused, self.plan = False, None
        if self._reading_values() != self._read_with:
            self._reader.cancel()
            self.survey = self._read_with = None
            self._studies = {}
            self._panel.findings.show_survey(None, "", False)
            self._panel.suggest_levels(None)
            self._panel.data_summary.inform(tr("Reading the layer…"))
            self._plan_notice.inform("")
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

    def _forget(self) -> None:
        self._read_with = None
        self.schedule()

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
                self._plan()
        except (KrigingError, QgsProcessingException) as error:
            self._refuse(str(error))
        self.updated.emit()

    def _read(self) -> None:
        values, summary = self._reading_values(), self._panel.data_summary
        if not all(name in values for name in REQUIRED):
            self.refused = True
            summary.inform(
                tr(
                    "Choose a point layer with one feature for each measurement, and its value "
                    "and time fields."
                )
            )
            return
        self._read_with = values
        self._reader.start(partial(survey_data, self._panel.parameters.inputs(values)), self._show)

    def _show(self, survey: Survey) -> None:
        self.survey, panel = survey, self._panel
        # A model, or covariates that a fit may drop, can change which rows a run takes.
        self._studies = {} if survey.study.mean.covariates else {_PLAIN: survey.study}
        panel.data_summary.inform(survey.summary)
        panel.suggest_levels(survey.study.observations)
        panel.findings.show_survey(survey, panel.source(), panel.uses_selection())
        self.surveyed.emit()
        self._refresh()

    def _plan(self) -> None:
        if (chosen := self.chosen()) is None:
            self.refused = True
            self._plan_notice.inform("")
            return
        values = {**self._panel.values(), **chosen}
        inputs, folder = self._panel.parameters.inputs(values), values.get("OUTPUT")
        key = tuple(map(values.get, ("MODEL", *SURFACE)))
        work = partial(plan_maps, self._studies.get(key), inputs, destination_path(folder))
        self._planner.start(work, partial(self._show_plan, key))

    def _show_plan(self, key: _Key, plan: Outlook) -> None:
        self.plan = plan
        self._studies = {each: study for each, study in self._studies.items() if each == _PLAIN}
        self._studies[key] = plan.study
        self._panel.suggest(plan.study.observations.axis, plan)
        grid, kinds = plan.grid, len(plan.settings.quantities.kinds)
        size = QLocale().formattedDataSize(plan.size, 0 if plan.size < 1e9 else 1, _SI_SIZES)
        size = size.replace(" ", "\N{NO-BREAK SPACE}")
        text = tr("{0:,} maps ({1} a step), {2:,} × {3:,} cells of {4}, about {5}.").format(
            plan.steps * kinds, kinds, grid.columns, grid.rows, cell_size(grid), size
        )
        self._plan_notice.tell(without_ids(" ".join([text, *plan.warnings])), bool(plan.warnings))
        self.updated.emit()

    def _refuse(self, message: str) -> None:
        """Under the tabs, where it shows whichever of them holds the cause."""
        self.refused, self.plan = True, None
        if self.survey is None:
            self._read_with = None
            self._panel.data_summary.inform(tr("The data cannot be read as things stand."))
        self._plan_notice.refuse(without_ids(message))
        self.updated.emit()
