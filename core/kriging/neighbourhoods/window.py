"""Which rows of a sample lie within a time window. They are in time order, so it is a range."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...chain.sample import Sample
from ...data.timeaxis import Duration


@dataclass(frozen=True)
class Window:
    """Everything within `reach` of a time, ends included; with no reach, everything."""

    reach: Duration | None = None
    past_only: bool = False
    at_least: int = 0
    """Widen the window to hold this many rows, for times in a gap or beyond the data."""

    def rows(self, sample: Sample, first: Array, last: Array) -> tuple[Indices, Indices]:
        """The start and stop of the rows for each span of instants from `first` to `last`."""
        instants = sample.instants
        slack = 8 * np.spacing(np.maximum(np.abs(last), np.abs(instants[[0, -1]]).max()))
        early, late = np.full(len(first), -np.inf), np.full(len(first), np.inf)
        if self.reach is not None:
            early = sample.axis.shifted(first, self.reach, -1)
            late = sample.axis.shifted(last, self.reach, 1)
        if self.at_least:
            reach = self._reach_of_nearest(instants, (first + last) / 2 + slack)
            early = np.minimum(early, (first + last) / 2 - reach - 2 * slack)
            late = np.maximum(late, (first + last) / 2 + reach + 2 * slack)
        if self.past_only:
            late = last
        start = np.searchsorted(instants, early - slack, side="left")
        return start, np.maximum(start, np.searchsorted(instants, late + slack, side="right"))

    def _reach_of_nearest(self, instants: Array, centres: Array) -> Array:
        """How far from each centre the `at_least` nearest rows extend."""
        count = min(self.at_least, len(instants))
        if self.past_only:
            stop = np.searchsorted(instants, centres, side="right")
            return centres - instants[np.maximum(stop - count, 0)]
        # The best run of `count` rows is the one whose middle is nearest.
        first, last = instants[: len(instants) - count + 1], instants[count - 1 :]
        after = np.searchsorted((first + last) / 2, centres)
        runs = np.clip([after - 1, after], 0, len(first) - 1)
        return np.maximum(centres - first[runs], last[runs] - centres).min(axis=0)
