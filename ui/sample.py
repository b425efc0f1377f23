"""The data that come with the plugin."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsFillSymbol, QgsMarkerSymbol, QgsProject, QgsVectorLayer

from ..algorithms.translation import tr

_FOLDER = Path(__file__).parents[1] / "sample_data"


def add_sample_data(project: QgsProject) -> tuple[QgsVectorLayer, QgsVectorLayer]:
    """Add a year of daily PM10 in Germany, and the border; return the two in that order."""
    options = "type=csv&xField=x&yField=y&crs=EPSG:32632"
    uri = f"{(_FOLDER / 'pm10_germany_2005.csv').as_uri()}?{options}"
    points = QgsVectorLayer(uri, tr("PM10 in Germany, 2005"), "delimitedtext")
    dot = {"color": "white", "outline_color": "#333333", "size": "1.8"}
    points.renderer().setSymbol(QgsMarkerSymbol.createSimple(dot))
    border = QgsVectorLayer(str(_FOLDER / "germany.geojson"), tr("Germany"), "ogr")
    land = {"color": "#eeeeea", "outline_color": "#888888"}
    border.renderer().setSymbol(QgsFillSymbol.createSimple(land))
    # A new project takes the CRS of its first layer, and the one added last lands on top.
    project.addMapLayers([points, border], False)
    for layer in (border, points):
        project.layerTreeRoot().insertLayer(0, layer)
    return points, border
