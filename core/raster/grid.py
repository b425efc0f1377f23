"""The output grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks, round_up, some_of
from ..data import crs as reference
from ..data.observations import Observations
from ..errors import LimitError, SettingsError
from ..model.describe import length
from ..progress import LOGGED, Progress
from .polygons import Polygons

Extent = tuple[float, float, float, float]
"""West, south, east and north."""

MAX_CELLS = 1_000_000_000
_PIXEL_DIGITS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_CELLS_IN_SERIES = 1.2e7
_CELLS_PER_MAP = (1.2e4, 6e4)
_FAR, _PLACED_ROWS = 3.0, 5000
_POLAR = 75.0
"""Degrees of latitude."""
_METRES_IN_DEGREE = 111_200
_METRES_NOT_KILOMETRES = 30
"""A smaller number was probably meant in kilometres."""


@dataclass(frozen=True)
class Tile:
    """A rectangle of cells, by its first row and column."""

    row: int
    column: int
    height: int
    width: int

    def pieces(self, size: int) -> Iterator[Tile]:
        """Tiles of at most `size` by `size` cells that cover this one, row by row."""
        for rows in chunks(self.height, size):
            for columns in chunks(self.width, size):
                height, width = rows.stop - rows.start, columns.stop - columns.start
                yield Tile(self.row + rows.start, self.column + columns.start, height, width)

    def within(self, outer: Tile) -> tuple[slice, slice]:
        """This tile's place in an array that holds `outer`."""
        row, column = self.row - outer.row, self.column - outer.column
        return slice(row, row + self.height), slice(column, column + self.width)


@dataclass(frozen=True)
class Grid:
    """Square cells, north up. A value belongs to its cell's centre."""

    left: float
    top: float
    pixel_size: float
    columns: int
    rows: int
    crs: str | None

    @property
    def extent(self) -> Extent:
        """Of the cells' outer edges."""
        width, height = self.columns * self.pixel_size, self.rows * self.pixel_size
        return self.left, self.top - height, self.left + width, self.top

    @property
    def whole(self) -> Tile:
        """All the cells."""
        return Tile(0, 0, self.rows, self.columns)

    @property
    def geotransform(self) -> tuple[float, ...]:
        """In GDAL's order."""
        return self.left, self.pixel_size, 0.0, self.top, 0.0, -self.pixel_size

    def centres(self, tile: Tile) -> tuple[Array, Array]:
        """x and y of a tile's cells, row by row."""
        x = self.left + (tile.column + np.arange(tile.width) + 0.5) * self.pixel_size
        y = self.top - (tile.row + np.arange(tile.height) + 0.5) * self.pixel_size
        return np.tile(x, tile.height), np.repeat(y, tile.width)

    def placed(self, x: Array, y: Array, crs: str | None) -> tuple[Array, Array]:
        """Points in the grid's own coordinates, and on its side of 180°."""
        x, y = reference.transform(x, y, crs, self.crs)
        own = reference.describe(self.crs) if self.crs else None
        if own is None or not (own.in_degrees or own.web_mercator):
            return x, y
        turn = 360.0 if own.in_degrees else 2 * math.pi * own.semi_axes[0]
        middle = self.left + self.columns * self.pixel_size / 2
        return x - turn * np.floor((x - middle) / turn + 0.5), y

    @property
    def cell_size(self) -> str:
        """Such as "4 km" or "0.05°"."""
        if not self.crs:
            return f"{self.pixel_size:g} plane units"
        own = reference.describe(self.crs)
        if own.in_degrees:
            return f"{self.pixel_size:g}°"
        if own.geographic or own.unit_size != 1:
            return f"{self.pixel_size:g} {own.unit.replace('foot', 'feet')}"
        return length(self.pixel_size)


def choose_grid(
    observations: Observations,
    extent: Extent | None = None,
    pixel_size: float | None = None,
    crs: str | None = None,
    mask: Polygons | None = None,
    progress: Progress = LOGGED,
) -> Grid:
    """A grid from the extent's top left corner. By default it covers the mask, or else the data."""
    own_crs = observations.crs or observations.space.crs
    if crs and not own_crs:
        progress.warn("The points have no CRS, so they are taken to be in the output's.")
    described = reference.describe(crs or own_crs) if crs or own_crs else None
    crs = described.wkt if described else None
    if pixel_size is not None and not 0 < pixel_size < math.inf:
        raise SettingsError('"Pixel size" must be above 0. Clear it to have one chosen.')
    is_given, is_placed = pixel_size is not None, extent is not None or mask is not None
    if extent is None and mask is not None:
        extent = mask.bounds(crs)
    if extent is not None:
        if not (np.isfinite(extent).all() and extent[0] < extent[2] and extent[1] < extent[3]):
            raise SettingsError('"Extent" has no area. Give west < east and south < north.')
        pixel_size = pixel_size or _pixel_size(extent, observations)
    else:
        geographic = bool(described and described.in_degrees)
        variables = observations, *observations.secondary
        near = [each.subset(~each.network.stray_places[each.network.row_of]) for each in variables]
        x, y = (np.concatenate([getattr(each, name) for each in near]) for name in "xy")
        bounds = reference.bounds(x, y, observations.space.crs, crs)
        if geographic and (bounds[1] > _POLAR or bounds[3] < -_POLAR):
            bounds, usual = _around_pole(bounds, observations, progress)
            pixel_size = pixel_size or usual
            # The grid grows down from its top, and must not pass the south pole.
            height = math.ceil((bounds[3] - bounds[1]) / pixel_size - 1e-9) * pixel_size
            top = max(bounds[3], height - 90.0)
            extent = bounds[0], top - height, bounds[2], top
        else:
            bounds = _with_area(bounds, 0.1 if geographic else 1000.0)
            pixel_size = pixel_size or _pixel_size(bounds, observations)
            extent = _around(bounds, pixel_size, geographic)
    west, south, east, north = extent
    sides = [max(1.0, length / pixel_size - 1e-9) for length in (east - west, north - south)]
    if sides[0] * sides[1] > MAX_CELLS:
        raise LimitError(
            f"A pixel size of {pixel_size:g} gives {sides[0]:,.0f} × {sides[1]:,.0f} cells, and "
            f'the limit is {MAX_CELLS:,} cells a map. Raise "Pixel size", or narrow "Extent".'
        )
    grid = Grid(west, north, pixel_size, math.ceil(sides[0]), math.ceil(sides[1]), crs)
    named = f" ({described.name})" if described else ""
    progress.info(f"Grid: {grid.columns:,} × {grid.rows:,} cells of {grid.cell_size}{named}.")
    if is_given:
        _warn_if_too_coarse(grid, described, progress)
    if is_placed and _is_far_from(grid, observations):
        progress.warn(
            "The map lies far from all the observations, so it can show little but their mean. "
            'Check "Extent" and "Mask", and that each layer has its right CRS.'
        )
    return grid


def _is_far_from(grid: Grid, observations: Observations) -> bool:
    """True if the gap between them is much wider than the network itself."""
    variables = observations, *observations.secondary
    rows = [(each, some_of(len(each), _PLACED_ROWS)) for each in variables]
    x, y = (np.concatenate([getattr(each, name)[own] for each, own in rows]) for name in "xy")
    x, y = grid.placed(x, y, observations.space.crs)
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        return False
    west, south, east, north = grid.extent
    gap = np.hypot(x - np.clip(x, west, east), y - np.clip(y, south, north)).min()
    size = math.hypot(np.ptp(x), np.ptp(y)) or math.hypot(east - west, north - south)
    return bool(gap > _FAR * size)


def _warn_if_too_coarse(grid: Grid, crs: reference.Reference | None, progress: Progress) -> None:
    """A pixel as large as the area is most likely in the wrong unit, above all among degrees."""
    in_degrees = bool(crs and crs.in_degrees)
    if max(grid.columns, grid.rows) > (4 if in_degrees else 2):
        return
    size, unit = grid.pixel_size, crs.unit if crs else "that of the coordinates"
    message = (
        f'A "Pixel size" of {size:g} gives only {grid.columns} × {grid.rows} cells. Its unit is '
        f"the output CRS's: {unit}."
    )
    if in_degrees:
        metres = size if size >= _METRES_NOT_KILOMETRES else 1000 * size
        meant = f"{size:g} {'m' if metres == size else 'km'}"
        message += f" For cells of about {meant}, give {metres / _METRES_IN_DEGREE:.2g}."
    progress.warn(f"{message} Clear it to have one chosen.")


def _around_pole(bounds: Extent, data: Observations, progress: Progress) -> tuple[Extent, float]:
    """An extent in degrees and its pixel size, where a degree east is far less than one north."""
    west, south, east, north = bounds
    shrunk = math.cos(math.radians(min(abs(south), abs(north))))
    margin = max((east - west) * shrunk / 50, (north - south) / 20) or 0.05
    south, north = max(south - margin, -90.0), min(north + margin, 90.0)
    if east - west > 180:
        progress.warn(
            "The places surround the pole, which a grid in degrees draws as a long strip. Set "
            f'"Output CRS" (TARGET_CRS) to a polar one, such as EPSG:{3995 if north > 0 else 3031}.'
        )
        west, east = -180.0, 180.0
        south, north = (south, 90.0) if north > 0 else (-90.0, north)
    else:
        wider = max((east - west) / 50, margin)
        west, east = west - wider, east + wider
    return (west, south, east, north), _pixel_size((west, south, east, north), data, 20_000)


def _pixel_size(extent: Extent, observations: Observations, longest: int = 1000) -> float:
    """Coarser for long series. It depends on the data, not on which of the steps are asked for."""
    times = len(observations.network.times)
    maps = times if observations.network.shares_times else min(times, 300)
    cells = float(np.clip(_CELLS_IN_SERIES / maps, *_CELLS_PER_MAP))
    width, height = extent[2] - extent[0], extent[3] - extent[1]
    return round_up(
        max(math.sqrt(width * height / cells), max(width, height) / longest), _PIXEL_DIGITS
    )


def _with_area(bounds: Extent, size_of_a_point: float) -> Extent:
    """One station, or stations on a line, still get a map."""
    west, south, east, north = bounds
    least = max(east - west, north - south) / 10 or size_of_a_point
    wider, taller = (max(least - side, 0) / 2 for side in (east - west, north - south))
    return west - wider, south - taller, east + wider, north + taller


def _around(bounds: Extent, pixel_size: float, geographic: bool) -> Extent:
    """A small margin, then out to round coordinates."""
    west, south, east, north = bounds
    margin = 0.02 * max(east - west, north - south)
    west, south = (np.floor((low - margin) / pixel_size) * pixel_size for low in (west, south))
    east, north = (np.ceil((high + margin) / pixel_size) * pixel_size for high in (east, north))
    if geographic:
        south, north = max(south, -90.0), min(north, 90.0)
        if bounds[2] <= 180:
            west, east = max(west, -180.0), min(east, 180.0)
    west, south, east, north = (float(f"{edge:.14g}") for edge in (west, south, east, north))
    return west, south, east, north
