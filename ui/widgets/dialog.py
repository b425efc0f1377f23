"""What the dialogs have in common."""

from __future__ import annotations

from qgis.gui import QgsGui
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon, QKeyEvent
from qgis.PyQt.QtWidgets import QDialog, QWidget

from ...algorithms.listing import ICON_PATH


class Dialog(QDialog):
    """Opens at a size that fits the screen, and later at the size that the user left it."""

    def __init__(self, title: str, size: tuple[int, int], parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setObjectName(f"SpaceTimeKriging{type(self).__name__}")
        self.setWindowTitle(title)
        self.setWindowIcon(QIcon(ICON_PATH))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.setWindowFlag(Qt.WindowType.WindowContextHelpButtonHint, False)
        room = self.screen().availableGeometry()
        self.resize(min(size[0], room.width() - 20), min(size[1], room.height() - 40))
        QgsGui.enableAutoGeometryRestore(self)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter ends the typing of a value. It must not close the dialog or start a run as well.
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
