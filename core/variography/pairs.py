"""The pairs of points that are close in space and time, a bounded number at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, chunks, shuffled
from ..data.points import Points
from ..progress import Progress

PAIRS_AT_ONCE = 500_000
PROBES = 1_000_000
_LEAST_GROUP = 100
_REACH = 1 + 1e-6


class ClosePairs:
    """Pairs within a distance and a lag (and some a little further), the earlier point first.

    If there are more than `limit`, the points are dealt into groups by a seeded shuffle, and only
    pairs inside a group are used; of very many groups, only the first. Every pair has the same
    chance, `share`, of being drawn.
    """

    def __init__(self, points: Points, max_distance: float, max_lag: float, limit: int) -> None:
        position = (points.position - points.position.min(axis=0)) / max_distance
        time = (points.time - points.time.min()) / max_lag
        self._scaled = np.column_stack([position, time])
        self._count = _estimated_count(self._scaled)
        # Once the count cannot be exact, a quarter of the limit is as informative as all of it.
        exact = self._count <= limit
        thinning = 1 if exact else math.ceil(4 * self._count / limit)
        self._groups = min(thinning, math.ceil(len(points) / _LEAST_GROUP))
        self._used = math.ceil(self._groups**2 / thinning)

    @property
    def share(self) -> float:
        """The share of the pairs that is used."""
        return self._used / self._groups**2

    def batches(self, progress: Progress) -> Iterator[tuple[Indices, Indices]]:
        """The positions of the first and second points of each pair."""
        count = len(self._scaled)
        partners = 1 + self._count / self._groups / count
        for done, members in enumerate(np.array_split(shuffled(count), self._groups)[: self._used]):
            members = members[np.lexsort((members, self._scaled[members, -1]))]
            scaled = self._scaled[members]
            tree = cKDTree(scaled, balanced_tree=False)
            for rows in chunks(len(members), min(PAIRS_AT_ONCE / partners, 20_000)):
                progress.advance((done + rows.start / len(members)) / self._used)
                for first, second in _later_neighbours(scaled, tree, rows):
                    yield members[first], members[second]


def _estimated_count(scaled: Array) -> float:
    count = len(scaled)
    probes = min(PROBES, count * count)
    first, second = np.random.RandomState(0).randint(count, size=(2, probes))
    close = first != second
    for column in scaled.T:
        close &= np.abs(column[first] - column[second]) <= _REACH
    return float(close.mean()) * count * count / 2


def _later_neighbours(
    scaled: Array, tree: cKDTree, rows: slice
) -> Iterator[tuple[Indices, Indices]]:
    """For points sorted by time. A dense comparison is quicker than the tree where many match."""
    time = scaled[:, -1]
    end = int(np.searchsorted(time, time[rows.stop - 1] + _REACH, side="right"))
    length = rows.stop - rows.start
    if length * (end - rows.start) <= 40 * PAIRS_AT_ONCE:
        for part in chunks(length, 2 * PAIRS_AT_ONCE / (end - rows.start)):
            start, stop = rows.start + part.start, rows.start + part.stop
            close = np.arange(start, stop)[:, None] < np.arange(start, end)
            for column in scaled.T:
                close &= np.abs(column[start:stop, None] - column[start:end]) <= _REACH
            first, second = np.nonzero(close)
            yield first + start, second + start
        return
    found = cKDTree(scaled[rows]).sparse_distance_matrix(
        tree, _REACH, p=np.inf, output_type="ndarray"
    )
    first, second = found["i"] + rows.start, found["j"]
    yield first[first < second], second[first < second]
