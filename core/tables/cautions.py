"""Warnings about fields that are not read, but that could change what the rows mean."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array, Indices, Mask
from ..data.columns import counted, quoted
from ..progress import Progress
from . import flags
from . import vocabulary as terms
from .companions import FLAG, kind_of
from .recipe import ROWS
from .results import LabResults
from .roles import Roles
from .sheet import Sheet
from .texts import Texts, describes_stations

_MOST_KINDS = 100
_UNFIT = re.compile(
    r"invalid\w*|not valid|rejected|ungültig|(field|trip|equipment|rinse|lab\w*|method)[ _-]?blank",
    re.IGNORECASE,
)


def note_possible_flags(
    sheet: Sheet,
    roles: Roles,
    free: list[str],
    rows: Indices,
    results: LabResults,
    stations: Indices,
    progress: Progress,
) -> None:
    """`free` fields have no job. The arrays have an entry for each of the results."""
    if roles.layout == ROWS and len(roles.values) == 2:
        for name in roles.values:  # one of the two may be about the other
            _note_lone_mark(name, sheet[name], progress)
    if not len(rows) or results.below.any():
        return
    for name in free:
        if len(sheet[name].distinct) > flags.MOST_ANSWERS:
            continue
        column = sheet[name].take(rows)
        if describes_stations(stations, column) or flags.answer_for_below(name, column):
            continue
        if kind_of(name, sheet[name]) != FLAG:
            _note_lone_mark(name, column, progress)
        _note_answers(name, column, results.values, progress)


def note_unfit_rows(sheet: Sheet, free: list[str], rows: Indices, progress: Progress) -> None:
    """Codes for validity differ between agencies, so no row is rejected for one."""
    for name in free:
        if len(sheet[name].distinct) > _MOST_KINDS:
            continue
        unfit = {text for text in sheet[name].kinds if _says_unfit(name, text)}
        if unfit and (count := sheet[name].where(unfit.__contains__)[rows].sum()):
            progress.warn(
                f'"{name}" is {quoted(sorted(unfit)[:3])} for {counted(count, "value")}, used like '
                "the others. If that marks what is invalid or no sample, filter the table first."
            )


def note_time_zones(sheet: Sheet, instants: Array, progress: Progress) -> None:
    """Abbreviations such as CST stand for several zones, so they are not converted."""
    for name in filter(terms.TIME_ZONE.is_in, sheet.columns):
        zones = sorted(sheet[name].kinds)
        if len(zones) > 1 and np.any(instants % 86400 > 0):
            progress.warn(
                f'"{name}" names several time zones, such as {quoted(zones[:3])}, but times are '
                "taken as they are written. If hours matter, write the offset after each, as in "
                "2021-03-01 10:00-05:00."
            )


def _says_unfit(name: str, text: str) -> bool:
    if terms.VALIDITY.is_all_of(name) and (text.lower() in flags.NO or text.startswith("-")):
        return True
    return bool(_UNFIT.fullmatch(text)) or (text == "R" and terms.LAB_QUALIFIER.is_in(name))


def _note_lone_mark(name: str, column: Texts, progress: Progress) -> None:
    if column.kinds and not column.filled.all() and all(map(flags.says_below, column.kinds)):
        progress.warn(
            f'"{name}" holds only {quoted(column.kinds[:3])}. If that marks non-detects in '
            'another field, name it after that field, as in "Zinc flag".'
        )


def _note_answers(name: str, column: Texts, values: Array, progress: Progress) -> None:
    yes = column.where(lambda text: text.lower() in flags.YES)
    if not flags.holds_answers(column) or yes.all() or not yes.any():
        return
    is_about_quality = terms.VALIDITY.is_in(name) or terms.QUALITY.is_all_of(name)
    is_worded = not (column.mostly(str.isdigit) or is_about_quality)
    if is_worded or _are_limits(values, yes) or _are_limits(values, ~yes):
        progress.warn(
            f'"{name}" holds {quoted(column.kinds[:2])}, and all its rows are used alike. If it '
            'tells non-detects from the rest, rename it "detected" or "below limit".'
        )


def _are_limits(values: Array, rows: Mask) -> bool:
    """True if these rows repeat a few values, at the low end of all."""
    own, others = values[rows & np.isfinite(values)], values[~rows & np.isfinite(values)]
    repeats = 2 * len(np.unique(own)) <= len(own) > 0
    return bool(repeats and len(np.unique(others)) > 1 and np.median(own) <= others.min())
