"""Acts on a result in the main thread, once the run is over and Processing has loaded it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)
from qgis.PyQt import sip

Action = Callable[["QgsMapLayer | None"], object]
"""Takes the layer that Processing has loaded. The main window loads none itself."""
_waiting: list[Arrival] = []
"""QGIS owns these, but calls the Python override only while Python holds them too."""


class Arrival(QgsProcessingLayerPostProcessorInterface):
    """Calls its action. A subclass may do more."""

    def __init__(self, action: Action) -> None:
        super().__init__()
        self._action = action

    def await_layer(self, context: QgsProcessingContext, source: str) -> None:
        """An output that Processing is going to load."""
        _waiting[:] = [*(each for each in _waiting if not sip.isdeleted(each)), self]
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(self)

    def await_raster(self, context: QgsProcessingContext, path: Path, name: str) -> None:
        """Have Processing load one map of a folder, for the action to replace with them all."""
        hint = QgsProcessingUtils.LayerHint.Raster
        details = QgsProcessingContext.LayerDetails(name, context.project(), "", hint)
        context.addLayerToLoadOnCompletion(str(path), details)
        self.await_layer(context, str(path))

    def postProcessLayer(
        self,
        layer: QgsMapLayer | None,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self._action(layer)
