"""Each step's map, a few steps at a time, reduced to a polygon and some numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Indices, chunks
from ..data.observations import Observations
from ..data.steps import Step
from ..jobs.cells import Cells, CellSource, has_station_at_a_centre, require_cells
from ..kriging.averages import predictors
from ..kriging.batch import Batch
from ..kriging.flags import report, tally
from ..kriging.kriger import Kriger
from ..kriging.neighbourhoods.search import nearby_order
from ..kriging.periods import PeriodBatch
from ..kriging.prediction import Prediction
from ..kriging.solvers.solver import Workload
from ..kriging.support import Columns, Places
from ..parallel import thread_map
from ..progress import Progress
from ..raster.covariates import Covariate
from ..raster.grid import Grid, Tile
from ..raster.polygons import Polygons
from ..simulation.errors import StepErrors
from .excess import Excess, at_cells, mean_above
from .ground import cell_areas, outline
from .intervals import SAMPLED_CELLS, Chance, quantiles

_TILE = 128
_VALUES_AT_ONCE = 2e6
"""Cells times steps whose predictions are held together."""


class StepFigures(NamedTuple):
    """Square metres, and values times square metres."""

    mapped_area: float = 0.0
    """Of all the cells that have a value."""
    area: float = np.nan
    expected_area: float = np.nan
    area_low: float = np.nan
    area_high: float = np.nan
    expected_total: float = np.nan
    total_low: float = np.nan
    median_total: float = np.nan
    total_high: float = np.nan
    unseen_total: float = np.nan
    """The part of `expected_total` that comes from values above all the observations."""
    outside_area: float = np.nan
    """The part of `expected_area` that lies outside the polygon."""


class MappedCells:
    """The cells inside the mask. Make it before any model is fitted: it refuses an empty map."""

    def __init__(
        self,
        observations: Observations,
        steps: Sequence[Step],
        grid: Grid,
        mask: Polygons | None,
        covariates: Sequence[Covariate],
        progress: Progress,
    ) -> None:
        self.grid, self.source = grid, CellSource(grid, observations.space, mask, covariates)
        self.tiles: list[Tile] = []
        parts = []
        for tile in grid.whole.pieces(_TILE):
            progress.check()
            cells = self.source.cells(tile, steps[:1], progress)
            if len(own := cells.numbers):
                row, column = np.divmod(own, tile.width)
                x, y = grid.centres(tile)
                numbers = (tile.row + row) * grid.columns + tile.column + column
                parts.append((numbers, cell_areas(grid, x[own], y[own]), cells.places.position))
                self.tiles.append(tile)
        require_cells(len(parts))
        numbers, areas, position = map(np.concatenate, zip(*parts))
        self.order = nearby_order(position[:, 0, : observations.space.dimension])
        """Of the tiles' cells, so that neighbours are together. The other arrays follow it."""
        self.numbers, self.areas = numbers[self.order], areas[self.order]
        self.places = Places.points(position[self.order, 0])


class _StepMap(NamedTuple):
    """A step's prediction and covariates, tile by tile."""

    predictions: Sequence[Prediction]
    columns: Sequence[Columns]
    errors: StepErrors


@dataclass(frozen=True, eq=False)
class AreaJob:
    """All that the steps share."""

    kriger: Kriger
    cells: MappedCells
    threshold: float
    chance: Chance

    def run(self, steps: Sequence[Step], progress: Progress) -> tuple[list[Any], list[StepFigures]]:
        """Each step's polygon and figures."""
        grid, polygons, figures, counts = self.cells.grid, [], [], Counter[str]()
        on_sites = has_station_at_a_centre(grid, self.kriger.observations)
        workload = Workload(grid.columns * grid.rows, on_sites, is_grid=True)
        reduce = partial(self._reduced, progress=progress.quiet())
        for piece in chunks(len(steps), _VALUES_AT_ONCE / len(self.cells.numbers)):
            for batch in predictors(self.kriger, steps[piece], workload, progress):
                maps = self._maps(batch, workload, progress)
                for inside, found, own in thread_map(reduce, maps, progress):
                    polygons.append(progress.wait_for(partial(outline, grid, inside)))
                    figures.append(found)
                    counts.update(own)
                    progress.advance(len(figures) / len(steps))
        report(counts, "cells", progress)
        return polygons, figures

    def _maps(
        self, batch: Batch | PeriodBatch, workload: Workload, progress: Progress
    ) -> list[_StepMap]:
        def predict(cells: Cells) -> tuple[list[Prediction], Sequence[Columns]]:
            return batch.predict(cells.places, cells.covariates, progress.quiet()), cells.covariates

        tiles = (self.cells.source.cells(tile, batch.steps, progress) for tile in self.cells.tiles)
        predictions, columns = zip(*thread_map(predict, tiles, progress))
        if isinstance(batch, PeriodBatch):  # which is made map by map, so it has no joint errors
            wanted = Workload(SAMPLED_CELLS, workload.on_sites, joint=False)
            [joint] = self.kriger.batches(batch.steps, wanted, progress.quiet())
        else:
            joint = batch
        by_step = enumerate(zip(zip(*predictions), zip(*columns)))
        return [_StepMap(*each, StepErrors(joint, number)) for number, each in by_step]

    def _reduced(
        self, step: _StepMap, progress: Progress
    ) -> tuple[Indices, StepFigures, Counter[str]]:
        """The numbers of the cells inside the polygon, the figures, and counts for the log."""
        cells, ends = self.cells, np.cumsum([len(each.mean) for each in step.predictions])
        parts = [(slice(end - len(p.mean), end), p) for end, p in zip(ends, step.predictions)]
        whole = Prediction.joined(len(cells.order), parts)
        counts = tally(whole.flags, whole.value, self.kriger.limits)
        known = np.flatnonzero(~np.isnan(whole.mean[cells.order]))
        if not len(known):
            return known, StepFigures(), counts
        rows = cells.order[known]
        columns = {
            name: np.concatenate([each[name] for each in step.columns])[rows]
            for name in step.columns[0]
        }
        excess = Excess.of(at_cells(whole, rows), self.threshold, cells.areas[known])
        area, total = quantiles(
            excess, step.errors, cells.places[known], columns, self.chance, progress
        )
        is_inside = excess.chance > 0.5
        highest = max(self.threshold, self.kriger.limits.highest)
        figures = StepFigures(
            mapped_area=excess.areas.sum(),
            area=excess.areas[is_inside].sum(),
            expected_area=excess.expected[0].sum(),
            area_low=area[0],
            area_high=area[2],
            expected_total=excess.expected[1].sum(),
            total_low=total[0],
            median_total=total[1],
            total_high=total[2],
            unseen_total=np.sum(excess.areas * mean_above(excess.prediction, highest)),
            outside_area=excess.expected[0, ~is_inside].sum(),
        )
        return cells.numbers[known[is_inside]], figures, counts
