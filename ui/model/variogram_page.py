"""The sample variogram against the model."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import QFormLayout, QHBoxLayout, QVBoxLayout, QWidget

from ...algorithms.groups.bins import read_bins
from ...algorithms.translation import tr
from ...core.chain.chain import Chain
from ...core.chain.settings import Mean
from ...core.data.observations import Observations
from ...core.exploration.censored import censored_values
from ...core.fitting.problem import Problem
from ...core.model.describe import transform_name
from ...core.model.model import Model
from ...core.progress import Progress
from ...core.report.data import reasons_of
from ...core.report.plots.variogram import draw_curves, draw_surfaces
from ...core.variography import SampleVariogram, VariogramSettings, sample_variogram
from ..parameters import Parameters
from ..widgets.notice import Notice
from ..widgets.plot import Plot
from .wording import links_of

_COLUMNS = (
    ("MAX_DISTANCE", "DISTANCE_BINS", "ESTIMATOR", "DIRECTION"),
    ("TIME_LAGS", "LAG_STEP", "ANGLE_TOLERANCE"),
)


def problem_of(
    data: Observations,
    mean: Mean,
    model: Model | None,
    settings: VariogramSettings,
    progress: Progress,
) -> Problem:
    """With the sample variogram in the model's own time unit and vertical scale."""
    unit = model.time_unit if model else data.axis.unit
    sample = Chain(data.trusted, mean, unit, progress=progress).sample
    found = Problem.of(data.trusted, sample, settings, progress)
    if model is None or model.vertical is None or not model.vertical.scale > 0:
        return found
    return replace(found, variogram=sample_variogram(sample, found.settings, progress, model=model))


class VariogramPage(QWidget):
    """Curves above, surfaces below, and the bins' settings folded away under them."""

    def __init__(self, data: Observations, window: QWidget) -> None:
        super().__init__(window)
        self._data = data
        self.curves, self.surfaces, self.note = Plot(), Plot(), Notice()
        self.bins = Parameters("variogram", sum(_COLUMNS, ()), window)
        self._word_the_bins()
        self.bins_box = QgsCollapsibleGroupBoxBasic(tr("Bins, estimator and direction"))
        columns = QHBoxLayout(self.bins_box)
        for names in _COLUMNS:
            columns.addLayout(self.bins.add_rows(QFormLayout(), names), 1)
        for name in sum(_COLUMNS, ()):  # with a large font, they give way to a small screen
            self.bins.widget(name).setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 10))
        self.bins_box.setCollapsed(True)
        layout = QVBoxLayout(self)
        layout.addWidget(self.note)
        layout.addWidget(self.curves, 3)
        layout.addWidget(self.surfaces, 2)
        layout.addWidget(self.bins_box)

    def _word_the_bins(self) -> None:
        tip, widget = tr("Pairs further apart are left out."), self.bins.widget
        self.bins.show_as_length("MAX_DISTANCE", tr("Maximum distance"), tip, self._data)
        for name in ("MAX_DISTANCE", "DISTANCE_BINS", "TIME_LAGS"):
            widget(name).setSpecialValueText(tr("Automatic"))
        widget("LAG_STEP").setPlaceholderText(tr("Automatic, or 6 hours"))
        widget("DIRECTION").setSpecialValueText(tr("All"))
        for name in ("DIRECTION", "ANGLE_TOLERANCE"):
            widget(name).setDecimals(1)

    def settings(self) -> VariogramSettings:
        """The bins as entered, or `SettingsError`."""
        return read_bins(self.bins.inputs(self.bins.values()), self._data.axis)

    def settings_for_fit(self) -> VariogramSettings:
        """The same bins in all directions: a direction and the covariogram are only to look at."""
        shown = self.settings()
        estimator = "classical" if shown.estimator == "covariogram" else shown.estimator
        return replace(shown, azimuth=None, estimator=estimator)

    def show_variogram(self, variogram: SampleVariogram, model: Model | None) -> None:
        """Redraw both plots; without a model, the sample alone."""
        for plot, draw in ((self.curves, draw_curves), (self.surfaces, draw_surfaces)):
            plot.setToolTip(f"<p>{variogram.description}</p>")
            plot.draw(partial(draw, variogram=variogram, model=model))

    def explain(self, model: Model) -> None:
        """Say which values the variogram is of, and why."""
        why, name = reasons_of(model), transform_name(model.mean or Mean())
        sentences = [why or (name and tr("Of the {0} of the values.").format(name))]
        if censored_values(self._data, model.mean):
            sentences.append(tr("In the dots, stand-ins fill in for the censored values."))
        if model.vertical is not None:
            sentences.append(
                tr("Distances include {0}, by the vertical scale.").format(model.vertical.field)
            )
        if model.secondary:
            sentences.append(tr("The plots are of {0} alone.").format(self._data.name))
        sentences.append(links_of(model))
        self.note.inform(" ".join(filter(None, sentences)))
        self.note.setVisible(any(sentences))

    def say(self, message: str) -> None:
        """Show a sentence in place of the plots."""
        self.curves.say(message)
        self.surfaces.say("")
