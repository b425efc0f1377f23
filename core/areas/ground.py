"""Grid cells as ground: their true areas, and the outline of some of them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from shapely.geometry import MultiPolygon, box
from shapely.ops import unary_union

from ..arrays import Array, Indices
from ..data import crs as reference
from ..data.space import Globe
from ..errors import DataError
from ..raster.grid import Grid

_LON_LAT = "EPSG:4326"
_SIDES = np.array([[0.5, -0.5, 0.0, 0.0], [0.0, 0.0, 0.5, -0.5]])
"""From a cell's centre to the middles of its sides, in x and y."""


def cell_areas(grid: Grid, x: Array, y: Array) -> Array:
    """Square metres on the ellipsoid, by the cells' centres. Without a CRS, square units."""
    if not grid.crs:
        return np.full(len(x), grid.pixel_size**2)
    own = reference.describe(grid.crs)
    east, north = (c + grid.pixel_size * side[:, None] for c, side in zip((x, y), _SIDES))
    if own.in_degrees:
        return _on_globe(east, np.clip(north, -90.0, 90.0), own.semi_axes)
    plane = (grid.pixel_size * own.unit_size * (own.semi_axes[0] if own.geographic else 1)) ** 2
    areas = np.full(len(x), np.nan)
    with suppress(DataError):  # a site's own CRS is not tied to the Earth
        degrees = reference.transform(east, north, grid.crs, _LON_LAT)
        areas = _on_globe(*degrees, reference.describe(_LON_LAT).semi_axes)
    return np.where(np.isnan(areas), plane, areas)


def _on_globe(longitude: Array, latitude: Array, semi_axes: tuple[float, float]) -> Array:
    east, west, north, south = Globe(*semi_axes, 0.0, 0.0).positions(longitude, latitude)
    return np.asarray(np.linalg.norm(np.cross(east - west, north - south), axis=-1))


def outline(grid: Grid, numbers: Indices) -> Any:
    """The cells with these numbers, counted row by row, as one valid multipolygon."""
    if not len(numbers):
        return MultiPolygon()
    row, column = np.divmod(np.sort(numbers), grid.columns)
    is_break = (np.diff(row) > 0) | (np.diff(column) > 1)
    first, last = np.append(True, is_break), np.append(is_break, True)
    west, east = (grid.left + grid.pixel_size * c for c in (column[first], column[last] + 1))
    south, north = (grid.top - grid.pixel_size * r for r in (row[first] + 1, row[first]))
    runs = np.column_stack([west, south, east, north]).tolist()
    union = unary_union([box(*run) for run in runs])
    return MultiPolygon([union]) if union.geom_type == "Polygon" else union
