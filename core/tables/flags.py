"""Fields that mark non-detects: with "<" or "U", or with yes and no."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array, Indices, Mask
from ..data.columns import quoted
from ..data.nondetects import split_limit
from ..progress import Progress
from . import vocabulary as terms
from .texts import Texts, describes_stations

_MEANS_BELOW = re.compile(
    r"<=?|≤|＜|uj?|lt|(present )?below (.*limit|detection|lo[dq]|m?[dr]l)|less than|undetected",
    re.IGNORECASE,
)
_OTHER_FLAGS = re.compile(r"[=>≥]=?|[bdejr]|gt|detect(ed)?|ok", re.IGNORECASE)
_YES = frozenset(["1", "true", "t", "yes", "y", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "x"])
_NO = frozenset(["0", "false", "f", "no", "n", "nein", "falsch", "non", "faux", "nee"])
MOST_ANSWERS, _MOST_FLAGS, _LONGEST = 8, 1000, 60


def says_above(text: str) -> bool:
    """True for ">"."""
    return text in (">", ">=", "≥")


def holds_flags(column: Texts) -> bool:
    """True if the cells mark limits, whatever the field is called."""
    if len(column.distinct) > _MOST_FLAGS:
        return False
    marks = [text for text in column.kinds if _says_below(text) or says_above(text)]
    if any(map(_is_sign, marks)):
        return True
    # Alone, "ND" may be North Dakota and "U" urban, and "<LOD" may be all that a variable has.
    others = [text for text in column.kinds if text not in marks]
    if any(re.match(r"[<>]? ?-?[.,]?\d", text) for text in others) or not (marks and others):
        return False
    if any(len(text) > 2 for text in marks):
        return True
    are_flags = all(_OTHER_FLAGS.fullmatch(text) for text in others)
    return are_flags and ({*marks} != {"U"} or bool({*others} & {"J", "="}))


def holds_answers(column: Texts) -> bool:
    """True for a column of yes and no, true and false, or 1 and 0."""
    return len(column.distinct) <= MOST_ANSWERS and column.mostly(
        lambda text: text.lower() in _YES or text.lower() in _NO
    )


def answer_for_below(name: str, column: Texts) -> frozenset[str]:
    """The cells that mean a non-detect, if the name asks whether a value was detected."""
    if not holds_answers(column):
        return frozenset()
    if terms.SAYS_BELOW.is_in(name) or "<" in name:
        return _YES
    return _NO if terms.SAYS_DETECTED.is_in(name) else frozenset()


def non_detects(name: str, column: Texts) -> Mask:
    """The rows that this field marks."""
    if len(column.distinct) > _MOST_FLAGS:
        return np.zeros(len(column), bool)
    answers = answer_for_below(name, column)
    return column.where(lambda text: text.lower() in answers or _says_below(text))


def name_others(name: str, flags: Texts, progress: Progress) -> None:
    """Log the flags that have no effect."""
    if others := [text for text in flags.kinds if text.lower() not in ("=", *_YES, *_NO)]:
        progress.info(
            f'"{name}" has flags such as {quoted(others[:3])}. Their rows are used like the others.'
        )


def doubt(name: str, column: Texts, values: Array, stations: Indices, progress: Progress) -> None:
    """Warn of a field that is not read, but that could mark non-detects among the values."""
    if len(column.distinct) < 2:
        return
    if column.kinds and all(map(_says_below, column.kinds)):
        if not non_detects(name, column).all():
            progress.warn(
                f'"{name}" holds only {quoted(column.kinds[:3])}. If that marks non-detects in '
                'another field, name it after that field, as in "Zinc flag".'
            )
    elif holds_answers(column) and not answer_for_below(name, column):
        yes = column.where(lambda text: text.lower() in _YES)
        is_like_limits = _are_limits(values, yes) or _are_limits(values, ~yes)
        is_worded = not column.mostly(str.isdigit) and not describes_stations(stations, column)
        if yes.any() and not yes.all() and (is_like_limits or is_worded):
            progress.warn(
                f'"{name}" holds {quoted(column.kinds[:2])}, and all its rows are used alike. If '
                'it tells non-detects from the rest, rename it "detected" or "below limit".'
            )


def _is_sign(text: str) -> bool:
    return not text.strip("<>=≤≥＜")


def _says_below(text: str) -> bool:
    return len(text) < _LONGEST and bool(
        _MEANS_BELOW.fullmatch(text) or split_limit(text) == ("", True)
    )


def _are_limits(values: Array, rows: Mask) -> bool:
    """True if these rows repeat a few values, at the low end of all."""
    own, others = values[rows & np.isfinite(values)], values[~rows & np.isfinite(values)]
    repeats = 2 * len(np.unique(own)) <= len(own) > 0
    return bool(repeats and len(np.unique(others)) > 1 and np.median(own) <= others.min())
