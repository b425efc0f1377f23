"""One pass over the maps, which keeps weighted sums of them and no map."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, chunks, some_of
from ..data.steps import Step
from ..jobs.cells import Cells, CellSource
from ..kriging.averages import predictors
from ..kriging.batch import Batch
from ..kriging.flags import tally
from ..kriging.kriger import Kriger
from ..kriging.periods import PeriodBatch
from ..kriging.solvers.solver import Workload
from ..kriging.support import Columns, Places, taken
from ..linear import product
from ..parallel import thread_map
from ..progress import Progress
from ..raster.grid import Tile

LARGEST = 1e120
"""Far from a plume's wells a moment may be infinite, and sums of it must not be."""
_TASK_SIDE, _STEPS_AT_ONCE = 128, 32
_MOST_KEPT, _VALUES_KEPT = 50_000, 2e6


class Totals(NamedTuple):
    """Sums over time with weights w, each of shape (sums, cells) or (cells,)."""

    value: Array
    """Of w times the maps."""
    mean: Array
    """The same, even where the maps are medians."""
    lasting: Array
    """Of w times the standard error: the sum's own, if the errors never changed."""
    passing: Array
    """Of w² times the variance: the sum's own, if the errors were independent."""
    level: Array
    root: Array
    tilt: Array
    """On the model's scale: of |w| times the variance, |w| times its root, and w times its root."""
    gaps: Array
    """The number of times that count and have no value."""

    def of(self, row: int) -> Totals:
        """Those of one sum."""
        return Totals(*(each[row] for each in self))


@dataclass(frozen=True, eq=False)
class Swept:
    """For the cells of a piece of the grid that lie in the mask."""

    totals: Totals
    above: Array
    """The sum of the chances of exceeding."""
    over_area: Array
    """Shape (2, steps): each map's sum, and its number of values."""
    counts: Counter[str]
    kept: Indices
    moments: Array
    """Shape (4, kept cells, steps): their centre, spread, variance and variance of the model."""


class Piece:
    """A part of the grid that is small enough to hold its sums."""

    def __init__(
        self, tile: Tile, source: CellSource, on_sites: bool, first: Step, progress: Progress
    ) -> None:
        self.tile, self.source = tile, source
        self._tiles: list[tuple[Tile, slice]] = []
        numbers, places, done = [np.arange(0)], [], 0
        for each in tile.pieces(_TASK_SIDE):
            progress.check()
            if count := len((cells := source.cells(each, [first], progress)).numbers):
                row, column = np.divmod(cells.numbers, each.width)
                row, column = row + each.row - tile.row, column + each.column - tile.column
                numbers.append(row * tile.width + column)
                places.append(cells.places.position[:, 0, :2])
                self._tiles.append((each, slice(done, done + count)))
                done += count
        self.numbers: Indices = np.concatenate(numbers)
        """Of its cells that lie in the mask, row by row within the piece."""
        self.position: Array = np.concatenate([np.empty((0, 2)), *places])
        points = source.points_per_cell
        self.workload = Workload(done * points, on_sites, True, points, is_grid=points == 1)

    def __len__(self) -> int:
        return len(self.numbers)

    def cells(self, steps: Sequence[Step], progress: Progress) -> Iterator[tuple[slice, Cells]]:
        """Tile by tile, each with its place among `numbers`."""
        for tile, place in self._tiles:
            progress.check()
            yield place, self.source.cells(tile, steps, progress)

    def targets(
        self, chosen: Indices, steps: Sequence[Step], progress: Progress
    ) -> tuple[Places, list[Columns]]:
        """Some of the cells, given in order, and their covariates at each step."""
        places, of_tiles = [], []
        for tile, place in self._tiles:
            if not len(own := chosen[(chosen >= place.start) & (chosen < place.stop)]):
                continue
            columns = []
            for part in chunks(len(steps), _STEPS_AT_ONCE):
                progress.check()
                cells = self.source.cells(tile, steps[part], progress)
                columns += [taken(each, own - place.start) for each in cells.covariates]
            places.append(cells.places[own - place.start])
            of_tiles.append(columns)
        position = np.concatenate([each.position for each in places])
        weights = np.concatenate([each.weights for each in places])
        return Places(position, weights), [
            {name: np.concatenate([tile[name] for tile in tiles]) for name in tiles[0]}
            for tiles in zip(*of_tiles)
        ]


def sweep(
    kriger: Kriger,
    piece: Piece,
    steps: Sequence[Step],
    weights: Array,
    threshold: float | None,
    progress: Progress,
) -> Swept:
    """Krige the steps as maps are, and add them up with each row of `weights`."""
    totals = np.zeros((len(Totals._fields), len(weights), len(piece)))
    above, over_area, counts = np.zeros(len(piece)), np.zeros((2, len(steps))), Counter[str]()
    sent: deque[tuple[slice, slice]] = deque()
    quiet, done = progress.quiet(), 0
    kept = some_of(len(piece), min(_MOST_KEPT, int(_VALUES_KEPT / len(steps))))
    moments = np.empty((4, len(kept), len(steps)))

    def tasks() -> Iterator[tuple[Batch | PeriodBatch, Cells, Array, Indices]]:
        first = 0
        for batch in predictors(kriger, steps, piece.workload, progress):
            times = slice(first, first + len(batch.steps))
            first = times.stop
            for place, cells in piece.cells(batch.steps, progress):
                sent.append((times, place))
                own = kept[(kept >= place.start) & (kept < place.stop)] - place.start
                yield batch, cells, weights[:, times], own

    def work(task: tuple[Batch | PeriodBatch, Cells, Array, Indices]) -> Swept:
        return _of_tile(kriger, *task, threshold, quiet)

    for found in thread_map(work, tasks(), progress):
        times, place = sent.popleft()
        totals[..., place] += found.totals
        above[place] += found.above
        over_area[:, times] += found.over_area
        counts.update(found.counts)
        moments[:, np.searchsorted(kept, found.kept + place.start), times] = found.moments
        done += (times.stop - times.start) * (place.stop - place.start)
        progress.advance(done / (len(steps) * len(piece)))
    return Swept(Totals(*totals), above, over_area, counts, kept, moments)


def _of_tile(
    kriger: Kriger,
    batch: Batch | PeriodBatch,
    cells: Cells,
    weights: Array,
    kept: Indices,
    threshold: float | None,
    progress: Progress,
) -> Swept:
    maps = batch.predict(cells.places, cells.covariates, progress, threshold is not None)
    value, mean, variance, base = columns = np.empty((4, len(maps), len(cells.places)))
    above, counts = np.zeros(len(cells.places)), Counter[str]()
    moments = np.empty((4, len(kept), len(maps)))
    for time, each in enumerate(maps):
        columns[:, time] = each.value, each.mean, each.as_term().variance, each.model_variance
        moments[..., time] = [own[kept] for own in (each.centre, each.spread, *columns[2:, time])]
        counts.update(tally(each.flags, value[time], kriger.limits))
        if threshold is not None:
            above += each.exceedance(threshold)
    is_gap, gaps = np.isnan(value), np.zeros((len(weights), len(above)))
    if is_gap.any():
        columns[:, is_gap] = 0.0
        gaps = product(1.0 * (weights != 0), 1.0 * is_gap)
    np.fmin(columns, LARGEST, out=columns)
    root, sizes = np.sqrt(base), np.abs(weights)
    totals = Totals(
        value=product(weights, value),
        mean=product(weights, mean),
        lasting=product(weights, np.sqrt(variance)),
        passing=product(weights**2, variance),
        level=product(sizes, base),
        root=product(sizes, root),
        tilt=product(weights, root),
        gaps=gaps,
    )
    over_area = np.array([value.sum(axis=1), np.sum(~is_gap, axis=1)])
    return Swept(totals, above, over_area, counts, kept, moments)
