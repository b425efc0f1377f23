"""The model and the neighbourhood: the two settings with dialogs of their own."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

from qgis.PyQt.QtCore import QObject, Qt

from ...algorithms.groups.neighbourhood import read_neighbourhood
from ...algorithms.translation import tr
from ...core.errors import KrigingError
from ...core.kriging.neighbourhoods.settings import Neighbourhood
from ...core.model.file import model_from_json, model_to_json
from ...core.model.model import Model
from ...core.report.data import reasons_of
from ..model.dialog import ModelDialog
from ..model.means import carried_over, same_mean
from ..model.wording import headline
from ..neighbourhood.dialog import NeighbourhoodDialog
from ..neighbourhood.form import NAMES as NEIGHBOURHOOD
from ..neighbourhood.form import summary_of
from ..widgets.dialog import Dialog
from .panel import Panel
from .survey import Survey
from .watcher import Watcher


class Choices(QObject):
    """A model of None, and no neighbourhood parameters, mean automatic."""

    def __init__(self, panel: Panel, watcher: Watcher) -> None:
        super().__init__(panel)
        self.model: Model | None = None
        self.neighbourhood: dict[str, Any] = {}
        self.dialog: Dialog | None = None
        self._panel, self._watcher = panel, watcher
        self._made_for = ""
        """The value field that the model was accepted for."""
        self._automatic: tuple[Survey | None, Model] | None = None
        panel.model.edit_button.clicked.connect(self._edit_model)
        panel.model.reset_button.clicked.connect(lambda: self._set(None, self.neighbourhood))
        panel.neighbourhood.edit_button.clicked.connect(self._edit_neighbourhood)
        panel.neighbourhood.reset_button.clicked.connect(lambda: self._set(self.model, {}))
        watcher.updated.connect(self._describe)

    def settings(self) -> dict[str, Any]:
        """What the project must keep. The model itself goes in, so that no file can be lost."""
        if self.model is None:
            return dict(self.neighbourhood)
        model = {"model": model_to_json(self.model), "model_made_for": self._made_for}
        return {**self.neighbourhood, **model}

    def restore(self, settings: Mapping[str, Any]) -> None:
        """Take up what `settings` gave."""
        model, self._made_for = None, settings.get("model_made_for", "")
        try:
            model = model_from_json(settings["model"]) if "model" in settings else None
        except KrigingError as error:
            self._panel.log.refuse(tr("The project's model is unreadable: {0}").format(error))
            self._panel.tabs.setCurrentWidget(self._panel.log)
        self._set(model, {name: settings[name] for name in NEIGHBOURHOOD if name in settings})

    def note_automatic(self, survey: Survey | None, model: Model) -> None:
        """Remember what the automatic choice gave for these data, so the dialogs need not refit."""
        if self.model is None and survey is not None:
            self._automatic = (survey, model)
            self._describe()

    def close_dialog(self) -> None:
        """Cancel whichever dialog is open."""
        if self.dialog is not None:
            self.dialog.reject()

    def _set(self, model: Model | None, neighbourhood: dict[str, Any]) -> None:
        self.model, self.neighbourhood = model, neighbourhood
        self._watcher.use(model, neighbourhood)

    def _known_model(self) -> Model | None:
        if self.model is None and self._automatic and self._automatic[0] is self._watcher.survey:
            return self._automatic[1]
        return self.model

    def _describe(self) -> None:
        model, neighbourhood = self._panel.model, self._panel.neighbourhood
        for choice, is_set in ((model, self.model), (neighbourhood, self.neighbourhood)):
            choice.edit_button.setEnabled(self._watcher.survey is not None)
            choice.reset_button.setVisible(bool(is_set))
        neighbourhood.summary.inform(summary_of(self.neighbourhood))
        known = self._known_model()
        why = "" if known is None else reasons_of(known)
        model.summary.setToolTip(f"<p>{escape(why)}</p>" if why else "")
        if known is None:
            model.summary.inform(tr("Automatic: chosen and fitted when you run"))
        elif self.model is None:
            model.summary.inform(tr("Automatic: {0}").format(headline(known)))
        elif doubt := self._doubt(known):
            model.summary.warn(f"{headline(known)}. {doubt}")
        else:
            model.summary.inform(headline(known))

    def _doubt(self, model: Model) -> str:
        if self._watcher.survey is None:
            return ""
        study = self._watcher.survey.study
        if self._made_for != study.observations.name:
            return tr('It was made for "{0}". Fit it again, or reset it.').format(self._made_for)
        if not same_mean(model.mean, study.mean):
            return tr(
                "It keeps a trend or transform other than the Trend tab's. "
                "To use the tab's, fit it again."
            )
        return ""

    def _edit_model(self) -> None:
        if (survey := self._watcher.survey) is None:
            return
        study, model = survey.study, self._known_model()
        try:
            inputs = self._panel.parameters.inputs(self.neighbourhood)
            neighbourhood = read_neighbourhood(inputs, study.observations.axis)
        except KrigingError:
            neighbourhood = Neighbourhood()  # The main window is showing the fault already.
        model, family = carried_over(model, study.mean)
        window = self._panel.window()
        dialog = ModelDialog(study.observations, study.mean, model, neighbourhood, window, family)

        def take() -> None:
            self._made_for = study.observations.name
            self._set(dialog.model, self.neighbourhood)

        dialog.accepted.connect(take)
        self._open(dialog)

    def _edit_neighbourhood(self) -> None:
        if (survey := self._watcher.survey) is None:
            return
        model, window = self._known_model(), self._panel.window()
        dialog = NeighbourhoodDialog(survey.study, model, self.neighbourhood, window)
        dialog.fitted.connect(lambda fitted: self.note_automatic(survey, fitted))
        dialog.accepted.connect(lambda: self._set(self.model, dialog.form.values()))
        self._open(dialog)

    def _open(self, dialog: Dialog) -> None:
        self.dialog = dialog
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.finished.connect(self._forget_dialog)
        dialog.setWindowModality(Qt.WindowModality.WindowModal)
        dialog.show()

    def _forget_dialog(self) -> None:
        self.dialog = None
