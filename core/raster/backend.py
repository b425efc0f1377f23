"""The few calls through which rasters are read and written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..errors import OutputError
from .grid import Block, Grid

NODATA = float(np.finfo(np.float32).min)
TILE = 256
CREATION_OPTIONS = {
    "TILED": "YES",
    "BLOCKXSIZE": str(TILE),
    "BLOCKYSIZE": str(TILE),
    "COMPRESS": "DEFLATE",
    "PREDICTOR": "3",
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

    def create(self, path: Path, grid: Grid) -> None:
        """An empty one-band GeoTIFF."""

    def write(self, path: Path, block: Block, values: Array, tags: Mapping[str, str]) -> None:
        """Float32 values into an existing file."""

    def info(self, path: str) -> RasterInfo:
        """Describe any raster that GDAL opens."""

    def read(self, path: str, band: int, block: Block) -> Array:
        """Values of a band (from 1), scaled, with NaN for NoData."""


@cache
def backend() -> Backend:
    """rasterio, or GDAL's own bindings where it is absent, as in QGIS for Windows."""
    try:
        from .with_rasterio import Rasterio
    except ImportError:
        pass
    else:
        return Rasterio()
    try:
        from .with_gdal import Gdal
    except ImportError:
        raise OutputError(
            "Rasters need rasterio or GDAL's bindings. Install one of them."
        ) from None
    return Gdal()
