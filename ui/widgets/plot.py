"""A plot that is drawn in the background, in the colours of the QGIS theme."""

from __future__ import annotations

import importlib
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QPointF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPalette
from qgis.PyQt.QtWidgets import QAction, QSizePolicy, QWidget

from ...algorithms.translation import tr
from ..worker import Worker

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[["Figure"], None]
_DOTS_PER_INCH = 96


class Plot(QWidget):
    """Shows what a function draws on a matplotlib figure. While one is drawn, the latest waits."""

    clicked = pyqtSignal(float)
    """The horizontal position of a click, in the units of the panel under it."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.figure: Figure | None = None
        self._image = QImage()
        self._drawing: Drawing | None = None
        self._message, self._stale = "", False
        _has_matplotlib()
        self._worker = Worker(self)
        self._worker.failed.connect(self.say)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(320, 150)
        copy = QAction(tr("Copy Image"), self)
        copy.triggered.connect(self._copy)
        self.addAction(copy)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    @property
    def busy(self) -> bool:
        """True while a newer picture is on its way."""
        return self._worker.busy

    def draw(self, drawing: Drawing) -> None:
        """Replace the picture. `drawing` runs in another thread, so it must not touch Qt."""
        if not _has_matplotlib():
            self.say(tr("Plots need the Python package matplotlib, which is not installed."))
            return
        self._drawing = drawing
        self._redraw()

    def say(self, message: str) -> None:
        """Show a sentence in place of the picture."""
        self._worker.cancel()
        self.figure, self._drawing, self._image, self._message = None, None, QImage(), message
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(480, 220)

    def resizeEvent(self, event: Any) -> None:
        self._redraw()

    def showEvent(self, event: Any) -> None:
        self._redraw()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        ink, paper = map(QColor, self._colours())
        painter.fillRect(self.rect(), paper)
        painter.setPen(ink)
        if self._image.isNull():
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(30, 0, -30, 0), int(flags), self._message)
        else:
            painter.drawImage(self.rect(), self._image)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.figure is None or event.button() != Qt.MouseButton.LeftButton:
            return
        place = QPointF(event.pos())
        shares = (place.x() / self.width(), 1 - place.y() / self.height())
        pixel = self.figure.transFigure.transform(shares)
        for axes in self.figure.axes:
            if axes.bbox.contains(*pixel):
                self.clicked.emit(float(axes.transData.inverted().transform(pixel)[0]))

    def _redraw(self) -> None:
        self._stale = self._drawing is not None
        if self._drawing is None or self.busy or not self.isVisible():
            return
        self._stale = False
        size = (self.width(), self.height())
        render = partial(_render, self._drawing, size, self.devicePixelRatioF(), *self._colours())
        self._worker.start(lambda _: render(), self._show)

    def _colours(self) -> tuple[str, str]:
        """Ink and paper. Plots read best on white, unless the theme is dark."""
        paper = self.palette().color(QPalette.ColorRole.Window)
        return ("#dddddd", paper.name()) if paper.lightness() < 128 else ("#222222", "white")

    def _show(self, figure: Figure) -> None:
        canvas: Any = figure.canvas
        pixels = canvas.buffer_rgba()
        height, width, _ = pixels.shape
        self._image = QImage(bytes(pixels), width, height, QImage.Format.Format_RGBA8888).copy()
        self.figure = figure
        self.update()
        if self._stale:
            self._redraw()

    def _copy(self) -> None:
        QgsApplication.clipboard().setImage(self._image)


@cache
def _has_matplotlib() -> bool:
    """Imports it, before any worker starts: loading libraries in two threads can deadlock."""
    try:
        for module in ("matplotlib.backends.backend_agg", "matplotlib.figure"):
            importlib.import_module(module)
    except ImportError:
        return False
    return True


def _render(drawing: Drawing, size: tuple[int, int], zoom: float, ink: str, paper: str) -> Figure:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    inches = (size[0] / _DOTS_PER_INCH, size[1] / _DOTS_PER_INCH)
    figure = Figure(inches, _DOTS_PER_INCH * zoom, facecolor=paper, constrained_layout=True)
    canvas: Any = FigureCanvasAgg(figure)
    drawing(figure)
    # Recoloured afterwards, because matplotlib's defaults are shared with reports being written.
    for axes in figure.axes:
        axes.set_facecolor(paper)
        axes.tick_params(which="both", colors=ink)
        for spine in axes.spines.values():
            spine.set_edgecolor(ink)
    for text in figure.findobj(Text):
        text.set_color(ink)
    canvas.draw()
    return figure
