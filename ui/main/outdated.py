"""The banner that says a model is out of date, with the ways on."""

from __future__ import annotations

from dataclasses import replace

from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout

from ...algorithms.translation import tr
from ...core.fitting.settings import METHODS, FitSettings
from ...core.model.model import Model
from ...core.report.data import reasons_of
from ...core.study import Study
from ..widgets.activity import Activity
from ..widgets.notice import Notice
from .basis import Doubt


class OutdatedBanner(QFrame):
    """Under the tabs, so that it shows next to whichever setting was changed."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("outdated")
        self.setStyleSheet(
            "#outdated { border: 1px solid #e0a030; background: rgba(255, 190, 60, 45) }"
        )
        self.notice, self.activity = Notice(), Activity()
        self.refit_button = QPushButton(tr("Fit Again"))
        self.refit_button.setToolTip(tr("The same kind of model, fitted to what is shown now"))
        self.reset_button = QPushButton(tr("Automatic"))
        self.reset_button.setToolTip(tr("Drop it, and have a model chosen for each run"))
        self.keep_button = QPushButton(tr("Use It Anyway"))
        self.keep_button.setToolTip(tr("Sound if the new rows behave like those it was made for"))
        row, column = QHBoxLayout(), QVBoxLayout(self)
        for button in (self.refit_button, self.reset_button, self.keep_button):
            row.addWidget(button)
        column.setContentsMargins(5, 4, 5, 4)
        column.addWidget(self.notice)
        column.addLayout(row)
        column.addWidget(self.activity)
        self.hide()

    def show_doubt(self, doubt: Doubt | None, error: str = "") -> None:
        """Hide it if there is none. `error` is why fitting again has failed."""
        self.setVisible(doubt is not None)
        if doubt is not None:
            text = tr("The model is out of date. {0}").format(doubt.reason)
            (self.notice.refuse if error else self.notice.warn)(f"{text} {error}".strip())
            self.keep_button.setVisible(doubt.may_keep)


def study_to_refit(study: Study, model: Model, doubt: Doubt) -> Study:
    """Repeats how `model` was made. Its numbers are a start only where they keep their meaning."""
    if reasons_of(model):
        return study
    method = (model.fit or {}).get("method")
    fitting = FitSettings(method=method) if method in METHODS else FitSettings()
    if doubt.may_keep:
        model = model.with_mean(study.mean)
        return replace(study, mean=model.mean or study.mean, model=model, fitting=fitting)
    fitting = replace(
        fitting,
        family=model.covariance.family,
        anisotropy=model.anisotropy is not None,
        velocity=model.velocity is not None,
    )
    return replace(study, mean=study.mean.settled(), fitting=fitting)
