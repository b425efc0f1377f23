"""The marks by which results are known in a project, and the groups and .qlr that bear them."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from qgis.core import (
    QgsLayerDefinition,
    QgsLayerTreeGroup,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsPathResolver,
    QgsProject,
    QgsReadWriteContext,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.files import whole_file
from .dates import WIDTH
from .layers import inputs_of

_OWN = "spacetime_kriging/"
_SUBJECT = f"{_OWN}subject"


def mark(item: QgsMapLayer | QgsLayerTreeNode, subject: str) -> None:
    """Record what a layer or a group is about, such as "pm10 trend"."""
    item.setCustomProperty(_SUBJECT, subject)


def subject_of(item: QgsMapLayer | QgsLayerTreeNode) -> str:
    """Empty for anything that was not marked."""
    return str(item.customProperty(_SUBJECT) or "")


def is_result(layer: QgsMapLayer) -> bool:
    """True for any layer that a run has loaded, of a series or not."""
    return inputs_of(layer) is not None or bool(subject_of(layer))


def marked_group(name: str) -> QgsLayerTreeGroup:
    """One that goes when its last layer is replaced."""
    group = QgsLayerTreeGroup(name)
    mark(group, name)
    return group


def home_beside(project: QgsProject, layer: QgsMapLayer | None) -> QgsLayerTreeGroup:
    """The group that Processing chose for the layer, but never that of another result."""
    home = project.layerTreeRoot()
    node = None if layer is None else home.findLayer(layer)
    parents = []
    while node is not None and (node := node.parent()) is not None:
        parents.append(node)
    for group in reversed(parents):
        if _is_of_a_result(group):
            break
        home = group
    return home


def _is_of_a_result(group: QgsLayerTreeGroup) -> bool:
    return any(key.startswith(_OWN) for key in group.customProperties())


def switch_off_dated(project: QgsProject) -> None:
    """The results that write a date in the map's corner: it would pass for that of another map."""
    for node in project.layerTreeRoot().findLayers():
        if node.layer() is not None and node.layer().customProperty(WIDTH):
            dated = node.parent() if _is_of_a_result(node.parent()) else node
            dated.setItemVisibilityChecked(False)


def layers_of(project: QgsProject, sources: Iterable[str | Path]) -> list[QgsMapLayer]:
    """The marked layers that read these files."""
    wanted = {os.path.realpath(source) for source in sources}
    return [
        layer
        for layer in project.mapLayers().values()
        if subject_of(layer) and os.path.realpath(layer.source()) in wanted
    ]


def remove_layers(project: QgsProject, layers: Collection[QgsMapLayer]) -> None:
    """And the results' groups that they leave empty."""
    if identities := {layer.id() for layer in layers}:
        _remove_groups(project.layerTreeRoot(), identities)
        project.removeMapLayers(list(identities))


def _remove_groups(parent: QgsLayerTreeGroup, identities: set[str]) -> None:
    for group in parent.findGroups():
        held = set(group.findLayerIds())
        if held and held <= identities and _is_of_a_result(group):
            parent.removeChildNode(group)
        else:
            _remove_groups(group, identities)


def write_definition(group: QgsLayerTreeGroup, path: Path) -> None:
    """A layer definition whose sources are relative, so that it moves with its files."""
    context, document = QgsReadWriteContext(), QDomDocument("qgis-layer-definition")
    context.setPathResolver(QgsPathResolver(str(path)))
    QgsLayerDefinition.exportLayerDefinition(document, [group], context)
    with whole_file(path) as unfinished:
        unfinished.write_text(document.toString(0), encoding="utf-8")


def is_own_definition(path: Path) -> bool:
    """False for a .qlr of other layers, which must not be replaced."""
    return _SUBJECT.encode() in path.read_bytes()
