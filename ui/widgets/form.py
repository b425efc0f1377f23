"""Forms that fit a narrow dock."""

from __future__ import annotations

from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QLabel,
    QScrollArea,
    QWidget,
)

_LEAST_LETTERS = 6


def scrolling(widget: QWidget) -> QScrollArea:
    """The widget with scroll bars wherever it would be squeezed."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(widget)
    return area


def scroll_to(widget: QWidget) -> None:
    """Bring as much of it into view as fits, from its top."""
    area = widget.parentWidget()
    while area is not None and not isinstance(area, QScrollArea):
        area = area.parentWidget()
    if area is not None:
        top = widget.mapTo(area.widget(), QPoint()).y()
        bar, hidden = area.verticalScrollBar(), top + widget.height() - area.viewport().height()
        bar.setValue(min(top, max(bar.value(), hidden)))


def narrow_form() -> QFormLayout:
    """A form whose controls take all the width that is left, under every style."""
    form = QFormLayout()
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft)
    form.setVerticalSpacing(4)
    return form


def let_shrink(widget: QWidget) -> None:
    """Keep long names and large limits from setting the width of the controls in `widget`."""
    for control in (widget, *widget.findChildren(QWidget)):
        if isinstance(control, QComboBox):
            policy = QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            control.setSizeAdjustPolicy(policy)
            control.setMinimumContentsLength(_LEAST_LETTERS)
        if isinstance(control, (QAbstractSpinBox, QComboBox)):
            control.setMinimumWidth(_LEAST_LETTERS * control.fontMetrics().height())


def rule() -> QFrame:
    """A line across."""
    line = QFrame()
    line.setFrameShape(QFrame.Shape.HLine)
    line.setFrameShadow(QFrame.Shadow.Sunken)
    return line


def heading(text: str) -> QLabel:
    """The title of a part of a page."""
    label = QLabel(text, indent=0)
    label.setStyleSheet("font-weight: bold; padding-top: 3px")
    return label
