"""series.qlr: opens a whole series, styled and with its times, wherever its folder is."""

from __future__ import annotations

import json
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerDefinition, QgsPathResolver, QgsReadWriteContext
from qgis.PyQt.QtCore import Qt, QXmlStreamReader
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from .layers import INPUTS, Layout, MapFile, OverlayFile
from .tree import add_node, add_overlays, new_group


def definition_text(layout: Layout, path: Path) -> str:
    """The layer definition to be saved at `path`, with sources relative to it.

    QGIS writes the first two steps of each stack, of which one has the legend. The others are
    copies of the second, because opening each would take longer than kriging it did.
    """
    group, homes = new_group(layout)
    overlays = list(map(layout.open_overlay, layout.overlays))
    add_overlays(layout, group, overlays)
    opened = [[layout.open(stack, file) for file in stack.files[:2]] for stack in layout.stacks]
    for stack, home, firsts in zip(layout.stacks, homes, opened):
        for layer in firsts:
            add_node(layout, stack, home, layer)
    context = QgsReadWriteContext()
    context.setPathResolver(QgsPathResolver(str(path)))
    document = QDomDocument("qgis-layer-definition")
    QgsLayerDefinition.exportLayerDefinition(document, [group], context)
    nodes = {node.attribute("id"): node for node in _elements(document, "layer-tree-layer")}
    layers = {item.firstChildElement("id").text(): item for item in _elements(document, "maplayer")}
    for overlay, layer in zip(layout.overlays, overlays):
        _point_at(overlay, nodes[layer.id()], layers[layer.id()], path.parent)
    for stack, firsts in zip(layout.stacks, opened):
        for file, layer in zip(stack.files, firsts):
            _point_at(file, nodes[layer.id()], layers[layer.id()], path.parent)
        last = firsts[-1].id()
        _copy_steps(stack.files[2:], nodes[last], layers[last], path.parent)
    return str(document.toString(0))


def recorded_inputs(path: Path) -> dict[str, Any]:
    """What `inputs_of` gives for a definition's layers. Empty if the file does not tell."""
    try:
        reader = QXmlStreamReader(path.read_bytes())
        while not reader.atEnd():
            reader.readNext()
            if reader.isStartElement() and reader.attributes().value("name") == INPUTS:
                return dict(json.loads(str(reader.attributes().value("value"))))
    except (OSError, ValueError, TypeError):
        pass
    return {}


def _copy_steps(
    files: Sequence[MapFile], node: QDomElement, layer: QDomElement, folder: Path
) -> None:
    for file in files:
        node, layer = (
            item.parentNode().insertAfter(item.cloneNode(), item).toElement()
            for item in (node, layer)
        )
        _point_at(file, node, layer, folder)
        period = layer.firstChildElement("temporal").firstChildElement("fixedRange")
        _set_text(period, "start", file.ranges[0].begin().toString(Qt.DateFormat.ISODate))
        _set_text(period, "end", file.ranges[0].end().toString(Qt.DateFormat.ISODate))


def _point_at(
    file: MapFile | OverlayFile, node: QDomElement, layer: QDomElement, folder: Path
) -> None:
    identity = f"kriged_{uuid.uuid4().hex}"
    source = f"./{file.path.relative_to(folder).as_posix()}"
    for attribute, tag, text in (
        ("id", "id", identity),
        ("source", "datasource", source),
        ("name", "layername", file.name),
    ):
        node.setAttribute(attribute, text)
        _set_text(layer, tag, text)


def _elements(document: QDomDocument, tag: str) -> list[QDomElement]:
    found = document.elementsByTagName(tag)
    return [found.at(index).toElement() for index in range(found.count())]


def _set_text(parent: QDomElement, tag: str, text: str) -> None:
    parent.firstChildElement(tag).firstChild().setNodeValue(text)
