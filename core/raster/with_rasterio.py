"""The `Backend`, served by rasterio."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from ..arrays import Array
from .backend import NODATA, RasterInfo, creation_options
from .cftime import CubeTimes
from .grid import Grid, Tile


@contextmanager
def _opened(path: str | Path, mode: str = "r", **options: Any) -> Iterator[Any]:
    try:
        with rasterio.open(path, mode, **options) as dataset:
            yield dataset
    except RasterioError as error:
        raise OSError(str(error)) from None


def _window(tile: Tile) -> Any:
    return Window(tile.column, tile.row, tile.width, tile.height)


def create(path: Path, grid: Grid, tile: Tile, values: Array, tags: Mapping[str, str]) -> None:
    with _opened(
        path,
        "w",
        driver="GTiff",
        width=grid.columns,
        height=grid.rows,
        count=1,
        dtype="float32",
        crs=grid.crs,
        transform=Affine.from_gdal(*grid.geotransform),
        nodata=NODATA,
        **{key.lower(): value for key, value in creation_options(grid).items()},
    ) as dataset:
        dataset.update_tags(**tags)
        dataset.write(values, 1, window=_window(tile))


def update(path: Path, tile: Tile, values: Array) -> None:
    with _opened(path, "r+", driver="GTiff") as dataset:
        dataset.write(values, 1, window=_window(tile))


def info(path: str) -> RasterInfo:
    with _opened(path) as dataset:
        return RasterInfo(
            dataset.width,
            dataset.height,
            dataset.transform.to_gdal(),
            dataset.crs.to_wkt() if dataset.crs else None,
            tuple(text or "" for text in dataset.descriptions),
            tuple(dataset.files),
            CubeTimes.of(dataset.tags(), [dataset.tags(band) for band in dataset.indexes]),
        )


def read(path: str, band: int, tile: Tile, masked: bool = True) -> Array:
    with _opened(path) as dataset:
        values = dataset.read(band, window=_window(tile), masked=masked).astype(float)
        scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
    return np.asarray(np.ma.filled(values, np.nan) * scale + offset)
