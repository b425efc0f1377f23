"""Asking where a model file is, or is to go."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...algorithms.translation import tr

_LAST_FOLDER = "spacetime_kriging/model_folder"


def ask_for_model_file(parent: QWidget, saving: bool) -> Path | None:
    """The path that the user chose, starting from the folder used last; None if cancelled."""
    folder = QgsSettings().value(_LAST_FOLDER, QgsProject.instance().homePath())
    title = tr("Save Model") if saving else tr("Open Model")
    dialog = QFileDialog(parent, title, folder, tr("Model files (*.json);;All files (*)"))
    if saving:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("json")
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    if path is not None:
        QgsSettings().setValue(_LAST_FOLDER, str(path.parent))
    return path
