"""The neighbourhood dialog: the settings, and what they do to one prediction."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.translation import tr
from ...core.arrays import Array
from ...core.covariance.parameters import Bounds
from ...core.data.durations import parse_instant
from ...core.errors import KrigingError
from ...core.kriging.kriger import Kriger
from ...core.kriging.neighbourhoods.settings import Neighbourhood
from ...core.model.model import Model
from ...core.progress import Progress
from ...core.raster.level import Level, LevelCovariate
from ...core.study import Study
from ..widgets.activity import Activity
from ..widgets.dialog import Dialog
from ..widgets.instant import InstantEdit
from ..widgets.notice import Notice, without_ids
from ..widgets.number import NumberEdit
from ..widgets.plot import Plot
from ..worker import Worker
from .form import NeighbourhoodForm
from .preview import Preview, distinct_places, draw_weights, in_words, preview_at
from .table import NeighbourTable
from .weights_map import WeightsMap

_TYPING_PAUSE = 200
"""Milliseconds."""


class NeighbourhoodDialog(Dialog):
    """The weights need a model. Without one, the automatic model is fitted for the preview."""

    fitted = pyqtSignal(object)

    def __init__(
        self,
        study: Study,
        model: Model | None,
        values: Mapping[str, Any],
        parent: QWidget | None = None,
        level: float | None = None,
    ) -> None:
        super().__init__(tr("Neighbourhood"), (1080, 660), parent)
        self.preview: Preview | None = None
        self._study, self._model, self._axis = study, model, study.observations.axis
        self._times, self._place = np.empty(0), (0.0, 0.0)
        self._kriger: tuple[Neighbourhood, Kriger] | None = None
        self._preparer, self._worker = Worker(self), Worker(self)
        self._timer = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self.form = NeighbourhoodForm(values, study.observations, self)
        self.map = WeightsMap(study.observations.space.crs)
        self.time, self.slider = InstantEdit(), QSlider(Qt.Orientation.Horizontal)
        self.plot = Plot()
        self._vertical = study.observations.space.vertical
        self.level = self._level_edit(level)
        self.table = NeighbourTable(self._vertical)
        self.prediction, self.notice, self.activity = Notice(), Notice(), Activity()
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        self.ok_button = self.buttons.button(standard.Ok)
        self._lay_out()
        self._connect()
        instants = study.observations.instants
        self._preparer.start(lambda _: (distinct_places(study), np.unique(instants)), self._begin)

    @property
    def busy(self) -> bool:
        """True while the preview is out of date."""
        return self._preparer.busy or self._worker.busy or self._timer.isActive()

    def _level_edit(self, level: float | None) -> NumberEdit | None:
        """For data with a vertical coordinate. It starts at the maps' level, or a middle one."""
        if self._vertical is None:
            return None
        levels = np.sort(self._study.observations.covariates[self._vertical]).tolist()
        start = levels[len(levels) // 2] if level is None else level
        edit = NumberEdit(start, Bounds(levels[0], levels[-1]), 1.0, self)
        edit.valueChanged.connect(lambda: self._timer.start())
        return edit

    def _study_at_level(self) -> Study:
        if self._vertical is None or self.level is None:
            return self._study
        level = LevelCovariate(Level(self._vertical, value=self.level.value()))
        others = (each for each in self._study.rasters if each.name != self._vertical)
        return replace(self._study, rasters=[*others, level])

    def _lay_out(self) -> None:
        left, when, bottom = QVBoxLayout(), QHBoxLayout(), QHBoxLayout()
        for widget in (self.form, self.prediction, self.table):
            left.addWidget(widget)
        for widget in (QLabel(tr("Predict at")), self.time, self.slider):
            when.addWidget(widget, int(widget is self.slider))
        if self.level is not None:
            when.addWidget(QLabel(self._vertical))
            when.addWidget(self.level)
        right = QVBoxLayout()
        key = tr("Click a place. Circles show each place's total weight; orange is negative.")
        if self._study.observations.secondary:
            key += " " + tr("The grey dots include the places of the secondary fields.")
        right.addWidget(QLabel(key, wordWrap=True))
        right.addWidget(self.map, 5)
        right.addLayout(when)
        right.addWidget(self.plot, 2)
        bottom.addWidget(self.activity, 1)
        bottom.addWidget(self.buttons)
        grid = QGridLayout(self)
        grid.addLayout(left, 0, 0)
        grid.addLayout(right, 0, 1)
        grid.addWidget(self.notice, 1, 0, 1, 2)
        grid.addLayout(bottom, 2, 0, 1, 2)
        grid.setRowStretch(0, 1)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(1, 2)

    def _connect(self) -> None:
        for worker in (self._preparer, self._worker):
            worker.failed.connect(self._refuse)
            self.finished.connect(worker.cancel)
            self.activity.follow(worker)
        self.activity.stopped.connect(lambda: self.notice.inform(tr("Stopped.")))
        self.finished.connect(self._timer.stop)
        self.finished.connect(self.map.release)
        self.form.changed.connect(self._check)
        self.time.changed.connect(self._timer.start)
        self._timer.timeout.connect(self._update)
        self.slider.valueChanged.connect(self._slide)
        self.map.picked.connect(self._pick)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def _begin(self, found: tuple[Array, Array]) -> None:
        places, self._times = found
        self.map.show_places(places)
        self.slider.setRange(0, len(self._times) - 1)
        self.slider.setValue(len(self._times) // 2)
        self._slide(self.slider.value())
        self._pick(places.real.mean(), places.imag.mean())
        if self._model is None:
            self.notice.inform(tr("Choosing the automatic model, which the weights depend on…"))
            self._preparer.start(self._study.fit, lambda fit: self._use(fit.model))

    def _use(self, model: Model) -> None:
        self._model = model
        self.fitted.emit(model)
        self._update()

    def _slide(self, index: int) -> None:
        self.time.set_text("")
        self.time.suggest(self._axis, float(self._times[index]))
        self._timer.start()

    def _pick(self, x: float, y: float) -> None:
        self._place = (float(x), float(y))
        self.map.show_target(*self._place)
        self._update()

    def _check(self) -> None:
        self._timer.start()
        try:
            self.form.neighbourhood()
        except KrigingError:
            self.ok_button.setEnabled(False)  # The reason follows once the typing pauses.
        else:
            self.ok_button.setEnabled(True)

    def _update(self) -> None:
        self._worker.cancel()
        try:
            wanted, text = self.form.neighbourhood(), self.time.text()
            if self._model is None or not len(self._times):
                return
            slid = self._times[self.slider.value()]
            instant = parse_instant(text, self._axis) if text else float(slid)
        except KrigingError as error:
            self._refuse(str(error))
            return
        study, model, place, known = self._study_at_level(), self._model, self._place, self._kriger

        def work(progress: Progress) -> Preview:
            if known is not None and known[0] == wanted:
                kriger = known[1]
            else:
                kriger = Kriger(study.observations, model.with_mean(study.mean), wanted, progress)
            return preview_at(kriger, study, *place, instant, progress)

        self._worker.start(work, partial(self._show, wanted))

    def _show(self, wanted: Neighbourhood, preview: Preview) -> None:
        self.preview, self._kriger = preview, (wanted, preview.kriger)
        self.notice.inform(tr("In use: {0}.").format(preview.kriger.plan.description))
        self.map.show_weights(preview.places, preview.place_weights)
        self.plot.draw(partial(draw_weights, preview=preview))
        self.table.show_preview(preview)
        if math.isnan(preview.explanation.prediction):
            self.prediction.warn(tr("No prediction here: too few neighbours, or no covariate."))
        else:
            self.prediction.inform(in_words(preview) + " " + tr("Heaviest first:"))

    def _refuse(self, message: str) -> None:
        self.preview = None
        self.notice.refuse(without_ids(message))
        self.prediction.inform("")
        self.map.show_weights((), ())
        self.table.fill(())
        self.plot.say("")
