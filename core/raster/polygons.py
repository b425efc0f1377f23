"""Polygons for masks and zones, on shapely 1 and 2."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import validation, wkb
from shapely.errors import ShapelyError
from shapely.geometry import MultiPolygon
from shapely.ops import unary_union

from ..arrays import Array, Mask
from ..data import crs as reference
from ..errors import DataError

_PROBES_PER_POINT = 25
_MOST_PROBES = 400_000


def _contains(shape: Any, x: Array, y: Array) -> Mask:
    if hasattr(shapely, "contains_xy"):
        shapely.prepare(shape)
        return np.asarray(shapely.contains_xy(shape, x, y))
    from shapely import vectorized

    return np.asarray(vectorized.contains(shape, x, y))


def _repaired(shape: Any) -> Any:
    """shapely 1.7 could only buffer it, which drops half of a bow tie."""
    if not hasattr(validation, "make_valid"):
        raise DataError(
            f"A polygon is invalid ({validation.explain_validity(shape)}), and this shapely is too "
            'old to repair it. Run "Fix geometries" on the layer first.'
        )
    return validation.make_valid(shape)


def _parts(shape: Any) -> Iterator[Any]:
    if shape.geom_type == "Polygon" and not shape.is_empty:
        yield shape
    for part in getattr(shape, "geoms", ()):
        yield from _parts(part)


@dataclass(frozen=True, eq=False)
class Polygons:
    """Valid multipolygons, some perhaps empty. Use them from one thread at a time."""

    shapes: tuple[Any, ...]
    crs: str | None
    repaired: int = 0
    """How many were invalid as given."""

    @classmethod
    def of(cls, shapes: Iterable[Any], crs: Any) -> Polygons:
        """From shapely geometries or None. Invalid ones are repaired."""
        valid, repaired = [], 0
        for shape in shapes:
            is_broken = shape is not None and not shape.is_valid
            repaired += is_broken
            parts = [] if shape is None else _parts(_repaired(shape) if is_broken else shape)
            valid.append(MultiPolygon(list(parts)))
        return cls(tuple(valid), reference.describe(crs).wkt if crs else None, repaired)

    @classmethod
    def from_wkb(cls, geometries: Iterable[bytes | None], crs: Any) -> Polygons:
        """From well-known binary without curves; None or nothing is an empty polygon."""
        try:
            return cls.of((wkb.loads(bytes(data)) if data else None for data in geometries), crs)
        except ShapelyError as error:
            raise DataError(
                f'A polygon cannot be read ({error}). Run "Fix geometries" on the layer first.'
            ) from None

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def union(self) -> Any:
        """All the polygons as one."""
        union = unary_union([part for shape in self.shapes for part in shape.geoms])
        if union.is_empty:
            raise DataError("The mask has no polygon with an area. Choose another, or clear it.")
        return union

    @cached_property
    def _in_degrees(self) -> bool:
        return bool(self.crs and reference.describe(self.crs).in_degrees)

    def bounds(self, crs: str | None) -> tuple[float, float, float, float]:
        """West, south, east and north in another CRS, where straight edges may bend."""
        outlines = []
        for part in _parts(self.union):
            corners = np.array(part.exterior.coords)[:, :2]
            between = np.linspace(0, 1, max(2, 2000 // len(corners)))[:, None, None]
            outlines.append((corners[:-1] + between * np.diff(corners, axis=0)).reshape(-1, 2))
        x, y = np.concatenate(outlines).T
        return reference.bounds(x, y, self.crs, crs)

    def contain(self, x: Array, y: Array, crs: str | None) -> Mask:
        """Which points lie in any polygon."""
        x, y = reference.transform(x, y, crs, self.crs)
        west, south, east, north = self.union.bounds
        if self._in_degrees:
            x = x - 360.0 * np.floor((x - west) / 360.0)
        inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        if inside.any():
            inside[inside] = _contains(self.union, x[inside], y[inside])
        return inside

    def discretised(self, index: int, count: int) -> tuple[Array, Array, Array]:
        """x, y and weights of at most `count` points that stand for one polygon.

        Each is the centroid of the polygon's part of a square, weighted by that part's area.
        """
        shape = self.shapes[index]
        west, south, east, north = shape.bounds
        fine = max(
            math.sqrt(shape.area / (count * _PROBES_PER_POINT)),
            math.sqrt((east - west) * (north - south) / _MOST_PROBES),
            max(east - west, north - south) / _MOST_PROBES,
        )
        axes = []
        for low, high in ((west, east), (south, north)):
            probes = math.ceil((high - low) / fine)
            axes.append(low + (np.arange(probes) + 0.5) * (high - low) / probes)
        x, y = np.meshgrid(*axes)
        row, column = np.nonzero(_contains(shape, x, y))
        if not len(row):
            point = shape.representative_point()
            return np.array([point.x]), np.array([point.y]), np.ones(1)
        x, y = x[row, column], y[row, column]
        area = np.cos(np.radians(y)) if self._in_degrees else np.ones(len(y))
        side = max(1, int(math.sqrt(len(x) / count)))
        while True:
            squares, square_of = np.unique(
                row // side * len(axes[0]) + column // side, return_inverse=True
            )
            if len(squares) <= count:
                break
            side += max(1, side // 8)
        weights = np.bincount(square_of, area)
        x, y = (np.bincount(square_of, area * along) / weights for along in (x, y))
        return x, y, weights / weights.sum()
