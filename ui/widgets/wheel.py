"""Keeps the mouse wheel from changing values by accident."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QComboBox, QWidget


class WheelGuard(QObject):
    """Lets the wheel scroll a form, and change a control only once that has the focus."""

    def watch(self, widget: QWidget) -> None:
        """Guard the spin boxes and lists in `widget`, which may be one itself."""
        for control in (widget, *widget.findChildren(QWidget)):
            if isinstance(control, (QAbstractSpinBox, QComboBox)):
                control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                control.installEventFilter(self)

    def eventFilter(self, control: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and not control.hasFocus():
            event.ignore()
            return True
        return False
