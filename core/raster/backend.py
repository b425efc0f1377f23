"""The few calls through which rasters are read and written."""

from __future__ import annotations

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from ..arrays import Array
from ..errors import OutputError
from .cftime import CubeTimes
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
class NoData:
    """What counts as no value in a band, where the user has overruled its file."""

    ranges: tuple[tuple[float, float], ...] = ()
    """Of scaled values, with both ends."""
    as_in_file: bool = True
    """False if the file's own NoData value is a real one."""

    def blanked(self, values: Array) -> Array:
        """With NaN in the ranges."""
        for low, high in self.ranges:
            inside = (values >= low) & (values <= high)
            if low == high:  # a Float32 file holds -999.9 only roughly
                with np.errstate(over="ignore"):
                    inside |= values == float(np.float32(low))
            values = np.where(inside, np.nan, values)
        return values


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
    times: CubeTimes | None = None
    no_data: tuple[NoData, ...] = ()
    """One per band, or none."""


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

    def read(self, path: str, band: int, tile: Tile, masked: bool = True) -> Array:
        """Values of a band (from 1), scaled, and if `masked` with NaN for NoData."""


@cache
def backend() -> Backend:
    """GDAL's own bindings, which let other threads run as they compress; outside QGIS, rasterio."""
    faults = []
    for library in ("gdal", "rasterio"):
        try:
            return cast(Backend, importlib.import_module(f".with_{library}", __package__))
        except Exception as error:  # noqa: BLE001 - one built for another numpy raises anything
            faults.append(f"{library}: {error}")
    raise OutputError(
        f"Rasters need GDAL's bindings or rasterio, and neither loads ({'; '.join(faults)}). "
        "Repair QGIS's installation or, outside QGIS, install rasterio afresh."
    )
