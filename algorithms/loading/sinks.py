"""Vector outputs as one styled group, which plays in the Temporal Controller if it has steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...core.progress import Progress
from ...core.raster.series import DATES, Series
from ..translation import tr
from .answers import (
    home_beside,
    is_own_definition,
    layers_of,
    mark,
    marked_group,
    remove_layers,
    write_definition,
)
from .arrival import Arrival
from .dates import style_dates, write_dates
from .legend import hide_legend
from .playback import explain_timeline, is_on_screen, show_controller, store_timeline
from .stepped import follow_steps
from .timeline import Timeline
from .tree import switch_off_longer_dates
from .vectors import open_vector

_WITHOUT_SHAPES = (".csv", ".xlsx", ".ods")


@dataclass(frozen=True)
class Sink:
    """An output layer, by the source that Processing gives as its result."""

    source: str
    name: str
    style: Callable[[QgsVectorLayer], None]

    @property
    def file(self) -> Path | None:
        """None for a scratch layer, or a database's table."""
        path = Path(self.source.partition("|")[0])
        try:
            return path if path.suffix and path.is_file() else None
        except OSError:  # a connection's text can be too long for a name
            return None

    def beside(self, ending: str) -> Path | None:
        """For a file that goes with this one. Each layer of a GeoPackage gets its own."""
        if (file := self.file) is None or file.suffix.lower() in _WITHOUT_SHAPES:
            return None
        table = self.source.partition("|layername=")[2]
        return file.with_name("_".join(filter(None, [file.stem, table])) + ending)


class SinkGroup:
    """Its layers arrive one by one and in any order, and are listed in that of `sinks`."""

    def __init__(
        self, name: str, subject: str, sinks: Sequence[Sink], series: Series | None = None
    ) -> None:
        self.name, self.subject, self.sinks = name, subject, sinks
        self._series, self._timeline = series, None if series is None else Timeline.of(series)
        self._dates: Sink | None = None
        self._group: QgsLayerTreeGroup | None = None
        self._listed: list[Sink] = []

    def publish(self, context: QgsProcessingContext, progress: Progress) -> None:
        """Style what Processing is going to load, and write a .qlr beside what are files."""
        loaded = [each for each in self.sinks if context.willLoadLayerOnCompletion(each.source)]
        for sink in loaded:
            project = context.layerToLoadOnCompletionDetails(sink.source).project
            arrival = Arrival(partial(self.add, sink, project or context.project()))
            arrival.await_layer(context, sink.source)
            if _is_scratch(context.getMapLayer(sink.source)):
                message = tr(
                    '"{0}" is a scratch layer: QGIS empties it when the project is closed, even '
                    "if that is saved. To keep it, use Make Permanent, or give the output a file."
                )
                progress.info(message.format(sink.name))
        files = [each for each in self.sinks if each.beside("")]
        if self._series is not None and (loaded or files):
            path = self.sinks[0].beside(f"_{DATES}")
            path = path or Path(QgsProcessingUtils.generateTempFilename(DATES))
            write_dates(self._series, path)
            self._dates = Sink(str(path), tr("Time of the map"), style_dates)
        if loaded and self._timeline is not None:
            explain_timeline(self._timeline, progress)
        if files and (path := files[-1].beside(".qlr")):
            self._write_definition(files, path, progress)

    def add(self, sink: Sink, project: QgsProject, loaded: QgsMapLayer | None) -> None:
        """List an output in the group, in place of the plain layer that Processing has loaded."""
        parent = home_beside(project, loaded)
        layer = self.take(sink, project, loaded)
        if self._group is None or sip.isdeleted(self._group):
            self._group = marked_group(self.name)
            parent.insertChildNode(0, self._group)
        self._listed = [each for each in self.sinks if each in (sink, *self._listed)]
        move_into(self._group, self._listed.index(sink), layer, project)
        # The Layers panel ignores that a group is expanded while it is still empty.
        self._group.setExpanded(False)
        self._group.setExpanded(True)
        if self._dates is None or self._timeline is None:
            return
        if _is_scratch(layer):  # Keeping a file of dates alone would pass for keeping the result.
            dates = open_vector(Path(self._dates.source), "").materialize(QgsFeatureRequest())
            project.addMapLayer(self._styled(self._dates, dates), False)
        else:
            dates = self.take(self._dates, project, None)
        self._group.insertChildNode(0, _node(dates, has_legend=False))
        switch_off_longer_dates(project, self._group)
        store_timeline(self._timeline, project)
        if is_on_screen(project):
            show_controller(self._timeline)

    def take(self, sink: Sink, project: QgsProject, loaded: QgsMapLayer | None) -> QgsVectorLayer:
        """The project's styled layer. A file is opened anew, as a rerun has just replaced it."""
        if loaded is not None and sink.file is None:
            return self._styled(sink, loaded)
        stale = layers_of(project, [sink.source])
        remove_layers(project, stale if loaded is None else [*stale, loaded])
        return project.addMapLayer(self._open(sink), False)

    def _open(self, sink: Sink) -> QgsVectorLayer:
        return self._styled(sink, open_vector(Path(sink.source), sink.name))

    def _styled(self, sink: Sink, layer: QgsVectorLayer) -> QgsVectorLayer:
        layer.setName(sink.name)
        mark(layer, self.subject)
        if layer.isSpatial():
            sink.style(layer)
            if self._timeline is not None:
                follow_steps(layer, self._timeline)
        return layer

    def _write_definition(self, files: Sequence[Sink], path: Path, progress: Progress) -> None:
        message = tr('"{0}" opens the result with its style, in any project.').format(path)
        if path.exists():
            if not is_own_definition(path):
                message = tr('"{0}" is not from an earlier run, so no style is saved in it.')
                progress.warn(message.format(path))
                return
            message += " " + tr("It replaces the earlier file of that name, and its layers.")
        sinks = [*filter(None, [self._dates]), *files]
        group, layers = marked_group(self.name), list(map(self._open, sinks))
        for sink, layer in zip(sinks, layers):
            group.addChildNode(_node(layer, has_legend=sink is not self._dates))
        write_definition(group, path)
        progress.info(message)


def move_into(
    group: QgsLayerTreeGroup, position: int, layer: QgsMapLayer, project: QgsProject
) -> None:
    """The old entry goes last: a layer without any is dropped from the project."""
    old = project.layerTreeRoot().findLayer(layer)
    group.insertChildNode(position, QgsLayerTreeLayer(layer))
    if old is not None:
        old.parent().removeChildNode(old)


def _is_scratch(layer: QgsMapLayer | None) -> bool:
    return layer is not None and layer.providerType() == "memory"


def _node(layer: QgsVectorLayer, has_legend: bool) -> QgsLayerTreeLayer:
    node = QgsLayerTreeLayer(layer)
    if not has_legend:
        hide_legend(node)
    return node
