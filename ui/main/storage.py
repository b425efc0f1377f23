"""The main window's settings in the project, and its model in a file."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsXmlUtils
from qgis.PyQt.QtXml import QDomDocument

from ...core.model.file import model_to_json, write_model
from ...core.model.model import Model

_SCOPE = "spacetime_kriging"
_SHOWN, _OTHERS = "main_window", "other_layers"
Settings = dict[str, Any]


def save_settings(project: QgsProject, shown: Settings, others: list[Settings]) -> None:
    """Keep the parameter values of the chosen layer, and of the others, with the project."""
    if (shown, others) != load_settings(project):
        for key, value in ((_SHOWN, shown), (_OTHERS, others)):
            document = QDomDocument()
            document.appendChild(QgsXmlUtils.writeVariant(value, document))
            project.writeEntry(_SCOPE, key, document.toString(-1))


def load_settings(project: QgsProject) -> tuple[Settings, list[Settings]]:
    """What `save_settings` kept; empty if nothing was."""
    shown, others = _read(project, _SHOWN), _read(project, _OTHERS)
    others = [each for each in others if isinstance(each, dict)] if isinstance(others, list) else []
    return shown if isinstance(shown, dict) else {}, others


def _read(project: QgsProject, key: str) -> Any:
    document = QDomDocument()
    document.setContent(project.readEntry(_SCOPE, key)[0])
    return QgsXmlUtils.readVariant(document.documentElement())


def model_file(model: Model) -> Path:
    """The model as a file in the user's profile, where a copied command still finds it later."""
    digest = hashlib.sha256(model_to_json(model).encode()).hexdigest()[:12]
    folder = Path(QgsApplication.qgisSettingsDirPath(), "spacetime_kriging", "models")
    path = folder / f"{model.covariance.family}_{digest}.json"
    if not path.exists():
        write_model(model, path)
    return path
