"""Tabs of settings that show where something is not at its default."""

from __future__ import annotations

from collections.abc import Collection
from typing import Union

from qgis.PyQt.QtCore import QEvent, QObject, QSize, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPainter, QPixmap
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QLabel,
    QLayout,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.translation import tr
from ..widgets.form import heading, let_shrink, narrow_form, scrolling

Rows = list[tuple[str, str, QWidget]]
"""Each setting's name, label and control."""
Part = Union[str, Rows, QWidget, QLayout]
_DOT = 8


class Tabs(QTabWidget):
    """Pages scroll up and down, and never sideways: the dock is as wide as the widest needs."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[str, tuple[int, str, QLabel, QWidget]] = {}
        self._pages: dict[QWidget, QScrollArea] = {}
        self.setIconSize(QSize(_DOT, _DOT))
        self.setUsesScrollButtons(False)
        self.setDocumentMode(True)

    def add_page(self, title: str, *parts: Part) -> None:
        """Text becomes a heading, and rows a form."""
        page, labels = QWidget(), []
        column = QVBoxLayout(page)
        column.setContentsMargins(2, 6, 4, 2)
        column.setSpacing(4)
        for part in parts:
            if isinstance(part, list):
                column.addLayout(self._form(part))
                labels += [self._rows[name][2] for name, _, _ in part]
            elif isinstance(part, QLayout):
                column.addLayout(part)
            else:
                column.addWidget(heading(part) if isinstance(part, str) else part)
        column.addStretch()
        widest = max(label.sizeHint().width() for label in labels)
        for label in labels:
            label.setMinimumWidth(widest)
        area = self._pages[page] = scrolling(page)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        page.installEventFilter(self)
        self.addTab(area, title)

    def eventFilter(self, page: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show) and page in self._pages:
            area = self._pages[page]
            bar = area.verticalScrollBar().sizeHint().width()
            area.setMinimumWidth(page.minimumSizeHint().width() + bar)
        return False

    def show_row(self, name: str, shown: bool) -> None:
        """Hide a setting while it has no use."""
        for widget in self._rows[name][2:]:
            widget.setVisible(shown)

    def mark(self, names: Collection[str]) -> None:
        """Colour these settings' labels, and put a dot on their tabs."""
        found: dict[int, list[str]] = {index: [] for index, *_ in self._rows.values()}
        is_dark = self.palette().window().color().lightness() < 128
        colour = "#7db8ff" if is_dark else "#0b5cc4"
        for name, (index, title, label, _) in self._rows.items():
            style = f"QLabel {{ color: {colour} }}" if name in names else ""
            if label.styleSheet() != style:
                label.setStyleSheet(style)
            if name in names:
                found[index].append(title)
        for index, titles in found.items():
            self.flag(index, tr("Set: {0}").format(", ".join(titles)) if titles else "", colour)

    def flag(self, index: int, why: str, colour: str = "#c8690a") -> None:
        """Put a dot on a tab, or without a reason take it off."""
        self.setTabToolTip(index, why)
        self.setTabIcon(index, _dot(colour) if why else QIcon())

    def _form(self, rows: Rows) -> QLayout:
        form = narrow_form()
        for name, title, control in rows:
            label = QLabel("" if isinstance(control, QCheckBox) else title)
            label.setToolTip(control.toolTip())
            label.setBuddy(control)
            let_shrink(control)
            form.addRow(label, control)
            self._rows[name] = self.count(), title, label, control
        return form


def _dot(colour: str) -> QIcon:
    picture = QPixmap(4 * _DOT, 4 * _DOT)
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawEllipse(picture.rect())
    painter.end()
    return QIcon(picture)
