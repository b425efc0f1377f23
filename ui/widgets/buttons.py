"""Buttons as all the windows make them."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QPushButton, QToolButton


def push_button(text: str, action: Callable[[], Any], tip: str = "", icon: str = "") -> QPushButton:
    """A button that the Enter key does not press by accident."""
    button = QPushButton(text)
    if icon:
        button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    button.setAutoDefault(False)
    button.clicked.connect(lambda: action())
    return button


def tool_button(icon: str, tip: str) -> QToolButton:
    """A flat button with one of QGIS's icons."""
    button = QToolButton()
    button.setAutoRaise(True)
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    button.setAccessibleName(tip)
    return button
