"""A line of text that says how things stand."""

from __future__ import annotations

import re

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QStyle, QWidget


def without_ids(message: str) -> str:
    """A message without the parameter ids that follow its quoted labels, which only scripts use."""
    return re.sub(r'(?<=") \([A-Za-z_]+\)', "", message)


class Notice(QWidget):
    """Plain text that wraps and can be selected, with an icon if it is a warning or an error."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._icon, self._label = QLabel(), QLabel()
        self._label.setWordWrap(True)
        self._label.setTextFormat(Qt.TextFormat.PlainText)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._icon, 0, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self._label, 1)
        self.inform("")

    def text(self) -> str:
        """What is shown."""
        return str(self._label.text())

    def inform(self, text: str) -> None:
        """Show a plain fact."""
        self._show(text, None)

    def confirm(self, text: str) -> None:
        """Show that something has gone well."""
        self._show(text, QgsApplication.getThemeIcon("/mIconSuccess.svg"))

    def warn(self, text: str) -> None:
        """Show something that deserves a second look."""
        self._show(text, QgsApplication.getThemeIcon("/mIconWarning.svg"))

    def tell(self, text: str, is_warning: bool) -> None:
        """Warn or inform."""
        (self.warn if is_warning else self.inform)(text)

    def refuse(self, text: str) -> None:
        """Show why the user cannot go on."""
        self._show(text, self.style().standardIcon(QStyle.StandardPixmap.SP_MessageBoxCritical))

    def _show(self, text: str, icon: QIcon | None) -> None:
        self._label.setText(text)
        self._icon.setVisible(icon is not None)
        if icon is not None:
            size = self.fontMetrics().height()
            self._icon.setPixmap(icon.pixmap(size, size))
