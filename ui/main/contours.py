"""The dock's tick box for contours, which spares the user the choice of a file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProcessingUtils, QgsProject

from .command import destination_path
from .replacing import unused


def with_contour_file(values: Mapping[str, Any]) -> dict[str, Any]:
    """The contours go into the maps' folder, to be kept with them, and replace no file."""
    if "OUTPUT_CONTOURS" not in values:
        return dict(values)
    folder = destination_path(values.get("OUTPUT"))
    folder = folder or QgsProcessingUtils.generateTempFilename("OUTPUT")
    path = unused(Path(folder).absolute() / "contours.gpkg", is_folder=False)
    lines = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    return {**values, "OUTPUT": folder, "OUTPUT_CONTOURS": lines}
