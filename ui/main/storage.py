"""The main window's settings in the project, and its model in a file."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsXmlUtils
from qgis.PyQt.QtXml import QDomDocument

from ...core.model.file import model_to_json, write_model
from ...core.model.model import Model

_ENTRY = ("spacetime_kriging", "main_window")


def save_settings(project: QgsProject, settings: dict[str, Any]) -> None:
    """Keep parameter values of any type with the project."""
    if settings != load_settings(project):
        document = QDomDocument()
        document.appendChild(QgsXmlUtils.writeVariant(settings, document))
        project.writeEntry(*_ENTRY, document.toString(-1))


def load_settings(project: QgsProject) -> dict[str, Any]:
    """What `save_settings` kept; empty if nothing was."""
    document = QDomDocument()
    document.setContent(project.readEntry(*_ENTRY)[0])
    settings = QgsXmlUtils.readVariant(document.documentElement())
    return settings if isinstance(settings, dict) else {}


def model_file(model: Model) -> Path:
    """The model as a file in the user's profile, where a copied command still finds it later."""
    digest = hashlib.sha256(model_to_json(model).encode()).hexdigest()[:12]
    folder = Path(QgsApplication.qgisSettingsDirPath(), "spacetime_kriging", "models")
    path = folder / f"{model.covariance.family}_{digest}.json"
    write_model(model, path)
    return path
