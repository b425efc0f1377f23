"""Durations and instants that users type."""

from __future__ import annotations

import math
import re

import numpy as np

from ..errors import DataError, SettingsError
from .columns import quoted
from .numbers import parse_number
from .timeaxis import CLOCK_UNITS, UNIT_SECONDS, Duration, TimeAxis
from .times import read_times

_MAX_COUNT = 1e15
_UNIT_WORDS = {
    "ms msec millisecond": Duration(1e-3, "seconds"),
    "s sec second": Duration(1, "seconds"),
    "min minute": Duration(1, "minutes"),
    "h hr hour hourly": Duration(1, "hours"),
    "d day daily": Duration(1, "days"),
    "w wk week weekly": Duration(7, "days"),
    "mo mon month monthly": Duration(1, "months"),
    "quarter quarterly": Duration(3, "months"),
    "y yr a year yearly annual": Duration(1, "years"),
    "step": Duration(1, "steps"),
}
_UNITS = {
    word + plural: unit
    for words, unit in _UNIT_WORDS.items()
    for word in words.split()
    for plural in (("", "s") if len(word) > 1 else ("",))
}
_COUNT = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?"
_PART = re.compile(rf"({_COUNT}) ?([a-z]+)[ ,]*", re.ASCII)
_ISO_UNITS = ("y", "mo", "w", "d", "h", "min", "s")
_ISO = re.compile(
    f"p(?:({_COUNT})y)?(?:({_COUNT})m)?(?:({_COUNT})w)?(?:({_COUNT})d)?"
    f"(?:t(?:({_COUNT})h)?(?:({_COUNT})m)?(?:({_COUNT})s)?)?",
    re.ASCII,
)


def parse_duration(text: str, axis: TimeAxis | None = None, label: str = "Duration") -> Duration:
    """Read "3 days", "1 h 30 min", "P1D", or a bare number of the axis's unit.

    `label` names the setting in messages.
    """
    parts = _parts(" ".join(text.lower().split()), axis, label) if len(text) < 100 else []
    if not parts:
        raise SettingsError(
            f'"{label}" is {quoted([text])}, which is no duration. '
            "Write it like 3 days, 6 hours, 30 minutes, 1 month or P1D."
        )
    duration = _sum(parts, label)
    if not duration.count <= _MAX_COUNT:
        raise SettingsError(f'"{label}" is too long: {quoted([text])}.')
    if axis is not None and (duration.unit == "steps") != (axis.unit == "steps"):
        advice = (
            f"The times are dates, so give a length such as 3 {axis.unit}."
            if axis.calendar
            else 'Give a bare number, or set "Time unit" to what the time field counts.'
        )
        raise SettingsError(f'"{label}" is {duration}, but time is in {axis.unit}. {advice}')
    return duration


def parse_instant(text: str, axis: TimeAxis, label: str = "Time") -> float:
    """Read ISO 8601 (or any date that can mean only one thing), or a number on a numeric axis."""
    if not axis.calendar:
        return parse_number(text, label)
    try:
        column, calendar = read_times([text], label)
        instant = float(column.values[0]) if calendar else math.nan
    except DataError:
        instant = math.nan
    if np.isnan(instant):
        raise SettingsError(
            f'"{label}" is {quoted([text])}, which is no clear date. '
            "Write it like 2005-01-31 or 2005-01-31T06:00."
        )
    return instant


def _parts(text: str, axis: TimeAxis | None, label: str) -> list[Duration]:
    """Empty if the text is no duration."""
    iso = _ISO.fullmatch(text)
    if iso:
        pairs = [(count, word) for count, word in zip(iso.groups(), _ISO_UNITS) if count]
    elif axis is not None and re.fullmatch(_COUNT, text, re.ASCII):
        pairs = [(text, axis.unit)]
    elif text in _UNITS:
        pairs = [("1", text)]
    else:
        pairs = [] if _PART.sub("", text) else _PART.findall(text)
    if any(word not in _UNITS for _, word in pairs):
        return []
    return [
        Duration(parse_number(count, label) * _UNITS[word].count, _UNITS[word].unit)
        for count, word in pairs
    ]


def _sum(parts: list[Duration], label: str) -> Duration:
    """In the smallest of the units. Calendar months have no fixed length to add days to."""
    parts = [part for part in parts if part.count] or parts[-1:]
    units = {part.unit for part in parts}
    if len(units) > 1 and not (units == {"months", "years"} or units <= set(CLOCK_UNITS)):
        raise SettingsError(f'"{label}" mixes {" and ".join(sorted(units))}. Use one of them.')
    unit = min(units, key=lambda unit: UNIT_SECONDS.get(unit, 0))
    return Duration(float(f"{sum(part.length_in(unit) for part in parts):.15g}"), unit)
