"""How the algorithms appear in the toolbox. Nothing here needs scipy or shapely."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from .translation import tr

ICON_PATH = str(Path(__file__).parents[1] / "icon.svg")


def entries() -> dict[str, tuple[str, str]]:
    """The group and the title of each algorithm, by its name."""
    return {
        "krige": ("predict", tr("Krige to rasters")),
        "krigepoints": ("predict", tr("Krige to points")),
        "krigezones": ("predict", tr("Krige zone means")),
        "simulate": ("predict", tr("Simulate realisations")),
        "summarise": ("questions", tr("Summarise a period")),
        "areaabove": ("questions", tr("Area above a limit")),
        "network": ("questions", tr("Review the network")),
        "prepare": ("data", tr("Prepare a table")),
        "explore": ("model", tr("Explore data")),
        "variogram": ("model", tr("Sample variogram")),
        "fit": ("model", tr("Fit model")),
        "compare": ("validate", tr("Compare models")),
        "crossvalidate": ("validate", tr("Cross-validate")),
    }


class ListedAlgorithm(QgsProcessingAlgorithm):
    """An algorithm with its title, group and icon. Subclasses give `name`."""

    def displayName(self) -> str:
        return entries()[self.name()][1]

    def groupId(self) -> str:
        return entries()[self.name()][0]

    def group(self) -> str:
        titles = {
            "data": tr("Data"),
            "predict": tr("Prediction"),
            "questions": tr("Questions"),
            "model": tr("Modelling"),
            "validate": tr("Validation"),
        }
        return titles[self.groupId()]

    def tags(self) -> list[str]:
        return tr("kriging,interpolation,geostatistics,spatio-temporal,space,time").split(",")

    def icon(self) -> QIcon:
        return QIcon(ICON_PATH)

    def svgIconPath(self) -> str:
        return ICON_PATH


class Unavailable(ListedAlgorithm):
    """Holds an algorithm's place while a library is missing, and says what to install."""

    def __init__(self, name: str, advice: str) -> None:
        super().__init__()
        self._name, self._advice = name, advice

    def name(self) -> str:
        return self._name

    def createInstance(self) -> Unavailable:
        return Unavailable(self._name, self._advice)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        """No parameters: their options come from the modules that cannot be imported."""

    def shortHelpString(self) -> str:
        return self._advice

    def canExecute(self) -> tuple[bool, str]:
        return False, self._advice

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        raise QgsProcessingException(self._advice)
