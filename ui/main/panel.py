"""The dock's tabs, and their values as parameters of `krige`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QPushButton, QVBoxLayout, QWidget

from ...algorithms.groups import data, mean, vertical
from ...algorithms.translation import tr
from ...core.chain.settings import TRANSFORMS
from ...core.data.observations import Observations
from ...core.data.timeaxis import TimeAxis
from ..parameters import Parameters
from ..widgets.activity import Log
from ..widgets.buttons import tool_button
from ..widgets.form import heading
from ..widgets.instant import InstantEdit
from ..widgets.notice import Notice
from .command import destination_path
from .distribution import TransformView
from .fields import likely_time, likely_value
from .findings import Findings
from .source import FieldWatch, ResultFilter
from .survey import Outlook
from .tabs import Tabs
from .wording import cell_size, labels, unit_of

DATA = tuple(parameter.name() for parameter in data.parameters())
MEAN = tuple(parameter.name() for parameter in mean.parameters())
REQUIRED = DATA[:3]
SURFACE = vertical.NAMES
_OPTIONAL = ("SECONDARY_FIELDS", "VERTICAL_FIELD", *SURFACE)
_MAIN_DATA = (*REQUIRED, *_OPTIONAL)
"""On the first tab. The data's other parameters are on the Format tab."""
_FIELD_LISTS = ("SECONDARY_FIELDS", "COVARIATE_FIELDS")
_LEVEL_DECIMALS = 3
_ONE_LAYER = ("MASK", "VERTICAL_RASTER")
_TRANSFORM = ("TRANSFORM", "BOX_COX_LAMBDA", "LOGIT_LOWER", "LOGIT_UPPER")
_SCALE = ("ZEROS", "LOCAL_VARIANCE", "STATISTIC")
_COVARIATES = ("COVARIATE_RASTERS", "COVARIATE_FIELDS")
_TREND = ("SPACE_TREND", "TIME_TREND", "HARMONICS", "PERIOD")
_TIMES = ("STEP", "PERIOD_MEAN")
_GRID = ("PIXEL_SIZE", "MASK", "EXTENT", "TARGET_CRS", "CELL_AVERAGE")
_EXTRAS = ("THRESHOLD", "QUANTILES", "STANDARD_ERROR")
_CONTOURS = "OUTPUT_CONTOURS"
DESTINATIONS = ("OUTPUT", "OUTPUT_NETCDF", "OUTPUT_REPORT")
_COARSE, _FINE = 2, 6
"""Decimals of a pixel size in metres, and in any other unit."""
_OF_TRANSFORM = {"BOX_COX_LAMBDA": "box_cox", "LOGIT_LOWER": "logit", "LOGIT_UPPER": "logit"}


def source_of(value: Any) -> str:
    """The layer's id or the file's path in a source parameter; empty for neither."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    return value if isinstance(value, str) else ""


class Choice(QWidget):
    """A setting with a dialog of its own: its summary, and buttons to edit and to reset it."""

    def __init__(self, title: str, tip: str) -> None:
        super().__init__()
        self.summary, self.edit_button = Notice(), QPushButton(tr("Edit…"))
        self.edit_button.setAccessibleName(title)
        self.reset_button = tool_button("/mActionUndo.svg", tr("Back to automatic"))
        self.setToolTip(f"<p>{tip}</p>")
        row, layout = QHBoxLayout(), QVBoxLayout(self)
        row.addWidget(heading(title), 1)
        row.addWidget(self.reset_button)
        row.addWidget(self.edit_button)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(row)
        layout.addWidget(self.summary)


class Panel(QWidget):
    """Only the layer and its two fields need the user. The other tabs have defaults."""

    changed = pyqtSignal()
    layer_changed = pyqtSignal()
    """Not by `set_values`. The other controls still hold the last layer's settings."""
    lost = pyqtSignal(list)
    """With the labels of settings that were cleared, as their layer or field has gone."""

    def __init__(self, window: QWidget, canvas: QgsMapCanvas) -> None:
        super().__init__(window)
        # Before the lists of layers hear of it: they would move on to some other layer.
        QgsProject.instance().layersWillBeRemoved.connect(self._let_go)
        of_maps = (*_TIMES, *_GRID, *_EXTRAS, "CONTOUR_LEVELS", *DESTINATIONS)
        names = (*DATA, *SURFACE, *MEAN, "STATISTIC", *of_maps)
        self.parameters = Parameters("krige", names, window, canvas)
        self.times = {"START": InstantEdit(), "END": InstantEdit()}
        self._source, self._is_filling = "", False
        self.contours = QCheckBox(self.label(_CONTOURS))
        self.contours.setToolTip(tr("Labelled lines of equal value, which play with the maps"))
        self._announced: dict[str, Any] = {}
        self._fields = FieldWatch(self)
        self._fields.changed.connect(lambda: self.set_values(self._announced))
        ResultFilter(self.parameters.widget("INPUT"))
        self.data_summary, self.also_set, self.log = Notice(), Notice(), Log()
        self.findings, self.distribution = Findings(), TransformView()
        self.model = Choice(tr("Model"), tr("How alike values are, by distance and time apart."))
        self.neighbourhood = Choice(tr("Neighbourhood"), tr("Which observations each cell uses."))
        self.prepare_button = QPushButton(tr("Prepare a Table…"))
        self.prepare_button.setToolTip(tr("From a file as an agency or a laboratory published it"))
        self.sample_button = QPushButton(tr("Add Sample Data"))
        self.check_area = QVBoxLayout()
        """The window fills it, since a check needs more than the settings."""
        self.tabs = Tabs()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.tabs)
        self._add_pages()
        self.set_values({})
        self.parameters.edited.connect(self._on_edit)
        for edit in self.times.values():
            edit.changed.connect(self._announce)
        self.contours.clicked.connect(self._announce)

    def source(self) -> str:
        """The id of the observations' layer, or the path of their file; empty for neither."""
        return source_of(self.parameters.value("INPUT"))

    def layer(self) -> QgsVectorLayer | None:
        """The observations, if they are a layer of the project."""
        return QgsProject.instance().mapLayer(self.source())

    def uses_selection(self, name: str = "INPUT") -> bool:
        """True if only the selected features of the observations, or of the mask, count."""
        return bool(getattr(self.parameters.value(name), "selectedFeaturesOnly", False))

    def label(self, name: str) -> str:
        """What the dock calls a parameter."""
        own = self.parameters.algorithm.parameterDefinition(name).description()
        return labels().get(name, own)

    def values(self) -> dict[str, Any]:
        """What differs from the defaults."""
        times = {name: edit.text() for name, edit in self.times.items() if edit.text()}
        values = {**self.parameters.values(), **times}
        if self.contours.isChecked():
            values[_CONTOURS] = QgsProcessing.TEMPORARY_OUTPUT
        else:  # the levels are hidden
            values.pop("CONTOUR_LEVELS", None)
        if destination_path(values.get("OUTPUT")) is None:
            values.pop("OUTPUT", None)
        if "VERTICAL_FIELD" not in values:  # which hides them
            values = {name: value for name, value in values.items() if name not in SURFACE}
        if rasters := values.get("COVARIATE_RASTERS"):
            values["COVARIATE_RASTERS"] = list(map(self._id_or_path, rasters))
        return values

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Show these values and no others. The fields are guessed where they are not given."""
        self._is_filling = True
        try:
            present = self._without_layers(values, self._missing_layers(values))
            self.parameters.widget("PIXEL_SIZE").setDecimals(_FINE)
            self.parameters.set_values(present)
            self.contours.setChecked(_CONTOURS in values)
            for name, edit in self.times.items():
                edit.start_afresh(values.get(name, ""))
            self._source = self.source()
            self._fields.follow(self._source)
            self._guess_fields(values)
            self.suggest(None, None)
        finally:
            self._is_filling = False
        self._announce()
        shown = self.values()
        fields = (*DATA[1:], "COVARIATE_FIELDS")
        unknown = [name for name in fields if values.get(name) and shown.get(name) != values[name]]
        self._report([*unknown, *(name for name in values if values[name] != present.get(name))])

    def suggest(self, axis: TimeAxis | None, plan: Outlook | None) -> None:
        """Show what is worked out for the settings that are left empty."""
        step = size = tr("Automatic")
        pixel = self.parameters.widget("PIXEL_SIZE")
        if axis is not None and plan is not None:
            self.times["START"].suggest(axis, plan.first)
            self.times["END"].suggest(axis, plan.last)
            step = tr("Automatic ({0})").format(plan.step)
            if pixel.value() == pixel.minimum():
                size = tr("Automatic ({0})").format(cell_size(plan.grid))
        self.parameters.widget("STEP").setPlaceholderText(step)
        pixel.setSpecialValueText(size)

    def suggest_levels(self, observed: Observations | None) -> None:
        """Show the range of the vertical coordinate while no level is set."""
        text = tr("Not set")
        if observed is not None and (name := observed.space.vertical):
            levels = observed.covariates[name]
            text = tr("Choose: {0:g} to {1:g}").format(levels.min(), levels.max())
        self.parameters.widget("VERTICAL_LEVEL").setSpecialValueText(text)

    def _on_edit(self, name: str) -> None:
        if self._is_filling or self._fields.is_stale:
            return
        if self.source() == self._source:
            self._announce()
        elif name == "INPUT":  # which comes last, once the lists of fields have followed
            self.layer_changed.emit()

    def _announce(self) -> None:
        values = self._announced = self.values()
        self.tabs.show_row("CONTOUR_LEVELS", _CONTOURS in values)
        transform = (*TRANSFORMS, "")[self.parameters.value("TRANSFORM")]
        for name, needed in _OF_TRANSFORM.items():
            self.tabs.show_row(name, name in values or transform == needed)
        for name in SURFACE:
            self.tabs.show_row(name, "VERTICAL_FIELD" in values)
        for name in _FIELD_LISTS:  # QGIS would only count them
            line = self.parameters.widget(name).findChild(QLineEdit)
            line.setText(", ".join(values.get(name, ())))
            line.setCursorPosition(0)
        self.tabs.mark(set(values) - set(_MAIN_DATA))
        others = [self.label(name) for name in values if name not in _MAIN_DATA]
        self.also_set.inform(tr("Set on other tabs: {0}.").format(", ".join(others)))
        self.also_set.setVisible(bool(others))
        for button in (self.prepare_button, self.sample_button):
            button.setVisible(not all(name in values for name in REQUIRED))
        self.changed.emit()

    def show_unit(self) -> None:
        """Of the pixel size, which is that of the maps' CRS."""
        crs = self.parameters.value("TARGET_CRS")
        if not (isinstance(crs, QgsCoordinateReferenceSystem) and crs.isValid()):
            layer = self._opened(self.source())
            crs = QgsCoordinateReferenceSystem() if layer is None else layer.crs()
        pixel, suffix = self.parameters.widget("PIXEL_SIZE"), f" {unit_of(crs)}"
        if pixel.suffix() != suffix:  # setting it would disturb the typing
            pixel.setSuffix(suffix)
        is_round = suffix == " m" and round(pixel.value(), _COARSE) == pixel.value()
        if pixel.decimals() != (decimals := _COARSE if is_round else _FINE):
            pixel.setDecimals(decimals)

    def _opened(self, source: str) -> Any:
        return QgsProcessingUtils.mapLayerFromString(source, self.parameters.context)

    def _id_or_path(self, source: str) -> str:
        """The list of rasters names a layer by its id or by its path, as it was filled."""
        layer = QgsProcessingUtils.mapLayerFromString(source, self.parameters.context, False)
        return source if layer is None or layer.project() is None else str(layer.id())

    def _guess_fields(self, given: Mapping[str, Any]) -> None:
        if (layer := self._opened(self.source())) is None:
            return
        for name, likely in (("VALUE_FIELD", likely_value), ("TIME_FIELD", likely_time)):
            if name not in given and (field := likely(layer.fields())):
                self.parameters.set_value(name, field)

    def _missing_layers(self, values: Mapping[str, Any]) -> list[str]:
        named = map(source_of, [*map(values.get, _ONE_LAYER), *values.get("COVARIATE_RASTERS", ())])
        return [each for each in named if each and self._opened(each) is None]

    @staticmethod
    def _without_layers(values: Mapping[str, Any], gone: Iterable[str]) -> dict[str, Any]:
        left, gone = dict(values), list(gone)
        for name in _ONE_LAYER:
            if source_of(left.get(name)) in gone:
                del left[name]
        if rasters := left.get("COVARIATE_RASTERS"):
            left["COVARIATE_RASTERS"] = [each for each in rasters if each not in gone]
        return left

    def _let_go(self, identities: list[str]) -> None:
        values = {**self.parameters.values(), **self.values()}  # hidden ones too
        left = self._without_layers(values, identities)
        names = [n for n in (*_ONE_LAYER, "COVARIATE_RASTERS") if left.get(n) != values.get(n)]
        for name in names:
            self.parameters.set_value(name, left.get(name))
        self._report(names)

    def _report(self, names: list[str]) -> None:
        if names:
            self.lost.emit([self.label(name) for name in names])

    def _rows(self, *names: str) -> list[tuple[str, str, QWidget]]:
        own = {**self.times, _CONTOURS: self.contours}
        return [(n, self.label(n), own.get(n) or self.parameters.widget(n)) for n in names]

    def _add_pages(self) -> None:
        rows, placed = self._rows, (*_TRANSFORM, *_SCALE, *_COVARIATES, *_TREND)
        for name, edit in self.times.items():
            edit.setToolTip(f"<p>{self.parameters.algorithm.parameterDefinition(name).help()}</p>")
        for name in _TREND[:3]:
            self.parameters.widget(name).setSpecialValueText(tr("None"))
        others = self.parameters.widget("SECONDARY_FIELDS").findChild(QLineEdit)
        others.setPlaceholderText(tr("Optional"))
        for name in _FIELD_LISTS:  # QGIS greys them, as if they did not count
            line = self.parameters.widget(name).findChild(QLineEdit)
            line.setEnabled(True)
            line.setReadOnly(True)
        self.parameters.widget("VERTICAL_LEVEL").setDecimals(_LEVEL_DECIMALS)
        ways_in = QHBoxLayout()
        ways_in.addWidget(self.prepare_button)
        ways_in.addWidget(self.sample_button)
        self.tabs.add_page(
            tr("Basics"),
            *(rows(*_MAIN_DATA), self.data_summary, ways_in, self.findings, self.also_set),
            *(self.check_area, self.model, self.neighbourhood),
        )
        self.tabs.add_page(
            tr("Values"),
            *(rows(*_TRANSFORM), self.distribution, rows(*_SCALE)),
            *(tr("What else explains the values"), rows(*_COVARIATES, *_TREND)),
            rows(*(name for name in MEAN if name not in placed)),
        )
        self.tabs.add_page(
            tr("Maps"),
            *(tr("When"), rows("START", "END", *_TIMES), tr("Where"), rows(*_GRID)),
            *(tr("More maps"), rows(*_EXTRAS, _CONTOURS, "CONTOUR_LEVELS")),
            *(tr("Files"), rows(*DESTINATIONS)),
        )
        self.tabs.add_page(tr("Format"), rows(*(n for n in DATA if n not in _MAIN_DATA)))
        self.tabs.addTab(self.log, tr("Log"))
