"""Translation of the text that the algorithms show."""

from __future__ import annotations

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    """The text in the user's language. All algorithms share one context, as they share text."""
    return str(QCoreApplication.translate("Algorithms", text))
