"""Numbers that stand for dates: counts from an epoch, years, and digits such as 20050131."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SettingsError
from ..progress import SILENT, Progress
from .columns import Column, quoted
from .datetext import civil_instants, full_years, read_date_texts
from .timeaxis import CLOCK_UNITS, UNIT_SECONDS

_EVIDENT_YEARS = (1700, 2200)
_EVIDENT_SHARE = 0.95
"""Judged, as are the years: room for a few typing errors, but not for a plain count."""
_DIGIT_LAYOUTS = ("yyyy", "yyyymm", "yyyymmdd", "yyyymmddhh", "yyyymmddhhmm", "yyyymmddhhmmss")
_SUITABLE_UNITS = {"yyyy": ("years",), "yyyymm": ("years", "months")}
"""A short number may well be a count, and any other "Time unit" says that it is."""
YEAR_DOT_MONTH = "%Y.%m"
SPELT_OUT = {
    "yymmdd": "%y%m%d",
    "ddmmyy": "%d%m%y",
    "mmddyy": "%m%d%y",
    "ddmmyyyy": "%d%m%Y",
    "mmddyyyy": "%m%d%Y",
    "mmyyyy": "%m%Y",
}
"""Names of fields that give their format away."""
_LAST_LIKELY_YEAR = 2100


class Epoch(NamedTuple):
    """What a number counts, in seconds, and the instant from which it counts."""

    tick: float
    start: float


EXCEL_EPOCH = Epoch(86400.0, -25569 * 86400.0)
_EPOCH_NAMES = (
    (r"(unix|epoch|posix) ?(s|secs?|seconds?|time|timestamp)?|%s", Epoch(1.0, 0.0)),
    (r"(unix|epoch|posix) ?(ms|millis|milliseconds?)", Epoch(1e-3, 0.0)),
    (r"excel ?(days?|serial|date|1900)?", EXCEL_EPOCH),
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
    if unit not in CLOCK_UNITS or np.isnan(start):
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
            if layout == "yyyymm":
                _doubt_months(numbers.values[present & ~failed], name, bool(time_unit), progress)
            return _as_dates(numbers, instants)
    return None


def _as_dates(numbers: Column, instants: Array) -> Column:
    failed = np.isfinite(numbers.values) & np.isnan(instants)
    examples = quoted(f"{value:.15g}" for value in np.unique(numbers.values[failed])[:3])
    return Column(instants, numbers.unreadable | failed, numbers.examples or examples)


def _doubt_months(values: Array, name: str, is_meant: bool, progress: Progress) -> None:
    """210301 is January 2103 as well as 1 March 2021."""
    is_odd = values.min() // 100 > _LAST_LIKELY_YEAR or spelt_format(name)
    is_meant = is_meant or bool(re.search("month|yyyymm|^ym$", name.lower()))
    is_doubtful = is_odd or not (is_meant or are_evidently_months(values))
    if is_doubtful and (form := short_date_format(values, name)):
        progress.warn(
            f'The numbers in "{name}" are read as months from the year {values.min() // 100:.0f} '
            f'on. If they are days, set "Time format" (TIME_FORMAT) to {form}; if not, to %Y%m.'
        )


def year_dot_month(numbers: Column, name: str, is_asked: bool, progress: Progress) -> Column | None:
    """The column as months, if it holds the likes of 2018.01. As a number, October is 2018.1.

    Decimal years would not all stop at .12.
    """
    present = np.isfinite(numbers.values)
    hundredths = np.round(numbers.values[present].clip(0, 1e4) * 100, 2)
    months = np.full(len(numbers.values), np.nan)
    months[present] = _digit_dates(hundredths, 6)
    fits = np.isfinite(months)
    if not fits.any() or fits.sum() < _EVIDENT_SHARE * len(hundredths):
        return None
    if not is_asked:
        if not np.ptp(hundredths[fits[present]] % 100):  # always .1 may be a decimal year
            return None
        progress.info(
            f'"{name}" is read as year.month. For decimal years, set "Time format" to "number".'
        )
    return _as_dates(numbers, months)


def likely_format(values: Array, name: str) -> str | None:
    """The time format of finite numbers that are probably dates, but that could be a count."""
    if spelt := spelt_format(name):
        return spelt
    if not is_named_as_count(name) and np.mean((values >= 10_000) & (values < 70_000)) >= 0.9:
        return "excel"
    if any(np.isfinite(_digit_dates(values, digits)).mean() > 0.9 for digits in (8, 10, 12, 14)):
        return None
    fits = {
        "%Y%j": (values > 1.9e6) & (values < 2.1e6) & np.isin(values % 1000, range(1, 367)),
        "unix": (values >= 3e8) & (values < 2e9),
        "unix ms": (values >= 3e11) & (values < 2e12),
    }
    return next((form for form, fit in fits.items() if fit.all()), None)


def short_date_format(values: Array, name: str) -> str | None:
    """The format in which numbers of six digits are all dates; of several, the most compact."""
    if not np.all((values >= 10_101) & (values < 1e6) & (values % 1 == 0)) or values.max() < 1e5:
        return None
    whole, spans = np.unique(values).astype(np.int64), {}
    for form in ("%y%m%d", "%d%m%y", "%m%d%y"):
        part = dict(zip(form[1::2], (whole // 10_000, whole // 100 % 100, whole % 100)))
        instants = civil_instants(full_years(part["y"]), part["m"], part["d"])
        if np.isfinite(instants).all():
            spans[form] = np.ptp(instants)
    spelt = spelt_format(name)
    return spelt if spelt in spans else min(spans, key=spans.__getitem__, default=None)


def is_named_as_count(name: str) -> bool:
    """True for a field such as "seconds" or "step"."""
    return re.search(r"second|minute|hour|step|days", name.lower()) is not None


def are_evidently_months(values: Array) -> bool:
    """True for yyyymm over more than twelve months. Read as days, none would pass the 12th."""
    months = np.unique(values)
    return len(months) > 12 and len(np.unique(months // 100)) > 1


def spelt_format(name: str) -> str | None:
    """The format of a field with a name such as "date_ddmmyy"."""
    found = re.search(rf"(?<!y)({'|'.join(SPELT_OUT)})\W*$", name.lower())
    return SPELT_OUT[found[1]] if found else None


def _runs_on(values: Array, failed: Array) -> bool:
    """True if short numbers that are no dates lie close to those that are, as in a count."""
    if not failed.any():
        return False
    typical = np.nanmedian(values)
    return bool(typical < 1e6 and np.any(np.abs(values[failed] - typical) < 0.4 * typical))


def _digit_dates(values: Array, digits: int) -> Array:
    """Instants from the first `digits` of yyyymmddhhmmss; NaN for other numbers."""
    low, high = (year * 10.0 ** (digits - 4) for year in _EVIDENT_YEARS)
    usable = (values >= low) & (values < high) & (values == np.floor(values))
    if not usable.any():
        return np.full(len(values), np.nan)
    whole = np.where(usable, values, 0).astype(np.int64) * 10 ** (14 - digits)
    month, day, hour, minute, second = (whole // 10**power % 100 for power in (8, 6, 4, 2, 0))
    clock = hour * 3600 + minute * 60 + second
    instants = civil_instants(whole // 10**10, month + (digits < 6), day + (digits < 8), clock)
    return np.where((clock <= 86400) & (minute < 60) & (second < 60), instants, np.nan)
