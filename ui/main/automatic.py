"""The automatic model, fitted once for the preview, the check and the dialogs."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.model.model import Model
from ..worker import Worker
from .survey import Survey
from .watcher import Watcher


class AutomaticModel(QObject):
    """It rests on the survey alone, so other times, grids and neighbourhoods cost no new fit."""

    changed = pyqtSignal()

    def __init__(self, watcher: Watcher) -> None:
        super().__init__(watcher)
        self.model: Model | None = None
        self.error = ""
        """Why these data have no automatic model."""
        self.worker, self._watcher = Worker(self), watcher
        self._survey: Survey | None = None
        self._askers: set[QObject] = set()
        self.worker.failed.connect(self._fail)
        watcher.updated.connect(self._follow)

    def note(self, survey: Survey | None, model: Model) -> None:
        """Take what the automatic choice gave elsewhere, if the data are still those."""
        if survey is not None and survey is self._survey and self.model is None:
            self.worker.cancel()
            self.model = model
            self.changed.emit()

    def model_for(self, asker: QObject) -> Model | None:
        """The planned run's model. If it must be fitted first, None, and `changed` follows."""
        if (plan := self._watcher.plan) is None:
            return None
        if (model := plan.study.model or self.model) is not None or self.error:
            return model
        self._askers.add(asker)
        if not self.worker.busy:
            study = plan.study
            self.worker.start(lambda p: study.fit(p).model, partial(self.note, self._survey))
        return None

    def reusable(self, survey: Survey) -> Model | None:
        """The model, if a run that is given it takes the same rows as a run that fits it."""
        model, study = self.model, survey.study
        if model is None or model.mean is None or survey is not self._survey:
            return None
        data = study.observations
        has_covariates = bool({*study.mean.covariates} - {data.space.vertical})
        has_zeros = model.mean.is_logarithmic and data.values.min() <= 0
        return None if has_covariates or has_zeros else model

    def release(self, asker: QObject) -> None:
        """Stop fitting if nobody else is waiting."""
        self._askers.discard(asker)
        if not self._askers:
            self.worker.cancel()

    def _follow(self) -> None:
        if self._watcher.survey is not self._survey:
            self.worker.cancel()
            self._survey, self.model, self.error = self._watcher.survey, None, ""

    def _fail(self, message: str) -> None:
        self.error = message
        self.changed.emit()
