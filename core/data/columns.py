"""Raw columns (lists, arrays, pandas series) and what is common to reading them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from ..arrays import Array, Indices, Mask, chunks
from ..errors import DataError
from ..progress import SILENT, Progress

CHUNK = 50_000
"""Cells read between two looks at the cancel button."""
_BLANKS = frozenset(
    ["", "-", ".", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "--", "\\n"]
)
_PADDING = " \t\r\n\"'"
_LOOKALIKES = {
    **str.maketrans("\u2212\u2011\u2013\u00a0\u202f\u2009\u2019", "---   '", "\ufeff\u200b\u200e"),
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
}
"""Typographic dashes, spaces and apostrophes, invisible marks, and full-width characters."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column as numbers, with NaN where a cell is empty or unreadable."""

    values: Array
    unreadable: Mask
    """Cells that hold something, but nothing that could be read."""
    examples: str = ""
    """Of the unreadable cells, quoted."""

    @classmethod
    def of(cls, values: Array) -> Column:
        """A column that needed no reading. Infinities count as empty."""
        return cls(np.where(np.isfinite(values), values, np.nan), np.zeros(len(values), bool))

    @classmethod
    def from_texts(cls, texts: list[str], values: Array, index: Indices) -> Column:
        """Spread the values of distinct texts over the rows."""
        values = np.where(np.isfinite(values), values, np.nan)
        failed = np.isnan(values)
        failed[failed] = [not is_blank(texts[i]) for i in np.flatnonzero(failed)]
        examples = quoted(texts[i] for i in np.flatnonzero(failed)[:3])
        return cls(values[index], failed[index], examples)


def as_array(cells: Any, name: str) -> Array:
    """Any one-dimensional sequence as an array. Masked cells become None."""
    if isinstance(cells, np.ma.MaskedArray):
        is_time = cells.dtype.kind == "M"
        cells = cells.filled(np.datetime64("NaT", "s")) if is_time else cells.tolist()
    if hasattr(cells, "__array__"):
        array = np.asarray(cells)
    elif isinstance(cells, Iterable) and not isinstance(cells, (str, bytes)):
        # The extra None keeps cells that are lists from becoming a second dimension.
        array = np.array([*cells, None], dtype=object)[:-1]
    else:
        array = np.asarray(cells, dtype=object)
    if array.ndim != 1:
        raise DataError(f'"{name}" must be a column with one entry for each observation.')
    return array


def distinct_texts(cells: Array, progress: Progress = SILENT) -> tuple[list[str], Indices]:
    """The distinct cells as trimmed text, and each row's position among them."""
    position: dict[str, int] = {}
    indices = [np.empty(0, np.intp)]
    for part in chunks(len(cells), CHUNK):
        progress.check()
        texts = _as_texts(cells[part])
        indices.append(np.array([position.setdefault(text, len(position)) for text in texts]))
    texts = list(position)
    if not all(map(str.isascii, texts)):
        texts = [text.translate(_LOOKALIKES) for text in texts]
    return list(map(str.strip, texts, repeat(_PADDING))), np.concatenate(indices)


def is_blank(text: str) -> bool:
    """True for the usual ways to write "no value"."""
    return text.lower() in _BLANKS


def quoted(texts: Iterable[str]) -> str:
    """Examples for a message."""
    return ", ".join(f'"{text[:40]}…"' if len(text) > 40 else f'"{text}"' for text in texts)


def listed(names: Sequence[str], quote: str = '"') -> str:
    """Such as "a", "b" and "c"."""
    *others, last = (f"{quote}{name}{quote}" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2,625 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _as_texts(cells: Array) -> list[str]:
    texts = cells.tolist()
    kinds = set(map(type, texts))
    if bytes in kinds:
        texts = [cell.decode(errors="replace") if type(cell) is bytes else cell for cell in texts]
    return texts if kinds <= {str, bytes} else ["" if cell is None else str(cell) for cell in texts]
