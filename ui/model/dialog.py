"""The model dialog: a form, the evidence for it, and the ways to fit it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.translation import tr
from ...core.chain.settings import Mean
from ...core.covariance.base import Covariance
from ...core.covariance.classical import Separable
from ...core.covariance.geometry import Anisotropy
from ...core.data.observations import Observations
from ...core.errors import KrigingError, ModelError
from ...core.fitting.problem import Problem
from ...core.fitting.result import Fit
from ...core.fitting.settings import AUTOMATIC, METHODS, FitSettings
from ...core.fitting.starts import model_of
from ...core.kriging.neighbourhoods.settings import Neighbourhood
from ...core.model.file import read_model, write_model
from ...core.model.model import Model
from ...core.report.data import reasons_of
from ...core.report.fit import fit_report
from ...core.study import Study
from ..reports import open_report
from ..widgets.activity import Activity, Log
from ..widgets.buttons import push_button
from ..widgets.dialog import Dialog
from ..widgets.notice import Notice, without_ids
from ..worker import Worker
from .comparison_page import ComparisonPage
from .extras import as_start_for, require_all_of, require_combinable
from .files import ask_for_model_file
from .form import ModelForm
from .means import same_mean
from .standing import Origins, Standing
from .validation_page import ValidationPage
from .variogram_page import VariogramPage, problem_of
from .wording import headline

_TYPING_PAUSE = 500
"""Milliseconds."""
VALUES, SHAPES, FAMILY = range(3)
"""How much a fit may change."""


class ModelDialog(Dialog):
    """Opens with `model`, or else fits one: of `family`, if that is given.

    `mean` is what the user asked for. The automatic choice starts from it, and all else keeps the
    mean of the model in the form. `self.model` is None while that model is invalid, and
    `self.standing` says where its values come from and whether it can be accepted.
    """

    def __init__(
        self,
        observations: Observations,
        mean: Mean,
        model: Model | None,
        neighbourhood: Neighbourhood,
        parent: QWidget | None = None,
        family: type[Covariance] | None = None,
    ) -> None:
        super().__init__(tr("Space-Time Model: {0}").format(observations.name), (1180, 680), parent)
        self.model: Model | None = None
        self._observations, self._asked, self._neighbourhood = observations, mean, neighbourhood
        self._problem: Problem | None = None
        self.standing: Standing | None = None
        self._origins = Origins()
        self._is_rebinning = False
        """True if the variogram under way leaves the form as it is, so that typing can go on."""
        self._chosen_anisotropy: Anisotropy | None = None
        """One that the user did not ask for, so that the next automatic choice may drop it."""
        self._worker, self._estimator = Worker(self), Worker(self)
        self._make_widgets()
        self._lay_out()
        self._connect()
        self._start_from(model, family)

    @property
    def busy(self) -> bool:
        """True while a variogram, a fit or a validation is under way or about to be."""
        return self._worker.busy or self._estimator.busy or self._bins_timer.isActive()

    def _make_widgets(self) -> None:
        self.form, self.notice, self.log = ModelForm(self._observations.name), Notice(), Log()
        self.activity, self.tabs = Activity(), QTabWidget()
        self.variogram = VariogramPage(self._observations, self)
        self.validation = ValidationPage(self._worker)
        self.comparison = ComparisonPage(self._worker)
        self.scope, self.method = QComboBox(), QComboBox()
        self.scope.addItem(tr("The values that are not locked"))
        self.scope.addItem(tr("Shapes and values, from scratch"))
        self.scope.addItem(tr("Family, shapes and values (automatic)"))
        for name, title in METHODS.items():
            self.method.addItem(tr(title), name)
        self.fit_button = push_button(tr("Fit"), self._start_fit, icon="/mActionStart.svg")
        self.report_button = push_button(tr("Report"), self._report, tr("Of the fit that is shown"))
        self.open_button = push_button(tr("Open…"), self._open, icon="/mActionFileOpen.svg")
        self.save_button = push_button(tr("Save As…"), self._save, icon="/mActionFileSaveAs.svg")
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        self.ok_button = self.buttons.button(standard.Ok)
        self._bins_timer = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)

    def _lay_out(self) -> None:
        self.tabs.addTab(self.variogram, tr("Variogram"))
        self.tabs.addTab(self.validation, tr("Cross-validation"))
        self.tabs.addTab(self.comparison, tr("Compare Families"))
        self.tabs.addTab(self.log, tr("Log"))
        actions, fitting = QHBoxLayout(), QFormLayout()
        actions.addWidget(self.fit_button, 1)
        actions.addWidget(self.report_button)
        fitting.addRow(tr("What to fit"), self.scope)
        fitting.addRow(tr("Method"), self.method)
        fitting.addRow(actions)
        left = QWidget()
        column = QVBoxLayout(left)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.form, 1)
        column.addLayout(fitting)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(left)
        splitter.addWidget(self.tabs)
        splitter.setStretchFactor(1, 1)
        bottom, layout = QHBoxLayout(), QVBoxLayout(self)
        for widget in (self.open_button, self.save_button, self.activity, self.buttons):
            bottom.addWidget(widget, int(widget is self.activity))
        layout.addWidget(splitter, 1)
        layout.addWidget(self.notice)
        layout.addLayout(bottom)

    def _connect(self) -> None:
        for worker in (self._worker, self._estimator):
            self.activity.follow(worker)
            worker.informed.connect(self.log.inform)
            worker.warned.connect(self.log.warn)
            worker.failed.connect(self._refuse)
            worker.busy_changed.connect(self._enable)
            self.finished.connect(worker.cancel)
        self._estimator.failed.connect(self.variogram.say)
        self.activity.stopped.connect(
            lambda: self.notice.inform(self._and_standing(tr("Stopped.")))
        )
        self.form.changed.connect(self._check)
        self.variogram.bins.changed.connect(self._bins_timer.start)
        self._bins_timer.timeout.connect(self._rebin)
        self.finished.connect(self._bins_timer.stop)
        self.validation.requested.connect(self._start_validation)
        self.comparison.requested.connect(self._start_comparison)
        self.comparison.chosen.connect(self._adopt)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def accept(self) -> None:
        if self._is_usable():
            super().accept()

    def _start_from(self, model: Model | None, family: type[Covariance] | None = None) -> None:
        def show() -> None:
            scope = SHAPES if family else FAMILY
            if (problem := self._problem) is not None:
                covariance = (family or Separable).start(problem.scales)
                try:
                    require_combinable(self._observations, covariance)
                except ModelError as error:
                    self.log.warn(str(error))
                    covariance, scope = Separable.start(problem.scales), FAMILY
                start = model or model_of(covariance, problem)
                self._chosen_anisotropy = start.anisotropy if reasons_of(start) else None
                start = replace(start, mean=problem.sample.mean)
                if model is not None:
                    self._origins.add_given(start, had_mean=model.mean is not None)
                self.form.show_model(start, problem.scales, is_start=model is None)
            if model is None:
                self._start_fit(scope)

        self.notice.inform(tr("Estimating the sample variogram…"))
        self._estimate(model, show)

    def _data_for(self, model: Model | None) -> Observations:
        """The automatic choice may have made a covariate the model's vertical coordinate."""
        name = model and model.vertical_field
        return self._observations.with_vertical(name) if name else self._observations

    def _rebin(self) -> None:
        self._estimate(self.model or self.form.draft, self._check, is_rebinning=True)

    def _estimate(
        self, model: Model | None, then: Callable[[], None], is_rebinning: bool = False
    ) -> None:
        """Work out the sample variogram of the model's own residuals."""
        self._bins_timer.stop()  # or its estimate would cancel this one, and lose a new model
        data, mean = self._data_for(model), model.mean if model and model.mean else self._asked
        try:
            settings = self.variogram.settings()
        except KrigingError as error:
            self._refuse(str(error))
            return

        def done(found: Problem) -> None:
            self._problem = found
            then()

        self._is_rebinning = is_rebinning
        self._estimator.start(partial(problem_of, data, mean, model, settings), done)

    def _check(self) -> None:
        if self._problem is None:
            return
        try:
            model = self._entered()
            require_combinable(self._observations, model.covariance)
            require_all_of(self._observations, model)
            model.on(self._observations)
        except ModelError as error:
            self.model = self.standing = None
            self.notice.refuse(without_ids(str(error)))
        else:
            self.model = self._origins.with_record(model)
            if model.vertical != self._problem.variogram.vertical:
                self._bins_timer.start()
            self.standing = self._origins.standing(model, self.form.draft.is_start, self._problem)
            text = f"{headline(model)}. {self.standing.text}"
            if not same_mean(model.mean, self._asked):
                text += " " + tr("It has a transform or trend other than the one you chose.")
            self.notice.tell(without_ids(text), self.standing.is_warning)
        self.variogram.explain(self.model or self.form.draft)
        self.variogram.show_variogram(self._problem.variogram, self.model)
        self._enable()

    def _is_usable(self) -> bool:
        return self.standing is not None and self.standing.is_usable

    def _and_standing(self, news: str) -> str:
        """News takes the summary's place, and must not hide what the form holds."""
        return news if self.standing is None else f"{news} {self.standing.text}"

    def _entered(self) -> Model:
        """Places that are typed into the form are in the data's own coordinates."""
        model = self.form.model()
        if model.covariance.stationary:
            return replace(model, space=None)
        return replace(model, space=model.space or self._observations.space)

    def _enable(self) -> None:
        idle = not (self._worker.busy or self._estimator.busy)
        ready, valid = idle and self._problem is not None, self.model is not None
        self.activity.setVisible(not idle)
        self.open_button.setEnabled(idle)
        self.report_button.setEnabled(idle and self._origins.fit_of(self.model) is not None)
        self.variogram.bins_box.setEnabled(self._problem is not None and not self._worker.busy)
        self.form.setEnabled(ready or (self._is_rebinning and not self._worker.busy))
        for widget in (self.fit_button, self.validation, self.comparison):
            widget.setEnabled(ready)
        self.validation.start_button.setEnabled(ready and valid)
        for button in (self.ok_button, self.save_button):
            button.setEnabled(ready and self._is_usable())

    def _refuse(self, message: str) -> None:
        self.notice.refuse(without_ids(self._and_standing(message)))
        self.log.refuse(message)

    def _start_fit(self, scope: int | None = None) -> None:
        scope, draft = self.scope.currentIndex() if scope is None else scope, self.form.draft
        is_free = scope == FAMILY and draft.anisotropy == self._chosen_anisotropy
        try:
            if scope != FAMILY:
                require_combinable(self._observations, draft.covariance)
            start = self._entered() if scope == VALUES else None
            settings = FitSettings(
                family=draft.covariance.family if scope == SHAPES else AUTOMATIC,
                method=self.method.currentData(),
                anisotropy=draft.anisotropy is not None and not is_free,
                velocity=draft.velocity is not None,
                variogram=self.variogram.settings_for_fit(),
            )
        except KrigingError as error:
            self._refuse(str(error))
            return
        self.notice.inform(tr("Choosing a model…") if scope == FAMILY else tr("Fitting…"))
        study = self._study(start, settings)
        if scope == FAMILY:
            study = replace(study, observations=self._observations, mean=self._asked)
        self._worker.start(study.fit, partial(self._adopt, directional=settings.anisotropy))

    def _adopt(self, fit: Fit, directional: bool = False) -> None:
        def show() -> None:
            if self._problem is not None:
                self._origins.add_fit(fit)
                self._chosen_anisotropy = None if directional else fit.model.anisotropy
                self.form.show_model(fit.model, self._problem.scales)

        self.tabs.setCurrentWidget(self.variogram)
        draft = self.form.draft
        kept = ("time_unit", "mean", "vertical")
        if all(getattr(fit.model, name) == getattr(draft, name) for name in kept):
            show()
        else:
            self._estimate(fit.model, show)

    def _start_validation(self) -> None:
        if self.model is not None and self.standing is not None:
            self.validation.validate(self._study(self.model, FitSettings()), self.standing.word)

    def _start_comparison(self) -> None:
        self.comparison.compare(self._study(None, FitSettings(method=self.method.currentData())))

    def _study(self, model: Model | None, fitting: FitSettings) -> Study:
        mean = self.form.draft.mean or self._asked
        return Study(self._data_for(self.form.draft), mean, model, fitting, self._neighbourhood)

    def _report(self) -> None:
        if (fit := self._origins.fit_of(self.model)) is not None:
            open_report(self._worker, lambda _: fit_report(fit, self._observations))

    def _open(self) -> None:
        if path := ask_for_model_file(self, saving=False):
            try:
                self._start_from(as_start_for(read_model(path), self._observations))
            except KrigingError as error:
                self._refuse(str(error))

    def _save(self) -> None:
        if self.model is not None and (path := ask_for_model_file(self, saving=True)):
            try:
                write_model(self.model, path)
                self.notice.inform(self._and_standing(tr("Saved as {0}.").format(path)))
            except KrigingError as error:
                self._refuse(str(error))
