"""A model's covariances on a fixed list of pairs, evaluated once for each distinct pair."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ...arrays import Array, Indices, chunks
from ...chain.sample import Sample
from ...covariance.base import Correlation, Covariance, Term
from ...covariance.classical import Metric
from ...covariance.geometry import ISOTROPIC, Geometry
from ...covariance.parts import parts_of
from ...data.points import Points
from ...data.schedule import whole_steps
from ...kriging.solvers.dense import CACHE_VALUES
from ...model.model import Model

_REMEMBERED = 12
"""Results that are kept, for each variable."""


class PairTable:
    """Pairs of different rows. `index` leads from each pair given to its entry."""

    def __init__(
        self, sample: Sample, first: Indices, second: Indices, step: float, stationary: bool
    ) -> None:
        self.sample = sample
        first, second = np.minimum(first, second), np.maximum(first, second)
        self.index = np.arange(len(first))
        steps = whole_steps(sample.times, step) if stationary and sample.has_stations else None
        if steps is not None:
            step_of, sites = steps[sample.time_of], len(sample.sites)
            key = (step_of[second] - step_of[first]) * sites + sample.site_of[first]
            kept, self.index = _distinct(key * sites + sample.site_of[second])
            first, second = first[kept], second[kept]
        self.first, self.second = first, second
        self._known: dict[tuple[Any, ...], Array] = {}

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def lags(self) -> tuple[Array, Array]:
        """The plain distance and the time lag of each entry."""
        earlier, later = self.sample.points[self.first], self.sample.points[self.second]
        return ISOTROPIC.distance(earlier, later), self._time_lags

    @cached_property
    def _time_lags(self) -> Array:
        return self.sample.points.time[self.second] - self.sample.points.time[self.first]

    @cached_property
    def _sites(self) -> tuple[Points, Points, Indices]:
        """The distinct pairs of sites, and that of each entry."""
        sample = self.sample
        first, second = np.sort([sample.site_of[self.first], sample.site_of[self.second]], axis=0)
        kept, index = _distinct(first.astype(np.int64) * len(sample.sites) + second)
        return sample.places[first[kept]], sample.places[second[kept]], index

    @cached_property
    def _times(self) -> tuple[Array, Indices]:
        """The distinct lags, and that of each entry."""
        return np.unique(self._time_lags, return_inverse=True)

    def covariances(self, model: Model) -> Array:
        """One for each entry.

        A search changes one parameter at a time, so most parts of the sum are known already.
        """
        values = np.zeros(len(self))
        if not model.is_function_of_lags:
            points = self.sample.points
            for rows in chunks(len(self), CACHE_VALUES / 4):
                values[rows] = model.between(points[self.first[rows]], points[self.second[rows]])
            return values
        if not model.secondary:
            for part in parts_of(model.covariance):
                values += self._of_part(part, model.geometry)
            return values
        joint, kinds = model.coregionalisation, self._kinds
        for part, weights in zip(joint.parts, joint.weights):
            values += np.outer(weights, weights).take(kinds) * self._of_part(part, model.geometry)
        values[self._coinciding] += joint.nuggets.take(kinds[self._coinciding])
        return values

    @cached_property
    def _kinds(self) -> Indices:
        """Each entry's pair of variables, as a position in their square table."""
        variable_of = self.sample.variable_of
        return variable_of[self.first] * self.sample.variables + variable_of[self.second]

    @cached_property
    def _coinciding(self) -> Indices:
        return np.flatnonzero((self.lags[0] == 0) & (self.lags[1] == 0))

    def _of_part(self, part: Term | Covariance, geometry: Geometry) -> Array:
        if isinstance(part, Metric):
            return part.sill * self._recalled(self._evaluated, replace(part, sill=1.0), geometry)
        if not isinstance(part, Term):
            return self._evaluated(part, geometry)
        space = 1.0 if part.space is None else self._recalled(self._in_space, part.space, geometry)
        time = 1.0 if part.time is None else self._recalled(self._in_time, part.time)
        return np.asarray(part.weight * space * time)

    def _recalled(self, compute: Callable[..., Array], *arguments: Any) -> Array:
        """The latest few results are kept. Threads may share them."""
        key, known = (compute.__name__, *arguments), self._known
        found = known[key] if key in known else compute(*arguments)
        others = [item for item in known.items() if item[0] != key]
        self._known = dict([*others[-_REMEMBERED * self.sample.variables :], (key, found)])
        return found

    def _distances(self, geometry: Geometry) -> Array:
        return geometry.distance(*self._sites[:2])

    def _in_space(self, factor: Correlation, geometry: Geometry) -> Array:
        return factor(self._recalled(self._distances, geometry)).take(self._sites[2])

    def _in_time(self, factor: Correlation) -> Array:
        return factor(self._times[0]).take(self._times[1])

    def _evaluated(self, covariance: Any, geometry: Geometry) -> Array:
        distances, pair_of = self._recalled(self._distances, geometry), self._sites[2]
        lags, lag_of = self._times
        if len(distances) * len(lags) <= 1.5 * len(self):
            return covariance.at(distances[:, None], lags).take(pair_of * len(lags) + lag_of)
        values = np.empty(len(self))
        for rows in chunks(len(self), CACHE_VALUES / 2):
            values[rows] = covariance.at(distances.take(pair_of[rows]), self._time_lags[rows])
        return values

    def variances(self, model: Model, sample: Sample | None = None) -> Array:
        """One for each row, with its error; perhaps that of the same rows under another chain."""
        are_alike = model.covariance.stationary and not model.secondary
        points = self.sample.points[:1] if are_alike else self.sample.points
        noise = (sample or self.sample).noise(model.measurement_error)
        return model.between(points, points) + noise


def _distinct(keys: Indices) -> tuple[Indices, Indices]:
    """A position of each distinct key, and each key's number among them."""
    size = int(keys.max(initial=0)) + 1
    if size > 8 * len(keys):
        return np.unique(keys, return_index=True, return_inverse=True)[1:]
    position = np.full(size, -1)
    position[keys] = np.arange(len(keys))
    return position[position >= 0], (np.cumsum(position >= 0) - 1)[keys]
