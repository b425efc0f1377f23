"""A model's covariances on a fixed list of pairs, evaluated once for each distinct pair."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array, Indices, chunks
from ..covariance.base import StationaryCovariance
from ..covariance.geometry import ISOTROPIC
from ..kriging.dense import CACHE_VALUES
from ..mean.sample import Sample
from ..model.model import Model
from ..variography.bins import has_stations, whole_steps


class PairTable:
    """Pairs of different rows. `index` leads from each pair given to its entry."""

    def __init__(
        self, sample: Sample, first: Indices, second: Indices, step: float, stationary: bool
    ) -> None:
        self.sample = sample
        first, second = np.minimum(first, second), np.maximum(first, second)
        self.index = np.arange(len(first))
        steps = whole_steps(sample.times, step) if stationary and has_stations(sample) else None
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

    def covariances(self, model: Model) -> Array:
        """One for each entry."""
        values, points, covariance = np.empty(len(self)), self.sample.points, model.covariance
        for part in chunks(len(self), CACHE_VALUES / 4):
            if isinstance(covariance, StationaryCovariance) and model.geometry == ISOTROPIC:
                values[part] = covariance.at(self.lags[0][part], self.lags[1][part])
            else:
                values[part] = model.between(points[self.first[part]], points[self.second[part]])
        return values

    def variances(self, model: Model) -> Array:
        """One for each row of the sample, with its measurement error."""
        points = self.sample.points[:1] if model.covariance.stationary else self.sample.points
        return model.between(points, points) + self.sample.noise(model)


def _distinct(keys: Indices) -> tuple[Indices, Indices]:
    """A position of each distinct key, and each key's number among them."""
    size = int(keys.max(initial=0)) + 1
    if size > 8 * len(keys):
        return np.unique(keys, return_index=True, return_inverse=True)[1:]
    position = np.full(size, -1)
    position[keys] = np.arange(len(keys))
    return position[position >= 0], (np.cumsum(position >= 0) - 1)[keys]
