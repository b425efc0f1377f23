"""A model's covariances on a fixed list of pairs, evaluated once for each distinct pair."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...arrays import Array, Indices, chunks
from ...chain.sample import Sample
from ...covariance.base import StationaryCovariance
from ...covariance.geometry import ISOTROPIC
from ...data.schedule import whole_steps
from ...kriging.solvers.dense import CACHE_VALUES
from ...model.model import Model


class PairTable:
    """Pairs of different rows. `index` leads from each pair given to its entry."""

    def __init__(
        self, sample: Sample, first: Indices, second: Indices, step: float, stationary: bool
    ) -> None:
        self.sample = sample
        first, second = np.minimum(first, second), np.maximum(first, second)
        self.index = np.arange(len(first))
        steps = whole_steps(sample.times, step) if stationary and sample.has_stations else None
        self._all_distinct = steps is None
        if steps is not None:
            step_of, sites = steps[sample.time_of], len(sample.sites)
            key = (step_of[second] - step_of[first]) * sites + sample.site_of[first]
            kept, self.index = _distinct(key * sites + sample.site_of[second])
            first, second = first[kept], second[kept]
        self.first, self.second = first, second

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def lags(self) -> tuple[Array, Array]:
        """The plain distance and the time lag of each entry."""
        earlier, later = self.sample.points[self.first], self.sample.points[self.second]
        return ISOTROPIC.distance(earlier, later), later.time - earlier.time

    @cached_property
    def _grid(self) -> tuple[Array, Array, Indices] | None:
        """Distinct distances, distinct lags and each entry's cell, if those cells are few."""
        if self._all_distinct:
            return None
        (distance, row), (lag, column) = (np.unique(v, return_inverse=True) for v in self.lags)
        if len(distance) * len(lag) > 4 * len(self):
            return None
        return distance[:, None], lag, row * len(lag) + column

    def covariances(self, model: Model) -> Array:
        """One for each entry."""
        values, points, covariance = np.empty(len(self)), self.sample.points, model.covariance
        if isinstance(covariance, StationaryCovariance) and model.geometry == ISOTROPIC:
            if self._grid is not None:
                return covariance.at(*self._grid[:2]).take(self._grid[2])
            for part in chunks(len(self), CACHE_VALUES / 4):
                values[part] = covariance.at(self.lags[0][part], self.lags[1][part])
            return values
        for part in chunks(len(self), CACHE_VALUES / 4):
            values[part] = model.between(points[self.first[part]], points[self.second[part]])
        return values

    def variances(self, model: Model, sample: Sample | None = None) -> Array:
        """One for each row, with its error; perhaps that of the same rows under another chain."""
        points = self.sample.points[:1] if model.covariance.stationary else self.sample.points
        return model.between(points, points) + (sample or self.sample).noise(
            model.measurement_error
        )


def _distinct(keys: Indices) -> tuple[Indices, Indices]:
    """A position of each distinct key, and each key's number among them."""
    size = int(keys.max(initial=0)) + 1
    if size > 8 * len(keys):
        return np.unique(keys, return_index=True, return_inverse=True)[1:]
    position = np.full(size, -1)
    position[keys] = np.arange(len(keys))
    return position[position >= 0], (np.cumsum(position >= 0) - 1)[keys]
