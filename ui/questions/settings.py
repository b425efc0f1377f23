"""From the dock's settings, which are those of `krige`, to the parameters of a question."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)

from ...core.design.scope import MAX_TARGETS
from ...core.raster.grid import Grid
from ...core.raster.series import MODEL
from ..main.command import destination_path
from ..main.replacing import unused
from .catalogue import Question

_ROOM_FOR_THE_MARGIN = 0.9
"""Without a mask, the review of a network covers a little more ground than the maps."""


def split_settings(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, Any], grid: Grid
) -> tuple[dict[str, Any], list[str]]:
    """Those that the algorithm takes, and the names of those that it cannot use.

    The threshold is neither: each question asks for its own, and starts from the dock's.
    """
    known = {each.name() for each in algorithm.parameterDefinitions() if not each.isDestination()}
    if algorithm.name() == "network":
        is_fine = grid.columns * grid.rows > _ROOM_FOR_THE_MARGIN * MAX_TARGETS
        if is_fine or values.keys() & {"TARGET_CRS", "EXTENT"}:  # then it is of another grid
            known.remove("PIXEL_SIZE")
    settings = {name: v for name, v in values.items() if name not in ("THRESHOLD", "OUTPUT")}
    taken = {name: value for name, value in settings.items() if name in known}
    return taken, [name for name in settings if name not in known]


def new_folder(question: Question, values: Mapping[str, Any]) -> Path:
    """Inside the dock's output folder, or else a temporary one. Nothing is ever replaced."""
    if (chosen := destination_path(values.get("OUTPUT"))) is None:
        return Path(QgsProcessingUtils.generateTempFilename(question.folder))
    return unused(Path(chosen).absolute() / question.folder)


def destinations(question: Question, folder: Path, has_new_sites: bool) -> dict[str, Any]:
    """All in the one folder, so that they are kept together."""
    layers = {
        name: QgsProcessingOutputLayerDefinition(str(folder / file), QgsProject.instance())
        for name, file in question.layers.items()
        if has_new_sites or name != "OUTPUT_NEW"
    }
    files = {"OUTPUT_REPORT": str(folder / "report.html"), "OUTPUT_MODEL": str(folder / MODEL)}
    return {"OUTPUT": str(folder), **layers, **files}
