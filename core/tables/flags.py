"""Fields that mark non-detects: with "<" or "U", or with yes and no."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Mask
from ..data.columns import quoted
from ..data.nondetects import split_limit
from ..progress import Progress
from . import vocabulary as terms
from .texts import Texts

_MEANS_BELOW = re.compile(
    r"(<=?|≤|＜)( ?[a-z]{2}\D*)?|uj?|lt|"
    r"(present )?below (.*limit|detection|lo[dq]|m?[dr]l)|less than|undetected",
    re.IGNORECASE,
)
_OTHER_FLAGS = re.compile(r"[=>≥]=?|[bdejr]|gt|detect(ed)?|ok", re.IGNORECASE)
YES = frozenset(["1", "true", "t", "yes", "y", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "x"])
NO = frozenset(["0", "false", "f", "no", "n", "nein", "falsch", "non", "faux", "nee"])
MOST_ANSWERS, _MOST_FLAGS = 8, 1000
"""Distinct cells in a field of yes and no, and in one of flags."""
_LONGEST = 60


def says_below(text: str) -> bool:
    """True for "<", "ND", "below detection limit", or "U" among other letters as in "U,H"."""
    if len(text) >= _LONGEST:
        return False
    codes = re.split(r"[ ,;/*]+", text)
    is_listed = all(len(code) < 3 for code in codes) and bool({"U", "UJ"} & {*codes})
    return is_listed or bool(_MEANS_BELOW.fullmatch(text)) or split_limit(text) == ("", True)


def says_above(text: str) -> bool:
    """True for ">"."""
    return text in (">", ">=", "≥")


def holds_flags(column: Texts) -> bool:
    """True if the cells mark limits, whatever the field is called."""
    if len(column.distinct) > _MOST_FLAGS:
        return False
    marks = [text for text in column.kinds if says_below(text) or says_above(text)]
    if any(map(_is_sign, marks)):
        return True
    # Alone, "ND" may be North Dakota and "U" urban, and "<LOD" may be all that a variable has.
    others = [text for text in column.kinds if text not in marks]
    if any(re.match(r"[<>]? ?-?[.,]?\d", text) for text in others) or not (marks and others):
        return False
    if any(re.search("[A-Za-z]{3}", text) and not split_limit(text)[1] for text in marks):
        return True
    are_flags = all(_OTHER_FLAGS.fullmatch(text) for text in others)
    return are_flags and ({*marks} != {"U"} or bool({*others} & {"J", "="}))


def holds_answers(column: Texts) -> bool:
    """True for a column of yes and no, true and false, or 1 and 0."""
    if len(column.distinct) > MOST_ANSWERS:
        return False
    return column.mostly(lambda text: text.lower() in YES or text.lower() in NO)


def answer_for_below(name: str, column: Texts) -> frozenset[str]:
    """The cells that mean a non-detect, if the name asks whether a value was detected."""
    if not holds_answers(column):
        return frozenset()
    if terms.SAYS_BELOW.is_in(name) or "<" in name:
        return YES
    return NO if terms.SAYS_DETECTED.is_in(name) else frozenset()


def asks_something_else(name: str, column: Texts) -> bool:
    """True for yes and no under a name such as "under ice", "below standard" or "oil detected"."""
    if not answer_for_below(name, column) or terms.OF_DETECTION.is_in(name):
        return False
    about = (terms.SAYS_BELOW, terms.SAYS_DETECTED, terms.BESIDE_DETECTED, terms.LIMIT)
    about_values = (*about, terms.QUALIFIER, terms.VALUE)
    said = terms.words(name).replace("nicht ", "").split()
    return not all(any(term.is_in(word) for term in about_values) for word in said)


def non_detects(name: str, column: Texts) -> Mask:
    """The rows that this field marks."""
    if len(column.distinct) > _MOST_FLAGS:
        return np.zeros(len(column), bool)
    answers = answer_for_below(name, column)
    return column.where(lambda text: text.lower() in answers or says_below(text))


def name_others(name: str, flags: Texts, progress: Progress) -> None:
    """Log the flags that have no effect."""
    if others := [text for text in flags.kinds if text.lower() not in ("=", *YES, *NO)]:
        progress.info(
            f'"{name}" has flags such as {quoted(others[:3])}. Their rows are used like the others.'
        )


def _is_sign(text: str) -> bool:
    return not text.strip("<>=≤≥＜")
