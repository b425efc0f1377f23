"""A time column of any type as instants on an axis."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from ..arrays import Array, chunks
from ..errors import DataError, SettingsError
from ..progress import SILENT, Progress
from .columns import CHUNK, Column, as_array, distinct_texts, is_blank, quoted
from .datepattern import DatePattern
from .datetext import read_date_texts
from .numbers import DECIMAL_MARKS, read_numbers, stored_numbers
from .schedule import Schedule
from .timeaxis import TIME_UNITS, TimeAxis
from .timenumbers import (
    SPELT_OUT,
    YEAR_DOT_MONTH,
    epoch_named,
    evident_dates,
    since_epoch,
    year_dot_month,
)

PLAIN_NUMBERS = "number"
"""The time format that keeps numbers from being taken for years or dates."""
_FIRST_INSTANT, _LAST_INSTANT = -62135596800.0, 253402300799.0
"""Of the years 1 to 9999."""
_DATE_ORDER = re.compile(r"%(?:(?P<day>d\W%m)|m\W%d)\W%Y")
_QT_CODES = {
    "yyyy": "%Y", "YYYY": "%Y", "yy": "%y", "YY": "%y",
    "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m",
    "dd": "%d", "DD": "%d", "d": "%d", "D": "%d",
    "HH": "%H", "hh": "%H", "H": "%H", "h": "%H",
    "mm": "%M", "ss": "%S", "zzz": "%f", "AP": "%p",
}  # fmt: skip
"""They are tried in this order, so a code comes before any shorter one that it begins with."""


def read_times(
    cells: Any,
    name: str,
    time_format: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    progress: Progress = SILENT,
) -> tuple[Column, bool]:
    """The instants, and whether they are on the calendar.

    `time_format` is a `strptime` pattern, "number", or an epoch: "unix", "unix ms", "excel", or
    text such as "days since 1900-01-01". `time_unit` is what a numeric field counts.
    """
    array, time_format = as_array(cells, name), (time_format or "").strip()
    if array.dtype.kind == "M":
        return _on_calendar(Column.of(_datetime_instants(array))), True
    if array.dtype.kind == "m":
        raise DataError(f'"{name}" holds durations. Add them to a start date, or give numbers.')
    epoch = epoch_named(time_format)
    plain = time_format.lower() == PLAIN_NUMBERS
    pattern = "" if epoch or plain else _as_strptime(time_format)
    if pattern == YEAR_DOT_MONTH and _holds_numbers(array, name):
        months = year_dot_month(read_numbers(array, name, decimal), name, True, progress)
        if months is not None:
            return months, True
    if pattern or not _holds_numbers(array, name):
        pattern = "" if _holds_dates(array) else pattern
        return _on_calendar(_read_texts(array, name, pattern, progress)), True
    numbers = read_numbers(array, name, decimal, progress)
    if epoch:
        instants = since_epoch(numbers.values, epoch)
        return _on_calendar(Column(instants, numbers.unreadable, numbers.examples)), True
    dates = None if plain else evident_dates(numbers, name, time_unit, progress)
    if dates is None and not plain and time_unit in (None, "months"):
        dates = year_dot_month(numbers, name, False, progress)
    return (numbers, False) if dates is None else (dates, True)


def axis_for(instants: Array, calendar: bool, time_unit: str | None = None) -> TimeAxis:
    """The axis of finite instants, in `time_unit` or else in the unit natural to them."""
    if time_unit not in (None, *TIME_UNITS):
        raise SettingsError(f'"Time unit" must be one of {", ".join(TIME_UNITS)}.')
    if calendar and time_unit == "steps":
        raise SettingsError(
            '"Time unit" is steps, but the time field holds dates. Choose a unit such as days, '
            'or set "Time format" to "number" if the field is a plain count.'
        )
    if time_unit or calendar:
        return TimeAxis(calendar, time_unit or Schedule.of(instants, TimeAxis(True, "days")).unit)
    decimal_years = instants.min() >= 1900 and instants.max() <= 2100 and np.any(instants % 1)
    return TimeAxis(calendar, "years" if decimal_years else "steps")


def read_times_on(
    axis: TimeAxis, cells: Any, name: str, time_format: str | None, progress: Progress = SILENT
) -> Column:
    """A second time column, such as that of the targets, on the observations' axis."""
    if not axis.calendar:
        column, calendar = read_times(cells, name, PLAIN_NUMBERS, progress=progress)
    else:
        column, calendar = read_times(cells, name, time_format, progress=progress)
        if time_format and np.isnan(column.values).all():
            column, calendar = read_times(cells, name, progress=progress)
        if not calendar and (months := year_dot_month(column, name, True, progress)):
            column, calendar = months, True
    if calendar != axis.calendar and np.isfinite(column.values).any():
        found, needed = ("dates", "numbers") if calendar else ("plain numbers", "dates")
        raise DataError(
            f'Field "{name}" holds {found}, but the observations\' times are {needed}. '
            "Use the same kind of time for both."
        )
    return column


def _holds_numbers(array: Array, name: str) -> bool:
    """True unless most of the column is something else."""
    if array.dtype.kind in "biuf":
        return True
    texts, index = distinct_texts(_spread(array))
    sample = [texts[i] for i in index if not is_blank(texts[i])]
    point, comma = (read_numbers(sample, name, mark).values for mark in DECIMAL_MARKS)
    return bool(2 * np.isfinite(np.fmax(point, comma)).sum() > len(sample))


def _spread(array: Array) -> Array:
    """About a thousand of the cells that are not None, from all through the column."""
    if array.dtype.kind == "O":
        array = array[[cell is not None for cell in array]]
    return array[:: 1 + len(array) // 1000]


def _holds_dates(array: Array) -> bool:
    return any(isinstance(cell, (date, np.datetime64)) for cell in _spread(array))


def _datetime_instants(moments: Array) -> Array:
    whole = moments.astype("datetime64[s]")
    micro = (moments - whole) / np.timedelta64(1, "us")
    return np.where(np.isnat(moments), np.nan, whole.astype(np.int64) + np.round(micro) / 1e6)


def _on_calendar(column: Column) -> Column:
    """Instants outside the years 1 to 9999 are unreadable."""
    outside = (column.values < _FIRST_INSTANT) | (column.values > _LAST_INSTANT)
    examples = column.examples or ("a time outside the years 1 to 9999" if outside.any() else "")
    return Column(np.where(outside, np.nan, column.values), column.unreadable | outside, examples)


def _read_texts(array: Array, name: str, pattern: str, progress: Progress) -> Column:
    """Date objects come this way too: their text is ISO 8601, with the zone if they have one."""
    numbers = stored_numbers(array)
    if numbers is not None:
        array = np.char.mod("%.15g", numbers)
    texts, index = distinct_texts(array, progress)
    if pattern in SPELT_OUT.values():  # a number has lost its leading zero
        texts = [
            text.zfill(len(text) + len(text) % 2) if text.isdigit() else text for text in texts
        ]
    if order := _DATE_ORDER.fullmatch(pattern):
        instants = read_date_texts(texts, name, "day" if order["day"] else "month", progress)
    elif pattern:
        instants = _read_with_pattern(texts, pattern, progress)
    else:
        instants = read_date_texts(texts, name, None, progress)
    return Column.from_texts(texts, instants, index)


def _as_strptime(time_format: str) -> str:
    """QGIS's own notation, such as dd.MM.yyyy, is accepted beside Python's."""
    if not time_format or "%" in time_format:
        return time_format
    if "yy" not in time_format.lower():
        raise SettingsError(
            f'"Time format" is {quoted([time_format])}. Give a pattern such as %d/%m/%Y %H:%M, '
            'or "unix", "unix ms", "excel", "days since 1900-01-01" or "number".'
        )
    if "M" not in time_format:  # as in dd/mm/yyyy, where the first "mm" is the month
        time_format = time_format.replace("mm", "MM", 1)
    pattern = re.sub("|".join(_QT_CODES), lambda code: _QT_CODES[code[0]], time_format)
    return (pattern.replace("%H", "%I") if "%p" in pattern else pattern).replace("'", "")


def _read_with_pattern(texts: list[str], pattern: str, progress: Progress) -> Array:
    instants, reader = np.full(len(texts), np.nan), DatePattern(pattern)
    for part in chunks(len(texts), CHUNK / 5):
        progress.check()
        for i in range(part.start, part.stop):
            with suppress(ValueError, OverflowError, re.error):
                instants[i] = reader.instant(texts[i])
    return instants
