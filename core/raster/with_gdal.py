"""The `Backend`, served by GDAL's own bindings.

Whether those raise or only record their errors is one switch for the whole program, which belongs
to other plugins too. So it is left alone, and both ways are handled. A dataset is closed by
dropping the last reference to it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..arrays import Array
from .backend import NODATA, RasterInfo, creation_options
from .cftime import CubeTimes
from .grid import Grid, Tile


@contextmanager
def checked() -> Iterator[None]:
    """Raise `OSError` for any failure that GDAL reports inside the block."""
    failures: list[str] = []

    def note(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(failures[0])


def _required(result: Any) -> Any:
    if result is None:
        raise RuntimeError(gdal.GetLastErrorMsg() or "GDAL cannot open it")
    return result


def create(path: Path, grid: Grid, tile: Tile, values: Array, tags: Mapping[str, str]) -> None:
    options = [f"{key}={value}" for key, value in creation_options(grid).items()]
    with checked():
        driver = gdal.GetDriverByName("GTiff")
        shape = (grid.columns, grid.rows, 1)
        dataset = _required(driver.Create(str(path), *shape, gdal.GDT_Float32, options))
        dataset.SetGeoTransform(grid.geotransform)
        if grid.crs:
            dataset.SetProjection(grid.crs)
        dataset.GetRasterBand(1).SetNoDataValue(NODATA)
        for key, value in tags.items():
            dataset.SetMetadataItem(key, value)
        dataset.WriteRaster(*_window(tile), values.tobytes())
        del dataset


def update(path: Path, tile: Tile, values: Array) -> None:
    with checked():
        dataset = _required(gdal.Open(str(path), gdal.GA_Update))
        dataset.WriteRaster(*_window(tile), values.tobytes())
        del dataset


def info(path: str) -> RasterInfo:
    with checked():
        dataset = _required(gdal.Open(path))
        bands = [dataset.GetRasterBand(band + 1) for band in range(dataset.RasterCount)]
        return RasterInfo(
            dataset.RasterXSize,
            dataset.RasterYSize,
            tuple(dataset.GetGeoTransform()),
            dataset.GetProjection() or None,
            tuple(band.GetDescription() for band in bands),
            tuple(dataset.GetFileList() or ()),
            CubeTimes.of(dataset.GetMetadata(), [band.GetMetadata() for band in bands]),
        )


def read(path: str, band: int, tile: Tile, masked: bool = True) -> Array:
    with checked():
        dataset = _required(gdal.Open(path))
        source = dataset.GetRasterBand(band)
        data = _required(source.ReadRaster(*_window(tile), buf_type=gdal.GDT_Float64))
        valid = _required(source.GetMaskBand().ReadRaster(*_window(tile)))
        scale, offset = source.GetScale() or 1.0, source.GetOffset() or 0.0
    values = np.where(np.frombuffer(valid, np.uint8) | (not masked), np.frombuffer(data), np.nan)
    return values.reshape(tile.height, tile.width) * scale + offset


def _window(tile: Tile) -> tuple[int, int, int, int]:
    return tile.column, tile.row, tile.width, tile.height
