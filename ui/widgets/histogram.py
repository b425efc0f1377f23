"""A small histogram, drawn by Qt alone."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPalette
from qgis.PyQt.QtWidgets import QWidget

from ...core.arrays import Array
from ...core.report.text import number

_FEWEST_BARS, _MOST_BARS = 6, 30


class Histogram(QWidget):
    """A title, the bars, and the lowest and highest value."""

    def __init__(self) -> None:
        super().__init__()
        self.title = ""
        self.counts: Array = np.empty(0)
        self.edges: Array = np.empty(0)
        self.setFixedHeight(6 * self.fontMetrics().height())

    def show_values(self, title: str, values: Array) -> None:
        """Without values, only the title shows."""
        self.title, self.counts, self.edges = title, np.empty(0), np.empty(0)
        if len(values):
            bars = int(np.clip(np.sqrt(len(values)), _FEWEST_BARS, _MOST_BARS))
            self.counts, self.edges = np.histogram(values, bars)
        self.setAccessibleName(title)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, line, align = QPainter(self), self.fontMetrics().height(), Qt.AlignmentFlag
        painter.fillRect(self.rect(), self.palette().color(QPalette.ColorRole.Base))
        inside = QRectF(self.rect()).adjusted(4, 2, -4, -1)
        painter.drawText(inside, int(align.AlignTop | align.AlignHCenter), self.title)
        if not len(self.counts):
            return
        for side, edge in ((align.AlignLeft, self.edges[0]), (align.AlignRight, self.edges[-1])):
            painter.drawText(inside, int(align.AlignBottom | side), number(float(edge), 3))
        area = inside.adjusted(0, line + 2, 0, -line)
        width = area.width() / len(self.counts)
        for index in np.flatnonzero(self.counts).tolist():
            # One extreme value matters, so its bar must not vanish.
            height = max(1.5, float(area.height() * self.counts[index] / self.counts.max()))
            bar = QRectF(area.left() + index * width, area.bottom() - height, width - 1, height)
            painter.fillRect(bar, QColor("#2a788e"))
