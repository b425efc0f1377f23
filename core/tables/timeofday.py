"""The time of day from fields of its own: 08:30, 830, 8.30, or 8 and 30 and PM."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..data.columns import is_blank
from ..progress import Progress
from .texts import Texts
from .timeparts import CLOCK, HALF, NUMBER, TimePart, numbers_in

DECIMAL_HOURS, HOURS_DOT_MINUTES = "%H", "%H.%M"
"""The time formats that say what 8.30 means."""
_TIME_OF_DAY = re.compile(
    r"(?:(?:1899[-/]12[-/]3[01]|12/3[01]/1899|3[01][./]12[./]1899)[t ])?"
    r"(\d\d?)(?:[:h.](\d\d)(?:[:.](\d\d(?:\.\d+)?))?|(?= ?[aphu]))"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)?(?:h|uhr)?(?: ?([-+]) ?(\d\d?)[:.](\d\d))?",
    re.IGNORECASE,
)
"""A spreadsheet may put its day zero before it. An offset or the end of a span may follow."""
_HHMM = re.compile(r"^(\d\d)(\d\d)(?= ?(?:z|utc|gmt|h)$)", re.IGNORECASE)
_FOUR_DIGITS = re.compile(r"\d{4}")
_HALF = re.compile(r"[ap]\.? ?m\.?", re.IGNORECASE)
_MOST_TYPING_ERRORS = 0.1


def is_time_of_day(text: str) -> bool:
    """True for 8:30 or 8.30 pm, but not for 8.30, which may be any number."""
    return bool(_match(text)) and not NUMBER.fullmatch(text)


def holds_halves(column: Texts) -> bool:
    """True for a column of AM and PM."""
    return column.mostly(_HALF.fullmatch)


def seconds_of_day(
    parts: Mapping[str, TimePart], zone: Array | float, form: str | None, progress: Progress
) -> Array | float:
    """Since midnight in UTC. `zone` is the date's offset, for times without one of their own."""
    seconds: Array | float = 0.0
    if CLOCK in parts:
        seconds, own_zone = _clock(parts[CLOCK].texts)
        zone = np.where(np.isnan(own_zone), zone, own_zone)
    elif "hour" in parts:
        seconds = _hours(parts["hour"], "minute" in parts, form, progress)
    for part, size in (("minute", 60), ("second", 1)):
        if part in parts and CLOCK not in parts:
            count = numbers_in(parts[part].texts)
            seconds = seconds + np.where((count >= 0) & (count <= 60), count * size, np.nan)
    if HALF in parts:
        seconds = _in_half(np.asarray(seconds), parts[HALF].texts)
    return seconds - zone


def _match(text: str) -> re.Match[str] | None:
    return _TIME_OF_DAY.fullmatch(_HHMM.sub(r"\1:\2", text.strip("'")))


def _clock(column: Texts) -> tuple[Array, Array]:
    """The seconds, and the offset or NaN. 24:00 is the next midnight."""
    clock, after = np.array(list(map(_clock_seconds, column.distinct))).T
    # In "08:00-09:00" an end moves with its start, as the offset in "08:00-05:00" does not.
    spans = (after < 0) & np.isfinite(clock)
    lengths = (-after - clock)[spans] % 86400
    are_spans = 2 * len(np.unique(after[spans])) > spans.sum() and np.all(lengths <= 12 * 3600)
    return clock[column.index], np.where(are_spans, np.nan, after)[column.index]


def _clock_seconds(text: str) -> tuple[float, float]:
    """The time of day, and the signed time that follows it."""
    if not (found := _match(text)):
        return 0.0 if is_blank(text) else np.nan, np.nan
    hour, minute, second = (float(part or 0) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + 12 * (found[4].lower() == "p") if hour <= 12 else np.nan
    seconds = hour * 3600 + minute * 60 + second
    after = 0.0 if found[5] else np.nan
    if found[6]:
        after = float(f"{found[6]}{int(found[7]) * 3600 + int(found[8]) * 60}")
    return seconds if seconds <= 86400 and minute < 60 and second <= 60 else np.nan, after


def _hours(part: TimePart, has_minutes: bool, form: str | None, progress: Progress) -> Array:
    """Numbers, as seconds."""
    hours = numbers_in(part.texts)
    known = hours[np.isfinite(hours)]
    is_padded = part.texts.mostly(_FOUR_DIGITS.fullmatch)
    if is_padded or (len(known) and np.mean(known > 24) > 0.2):  # hhmm
        hours = np.where(hours % 100 < 60, hours // 100 + hours % 100 / 60, np.nan)
    elif np.all(known < 1) and not (has_minutes or form):  # a spreadsheet's share of a day
        hours = hours * 24
    elif np.any(known % 1) and (form or _form_of(part, hours, progress)) == HOURS_DOT_MINUTES:
        minutes = _hundredths(hours)
        hours = np.where((minutes < 60) & (minutes % 1 == 0), hours // 1 + minutes / 60, np.nan)
    seconds = np.where((hours >= 0) & (hours <= 24), np.round(hours * 3600), np.nan)
    written = part.texts.where(is_time_of_day)
    return np.where(written, _clock(part.texts)[0], seconds) if written.any() else seconds


def _hundredths(hours: Array) -> Array:
    return np.round(hours % 1 * 100, 6)


def _form_of(part: TimePart, hours: Array, progress: Progress) -> str:
    """Decimal hours reach .60 and beyond, or keep to quarters. Minutes do neither."""
    rows = np.flatnonzero(_hundredths(hours) > 0)
    if not len(rows):
        return DECIMAL_HOURS
    fractions, texts = _hundredths(hours[rows]), part.texts.take(rows).distinct
    are_minutes = (fractions < 60) & (fractions % 1 == 0)
    in_quarters = bool(np.all(fractions[are_minutes] % 25 == 0))
    have_two_digits = all(re.search(r"[.,]\d\d$", text) for text in texts)
    if in_quarters or np.mean(~are_minutes) > _MOST_TYPING_ERRORS:
        form, other, reading = DECIMAL_HOURS, HOURS_DOT_MINUTES, "decimal hours"
        is_evident = not (are_minutes.all() and (have_two_digits or np.any(fractions == 25)))
    else:
        form, other, reading = HOURS_DOT_MINUTES, DECIMAL_HOURS, "hours and minutes"
        is_evident = have_two_digits
    say = progress.info if is_evident else progress.warn
    say(
        f'Times such as "{texts[0]}" in "{part.name}" are read as {reading}. If they are not, end '
        f'"Time format" (TIME_FORMAT) with {other}.'
    )
    return form


def _in_half(seconds: Array, halves: Texts) -> Array:
    """On a clock that goes beyond 12:59, AM and PM add nothing."""
    noon = 12 * 3600
    is_late = seconds >= noon + 3600
    is_am = halves.where(lambda text: text.startswith(("a", "A")))
    is_pm = halves.where(lambda text: text.startswith(("p", "P")))
    if np.mean(is_late) > _MOST_TYPING_ERRORS * np.mean(is_pm):
        return seconds
    return np.where(is_pm | (is_am & ~is_late), seconds % noon + noon * is_pm, np.nan)
