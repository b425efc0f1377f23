"""The main window's controls, and their values as parameters of `krige`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSize, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QFormLayout,
    QFrame,
    QGridLayout,
    QGroupBox,
    QLabel,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.groups import data, mean
from ...algorithms.translation import tr
from ...core.data.timeaxis import TimeAxis
from ..parameters import Parameters
from ..widgets.activity import Log
from ..widgets.buttons import tool_button
from ..widgets.instant import InstantEdit
from ..widgets.notice import Notice
from .fields import likely_time, likely_value
from .survey import Outlook

DATA = tuple(parameter.name() for parameter in data.parameters())
MEAN = tuple(parameter.name() for parameter in mean.parameters())
_TIMES = ("STEP", "PERIOD_MEAN")
_GRID = ("EXTENT", "PIXEL_SIZE", "MASK", "TARGET_CRS", "CELL_AVERAGE")
_EXTRAS = (
    "STATISTIC",
    "STANDARD_ERROR",
    "QUANTILES",
    "THRESHOLD",
    "OUTPUT_NETCDF",
    "OUTPUT_REPORT",
)
_MEAN_FIRST = ("TRANSFORM", "ZEROS", "LOCAL_VARIANCE", "COVARIATE_RASTERS", "COVARIATE_FIELDS")
_TREND = ("SPACE_TREND", "TIME_TREND")


def scrolling(widget: QWidget) -> QScrollArea:
    """The widget with scroll bars wherever it would be squeezed."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(widget)
    return area


class _Tabs(QTabWidget):
    """Asks for a few rows only, and takes whatever room is left."""

    def sizeHint(self) -> QSize:
        return QSize(super().minimumSizeHint().width(), 10 * self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()


class Choice:
    """A setting with a dialog of its own: its summary, and buttons to edit and to reset it."""

    def __init__(self, title: str, grid: QGridLayout) -> None:
        self.summary, self.edit_button = Notice(), QPushButton(tr("Edit…"))
        self.edit_button.setAutoDefault(False)
        self.edit_button.setAccessibleName(title)
        self.reset_button = tool_button("/mActionUndo.svg", tr("Back to automatic"))
        row = grid.rowCount()
        widgets = (QLabel(title), self.summary, self.reset_button, self.edit_button)
        for column, widget in enumerate(widgets):
            grid.addWidget(widget, row, column)


class Panel(QWidget):
    """Only the layer and its two fields need the user. The rest has defaults, in tabs."""

    changed = pyqtSignal()
    layer_changed = pyqtSignal()

    def __init__(self, window: QWidget, canvas: QgsMapCanvas) -> None:
        super().__init__(window)
        names = (*DATA, *MEAN, *_TIMES, *_GRID, *_EXTRAS, "OUTPUT")
        self.parameters = Parameters("krige", names, window, canvas)
        self._layer_id: str | None = None
        self.times = {"START": InstantEdit(), "END": InstantEdit()}
        self.data_summary, self.log, self.tabs = Notice(), Log(), _Tabs()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._data_box())
        layout.addWidget(self._kriging_box())
        layout.addWidget(self.tabs, 1)
        layout.addLayout(self.parameters.add_rows(QFormLayout(), ["OUTPUT"]))
        self._add_tabs()
        self.parameters.set_values({})
        self.parameters.changed.connect(self._notice_layer)
        self.parameters.changed.connect(self.changed)
        for edit in self.times.values():
            edit.changed.connect(self.changed)

    def layer(self) -> QgsVectorLayer | None:
        """The observations, if they are a layer of the project."""
        source = self.parameters.value("INPUT")
        if isinstance(source, QgsProcessingFeatureSourceDefinition):
            source = source.source.staticValue()
        return QgsProject.instance().mapLayer(source) if isinstance(source, str) else None

    def values(self) -> dict[str, Any]:
        """What differs from the defaults."""
        times = {name: edit.text() for name, edit in self.times.items() if edit.text()}
        return {**self.parameters.values(), **times}

    def set_values(self, values: Mapping[str, Any], layer: QgsVectorLayer | None) -> None:
        """Show these values. Where they name no layer, offer `layer` with likely fields."""
        self.parameters.set_values(values)
        for name, edit in self.times.items():
            edit.set_text(values.get(name, ""))
        points = [QgsProcessing.SourceType.TypeVectorPoint]
        offered = QgsProcessingUtils.compatibleVectorLayers(QgsProject.instance(), points)
        if "INPUT" not in values and offered:
            chosen = next((each for each in offered if each == layer), offered[0])
            self.parameters.set_value("INPUT", chosen.id())
            self._guess_fields()

    def suggest(self, axis: TimeAxis, plan: Outlook) -> None:
        """Show what is worked out for the settings that are left empty."""
        self.times["START"].suggest(axis, plan.first)
        self.times["END"].suggest(axis, plan.last)
        automatic = tr("Automatic ({0})")
        self.parameters.widget("STEP").setPlaceholderText(automatic.format(plan.step))
        pixel = self.parameters.widget("PIXEL_SIZE")
        unset = pixel.value() == pixel.minimum()
        size = f"{plan.grid.pixel_size:g}"
        pixel.setSpecialValueText(automatic.format(size) if unset else tr("Automatic"))

    def _notice_layer(self) -> None:
        layer = self.layer()
        identity = None if layer is None else layer.id()
        if identity != self._layer_id:
            self._layer_id = identity
            self._guess_fields()
            self.layer_changed.emit()

    def _guess_fields(self) -> None:
        if (layer := self.layer()) is None:
            return
        for name, likely in (("VALUE_FIELD", likely_value), ("TIME_FIELD", likely_time)):
            if field := likely(layer.fields()):
                self.parameters.set_value(name, field)

    def _data_box(self) -> QGroupBox:
        box = QGroupBox(tr("Data"))
        layout = QVBoxLayout(box)
        layout.addLayout(self.parameters.add_rows(QFormLayout(), DATA[:3]))
        layout.addWidget(self.data_summary)
        return box

    def _kriging_box(self) -> QGroupBox:
        box = QGroupBox(tr("Kriging"))
        grid = QGridLayout(box)
        grid.setColumnStretch(1, 1)
        self.model = Choice(tr("Model"), grid)
        self.neighbourhood = Choice(tr("Neighbourhood"), grid)
        return box

    def _add_tabs(self) -> None:
        times = self._add_tab(tr("Times"), _TIMES)
        times.insertRow(0, tr("Start"), self.times["START"])
        times.insertRow(1, tr("End (inclusive)"), self.times["END"])
        self._add_tab(tr("Grid"), _GRID)
        self._add_tab(tr("Trend"), tuple(dict.fromkeys(_MEAN_FIRST + _TREND + MEAN)))
        self._add_tab(tr("More Outputs"), _EXTRAS)
        self._add_tab(tr("Data Format"), DATA[3:])
        self.tabs.addTab(self.log, tr("Log"))

    def _add_tab(self, title: str, names: tuple[str, ...]) -> QFormLayout:
        page = QWidget()
        form = self.parameters.add_rows(QFormLayout(page), names)
        self.tabs.addTab(scrolling(page), title)
        return form
