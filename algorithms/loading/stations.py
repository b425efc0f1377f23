"""The stations on the maps, each in the colour of what it measured at the step that is showing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsMarkerSymbol,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...core.arrays import Array, Mask
from ...core.data.observations import Observations
from ...core.progress import Progress
from ...core.raster.series import STATIONS, Series
from ..translation import tr
from .dates import captions, readable
from .labels import haloed, show_labels
from .readings import StepReadings
from .scales import Scale
from .timeline import Timeline
from .vectors import write_steps

MAX_FEATURES = 200_000
"""More would take longer to write and to draw than the maps themselves."""
_FEW = 20
_ROOM_FOR_A_NAME = 0.02
"""Metres on the screen or on paper, between neighbouring stations."""


@dataclass(frozen=True, eq=False)
class Observed:
    """The observations behind a series, and a name for each of their network's stations."""

    data: Observations
    names: Array
    level: float | None = None
    """Of the maps, if the data have a vertical coordinate and the maps lie at one value of it."""

    def on_the_maps(self) -> Mask:
        """Of a profile, only what was measured at the maps' own level."""
        data, network = self.data, self.data.network
        if data.space.vertical is None:
            return np.ones(len(data), bool)
        if self.level is not None:
            return np.isclose(data.covariates[data.space.vertical], self.level, 1e-6, 0)
        # On a surface, a station with one level is taken to lie on it.
        _, place, levels = np.unique(
            network.ground, axis=0, return_inverse=True, return_counts=True
        )
        return np.asarray(levels[place.ravel()] == 1)[network.site_of[network.row_of]]


def write_stations(series: Series, observed: Observed, progress: Progress) -> None:
    """No file is written if nothing was measured at the maps' times."""
    data, network = observed.data, observed.data.network
    x, y = series.grid.placed(data.x, data.y, data.space.crs)
    found = StepReadings.of(series, data, observed.on_the_maps() & np.isfinite(x))
    if len(found.rows) > MAX_FEATURES:
        message = tr("The stations are not shown on the maps: they have over {0:,} readings.")
        progress.info(message.format(MAX_FEATURES))
    if not 0 < len(found.rows) <= MAX_FEATURES:
        return
    if series.period_mean:
        times = np.array(captions(series))[found.steps]
    else:
        instants, time_of = np.unique(data.instants[found.rows], return_inverse=True)
        times = np.array(readable(series.axis.labels(instants)))[time_of]
    columns = {
        "station": observed.names[network.station_of[network.row_of[found.rows]]],
        "time": times,
        "value": found.values,
        "readings": found.counts,
        "non_detects": found.non_detects,
    }
    places = zip(x[found.rows].tolist(), y[found.rows].tolist())
    write_steps(
        series.folder / STATIONS,
        series.grid.crs,
        Timeline.of(series),
        found.steps.tolist(),
        [f"POINT ({east!r} {north!r})" for east, north in places],
        {name: column.tolist() for name, column in columns.items()},
    )


def style_stations(layer: QgsVectorLayer, scale: Scale, observed: Observed) -> None:
    """Circles on the maps' scale. A non-detect is a triangle that points down from its limit."""
    kinds = [(tr("Measured"), '"non_detects" < "readings"', {"size": "2.8"})]
    if observed.data.below is not None and observed.data.below.any():
        triangle = {"name": "equilateral_triangle", "angle": "180", "size": "4.2"}
        kinds.append((tr("Non-detect, at its limit"), '"non_detects" = "readings"', triangle))
    root = QgsRuleBasedRenderer.Rule(None)
    for label, condition, shape in kinds:
        root.appendChild(QgsRuleBasedRenderer.Rule(_marker(shape, scale), 0, 0, condition, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    layer.setDisplayExpression('coalesce(nullif("station", \'\'), "time")')
    layer.setMapTipTemplate(
        "<b>[% replace(\"station\", array('&', '<'), array('&amp;', '&lt;')) %]</b> "
        "[% \"time\" %]<br>[% if(\"non_detects\" > 0, '&lt; ', '') %]"
        '[% round("value", 5 - floor(log10(max(abs("value"), 1e-30)))) %]'
    )
    if any(observed.names):
        _label(layer, observed.data)


def _marker(shape: dict[str, str], scale: Scale) -> QgsMarkerSymbol:
    """A dark line inside a white one, so that it stands out from either end of the scale."""
    look = {"color": "#cccccc", "outline_color": "#222222", "outline_width": "0.2"}
    symbol = QgsMarkerSymbol.createSimple({**shape, **look})
    rim = QgsMarkerSymbol.createSimple({**shape, "outline_color": "white", "outline_width": "0.7"})
    symbol.symbolLayer(0).setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyFillColor,
        QgsProperty.fromExpression(scale.expression("value")),
    )
    symbol.insertSymbolLayer(0, rim.symbolLayer(0).clone())
    return symbol


def _label(layer: QgsVectorLayer, data: Observations) -> None:
    """Unless they are few, names appear once the map is zoomed in enough to have room."""
    labels = haloed('"station"')
    labels.dist = 2.0
    spacing = data.network.diagonal / math.sqrt(2 * len(data.network.sites))
    labels.scaleVisibility = len(data.network.sites) > _FEW and layer.crs().isValid()
    labels.minimumScale = spacing / _ROOM_FOR_A_NAME
    show_labels(layer, labels)
