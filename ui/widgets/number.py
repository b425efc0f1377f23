"""A spin box for numbers of any size."""

from __future__ import annotations

import math
import sys

from qgis.PyQt.QtCore import QLocale, QSize
from qgis.PyQt.QtGui import QValidator
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QWidget

from ...core.covariance.parameters import Bounds

DIGITS = 5


class NumberEdit(QDoubleSpinBox):
    """Shows five significant digits, but keeps all of them until the user changes the number.

    The arrows stay within `bounds`. Typing may leave them, so that the form can say what is wrong.
    """

    def __init__(self, value: float, bounds: Bounds, typical: float, parent: QWidget) -> None:
        super().__init__(parent)
        self.bounds, self._typical = bounds, typical
        self.setDecimals(sys.float_info.max_10_exp)
        self.setRange(-sys.float_info.max, sys.float_info.max)
        self.setValue(value)

    def textFromValue(self, value: float) -> str:
        locale = QLocale()
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
        if 10**DIGITS <= abs(value) < 1e9:
            return str(locale.toString(value, "f", 0))
        return str(locale.toString(value, "g", DIGITS))

    def valueFromText(self, text: str) -> float:
        if text == self.textFromValue(self.value()):
            return float(self.value())
        number = _number_in(text)
        return float(self.value()) if number is None else number

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        states = QValidator.State
        state = states.Intermediate if _number_in(text) is None else states.Acceptable
        return state, text, position

    def stepBy(self, steps: int) -> None:
        value, bounds = self.value(), self.bounds
        if bounds.lower == 0 and math.isinf(bounds.upper) and value > 0:
            stepped = value * 1.1**steps
        else:
            width = bounds.upper - bounds.lower
            stepped = value + steps * 0.05 * (width if math.isfinite(width) else self._typical)
        stepped = min(max(float(f"{stepped:.3g}"), bounds.lower), bounds.upper)
        if stepped in bounds:
            self.setValue(stepped)

    def sizeHint(self) -> QSize:
        width = self.fontMetrics().horizontalAdvance("0" * 13)
        return QSize(width, super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()


def _number_in(text: str) -> float | None:
    try:
        number = float(text.replace(QLocale().decimalPoint(), "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
