"""The Processing provider. It loads even where scipy or shapely is missing, old or broken."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider, QgsProjUtils
from qgis.PyQt.QtGui import QIcon

from .libraries import installation_advice, missing_libraries
from .listing import ICON_PATH, Unavailable, entries
from .translation import tr

PROVIDER_ID = "stkriging"


class KrigingProvider(QgsProcessingProvider):
    """Space-Time Kriging in the toolbox."""

    def id(self) -> str:
        return PROVIDER_ID

    def name(self) -> str:
        return tr("Space-Time Kriging")

    def icon(self) -> QIcon:
        return QIcon(ICON_PATH)

    def svgIconPath(self) -> str:
        return ICON_PATH

    def loadAlgorithms(self) -> None:
        if missing := missing_libraries():
            for name in entries():
                self.addAlgorithm(Unavailable(name, installation_advice(missing)))
            return
        from ..core.data.crs import offer_data_folders
        from .registry import ALGORITHMS

        offer_data_folders(QgsProjUtils.searchPaths())
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
