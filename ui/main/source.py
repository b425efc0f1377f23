"""Keeps QGIS's lists of layers and of fields from choosing for the user."""

from __future__ import annotations

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from ...algorithms.loading.answers import is_result


class ResultFilter(QObject):
    """A run's own stations are no observations, so the list does not offer them."""

    def __init__(self, control: QWidget) -> None:
        super().__init__(control)
        # The bindings may know it only as a plain list.
        boxes = (
            box for box in control.findChildren(QComboBox) if box.inherits("QgsMapLayerComboBox")
        )
        self._box: QgsMapLayerComboBox = sip.cast(next(boxes), QgsMapLayerComboBox)
        QgsProject.instance().layersAdded.connect(self._refresh)
        # A scratch layer is marked as a result only after Processing has added it.
        again = QTimer(self, singleShot=True, interval=0)
        again.timeout.connect(self._refresh)
        QgsProject.instance().layersAdded.connect(again.start)
        QgsProject.instance().layersRemoved.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        vectors = (each for each in layers if isinstance(each, QgsVectorLayer))
        self._box.setExceptedLayerList(list(filter(is_result, vectors)))


class FieldWatch(QObject):
    """When a field is renamed or deleted, every list of fields jumps to its first entry."""

    changed = pyqtSignal()
    """Once the lists have done so."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._identity = ""
        self._names: list[str] = []
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._tell)

    @property
    def is_stale(self) -> bool:
        """True if the layer's fields are no longer those that `follow` saw."""
        layer = QgsProject.instance().mapLayer(self._identity)
        return layer is not None and layer.fields().names() != self._names

    def follow(self, identity: str) -> None:
        """That layer, with its fields as they are now."""
        old, new = map(QgsProject.instance().mapLayer, (self._identity, identity))
        if old is not None:
            old.updatedFields.disconnect(self._start)
        self._identity = "" if new is None else identity
        if new is not None:
            self._names = new.fields().names()
            new.updatedFields.connect(self._start)

    def _start(self) -> None:
        self._timer.start()

    def _tell(self) -> None:
        if self.is_stale:
            self.changed.emit()
