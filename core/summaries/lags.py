"""Covariances between two lists of times, times weights on the second, from a table by lag."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..arrays import Array, Indices, chunks
from ..kriging.solvers.lags import distinct_pairs
from ..linear import product
from ..model.model import Model

EVALUATION, LOOK_UP, MULTIPLICATION, TRANSFORMED = 3e-8, 5e-9, 1.5e-10, 6e-8
"""Rough seconds on one core for one value. The last takes it to its spectrum and back."""
_MOST_PAIRS, _VALUES_AT_ONCE = 1e7, 1e6
_WORTH_A_SPECTRUM = 128
_MOST_TICKS_PER_TIME = 8


def beat_of(times: Array) -> float | None:
    """The step of which all the lags of these ordered times are multiples, if there is one."""
    span, gaps = times[-1] - times[0], np.diff(times)
    if not span > 0:
        return None
    beat = float(span / round(span / gaps[gaps > 1e-9 * span].min()))
    ticks = (times - times[0]) / beat
    return beat if np.abs(ticks - np.rint(ticks)).max() < 1e-8 else None


class TimeTable:
    """For any times. The table has a row for each pair of `first` and `second`."""

    def __init__(self, model: Model, left: Array, right: Array) -> None:
        pairs = distinct_pairs(model, left[:, None], right)
        self.first, self.second, self._index = pairs.first, pairs.second, pairs.index

    def times(self, table: Array, time_of: Indices, site_of: Indices, weights: Array) -> Array:
        """Shape (rows, sums), from a `table` (pairs, sites) and `weights` (right times, sums)."""
        parts = chunks(len(time_of), _VALUES_AT_ONCE / len(weights))
        blocks = (table[self._index[time_of[part]], site_of[part, None]] for part in parts)
        return np.vstack([product(block, weights) for block in blocks])

    def cost(self, rows: int, sites: int, sums: int) -> float:
        """Of `times`."""
        return LOOK_UP * rows * self._index.shape[1]


class BeatTable:
    """As `TimeTable`, for times on one beat. The product is then a convolution."""

    def __init__(self, beat: float, left: Array, right: Array) -> None:
        origin = min(left[0], right[0])
        self._left, self._right = (np.rint((t - origin) / beat).astype(int) for t in (left, right))
        self._reach = int(max(self._left[-1], self._right[-1]))
        self.first = beat * np.arange(-self._reach, self._reach + 1.0)
        self.second = np.zeros(len(self.first))

    def times(self, table: Array, time_of: Indices, site_of: Indices, weights: Array) -> Array:
        """As for `TimeTable`."""
        length = fft.next_fast_len(len(table), real=True)
        spread = np.zeros((weights.shape[1], length))
        spread[:, self._right] = weights.T
        spectra, ticks = fft.rfft(table.T, length), self._left[time_of] + self._reach
        sums = (fft.irfft(spectra * each, length) for each in fft.rfft(spread))
        return np.column_stack([each[site_of, ticks] for each in sums])

    def cost(self, rows: int, sites: int, sums: int) -> float:
        """Of `times`."""
        return TRANSFORMED / 4 * len(self.first) * sites * (sums + 1)


def table_for(model: Model, left: Array, right: Array) -> TimeTable | BeatTable | None:
    """For ordered times. None if they keep no beat, and their pairs are too many to hold."""
    if model.covariance.stationary and len(right) > _WORTH_A_SPECTRUM:
        both = np.union1d(left, right)
        beat = beat_of(both)
        if beat is not None and np.ptp(both) / beat <= _MOST_TICKS_PER_TIME * len(both):
            return BeatTable(beat, left, right)
    return TimeTable(model, left, right) if len(left) * len(right) <= _MOST_PAIRS else None
