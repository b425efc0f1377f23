"""Numbers from columns of any type, by one decimal convention for the whole column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from ..arrays import Array, Mask, chunks
from ..errors import DataError, SettingsError
from ..progress import SILENT, Progress
from .columns import CHUNK, Column, as_array, distinct_texts, quoted

NEGATIVE_CODES = (-99, -99.9, -999, -999.9, -9999, -9999.9, -32768, -99999, -999999)
"""The usual ones for "no value"."""
DECIMAL_MARKS = (".", ",")
_NOT_PLAIN = re.compile(r"[^0-9.eE+\- ]")


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    # Groups of two digits before the last are Indian: 12,34,567.
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?P<mark>[{grouping} '])(?:\d\d(?P=mark))*\d{{3}}(?:(?P=mark)\d{{3}})*"
    )
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def read_numbers(
    cells: Any, name: str, decimal: str | None = None, progress: Progress = SILENT
) -> Column:
    """Read a column. The decimal mark of text is worked out from the column if not given."""
    if decimal not in (None, *DECIMAL_MARKS):
        raise SettingsError('The decimal separator must be "." or ",".')
    array = as_array(cells, name)
    numbers = stored_numbers(array)
    if numbers is not None:
        return Column.of(numbers)
    texts, index = distinct_texts(array, progress)
    values = None if decimal == "," else _plain_numbers(texts)
    if values is None:
        readings = {mark: _read_with(mark, texts, progress) for mark in DECIMAL_MARKS}
        counts = np.bincount(index, minlength=len(texts))
        values = readings[decimal] if decimal else _by_convention(readings, texts, counts, name)
    return Column.from_texts(texts, values, index)


def stored_numbers(array: Array) -> Array | None:
    """The column as floats if its cells are numbers already, else None."""
    if array.dtype.kind in "biuf":
        return array.astype(float)
    numeric = (Real, type(None))
    if array.dtype.kind == "O" and all(issubclass(kind, numeric) for kind in set(map(type, array))):
        with suppress(OverflowError, TypeError):
            return array.astype(float)
    return None


def is_code(values: Array, codes: Sequence[float]) -> Mask:
    """Which values are among the codes. In single precision, -999.9 is no longer exact."""
    try:
        exact = np.asarray(codes, dtype=float)
    except (TypeError, ValueError):
        raise SettingsError('"Missing values" must be a list of numbers, such as -9999.') from None
    with np.errstate(over="ignore"):
        return np.isin(values, exact) | np.isin(values, exact.astype(np.float32).astype(float))


def parse_number(text: str, label: str) -> float:
    """One finite number that a user typed into the setting `label`."""
    point, comma = (read_numbers([text], label, mark).values[0] for mark in DECIMAL_MARKS)
    if np.isfinite(point) and not ("," in text and np.isfinite(comma)):
        return float(point)
    if np.isfinite(comma) and not np.isfinite(point):
        return float(comma)
    raise SettingsError(
        f'"{label}" has {quoted([text])} where a number is needed. Write it like 1234.5.'
    )


def parse_numbers(text: str, label: str, skip_words: bool = False) -> tuple[float, ...]:
    """A typed list, parted by commas or spaces; or by semicolons, to allow decimal commas."""
    parts = text.split(";") if ";" in text else re.split(r"[,\s]+", text)
    wanted = re.compile(r"\d" if skip_words else r"\S")
    return tuple(parse_number(part, label) for part in parts if wanted.search(part))


def _plain_numbers(texts: list[str]) -> Array | None:
    """The quick way, for columns with nothing but numbers like 12.5 and empty cells."""
    if not _NOT_PLAIN.search("".join(texts)):
        with suppress(ValueError):
            return np.array([float(text or "nan") for text in texts])
    return None


def _read_with(decimal: str, texts: list[str], progress: Progress) -> Array:
    fits, to_python = _PATTERNS[decimal].fullmatch, _TO_PYTHON[decimal]
    values = np.empty(len(texts))
    for part in chunks(len(texts), CHUNK):
        progress.check()
        values[part] = [
            float(text.translate(to_python)) if len(text) < 400 and fits(text) else np.nan
            for text in texts[part]
        ]
    return values


def _by_convention(readings: dict[str, Array], texts: list[str], counts: Array, name: str) -> Array:
    """The reading that more cells insist on. A cell such as 1,234 follows the others."""
    point, comma = readings["."], readings[","]
    for_point = counts[~np.isnan(point) & np.isnan(comma)].sum()
    for_comma = counts[np.isnan(point) & ~np.isnan(comma)].sum()
    either = np.flatnonzero(~np.isnan(point) & ~np.isnan(comma) & (point != comma))
    with_comma = [i for i in either if "," in texts[i]]
    if with_comma and not (for_point or for_comma):
        first = with_comma[0]
        raise DataError(
            f'Field "{name}" is ambiguous: "{texts[first]}" could be {point[first]:.10g} or '
            f'{comma[first]:.10g}, and no other value settles it. Set "Decimal separator".'
        )
    chosen = comma if for_comma > for_point else point
    if for_point and for_comma:
        # Where the column mixes conventions, a mark taken for thousands may well be decimal.
        chosen[either[np.abs(chosen[either]) > np.minimum(abs(point), abs(comma))[either]]] = np.nan
    return chosen
