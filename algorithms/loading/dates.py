"""The time of the map that is showing, written in its corner.

It is a layer, not a decoration, so that it is printed, goes with series.qlr, needs no plugin,
and leaves the project's own title alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from qgis.core import (
    Qgis,
    QgsEllipseSymbolLayer,
    QgsFillSymbol,
    QgsFontMarkerSymbolLayer,
    QgsGeometryGeneratorSymbolLayer,
    QgsMarkerSymbol,
    QgsMarkerSymbolLayer,
    QgsProperty,
    QgsRectangle,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QFont

from ...core.arrays import Array
from ...core.data.timeaxis import TimeAxis
from ...core.raster.series import Series
from ..translation import tr
from .timeline import DAY, Timeline
from .vectors import write_steps

WIDTH = "spacetime_kriging/date_width"
"""A property of the layer: the width of its box, in millimetres."""
_LETTER, _MARGIN = 4.0, 2.0
"""Millimetres."""
_ANCHOR = "with_variable('at', centroid($geometry), make_point(x(@at), y(@at), x(@at), y(@at)))"
"""The box hangs from a point on the maps, since the corner itself may be off the globe.

In millimetres, a generator's coordinates count from the map's top left corner. QGIS then takes
x and y back to the layer's CRS, so z and m keep them.
"""


def captions(series: Series) -> list[str]:
    """Each step's own time, or the period that its map is the mean of."""
    starts, ends = np.array(series.spans).T
    if not series.axis.calendar:
        texts = [[f"{instant:.10g}" for instant in each] for each in (starts, ends)]
        if series.period_mean:
            return list(map(tr("Mean from time {0} to {1}").format, *texts))
        return list(map(tr("Time {0}").format, series.labels))
    if not series.period_mean:
        return readable(series.labels)
    if np.any(np.append(starts, ends) % DAY):
        edges = readable(series.axis.labels(np.append(starts, ends[-1])))
        periods = [f"{a.replace(' UTC', '')} – {b}" for a, b in zip(edges, edges[1:])]
    else:
        days = zip(series.labels, series.axis.labels(ends - DAY))
        periods = [" – ".join(dict.fromkeys(pair)) for pair in days]
    return list(map(tr("Mean, {0}").format, periods))


def readable(labels: list[str]) -> list[str]:
    """ISO 8601 times with spaces, and without seconds if none has any."""
    ending = ":00Z" if all(label.endswith(":00Z") for label in labels) else "Z"
    return [
        f"{label.replace('T', ' ')[: -len(ending)]} UTC" if label.endswith("Z") else label
        for label in labels
    ]


def period_text(axis: TimeAxis, instants: Sequence[float] | Array) -> str:
    """The first time and the last, for the name of a group."""
    labels = readable(axis.labels(np.array(instants)))
    ends = dict.fromkeys([labels[0], labels[-1]])
    if axis.calendar:
        return " – ".join(ends)
    # Bare numbers would pass for a range of values, and a dash for a minus.
    return (tr("time {0} to {1}") if len(ends) > 1 else tr("time {0}")).format(*ends)


def write_dates(series: Series, path: Path) -> None:
    """A feature for each step. Each covers the grid, so it is drawn wherever the maps are."""
    steps, shape = range(len(series.spans)), QgsRectangle(*series.grid.extent).asWktPolygon()
    columns = {"time": captions(series)}
    write_steps(path, series.grid.crs, Timeline.of(series), steps, [shape] * len(steps), columns)


def style_dates(layer: QgsVectorLayer) -> None:
    """Text in a white box, at the top left of whichever map draws the layer."""
    letters = max(len(text) for text in layer.uniqueValues(layer.fields().indexOf("time")))
    width, height = 0.6 * _LETTER * letters + 2 * _MARGIN, _LETTER + 1.5 * _MARGIN
    box = QgsEllipseSymbolLayer()
    box.setShape(QgsEllipseSymbolLayer.Shape.Rectangle)
    box.setSymbolWidth(width)
    box.setSymbolHeight(height)
    box.setFillColor(QColor("white"))
    box.setStrokeColor(QColor("#888888"))
    text = QgsFontMarkerSymbolLayer(QFont().family(), "T", _LETTER, QColor("#222222"))
    text.setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyCharacter, QgsProperty.fromField("time")
    )
    text.setVerticalAnchorPoint(QgsMarkerSymbolLayer.VerticalAnchorPoint.VCenter)
    x, y = _MARGIN + width / 2, _MARGIN + height / 2
    _shift_to(box, x, y)
    _shift_to(text, x, y - 0.1 * _LETTER)
    corner = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": _ANCHOR})
    corner.setSymbolType(Qgis.SymbolType.Marker)
    corner.setUnits(QgsUnitTypes.RenderUnit.RenderMillimeters)
    # Given to a symbol's constructor instead, its layers would be deleted twice.
    marker, symbol = QgsMarkerSymbol(), QgsFillSymbol()
    marker.changeSymbolLayer(0, box)
    marker.appendSymbolLayer(text)
    corner.setSubSymbol(marker)
    symbol.changeSymbolLayer(0, corner)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    layer.setCustomProperty(WIDTH, width)
    # Its features cover the maps, and would answer every click that was meant for them.
    layer.setFlags(layer.flags() & ~QgsVectorLayer.LayerFlag.Identifiable)


def _shift_to(marker: QgsMarkerSymbolLayer, x: float, y: float) -> None:
    """From the anchor to so many millimetres from the corner."""
    shift = QgsProperty.fromExpression(f"array({x:g} - z($geometry), {y:g} - m($geometry))")
    marker.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyOffset, shift)
