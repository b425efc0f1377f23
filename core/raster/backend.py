"""The few calls through which rasters are read and written."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..errors import OutputError
from .grid import Grid, Tile

NODATA = float(np.finfo(np.float32).min)
TILE = 256


def tile_size(grid: Grid) -> tuple[int, int]:
    """Width and height of a file's own tiles: small for a small map, as padding takes room too."""
    width, height = (min(TILE, 16 * math.ceil(side / 16)) for side in (grid.columns, grid.rows))
    return width, height


def creation_options(grid: Grid) -> dict[str, str]:
    """For GDAL's GeoTIFF driver. Higher deflate levels take twice as long to save 2%."""
    width, height = tile_size(grid)
    return {
        "TILED": "YES",
        "BLOCKXSIZE": str(width),
        "BLOCKYSIZE": str(height),
        "COMPRESS": "DEFLATE",
        "PREDICTOR": "3",
        "ZLEVEL": "1",
        "SPARSE_OK": "TRUE",
        "BIGTIFF": "IF_SAFER",
    }


@dataclass(frozen=True)
class RasterInfo:
    """What is needed to sample a raster."""

    width: int
    height: int
    geotransform: tuple[float, ...]
    crs: str | None
    descriptions: tuple[str, ...]
    """One per band."""
    files: tuple[str, ...]


class Backend(Protocol):
    """Each call opens and closes its file, so any thread may make it. Faults are `OSError`."""

    def create(
        self, path: Path, grid: Grid, tile: Tile, values: Array, tags: Mapping[str, str]
    ) -> None:
        """A one-band GeoTIFF, with its first Float32 values."""

    def update(self, path: Path, tile: Tile, values: Array) -> None:
        """More values into a file that `create` made."""

    def info(self, path: str) -> RasterInfo:
        """Describe any raster that GDAL opens."""

    def read(self, path: str, band: int, tile: Tile) -> Array:
        """Values of a band (from 1), scaled, with NaN for NoData."""


@cache
def backend() -> Backend:
    """GDAL's own bindings, which let other threads run as they compress; outside QGIS, rasterio."""
    with suppress(ImportError):
        from . import with_gdal

        return with_gdal
    with suppress(ImportError):
        from . import with_rasterio

        return with_rasterio
    raise OutputError("Rasters need rasterio or GDAL's bindings. Install one of them.")
