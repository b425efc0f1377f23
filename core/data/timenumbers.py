"""Numbers that stand for dates: counts from an epoch, years, and digits such as 20050131."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SettingsError
from ..progress import SILENT, Progress
from .columns import Column, quoted
from .datetext import civil_instants, read_date_texts
from .timeaxis import UNIT_SECONDS

_EVIDENT_YEARS = (1700, 2200)
_EVIDENT_SHARE = 0.95
"""Judged, as are the years: room for a few typing errors, but not for a plain count."""
_DIGIT_LAYOUTS = ("yyyy", "yyyymm", "yyyymmdd", "yyyymmddhh", "yyyymmddhhmm", "yyyymmddhhmmss")
_SUITABLE_UNITS = {"yyyy": ("years",), "yyyymm": ("years", "months")}
"""A short number may well be a count, and any other "Time unit" says that it is."""


class Epoch(NamedTuple):
    """What a number counts, in seconds, and the instant from which it counts."""

    tick: float
    start: float


_EPOCH_NAMES = (
    (r"(unix|epoch|posix) ?(s|secs?|seconds?|time|timestamp)?|%s", Epoch(1.0, 0.0)),
    (r"(unix|epoch|posix) ?(ms|millis|milliseconds?)", Epoch(1e-3, 0.0)),
    (r"excel ?(days?|serial|date|1900)?", Epoch(86400.0, -25569 * 86400.0)),
    (r"excel ?1904", Epoch(86400.0, -24107 * 86400.0)),
)


def epoch_named(time_format: str) -> Epoch | None:
    """The epoch that a time format names, if it names one."""
    words = " ".join(re.sub(r"[-_()]", " ", time_format.lower()).split())
    for pattern, epoch in _EPOCH_NAMES:
        if re.fullmatch(pattern, words):
            return epoch
    unit, since, origin = time_format.lower().partition(" since ")
    if not since:
        return None
    unit = unit.strip().rstrip("s") + "s"
    start = read_date_texts([origin.strip()], "Time format", None, SILENT)[0]
    if unit not in ("seconds", "minutes", "hours", "days") or np.isnan(start):
        raise SettingsError(
            f'"Time format" is {quoted([time_format])}. Count seconds, minutes, hours or days '
            'from an ISO date, as in "hours since 1900-01-01".'
        )
    return Epoch(UNIT_SECONDS[unit], float(start))


def since_epoch(numbers: Array, epoch: Epoch) -> Array:
    """Counts as instants."""
    seconds = np.clip(numbers, -1e18, 1e18) * epoch.tick
    if epoch.tick <= 1:
        return epoch.start + seconds
    # Fractions of a day come rounded: 38353.04167 is meant as one o'clock.
    minutes = np.round(seconds / 60) * 60
    on_minutes = not np.any(np.abs(seconds - minutes) > 0.5)
    if on_minutes and len(np.unique(minutes)) == len(np.unique(seconds)):
        return epoch.start + minutes
    return epoch.start + np.round(seconds, 3)


def evident_dates(
    numbers: Column, name: str, time_unit: str | None, progress: Progress
) -> Column | None:
    """The column as dates if it evidently holds years or yyyymmdd and the like, else None."""
    present = np.isfinite(numbers.values)
    if not present.any() or time_unit == "steps":
        return None
    for layout in _DIGIT_LAYOUTS:
        if time_unit and time_unit not in _SUITABLE_UNITS.get(layout, (time_unit,)):
            continue
        instants = _digit_dates(numbers.values, len(layout))
        failed = present & np.isnan(instants)
        nearly_all = failed.sum() <= (1 - _EVIDENT_SHARE) * present.sum()
        if nearly_all and not _runs_on(numbers.values, failed):
            progress.info(
                f'The numbers in "{name}" are read as {"years" if layout == "yyyy" else layout}. '
                'If they are a plain count, set "Time format" to "number".'
            )
            examples = quoted(f"{value:.15g}" for value in np.unique(numbers.values[failed])[:3])
            return Column(instants, numbers.unreadable | failed, numbers.examples or examples)
    return None


def _runs_on(values: Array, failed: Array) -> bool:
    """True if short numbers that are no dates lie close to those that are, as in a count."""
    if not failed.any():
        return False
    typical = np.nanmedian(values)
    return bool(typical < 1e6 and np.any(np.abs(values[failed] - typical) < 0.4 * typical))


def _digit_dates(values: Array, digits: int) -> Array:
    low, high = (year * 10.0 ** (digits - 4) for year in _EVIDENT_YEARS)
    usable = (values >= low) & (values < high) & (values == np.floor(values))
    if not usable.any():
        return np.full(len(values), np.nan)
    whole = np.where(usable, values, 0).astype(np.int64) * 10 ** (14 - digits)
    month, day, hour, minute, second = (whole // 10**power % 100 for power in (8, 6, 4, 2, 0))
    clock = hour * 3600 + minute * 60 + second
    instants = civil_instants(whole // 10**10, month + (digits < 6), day + (digits < 8), clock)
    return np.where((clock <= 86400) & (minute < 60) & (second < 60), instants, np.nan)
