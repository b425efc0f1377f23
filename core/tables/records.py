"""Lines of text as rows of cells. No stray quotation mark can swallow the rows after it."""

from __future__ import annotations

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from . import limits
from .texts import is_figure, trimmed

Record = tuple[int, list[str]]
"""The number of a row's first line, and its cells."""

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
"""Of two that fit equally well, the first is the less likely to be there by chance."""
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_MOST_LINES_IN_A_ROW = 100
_TRIAL_LINES, _TRIAL_LENGTH = 200, 2000


def separator_of(lines: Sequence[str]) -> str:
    """The separator that sets most numbers and dates free, in the first lines of a file."""
    if lines and (declared := _DECLARED.fullmatch(lines[0].strip(" "))):
        return declared[1]
    plain = [line for line in lines if line.strip() and not line.startswith("#")] or lines
    trial = [line[:_TRIAL_LENGTH] for line in plain[:: 1 + len(plain) // _TRIAL_LINES]]

    def merit(separator: str) -> tuple[float, int]:
        rows = [row for line in trial if len(row := _loosely(line, separator)) > 1]
        figures = sum(_is_one_figure(trimmed(cell)) for row in rows for cell in row)
        alike = max(Counter(map(len, rows)).values(), default=0)
        # Spaces also part a date from its hour, and the words of a name.
        return (figures / 3, 0) if separator == SPACES else (figures, alike)

    return max(SEPARATORS, key=merit)


def usual_width(lines: Sequence[str], separator: str) -> int:
    """The number of cells in the lines that hold most of the separators."""
    widths = Counter(len(_loosely(line, separator)) for line in lines[-_TRIAL_LINES:] if line)
    return max(widths, key=lambda width: (width - 1) * widths[width], default=0)


def split_records(lines: Iterable[str], separator: str, width: int, name: str) -> Iterator[Record]:
    """The rows, of which a usual one has `width` cells. A quoted cell may hold line ends."""
    source, number = iter(lines), 0
    ahead: deque[str] = deque()
    while (line := ahead.popleft() if ahead else next(source, None)) is not None:
        first = number = number + 1
        if '"' not in line:
            cells = _plainly(line, separator)
        elif (whole := _strictly(line, separator)) is not None:
            cells = whole
        else:
            ahead.extend(islice(source, _MOST_LINES_IN_A_ROW - len(ahead)))
            cells, further = _continued(line, ahead, separator, width)
            number += further
            for _ in range(further):
                ahead.popleft()
        if len(line) >= limits.MAX_COLUMNS or number > first:  # no shorter row can pass a limit
            _require_limits(cells, first, name)
        yield first, cells


def _is_one_figure(cell: str) -> bool:
    return is_figure(cell) and "\t" not in cell and cell.count(",") < 2 and cell[-1] != ","


def _plainly(line: str, separator: str) -> list[str]:
    """With no regard for quotation marks."""
    return line.split() if separator == SPACES else line.split(separator)


def _strictly(text: str, separator: str) -> list[str] | None:
    """None unless the quotation marks are in order."""
    text = text.replace("\t", " ").strip() if separator == SPACES else text
    try:
        rows = csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True)
        return next(rows, [])
    except csv.Error:
        return None


def _loosely(line: str, separator: str) -> list[str]:
    """One line on its own. A quotation mark that is never closed is an ordinary character."""
    if '"' in line:
        padding = rf'" +(?={re.escape(separator)}|$)'
        tidy = line if separator == SPACES else re.sub(padding, '"', line)
        if (cells := _strictly(tidy, separator)) is not None:
            return cells
    cells = _plainly(line, separator)
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]


def _continued(line: str, ahead: deque[str], separator: str, width: int) -> tuple[list[str], int]:
    """The cells of a row with an open quotation mark, and how many more lines it takes."""
    alone, marks = _loosely(line, separator), line.count('"')
    if marks % 2 == 0:
        return alone, 0
    for further, last in enumerate(ahead, 1):
        marks += last.count('"')
        if marks % 2:
            continue
        cells = _strictly("\n".join([line, *islice(ahead, further)]), separator)
        are_rows = min(len(alone), len(_loosely(last, separator))) >= width
        if cells is not None and not are_rows:
            return cells, further
        break
    return alone, 0


def _require_limits(cells: list[str], line: int, name: str) -> None:
    limits.require_within(len(cells), limits.MAX_COLUMNS, f"columns in line {line:,}", name)
    what, way_on = f"characters in a cell of line {line:,}", "Shorten or remove that cell."
    longest = max(map(len, cells), default=0)
    limits.require_within(longest, limits.MAX_CELL_LENGTH, what, name, way_on)
