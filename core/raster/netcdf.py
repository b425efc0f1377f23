"""A series as one CF NetCDF cube, written a strip at a time."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..arrays import Array, chunks
from ..data import crs as reference
from ..errors import OutputError
from ..files import whole_file
from ..progress import LOGGED, Progress
from .backend import NODATA, TILE, backend
from .grid import Tile
from .series import Series


def write_netcdf(series: Series, path: str | os.PathLike[str], progress: Progress = LOGGED) -> None:
    """Each kind of map becomes a variable on (time, y, x). This needs GDAL's own bindings."""
    try:
        from osgeo import gdal

        from .with_gdal import checked
    except Exception:  # noqa: BLE001 - absent, or built for another numpy
        gdal = None
    driver = gdal and gdal.GetDriverByName("netCDF")
    if not driver:
        raise OutputError(
            "A NetCDF cube needs GDAL's Python bindings with the netCDF driver, as in QGIS. "
            "The GeoTIFFs are complete without it."
        )
    with whole_file(path) as unfinished, checked():
        options = ["FORMAT=NC4", "CONVENTIONS=CF-1.8"]
        dataset = driver.CreateMultiDimensional(str(unfinished), options=options)
        if dataset is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        _Cube(gdal, dataset.GetRootGroup(), series).fill(progress)
        del dataset


def _clear_of_wrapping(longitudes: Array) -> Array:
    """QGIS takes a mesh that is centred on 180° for the whole globe, and joins its two sides.

    The same meridians, counted westwards, are left as they are.
    """
    west, east = longitudes[0], longitudes[-1]
    is_centred = west >= 0 and east > 180 and abs(west + east - 360) < 1.001
    is_global = len(longitudes) > 1 and east - west + 1.5 * (longitudes[1] - west) > 360
    return longitudes - 360 if is_centred and not is_global else longitudes


class _Cube:
    def __init__(self, gdal: Any, root: Any, series: Series) -> None:
        self._gdal, self._root, self._series = gdal, root, series

    def fill(self, progress: Progress) -> None:
        series, grid = self._series, self._series.grid
        dimensions = [self._time(), *self._space()]
        chunking = f"BLOCKSIZE=1,{min(TILE, grid.rows)},{min(TILE, grid.columns)}"
        float32 = self._gdal.ExtendedDataType.Create(self._gdal.GDT_Float32)
        crs = self._reference() if grid.crs else None
        if crs and crs.IsLocal():
            # CF has no mapping for a site's own grid, and GDAL fails in looking for one.
            self._describe(self._root.CreateMDArray("crs", [], float32), crs_wkt=crs.ExportToWkt())
        for number, (kind, band) in enumerate(series.bands.items()):
            name = kind.replace(".", "_").replace("-", "_")
            array = self._root.CreateMDArray(
                name, dimensions, float32, ["COMPRESS=DEFLATE", chunking]
            )
            array.SetNoDataValueDouble(NODATA)
            title = kind.replace("_", " ")
            if series.is_median(kind):
                title += " (median)"
            self._describe(array, long_name=f"{series.name}: {title}", **series.tags(kind))
            if series.period_mean:
                self._describe(array, cell_methods="time: mean")
            if crs and crs.IsLocal():
                self._describe(array, grid_mapping="crs")
            elif crs:
                array.SetSpatialRef(crs)
            for step, file in enumerate(band.files):
                for rows in chunks(grid.rows, TILE):
                    progress.advance((number + step / len(band.files)) / len(series.bands))
                    strip = Tile(rows.start, 0, rows.stop - rows.start, grid.columns)
                    values = np.nan_to_num(backend().read(str(file), 1, strip), nan=NODATA)
                    start, count = [step, strip.row, 0], [1, strip.height, strip.width]
                    array.Write(values.astype(np.float32).tobytes(), start, count)

    def _reference(self) -> Any:
        from osgeo import osr

        crs = osr.SpatialReference(self._series.grid.crs)
        crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return crs

    def _time(self) -> Any:
        series = self._series
        facts = {"axis": "T", "long_name": f"time in {series.axis.unit}"}
        if series.axis.calendar:
            facts = {"axis": "T", "standard_name": "time", "calendar": "proleptic_gregorian"}
            facts["units"] = "seconds since 1970-01-01 00:00:00"
        if not series.period_mean:
            return self._axis("time", series.instants, facts)
        time = self._axis("time", series.instants, {**facts, "bounds": "time_bounds"})
        ends = self._root.CreateDimension("ends", None, None, 2)
        self._variable("time_bounds", [time, ends], np.array(series.spans))
        return time

    def _space(self) -> list[Any]:
        grid = self._series.grid
        x = grid.centres(Tile(0, 0, 1, grid.columns))[0]
        y = grid.centres(Tile(0, 0, grid.rows, 1))[1]
        crs = reference.describe(grid.crs) if grid.crs else None
        if crs and crs.in_degrees:
            north = {"axis": "Y", "standard_name": "latitude", "units": "degrees_north"}
            east = {"axis": "X", "standard_name": "longitude", "units": "degrees_east"}
            return [self._axis("lat", y, north), self._axis("lon", _clear_of_wrapping(x), east)]
        units = "m" if not crs or crs.unit_size == 1 else f"{crs.unit_size!r} m"
        north = {"axis": "Y", "standard_name": "projection_y_coordinate", "units": units}
        east = {"axis": "X", "standard_name": "projection_x_coordinate", "units": units}
        return [self._axis("y", y, north), self._axis("x", x, east)]

    def _axis(self, name: str, values: Array, facts: dict[str, str]) -> Any:
        dimension = self._root.CreateDimension(name, None, None, len(values))
        self._describe(self._variable(name, [dimension], values), **facts)
        return dimension

    def _variable(self, name: str, dimensions: list[Any], values: Array) -> Any:
        float64 = self._gdal.ExtendedDataType.Create(self._gdal.GDT_Float64)
        array = self._root.CreateMDArray(name, dimensions, float64)
        array.Write(values.astype(float).tobytes())
        return array

    def _describe(self, array: Any, **facts: str) -> None:
        for name, text in facts.items():
            array.CreateAttribute(name, [], self._gdal.ExtendedDataType.CreateString()).Write(text)
