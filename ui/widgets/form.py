"""Forms that fit a narrow dock."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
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


def heading(text: str) -> QLabel:
    """The title of a part of a page."""
    label = QLabel(text, indent=0)
    label.setStyleSheet("font-weight: bold; padding-top: 3px")
    return label
