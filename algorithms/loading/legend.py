"""What a layer adds to the legend, in the Layers panel and in print layouts.

Call these before the node is put in a tree: the Layers panel does not notice them later.
"""

from __future__ import annotations

from qgis.core import QgsLayerTreeNode, QgsLegendRenderer, QgsLegendStyle, QgsMapLayerLegendUtils


def head_legend(node: QgsLayerTreeNode, heading: str) -> None:
    """Replace the band's name above a raster's colours, which QGIS keeps at the first band's."""
    QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, heading)


def hide_name(node: QgsLayerTreeNode) -> None:
    """Leave the layer's name out of print layouts."""
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)


def hide_legend(node: QgsLayerTreeNode) -> None:
    """List none of the layer's symbols, and leave it out of print layouts altogether."""
    hide_name(node)
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, [])
