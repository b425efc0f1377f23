"""A column of text in which each distinct cell is stored, and looked at, only once."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from ..arrays import Array, Indices, Mask, one_of_each, renumbered, spread_fractions
from ..data.columns import is_blank

_SAMPLE = 200
_PADDING = " \t\r\n\0\x1a\u00a0\u202f\u2009\u3000\ufeff\u200b\u200e"
_FIGURE = re.compile(r"'?[<>≤≥]?=? ?[-+−]?[.,]?\d[\d\s.,:/'’TZeE+\-]*")


@dataclass(frozen=True, eq=False)
class Texts:
    """Every entry of `distinct` occurs in some row."""

    distinct: list[str]
    index: Indices

    @classmethod
    def of(cls, cells: Iterable[str]) -> Texts:
        """The cells as they are."""
        collector = TextCollector()
        collector.add(cells)
        return collector.texts()

    @classmethod
    def repeated(cls, text: str, rows: int) -> Texts:
        """One text in every row."""
        return cls([text] if rows else [], np.zeros(rows, np.int32))

    @classmethod
    def joined(cls, parts: Sequence[Texts]) -> Texts:
        """One column below the other."""
        whole = cls.of(text for part in parts for text in part.distinct)
        starts = np.cumsum([0, *(len(part.distinct) for part in parts)])
        index = np.concatenate([part.index + start for part, start in zip(parts, starts)])
        return cls(whole.distinct, whole.index[index])

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, row: int) -> str:
        return self.distinct[self.index[row]]

    def cells(self) -> Array:
        """The text of each row."""
        return np.array(self.distinct, dtype=object)[self.index]

    def take(self, rows: Indices | Mask) -> Texts:
        """Some of the rows, or some several times."""
        index = self.index[rows]
        present = np.bincount(index, minlength=len(self.distinct)) > 0
        distinct = [self.distinct[i] for i in np.flatnonzero(present).tolist()]
        return Texts(distinct, (np.cumsum(present, dtype=np.int32) - 1)[index])

    def mapped(self, change: Callable[[str], str]) -> Texts:
        """Each text changed."""
        changed = list(map(change, self.distinct))
        if changed == self.distinct:
            return self
        merged = Texts.of(changed)
        return Texts(merged.distinct, merged.index[self.index])

    def replaced(self, rows: Mask, other: Texts) -> Texts:
        """With the texts of `other` in some rows."""
        if not rows.any():
            return self
        own = np.arange(len(self))
        return Texts.joined([self, other]).take(np.where(rows, own + len(self), own))

    def where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose text passes."""
        return np.array([bool(test(text)) for text in self.distinct], dtype=bool)[self.index]

    def counts(self) -> Indices:
        """How many rows have each distinct text."""
        return np.bincount(self.index, minlength=len(self.distinct))

    @cached_property
    def filled(self) -> Mask:
        """The rows that hold something other than a way to write "no value"."""
        return ~self.where(is_blank)

    @cached_property
    def sample(self) -> list[str]:
        """Filled cells from all through the column, by which to judge what it holds."""
        index = self.index[self.filled]
        if len(index) > _SAMPLE:
            index = index[(spread_fractions(_SAMPLE) * len(index)).astype(np.intp)]
        return [self.distinct[i] for i in index.tolist()]

    @cached_property
    def kinds(self) -> list[str]:
        """The distinct filled cells. Unlike the sample, they miss nothing that is rare."""
        return [text for text in self.distinct if not is_blank(text)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """True if more than half of the filled cells pass."""
        return 2 * sum(bool(test(text)) for text in self.sample) > len(self.sample)


class TextCollector:
    """Gathers a column block by block."""

    def __init__(self) -> None:
        self._positions: dict[str, int] = defaultdict(count().__next__)
        self._blocks: list[Indices] = [np.empty(0, np.int32)]

    def add(self, cells: Iterable[str]) -> None:
        """Append rows."""
        self._blocks.append(np.fromiter(map(self._positions.__getitem__, cells), np.int32))

    def texts(self) -> Texts:
        """All that were added."""
        return Texts(list(self._positions), np.concatenate(self._blocks))


def trimmed(cell: str) -> str:
    """Without padding, or the ="007" by which a spreadsheet is told to keep text."""
    cell = cell.strip(_PADDING)
    return cell[2:-1] if cell[:2] == '="' and cell.count('"') == 2 and cell[-1] == '"' else cell


def is_figure(text: str) -> bool:
    """True for what is written in digits: a number, a limit, a date or a time of day."""
    return len(text) < 40 and _FIGURE.fullmatch(text) is not None


def is_constant_within(groups: Indices, column: Texts) -> bool:
    """True if the rows of each group, labelled 0, 1, 2 and so on, have one text."""
    return bool(np.array_equal(column.index, column.index[one_of_each(groups)][groups]))


def describes_stations(stations: Indices, column: Texts) -> bool:
    """True if the stations have several rows each, and one text for all of them."""
    return bool(2 * (stations.max() + 1) <= len(column)) and is_constant_within(stations, column)


def groups_of(*keys: Array) -> Indices:
    """Labels 0, 1, 2 and so on, equal where all the keys are, in the order of the keys."""
    labels = np.zeros(len(keys[0]), np.int64)
    if not len(labels):
        return labels
    for key in keys:
        own = renumbered(key)
        labels = renumbered(labels * (own.max() + 1) + own)
    return labels
