"""Dates in five to eight digits, such as 190312 or 13032021, which may be read in several ways."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.datetext import civil_instants, full_years
from ..data.timeaxis import as_datetimes
from ..data.timenumbers import (
    EXCEL_EPOCH,
    are_evidently_months,
    is_named_as_count,
    since_epoch,
    spelt_format,
)
from ..errors import DataError
from ..progress import Progress
from . import vocabulary as terms
from .texts import Texts

DIGITS = re.compile(r"\d{5,8}", re.ASCII)
ISO, _MONTHS = "%Y%m%d", "%Y%m"
_FORMATS = (ISO, "%d%m%Y", "%m%d%Y", _MONTHS, "%m%Y", "%y%m%d", "%d%m%y", "%m%d%y")
_YEARS = (1700, 2100)
_LIKELY_SERIALS = (20_000, 50_000)
"""A spreadsheet's numbers for 1954 to 2036."""
_LEAST_SHARE = 0.9
_FEWEST_FOR_A_RUN = 13
"""Distinct dates. Fewer could as well be the months of a year."""


def readings_of(texts: Sequence[str]) -> dict[str, Array]:
    """The instants in each format that fits nearly all of the digits, and as many as any other."""
    numbers = np.array(list(map(int, texts)))
    widths = np.array([len(text) + len(text) % 2 for text in texts])  # with any lost leading zero
    readings = {form: _read(numbers, widths, form) for form in _FORMATS}
    shares = {form: np.isfinite(instants).mean() for form, instants in readings.items()}
    least = max(*shares.values(), _LEAST_SHARE)
    return {form: readings[form] for form in _FORMATS if shares[form] >= least}


def digit_format(name: str, column: Texts, progress: Progress) -> str | None:
    """None if these are no such dates. Raises `DataError` if they fit several formats."""
    if not column.mostly(DIGITS.fullmatch) or is_named_as_count(name) or spelt_format(name):
        return None
    texts = list(filter(DIGITS.fullmatch, column.distinct))
    readings = readings_of(texts)
    if not readings:
        return None
    numbers = np.array(list(map(float, texts)))
    if all(len(text) == 5 for text in texts):
        if _LIKELY_SERIALS[0] <= numbers.min() and numbers.max() < _LIKELY_SERIALS[1]:
            _warn(name, "spreadsheet dates", texts, readings, progress)
            return "excel"
        readings["excel"] = since_epoch(numbers, EXCEL_EPOCH)
    is_monthly = terms.OF_MONTHS.is_in(name)
    if _MONTHS in readings and (is_monthly or are_evidently_months(numbers)):
        return _MONTHS
    spans = {form: np.nanmax(instants) - np.nanmin(instants) for form, instants in readings.items()}
    first, *others = sorted(spans, key=spans.__getitem__)
    if all(np.array_equal(readings[first], readings[form], equal_nan=True) for form in others):
        return first
    is_run = len(texts) >= _FEWEST_FOR_A_RUN and 10 * spans[first] < spans[others[0]]
    if is_run and _MONTHS not in readings:
        rivals = {form: readings[form] for form in others}
        _warn(name, f"dates in the format {first}", texts, rivals, progress)
        return first
    raise DataError(
        f'The dates in "{name}" can be read in several ways. Set "Time format" (TIME_FORMAT) to '
        f'{_choices(texts, readings)}; or to "number" for a plain count.'
    )


def _read(numbers: Array, widths: Array, form: str) -> Array:
    parts, rest = {"d": np.ones_like(numbers)}, numbers
    for code in reversed(form[1::2]):
        rest, parts[code] = np.divmod(rest, 10_000 if code == "Y" else 100)
    year = parts["Y"] if "Y" in parts else full_years(parts["y"])
    is_fit = (widths == len(form) + 2 * ("Y" in form)) & (year >= _YEARS[0]) & (year <= _YEARS[1])
    return np.where(is_fit, civil_instants(year, parts["m"], parts["d"]), np.nan)


def _choices(texts: Sequence[str], readings: dict[str, Array]) -> str:
    """Each format, with what it makes of a date on which they differ."""
    table = np.array(list(readings.values()))
    row = int(np.argmax(np.ptp(table, axis=0) > 0))
    return ", or ".join(
        f"{form} if {texts[row]} is {as_datetimes(instants[row : row + 1]).astype('M8[D]')[0]}"
        for form, instants in readings.items()
    )


def _warn(
    name: str, taken: str, texts: Sequence[str], others: dict[str, Array], progress: Progress
) -> None:
    progress.warn(
        f'The numbers in "{name}" are read as {taken}, but they fit other formats too. Set '
        f'"Time format" (TIME_FORMAT) to {_choices(texts, others)}.'
    )
