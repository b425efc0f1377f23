"""Gross outliers: values far beyond all that was measured around them, in space and in time.

Places next to it that agree clear a value, as in a regional episode. So do several readings at its
own place, as at a plume's source. What is left must also dwarf the data's usual surprises.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask, chunks, some_of
from ..data.observations import Observations
from ..progress import Progress
from .recurring import codes, in_another_unit
from .surroundings import Surroundings

_FEWEST_ROWS, _FEWEST_AROUND = 20, 4
_SAMPLE, _AT_ONCE = 5000, 50_000
_GROSS, _GROSS_IN_LOGS = 6.0, 2.0
"""Usual surprises by which a value must pass its neighbours. One is about two deviations."""
_SPREADS = 3.0
"""And by so many times the range among them, which is wide on a steep slope or in a storm."""
_DRY = 0.1
"""The share of zeros from which values come in bursts."""
_TAIL, _SPACINGS, _LEAST_FACTOR = 30, 7.0, 3.0
"""Among so many of the highest, one in a thousand data sets has so wide a gap below its highest."""
_PLAUSIBLE_ERRORS = 4.0
_OTHER_FAULTS = 3
"""How many of the values around a fault may be faults too."""
_SHARED, _SHARED_IN_LOGS = 0.2, 1 / 3
"""Of a value's excess, that a neighbour must have to agree with it."""
_ABSURD, _ABSURD_IN_LOGS, _ABSURD_RANGES = 100.0, 4.0, 25.0
"""Usual surprises, or ranges of most values, beyond which two places do not make an episode."""


class Outliers(NamedTuple):
    """Observations, the worst first, each with the range of the values around it."""

    rows: Indices
    low: Array
    high: Array
    factors: Array
    """By which a value in another unit is too large; 1 for other faults."""


class _Around(NamedTuple):
    low: Array
    middle: Array
    high: Array


class _Tail(NamedTuple):
    """The highest value, and the factor above it that Hill's estimate makes next to impossible."""

    top: float
    factor: float

    @classmethod
    def of(cls, values: Array) -> _Tail:
        top = np.sort(values[values > 0])[-_TAIL:]
        if len(top) < _FEWEST_ROWS / 2:
            return cls(np.inf, _LEAST_FACTOR)
        spacing = np.log(top[1:] / top[0]).mean()
        return cls(float(top[-1]), max(_LEAST_FACTOR, float(np.exp(_SPACINGS * spacing))))

    def end(self, nearby: Array) -> Array:
        """The most that is credible, beside values that may be higher than the top."""
        return np.maximum(self.top, nearby) * self.factor


def find_outliers(data: Observations, surroundings: Surroundings, progress: Progress) -> Outliers:
    """Each observation is judged on its own, even if it shares its place and time."""
    if len(data.network) < _FEWEST_ROWS:
        return Outliers(np.empty(0, np.intp), *np.empty((3, 0)))
    is_code = codes(data, np.ones(len(data), dtype=bool))
    factors = in_another_unit(data, surroundings, ~is_code)
    if np.any(factors != 1):  # their range may have hidden a code
        is_code |= codes(data, factors == 1)
    judge = _Judge(data, surroundings, ~is_code & (factors == 1))
    is_gross = factors != 1
    is_gross[judge.gross_codes(np.flatnonzero(is_code))] = True
    is_gross[judge.gross(progress)] = True
    rows = np.flatnonzero(is_gross)
    around = judge.around_faults(rows)
    worst = np.argsort(-_excess(data, rows, around), kind="stable")
    return Outliers(rows[worst], around.low[worst], around.high[worst], factors[rows[worst]])


class _Judge:
    """Compares observations with the `sound` ones around them."""

    def __init__(self, data: Observations, surroundings: Surroundings, sound: Mask) -> None:
        self._data, self._surroundings, self._sound = data, surroundings, sound
        self._row_of = row_of = data.network.row_of
        # The last entry, which -1 picks, stays empty.
        self._lowest, self._highest = np.full((2, len(data.network) + 1), np.nan)
        order = np.argsort(data.values)
        order = order[sound[order]]
        self._highest[row_of[order]] = data.values[order]
        self._lowest[row_of[order[::-1]]] = data.values[order[::-1]]
        sample = some_of(len(data.network), _SAMPLE)
        sample = sample[np.isfinite(self._highest[sample])]
        self._levels = self._highest[sample]
        self._expected = self._around(sample).middle
        self._usual = _usual(self._levels, self._expected)
        self._is_skewed = _is_skewed(self._levels)
        self._ends = np.quantile(self._levels, [0.01, 0.99])

    def gross(self, progress: Progress) -> Indices:
        """The outliers among the sound observations. One fault cannot vouch for another."""
        rows, without_extremes = self._candidates(progress)
        if not len(rows):
            return rows
        values, rest = self._data.values, self._sound.copy()
        rest[rows] = False
        end = _Tail.of(values[rest]).end(without_extremes.high)
        doubted = ~self._in_episode(rows, without_extremes, end)
        rest[rows] = ~doubted & (values[rows] <= end)
        tail = _Tail.of(values[rest])
        for _ in range(_OTHER_FAULTS):  # those that are cleared vouch for the next
            progress.check()
            around = self._widely(rows, ignored=rows[doubted])
            is_gross = self._stands_out(rows, around) & self._allows_for_skew(rows, around, tail)
            is_settled = is_gross[doubted].all()
            rows, doubted = rows[is_gross], doubted[is_gross]
            if is_settled or not len(rows):
                break
        return rows

    def gross_codes(self, rows: Indices) -> Indices:
        """All the rows of each code, if most of them stand out."""
        code_of = np.unique(self._data.values[rows], return_inverse=True)[1]
        stands_out = self._stands_out(rows, self.around_faults(rows))
        stands_out |= (self._data.values[rows] < 0) & (self._ends[0] >= 0)
        return rows[(2 * np.bincount(code_of, stands_out) > np.bincount(code_of))[code_of]]

    def around_faults(self, rows: Indices) -> _Around:
        """Without these rows. Where that leaves too little, the range of all the values."""
        whole = np.quantile(self._levels, [0, 0.5, 1])[:, None]
        around = np.array(self._widely(rows, ignored=rows))
        return _Around(*np.where(np.isnan(around), whole, around))

    def _candidates(self, progress: Progress) -> tuple[Indices, _Around]:
        """Those that stand out if the most extreme of their neighbours are overlooked."""
        data, least = self._data, _GROSS * self._usual
        first, second = (
            np.abs(data.values - self._highest[each[self._row_of]]) <= least
            for each in self._surroundings.partners()
        )
        # A value that is close to two partners is cleared without a search.
        doubtful = np.flatnonzero(self._sound & ~(first & second))
        found = [np.empty(0, np.intp)]
        for part in chunks(len(doubtful), _AT_ONCE):
            progress.check()
            rows = doubtful[part]
            around = self._around(self._row_of[rows], overlooked=_OTHER_FAULTS)
            found.append(rows[_excess(data, rows, around) > least])
        rows = np.concatenate(found)
        around = self._widely(rows, overlooked=_OTHER_FAULTS)
        stands_out = self._stands_out(rows, around)
        return rows[stands_out], _Around(*(each[stands_out] for each in around))

    def _in_episode(self, rows: Indices, around: _Around, end_of_tail: Array) -> Mask:
        """Two of the three nearest places agree; or one of two, if the value is not absurd."""
        values = self._data.values[rows, None]
        edge = np.clip(values, around.low[:, None], around.high[:, None])
        nearest = self._surroundings.nearby(self._row_of[rows])
        nearest = np.take_along_axis(nearest, np.argsort(nearest < 0, kind="stable"), 1)[:, :3]
        beside = np.where(values > edge, self._highest[nearest], self._lowest[nearest])
        agrees = (beside - edge) / (values - edge) >= _SHARED
        most = min(_ABSURD * self._usual, _ABSURD_RANGES * np.ptp(self._ends))
        is_credible = np.abs(values - edge)[:, 0] < most
        has_slope, is_in_tail = np.zeros(len(rows), dtype=bool), values[:, 0] <= end_of_tail
        if _comes_in_bursts(self._data):
            is_credible = is_in_tail
        elif self._is_skewed:
            is_credible = self._surprises_in_logs(rows, around) < _ABSURD_IN_LOGS
            # A plume falls by a factor from each well to the next.
            base = self._logs(np.median(self._levels))
            rise = self._logs(values) - base
            is_raised = (rise > 0) & (self._logs(beside) - base > _SHARED_IN_LOGS * rise)
            has_slope = (is_raised.sum(axis=1) >= 2) & is_in_tail
            has_slope &= not self._data.network.has_stations  # a station's own readings tell better
        has_twin = (agrees & (beside != values))[:, :2].any(axis=1)
        return (agrees.sum(axis=1) >= 2) | has_slope | (has_twin & is_credible)

    def _stands_out(self, rows: Indices, around: _Around) -> Mask:
        least = np.maximum(_GROSS * self._usual, _SPREADS * (around.high - around.low))
        return _excess(self._data, rows, around) > least

    def _allows_for_skew(self, rows: Indices, around: _Around, tail: _Tail) -> Mask:
        """Which values stand out even so, if values vary by factors."""
        if not self._is_skewed:
            return np.ones(len(rows), dtype=bool)
        values = self._data.values[rows]
        in_logs = self._surprises_in_logs(rows, around) > _GROSS_IN_LOGS
        in_logs &= ~((values > around.high) & _comes_in_bursts(self._data))
        return in_logs | (values > tail.end(around.high)) | (values < -_GROSS * self._usual)

    def _surprises_in_logs(self, rows: Indices, around: _Around) -> Array:
        values = self._data.values[rows]
        excess = self._logs(values) - self._logs(np.clip(values, around.low, around.high))
        return np.abs(excess) / _usual(self._logs(self._levels), self._logs(self._expected))

    def _logs(self, values: Array) -> Array:
        """The inverse hyperbolic sine is a log that accepts zero."""
        return np.arcsinh(values / np.quantile(np.abs(self._levels[self._levels != 0]), 0.25))

    def _widely(
        self, rows: Indices, ignored: Indices | None = None, overlooked: int = 0
    ) -> _Around:
        """Around observations, with the nearest in space and time too."""
        is_heeded = np.ones(len(self._highest), dtype=bool)
        if ignored is not None:
            is_heeded[self._row_of[ignored]] = False
        found = np.empty((3, len(rows)))
        for part in chunks(len(rows), _AT_ONCE):
            own, near = self._row_of[rows[part]], self._surroundings
            others = np.sort(np.hstack([near.nearby(own), near.at_the_time(own)]))
            is_new = np.diff(others, prepend=-1) != 0
            others = np.where(is_new & is_heeded[others], others, -1)
            found[:, part] = self._around(own, others, overlooked)
        return _Around(*found)

    def _around(self, rows: Indices, others: Indices | None = None, overlooked: int = 0) -> _Around:
        """Around network rows; NaN where too little was measured.

        The middle is the place's own, if it has a series.
        """
        own = self._surroundings.at_own_place(rows)
        others = self._surroundings.nearby(rows) if others is None else others
        lows, highs = np.sort(self._lowest[own]), np.sort(self._highest[own])
        below, beside = np.sort(self._lowest[others]), np.sort(self._highest[others])
        visits, places = np.isfinite(highs).sum(axis=1), np.isfinite(beside).sum(axis=1)
        # A fault may last, so of a long series the two most extreme readings vouch for nothing.
        doubted = np.clip(visits // 2 - 1, 0, 2)
        skipped = np.minimum(overlooked, (places + 1) // 3)
        low = np.fmin(_pick(lows, doubted), _pick(below, skipped))
        high = np.fmax(_pick(highs, visits - 1 - doubted), _pick(beside, places - 1 - skipped))
        low, high = np.minimum(low, high), np.maximum(low, high)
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
