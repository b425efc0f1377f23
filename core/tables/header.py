"""Which of a table's first rows names its columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from statistics import median

from ..data.columns import is_blank
from ..data.nondetects import split_limit
from . import vocabulary as terms
from .texts import is_figure
from .units import is_unit, name_and_unit

_TELLING = (
    *terms.COORDINATES,
    terms.STATION,
    terms.DATE,
    terms.TIME,
    terms.VALUE,
    terms.VARIABLE,
    terms.UNIT,
    terms.IDENTIFIER,
)
FORMAT_CODE = re.compile(r"\d+[sdn]")
_COLUMNS_JUDGED = 60
_TIME = re.compile(r"(18|19|20)\d\d.*|\d+([-/.])\d+\2\d+|[34]\d{4}")


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, bool]:
    """Where the table starts among rows that are not empty, and whether with a header.

    The last rows show what a row of data is like. The header is the row before the first of those
    that best fills the table's width, with words where the data have figures.
    """
    rows = [row[:_COLUMNS_JUDGED] for row in rows]
    last = [row for row in rows[len(rows) // 2 :] if any(map(is_figure, row))][-100:]
    if not last:
        return max(range(len(rows)), key=lambda i: _filled(rows[i])), True
    fullest = max(median(map(_filled, last)), 2)
    last = [row for row in last if _filled(row) >= fullest] or last
    numeric = [i for i in range(max(map(len, last))) if _holds_figures(_column(last, i))]

    def words_for_figures(row: Sequence[str]) -> int:
        return sum(not _may_be_figure(row[i]) for i in numeric if i < len(row))

    def is_data(row: Sequence[str]) -> bool:
        figures = sum(is_figure(row[i]) for i in numeric if i < len(row))
        return 2 * figures > len(numeric) and not words_for_figures(row) and _filled(row) > 1

    def merit(i: int) -> tuple[bool, float, int]:
        row = rows[i]
        telling = sum(map(_is_telling, row))
        return not is_unit_row(row) or telling > 1, min(_filled(row), fullest) + telling, -i

    first = next((i for i, row in enumerate(rows) if is_data(row)), len(rows) - 1)
    candidates = [i for i in range(first) if _filled(rows[i]) >= max(2, 0.6 * fullest)]
    candidates = [i for i in candidates if not is_coordinate_row(rows[i])]
    if _names_times(rows[first], rows[first + 1 : first + 2]):
        candidates.append(first)
    return (max(candidates, key=merit), True) if candidates else (first, False)


def is_unit_row(row: Sequence[str]) -> bool:
    """True for a row such as "m, m, , mg/l", or the "5s, 10d, 8n" of a USGS file."""
    if all(map(FORMAT_CODE.fullmatch, row)):
        return True
    return not any(map(is_figure, row)) and any(map(is_unit, row[:_COLUMNS_JUDGED]))


def is_coordinate_row(row: Sequence[str]) -> bool:
    """True for a row such as "lat, 52.1, 53.4", under the names of stations."""
    label, *others = [cell for cell in row if not is_blank(cell)] or [""]
    is_labelled = any(term.is_all_of(name_and_unit(label)[0]) for term in terms.COORDINATES)
    return is_labelled and len(others) > 1 and all(map(is_figure, others))


def unique_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """With a number after each name that would be there twice. Case does not tell fields apart."""
    used, unique = {name.casefold() for name in taken}, []
    numbers: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate.casefold() in used:
            numbers[name] = numbers.get(name, 1) + 1
            candidate = f"{name}_{numbers[name]}"
        used.add(candidate.casefold())
        unique.append(candidate)
    return unique


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _column(rows: Sequence[Sequence[str]], i: int) -> list[str]:
    return [row[i] for row in rows if i < len(row) and not is_blank(row[i])]


def _holds_figures(cells: list[str]) -> bool:
    return 2 * sum(map(_may_be_figure, cells)) > len(cells)


def _may_be_figure(cell: str) -> bool:
    return is_blank(cell) or is_figure(cell) or (len(cell) < 40 and split_limit(cell)[1])


def _is_telling(cell: str) -> bool:
    """True for a usual name of a column, but not for a label or a sentence in a title."""
    is_name = len(cell) < 40 and cell.count(" ") < 3 and ":" not in cell
    return is_name and not re.search(r"\d", cell) and any(term.is_in(cell) for term in _TELLING)


def _names_times(row: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """True for a header such as "well, 2019, 2020", which looks like a row of data."""

    def times(cells: Sequence[str]) -> int:
        return sum(bool(_TIME.fullmatch(cell)) for cell in cells)

    figures = [cell for cell in row if is_figure(cell)]
    has_only_times = times(figures) == len(figures) > 1 and len(set(figures)) == len(figures)
    is_labelled = _is_telling(row[0]) and all(r[0] != row[0] for r in following)
    counts_up = figures[:3] in (["0", "1", "2"], ["1", "2", "3"])
    if is_labelled:
        return has_only_times or counts_up
    return has_only_times and all(times(r) < len(figures) for r in following)
