"""What a network is judged on: its stations, the places that count, and the sites on offer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import MultiPoint

from ..areas.ground import cell_areas
from ..arrays import Array, Indices, Mask
from ..data import crs as reference
from ..data.observations import Observations
from ..data.space import Space
from ..data.steps import Step
from ..errors import DataError, LimitError
from ..jobs.cells import require_cells
from ..kriging.support import Columns, Places, taken
from ..progress import Progress
from ..raster.covariates import Covariate
from ..raster.grid import Grid, choose_grid
from ..raster.polygons import Polygons

MAX_STATIONS, MAX_CANDIDATES, MAX_TARGETS = 2000, 2000, 10_000
_MOST_CELLS = 4_000_000
_USUAL_TARGETS, _TARGETS_PER_STATION = (1000, 2500), 3
_GRID_CANDIDATES = 500
_MARGIN = 0.02
_FEWEST_VISITS = 1.5
"""Rows for each place, below which unnamed places are no stations."""


@dataclass(frozen=True, eq=False)
class Spots:
    """Points in the data's own CRS, with their covariates at each of some steps."""

    x: Array
    y: Array
    places: Places
    columns: dict[Step, Columns]
    numbers: Indices
    """Each one's position among those that were given."""

    @classmethod
    def of(
        cls,
        x: Array,
        y: Array,
        data: Observations,
        rasters: Sequence[Covariate],
        steps: Sequence[Step],
        progress: Progress,
    ) -> Spots:
        """Without those that have no valid place, or lack a covariate at any of the steps."""
        crs = crs_of(data)
        own_x, own_y = reference.transform(x, y, crs, data.space.crs)
        position = data.network.positions(own_x, own_y)
        values = {r.name: r.at_steps(x[:, None], y[:, None], crs, steps, progress) for r in rasters}
        is_known = np.isfinite(position).all(axis=1)
        is_known &= np.abs(own_y) <= (90.0 if data.space.on_globe else np.inf)
        for arrays in values.values():
            for array in arrays:
                is_known &= np.isfinite(array).all(axis=(1, 2))
        columns: dict[Step, Columns] = {
            step: {name: arrays[number] for name, arrays in values.items()}
            for number, step in enumerate(steps)
        }
        return cls(x, y, Places.points(position), columns, np.arange(len(x)))[is_known]

    def lifted(self, space: Space) -> Spots:
        """With the vertical coordinate, if the model has one. Only a fit settles that."""
        position = space.lifted(self.places.position, next(iter(self.columns.values())))
        return replace(self, places=Places(position, self.places.weights))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: Indices | Mask) -> Spots:
        columns = {step: taken(each, index) for step, each in self.columns.items()}
        return Spots(self.x[index], self.y[index], self.places[index], columns, self.numbers[index])


def crs_of(data: Observations) -> str | None:
    """That of the layer, in which all coordinates are given back."""
    return data.crs or data.space.crs


def require_stations(data: Observations) -> None:
    """Raise unless there are stations to rank, and not too many."""
    network = data.with_vertical(None).network
    count, places = len(np.unique(network.station_of)), len(network.sites)
    are_named = bool((network.names != "").any()) and places < _FEWEST_VISITS * count
    if len(network) < _FEWEST_VISITS * places and not are_named:
        raise DataError(
            f"These {len(network):,} observations are scattered over {places:,} places, so there "
            "are no stations to rank. A station is a fixed place that is visited again. If the "
            'coordinates only differ from visit to visit, set "Station field" (STATION_FIELD).'
        )
    if count < 2:
        raise DataError("There is only one station, so there is nothing to rank it against.")
    if count > MAX_STATIONS:
        raise LimitError(
            f"There are {count:,} stations, and the limit is {MAX_STATIONS:,}. Select those of one "
            "region at a time, with a margin around its mask."
        )


def stations_area(data: Observations) -> Polygons:
    """Their convex hull with a small margin, leaving out any that lie far from the rest."""
    network = data.network
    rows = network.source[~network.stray_places]
    x, y = data.x[rows], data.y[rows]
    x = reference.unwrapped(x) if data.space.on_globe else x
    hull = MultiPoint(np.unique(np.column_stack([x, y]), axis=0).tolist()).convex_hull
    if not (margin := _MARGIN * math.hypot(np.ptp(x), np.ptp(y))):
        raise DataError('The stations are all in one place, so they have no area. Set "Mask".')
    return Polygons.of([hull.buffer(margin)], data.space.crs)


def target_cells(
    data: Observations, mask: Polygons, pixel_size: float | None, progress: Progress
) -> tuple[Grid, Array, Array, Array]:
    """A grid over the mask, and x, y and the true area of its cells inside."""
    if pixel_size is None:
        stations = len(np.unique(data.network.station_of))
        wanted = float(np.clip(_TARGETS_PER_STATION * stations, *_USUAL_TARGETS))
        pixel_size = _pixel_for(wanted, data, mask, progress)
    grid = choose_grid(data, None, pixel_size, None, mask, progress)
    is_vast = grid.columns * grid.rows > _MOST_CELLS
    if is_vast or len((inside := _centres_in(grid, mask))[0]) > MAX_TARGETS:
        raise LimitError(
            f"A pixel size of {pixel_size:g} gives more than {MAX_TARGETS:,} cells to average the "
            'variance over. Raise "Pixel size", or clear it.'
        )
    return grid, *inside, cell_areas(grid, *inside)


def candidate_cells(data: Observations, mask: Polygons, progress: Progress) -> tuple[Array, Array]:
    """x and y of a grid in the mask."""
    # On a target's very centre, a site would be credited with the nugget there.
    size = 1.001 * _pixel_for(_GRID_CANDIDATES, data, mask, progress)
    return _centres_in(choose_grid(data, None, size, None, mask, progress.quiet()), mask)


def _pixel_for(cells: float, data: Observations, mask: Polygons, progress: Progress) -> float:
    fine = choose_grid(data, None, None, None, mask, progress.quiet())
    inside, all_told = len(_centres_in(fine, mask)[0]), fine.columns * fine.rows
    merged = max(inside / cells, 2 * all_told / _MOST_CELLS)
    return float(f"{fine.pixel_size * math.sqrt(merged):.2g}")


def _centres_in(grid: Grid, mask: Polygons) -> tuple[Array, Array]:
    x, y = grid.centres(grid.whole)
    is_inside = mask.contain(x, y, grid.crs)
    require_cells(int(is_inside.sum()))
    return x[is_inside], y[is_inside]
