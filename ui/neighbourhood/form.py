"""Every setting of the neighbourhood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QWidget

from ...algorithms.groups import neighbourhood
from ...algorithms.translation import tr
from ...core.data.observations import Observations
from ...core.kriging.neighbourhoods.settings import NEIGHBOURHOODS, Neighbourhood
from ...core.model.describe import length
from ..parameters import Parameters

NAMES = tuple(parameter.name() for parameter in neighbourhood.parameters())
_IDLE = {"all": ("TIME_WINDOW", "MAX_POINTS", "SECTORS"), "window": ("MAX_POINTS", "SECTORS")}
"""The settings that a kind has no use for."""


class NeighbourhoodForm(QWidget):
    """Settings that do not apply to the chosen kind are greyed out, and left out of `values`."""

    changed = pyqtSignal()

    def __init__(self, values: Mapping[str, Any], data: Observations, window: QWidget) -> None:
        super().__init__(window)
        self._axis = data.axis
        self.parameters = Parameters("krige", NAMES, window)
        tip = tr("Use only observations within this distance.")
        if data.space.vertical:
            tip += " " + tr("One unit of {0} counts as a metre.").format(data.space.vertical)
        self.parameters.show_as_length("RADIUS", tr("Radius"), tip, data)
        self.parameters.add_rows(QFormLayout(self), NAMES).setContentsMargins(0, 0, 0, 0)
        self.parameters.set_values(values)
        self.parameters.widget("TIME_WINDOW").setPlaceholderText(tr("Automatic, or 3 days"))
        self.parameters.widget("MAX_POINTS").setSpecialValueText(tr("Automatic"))
        self.parameters.widget("RADIUS").setSpecialValueText(tr("No limit"))
        self.parameters.changed.connect(self._enable)
        self.parameters.changed.connect(self.changed)
        self._enable()

    def values(self) -> dict[str, Any]:
        """As parameters of the algorithms."""
        idle = self._idle()
        return {name: value for name, value in self.parameters.values().items() if name not in idle}

    def neighbourhood(self) -> Neighbourhood:
        """The settings, or `SettingsError` to say why they make none."""
        return neighbourhood.read_neighbourhood(self.parameters.inputs(self.values()), self._axis)

    def _idle(self) -> tuple[str, ...]:
        return _IDLE.get(NEIGHBOURHOODS[self.parameters.value("NEIGHBOURHOOD")], ())

    def _enable(self) -> None:
        idle = self._idle()
        for name in NAMES:
            self.parameters.widget(name).setEnabled(name not in idle)


def summary_of(values: Mapping[str, Any]) -> str:
    """One line, such as "Nearest, up to 30 points, past only"."""
    kinds = (tr("Automatic"), tr("All points"), tr("Time window"), tr("Nearest"))
    phrases = {
        "TIME_WINDOW": tr("{0} either side"),
        "MAX_POINTS": tr("up to {0:,} points"),
        "MIN_POINTS": tr("at least {0:,} points"),
        "RADIUS": tr("within {0}"),
        "SECTORS": tr("{0} sectors"),
        "PAST_ONLY": tr("past only"),
    }
    shown = {name: length(value) if name == "RADIUS" else value for name, value in values.items()}
    details = [phrase.format(shown[name]) for name, phrase in phrases.items() if name in shown]
    return ", ".join([kinds[values.get("NEIGHBOURHOOD", 0)], *details])
