"""Neighbours that fade out as they near the edge of their set, so that maps have no edges.

A fading row counts as if it had a measurement error that grows without bound (Gribov and
Krivoruchko 2004). It has no weight left by the time that another takes its place.

Beside the nearest rows come a few from ever thinner samples of the data. Across an empty region, a
target then sees both shores at once. Stations add their visits just before and after instead.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, shuffled
from ...chain.sample import Sample
from ...model.model import Model
from ...progress import Progress
from .search import NeighbourSearch, Query
from .sight import Visits

_THINNING, _PER_SAMPLE, _MOST_SAMPLES = 10, 7, 3
_STATIONS = 12
_GENTLENESS = 0.1
"""A row half way to the edge gets a quarter of this, as a share of its variogram, as error."""


class FadingSearch:
    """As `NeighbourSearch`, with how far each row is on its way to the edge, from 0 to 1."""

    def __init__(self, sample: Sample, model: Model, speed: float, count: int) -> None:
        self._sample, self.near = sample, NeighbourSearch(sample, model, speed, count + 1)
        self._thin: list[tuple[Indices, NeighbourSearch]] = []
        self._visits, self.count = None, count
        if sample.has_stations:
            self._visits, self._geometry = Visits(sample), model.geometry
            self._sites = cKDTree(np.stack(model.geometry.stretched(sample.sites), axis=-1))
            self.count += 2 * _STATIONS
            return
        order, size = shuffled(len(sample)), len(sample) // _THINNING
        while size > _PER_SAMPLE and len(self._thin) < _MOST_SAMPLES:
            rows, size = np.sort(order[:size]), size // _THINNING
            search = NeighbourSearch(sample.subset(rows), model, speed, _PER_SAMPLE + 1)
            self._thin.append((rows, search))
            self.count += _PER_SAMPLE

    def nearest(self, query: Query, progress: Progress, groups: Indices | None = None) -> Array:
        """Shape (targets, some): each a row's number plus that fraction. A row may come twice."""
        none, found = len(self._sample), self.near.nearest(query, progress, groups)
        parts = [_with_fractions(found, self.near.distances(query.points, found), none)]
        for rows, search in self._thin:
            span = np.searchsorted(rows, query.start), np.searchsorted(rows, query.stop)
            own = Query(query.points, *span, query.group)
            found = search.nearest(own, progress, None if groups is None else groups[rows])
            distances = search.distances(query.points, found)
            parts.append(_with_fractions(np.append(rows, none)[found], distances, none))
        if self._visits is not None:
            parts += self._of_stations(self._visits, query, groups)
        return np.hstack(parts)

    def _of_stations(self, visits: Visits, query: Query, groups: Indices | None) -> list[Array]:
        sample, none = self._sample, len(self._sample)
        position = np.stack(self._geometry.stretched(query.points.position), axis=-1)
        distances, sites = self._sites.query(position, _STATIONS + 1)
        now = np.searchsorted(sample.points.time, query.points.time, side="right")[:, None]
        hidden: Callable[[Indices], Array] | None = None
        if groups is not None and (own := query.group) is not None:
            hidden = lambda rows: groups[rows] == own[:, None]  # noqa: E731
        parts = []
        for way in (-1, 1):
            rows = visits.next(np.minimum(sites, len(sample.sites) - 1), now, way, hidden)
            is_allowed = (rows >= query.start[:, None]) & (rows < query.stop[:, None])
            rows[~is_allowed | (sites == len(sample.sites))] = none
            parts.append(_with_fractions(rows, distances, none))
        return parts


def _with_fractions(rows: Indices, distances: Array, none: int) -> Array:
    """The furthest marks the edge, and so is dropped. If one is missing, there is no edge."""
    nearest, edge = distances.min(axis=1, keepdims=True), distances.max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        fractions = np.nan_to_num((distances - nearest) / (edge - nearest))
    return np.where((fractions < 1 - 1e-6) & (rows < none), rows + fractions, none)


def presence(fractions: Array) -> Array:
    """The share w of a row that is left: its error is (1 / w - 1) times its variogram."""
    left = (1 - fractions) ** 2
    return left / (left + _GENTLENESS * fractions**4)
