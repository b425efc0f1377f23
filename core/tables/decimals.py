"""The decimal mark of each cell. In a workbook, numeric cells and text need not share one."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable

import numpy as np

from ..arrays import Array
from ..data.columns import Column
from ..data.numbers import DECIMAL_MARKS, read_numbers
from ..errors import DataError
from ..progress import Progress
from .texts import Texts

_DECIMALS = re.compile(r"[<>]? ?-?(?:\d+([.,])(?:\d\d?|\d{4,})|(?:0|\d{4,})([.,])\d+)")
_POINT_OR_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_AS_STORED = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", re.ASCII)
_TYPED_WITH_COMMA = re.compile(r"-?[\d.]+,\d+|-?[1-9]\d{0,2}(\.\d{3}){2,}")


def stored_cells(column: Texts, name: str, progress: Progress) -> set[str]:
    """The texts that stand for a workbook's numeric cells. GDAL does not say which they are."""
    stored = set(filter(_AS_STORED.fullmatch, column.distinct))
    doubtful = set(filter(_POINT_OR_THOUSANDS.fullmatch, stored))
    if doubtful and any(map(_TYPED_WITH_COMMA.fullmatch, column.distinct)):
        if not any("." in text for text in stored - doubtful):  # all of it was typed as text
            stored -= doubtful
        reading = "a decimal point" if doubtful <= stored else "a point for thousands"
        progress.warn(
            f'"{name}" has numbers that were typed as text, and "{min(doubtful)}" is read with '
            f"{reading}. If that is wrong, convert the text to numbers in the workbook."
        )
    return stored


def evident_mark(columns: Iterable[Texts], is_workbook: bool) -> str | None:
    """The one decimal mark that a table's text shows, if there is one."""
    cells = (text for column in columns for text in column.sample)
    typed = (text for text in cells if not (is_workbook and _AS_STORED.fullmatch(text)))
    marks = {found[1] or found[2] for found in map(_DECIMALS.fullmatch, typed) if found}
    return marks.pop() if len(marks) == 1 else None


def read_cells(
    texts: Texts,
    name: str,
    stored: Collection[str],
    mark: str | None,
    usual_mark: Callable[[], str | None],
    progress: Progress,
) -> Column:
    """Without a `mark`, the column's own is used, or else that of the other columns."""
    typed = ["" if text in stored else text for text in texts.distinct]
    try:
        read = read_numbers(typed, name, mark, progress)
    except DataError:  # all are like 1,234
        if usual_mark() is None:
            raise
        read = read_numbers(typed, name, usual_mark(), progress)
    values = read.values
    if mark is None and usual_mark() == ",":
        doubtful = next(filter(_POINT_OR_THOUSANDS.fullmatch, typed), None)
        if doubtful and values[typed.index(doubtful)] == float(doubtful):
            progress.warn(
                f'"{doubtful}" in "{name}" was read with a decimal point, though other fields '
                'have decimal commas. If it marks thousands, set "Decimal separator" to comma.'
            )
    if mark is None and read.unreadable.any():
        odd = [typed[i] for i in np.flatnonzero(read.unreadable)]
        values[read.unreadable] = _with_the_other_mark(odd, name, progress)
    if stored:
        numbers = [text if text in stored else "" for text in texts.distinct]
        values = np.fmax(values, read_numbers(numbers, name, ".", progress).values)
    unreadable = read.unreadable & np.isnan(values)
    return Column(values[texts.index], unreadable[texts.index], read.examples)


def _with_the_other_mark(texts: list[str], name: str, progress: Progress) -> Array:
    """Cells that break their column's convention are read if they have only one meaning."""
    point, comma = (read_numbers(texts, name, mark, progress).values for mark in DECIMAL_MARKS)
    is_clear = np.isnan(point) != np.isnan(comma)
    if is_clear.any():
        first = int(is_clear.argmax())
        progress.warn(
            f'"{name}" mixes decimal points and commas: "{texts[first]}" is read as '
            f'{np.fmax(point, comma)[first]:.10g}. To reject such cells, set "Decimal separator".'
        )
    return np.where(is_clear, np.fmax(point, comma), np.nan)
