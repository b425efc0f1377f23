"""Results in Processing's temporary folder, which QGIS deletes on closing, and how to keep them."""

from __future__ import annotations

import os
import re
import shutil
from itertools import count
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProject, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import OutputError
from ...core.files import writing_to
from ...core.raster.series import Series
from ..translation import tr
from .answers import is_result, subject_of
from .layers import file_of, folder_of, inputs_of
from .tree import finish_loading


def is_temporary(folder: Path) -> bool:
    """True if QGIS will delete the folder when it closes."""
    return Path(QgsProcessingUtils.tempFolder()).resolve() in folder.resolve().parents


def temporary_note() -> str:
    """What the log says of maps in a temporary folder."""
    return tr(
        "These maps are temporary: QGIS deletes them when it closes, even if the project is "
        'saved. Keep them from the Space-Time Kriging window, or set "Output folder".'
    )


def temporary_series(project: QgsProject) -> list[Path]:
    """The temporary folders that the project shows results from, the topmost first."""
    listed = [node.layer() for node in project.layerTreeRoot().findLayers() if node.layer()]
    layers = (*listed, *project.mapLayers().values())
    folders = dict.fromkeys(map(folder_of, filter(is_result, layers)))
    return [folder for folder in folders if folder.is_dir() and is_temporary(folder)]


def keep_series(project: QgsProject, folder: Path, destination: Path) -> Path:
    """Move a folder of results, and have the project's layers follow. Returns its new place.

    That is `destination` if it is new or empty, and else a new folder inside it: nothing is
    replaced. The VRTs and series.qlr name their files relatively, so they move as they are.
    Raises `OutputError`, and changes nothing, if the files cannot be written there.
    """
    folder, destination = Path(folder).resolve(), Path(destination).absolute()
    if is_temporary(destination) or folder in (destination.resolve(), *destination.parents):
        message = tr('"{0}" would not last either. Choose a folder of your own.')
        raise OutputError(message.format(destination))
    shown = (layer for layer in project.mapLayers().values() if folder_of(layer) == folder)
    subjects = [subject_of(layer) for layer in shown if inputs_of(layer) is None]
    name = max(subjects, default="") or Series.open(folder).name
    finish_loading(project)
    with writing_to(destination):
        place = _free_place(destination, name)
        _copy(folder, place)
    unfolded = [node for node in project.layerTreeRoot().findLayers() if node.isExpanded()]
    for layer in project.mapLayers().values():
        if folder_of(layer) == folder:
            _repoint(layer, place)
    for node in unfolded:  # QGIS folds a long legend away whenever it is made anew
        node.setExpanded(True)
    project.setDirty(True)
    # What Windows still holds open stays, until QGIS clears its temporary folder.
    shutil.rmtree(folder, ignore_errors=True)
    return place


def _free_place(destination: Path, variable: str) -> Path:
    if not destination.exists() or not any(destination.iterdir()):
        return destination
    stem = re.sub(r"[^\w-]+", "_", variable).strip("_")[:60] + "_maps"
    places = (destination / (stem if n == 1 else f"{stem}_{n}") for n in count(1))
    return next(place for place in places if not place.exists())


def _copy(folder: Path, place: Path) -> None:
    """All or nothing. On one disk the maps are linked, which takes neither time nor room."""
    is_new = not place.exists()
    place.mkdir(parents=True, exist_ok=True)
    try:
        shutil.copytree(folder, place, copy_function=_link_or_copy, dirs_exist_ok=True)
    except OSError as error:
        shutil.rmtree(place, ignore_errors=True)
        if not is_new:
            place.mkdir(exist_ok=True)
        # copytree lists every file that failed, and the first has the reason.
        raise OSError(error.args[0][0][2]) if isinstance(error, shutil.Error) else error from None


def _link_or_copy(source: str, target: str) -> None:
    if source.endswith(".tif") and os.name != "nt":  # there, a link is locked with its original
        try:
            return os.link(source, target)
        except OSError:
            pass
    shutil.copyfile(source, target)
    return None


def _repoint(layer: QgsMapLayer, place: Path) -> None:
    """Through the layer's XML, since `setDataSource` scans the raster and forgets its times."""
    document, context = QDomDocument(), QgsReadWriteContext()
    element = document.createElement("maplayer")
    layer.writeLayerXml(element, document, context)
    _, bar, options = layer.source().partition("|")
    source = f"{place / file_of(layer).name}{bar}{options}"
    element.firstChildElement("datasource").firstChild().setNodeValue(source)
    layer.readLayerXml(element, context)
    layer.triggerRepaint()
