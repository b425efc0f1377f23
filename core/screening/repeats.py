"""Rows that share a place and a time but measure different things, and the field that shows it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from ..arrays import Array, Indices, Mask, renumbered, shuffled
from ..data.numbers import read_numbers
from ..data.observations import Observations
from ..tables import clock, vocabulary
from ..tables.texts import Texts
from .findings import PREPARE, Finding, SourceTable

_SLIGHT, _WIDE, _STARK = 0.1, 0.5, 1.2
"""Deviations among a row's repeats, as shares of that of all the values; all in ranks."""
_MANY, _SEVERAL = 0.25, 3
"""The share of the repeated rows, and their number, that must disagree widely."""
_MATERIAL = 0.02
"""Of the usual range of the values."""
_MOST_FETCHED = 2000
_TELLS, _EXPLAINS = 0.8, 0.5
"""The shares of the repeats that a field must tell apart, and of their differences."""


class _Field(NamedTuple):
    is_telling: bool
    """True if it is the cause, by its name or by how the values follow it."""
    is_named: bool
    explained: float
    name: str
    examples: str
    advice: str


def disagreeing_repeats(data: Observations, origin: SourceTable) -> Finding | None:
    """Duplicate samples and twin instruments, which differ by chance and a little, pass."""
    row_of = data.network.row_of
    if len(data.network) == len(data):
        return None
    values = _compatible(data)
    ranks = rankdata(values)
    if not np.ptp(ranks):
        return None
    counts, apart = np.bincount(row_of), _within(ranks / ranks.std(), row_of)
    spread, in_units = (
        np.sqrt(np.bincount(row_of, each**2) / np.maximum(counts - 1, 1))
        for each in (apart, _within(values, row_of))
    )
    # Traces near a detection limit lie far apart in ranks, but change no map.
    matters = in_units > _MATERIAL * np.ptp(np.quantile(values, [0.05, 0.95]))
    differing, wide = np.flatnonzero(spread > 1e-9), (spread > _WIDE) & matters
    if not len(differing) or np.sqrt(np.mean(spread[differing] ** 2)) < _SLIGHT:
        return None
    are_wide = wide.sum() >= _MANY * len(differing) and data.errors is None
    are_wide = are_wide and (wide.sum() >= _SEVERAL or np.any(spread[wide] > _STARK))
    some = differing[shuffled(len(differing))]
    some = some[: 1 + np.searchsorted(np.cumsum(counts[some]), _MOST_FETCHED)]
    rows = np.flatnonzero(np.isin(row_of, some))[: 2 * _MOST_FETCHED]
    field = _best_field(data, origin, rows, apart[rows])
    if not (are_wide or (field and field.is_telling)):
        return None
    worst = np.flatnonzero(row_of == spread.argmax())
    suspects = np.flatnonzero(np.isin(row_of, differing if field else np.flatnonzero(wide)))
    text = (
        f"{len(suspects):,} rows share a place and a time but disagree, and are averaged: "
        f"{data.values[worst].min():.6g} to {data.values[worst].max():.6g} at one "
        f"({origin.name(data, worst[0])})."
    )
    advice = "If they differ in variable, depth or hour, keep one kind, or use a finer time."
    if field:
        text += f' The field "{field.name}" tells them apart ({field.examples}).'
    order = np.lexsort((row_of[suspects], -spread[row_of[suspects]]))
    return Finding("Merged rows", text, field.advice if field else advice, suspects[order])


def _compatible(data: Observations) -> Array:
    """The values, with each non-detect as low as its lowest repeat, which it does not deny."""
    if data.below is None:
        return data.values
    lowest = np.full(len(data.network), np.inf)
    np.minimum.at(lowest, data.network.row_of, data.values)
    return np.where(data.below, lowest[data.network.row_of], data.values)


def _within(values: Array, groups: Indices) -> Array:
    """Each value less the mean of its group."""
    return values - (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups]


def _best_field(
    data: Observations, origin: SourceTable, rows: Indices, apart: Array
) -> _Field | None:
    groups = renumbered(data.network.row_of[rows])
    found = (
        _judged(name, Texts.of(list(cells)), groups, apart)
        for name, cells in origin.fetch(origin.ids_of(data, rows)).items()
        if name != data.name
    )
    return max(
        filter(None, found),
        key=lambda f: (f.is_telling, f.is_named, round(f.explained, 2)),
        default=None,
    )


def _judged(name: str, column: Texts, groups: Indices, apart: Array) -> _Field | None:
    """None for a field that does not part the repeats, or is only a serial number or a result."""
    levels = renumbered(column.index)
    kinds = np.bincount(np.unique(groups * (levels.max() + 1) + levels) // (levels.max() + 1))
    if np.mean(kinds > 1) < _TELLS:
        return None
    is_variable, advice = vocabulary.VARIABLE.is_in(name), None
    if clock.part_of(name, column) and not vocabulary.OF_PAPERWORK.is_in(name):
        advice = f'Make it part of the time: {PREPARE} joins several "Time fields".'
    elif vocabulary.DEPTH.is_in(name) or vocabulary.HEIGHT.is_in(name):
        advice = 'Set it as "Vertical field" (VERTICAL_FIELD), or filter the layer to one level.'
    elif vocabulary.STATION.is_in(name):
        advice = "If they are levels of one well, keep one level. Otherwise check the coordinates."
    is_named = bool(advice) or is_variable
    if levels.max() < min(3 * kinds.max(), len(levels) / 2):
        left = _within(apart, levels)
        chance = levels.max() / (len(apart) - len(kinds))
        explained = 1 - float(left @ left / (apart @ apart)) / max(1 - chance, 1e-9)
    elif is_named:
        explained = _followed(column, groups, apart)
    else:
        return None
    is_clear = explained > _EXPLAINS and len(kinds) >= 2 * _SEVERAL
    examples = ", ".join(each[:20].removesuffix(".000") for each in column.distinct[:3])
    if len(column.distinct) > 3:
        examples += ", …"
    advice = advice or (
        f'Filter the layer to one of them, or give it to {PREPARE} as the "Variable field".'
    )
    return _Field(is_clear or is_variable, is_named, explained, name, examples, advice)


def _followed(column: Texts, groups: Indices, apart: Array) -> float:
    """The share of the differences that a line in a numeric field, such as a depth, explains."""
    numbers = read_numbers(column.cells(), "", ".").values
    known: Mask = np.isfinite(numbers)
    own = _within(np.where(known, numbers, 0.0), groups)
    return float((own @ apart) ** 2 / (own @ own * (apart @ apart))) if own.any() else 0.0
