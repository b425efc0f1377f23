"""A plot through time, with a line at the step that the map shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QLineF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen

from ...core.arrays import Array
from ..widgets.plot import Plot

_COLOUR, _PADDING = "#555555", 4


class CursorPlot(Plot):
    """The cursor is painted over the picture, so it keeps up with an animation."""

    def __init__(self) -> None:
        super().__init__()
        self.step: int | None = None
        self._positions: Array = np.empty(0)
        self._captions: Sequence[str] = ()

    def set_steps(self, positions: Array, captions: Sequence[str]) -> None:
        """Where each step is on the time axis, and what to write beside the cursor there."""
        self._positions, self._captions, self.step = positions, captions, None

    def show_step(self, step: int | None) -> None:
        """Move the cursor, or with None take it away."""
        self.step = step
        self.update()

    def step_at(self, position: float) -> int:
        """The step that is nearest to a position on the time axis."""
        return int(np.argmin(np.abs(self._positions - position)))

    def cursor_line(self) -> QLineF | None:
        """From top to bottom, in the widget's coordinates."""
        if self.step is None or self.figure is None:
            return None
        to_shares = self.figure.axes[0].get_xaxis_transform() + self.figure.transFigure.inverted()
        ends = to_shares.transform([(self._positions[self.step], share) for share in (1, 0)])
        return QLineF(*((ends - [0, 1]) * [self.width(), -self.height()]).ravel())

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.step is None or (line := self.cursor_line()) is None:
            return
        painter, text = QPainter(self), self._captions[self.step]
        painter.setPen(QPen(QColor(_COLOUR), 1.5))
        painter.drawLine(line)
        width = painter.fontMetrics().horizontalAdvance(text) + 2 * _PADDING
        left = line.x1() if line.x1() + width < self.width() else line.x1() - width
        flag = QRectF(left, line.y1(), width, painter.fontMetrics().height())
        painter.fillRect(flag, QColor(_COLOUR))
        painter.setPen(QColor("white"))
        painter.drawText(flag, int(Qt.AlignmentFlag.AlignCenter), text)
