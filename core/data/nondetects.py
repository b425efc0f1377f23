"""Values below a detection limit, as laboratories write them: "<0.5", "ND<1", or with a flag."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, Mask
from ..errors import DataError
from ..progress import Progress
from .columns import Column, as_array, counted, distinct_texts, is_blank, quoted
from .numbers import read_numbers, stored_numbers
from .observations import Observations

BELOW_SUFFIX = "_below"
"""After a field's name, it names the flag that goes with the field."""
_WORD = r"(?:n\.?d\.?|n\.?n\.?|b\.?d\.?l?\.?|bql|blq|non[- ]?detect|not detected)"
_NUMBER = r"([\d.,][\d.,' ]*?(?:e[+-]?\d+)?)"
_WITH_LIMIT = re.compile(
    rf"{_WORD}?\s*\(?(?:<=?|≤)\s*{_NUMBER}\)?\s*(?:uj?|{_WORD})?"
    rf"|{_WORD}\s*[(@]?\s*{_NUMBER}\s*\)?|{_NUMBER}\s*(?:uj?|{_WORD})",
    re.IGNORECASE,
)
_WITHOUT_LIMIT = re.compile(rf"{_WORD}|<\s*(?:lod|loq|lor|m?dl|m?rl|pql|bg|ng)", re.IGNORECASE)
_YES = frozenset(["true", "t", "yes", "y", "1", "<", "<=", "≤", "u", "uj"])
_NO = frozenset(["false", "f", "no", "n", "0", "=", "j"])


def split_limit(text: str) -> tuple[str, bool]:
    """The number in a cell, and whether it is a limit. "ND" gives no number."""
    if found := _WITH_LIMIT.fullmatch(text):
        return found.group(found.lastindex or 0), True
    return ("", True) if _WITHOUT_LIMIT.fullmatch(text) else (text, False)


def read_measurements(
    cells: Any, name: str, decimal: str | None, progress: Progress
) -> tuple[Column, Mask]:
    """The values, with its limit for each non-detect, and which those are."""
    array = as_array(cells, name)
    if stored_numbers(array) is None:
        texts, index = distinct_texts(array, progress)
        # Most cells are plain numbers, and are spared the slow patterns.
        parts = [
            (t, False) if t[:1].isdigit() and t[-1].isdigit() else split_limit(t) for t in texts
        ]
        if (below := np.array([is_limit for _, is_limit in parts], dtype=bool)).any():
            numbers = np.array([number for number, _ in parts], dtype=object)[index]
            return read_numbers(numbers, name, decimal, progress), below[index]
    return read_numbers(array, name, decimal, progress), np.zeros(len(array), dtype=bool)


def read_flags(cells: Any, name: str, progress: Progress) -> Mask:
    """True where a flag says that the value is a detection limit. An empty flag says no."""
    array = as_array(cells, name)
    if (numbers := stored_numbers(array)) is not None:
        array = np.char.mod("%g", np.nan_to_num(numbers))
    texts, index = distinct_texts(array, progress)
    yes = np.array([t.lower() in _YES or bool(_WITHOUT_LIMIT.fullmatch(t)) for t in texts], bool)
    odd = [t for t, said in zip(texts, yes) if not (said or t.lower() in _NO or is_blank(t))]
    if odd:
        raise DataError(
            f'Field "{name}" must say whether a value is a detection limit, but it holds '
            f'{quoted(odd[:3])}. Use true and false, 1 and 0, or "<" and nothing; or choose '
            'another "Below limit field" (BELOW_LIMIT_FIELD).'
        )
    return yes[index]


def with_limits(column: Column, below: Mask, name: str, progress: Progress) -> Column:
    """Gives a limit to each non-detect that states none, as leaving it out would bias the maps."""
    values = column.values
    bare = below & ~column.unreadable & ~(np.abs(values) > 0)
    stated, detected = values[below & (values > 0)], values[~below & (values > 0)]
    if not bare.any() or not len(stated) + len(detected):
        return column
    limit, source = detected.min(initial=np.inf), "the lowest value that was detected"
    if len(stated):
        limit, source = _commonest(stated), "the commonest limit of the others"
    progress.warn(
        f'"{name}" is a non-detect without a limit in {counted(bare.sum(), "row")}. They are taken '
        f'to be below {limit:.6g}, {source}. To set the limit, write them like "<0.5".'
    )
    return Column(np.where(bare, limit, values), column.unreadable, column.examples)


def zeros_as_non_detects(observations: Observations, progress: Progress) -> Observations:
    """For a model of the log, which has no value for zero. Raises `DataError` for lower values."""
    values, name = observations.values, observations.name
    if values.min() > 0:
        return observations
    if values.min() < 0 or not values.max():
        raise DataError(
            f'The model file is for the log of the values, but "{name}" is 0 or less in '
            f'{counted((values <= 0).sum(), "row")} (for example {values.min():g}). Clear "Model '
            'file" to have a model fitted to these data, write those values as non-detects such as '
            '"<0.1", or list them in "Missing values".'
        )
    zeros, limit = values == 0, values[values > 0].min()
    progress.warn(
        f'The model file is for the log of the values, but "{name}" is 0 in '
        f"{counted(zeros.sum(), 'row')}. Zeros are taken as non-detects below {limit:.6g}, the "
        'lowest other value. If 0 means "no value", list it in "Missing values"; if zeros are '
        "usual, fit a new model."
    )
    below = zeros if observations.below is None else zeros | observations.below
    return replace(observations, values=np.where(zeros, limit, values), below=below)


def describe_limits(limits: Array) -> str:
    """Such as "a limit of 1" or "limits from 0.1 to 5"."""
    low, high = limits.min(), limits.max()
    return f"a limit of {low:.6g}" if low == high else f"limits from {low:.6g} to {high:.6g}"


def _commonest(values: Array) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])
