"""The panel that shows the clicked cell's time series."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsDateTimeRange, QgsProcessingException, QgsRasterLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QDateTime, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...algorithms.inputs import Inputs
from ...algorithms.loading.dates import captions
from ...algorithms.loading.history import History, Station, history_at, nearest_station
from ...algorithms.loading.layers import LEVEL, inputs_of
from ...algorithms.loading.names import station_names
from ...algorithms.loading.stations import Observed
from ...algorithms.loading.timeline import Timeline, date_time
from ...algorithms.study import read_study_and_table
from ...algorithms.translation import tr
from ...core.errors import Cancelled, KrigingError
from ...core.progress import Progress
from ..parameters import create_algorithm, project_context
from ..widgets.buttons import tool_button
from ..widgets.notice import Notice
from ..worker import Worker
from .chart import draw_history, positions_of
from .cursor import CursorPlot


class TimeSeriesPanel(QgsDockWidget):
    """The observations are read once for each series, at its first click."""

    time_chosen = pyqtSignal(object)
    """With the `QDateTime` at which the Temporal Controller shows the step that was clicked."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(tr("Kriged Time Series"), parent)
        self.setObjectName("SpaceTimeKrigingTimeSeries")
        self.history: History | None = None
        self.station: Station | None = None
        self._observations: dict[tuple[Path, str], Observed | None] = {}
        self._timeline: Timeline | None = None
        self._period, self._as_bands = QgsDateTimeRange(QDateTime(), QDateTime()), False
        self._worker = Worker(self)
        self._worker.failed.connect(self.say)
        self.plot, self.notice = CursorPlot(), Notice()
        self.plot.clicked.connect(self._choose_time)
        self.copy_button = tool_button("/mActionEditCopy.svg", tr("Copy the series as a table"))
        self.copy_button.clicked.connect(self._copy)
        body, footer = QWidget(), QHBoxLayout()
        footer.addWidget(self.notice, 1)
        footer.addWidget(self.copy_button)
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.setSpacing(0)
        layout.addWidget(self.plot, 1)
        layout.addLayout(footer)
        self.setWidget(body)
        self.say(tr("Click a kriged map to see that place through time."))

    @property
    def busy(self) -> bool:
        """True while the maps are being read."""
        return self._worker.busy

    def say(self, message: str) -> None:
        """Show a sentence in place of a series."""
        self._worker.cancel()
        self.history = self.station = self._timeline = None
        self.copy_button.setEnabled(False)
        self.notice.inform("")
        self.plot.say(message)

    def show_place(self, layer: QgsRasterLayer, x: float, y: float, crs: str | None) -> None:
        """Plot the series that `layer` belongs to, at a place in `crs`."""
        folder = Path(layer.source()).parent
        key, as_bands = (folder, layer.id()), layer.bandCount() > 1
        known, inputs, recorded = self._observations.get(key), None, inputs_of(layer) or {}
        if key not in self._observations:
            inputs = _inputs(recorded)

        def work(progress: Progress) -> tuple[History, Observed | None, Station | None]:
            observations = known if inputs is None else _read(inputs, recorded.get(LEVEL), progress)
            station = None if observations is None else nearest_station(observations, x, y, crs)
            history = history_at(folder, x, y, crs, progress)
            if observations is not None and observations.data.values.min() >= 0:
                history = history.not_below_zero()
            return history, observations, station

        def done(found: tuple[History, Observed | None, Station | None]) -> None:
            self.history, observations, self.station = found
            self._observations = {key: observations}
            self.plot.draw(partial(draw_history, history=self.history, station=self.station))
            self.plot.set_steps(positions_of(self.history), captions(self.history.series))
            self._timeline, self._as_bands = Timeline.of(self.history.series), as_bands
            self.show_time(self._period)
            self.copy_button.setEnabled(True)
            self.notice.inform(_remarks(x, y, *found))

        self.notice.inform(tr("Reading the maps…"))
        self._worker.start(work, done)

    def show_time(self, period: QgsDateTimeRange) -> None:
        """Put the cursor on the step that a map of this period shows."""
        self._period = period
        step = None if self._timeline is None else self._timeline.step_shown(period, self._as_bands)
        self.plot.show_step(step)

    def _choose_time(self, position: float) -> None:
        if self._timeline is not None:
            self.time_chosen.emit(date_time(self._timeline.starts[self.plot.step_at(position)]))

    def _copy(self) -> None:
        if (history := self.history) is None:
            return
        names, columns = list(history.series.bands)[: len(history.lines)], history.lines
        if history.interval is not None:
            centre = "median" if history.series.is_median() else "prediction"
            names = [centre, "lower_95", "upper_95"]
            columns = np.vstack([columns, history.interval])
        rows = [
            [label, *("" if np.isnan(value) else f"{value:.7g}" for value in values)]
            for label, values in zip(history.series.labels, columns.T)
        ]
        lines = ("\t".join(row) for row in [["time", *names], *rows])
        QgsApplication.clipboard().setText("\n".join(lines))


def _remarks(
    x: float, y: float, history: History, observed: Observed | None, station: Station | None
) -> str:
    text = tr("At {0:.7g}, {1:.7g}. Click the plot to show that time on the map.")
    sentences, band = [text.format(x, y)], history.interval
    if band is not None and (np.isnan(band[1]) & ~np.isnan(history.lines[0])).any():
        sentences.append(tr("Where there is no band, the variance is too large to store."))
    if observed is None:
        sentences.append(tr("The layer of observations is no longer available."))
    elif station is None:
        sentences.append(tr("No station measured at the level of these maps."))
    return " ".join(sentences)


def _inputs(values: dict[str, Any]) -> Inputs | None:
    """None if the layer has gone."""
    try:
        found = Inputs(create_algorithm("variogram"), values, project_context())
    except (KrigingError, QgsProcessingException):
        return None
    return found if found["INPUT"] else None


def _read(inputs: Inputs, level: float | None, progress: Progress) -> Observed | None:
    """None if the layer has lost its fields or its features since the run."""
    try:
        study, table = read_study_and_table(inputs, progress)
        data = study.observations
        return Observed(data, station_names(data, table.feature_ids, inputs), level)
    except Cancelled:
        raise
    except KrigingError:
        return None
    finally:
        inputs.close()
