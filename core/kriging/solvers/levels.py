"""Each station's lasting level, as one more observation: the mean of its rows outside a window.

Its covariances are those of that mean, so kriging with it is exact and its variance honest. All
stations are averaged over the same times, so the weather that they share cancels between them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices, chunks, some_of, spread_fractions
from ...chain.sample import Sample
from ...covariance.base import StationaryCovariance
from ...covariance.expansion import Expansion
from ...data.points import Points
from ...linear import product
from ...model.model import Model
from ..neighbourhoods.sight import Hidden
from ..support import Support
from .dense import CACHE_VALUES

_TIMES = 160
"""So many times stand for the record. Their mean has under 1% of one value's noise."""
_TOLERANCE, _WORST_EXPANSION = 1e-6, 1e-4
"""Errors in a covariance, as shares of the sill."""
_LEAST_LIKENESS = 0.1
"""Every time has this weight at least, so that the levels also tell the lasting mean."""
_RIDGE = 30.0
"""Times the expansion's error, which is added as noise so that the matrix stays a covariance."""
_OPEN = 100.0
"""Sills of prior variance for the effect of a covariate on the levels."""


def expansion_for(sample: Sample, model: Model) -> Expansion | None:
    """None where levels cannot be used."""
    covariance = model.covariance
    if not isinstance(covariance, StationaryCovariance) or covariance.intrinsic:
        return None
    if model.velocity is not None or not sample.shares_times or len(sample.times) < 2:
        return None
    sites = sample.places[some_of(len(sample.sites), 12)]
    distances = model.geometry.distance(sites.as_rows(), sites.as_columns())
    distances = np.append(distances, (sample.diagonal or 1.0) * np.geomspace(1e-4, 30, 100))
    times, wait = sample.times[:24], sample.revisit
    far = np.geomspace(wait, 30 * (wait + np.ptp(sample.times)), 150)
    lags = np.concatenate([times - times[0], np.diff(sample.times)[:100], far])
    source = model.coregionalisation if model.secondary else covariance
    found = Expansion.of(source, np.unique(distances), np.unique(lags), _TOLERANCE)
    return found if len(found.lags) and found.error <= _WORST_EXPANSION else None


class Pool:
    """The rows that levels are made of."""

    def __init__(self, sample: Sample, model: Model, expansion: Expansion) -> None:
        self.sample, self.model, self.expansion = sample, model, expansion
        # The value's own times come first, where another variable is measured more often.
        lacks_value = np.bincount(sample.time_of, sample.variable_of == 0) == 0
        picked = np.sort(np.argsort(spread_fractions(len(sample.times)) + lacks_value)[:_TIMES])
        self.times = sample.times[picked]
        self._rows = np.flatnonzero(np.isin(sample.time_of, picked))
        self._time_of = np.searchsorted(picked, sample.time_of[self._rows])
        ends = sample.places.as_rows(), sample.places.as_columns()
        distance = model.geometry.distance(*ends)
        self.in_space = expansion.in_space(distance, ends[0].variable, ends[1].variable)
        lags = np.abs(self.times[:, None] - self.times)
        self.in_time = expansion.in_time(expansion.at_distances(lags))
        self.sill = float(expansion.covariance.at(np.zeros(1), np.zeros(1))[0])
        nuggets = model.coregionalisation.nuggets.diagonal()[sample.variable_of]
        self.noise = sample.noise(model.measurement_error) + nuggets

    def levels(self, taken: Indices, now: float, stop: int, hidden: Hidden | None) -> Levels | None:
        """From the rows below `stop` that are not `taken`; those most like `now` count most."""
        usable = (self._rows < stop) & ~np.isin(self._rows, taken)
        if hidden is not None:
            usable &= ~hidden(self._rows)
        if not usable.any():
            return None
        rows, time_of = self._rows[usable], self._time_of[usable]
        likeness = self.expansion.covariance.at(np.zeros(1), np.abs(self.times - now)) / self.sill
        weights = np.maximum(likeness, _LEAST_LIKENESS)[time_of] / (self.sill + self.noise[rows])
        sites, level_of = np.unique(self.sample.site_of[rows], return_inverse=True)
        weights /= np.bincount(level_of, weights)[level_of]
        shares = np.zeros((len(self.times), len(sites)))
        shares[time_of, level_of] = weights
        mean = sparse.csr_matrix((weights, (level_of, rows)), (len(sites), len(self.sample)))
        return Levels(self, sites, shares, mean)


@dataclass(frozen=True, eq=False)
class Levels:
    """Those of one window."""

    pool: Pool
    sites: Indices
    shares: Array
    """Shape (the pool's times, levels)."""
    mean: sparse.csr_matrix
    """Takes values of all the rows to the levels."""

    def __len__(self) -> int:
        return len(self.sites)

    def in_time(self, times: Array) -> Array:
        """Shape (terms, times, levels): each term's factor, between the times and the levels."""
        expansion = self.pool.expansion
        each = expansion.at_distances(np.abs(times[:, None] - self.pool.times))
        summed = product(each.reshape(-1, len(self.shares)), self.shares)
        return expansion.in_time(summed.reshape(len(each), len(times), len(self)))

    def bordered(self, matrix: Array, rows: Indices) -> Array:
        """The covariance matrix of the rows, with the levels after them."""
        pool, sample = self.pool, self.pool.sample
        times, time_of = np.unique(sample.time_of[rows], return_inverse=True)
        cross, among = np.zeros((len(rows), len(self))), np.zeros((len(self), len(self)))
        terms = zip(pool.in_space, pool.in_time, self.in_time(sample.times[times]))
        for in_space, in_pool, with_rows in terms:
            in_space = in_space[:, self.sites]
            cross += in_space[sample.site_of[rows]] * with_rows[time_of]
            among += in_space[self.sites] * product(self.shares.T, product(in_pool, self.shares))
        ridge = _RIDGE * max(pool.expansion.error, 1e-8) * pool.sill
        among[np.diag_indices(len(self))] += self.mean.power(2) @ pool.noise + ridge
        # The effect of a covariate such as altitude changes with the weather: the window decides.
        effects = self.mean @ sample.design * sample.chain.trend.of_place[: sample.design.shape[1]]
        among += _OPEN * pool.sill * effects @ effects.T
        return np.block([[matrix, cross], [cross.T, (among + among.T) / 2]])

    def covariances(self, support: Support) -> Array:
        """Shape (levels, n, J)."""
        pool, now = self.pool, np.zeros(())
        sites = pool.sample.places[self.sites].as_rows().as_rows()
        result = np.empty((len(self), len(support), support.width))
        size = CACHE_VALUES / len(self) / len(pool.expansion.lags)
        for part in chunks(len(support), max(size, 16) / support.size):
            some = support[part]
            distance = pool.model.geometry.distance(sites, Points(some.position, now))
            in_time = self.in_time(some.times.ravel()).reshape(-1, *some.times.shape, len(self))
            in_space = pool.expansion.in_space(distance, sites.variable, 0)
            each = np.einsum("klnq,knrl->lnrq", in_space, in_time)
            result[:, part] = some.reduce(each)
        return result
