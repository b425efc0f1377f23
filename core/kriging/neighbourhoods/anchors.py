"""The rows of targets that each have their own.

An average over an area or a period takes those around several of its places and times: its anchors.
"""

from __future__ import annotations

from functools import partial
from typing import Union

import numpy as np

from ...arrays import Array, Indices, spread_fractions
from ...chain.sample import Sample
from ...data.points import Points
from ...data.steps import Step
from ...progress import SILENT, Progress
from ..plan import Plan
from ..support import CELL_POINTS, Support
from .each_variable import EachVariable, OwnSearch
from .fading import FadingSearch, faded
from .search import NeighbourSearch, Query, drop_repeats, packed
from .speed import spreading_speed

_AREA_NEIGHBOURS = 2400
"""An average takes the neighbours of several of its points, up to about this many in all."""
PERIOD_ANCHORS = 8
_PROBES = 5


Search = Union[OwnSearch, EachVariable]


def search_for(sample: Sample, plan: Plan) -> Search:
    """For a plan in which each target has neighbours of its own."""
    if sample.variables > 1:
        return EachVariable(sample, partial(_own_search, plan=plan))
    return _own_search(sample, plan)


def _own_search(sample: Sample, plan: Plan) -> OwnSearch:
    is_secondary = sample.variable_of[0] > 0
    if plan.fading and is_secondary:
        # The plan's sets were chosen for the value, so another variable takes only the first.
        speed, count = plan.fading[0]
        speed = max(speed, spreading_speed(sample, count))
        return FadingSearch(sample, plan.model, [(speed, count)])
    if plan.fading:
        return FadingSearch(sample, plan.model, plan.fading)
    shape = plan.speed, plan.count or 0, plan.neighbourhood.radius, plan.neighbourhood.sectors
    return NeighbourSearch(sample, plan.model, *shape)


class AnchoredSearch:
    """Asks a search about the anchors of each target, and joins what it finds."""

    def __init__(self, sample: Sample, plan: Plan, search: Search) -> None:
        self._sample, self._search = sample, search
        self._window, self._fades = plan.window, bool(plan.fading)

    def find(
        self, support: Support, progress: Progress, avoid: tuple[Indices, Indices] | None = None
    ) -> tuple[Indices, Array]:
        """Each target's rows, and the error that fades each, in variograms.

        `avoid` labels the rows and the targets: no target gets a row of its own group.
        """
        places, none = self._anchor_places(support), len(self._sample)
        count, anchors, dimension = places.shape
        span = self._window.rows(self._sample, support.instants[:, 0], support.instants[:, -1])
        start, stop = (np.repeat(np.broadcast_to(end, count), anchors) for end in span)
        groups, own_group = avoid or (None, None)
        found = []
        for column in self._anchor_times(support):
            times = np.repeat(np.broadcast_to(support.times[:, column], count), anchors)
            query = Query(Points(places.reshape(-1, dimension), times), start, stop, own_group)
            found.append(self._search.nearest(query, progress, groups).reshape(count, -1))
        rows = np.hstack(found)
        if self._fades:
            return faded(rows, none)
        if rows.shape[1] > self._search.count:  # several anchors may have found the same row
            drop_repeats(rows, none)
        if rows.max() < none:
            return rows, np.broadcast_to(0.0, rows.shape)
        rows = packed(rows, none)
        return rows, np.where(rows < none, 0.0, np.inf)

    def most_rows(self, support: Support) -> int:
        """That one target can get."""
        anchors = len(self._anchor_times(support)) * len(self._anchor_places(support[:1])[0])
        return self._search.count * anchors

    def times_served(self, step: Step) -> int:
        """For how many of a period's times its anchors' neighbours leave no long gap between."""
        count = len(step.instants)
        if count <= PERIOD_ANCHORS:
            return count
        # Several probes among its rows, for the neighbours of a lone row reach unusually far.
        instants = self._sample.instants
        start = np.searchsorted(instants, step.instants[0])
        stop = np.searchsorted(instants, step.instants[-1], side="right")
        rows = (start + (np.arange(_PROBES) + 0.5) / _PROBES * (stop - start)).astype(int)
        rows = np.minimum(rows, len(instants) - 1)
        span = self._window.rows(self._sample, instants[rows], instants[rows])
        start, stop = (np.broadcast_to(end, _PROBES) for end in span)
        found = self._search.closest(Query(self._sample.points[rows], start, stop), SILENT)
        reach = min(np.ptp(instants[near[near < len(instants)]]) for near in found)
        # The neighbours tell of one more time on either side.
        return min(count, int(PERIOD_ANCHORS * (reach / np.median(np.diff(step.instants)) + 2)))

    def _anchor_times(self, support: Support) -> Indices:
        count = support.times.shape[1]
        anchors = min(count, PERIOD_ANCHORS, max(1, _AREA_NEIGHBOURS // self._search.count))
        return ((np.arange(anchors) + 0.5) * count / anchors).astype(int)

    def _anchor_places(self, support: Support) -> Array:
        """Shape (n, anchors, d): the centre of a cell, or points all over a zone."""
        position, weights = support.places.position, support.places.weights
        count = position.shape[1]
        anchors = _AREA_NEIGHBOURS // (self._search.count * len(self._anchor_times(support)))
        if count == 1:
            return position
        if count <= CELL_POINTS or anchors <= 1:
            return np.einsum("nq,nqd->nd", weights, position)[:, None]
        return position[:, np.unique((spread_fractions(anchors) * count).astype(int))]
