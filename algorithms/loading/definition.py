"""series.qlr: opens a whole series, styled and with its times, wherever its folder is."""

from __future__ import annotations

import uuid
from pathlib import Path

from qgis.core import QgsLayerDefinition, QgsPathResolver, QgsReadWriteContext
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from .layers import Layout, MapFile, Stack
from .tree import add_node, new_group


def definition_text(layout: Layout, path: Path) -> str:
    """The layer definition to be saved at `path`, with sources relative to it.

    QGIS writes the first step of each stack. The others are copies of that, because opening
    each of them would take longer than kriging it did.
    """
    group, homes = new_group(layout)
    firsts = [layout.open(stack, stack.files[0]) for stack in layout.stacks]
    for stack, home, layer in zip(layout.stacks, homes, firsts):
        add_node(layout, stack, home, layer)
    context = QgsReadWriteContext()
    context.setPathResolver(QgsPathResolver(str(path)))
    document = QDomDocument("qgis-layer-definition")
    QgsLayerDefinition.exportLayerDefinition(document, [group], context)
    nodes = {node.attribute("id"): node for node in _elements(document, "layer-tree-layer")}
    layers = {item.firstChildElement("id").text(): item for item in _elements(document, "maplayer")}
    for stack, first in zip(layout.stacks, firsts):
        _copy_steps(stack, nodes[first.id()], layers[first.id()], path.parent)
    return str(document.toString(0))


def _copy_steps(stack: Stack, node: QDomElement, layer: QDomElement, folder: Path) -> None:
    _point_at(stack.files[0], node, layer, folder)
    for file in stack.files[1:]:
        node, layer = (
            item.parentNode().insertAfter(item.cloneNode(), item).toElement()
            for item in (node, layer)
        )
        _point_at(file, node, layer, folder)
        node.setAttribute("expanded", "0")
        period = layer.firstChildElement("temporal").firstChildElement("fixedRange")
        _set_text(period, "start", file.ranges[0].begin().toString(Qt.DateFormat.ISODate))
        _set_text(period, "end", file.ranges[0].end().toString(Qt.DateFormat.ISODate))


def _point_at(file: MapFile, node: QDomElement, layer: QDomElement, folder: Path) -> None:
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
