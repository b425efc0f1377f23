"""`strptime` patterns that read the same whatever the system's language.

QGIS sets the locale, which `%b`, `%a` and `%p` follow. So those words become numbers first.
"""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from .datetext import month_number

_WORD = r"([^\W\d_]+)\.?"
_WORDS = {"%b": _WORD, "%B": _WORD, "%a": _WORD, "%A": _WORD, "%p": r"([ap])\.?m\.?"}
_AS_NUMBERS = {"%b": "|%m|", "%B": "|%m|", "%a": "|%w|", "%A": "|%w|", "%p": "|"}
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")


class DatePattern:
    """Reads month names in the languages of `datetext`, and else in the system's own."""

    def __init__(self, pattern: str) -> None:
        self._pattern = pattern
        parts = re.findall(r"%.|\s+|.", pattern)
        self._words = [part for part in parts if part in _WORDS]
        self._numeric = "".join(_AS_NUMBERS.get(part, part) for part in parts)
        groups = "".join(f"({_WORDS[p]})" if p in _WORDS else _loosely(p) for p in parts)
        self._layout = re.compile(groups, re.IGNORECASE)
        self._has_half_days = "%I" in parts
        self._counts_weeks = bool({"%U", "%W", "%V"}.intersection(parts))

    def instant(self, text: str) -> float:
        """UTC unless the text has a zone. Raises `ValueError` if it does not fit."""
        moment = None
        if self._words and (match := self._layout.fullmatch(text)):
            with suppress(ValueError):
                moment = self._with_numbers(match)
        moment = moment or datetime.strptime(text, self._pattern)
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()

    def _with_numbers(self, match: re.Match[str]) -> datetime:
        text, end, hours = "", 0, 0
        for index, code in enumerate(self._words):
            whole, word = 2 * index + 1, match[2 * index + 2].lower()
            text += match.string[end : match.start(whole)] + "|"
            end = match.end(whole)
            if code == "%p":
                hours = 12 if word == "p" and self._has_half_days else 0
            elif code in ("%b", "%B"):
                text += f"{month_number(word)}|"
            else:  # a weekday matters only beside the number of its week
                text += f"{_WEEKDAYS.index(word[:3]) if self._counts_weeks else 0}|"
        return datetime.strptime(text + match.string[end:], self._numeric) + timedelta(hours=hours)


def _loosely(part: str) -> str:
    """Enough to find the words. `strptime` then judges the rest."""
    if part.isspace():
        return r"\s+"
    if len(part) == 1 or part == "%%":
        return re.escape(part[0])
    return ".{1,32}?" if part in ("%z", "%Z", "%c", "%x", "%X") else r" ?\d{1,6}"
