"""A run as a `qgis_process` command line. QGIS can write one itself only from version 3.24."""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from ...algorithms.compatibility import wkt_of
from ...algorithms.reading.rasters import no_data_of
from ...algorithms.translation import tr
from ...core.errors import SettingsError


def command_line(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, Any], context: QgsProcessingContext
) -> str:
    """Raises `SettingsError` for what exists only in this QGIS, such as a selection."""
    words = [launcher(), "run", algorithm.id()]
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        if name not in values:
            continue
        value = values[name]
        if definition.type() == "source":
            texts = [_source(algorithm, name, value, context)]
        elif definition.type() == "multilayer":
            texts = list(map(_layer, algorithm.parameterAsLayerList({name: value}, name, context)))
        elif definition.type() == "raster":
            layer = algorithm.parameterAsRasterLayer({name: value}, name, context)
            texts = [str(value) if layer is None else _layer(layer)]
        elif definition.isDestination():
            # A temporary output would be deleted the moment that the command ends.
            extension = definition.defaultFileExtension()
            lasting = "kriged" if name == "OUTPUT" else f"kriged.{extension}"
            texts = [destination_path(value) or lasting]
        else:
            texts = list(map(_text, value if isinstance(value, list) else [value]))
        words += [f"--{name}={_quoted(text)}" for text in texts]
    return " ".join(words)


def launcher() -> str:
    """What starts this QGIS's `qgis_process`. Only Linux packages put that name on the path."""
    if application := os.environ.get("FLATPAK_ID"):
        return f"flatpak run --command=qgis_process {_quoted(application)}"
    prefix = Path(QgsApplication.prefixPath())
    places: list[Path] = []
    if sys.platform == "win32":  # OSGeo4W names the script after the package: apps/qgis-ltr
        places = [prefix.parent.parent / "bin" / f"qgis_process-{prefix.name}.bat"]
    elif sys.platform == "darwin":
        folders = (prefix / "bin", prefix, prefix / "Contents" / "MacOS")
        places = [folder / "qgis_process" for folder in folders]
    return next((_quoted(str(place)) for place in places if place.is_file()), "qgis_process")


def destination_path(value: Any) -> str | None:
    """The path that a destination's widget gives; None for a temporary one."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.staticValue()
    return None if not value or value == QgsProcessing.TEMPORARY_OUTPUT else str(value)


def _source(
    algorithm: QgsProcessingAlgorithm, name: str, value: Any, context: QgsProcessingContext
) -> str:
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        raise SettingsError(
            tr("A command cannot use a selection or a feature limit. Export those features first.")
        )
    layer = algorithm.parameterAsVectorLayer({name: value}, name, context)
    return str(value) if layer is None else _layer(layer)


def _layer(layer: QgsMapLayer) -> str:
    provider = layer.providerType()
    if provider == "memory":
        message = tr('A command cannot use the temporary layer "{0}". Save it as a file first.')
        raise SettingsError(message.format(layer.name()))
    if provider == "gdal" and no_data_of(layer):
        message = tr(
            'A command cannot use the NoData that is set in the properties of "{0}". '
            "Export the layer to a file that has it first."
        )
        raise SettingsError(message.format(layer.name()))
    if provider in ("ogr", "gdal"):
        return str(layer.publicSource())
    return str(QgsProcessingUtils.encodeProviderKeyAndUri(provider, layer.publicSource()))


def _text(value: Any) -> str:
    if isinstance(value, QgsCoordinateReferenceSystem):
        return value.authid() or f"WKT:{wkt_of(value)}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(text: str) -> str:
    if os.name == "nt" and shlex.quote(text) != text:
        return '"{}"'.format(text.replace('"', '""'))
    return shlex.quote(text)
