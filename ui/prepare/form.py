"""The controls of the window, and their values as parameters of `prepare`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QGroupBox, QLabel, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.tables.assembly import PreparedTable
from ...core.tables.recipe import ROWS
from ...core.tables.sheet import Sheet
from ..parameters import Parameters
from ..widgets.wheel import WheelGuard

READING = ("INPUT", "STATIONS", "DECIMAL_SEPARATOR", "ENCODING")
"""A change to one of these means reading the tables again."""
_TABLES = ("INPUT", "STATIONS", "CRS")
_FORMATS = ("TIME_FORMAT", "MISSING_VALUES", "DECIMAL_SEPARATOR", "ENCODING")
_OF_TABLE = ("VALUE_FIELD", "VARIABLE_FIELD", "UNIT_FIELD", "STATION_FIELD")
_OF_PLACES = ("X_FIELD", "Y_FIELD")
_LEAST_LETTERS = 16


class PrepareForm(QWidget):
    """The lists of fields come from the sheets: QGIS's own are wrong for a file with a title."""

    changed = pyqtSignal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.parameters = Parameters("prepare", (*_TABLES, "LAYOUT", *_FORMATS, "OUTPUT"), window)
        self.times = QgsCheckableComboBox()
        names = (*_OF_TABLE, "STATIONS_NAME_FIELD", *_OF_PLACES)
        self.fields = {name: QComboBox() for name in names}
        self._guard = WheelGuard(self)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, layout.spacing(), 0)  # clear of the scroll bar
        self.parameters.add_rows(self._group(tr("Tables")), _TABLES)
        form = self.parameters.add_rows(self._group(tr("Fields")), ["LAYOUT"])
        for name, box in {"TIME_FIELDS": self.times, **self.fields}.items():
            self._add_list(form, name, box)
        self.parameters.add_rows(self._group(tr("Format")), _FORMATS)
        layout.addStretch(1)
        self.parameters.set_values({})
        self.parameters.set_value("INPUT", None)
        self.offer(None, None)
        self.parameters.changed.connect(self.changed)
        self.times.checkedItemsChanged.connect(self.changed)
        for box in self.fields.values():
            box.activated.connect(self.changed)

    def values(self) -> dict[str, Any]:
        """What differs from the defaults."""
        chosen = {name: box.currentData() for name, box in self.fields.items()}
        chosen["TIME_FIELDS"] = self.times.checkedItems()
        return {**self.parameters.values(), **{name: v for name, v in chosen.items() if v}}

    def offer(self, sheet: Sheet | None, stations: Sheet | None) -> None:
        """List these tables' fields. A choice stays if its field is still there."""
        homes = dict.fromkeys(_OF_TABLE, sheet) | dict.fromkeys(_OF_PLACES, stations or sheet)
        for name, box in self.fields.items():
            chosen, names = box.currentData(), _names(homes.get(name, stations))
            box.clear()
            box.addItem(tr("Automatic"), None)
            for field in names:
                box.addItem(field, field)
            box.setCurrentIndex(max(box.findData(chosen), 0) if chosen else 0)
            box.setEnabled(bool(names))
        checked, names = self.times.checkedItems(), _names(sheet)
        self.times.blockSignals(True)
        self.times.clear()
        self.times.addItems(names)
        self.times.setCheckedItems([name for name in checked if name in names])
        self.times.blockSignals(False)
        self.times.setEnabled(bool(names))
        self.suggest(None)

    def suggest(self, prepared: PreparedTable | None) -> None:
        """Show what was worked out for the fields that are left on automatic."""
        found: dict[str, Sequence[str | None]] = {}
        if prepared is not None:
            roles, (x, y) = prepared.roles, prepared.coordinate_fields
            found = {
                "TIME_FIELDS": list(roles.times.values()),
                "VALUE_FIELD": roles.values if roles.layout == ROWS else [],
                "VARIABLE_FIELD": [roles.variable],
                "UNIT_FIELD": [roles.unit],
                "STATION_FIELD": [roles.station],
                "STATIONS_NAME_FIELD": [roles.stations.field if roles.stations else None],
                "X_FIELD": [x],
                "Y_FIELD": [y],
            }
        given = self.values()

        def automatic(name: str) -> str:
            fields = "" if name in given else ", ".join(filter(None, found.get(name, ())))
            return tr("Automatic ({0})").format(fields) if fields else tr("Automatic")

        self.times.setDefaultText(automatic("TIME_FIELDS"))
        for name, box in self.fields.items():
            box.setItemText(0, automatic(name))

    def _group(self, title: str) -> QFormLayout:
        box = QGroupBox(title)
        self.layout().addWidget(box)
        return QFormLayout(box)

    def _add_list(self, form: QFormLayout, name: str, box: QComboBox) -> None:
        definition = self.parameters.algorithm.parameterDefinition(name)
        label = QLabel(definition.description())
        label.setBuddy(box)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(_LEAST_LETTERS)
        for widget in (label, box):
            widget.setToolTip(f"<p>{definition.help()}</p>")
        self._guard.watch(box)
        form.addRow(label, box)


def _names(sheet: Sheet | None) -> list[str]:
    return [] if sheet is None else list(sheet.columns)
