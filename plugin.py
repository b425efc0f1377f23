"""What QGIS loads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms.provider import KrigingProvider


class SpaceTimeKrigingPlugin:
    """Adds the Processing provider. `iface` is None under qgis_process."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: KrigingProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = KrigingProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
