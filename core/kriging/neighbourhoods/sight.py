"""A time window that keeps every station in sight.

Where a station does not report at the window's ends, its last visit before and its first after join
the window. So a well that is not visited for years still holds the map in place.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ...arrays import Array, Indices, Mask
from ...chain.sample import Sample
from ...data.points import site_numbers
from .window import Window

Hidden = Callable[[Indices], Mask]
"""Which of some rows are not to be used."""


@dataclass(frozen=True)
class StationWindow(Window):
    """Times are taken in runs of `revisits`, and a run's window reaches as far on either side.

    With 0, the window holds just the times next to the target's.
    """

    wait: float = 1.0
    """From one visit to the next, in the model's unit."""
    revisits: int = 1
    has_levels: bool = False
    """True if each station's mean outside the window counts as one more observation."""

    def rows(self, sample: Sample, first: Array, last: Array) -> tuple[Indices, Indices]:
        times, wait = sample.times, self.wait
        early, late = (sample.axis.coordinates(each, sample.time_unit) for each in (first, last))
        origin, reach, run = times[0] - wait / 2, self.revisits * wait, max(self.revisits, 1) * wait
        low = origin + np.floor((early - origin) / run) * run - reach
        high = origin + np.floor((late - origin) / run + 1) * run + reach
        # In a gap or beyond the data, the window reaches past the nearest times on both sides.
        before = times[np.maximum(np.searchsorted(times, early, side="right") - 1, 0)]
        after = times[np.minimum(np.searchsorted(times, late), len(times) - 1)]
        margin = max(reach - wait / 2, 1e-3 * wait)
        low, high = np.minimum(low, before - margin), np.maximum(high, after + margin)
        start, stop = (np.searchsorted(sample.points.time, each) for each in (low, high))
        if self.past_only:
            stop = Window(None, True).rows(sample, first, last)[1]
        start = np.maximum(np.minimum(start, stop - self.at_least), 0)
        if not self.past_only:
            stop = np.maximum(stop, min(self.at_least, len(sample)))
        return start, stop


class Visits:
    """Each site's rows in time order. `len(sample)` stands for none."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._none = sample, len(sample)
        self._rows = np.append(np.argsort(sample.site_of, kind="stable"), self._none)
        self._sites = np.append(sample.site_of, -1)[self._rows]
        self._keys = self._sites[:-1].astype(np.int64) * self._none + self._rows[:-1]

    def next(self, sites: Indices, row: Indices | int, way: int, hidden: Hidden | None) -> Indices:
        """Each site's first row from `row` on, or for a `way` of -1 its last before that."""
        at = np.searchsorted(self._keys, sites.astype(np.int64) * self._none + row) - (way < 0)
        while True:
            rows = np.where(self._sites[at] == sites, self._rows[at], self._none)
            if hidden is None:
                return rows
            skipped = (rows < self._none) & hidden(np.minimum(rows, self._none - 1))
            if not skipped.any():
                return rows
            at += way * skipped

    def around(self, start: int, stop: int, past_only: bool, hidden: Hidden | None) -> Indices:
        """The rows of a window, and the visits that join them, in order."""
        sample, inside = self._sample, np.arange(start, stop)
        found, usable = [inside], inside if hidden is None else inside[~hidden(inside)]
        before, after = (-1, start, start), (1, stop, stop - 1)
        for way, edge, end in [before] if past_only else [before, after]:
            is_absent = np.ones(len(sample.sites), dtype=bool)
            if len(inside):
                is_absent[sample.site_of[usable[sample.time_of[usable] == sample.time_of[end]]]] = 0
            found.append(self.next(np.flatnonzero(is_absent), edge, way, hidden))
        rows = np.concatenate(found)
        rows = np.sort(rows[rows < self._none])
        return rows if sample.variables == 1 else self._with_companions(rows, inside, hidden)

    def _with_companions(self, rows: Indices, inside: Indices, hidden: Hidden | None) -> Indices:
        """A visit of the value brings what else was measured at it, which calibrates that."""
        visits = np.setdiff1d(rows, inside)
        visits = visits[self._sample.variable_of[visits] == 0]
        companions = np.flatnonzero(np.isin(self._visit_of, self._visit_of[visits]))
        return np.union1d(rows, companions if hidden is None else companions[~hidden(companions)])

    @cached_property
    def _visit_of(self) -> Indices:
        sample = self._sample
        place_of = site_numbers(sample.sites)[sample.site_of]
        return sample.time_of.astype(np.int64) * self._none + place_of
