"""Runs whose maps are loaded as the toolbox loads them."""

from qgis.core import QgsProject, QgsRasterLayer
from support.qgis_app import load_provider
from support.qgis_runs import Log


def krige_and_load(layer, algorithm="krige", log=None, **parameters):
    """Coarse maps of the field pm10, unless the parameters say otherwise."""
    load_provider()
    import processing
    from processing.tools.dataobjects import createContext

    usual = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date", "PIXEL_SIZE": 40000}
    values = {"INPUT": layer, "OUTPUT": "TEMPORARY_OUTPUT", **usual, **parameters}
    values = {key: str(v) if hasattr(v, "__fspath__") else v for key, v in values.items()}
    context = createContext()
    context.setProject(QgsProject.instance())
    return processing.runAndLoadResults(f"stkriging:{algorithm}", values, log or Log(), context)


def named(project, start):
    [layer] = (each for each in project.mapLayers().values() if each.name().startswith(start))
    return layer


def rasters(layers):
    """The maps among a series' layers."""
    return [layer for layer in layers if isinstance(layer, QgsRasterLayer)]
