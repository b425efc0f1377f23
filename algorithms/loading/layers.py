"""The layers that show a series: which there are, and how each is opened."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRasterLayerTemporalProperties,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import DataError, OutputError
from ...core.raster.series import DATES, STATIONS, Series
from ..translation import tr
from .dates import period_text, style_dates
from .scales import Scale
from .stations import Observed, style_stations
from .styles import kind_heading, kind_scale, kind_title
from .timeline import DAY, Timeline
from .vectors import follow_maps, open_vector

HAS_RANGE_PER_BAND = hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand")
MAX_STEP_LAYERS = 1500
"""Each layer keeps a file open, and makes the project slower to save and to open."""
LEVEL = "VERTICAL_LEVEL"
"""Among a layer's inputs, if its maps lie at one value of a vertical coordinate."""
INPUTS = "spacetime_kriging/inputs"
_STAND_IN = "spacetime_kriging/stand_in_dates"


@dataclass(frozen=True)
class MapFile:
    """One layer to be: a step's file, or a stack with a range for each band, or with none."""

    path: Path
    name: str
    ranges: tuple[QgsDateTimeRange, ...]


@dataclass(frozen=True)
class Stack:
    """One kind of map through time."""

    name: str
    heading: str
    scale: Scale
    files: tuple[MapFile, ...]


@dataclass(frozen=True)
class OverlayFile:
    """A vector layer above the maps, which plays with them."""

    path: Path
    name: str
    style: Callable[[QgsVectorLayer], None]
    has_legend: bool = True


@dataclass(frozen=True)
class Layout:
    """A series as the Layers panel will show it. Only the first stack is switched on."""

    name: str
    first_map: Path
    stacks: tuple[Stack, ...]
    timeline: Timeline
    inputs: Mapping[str, Any]
    """The data parameters of the run, from which the observations can be read again."""
    overlays: tuple[OverlayFile, ...] = ()

    @classmethod
    def of(
        cls, series: Series, title: str, inputs: Mapping[str, Any], observed: Observed | None = None
    ) -> Layout:
        """One layer for each kind where this QGIS can animate bands, else one for each step."""
        timeline = Timeline.of(series)
        ranges = tuple(timeline.ranges())
        stacks, values = [], None if observed is None else observed.data.values
        kinds = sorted(series.bands, key=lambda kind: kind != "prediction")
        for count, kind in enumerate(kinds, start=1):
            bands, name = series.bands[kind], f"{kind_title(series, kind)} ({title})"
            if HAS_RANGE_PER_BAND:
                files = [MapFile(bands.vrt, name, ranges)]
            elif count * len(ranges) > MAX_STEP_LAYERS:
                files = [MapFile(bands.vrt, name, ())]
            else:
                files = [
                    MapFile(path, f"{label} {kind_title(series, kind)}", (when,))
                    for path, label, when in zip(bands.files, series.labels, ranges)
                ]
            look = kind_heading(series, kind), kind_scale(series, kind, values)
            stacks.append(Stack(name, *look, tuple(files)))
        overlays = [OverlayFile(series.folder / DATES, tr("Time of the map"), style_dates, False)]
        if observed is not None:
            style = partial(style_stations, scale=stacks[0].scale, observed=observed)
            name = tr("Stations ({0})").format(title)
            overlays.append(OverlayFile(series.folder / STATIONS, name, style))
        # Above maps that do not play they would be wrong.
        shown = tuple(each for each in overlays if each.path.exists() and stacks[0].files[0].ranges)
        if observed is not None and observed.level is not None:
            inputs = {**inputs, LEVEL: observed.level}
        period = period_text(series.axis, series.instants)
        name, first = f"{title}, {period}", series.bands[kinds[0]].files[0]
        return cls(name, first, tuple(stacks), timeline, inputs, shown)

    @property
    def shows_stations(self) -> bool:
        """True if the observations are among the layers."""
        return any(overlay.path.name == STATIONS for overlay in self.overlays)

    def open(self, stack: Stack, file: MapFile) -> QgsRasterLayer:
        """The styled layer, with its times."""
        layer = open_unscanned(file)
        stack.scale.paint(layer)
        _set_times(layer, file.ranges)
        self._mark(layer)
        return layer

    def open_overlay(self, overlay: OverlayFile) -> QgsVectorLayer:
        """The styled layer, which shows the step that the maps do."""
        layer = open_vector(overlay.path, overlay.name)
        overlay.style(layer)
        follow_maps(layer, self.timeline, as_bands=len(self.stacks[0].files[0].ranges) > 1)
        self._mark(layer)
        return layer

    def _mark(self, layer: QgsMapLayer) -> None:
        layer.setCustomProperty(INPUTS, json.dumps(dict(self.inputs)))
        layer.setCustomProperty(_STAND_IN, int(self.timeline.stand_in))


def inputs_of(layer: QgsMapLayer) -> dict[str, Any] | None:
    """The data parameters that a result layer was made from, or None for any other layer."""
    text = layer.customProperty(INPUTS)
    return json.loads(text) if text else None


def share_inputs(result: QgsMapLayer, other: QgsMapLayer) -> None:
    """Make another layer one of the same series."""
    for key in (INPUTS, _STAND_IN):
        other.setCustomProperty(key, result.customProperty(key))


def file_of(layer: QgsMapLayer) -> Path:
    """The layer's file, if it has one."""
    return Path(layer.source().partition("|")[0])


def folder_of(layer: QgsMapLayer) -> Path:
    """The folder of the layer's file, spelt in the one way in which folders can be compared."""
    folder = file_of(layer).parent
    return Path(os.path.realpath(folder)) if layer.providerType() in ("gdal", "ogr") else folder


def true_time(layers: Iterable[QgsMapLayer], moment: QDateTime) -> str | None:
    """The time of the map that shows at `moment`, if the topmost result has stand-in dates."""
    layer = next((layer for layer in layers if layer.customProperty(INPUTS)), None)
    if layer is None or not int(layer.customProperty(_STAND_IN, 0)):
        return None
    try:
        series = Series.open(folder_of(layer))
    except DataError:
        return None
    step = moment.toSecsSinceEpoch() // DAY
    if not 0 <= step < len(series.labels):
        return None
    return tr("{0} at time {1}").format(series.name, series.labels[step])


def open_unscanned(file: MapFile) -> QgsRasterLayer:
    """Opened as a project opens it.

    The constructor would scan the raster for a default style, and leave the statistics in an
    .aux.xml beside it, or write them into the VRT.
    """
    document = QDomDocument()
    element = document.createElement("maplayer")
    for tag, text in {"datasource": file.path, "layername": file.name, "provider": "gdal"}.items():
        child = element.appendChild(document.createElement(tag))
        child.appendChild(document.createTextNode(str(text)))
    layer = QgsRasterLayer()
    if not layer.readLayerXml(element, QgsReadWriteContext()) or not layer.isValid():
        raise OutputError(tr("QGIS cannot open {0}.").format(file.path))
    layer.setCrs(layer.dataProvider().crs())
    return layer


def _set_times(layer: QgsRasterLayer, ranges: tuple[QgsDateTimeRange, ...]) -> None:
    properties = layer.temporalProperties()
    if len(ranges) == 1:
        properties.setFixedTemporalRange(ranges[0])
    elif ranges:
        properties.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        properties.setFixedRangePerBand(dict(enumerate(ranges, start=1)))
    properties.setIsActive(bool(ranges))
