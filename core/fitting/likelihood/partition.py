"""Dividing a sample into the blocks of an approximate likelihood.

The exact likelihood of n rows costs n^3, and a product of small blocks costs in proportion to n.
The sizes below are judgements: larger blocks lose less of the dependence, and take longer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, renumbered, shuffled
from ...data.points import halves
from ...kriging.neighbourhoods.vecchia import nearest_earlier
from ...kriging.patches import WHOLE_ROWS
from ...progress import Progress
from ..problem import Problem

OWN_ROWS, GIVEN_ROWS = 48, 56
"""A block's own rows, which share one factorisation, and the earlier ones that they are given."""
PERIOD_ROWS, PERIOD_STEPS = 240, 4
"""The least in a period. Four steps give three lags, to show the decay in time."""
_NEIGHBOURS = 24
"""Candidates for the given rows that each own row proposes."""
_GROWTH = 4
"""Each level of blocks makes the rows so far this many times as dense."""
_GRID = 2.0**26
_VECCHIA = "groups of near observations"


@dataclass(frozen=True, eq=False)
class RowBlock:
    """Rows of a sample: the first `given` are conditioned on, and the rest are its own."""

    rows: Indices
    given: int = 0


@dataclass(frozen=True, eq=False)
class Partition:
    """Blocks, and the approximation they make, in words."""

    blocks: list[RowBlock]
    approximation: str = ""


def whole(problem: Problem) -> Partition:
    """One block: the exact likelihood."""
    return Partition([RowBlock(np.arange(len(problem.sample)))])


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
    # Parts of eight periods rather than a few in full, so that no one episode decides the fit.
    wanted = max(round(rows * len(periods) / len(sample)), min(len(periods), 8))
    periods = [periods[index] for index in _evenly(len(periods), wanted, phase)]
    share, blocks = rows / sum(map(len, periods)), []
    for seed, period in enumerate(periods):
        if len(period) <= WHOLE_ROWS:
            blocks.append(RowBlock(period))
            continue
        # Station by station, so that the sparse levels predict one place from other places.
        random = np.random.RandomState(seed)
        groups = sample.site_of if sample.variables == 1 else sample.station_of
        rank = random.permutation(groups.max() + 1)[groups[period]]
        order = period[np.argsort(rank + random.random_sample(len(period)))]
        blocks += _levels(coordinates, order, share, phase, progress)
    return Partition(blocks, "independent blocks of time" if len(periods) > 1 else _VECCHIA)


def compact_groups(problem: Problem, count: int, progress: Progress) -> Indices:
    """A label below `count` for each row, the same for rows close in space and time."""
    rows, labels = np.arange(len(problem.sample)), np.empty(len(problem.sample), dtype=np.intp)
    size = math.ceil(len(rows) / count)
    for label, group in _bisected(_coordinates(problem), rows, size, 0, np.arange(count), progress):
        labels[group] = label
    return labels


def _periods(problem: Problem) -> list[Indices]:
    """Runs of whole times, each with enough rows and steps. A short remainder joins the last."""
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
    """Deal the times of every fifth period into blocks that span the data.

    Short periods alone cannot tell a station's lasting level from a slow change.
    """
    dealt = periods[2::5]
    if len(dealt) < 2:
        return periods
    rows = np.concatenate(dealt)
    time = renumbered(time_of[rows])
    distant = [rows[time % len(dealt) == index] for index in range(len(dealt))]
    return [period for index, period in enumerate(periods) if index % 5 != 2] + distant


def _coordinates(problem: Problem) -> Array:
    """Places and times in typical ranges, rounded so that units do not break ties."""
    scales = problem.scales
    points = problem.sample.stretched(scales.stretch).points
    columns = np.column_stack([points.position / scales.distance, points.time / scales.duration])
    columns -= columns.min(axis=0)
    return np.round(columns * (_GRID / columns.max()))


def _evenly(count: int, most: int, phase: float) -> Indices:
    """Up to `most` positions spread over `count`."""
    kept = min(count, most)
    return ((np.arange(kept) + phase) * count / kept).astype(np.intp)


def _levels(
    coordinates: Array, order: Indices, share: float, phase: float, progress: Progress
) -> list[RowBlock]:
    """Blocks in levels from sparse to dense, each given its nearest rows among those before it."""
    ends = [len(order)]
    while ends[0] > OWN_ROWS + GIVEN_ROWS:
        ends.insert(0, ends[0] // _GROWTH)
    blocks, ordered = [RowBlock(order[: ends[0]])], coordinates[order]
    for start, end in zip(ends, ends[1:]):
        count = math.ceil((end - start) / OWN_ROWS)
        chosen = 1 + _evenly(count, max(2, round(count * share)), phase)
        trees = [cKDTree(ordered[:stop], balanced_tree=False) for stop in (start, end)]
        parts = dict(_bisected(ordered, np.arange(start, end), OWN_ROWS, 1, chosen, progress))
        turns = np.zeros(len(order), dtype=np.intp)  # the sparser levels all have turn 0
        for turn, rows in parts.items():
            turns[rows] = turn
        for own in (parts[turn] for turn in chosen):
            [near] = nearest_earlier(trees, ordered[None, own], turns, turns[own[:1]], _NEIGHBOURS)
            given = near[np.sort(np.unique(near[near >= 0], return_index=True)[1])[:GIVEN_ROWS]]
            blocks.append(RowBlock(order[np.concatenate([given, own])], len(given)))
    return blocks


def _bisected(
    coordinates: Array, rows: Indices, size: int, first: int, chosen: Indices, progress: Progress
) -> Iterator[tuple[int, Indices]]:
    """Compact parts of at most `size` rows, with their numbers, which begin at `first`.

    A run of parts with none `chosen` is not worth cutting, and comes whole under its first number.
    """
    progress.check()
    count, rows = math.ceil(len(rows) / size), np.sort(rows)
    if count == 1 or not len(chosen):
        yield first, rows
        return
    half = count // 2
    cut = max(len(rows) * half // count, len(rows) - (count - half) * size)
    lower, upper = halves(coordinates, rows, cut)
    in_lower = chosen < first + half
    yield from _bisected(coordinates, lower, size, first, chosen[in_lower], progress)
    yield from _bisected(coordinates, upper, size, first + half, chosen[~in_lower], progress)
