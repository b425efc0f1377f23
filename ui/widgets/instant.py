"""A time on the data's own axis."""

from __future__ import annotations

import numpy as np
from qgis.gui import QgsDateTimeEdit, QgsFilterLineEdit
from qgis.PyQt.QtCore import QDateTime, Qt, QTimeZone, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from ...algorithms.loading.timeline import DAY, date_time
from ...algorithms.translation import tr
from ...core.data.timeaxis import TimeAxis


class InstantEdit(QWidget):
    """A calendar, or a line for a number. It shows a suggestion until the user sets a time."""

    changed = pyqtSignal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.calendar, self.number = QgsDateTimeEdit(), QgsFilterLineEdit()
        self.calendar.setTimeSpec(Qt.TimeSpec.UTC)
        self.calendar.setKeyboardTracking(False)
        self.calendar.setAllowNull(False)
        self.calendar.hide()
        self._text, self._suggested = "", 0.0
        self._axis: TimeAxis | None = None
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.calendar)
        layout.addWidget(self.number)
        self.calendar.valueChanged.connect(self._on_date)
        self.number.valueChanged.connect(self._on_text)

    def text(self) -> str:
        """As the algorithms take it; empty while the suggestion holds."""
        return self._text

    def set_text(self, text: str) -> None:
        """Set the time, or with empty text go back to the suggestion."""
        self._text = text
        self._refresh()

    def start_afresh(self, text: str) -> None:
        """As `set_text`, for other data, whose axis is not known yet."""
        self._axis = None
        self.set_text(text)

    def suggest(self, axis: TimeAxis, instant: float) -> None:
        """Follow the data. A time that was set for the other kind of axis is dropped."""
        if self._axis is not None and self._axis.calendar != axis.calendar and self._text:
            self._on_text("")
        self._axis, self._suggested = axis, instant
        self._refresh()

    def _refresh(self) -> None:
        axis, own = self._axis, QDateTime.fromString(self._text, Qt.DateFormat.ISODate)
        if own.timeSpec() == Qt.TimeSpec.LocalTime:  # as the algorithms read a time without a zone
            own = QDateTime(own.date(), own.time(), QTimeZone.utc())
        # The calendar must not show its suggestion while other text is in force.
        dates = axis is not None and axis.calendar and (own.isValid() or not self._text)
        self.calendar.setVisible(dates)
        self.number.setVisible(not dates)
        self.calendar.blockSignals(True)
        self.number.blockSignals(True)
        if axis is not None and dates:
            shown = own.toUTC() if own.isValid() else date_time(self._suggested)
            whole_days = axis.unit in ("days", "months", "years")
            clock = "" if whole_days and not shown.toSecsSinceEpoch() % DAY else " HH:mm:ss 'UTC'"
            self.calendar.setDisplayFormat(f"yyyy-MM-dd{clock}")
            self.calendar.setAllowNull(bool(self._text))
            self.calendar.setDateTime(shown)
        else:
            hint = axis.labels(np.array([self._suggested]))[0] if axis else tr("Automatic")
            self.number.setPlaceholderText(hint)
            if self.number.text() != self._text:
                self.number.setText(self._text)
        self.calendar.blockSignals(False)
        self.number.blockSignals(False)

    def _on_date(self, moment: QDateTime) -> None:
        self._on_text(moment.toString("yyyy-MM-dd'T'HH:mm:ss'Z'") if moment.isValid() else "")
        if self.calendar.allowNull() != bool(self._text):
            self._refresh()

    def _on_text(self, text: str) -> None:
        self._text = text
        self.changed.emit()
