"""Neighbours that fade out as they near the edge of their set, so that maps have no edges.

A fading row counts as if it had a measurement error that grows without bound (Gribov and
Krivoruchko 2004). It has no weight left by the time that another takes its place.

Beside the nearest rows come a few from ever thinner samples of the data. Across an empty region, a
target then sees both shores at once. Stations add their visits just before and after instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, shuffled
from ...chain.sample import Sample
from ...data.points import Points
from ...model.model import Model
from ...progress import Progress
from .search import NeighbourSearch, Query
from .sight import Visits

_SAMPLES, _PER_SAMPLE, _THINNEST = 2, 9, 130
"""How many thinner samples there are, the rows taken from each, and the rows in the last."""
_STATIONS = 10
_YIELDING = 0.5
"""Far from all data the nearest rows are all about as far. They then fade together, by this much
of their distance, and leave it to the thinnest sample, whose nearest row never fades."""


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
        for rows in _thinned(self.near.scaled):
            if len(rows) > _PER_SAMPLE:
                search = NeighbourSearch(sample.subset(rows), model, speed, _PER_SAMPLE + 1)
                self._thin.append((rows, search))
                self.count += _PER_SAMPLE

    def nearest(self, query: Query, progress: Progress, groups: Indices | None = None) -> Array:
        """Shape (targets, some): each a row's number plus that fraction. A row may come twice."""
        # Beyond the data's period, the neighbours stay those of its end.
        time = np.clip(query.points.time, *self._sample.times[[0, -1]])
        query = replace(query, points=Points(query.points.position, time))
        none, found = len(self._sample), self.near.nearest(query, progress, groups)
        sets = [(found, self.near.distances(query.points, found))]
        for rows, search in self._thin:
            span = np.searchsorted(rows, query.start), np.searchsorted(rows, query.stop)
            own = Query(query.points, *span, query.group)
            found = search.nearest(own, progress, None if groups is None else groups[rows])
            sets.append((np.append(rows, none)[found], search.distances(query.points, found)))
        parts = [_with_fractions(*each, none, _YIELDING) for each in sets[:-1]]
        if self._visits is not None:
            sets += self._of_stations(self._visits, query, groups)
        return np.hstack(parts + [_with_fractions(*each, none, 1.0) for each in sets[len(parts) :]])

    def _of_stations(
        self, visits: Visits, query: Query, groups: Indices | None
    ) -> list[tuple[Indices, Array]]:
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
            parts.append((rows, distances))
        return parts


def _thinned(scaled: Array) -> Iterator[Indices]:
    """Ever fewer rows, one from each cube of a coarser lattice, so that they reach every shore."""
    rows, scaled = shuffled(len(scaled)), scaled - scaled.min(axis=0)
    factor = max((len(rows) / _THINNEST) ** (1 / _SAMPLES), 2.0)
    side = 1e-4 * scaled.max() or 1.0
    for _ in range(_SAMPLES):
        most = len(rows) / factor
        while len(rows) > max(most, 1):
            cubes = (scaled[rows] / side).astype(np.int64) @ 2 ** (15 * np.arange(scaled.shape[1]))
            rows = rows[np.sort(np.unique(cubes, return_index=True)[1])]
            side *= float(np.clip((len(rows) / most) ** (1 / 3), 1.15, 4.0))
        yield np.sort(rows)


def _with_fractions(rows: Indices, distances: Array, none: int, start: float) -> Array:
    """The way begins at `start` times the nearest row's distance, and the furthest marks the edge.

    If one is missing, there is no edge.
    """
    with np.errstate(invalid="ignore"):
        way = distances - start * distances.min(axis=1, keepdims=True)
        fractions = np.nan_to_num(way / way.max(axis=1, keepdims=True))
    return np.where((fractions < 1 - 1e-6) & (rows < none), rows + fractions, none)


def fading_error(fractions: Array) -> Array:
    """The variance of a row's error, as a multiple of its variogram with the target."""
    return (fractions**3 / (1 - fractions)) ** 2
