"""Letting go of an earlier run's maps, which Windows will not replace while they are open."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import QThread

from ...core.files import held_open
from ...core.progress import Progress
from ...core.raster.series import LAYER_DEFINITION
from ...core.raster.writer import earlier_results
from ..translation import tr
from .tree import remove_series, series_layers


def release_folder(folder: Path, context: QgsProcessingContext, progress: Progress) -> None:
    """Remove the layers that would stop a run into this folder. Where none would, all stay."""
    project = context.project()
    if not can_release(project):
        return
    if series_layers(project, folder) and held_open(earlier_results(folder)):
        remove_series(project, folder)
        progress.warn(removal_note(folder, LAYER_DEFINITION))


def can_release(project: QgsProject | None) -> bool:
    """A project's layers may be removed only in its own thread."""
    return project is not None and project.thread() == QThread.currentThread()


def removal_note(folder: Path, definition: str) -> str:
    """What the log says of the layers that had to go."""
    return tr(
        'The earlier maps in "{0}" were removed from the project, as open files cannot be '
        "replaced. If this run does not finish, {1} there opens them again."
    ).format(folder, definition)
