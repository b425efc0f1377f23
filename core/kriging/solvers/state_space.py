"""Exact solves by the Kalman filter and smoother, in time linear in the number of steps.

This serves any sum of products whose time factors are autoregressive, exponential, constant or
white. The state holds each term's last p values at every station. The filter's standardised
innovations are inverse(L) z for the Cholesky factor K = L L', and the smoother's backward pass
applies inverse(L'). A missing value is simply a row that its step lacks. Other places, times
between steps and forecasts need nothing more: kriging gets them from their covariances with rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices
from ...chain.sample import Sample
from ...errors import ModelError
from ...linear import invert_lower, lower_factor, product
from ...model.model import Model
from .factorisation import Factorisation, Loading
from .linalg import gram_root, stabiliser
from .state import State

_FAINT_LOADING = 1e-8
"""The weights that multiply a loading die away as it does, so the error is the square of this."""
_STRIDE = 16


@dataclass(frozen=True, eq=False)
class _Update:
    """One step of the filter, which does not depend on the values."""

    sites: Indices
    noise: Array
    explained: Array
    """How much of the state's covariance the earlier steps account for."""
    whitener: Array
    """The inverse of the Cholesky factor of the innovations' covariance."""
    gain: Array
    """The covariance of the state with the standardised innovations."""

    def serves(self, sites: Indices, noise: Array, explained: Array, variance: float) -> bool:
        """True once the filter has settled, which saves both time and memory."""
        return (
            np.array_equal(sites, self.sites)
            and np.array_equal(noise, self.noise)
            and np.abs(explained - self.explained).max(initial=0.0) <= 1e-15 * variance
        )


class StateSpace(Factorisation):
    """See the module's text."""

    method = "solved exactly, one time after another"

    def __init__(self, sample: Sample, model: Model, state: State) -> None:
        self.size, self._state, self._time_of = len(sample), state, sample.time_of
        starts = np.searchsorted(sample.time_of, np.arange(len(sample.times) + 1))
        self._rows = [slice(*ends) for ends in zip(starts[:-1], starts[1:])]
        self._gaps = [*np.diff(sample.times).tolist(), 0.0]
        noise = sample.noise(model.measurement_error) + model.nugget
        variance = state.variance + noise.max() or 1e-30
        self._deviation = variance**0.5
        try:
            self._filter(sample.site_of, noise, variance)
        except np.linalg.LinAlgError:
            self.stabilised = True
            try:
                self._filter(sample.site_of, noise + stabiliser(0.0, variance), variance)
            except np.linalg.LinAlgError:
                raise ModelError("The model is too smooth here. Add a nugget.") from None

    def _filter(self, site_of: Indices, noise: Array, variance: float) -> None:
        state = self._state
        prior, white = state.covariances()
        self._steps: list[tuple[Indices, Array, Array]] = []
        self.log_determinant = 0.0
        explained, update = np.zeros_like(prior), None
        for rows, gap in zip(self._rows, self._gaps):
            sites = site_of[rows]
            if update is None or not update.serves(sites, noise[rows], explained, variance):
                cross = state.observed(prior - explained, sites)
                innovation = state.observed(cross.T, sites) + white[sites[:, None], sites]
                lower = lower_factor(innovation + np.diag(noise[rows]))
                if stabiliser(lower.diagonal().min() ** 2, variance):
                    raise np.linalg.LinAlgError
                whitener = invert_lower(lower)
                gain = product(whitener, cross).T
                update = _Update(sites, noise[rows], explained, whitener, gain)
            self._steps.append((update.sites, update.whitener, update.gain))
            self.log_determinant -= 2 * float(np.log(update.whitener.diagonal()).sum())
            known = update.explained + product(update.gain, update.gain.T)
            explained = state.advanced(state.advanced(known, gap).T, gap)

    def _forward(self, step: int, forecast: Array, values: Array) -> tuple[Array, Array]:
        """A step's standardised innovations, and the forecast of the next step's state."""
        sites, whitener, gain = self._steps[step]
        innovations = product(whitener, values - self._state.observed(forecast, sites))
        updated = forecast + product(gain, innovations)
        return innovations, self._state.advanced(updated, self._gaps[step])

    def solve(self, right: Array) -> Array:
        solved = np.empty(right.shape)
        forecast = np.zeros((self._state.size, right.shape[1]))
        for step, rows in enumerate(self._rows):
            solved[rows], forecast = self._forward(step, forecast, right[rows])
        later = np.zeros_like(forecast)
        for step in reversed(range(len(self._rows))):
            (sites, whitener, gain), rows = self._steps[step], self._rows[step]
            later = self._state.advanced(later, self._gaps[step], transposed=True)
            solved[rows] = product(whitener.T, solved[rows] - product(gain.T, later))
            self._state.add_observed(later, sites, solved[rows])
        return solved

    def fold(self, loading: Loading) -> Array:
        matrix, size = loading.matrix, np.abs(loading.matrix.data)
        entries = np.flatnonzero(size > _FAINT_LOADING * size.max(initial=0.0))
        if not len(entries):
            return np.zeros((matrix.shape[1],) * 2)
        ends = self._time_of[np.searchsorted(matrix.indptr, entries[[0, -1]], side="right") - 1]
        first, last = (np.full(matrix.shape[1], step) for step in ends)
        return gram_root(self._gram(matrix, first, last, _FAINT_LOADING))

    def inverse_block(self, rows: Indices) -> Array:
        rank = np.argsort(np.argsort(rows))
        picks = sparse.csr_matrix((np.ones(len(rows)), (rows, rank)), (self.size, len(rows)))
        steps = self._time_of[np.sort(rows)]
        return self._gram(picks, steps, steps, _FAINT_LOADING**2)[rank[:, None], rank]

    def _gram(
        self, matrix: sparse.csr_matrix, first: Indices, last: Indices, faint: float
    ) -> Array:
        """matrix' inverse(K) matrix, for columns in order of their `first` and `last` steps.

        A column is followed only until it is `faint`, so the work for one map does not grow with
        the length of the record.
        """
        gram, peak = np.zeros((len(first),) * 2), np.zeros(len(first))
        forecast, low = np.zeros((self._state.size, len(first))), 0
        for begin in range(first.min(initial=len(self._rows)), len(self._rows), _STRIDE):
            rows, end = self._rows[begin : begin + _STRIDE], begin + _STRIDE
            live, offset = slice(low, int(np.searchsorted(first, end))), rows[0].start
            values, ahead = matrix[offset : rows[-1].stop, live].toarray(), forecast[:, live]
            for step, own in enumerate(rows, begin):
                part = values[own.start - offset : own.stop - offset]
                part[:], ahead = self._forward(step, ahead, part)
            forecast[:, live] = ahead
            gram[live, live] += product(values.T, values)
            peak[live] = np.maximum(peak[live], np.abs(values).max(axis=0))
            left = np.abs(ahead).max(axis=0, initial=0.0) / self._deviation
            low += int(np.cumprod((last[live] < end) & (left <= faint * peak[live])).sum())
            if low == len(first):
                break
        return gram
