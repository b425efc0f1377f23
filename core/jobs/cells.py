"""From a tile of grid cells to the targets that the engine predicts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..data import crs as reference
from ..data.observations import Observations
from ..data.space import Space
from ..data.steps import Step
from ..errors import DataError
from ..kriging.flags import report
from ..kriging.support import Columns, Places
from ..progress import Progress
from ..raster.covariates import Covariate
from ..raster.grid import Grid, Tile
from ..raster.polygons import Polygons

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_REMEMBERED_POINTS = 1_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    """A tile's cells that get a value, by number within it, and their covariates per step."""

    tile: Tile
    numbers: Indices
    places: Places
    covariates: Sequence[Columns]

    def spread(self, values: Array) -> Array:
        """Values (..., cells) as Float32 maps (..., height, width), with NaN elsewhere."""
        leading, tile = values.shape[:-1], self.tile
        maps = np.full((*leading, tile.height * tile.width), np.nan, dtype=np.float32)
        with np.errstate(over="ignore"):  # see `beyond_float32`
            maps[..., self.numbers if len(self.numbers) < maps.shape[-1] else slice(None)] = values
        return maps.reshape(*leading, tile.height, tile.width)


def beyond_float32(*columns: Array) -> int:
    """How many of the values a raster cannot hold."""
    limits, sizes = np.finfo(np.float32), np.abs(columns)
    return int(np.count_nonzero((sizes > limits.max) | ((sizes < limits.tiny) & (sizes > 0))))


def require_cells(count: int) -> None:
    """Raise `DataError` if the mask and the grid have no cell in common."""
    if not count:
        raise DataError(
            "No cell centre of the grid lies inside the mask and on the globe. "
            'Check "Extent" and the CRSs, or lower "Pixel size".'
        )


def report_cells(counts: Counter[str], progress: Progress) -> None:
    """Log what was counted over a run's cells."""
    report(counts, "cells", progress)
    if counts["beyond_float32"]:
        progress.warn(
            f"{counts['beyond_float32']:,} raster values are outside the range of Float32: those "
            "above 3e38 became NoData, and those below 1e-38 lost digits or became 0. Rescale the "
            "field, so that its values and their squares fit."
        )


class CellSource:
    """Masks, reprojects and samples covariates. Use it from one thread."""

    def __init__(
        self,
        grid: Grid,
        space: Space,
        mask: Polygons | None,
        covariates: Sequence[Covariate],
        averaged: bool = False,
    ) -> None:
        self._grid, self._space, self._mask, self._covariates = grid, space, mask, covariates
        # A cell's average is taken at 4 x 4 Gauss points, as gstat does for blocks.
        nodes, weights = (_NODES / 2, _WEIGHTS / 2) if averaged else (np.zeros(1), np.ones(1))
        self._offsets = [axis.ravel() * grid.pixel_size for axis in np.meshgrid(nodes, nodes)]
        self._weights = np.outer(weights, weights).ravel()
        self.points_per_cell = len(self._weights)
        self._small = grid.columns * grid.rows * self.points_per_cell <= _REMEMBERED_POINTS
        self._remembered: dict[Tile, tuple[Cells, Array, Array]] = {}

    def cells(self, tile: Tile, steps: Sequence[Step], progress: Progress) -> Cells:
        """The targets in a tile for these steps."""
        fixed, x, y = self._remembered.get(tile) or self._without_time(tile, steps[0], progress)
        if self._small:
            self._remembered[tile] = fixed, x, y
        timed = {
            covariate.name: covariate.at_steps(x, y, self._grid.crs, steps, progress)
            for covariate in self._covariates
            if not covariate.is_static
        }
        covariates = [
            {**fixed.covariates[0], **{name: values[number] for name, values in timed.items()}}
            for number in range(len(steps))
        ]
        return Cells(tile, fixed.numbers, fixed.places, covariates)

    def _without_time(
        self, tile: Tile, step: Step, progress: Progress
    ) -> tuple[Cells, Array, Array]:
        crs = self._grid.crs
        x, y = self._grid.centres(tile)
        numbers = np.arange(len(x))
        if self._mask is not None:
            numbers = np.flatnonzero(self._mask.contain(x, y, crs))
        x, y = x[numbers, None] + self._offsets[0], y[numbers, None] + self._offsets[1]
        own_x, own_y = reference.transform(x, y, crs, self._space.crs)
        on_earth = np.abs(own_y) <= (np.inf if self._space.globe is None else 90.0)
        keep = on_earth.all(axis=1)
        x, y, position = x[keep], y[keep], self._space.positions(own_x[keep], own_y[keep])
        static = {
            covariate.name: covariate.at_steps(x, y, crs, [step], progress)[0]
            for covariate in self._covariates
            if covariate.is_static
        }
        weights = np.broadcast_to(self._weights, x.shape)
        places = Places(self._space.lifted(position, static), weights)
        return Cells(tile, numbers[keep], places, [static]), x, y


def has_station_at_a_centre(grid: Grid, observations: Observations) -> bool:
    """True if an observation may lie exactly on a cell's centre, where the nugget counts."""
    x, y = reference.transform(observations.x, observations.y, observations.space.crs, grid.crs)
    turns = (-360.0, 0.0, 360.0) if observations.space.globe else (0.0,)
    on_row = np.abs((grid.top - y) / grid.pixel_size % 1 - 0.5) < 1e-4
    return any(
        np.any(np.abs((x[on_row] + turn - grid.left) / grid.pixel_size % 1 - 0.5) < 1e-4)
        for turn in turns
    )
