"""The model's covariances times many weights, without the matrices where a network allows.

Costs are rough seconds on one core. They only choose among ways, and how many cells to solve.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import fft

from ..arrays import Array, Indices, chunks
from ..chain.sample import Sample
from ..data.points import Points
from ..errors import LimitError
from ..kriging.solvers.dense import CACHE_VALUES, covariance_matrix
from ..kriging.support import Support
from ..linear import product
from ..model.model import Model
from ..progress import Progress
from .lags import EVALUATION, MULTIPLICATION, TRANSFORMED, BeatTable, TimeTable, beat_of, table_for

_MOST_HELD, _AT_ONCE = 5e7, 4e6
_WHOLE_MATRIX = 4000


class AmongRows:
    """K for some rows, with their errors.

    On regular times it is a convolution, so each frequency needs only the stations' matrix.
    """

    def __init__(self, rows: Sample, model: Model) -> None:
        self._rows, self._model = rows, model
        count, sites = len(rows), len(rows.sites)
        self.first_cost, self.column_cost = EVALUATION * count**2, MULTIPLICATION * count**2
        self._beat = beat_of(rows.times) if model.is_function_of_lags else None
        if self._beat is not None:
            size = sites * (np.ptp(rows.times) / self._beat + 1)
            first, column = EVALUATION * sites, 2 * MULTIPLICATION * sites + TRANSFORMED
            is_cheaper = size * (first + 10 * column) < self.first_cost + 10 * self.column_cost
            if is_cheaper and sites * size <= _MOST_HELD:
                self.first_cost, self.column_cost = first * size, column * size
            else:
                self._beat = None

    def times(self, columns: Array, progress: Progress) -> Array:
        """K @ columns."""
        rows, model = self._rows, self._model
        if self._beat is None and len(rows) <= _WHOLE_MATRIX:
            return product(self._matrix, columns)
        found = rows.noise(model.measurement_error)[:, None] * columns
        if self._beat is not None:
            self._add_convolution(self._beat, columns, found, progress)
            return found
        for part in chunks(len(rows), _AT_ONCE / 4 / len(rows)):
            progress.check()
            block = model.matrix(rows.points[part], rows.points[: part.stop])
            found[part] += product(block, columns[: part.stop])
            found[: part.start] += product(block[:, : part.start].T, columns[part])
        return found

    @cached_property
    def _matrix(self) -> Array:
        return covariance_matrix(self._rows, self._model)

    def _add_convolution(self, beat: float, columns: Array, out: Array, progress: Progress) -> None:
        rows, count = self._rows, len(self._rows.sites)
        tick = np.rint((rows.points.time - rows.times[0]) / beat).astype(int)
        half = fft.next_fast_len(int(tick.max()), real=True)
        lags, spectra = beat * np.arange(half + 1.0), np.empty((half + 1, count, count))
        sites = rows.places
        for part in chunks(count, 4 * CACHE_VALUES / spectra[:, 0].size):
            progress.check()
            left, right = sites[part].as_rows(), sites[: part.stop].as_columns()
            table = self._model.between(left.at(lags[:, None, None]), right.at(np.zeros(())))
            table = fft.dct(np.broadcast_to(table, (len(lags), *table.shape[1:])), 1, axis=0)
            spectra[:, part, : part.stop] = table
            spectra[:, : part.stop, part] = table.swapaxes(1, 2)
        for part in chunks(columns.shape[1], _AT_ONCE / (2 * half * count)):
            progress.check()
            lattice = np.zeros((2 * half, count, part.stop - part.start))
            lattice[tick, rows.site_of] = columns[:, part]
            waves = np.ascontiguousarray(fft.rfft(lattice, axis=0))
            for spectrum, wave in zip(spectra, waves.view(float)):
                wave[:] = product(spectrum, wave)
            out[:, part] += fft.irfft(waves, axis=0)[tick, rows.site_of]


class WithTargets:
    """Covariances of weighted sums over some times, at one point or cell."""

    def __init__(self, sample: Sample, model: Model, times: Array) -> None:
        self._sample, self._model, self._times = sample, model, times
        self._own = table_for(model, times, times)
        self._with_data = table_for(model, sample.times, times) if sample.has_stations else None

    def prior(self, target: Support, weights: Array) -> Array:
        """Among the sums, whose `weights` have shape (times, sums)."""
        own, shares, every = self._own, target.places.weights[0], np.arange(len(weights))
        if own is None:
            raise LimitError('The times are too many for irregular ones. Set "Step".')
        table = np.empty((len(own.first), 1))
        for part in chunks(len(table), CACHE_VALUES / len(shares) ** 2):
            first = Points(target.position[0, :, None], own.first[part, None, None])
            second = Points(target.places.position[0], own.second[part, None, None])
            table[part, 0] = self._model.between(first, second) @ shares @ shares
        return product(weights.T, own.times(table, every, np.zeros_like(every), weights))

    def with_rows(self, rows: Indices, target: Support, weights: Array) -> Array:
        """Shape (rows, sums)."""
        sample, model = self._sample, self._model
        position, shares = target.position[0], target.places.weights[0]
        sites, site_of = np.unique(sample.site_of[rows], return_inverse=True)
        if (pairs := self._table_for(len(rows), len(sites))) is None:
            own, points = Points(position, self._times[:, None]), sample.points[rows]
            parts = chunks(len(rows), CACHE_VALUES / (len(weights) * len(position)))
            blocks = (model.between(points[part, None, None], own) @ shares for part in parts)
            return np.vstack([product(block, weights) for block in blocks])
        found = np.empty((len(rows), weights.shape[1]))
        for part in chunks(len(sites), _AT_ONCE / 4 / (len(pairs.first) * len(position))):
            first = sample.places[sites[part]].as_rows().at(pairs.first[:, None, None])
            table = model.between(first, Points(position, pairs.second[:, None, None])) @ shares
            at_sites = np.flatnonzero((site_of >= part.start) & (site_of < part.stop))
            where = sample.time_of[rows[at_sites]], site_of[at_sites] - part.start
            found[at_sites] = pairs.times(table, *where, weights)
        return found

    def cost(self, rows: Sample, points: int, sums: int) -> float:
        """Of one call of each method; infinite if the times are too many and keep no beat."""
        count, sites = len(self._times), len(rows.sites)
        if self._own is None:
            return math.inf
        prior = EVALUATION * len(self._own.first) * points**2 + self._own.cost(count, 1, sums)
        if (pairs := self._table_for(len(rows), sites)) is None:
            return prior + EVALUATION * len(rows) * count * points
        table = EVALUATION * len(pairs.first) * sites * points
        return prior + table + pairs.cost(len(rows), sites, sums)

    def _table_for(self, rows: int, sites: int) -> TimeTable | BeatTable | None:
        """If it has fewer values than the rows and the times have pairs."""
        table = self._with_data
        return table if table and len(table.first) * sites <= rows * len(self._times) else None
