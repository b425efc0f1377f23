"""Dividing a sample into the blocks of an approximate likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, renumbered, shuffled
from ...data.points import halves
from ...kriging.neighbourhoods.vecchia import nearest_earlier
from ...progress import Progress
from ..problem import Problem
from .blocks import Block

OWN_ROWS, GIVEN_ROWS = 48, 56
"""A block of about 100 rows factorises at LAPACK's best speed per row, and 30 neighbours are
commonly found enough for Vecchia's likelihood; a block needs more, since it has an extent."""
PERIOD_ROWS, PERIOD_STEPS = 240, 4
"""The least that a period holds: three lags to show the decay in time, and pairs enough at each."""
WHOLE_ROWS = 600
"""Up to this many rows are not worth dividing."""
_NEIGHBOURS = 24
_GROWTH = 4
_GRID = 2.0**26
_VECCHIA = "Vecchia's method"


@dataclass(frozen=True, eq=False)
class Partition:
    """Blocks, and the approximation they make, in words."""

    blocks: list[Block]
    approximation: str

    @property
    def count(self) -> int:
        """The observations whose density is included."""
        return sum(len(block.rows) - block.given for block in self.blocks)


def whole(problem: Problem) -> Partition:
    """One block: the exact likelihood."""
    return Partition([Block(np.arange(len(problem.sample)))], "")


def vecchia(problem: Problem, rows: int, progress: Progress, phase: float = 0.5) -> Partition:
    """A true joint density (Vecchia 1988), or about `rows` observations' share of it."""
    order = shuffled(len(problem.sample))
    blocks = _levels(_coordinates(problem), order, rows / len(order), phase, progress)
    return Partition(blocks, _VECCHIA)


def for_mapping(problem: Problem, rows: int, progress: Progress, phase: float = 0.5) -> Partition:
    """Blocks that weigh what maps need: how well other places predict a place.

    Station data are cut into short periods, taken as independent, so that no station's own long
    past explains its level away. Another `phase`, from 0 to 1, picks other blocks.
    """
    sample = problem.sample
    if len(sample) <= WHOLE_ROWS:
        return whole(problem)
    if not sample.has_stations:
        return vecchia(problem, rows, progress, phase)
    periods, coordinates = [np.arange(len(sample))], _coordinates(problem)
    # Visits on no common schedule leave no short period with enough of a station's past.
    if sample.shares_times:
        periods = _with_distant_times(_periods(problem), sample.time_of)
    # Many periods in part serve better than a few in full.
    wanted = max(round(rows * len(periods) / len(sample)), min(len(periods), 8))
    periods = [periods[index] for index in _evenly(len(periods), wanted, phase)]
    share, blocks = rows / sum(map(len, periods)), []
    for seed, period in enumerate(periods):
        if len(period) <= WHOLE_ROWS:
            blocks.append(Block(period))
            continue
        random = np.random.RandomState(seed)
        rank = random.permutation(len(sample.sites))[sample.site_of[period]]
        order = period[np.argsort(rank + random.random_sample(len(period)))]
        blocks += _levels(coordinates, order, share, phase, progress)
    return Partition(blocks, "independent blocks of time" if len(periods) > 1 else _VECCHIA)


def compact_groups(problem: Problem, count: int, progress: Progress) -> Indices:
    """A label below `count` for each row, the same for rows close in space and time."""
    rows = np.arange(len(problem.sample))
    cutter = _Cutter(_coordinates(problem), -(-len(rows) // count), progress)
    cutter.cut(rows, 0, np.arange(count))
    return cutter.number


def _periods(problem: Problem) -> list[Indices]:
    """Runs of whole times, each with enough rows and enough steps."""
    sample, least = problem.sample, (PERIOD_STEPS - 0.5) * problem.scales.step
    starts = [0]
    while starts[-1] + PERIOD_ROWS < len(sample):
        begin = sample.times[sample.time_of[starts[-1]]]
        after_steps = np.searchsorted(sample.times, begin + least)
        after_rows = sample.time_of[starts[-1] + PERIOD_ROWS - 1] + 1
        starts.append(int(np.searchsorted(sample.time_of, max(after_steps, after_rows))))
    if len(starts) > 1 and len(sample) - starts[-1] < PERIOD_ROWS / 2:
        starts.pop()
    return np.split(np.arange(len(sample)), starts[1:])


def _with_distant_times(periods: list[Indices], time_of: Indices) -> list[Indices]:
    """Deal the times of every fifth period into blocks that span the data, to show what lasts."""
    dealt = periods[2::5]
    if len(dealt) < 2:
        return periods
    rows = np.concatenate(dealt)
    time = renumbered(time_of[rows])
    distant = [rows[time % len(dealt) == index] for index in range(len(dealt))]
    return [period for index, period in enumerate(periods) if index % 5 != 2] + distant


def _coordinates(problem: Problem) -> Array:
    """Places and times in typical ranges, rounded so that units do not break ties."""
    points, scales = problem.sample.points, problem.scales
    columns = np.column_stack([points.position / scales.distance, points.time / scales.duration])
    columns -= columns.min(axis=0)
    return np.round(columns * (_GRID / columns.max()))


def _evenly(count: int, most: int, phase: float) -> Indices:
    """Up to `most` positions spread over `count`."""
    kept = min(count, most)
    return ((np.arange(kept) + phase) * count / kept).astype(np.intp)


def _levels(
    coordinates: Array, order: Indices, share: float, phase: float, progress: Progress
) -> list[Block]:
    """Blocks in levels from sparse to dense, each given its nearest rows among those before it."""
    ends = [len(order)]
    while ends[0] > OWN_ROWS + GIVEN_ROWS:
        ends.insert(0, ends[0] // _GROWTH)
    blocks, ordered = [Block(order[: ends[0]])], coordinates[order]
    for start, end in zip(ends, ends[1:]):
        count = -(-(end - start) // OWN_ROWS)
        chosen = _evenly(count, max(2, round(count * share)), phase)
        trees = [cKDTree(ordered[:stop], balanced_tree=False) for stop in (start, end)]
        cutter = _Cutter(ordered, OWN_ROWS, progress)
        for own in cutter.cut(np.arange(start, end), 1, chosen + 1):
            turns = cutter.number
            [near] = nearest_earlier(trees, ordered[None, own], turns, turns[own[:1]], _NEIGHBOURS)
            given = near[np.sort(np.unique(near[near >= 0], return_index=True)[1])[:GIVEN_ROWS]]
            blocks.append(Block(order[np.concatenate([given, own])], len(given)))
    return blocks


class _Cutter:
    """Halves rows across their longest side, again and again, into parts of at most `size`."""

    def __init__(self, coordinates: Array, size: int, progress: Progress) -> None:
        self._coordinates, self._size, self._progress = coordinates, size, progress
        self.number = np.zeros(len(coordinates), dtype=np.intp)
        """Each row's part; where no part was chosen, the first of those that were not cut apart."""

    def cut(self, rows: Indices, first: int, chosen: Indices) -> list[Indices]:
        """The chosen parts, where the numbers begin at `first`."""
        self._progress.check()
        count = -(-len(rows) // self._size)
        if count == 1 or not len(chosen):
            self.number[rows] = first
            return [np.sort(rows)][: len(chosen)]
        half = count // 2
        cut = max(len(rows) * half // count, len(rows) - (count - half) * self._size)
        lower, upper = halves(self._coordinates, np.sort(rows), cut)
        low = chosen < first + half
        return [
            *self.cut(lower, first, chosen[low]),
            *self.cut(upper, first + half, chosen[~low]),
        ]
