"""Each layer's own settings, which go with it and are saved in the project."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessing, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.loading.answers import is_result
from .choices import Choices
from .panel import Panel, source_of
from .storage import load_settings, save_settings


class Memory(QObject):
    """A layer that is chosen for the first time starts clean. Coming back, it has what it had."""

    switching = pyqtSignal()
    """All the settings are about to be replaced."""

    def __init__(self, panel: Panel, choices: Choices) -> None:
        super().__init__(panel)
        self._panel, self._choices = panel, choices
        self._kept: dict[str, dict[str, Any]] = {}
        self._source = ""
        """Whose settings are shown; empty while they are being replaced."""
        panel.changed.connect(self._note)
        choices.changed.connect(self._note)
        panel.layer_changed.connect(lambda: self._return_to(panel.source()))

    def show(self, settings: Mapping[str, Any]) -> None:
        """Show these settings, as those of the layer that they name."""
        self._source = ""
        self.switching.emit()
        self._panel.set_values(settings)
        self._choices.restore(settings)
        self._source = self._panel.source()
        self._kept[self._source] = self._shown()

    def reset(self) -> None:
        """Start the present layer afresh."""
        self.show({"INPUT": self._panel.source() or None})

    def save(self, project: QgsProject) -> None:
        """Write the settings of every layer that is still there."""
        others = [
            settings
            for source, settings in self._kept.items()
            if source != self._source and _exists(source, project)
        ]
        if self._source:
            save_settings(project, self._shown(), others)

    def restore(self, project: QgsProject, preferred: QgsMapLayer | None) -> None:
        """Take up a project's settings. If it has none, offer `preferred`, or any point layer."""
        shown, others = load_settings(project)
        self._kept = {source_of(each.get("INPUT")): each for each in (*others, shown)}
        source = source_of(shown.get("INPUT"))
        if not _exists(source, project):
            points = [QgsProcessing.SourceType.TypeVectorPoint]
            offered = QgsProcessingUtils.compatibleVectorLayers(project, points)
            offered.sort(key=lambda layer: (is_result(layer), layer != preferred))
            source = offered[0].id() if offered else ""
        self._return_to(source)

    def _return_to(self, source: str) -> None:
        self.show(self._kept.get(source, {"INPUT": source}) if source else {})

    def _note(self) -> None:
        is_settled = self._source and self._source == self._panel.source()
        if is_settled and (shown := self._shown()) != self._kept[self._source]:
            self._kept[self._source] = shown
            QgsProject.instance().setDirty(True)

    def _shown(self) -> dict[str, Any]:
        return {**self._panel.values(), **self._choices.settings()}


def _exists(source: str, project: QgsProject) -> bool:
    """A file that is not a layer of the project counts, even while its drive is away."""
    return project.mapLayer(source) is not None or len(Path(source).parts) > 1
