"""The parts of which a time may be made, and the cells that fit each."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..data.datetext import month_number, read_date_texts
from ..progress import SILENT
from .texts import Texts

WHOLE, CLOCK, HALF = "whole", "clock", "half"
"""A date, with or without its time; a time of day such as 08:30; and AM or PM."""
OF_DATE, OF_DAY = ("year", "month", "day"), ("hour", "minute", "second")
WAYS_TO_DIVIDE = ({"month", "day"}, {"day of year"}, {"day"}, {"week"}, {"month"}, {"quarter"})
"""A year, the finest first. Without a month, a day is one of the year."""
WITHIN_YEAR = set[str]().union(*WAYS_TO_DIVIDE)
NUMBER = re.compile(r"-?\d+([.,]\d+)?(e\+?\d+)?", re.IGNORECASE)
ZONED_DATE = re.compile(r"(\d{4}-\d\d-\d\d) ?([-+])(0\d|1[0-4]):(\d\d)")
LEAST_FITTING = 0.8
"""The share of a column's cells that must fit a part."""
_RANGES = {
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day": (1, 31),
    "day of year": (1, 366.99),
    "minute": (0, 60),
    "second": (0, 60),
}


class TimePart(NamedTuple):
    """A column's share in the time."""

    name: str
    texts: Texts


def holds_dates(column: Texts) -> bool:
    """True if most cells are dates written out. Eight digits alone might be anything."""
    written = [text for text in column.sample if not NUMBER.fullmatch(text)]
    return 2 * int(are_dates(written).sum()) > len(column.sample)


def are_dates(texts: list[str]) -> Array:
    """Which of the texts are dates, with the day or the month first."""
    texts = [found[1] if (found := ZONED_DATE.fullmatch(text)) else text for text in texts]
    day, month = (read_date_texts(texts, "", order, SILENT) for order in ("day", "month"))
    return np.isfinite(day) | np.isfinite(month)


def number_in(text: str) -> float:
    """NaN unless the text is a number, or one such as Q1 or W52."""
    text = text[1:] if re.fullmatch(r"[QW]\d+", text) else text
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else np.nan


def numbers_in(column: Texts) -> Array:
    """With its number for the name of a month."""
    values = [month_number(text) or number_in(text) for text in column.distinct]
    return np.array(values, dtype=float)[column.index]


def fits(part: str, column: Texts) -> bool:
    """True if nearly all the cells could be this part of the calendar or the clock."""
    return fitting_share(part, column) >= LEAST_FITTING


def fitting_share(part: str, column: Texts) -> float:
    """Of the filled cells."""
    # Numbers up to 100 under "HR" are a humidity, and not the minutes after midnight.
    has_hundreds = any(text.isdigit() and len(text) > 2 and text != "100" for text in column.sample)

    def is_fit(text: str) -> bool:
        number = month_number(text) if part == "month" and text[:1].isalpha() else number_in(text)
        if part == "year":
            return number % 1 == 0 and (1000 <= number <= 2500 or len(text) == 2)
        if part == "hour":
            is_hhmm = has_hundreds and number <= 2400 and number % 1 == 0 and number % 100 < 60
            return 0 <= number <= 24 or is_hhmm
        low, high = _RANGES[part]
        return low <= number <= high and (number % 1 == 0 or part in ("day of year", "second"))

    return sum(map(is_fit, column.sample)) / max(len(column.sample), 1)
