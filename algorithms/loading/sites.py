"""A network's stations in their order of dropping, and its new sites."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from qgis.core import (
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProperty,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...core.progress import Progress
from ...core.raster.level import named_at_level
from ...core.study import Study
from ..translation import tr
from .dates import period_text
from .labels import haloed, show_labels
from .scales import Ramp
from .sinks import Sink, SinkGroup

_SPARE_TO_NEEDED = Ramp(("#ffffcc", "#c2e699", "#78c679", "#238443", "#00441b"))
"""Green, since blue and red mean a fall and a rise. Squares, since a map's readings are circles."""
_NEW = "#c51b7d"
_HIGHEST_PRIORITY = 10


def publish_sites(
    study: Study,
    stations: int,
    results: Mapping[str, str],
    context: QgsProcessingContext,
    progress: Progress,
) -> None:
    """Whichever of the two layers are among the `results`."""
    looks: dict[str, tuple[str, Callable[[QgsVectorLayer], None]]] = {
        "OUTPUT_NEW": (tr("New sites, best first"), _style_new),
        "OUTPUT": (tr("Stations, by order of dropping"), partial(_style_stations, count=stations)),
    }
    sinks = [Sink(results[key], *look) for key, look in looks.items() if key in results]
    name = named_at_level(study.observations.name, study.rasters)
    period = period_text(study.observations.axis, [step.instant for step in study.steps])
    title = tr("Network of {0}, {1}").format(name, period)
    SinkGroup(title, tr("{0} network").format(name), sinks).publish(context, progress)


def _style_stations(layer: QgsVectorLayer, count: int) -> None:
    parts = np.array_split(np.arange(count) + 1, min(count, len(_SPARE_TO_NEEDED.colours)))
    texts = [" – ".join(dict.fromkeys((str(part[0]), str(part[-1])))) for part in parts]
    texts[0] = tr("{0}: missed least").format(texts[0])
    texts[-1] = tr("{0}: missed most").format(texts[-1])
    classes = [
        QgsRendererRange(part[0] - 0.5, part[-1] + 0.5, _marker("square", colour, 3.0), text)
        for part, colour, text in zip(parts, _SPARE_TO_NEEDED.spread_over(len(parts)), texts)
    ]
    layer.setRenderer(QgsGraduatedSymbolRenderer("drop_order", classes))
    labels = haloed('"drop_order"')
    labels.dist = 1.8
    # Where there is no room for all, those that could go first are the ones to name.
    first = QgsProperty.fromExpression(f'scale_linear("drop_order", 1, {count + 1}, 9, 1)')
    labels.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.Priority, first)
    show_labels(layer, labels)
    layer.setDisplayExpression('"station"')


def _style_new(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("star", _NEW, 5.5)))
    labels = haloed("'+' || \"order\"", _NEW, 11)
    labels.dist, labels.priority, labels.displayAll = 2.4, _HIGHEST_PRIORITY, True
    show_labels(layer, labels)
    layer.setDisplayExpression('"order"')


def _marker(shape: str, colour: str, size: float) -> QgsMarkerSymbol:
    outline = {"outline_color": "#222222", "outline_width": "0.2"}
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), **outline}
    )
