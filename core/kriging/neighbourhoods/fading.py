"""Neighbours that fade out as they near the edge of their set, so that maps have no edges.

A fading row counts as if it had a measurement error that grows without bound (Gribov and
Krivoruchko 2004). It has no weight left by the time that another takes its place.

Beside the nearest rows come a few from ever thinner samples of the data, and a handful that serve
everywhere. Across an empty region, a target then sees both shores at once. Stations add their
visits just before and after.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, shuffled
from ...chain.sample import Sample
from ...data.points import Points
from ...model.model import Model
from ...progress import Progress
from .search import NeighbourSearch, Query, drop_repeats, packed
from .sight import Hidden, Visits

_PER_SAMPLE, _THINNEST, _EVERYWHERE = 7, 130, 10
"""The rows taken from each thinner sample, those in the thinnest, and those used everywhere."""
_STATIONS = 8
_YIELDING = 0.5
"""Far from all data the nearest rows are all about as far. They then fade together, by this much
of their distance, and leave it to the thinnest sample, whose nearest row never fades."""


class FadingSearch:
    """As `NeighbourSearch`, with how far each row is on its way to the edge, from 0 to 1."""

    def __init__(self, sample: Sample, model: Model, sets: Sequence[tuple[float, int]]) -> None:
        """`sets` are the speed and the count of each search among all the rows."""
        self._sample, self._geometry = sample, model.geometry
        # Each search finds one row more, which marks the edge.
        self._searches = [NeighbourSearch(sample, model, speed, count + 1) for speed, count in sets]
        scaled, middle = self._searches[0].scaled, (len(sample) * _THINNEST) ** 0.5
        thinnest = min(_THINNEST, middle / 2)
        sizes = [thinnest] if sample.has_stations else [middle, thinnest]
        self._thin = [
            (rows, NeighbourSearch(sample.subset(rows), model, sets[0][0], _PER_SAMPLE + 1))
            for rows in _thinned(scaled, sizes)
            if len(rows) > _PER_SAMPLE
        ]
        self._everywhere = next(_thinned(scaled[:, :-1], [_EVERYWHERE]))
        self.count = sum(count for _, count in sets) + _PER_SAMPLE * len(self._thin) + _EVERYWHERE
        self._visits = Visits(sample) if sample.has_stations else None
        if self._visits is not None:
            self._sites = cKDTree(np.stack(model.geometry.stretched(sample.sites), axis=-1))
            self.count += 2 * _STATIONS

    def with_sets(self, numbers: Sequence[int], least: int = 0) -> FadingSearch:
        """For a trial of some of the sets, each of at `least` so many rows. No tree is built."""
        trial = copy(self)
        trial._searches = [copy(self._searches[number]) for number in numbers]
        for each in trial._searches:
            each.count = min(max(each.count, least), len(self._sample))
        return trial

    def nearest(self, query: Query, progress: Progress, groups: Indices | None = None) -> Array:
        """Shape (targets, some): each a row's number plus that fraction. See `faded`."""
        # Beyond the data's period, the neighbours stay those of its end, upwind if there is any.
        time = np.clip(query.points.time, *self._sample.times[[0, -1]])
        position = query.points.position.copy()
        if (velocity := self._geometry.velocity) is not None:
            position[:, :2] -= np.outer(query.points.time - time, [velocity.east, velocity.north])
        query = replace(query, points=Points(position, time))
        none, sets = len(self._sample), []
        for search in self._searches:
            found = search.nearest(query, progress, groups)
            sets.append((found, search.distances(query.points, found)))
        for rows, search in self._thin:
            own = query.among(rows)
            found = search.nearest(own, progress, None if groups is None else groups[rows])
            sets.append((np.append(rows, none)[found], search.distances(query.points, found)))
        parts = [_with_fractions(*each, none, _YIELDING) for each in sets[:-1]]
        if self._visits is not None:
            sets += self._of_stations(self._visits, query, groups)
        parts += [_with_fractions(*each, none, 1.0) for each in sets[len(parts) :]]
        rows = self._everywhere
        is_allowed = (rows >= query.start[:, None]) & (rows < query.stop[:, None])
        if groups is not None and query.group is not None:
            is_allowed &= groups[rows] != query.group[:, None]
        return np.hstack([*parts, np.where(is_allowed, rows, none)])

    def closest(self, query: Query, progress: Progress) -> Indices:
        """The rows of the first search alone."""
        return self._searches[0].nearest(query, progress)

    def _of_stations(
        self, visits: Visits, query: Query, groups: Indices | None
    ) -> list[tuple[Indices, Array]]:
        sample, none = self._sample, len(self._sample)
        position = np.stack(self._geometry.stretched(query.points.position), axis=-1)
        distances, sites = self._sites.query(position, _STATIONS + 1)
        now = np.searchsorted(sample.points.time, query.points.time, side="right")[:, None]
        hidden: Hidden | None = None
        if groups is not None and (own := query.group) is not None:
            hidden = lambda rows: groups[rows] == own[:, None]  # noqa: E731
        parts = []
        for way in (-1, 1):
            rows = visits.next(np.minimum(sites, len(sample.sites) - 1), now, way, hidden)
            is_allowed = (rows >= query.start[:, None]) & (rows < query.stop[:, None])
            rows[~is_allowed | (sites == len(sample.sites))] = none
            parts.append((rows, distances))
        return parts


def _thinned(scaled: Array, sizes: Sequence[float]) -> Iterator[Indices]:
    """Ever fewer rows, one from each cube of a coarser lattice, so that they reach every shore."""
    rows, scaled = shuffled(len(scaled)), scaled - scaled.min(axis=0)
    bits = min(15, 62 // scaled.shape[1])
    side = max(1e-4, 2.0 ** (1 - bits)) * scaled.max() or 1.0
    strides = 2 ** (bits * np.arange(scaled.shape[1]))
    for most in sizes:
        while len(rows) > max(most, 1):
            cubes = (scaled[rows] / side).astype(np.int64) @ strides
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


def faded(found: Array, none: int) -> tuple[Indices, Array]:
    """The rows that were found, each once, and their errors' variances as multiples of `scales`."""
    drop_repeats(found, none)
    found = packed(found, none)
    fractions, rows = found % 1, found.astype(np.intp)
    return rows, np.where(rows < none, (fractions**3 / (1 - fractions)) ** 2, np.inf)


def scales(variances: Array, covariances: Array) -> Array:
    """The variogram between a target and its rows (..., k); never quite 0."""
    found = np.abs(variances - covariances)
    return found + 1e-3 * found.max(axis=-1, keepdims=True) + 1e-300
