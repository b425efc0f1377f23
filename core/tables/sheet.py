"""A table's rows as named columns of text, with whatever is no row of data set aside."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask
from ..data.columns import Column, counted, quoted
from ..errors import DataError
from ..progress import Progress
from . import limits
from . import vocabulary as terms
from .decimals import evident_mark, read_cells, stored_cells
from .decoding import read_lines
from .header import FORMAT_CODE, find_header, is_unit_row, unique_names
from .records import SEPARATORS, SPACES, Record, separator_of, split_records, usual_width
from .texts import TextCollector, Texts, is_figure, trimmed

_HEAD_ROWS, _HEAD_CHARACTERS = 2000, 2_000_000
_BLOCK_CELLS = 100_000
_FOOT_ROWS = 8
TITLE = "Above the header"
UNIT_ROW = "A row of units"
COORDINATE_ROW = "A row of coordinates"
SECOND_HEADER = "It repeats the header"
COMMENT = "A comment"
TOTALS = "A row of totals"
NO_MEASUREMENT = (TITLE, UNIT_ROW, COORDINATE_ROW, SECOND_HEADER, COMMENT, TOTALS)
"""Reasons to reject a row that are no cause for a warning."""


class Rejection(NamedTuple):
    """A row that was not used."""

    row: int
    """Its line in a text file, or its feature's id."""
    reason: str
    cells: Sequence[str]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table as it was published, but for its padding."""

    name: str
    columns: dict[str, Texts]
    lines: Indices
    """Each row's line in a text file, or its feature's id."""
    units: dict[str, str] = field(default_factory=dict)
    """By column, from a row of units under the header."""
    aside: Sequence[Rejection] = ()
    crs: str | None = None
    position: tuple[str, str] | None = None
    """The columns from which a layer takes its geometry. They are in `crs`."""
    types: Mapping[str, type] = field(default_factory=dict)
    """`float`, `int` or `str`, for the columns whose source gives them a type."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """What QGIS calls the columns, which differs if it took a title for the header."""
    decimal: str | None = None
    """The decimal mark, if the user has said."""
    is_workbook: bool = False
    """Its numeric cells come with a decimal point, whatever the mark in its text."""

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Texts:
        return self.columns[name]

    def column_named(self, wanted: str) -> str:
        """The column that a user means."""
        if wanted in self.columns:
            return wanted
        by_case = {name.casefold(): name for name in self.columns}
        if found := by_case.get(_heading(wanted).casefold()) or self.aliases.get(wanted):
            return found
        raise DataError(f'"{self.name}" has no field "{wanted}". {self.listing()}')

    def listing(self) -> str:
        """A sentence that names the fields."""
        more = ", …" if len(self.columns) > 30 else "."
        return f"Its fields are {quoted(islice(self.columns, 30))}{more}"

    def cells_of(self, row: int, most: int | None = None) -> list[str]:
        """A row as it was read."""
        return [column[row] for column in islice(self.columns.values(), most)]

    def numbers(self, name: str, progress: Progress, texts: Texts | None = None) -> Column:
        """A column as numbers; or `texts`, which were taken from it."""
        texts = self[name] if texts is None else texts
        mark = "." if self.types.get(name) in (float, int) else self.decimal
        stored = stored_cells(self[name], name, progress) if self.is_workbook else set()
        return read_cells(texts, name, stored, mark, lambda: self._evident_decimal, progress)

    @cached_property
    def _evident_decimal(self) -> str | None:
        return evident_mark(islice(self.columns.values(), 200), self.is_workbook)

    def without(self, rows: Mask, reason: str) -> Sheet:
        """The sheet with some rows set aside."""
        if not rows.any():
            return self
        gone = [
            Rejection(int(self.lines[i]), reason, self.cells_of(i)) for i in np.flatnonzero(rows)
        ]
        columns = {name: column.take(~rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[~rows], aside=[*self.aside, *gone])


def read_text(path: str | os.PathLike[str], encoding: str | None, progress: Progress) -> Sheet:
    """A text file, whole."""
    name = Path(path).name
    lines = read_lines(Path(path), encoding, progress)
    head, length = [], 0
    for line in lines:
        head.append(line)
        length += len(line)
        if len(head) >= _HEAD_ROWS or length > _HEAD_CHARACTERS:
            break
    if head and re.match(r"\s*(<\?xml|<!doctype|<html|\{\s*(\"|$)|\[\s*(\{|$))", head[0].lower()):
        raise DataError(
            f'"{name}" holds HTML, XML or JSON, not rows of text. If it is a download, check that '
            "it worked; otherwise give it its proper ending and add it to QGIS as a layer."
        )
    separator = separator_of(head)
    records = split_records(chain(head, lines), separator, usual_width(head, separator), name)
    sheet = gather(name, records, None, progress, gaps_are_marked=separator != SPACES)
    between = SEPARATORS.get(separator, f'"{separator}"')
    progress.info(
        f'Read "{name}": {counted(len(sheet), "row")} of {counted(len(sheet.columns), "field")}, '
        f"separated by {between}."
    )
    return sheet


def gather(
    name: str,
    records: Iterable[Record],
    header: Sequence[str] | None,
    progress: Progress,
    gaps_are_marked: bool = True,
) -> Sheet:
    """Rows as a sheet. Without a `header`, it is looked for among them."""
    # An empty line is no row, but an empty feature is one.
    rows = (record for record in records if header or trimmed("".join(record[1])))
    head = _first_rows(rows)
    aside: list[Rejection] = []
    if header is None and head:
        start, has_header = find_header([cells for _, cells in head])
        aside += [Rejection(line, TITLE, cells) for line, cells in head[:start]]
        body = head[start + 1 :] if has_header else head[start:]
        header = _header_over(head[start][1] if has_header else None, body)
        if not has_header:
            progress.warn(f'"{name}" has no header. Its fields are called field_1 and so on.')
        elif start:
            progress.info(f'The header of "{name}" is in line {head[start][0]:,}.')
        head = body
    if header is None or not head:
        raise DataError(f'"{name}" has no rows of data. Check the file, or the layer\'s filter.')
    limits.require_within(len(header), limits.MAX_COLUMNS, "columns", name)
    names = unique_names(_heading(cell) or f"field_{i}" for i, cell in enumerate(header, 1))
    units: dict[str, str] = {}
    for line, cells in head[:3]:
        if any(map(is_figure, cells)):
            break
        if is_unit_row(cells) and cells != list(header) and len(head) > 1 and not units:
            units = {
                column: unit.strip("()[]")
                for column, unit in zip(names, cells)
                if not FORMAT_CODE.fullmatch(unit)
            }
            aside.append(Rejection(line, UNIT_ROW, cells))
            head.remove((line, cells))
    fitting = _fitted(chain(head, rows), len(names), gaps_are_marked, aside)
    columns, lines = _collect(fitting, len(names), name, progress)
    if not len(lines):
        raise DataError(
            f'No row of "{name}" fits its header. Line {aside[-1].row:,}: {aside[-1].reason}. '
            "If numbers or names hold the separator, save the file with quotes around them."
        )
    sheet = Sheet(name, dict(zip(names, columns)), lines, units, aside)
    return _without_totals(_without_repeated_headers(sheet, list(header)))


def _heading(cell: str) -> str:
    return " ".join(cell.split())


def _first_rows(rows: Iterator[Record]) -> list[Record]:
    head, cells = [], 0
    for line, row in rows:
        head.append((line, list(map(trimmed, row))))
        cells += len(row)
        if len(head) >= _HEAD_ROWS or (cells > _BLOCK_CELLS and len(head) > 20):
            break
    return head


def _header_over(found: list[str] | None, body: list[Record]) -> list[str]:
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0] if body else 0
    if found is None:
        return [""] * width
    if found[0] == "#" and len(found) > width:
        return found[1:]
    # R writes the numbers of the rows without a name above them.
    is_numbered = all(cells[0] == str(i) for i, (_, cells) in enumerate(body[:5], 1))
    if len(found) == width - 1 and is_numbered and all(cells[-1] for _, cells in body[:5]):
        return ["", *found]
    return [found[0].lstrip("# ") or found[0], *found[1:]]


def _fitted(
    rows: Iterable[Record], width: int, gaps_are_marked: bool, aside: list[Rejection]
) -> Iterator[Record]:
    """The rows that fit the header, all at its width. The others join `aside`."""
    for line, cells in rows:
        if len(cells) == width:
            yield line, cells
        elif cells[0].startswith("#"):
            aside.append(Rejection(line, COMMENT, cells))
        elif trimmed("".join(cells[width:])) or (len(cells) < width and not gaps_are_marked):
            reason = f"It has {counted(len(cells), 'cell')}, and the header has {width:,}"
            aside.append(Rejection(line, reason, cells))
        else:
            yield line, cells[:width] + [""] * (width - len(cells))


def _collect(
    rows: Iterator[Record], width: int, name: str, progress: Progress
) -> tuple[list[Texts], Indices]:
    collectors = [TextCollector() for _ in range(width)]
    lines, count = [np.empty(0, np.int64)], 0
    while block := list(islice(rows, max(_BLOCK_CELLS // width, 50))):
        progress.check()
        count += len(block)
        limits.require_within(count, limits.MAX_LINES, "rows", name)
        limits.require_within(count * width, limits.MAX_CELLS, "cells", name)
        numbers, cells = zip(*block)
        lines.append(np.array(numbers, np.int64))
        for collector, column in zip(collectors, zip(*cells)):
            collector.add(column)
    # Each collector's dictionary is freed before the next column is trimmed.
    columns = [collectors.pop().texts().mapped(trimmed) for _ in range(width)]
    return columns[::-1], np.concatenate(lines)


def _without_repeated_headers(sheet: Sheet, header: list[str]) -> Sheet:
    """Files that were pasted together each bring their header."""
    names = set(header) - {""}
    repeats = np.full(len(sheet), len(names) > 1)
    for column, heading in islice(zip(sheet.columns.values(), header), 10):
        if heading and repeats.any():
            repeats &= column.where(names.__contains__)
    for row in np.flatnonzero(repeats):
        if sheet.cells_of(row) != header:
            raise DataError(
                f'Line {sheet.lines[row]:,} of "{sheet.name}" starts a table with other columns, '
                "or another order of them. Put each table in a file of its own."
            )
    return sheet.without(repeats, SECOND_HEADER)


def _without_totals(sheet: Sheet) -> Sheet:
    """Totals at the foot, which may have a sum in every column, the coordinates' included."""
    totals = np.zeros(len(sheet), bool)
    for row in range(max(len(sheet) - _FOOT_ROWS, 1), len(sheet)):
        column = next((c for c in sheet.columns.values() if c[row]), None)
        if column is not None and terms.TOTAL.is_all_of(column[row]):
            totals[row] = column.counts()[column.index[row]] == 1
    return sheet.without(totals, TOTALS)
