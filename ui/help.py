"""The manual, which comes with the plugin and so needs no network."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QTextBrowser, QVBoxLayout, QWidget

from ..algorithms.translation import tr
from .widgets.dialog import Dialog

_TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Pictures are shrunk to the page's width, which Qt's Markdown cannot ask for."""
        image = QImage(str(_TUTORIAL.parent / (name.toLocalFile() or name.toString())))
        if image.isNull():
            return super().loadResource(kind, name)
        width = min(image.width(), self.window().width() - 80)
        return image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)


class HelpDialog(Dialog):
    """Shows a page of the manual, and the pages that it links to."""

    def __init__(self, parent: QWidget, page: str = _TUTORIAL.name) -> None:
        super().__init__(tr("Space-Time Kriging: Manual"), (1080, 720), parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.browser = _Browser(self, openExternalLinks=True)
        self.browser.setSearchPaths([str(_TUTORIAL.parent)])
        self.browser.setSource(QUrl.fromLocalFile(str(_TUTORIAL.with_name(page))))
        QVBoxLayout(self).addWidget(self.browser)


def show_tutorial(parent: QWidget) -> None:
    """Open the tutorial in a window of its own."""
    HelpDialog(parent).show()
