"""The group of a series in a layer tree, and filling it without freezing QGIS."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMessageLog,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer

from ...core.errors import OutputError
from ...core.files import whole_file
from .answers import remove_layers
from .dates import WIDTH
from .layers import Layout, Stack, folder_of, inputs_of
from .legend import head_legend, hide_legend, hide_name

SLICE_SECONDS = 0.1
_SERIES = "spacetime_kriging/series"
_unfinished: set[Loader] = set()
"""Nothing else holds them, and the garbage collector would cut them short."""


def new_group(layout: Layout) -> tuple[QgsLayerTreeGroup, list[QgsLayerTreeGroup]]:
    """The series' empty group, and for each stack the group that will hold its layers."""
    group = QgsLayerTreeGroup(layout.name)
    group.setCustomProperty(_SERIES, True)
    homes = []
    for stack in layout.stacks:
        home = group
        if len(stack.files) > 1:
            # Made here, not by `addGroup`, so that Python is told when QGIS deletes it.
            home = QgsLayerTreeGroup(stack.name)
            group.addChildNode(home)
            home.setExpanded(stack is layout.stacks[0])
            home.setItemVisibilityChecked(stack is layout.stacks[0])
        homes.append(home)
    return group, homes


def add_node(layout: Layout, stack: Stack, home: QgsLayerTreeGroup, layer: QgsRasterLayer) -> None:
    """List the layer. The steps share one colour scale, so only the first shows its legend."""
    node, is_first = QgsLayerTreeLayer(layer), len(stack.files) == 1 or not home.children()
    if len(stack.files) == 1:
        node.setItemVisibilityChecked(stack is layout.stacks[0])
    else:
        (hide_name if is_first else hide_legend)(node)
    if is_first and stack.files[0].ranges:
        head_legend(node, stack.heading)
    home.addChildNode(node)
    # Afterwards, since QGIS folds a legend of ten lines away on adding it.
    node.setExpanded(is_first and (len(stack.files) > 1 or stack is layout.stacks[0]))


def add_overlays(layout: Layout, group: QgsLayerTreeGroup, layers: list[QgsVectorLayer]) -> None:
    """List the opened overlays at the top of the series' group."""
    for position, (overlay, layer) in enumerate(zip(layout.overlays, layers)):
        node = QgsLayerTreeLayer(layer)
        if not overlay.has_legend:
            hide_legend(node)
        group.insertChildNode(position, node)


def switch_off_longer_dates(project: QgsProject, group: QgsLayerTreeGroup) -> None:
    """Those of other results, which would stick out from under the group's own."""
    root, own = project.layerTreeRoot(), set(group.findLayerIds())
    widths = {
        key: float(layer.customProperty(WIDTH, 0)) for key, layer in project.mapLayers().items()
    }
    covered = max((widths[key] for key in own), default=0)
    for key, width in widths.items():
        if width > covered and (node := root.findLayer(key)):
            node.setItemVisibilityChecked(False)


def series_layers(project: QgsProject, folder: Path) -> list[QgsMapLayer]:
    """The layers of an earlier run into `folder`."""
    folder = folder.resolve()
    return [
        layer
        for layer in project.mapLayers().values()
        if inputs_of(layer) is not None and folder_of(layer) == folder
    ]


def finish_loading(project: QgsProject) -> None:
    """Add at once the layers that are still waiting for QGIS to be idle."""
    for loader in list(_unfinished):
        if not sip.isdeleted(loader) and loader.parent() is project:
            loader.load_now()


def remove_series(project: QgsProject, folder: Path) -> None:
    """Remove the layers of an earlier run into `folder`, and their group if it holds no other."""
    stale = series_layers(project, folder)
    stacks = [Path(layer.source()) for layer in stale if layer.source().endswith(".vrt")]
    with _kept_as_they_are(stacks):
        remove_layers(project, stale)


@contextmanager
def _kept_as_they_are(stacks: list[Path]) -> Iterator[None]:
    """Closing a VRT whose statistics were looked at, GDAL writes its old self over the new one."""
    contents = {path: path.read_bytes() for path in stacks if path.exists()}
    yield
    for path in stacks:
        if path not in contents:
            path.unlink(missing_ok=True)
        elif path.read_bytes() != contents[path]:
            with whole_file(path) as unfinished:
                unfinished.write_bytes(contents[path])


def below_points_and_lines(parent: QgsLayerTreeGroup) -> int:
    """The highest position at which the maps do not hide the stations."""
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry
    for position, node in enumerate(parent.children()):
        layer = node.layer() if QgsLayerTree.isLayer(node) else None
        if not isinstance(layer, QgsVectorLayer) or layer.geometryType() == polygons:
            return position
    return len(parent.children())


def _log(error: OutputError) -> None:
    QgsMessageLog.logMessage(str(error), "Space-Time Kriging", Qgis.MessageLevel.Warning)


class Loader(QObject):
    """Adds a series to a project. Opening a raster takes milliseconds, and there may be 1,500."""

    def __init__(self, layout: Layout, project: QgsProject, parent: QgsLayerTreeGroup) -> None:
        super().__init__(project)
        _unfinished.add(self)
        self._layout, self._project = layout, project
        self.group, homes = new_group(layout)
        parent.insertChildNode(below_points_and_lines(parent), self.group)
        self._add_overlays()
        self._waiting = deque(
            (stack, file, home) for stack, home in zip(layout.stacks, homes) for file in stack.files
        )
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._load_slice)

    def load_now(self) -> None:
        """Add every layer before returning: for scripts, which have no event loop."""
        while self._waiting:
            self._load_slice()

    def load_gradually(self) -> None:
        """Add the first layers now, and the others whenever QGIS is idle."""
        self._timer.start(0)
        self._load_slice()
        # The Layers panel ignores that a group is expanded while it is still empty.
        for group in (self.group, *self.group.findGroups()[:1]):
            group.setExpanded(False)
            group.setExpanded(True)

    def _add_overlays(self) -> None:
        try:
            layers = list(map(self._layout.open_overlay, self._layout.overlays))
        except OutputError as error:
            _log(error)
            return
        self._project.addMapLayers(layers, False)
        add_overlays(self._layout, self.group, layers)
        switch_off_longer_dates(self._project, self.group)
        observations = self._layout.inputs.get("INPUT") or ""
        node = self._project.layerTreeRoot().findLayer(observations)
        if self._layout.shows_stations and node is not None:  # which it would cover
            node.setItemVisibilityChecked(False)

    def _load_slice(self) -> None:
        deadline = time.monotonic() + SLICE_SECONDS
        opened: list[tuple[Stack, QgsLayerTreeGroup, QgsRasterLayer]] = []
        try:
            while self._waiting and not (opened and time.monotonic() > deadline):
                stack, file, home = self._waiting.popleft()
                if not sip.isdeleted(home):  # The user may have removed the group meanwhile.
                    opened.append((stack, home, self._layout.open(stack, file)))
        except OutputError as error:
            self._waiting.clear()
            _log(error)
        self._project.addMapLayers([layer for _, _, layer in opened], False)
        for stack, home, layer in opened:
            add_node(self._layout, stack, home, layer)
        if not self._waiting:
            self._timer.stop()
            self.deleteLater()
            _unfinished.discard(self)
