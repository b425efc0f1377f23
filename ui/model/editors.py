"""The controls of the model form, other than plain numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QComboBox, QPlainTextEdit, QToolButton

from ...algorithms.translation import tr
from ..widgets.buttons import tool_button
from .wording import formula_of


def lock_button(locked: bool, tip: str) -> QToolButton:
    """A padlock that opens and closes."""
    button = tool_button("/unlockedGray.svg", tip)
    icon = QIcon(button.icon())
    icon.addFile(QgsApplication.iconPath("locked.svg"), state=QIcon.State.On)
    button.setIcon(icon)
    button.setCheckable(True)
    button.setChecked(locked)
    return button


def kind_box(kinds: Mapping[str, Any], current: type) -> QComboBox:
    """Shapes by title, each with its formula as a tooltip."""
    box, names = QComboBox(), {kind: name for name, kind in kinds.items()}
    box.setMaxVisibleItems(len(kinds))
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    for index, (name, kind) in enumerate(kinds.items()):
        box.addItem(tr(kind.title), name)
        box.setItemData(index, formula_of(kind), Qt.ItemDataRole.ToolTipRole)
    box.setCurrentIndex(box.findData(names.get(current)))
    box.setToolTip(formula_of(current))
    return box


class NumbersEdit(QPlainTextEdit):
    """An optional number (depth 0), a list (1), or a table with one row to a line (2)."""

    edited = pyqtSignal(object)

    def __init__(self, value: Any, depth: int) -> None:
        super().__init__()
        self._depth = depth
        rows = value if depth == 2 else [value if depth else [] if value is None else [value]]
        self.setPlainText("\n".join("  ".join(f"{n:.12g}" for n in row) for row in rows))
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabChangesFocus(True)
        lines = (1, 2, 6)[depth]
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 12)
        if not depth:
            self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            self.setPlaceholderText(tr("Not set"))
        self.textChanged.connect(self._announce)

    def _announce(self) -> None:
        lines = [re.split(r"[\s;]+", line.strip()) for line in self.toPlainText().splitlines()]
        rows = tuple(tuple(map(_number, line)) for line in lines if line != [""])
        numbers = sum(rows, ())
        if self._depth:
            self.edited.emit(rows if self._depth == 2 else numbers)
        else:
            self.edited.emit(math.nan if len(numbers) > 1 else numbers[0] if numbers else None)


def _number(text: str) -> float:
    """NaN for what is no number, which the model then refuses by name."""
    try:
        return float(text.strip(",").replace(",", "."))
    except ValueError:
        return math.nan
