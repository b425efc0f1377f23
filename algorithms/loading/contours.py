"""Contour lines, which play in the group of their maps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsLabeling,
    QgsLayerTreeGroup,
    QgsLineSymbol,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.jobs.contours import contours
from ...core.progress import Progress
from ...core.raster.series import Series
from ..compatibility import new_fields
from ..outputs import Outputs, Row
from ..tables import time_cells
from ..translation import tr
from .arrival import Arrival
from .dates import period_text
from .faults import styling
from .labels import haloed, show_labels
from .layers import folder_of, share_inputs
from .publish import after_loading
from .sinks import Sink, SinkGroup, move_into
from .stepped import STEP

_NAME = "OUTPUT_CONTOURS"
_SHORTEST_LABELLED, _BETWEEN_LABELS = 10, 120
"""Millimetres."""


def publish_contours(
    maps: Series,
    levels: Sequence[float],
    crs: QgsCoordinateReferenceSystem,
    outputs: Outputs,
    progress: Progress,
) -> None:
    """Write the lines. If their maps are not loaded, they get a group and a date of their own."""
    kind, instants = time_cells(maps.instants, maps.axis)

    def rows() -> Iterator[Row]:
        for step, level, line in contours(maps, levels, progress):
            geometry = QgsGeometry()
            geometry.fromWkb(line)
            yield geometry, [level, instants[step], step + 1]

    fields = new_fields({"level": "Double", "time": kind, STEP: "LongLong"})
    outputs.write_features(fields, rows(), QgsWkbTypes.Type.LineString, crs, _NAME)
    with styling(progress):
        _load(maps, outputs.results[_NAME], outputs.context, progress)


def _load(maps: Series, source: str, context: QgsProcessingContext, progress: Progress) -> None:
    sink = Sink(source, tr("Contours ({0})").format(maps.name), _style)
    period = period_text(maps.axis, maps.instants)
    title = tr("Contours of {0}, {1}").format(maps.name, period)
    alone = SinkGroup(title, tr("{0} contours").format(maps.name), [sink], maps)
    alone.publish(context, progress)
    if context.willLoadLayerOnCompletion(source):
        meeting = _Meeting(alone, maps, context.project())
        if after_loading(maps, context, meeting.take_group):
            Arrival(meeting.take_lines).await_layer(context, source)


class _Meeting:
    """Processing loads the maps and the lines in no fixed order."""

    def __init__(self, lines: SinkGroup, maps: Series, project: QgsProject) -> None:
        self._lines, self._folder, self._project = lines, maps.folder, project
        self._group: QgsLayerTreeGroup | None = None
        self._layer: QgsVectorLayer | None = None

    def take_group(self, group: QgsLayerTreeGroup) -> None:
        self._group = group
        self._join()

    def take_lines(self, loaded: QgsMapLayer | None) -> None:
        self._layer = self._lines.take(self._lines.sinks[0], self._project, loaded)
        self._join()

    def _join(self) -> None:
        if self._group is None or self._layer is None:
            return
        siblings = [node.layer() for node in self._group.findLayers()]
        overlays = sum(isinstance(each, QgsVectorLayer) for each in siblings)
        move_into(self._group, overlays, self._layer, self._project)
        if siblings and folder_of(self._layer) == self._folder.resolve():
            share_inputs(siblings[0], self._layer)  # so that they go when their maps are replaced


def _style(layer: QgsVectorLayer) -> None:
    """A dark line on a pale one, so that it stands out from either end of the maps' scale."""
    symbol = QgsLineSymbol.createSimple({"color": "#222222", "width": "0.22"})
    rim = QgsLineSymbol.createSimple({"color": "255,255,255,150", "width": "0.65"})
    symbol.insertSymbolLayer(0, rim.symbolLayer(0).clone())
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    labels = haloed('"level"')
    labels.placement, labels.repeatDistance = QgsPalLayerSettings.Placement.Line, _BETWEEN_LABELS
    labels.lineSettings().setPlacementFlags(QgsLabeling.LinePlacementFlag.OnLine)
    labels.thinningSettings().setMinimumFeatureSize(_SHORTEST_LABELLED)
    show_labels(layer, labels)
    layer.setDisplayExpression('"level"')
