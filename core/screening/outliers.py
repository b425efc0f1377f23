"""Gross outliers: values far beyond all that was measured around them, in space and in time.

One other place that agrees clears a value, as in a regional episode. So do several readings at its
own place, as at a plume's source. What is left must also dwarf the data's usual surprises.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, chunks, some_of
from ..data.observations import Observations
from ..progress import Progress
from .surroundings import Surroundings

_FEWEST_ROWS, _FEWEST_AROUND = 20, 4
_SAMPLE, _AT_ONCE = 5000, 50_000
_GROSS, _GROSS_IN_LOGS = 6.0, 2.0
"""Usual surprises by which a value must pass its neighbours. One is about two deviations."""
_SPREADS = 3.0
"""And by so many times the range among them, which is wide on a steep slope or in a storm."""
_DRY = 0.1
_TAIL, _SPACINGS, _LEAST_FACTOR = 30, 7.0, 3.0
"""Among so many of the highest, one in a thousand data sets has so wide a gap below its highest."""
_PLAUSIBLE_ERRORS = 4.0


class Outliers(NamedTuple):
    """Observations, the worst first, each with the range of the values around it."""

    rows: Indices
    low: Array
    high: Array


class _Around(NamedTuple):
    low: Array
    middle: Array
    high: Array


def find_outliers(data: Observations, surroundings: Surroundings, progress: Progress) -> Outliers:
    """Each observation is judged on its own, even if it shares its place and time."""
    network, values = data.network, data.values
    if len(network) < _FEWEST_ROWS:
        return Outliers(np.empty(0, np.intp), np.empty(0), np.empty(0))
    judge = _Neighbours(data, surroundings)
    sample = some_of(len(network), _SAMPLE)
    levels, expected = judge.highest[sample], judge.around(sample).middle
    usual = _usual(levels, expected)
    found = [np.empty(0, np.intp)]
    partners = judge.highest[surroundings.partners()[network.row_of]]
    doubtful = np.flatnonzero(~(np.abs(values - partners) <= _GROSS * usual))
    for part in chunks(len(doubtful), _AT_ONCE):
        progress.check()
        rows = doubtful[part]
        found.append(rows[_excess(data, rows, judge.around(network.row_of[rows])) > _GROSS * usual])
    rows = np.concatenate(found)
    if not len(rows):
        return Outliers(rows, np.empty(0), np.empty(0))
    low, _, high = around = judge.around(network.row_of[rows], widely=True)
    excess = _excess(data, rows, around)
    is_gross = excess > np.maximum(_GROSS * usual, _SPREADS * (high - low))
    if is_gross.any() and _is_skewed(levels):
        is_high, rest = values[rows] > high, np.delete(values, rows[is_gross])
        # Such values vary by factors. The inverse hyperbolic sine is a log that accepts zero.
        knee = np.quantile(np.abs(levels[levels != 0]), 0.25)
        own, edge, *pair = (
            np.arcsinh(each / knee)
            for each in (values[rows], np.clip(values[rows], low, high), levels, expected)
        )
        in_logs = np.abs(own - edge) > _GROSS_IN_LOGS * _usual(*pair)
        in_logs &= ~(is_high & _comes_in_bursts(data))
        is_gross &= in_logs | (values[rows] > _end_of_tail(rest)) | (values[rows] < -_GROSS * usual)
    worst = np.flatnonzero(is_gross)[np.argsort(-excess[is_gross], kind="stable")]
    return Outliers(rows[worst], low[worst], high[worst])


class _Neighbours:
    """The values around the rows of a network."""

    def __init__(self, data: Observations, surroundings: Surroundings) -> None:
        self._surroundings, row_of = surroundings, data.network.row_of
        # The last entry, which -1 picks, stays empty.
        self.lowest, self.highest = np.full((2, len(data.network) + 1), np.nan)
        order = np.argsort(data.values)
        self.highest[row_of[order]] = data.values[order]
        self.lowest[row_of[order[::-1]]] = data.values[order[::-1]]

    def around(self, rows: Indices, widely: bool = False) -> _Around:
        """NaN where too little was measured. The middle is the place's own, if it has a series."""
        own, others = self._surroundings.at_own_place(rows), self._surroundings.nearby(rows)
        if widely:
            others = np.hstack([others, self._surroundings.at_the_time(rows)])
        visits, places = (own >= 0).sum(axis=1), (others >= 0).sum(axis=1)
        lows, highs = np.sort(self.lowest[own]), np.sort(self.highest[own])
        # A fault may last, so of a long series the two most extreme readings vouch for nothing.
        doubted = np.clip(visits // 2 - 1, 0, 2)
        beside = np.sort(self.highest[others])
        low = np.fmin(_pick(lows, doubted), np.fmin.reduce(self.lowest[others], axis=1))
        high = np.fmax(_pick(highs, visits - 1 - doubted), _pick(beside, places - 1))
        middle = np.where(visits > 2, _pick(highs, visits // 2), _pick(beside, places // 2))
        return _Around(*np.where(visits + places < _FEWEST_AROUND, np.nan, [low, middle, high]))


def _pick(lines: Array, position: Indices) -> Array:
    return lines[np.arange(len(lines)), position]


def _excess(data: Observations, rows: Indices, around: _Around) -> Array:
    """How far each value lies outside those around it, beyond its stated error."""
    values = data.values[rows]
    above = values - around.high
    if data.below is not None:  # a high detection limit says nothing against its neighbours
        above[data.below[rows]] = 0.0
    excess = np.maximum(above, around.low - values)
    return excess if data.errors is None else excess - _PLAUSIBLE_ERRORS * data.errors[rows]


def _usual(levels: Array, expected: Array) -> float:
    """The surprise that one row in twenty exceeds, of those that hold any."""
    surprises = np.abs(levels - expected)
    surprises = np.sort(surprises[surprises > 0])
    if len(surprises) < _FEWEST_ROWS / 2:
        return np.inf
    return float(surprises[min(int(0.95 * len(surprises)), len(surprises) - 3)])


def _is_skewed(values: Array) -> bool:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    return bool(high - middle > 1.5 * (middle - low) and low > -0.1 * high)


def _comes_in_bursts(data: Observations) -> bool:
    """As rain does. A shower may hit one gauge on one day, so only the tail can judge it."""
    return bool(np.mean(data.values == 0) >= _DRY)


def _end_of_tail(values: Array) -> float:
    """What the highest values make next to impossible, by Hill's estimate of their tail."""
    top = np.sort(values[values > 0])[-_TAIL:]
    if len(top) < _FEWEST_ROWS / 2:
        return np.inf
    spacing = np.log(top[1:] / top[0]).mean()
    return float(top[-1] * max(_LEAST_FACTOR, np.exp(_SPACINGS * spacing)))
