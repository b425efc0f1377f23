"""The model and the neighbourhood: the two settings with dialogs of their own."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from html import escape
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...algorithms.groups.neighbourhood import read_neighbourhood
from ...algorithms.translation import tr
from ...core.chain.settings import Mean
from ...core.errors import KrigingError
from ...core.fitting.result import Fit
from ...core.kriging.neighbourhoods.settings import Neighbourhood
from ...core.model.file import model_from_json, model_to_json
from ...core.model.model import Model
from ...core.report.data import reasons_of
from ..model.dialog import ModelDialog
from ..model.means import same_mean
from ..model.wording import headline, links_of
from ..neighbourhood.dialog import NeighbourhoodDialog
from ..neighbourhood.form import NAMES as NEIGHBOURHOOD
from ..neighbourhood.form import summary_of
from ..widgets.dialog import Dialog
from ..worker import Worker
from .automatic import AutomaticModel
from .basis import Basis, Doubt, parameters_of
from .outdated import OutdatedBanner, study_to_refit
from .panel import Panel
from .storage import model_file
from .survey import Survey
from .watcher import Watcher


class Choices(QObject):
    """A model of None, and no neighbourhood parameters, mean automatic.

    A model that is out of date is kept, since undoing the change makes it good again, but
    nothing gets it: not a run, the preview, the check or a dialog.
    """

    changed = pyqtSignal()
    warned = pyqtSignal(str)

    def __init__(self, panel: Panel, watcher: Watcher, automatic: AutomaticModel) -> None:
        super().__init__(panel)
        self.model: Model | None = None
        self.neighbourhood: dict[str, Any] = {}
        self.doubt: Doubt | None = None
        self.dialog: Dialog | None = None
        self.banner, self.refitter = OutdatedBanner(), Worker(self)
        self._panel, self._watcher, self._automatic = panel, watcher, automatic
        self._basis: Basis | None = None
        """None for a model that takes the next survey as its own."""
        self._made_for = ""
        """The value field, which is all that version 0.1 recorded."""
        self._now: Basis | None = None
        watcher.chosen = self.parameters
        panel.model.edit_button.clicked.connect(self._edit_model)
        panel.neighbourhood.edit_button.clicked.connect(self._edit_neighbourhood)
        panel.neighbourhood.reset_button.clicked.connect(lambda: self._set_neighbourhood({}))
        for button in (panel.model.reset_button, self.banner.reset_button):
            button.clicked.connect(lambda: self._set_model(None, None))
        self.banner.keep_button.clicked.connect(lambda: self._set_model(self.model, self._now))
        self.banner.refit_button.clicked.connect(self._refit)
        self.banner.activity.follow(self.refitter)
        self.refitter.failed.connect(lambda error: self.banner.show_doubt(self.doubt, error))
        self.refitter.warned.connect(panel.log.warn)
        watcher.surveyed.connect(self._take_survey)
        watcher.updated.connect(self._describe)
        automatic.changed.connect(self._describe)

    def parameters(self) -> dict[str, Any] | None:
        """As `krige` takes them; None while there is a model that is not known to serve."""
        if self.model is None:
            return dict(self.neighbourhood)
        if self._watcher.survey is None or self.doubt:
            return None
        return {**self.neighbourhood, "MODEL": str(model_file(self.model))}

    def settings(self) -> dict[str, Any]:
        """What the project must keep. The model itself goes in, so that no file can be lost."""
        if self.model is None:
            return dict(self.neighbourhood)
        model = {"model": model_to_json(self.model), "model_made_for": self._made_for}
        if self._basis is not None:
            model["model_basis"] = self._basis.to_json()
        return {**self.neighbourhood, **model}

    def restore(self, settings: Mapping[str, Any]) -> None:
        """Take up what `settings` gave."""
        self.close_dialog()
        model, basis = None, settings.get("model_basis")
        try:
            model = model_from_json(settings["model"]) if "model" in settings else None
        except KrigingError as error:
            self.warned.emit(tr("The project's model is unreadable: {0}").format(error))
        self.neighbourhood = {name: settings[name] for name in NEIGHBOURHOOD if name in settings}
        self._made_for = settings.get("model_made_for", "")
        self._set_model(model, Basis.from_json(basis) if basis else None)

    def close_dialog(self) -> None:
        """Cancel whichever dialog is open."""
        if self.dialog is not None:
            self.dialog.reject()

    def _set_model(self, model: Model | None, basis: Basis | None) -> None:
        self.refitter.cancel()
        self.model, self._basis = model, basis
        if basis is not None:
            self._made_for = basis.settings.get("VALUE_FIELD", "")
        self._judge()
        self._watcher.schedule()

    def _set_neighbourhood(self, values: dict[str, Any]) -> None:
        self.neighbourhood = values
        self.changed.emit()
        self._watcher.schedule()

    def _take_survey(self) -> None:
        if (survey := self._watcher.survey) is not None:
            self._now = Basis.of(self._panel.values(), survey)
            self._judge()

    def _judge(self) -> None:
        self.doubt, survey, now = None, self._watcher.survey, self._now
        if self.model is not None and survey is not None and now is not None:
            if self._basis is None:
                self._adopt(self.model, survey.study.mean, now)
            if self._basis is not None:
                label = self._panel.label
                self.doubt = self._basis.doubt(now, self.model, survey.study.mean, label)
        self.banner.show_doubt(self.doubt)
        self.changed.emit()

    def _adopt(self, model: Model, asked: Mean, now: Basis) -> None:
        field = self._made_for or now.settings["VALUE_FIELD"]
        self._basis = Basis({**now.settings, "VALUE_FIELD": field}, now.digest, now.spread)
        if model.mean is None and not (asked.known is not None and model.covariance.intrinsic):
            self.model = model.with_mean(asked)  # or its sills would pass for those of any scale

    def _usable_model(self) -> Model | None:
        if self.model is None:
            return self._automatic.model
        return None if self.doubt else self.model

    def _describe(self) -> None:
        panel, survey = self._panel, self._watcher.survey
        if survey is None:
            self.refitter.cancel()
            self.doubt = None
            self.banner.show_doubt(None)
        for choice, own in ((panel.model, self.model), (panel.neighbourhood, self.neighbourhood)):
            choice.edit_button.setEnabled(survey is not None)
            choice.reset_button.setVisible(bool(own))
        panel.neighbourhood.summary.inform(summary_of(self.neighbourhood))
        summary, known = panel.model.summary, self.model or self._automatic.model
        if known is not None and survey is not None and not self.doubt:
            with suppress(KrigingError):  # The tab overrules the model's statistic and the like.
                known = known.with_mean(survey.study.mean)
        why = "" if known is None else f"{reasons_of(known)} {links_of(known)}".strip()
        summary.setToolTip(f"<p>{escape(why)}</p>" if why else "")
        if known is None:
            summary.inform(tr("Automatic: chosen and fitted when you run"))
        elif self.model is None:
            summary.inform(tr("Automatic: {0}").format(headline(known)))
        elif self.doubt:
            summary.warn(tr("Out of date: {0}").format(headline(known)))
        else:
            summary.inform(headline(known))
        if survey is None:
            panel.distribution.show_values(np.empty(0), Mean())
        else:
            usable, study = self._usable_model(), survey.study
            mean = (usable and usable.mean) or study.mean
            panel.distribution.show_values(study.observations.values, mean)

    def _refit(self) -> None:
        survey, now = self._watcher.survey, self._now
        if survey is None or self.model is None or self.doubt is None:
            return

        def take(fit: Fit) -> None:
            self._set_model(fit.model, now)
            if fit.warnings:
                self.warned.emit(" ".join(fit.warnings))

        self.refitter.start(study_to_refit(survey.study, self.model, self.doubt).fit, take)

    def _edit_model(self) -> None:
        if (survey := self._watcher.survey) is None:
            return
        self.refitter.cancel()
        study, now, family = survey.study, self._now, None
        model = self.model or self._automatic.model
        if model is not None and self.doubt:
            family = None if reasons_of(model) else type(model.covariance)
            model = None
        elif model is not None:
            try:
                model = model.with_mean(study.mean)
            except KrigingError:  # an unbounded variogram, which cannot take a known mean
                model = None
        window, around = self._panel.window(), self._read_neighbourhood(survey)
        dialog = ModelDialog(study.observations, study.mean, model, around, window, family)
        dialog.accepted.connect(lambda: self._accept(dialog.model, study.mean, now))
        self._open(dialog)

    def _accept(self, model: Model | None, asked: Mean, basis: Basis | None) -> None:
        """A model from a file may bring a mean of its own, which the tab must then show."""
        if model is not None and model.mean is not None and not same_mean(model.mean, asked):
            layer = self._panel.layer()
            values, fields = self._panel.values(), [] if layer is None else layer.fields().names()
            own = parameters_of(
                model.mean, [n for n in fields if n != values.get("VERTICAL_FIELD")]
            )
            self._panel.set_values({**values, **own})
            self._made_for, basis = "", None
            self.warned.emit(tr("The Values tab now shows the model's own transform and trend."))
        self._set_model(model, basis)

    def _read_neighbourhood(self, survey: Survey) -> Neighbourhood:
        try:
            inputs = self._panel.parameters.inputs(self.neighbourhood)
            return read_neighbourhood(inputs, survey.study.observations.axis)
        except KrigingError:
            return Neighbourhood()  # The dock is showing the fault already.

    def _edit_neighbourhood(self) -> None:
        if (survey := self._watcher.survey) is None:
            return
        model, window = self._usable_model(), self._panel.window()
        level = self._panel.values().get("VERTICAL_LEVEL")
        dialog = NeighbourhoodDialog(survey.study, model, self.neighbourhood, window, level)
        if not survey.study.mean.covariates:  # with them, a run may fit to more rows
            dialog.fitted.connect(lambda fitted: self._automatic.note(survey, fitted))
        dialog.accepted.connect(lambda: self._set_neighbourhood(dialog.form.values()))
        self._open(dialog)

    def _open(self, dialog: Dialog) -> None:
        self.dialog = dialog
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.finished.connect(self._forget_dialog)
        dialog.setWindowModality(Qt.WindowModality.WindowModal)
        dialog.show()

    def _forget_dialog(self) -> None:
        self.dialog = None
