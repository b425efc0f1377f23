"""Dates and times written as text, in the layouts that people and programs use.

Texts that differ only in their digits share a layout. Each layout is matched once, and the digits
of all its texts are then read together.
"""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array, chunks
from ..errors import DataError
from ..progress import Progress
from .columns import CHUNK, distinct_texts

Fields = dict[str, Array]

_LONGEST = 64
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/._ ])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<first>00?)(?P<mark>[-/. ]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000)",
    r"(?P<first>00?)(?P<mark>[/.])(?P<second>00?)(?P=mark)(?P<short_year>00)",
    rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?(?:(?P<year>0000)|(?P<short_year>00))",
    rf"{_NAME}[-/ ]{_DAY},?[-/ ](?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
)
_MONTHS = (
    r"(?P<year>0000)[-/m](?P<month>00?)",
    r"(?P<month>00?)[-/](?P<year>0000)",
    rf"{_NAME}[-/ ](?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}",
    r"(?P<year>0000)[- ]?q(?P<quarter>0)",
)
_CLOCK = (
    r"(?:(?:t|,? +|[_:])(?P<hour>00?)"
    r"(?:[:.]?(?P<minute>00)(?:[:.]?(?P<sec>00)(?:[.,](?P<fraction>0{1,9}))?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?:z|\(?utc\)?|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?|z)?"
)
_LAYOUTS = [
    *(re.compile(_WEEKDAY + date + _CLOCK) for date in _DATES),
    *(re.compile(month) for month in _MONTHS),
]
"""They match a text in which every digit has been made 0."""
_DEFAULTS = {"month": 1, "day": 1, "year": -1, "sign": 1} | dict.fromkeys(
    ("first", "second", "hour", "minute", "sec", "micro", "zone_hour", "zone_minute"), 0
)


def read_date_texts(texts: list[str], name: str, order: str | None, progress: Progress) -> Array:
    """Instants, NaN where a text is no date. A time without a zone is UTC.

    `order` is "day" or "month", whichever comes first in dates such as 03/04/2023, if known.
    """
    day_first, month_first = np.empty((2, len(texts)))
    short_years = False
    for part in chunks(len(texts), CHUNK):
        progress.check()
        fields = _fields(texts[part])
        day_first[part] = _with_order(fields, "first", "second")
        month_first[part] = _with_order(fields, "second", "first")
        short_years = short_years or "short_year" in fields
    if short_years:
        progress.warn(
            f'Field "{name}" has two-digit years. They were taken to come last, and to lie from '
            '1969 to 2068. If that is wrong, set "Time format".'
        )
    if order is None:
        order = _evident_order(day_first, month_first, texts, name)
        if not np.array_equal(day_first, month_first, equal_nan=True):
            layout = "day/month/year" if order == "day" else "month/day/year"
            progress.info(f'Dates in "{name}" are {layout}: the other order does not fit them.')
    return day_first if order == "day" else month_first


def civil_instants(year: Array, month: Array, day: Array, seconds: Array | int = 0) -> Array:
    """Instants of calendar dates given as integers, NaN where there is no such date."""
    months = (year - 1970) * 12 + month - 1
    start, end = (
        (months + n).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for n in (0, 1)
    )
    valid = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return np.where(valid, (start + day - 1) * 86400.0 + seconds, np.nan)


def full_years(two_digits: Array) -> Array:
    """From 1969 to 2068, as `strptime` has it."""
    return 1969 + (two_digits - 69) % 100


def month_number(text: str) -> int:
    """0 unless the text is three or more of the first letters of exactly one month."""
    word = text.removesuffix(".").lower()
    if len(word) < 3 or not word.isalpha():
        return 0
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else 0


def _fields(texts: list[str]) -> Fields:
    """The parts of each date as integers. The year is -1 where no layout fits."""
    padded = np.array([text if len(text) <= _LONGEST else "" for text in texts], dtype=str)
    codes = padded.view(np.uint32).reshape(len(texts), -1)
    is_digit = (codes >= ord("0")) & (codes <= ord("9"))
    blanked = np.where(is_digit, np.uint32(ord("0")), codes).view(padded.dtype).ravel()
    layouts, layout_of = distinct_texts(blanked)
    fields = {key: np.full(len(texts), value) for key, value in _DEFAULTS.items()}
    groups = np.split(np.argsort(layout_of, kind="stable"), np.cumsum(np.bincount(layout_of))[:-1])
    for layout, rows in zip(layouts, groups):
        plain = re.sub(r"\s", " ", layout.lower())
        match = next(filter(None, (pattern.fullmatch(plain) for pattern in _LAYOUTS)), None)
        if match and len(plain) == len(blanked[rows[0]]):
            for key, value in _read_layout(match, codes[rows].astype(np.int64) - ord("0")).items():
                fields.setdefault(key, np.zeros(len(texts), np.int64))[rows] = value
    return fields


def _read_layout(match: re.Match[str], digits: Array) -> Fields:
    found = {key: text for key, text in match.groupdict().items() if text}
    fields = {
        key: digits[:, slice(*match.span(key))] @ 10 ** np.arange(len(text))[::-1]
        for key, text in found.items()
        if text[0] == "0"
    }
    if "name" in found:
        fields["month"] = np.array(month_number(found["name"]))
    if "quarter" in found:
        fields["month"] = 3 * fields["quarter"] - 2
    if "first" in found:
        fields["day"] = np.array(-1)  # `_with_order` takes it from "first" or "second"
    if "short_year" in found:
        fields["year"] = full_years(fields["short_year"])
    if "fraction" in found:
        fields["micro"] = np.round(fields["fraction"] * 10.0 ** (6 - len(found["fraction"])))
    if "half" in found:
        hour = fields["hour"] % 12 + 12 * (found["half"] == "p")
        fields["hour"] = np.where(fields["hour"] > 12, 99, hour)  # "13 PM" is no time
    if found.get("sign") == "-":
        fields["sign"] = np.array(-1)
    return fields


def _with_order(fields: Fields, day_key: str, month_key: str) -> Array:
    unordered = fields["day"] < 0
    day = np.where(unordered, fields[day_key], fields["day"])
    month = np.where(unordered, fields[month_key], fields["month"])
    clock = fields["hour"] * 3600 + fields["minute"] * 60 + fields["sec"]
    zone = fields["sign"] * (fields["zone_hour"] * 3600 + fields["zone_minute"] * 60)
    valid = (clock <= 86400) & (fields["minute"] < 60) & (fields["sec"] <= 60)
    valid &= (fields["zone_hour"] <= 14) & (fields["zone_minute"] < 60)
    whole = civil_instants(fields["year"], month, day, clock - zone)
    return np.where(valid, whole + fields["micro"] / 1e6, np.nan)


def _evident_order(day_first: Array, month_first: Array, texts: list[str], name: str) -> str:
    only_day = np.flatnonzero(np.isfinite(day_first) & np.isnan(month_first))
    only_month = np.flatnonzero(np.isnan(day_first) & np.isfinite(month_first))
    differing = np.flatnonzero(np.abs(day_first - month_first) > 0)
    advice = 'Set "Time format" (TIME_FORMAT) to %d/%m/%Y or %m/%d/%Y.'
    if only_day.size and only_month.size:
        raise DataError(
            f'Field "{name}" mixes day/month ({texts[only_day[0]]}) with month/day '
            f"({texts[only_month[0]]}). Correct the dates, or skip those of one kind: {advice}"
        )
    if differing.size and not (only_day.size or only_month.size):
        raise DataError(
            f'Field "{name}" could be day/month or month/day: every value fits both '
            f"(for example {texts[differing[0]]}). {advice}"
        )
    return "month" if only_month.size else "day"
