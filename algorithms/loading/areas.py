"""The area above a limit, as polygons that play."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import QgsFillSymbol, QgsProcessingContext, QgsRuleBasedRenderer, QgsVectorLayer

from ...core.areas.result import AreasAbove
from ...core.data.steps import spans_of
from ...core.progress import Progress
from ...core.raster.series import Series
from ..translation import tr
from .dates import period_text
from .scales import number_text
from .sinks import Sink, SinkGroup

_RED = "#d7191c"


def publish_areas(
    found: AreasAbove, name: str, source: str, context: QgsProcessingContext, progress: Progress
) -> None:
    """`name` is the variable's, with its level."""
    data, is_mean = found.observations, bool(found.steps[0].period)
    steps = Series(Path(), name, found.grid, data.axis, spans_of(found.steps, data), {}, is_mean)
    limit = number_text(found.threshold)
    subject = tr("{0} above {1}").format(tr("mean {0}").format(name) if is_mean else name, limit)
    sink = Sink(source, tr("Area of {0}").format(subject), partial(_style, limit=limit))
    title = f"{subject}, {period_text(data.axis, found.instants)}"
    SinkGroup(title, subject, [sink], steps).publish(context, progress)


def _style(layer: QgsVectorLayer, limit: str) -> None:
    """Hatched, as a tint would falsify the maps beneath. A white rim sets the outline off."""
    look = {"style": "b_diagonal", "color": _RED, "outline_color": _RED, "outline_width": "0.45"}
    rim = {"style": "no", "outline_color": "white", "outline_width": "1.0"}
    symbol, beneath = QgsFillSymbol.createSimple(look), QgsFillSymbol.createSimple(rim)
    symbol.insertSymbolLayer(0, beneath.symbolLayer(0).clone())
    root, label = QgsRuleBasedRenderer.Rule(None), tr("Probably above {0}")
    root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, "", label.format(limit)))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    layer.setDisplayExpression('"time"')
