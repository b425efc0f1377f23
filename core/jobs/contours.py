"""Contour lines of a series of maps, by GDAL."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, round_up
from ..data.timeaxis import as_datetimes
from ..errors import LimitError, OutputError, SettingsError
from ..files import require_replaceable, whole_file
from ..progress import Progress
from ..raster.grid import Grid
from ..raster.series import Series

MAX_LEVELS = 200
MAX_CONTOURED_CELLS = 50_000_000
_USUAL_LEVELS = 12
"""At most."""
_WIDE = 100.0
"""Maps whose high values are so many times their low ones get levels by factors."""
_NO_VALUE = -1e300


def check_contours(grid: Grid, levels: Sequence[float]) -> None:
    """Refuse, before any map is made, contours that could not be drawn."""
    if len(set(levels)) > MAX_LEVELS or not np.isfinite(levels).all():
        raise SettingsError(f'"Contour levels" must be at most {MAX_LEVELS} finite numbers.')
    if grid.columns * grid.rows > MAX_CONTOURED_CELLS:
        raise LimitError(
            f"Contours are drawn for maps of up to {MAX_CONTOURED_CELLS:,} cells. "
            'Raise "Pixel size", or skip "Contours".'
        )
    try:
        from osgeo import gdal, ogr  # noqa: F401
    except ImportError:
        raise OutputError(
            'Contours need the Python package "GDAL", which QGIS has. Install it, or skip them.'
        ) from None


def round_levels(low: float, high: float) -> list[float]:
    """A few round values between these."""
    if not high - low > 1e-6 * max(abs(low), abs(high)):
        return []
    if low > 0 and high > _WIDE * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for digits in ((1, 2, 5), (1, 3), (1,)):
            every = (float(f"{digit}e{power}") for power in powers for digit in digits)
            if len(levels := [each for each in every if low < each < high]) <= _USUAL_LEVELS:
                break
        return levels[-_USUAL_LEVELS:]
    gap = round_up((high - low) / _USUAL_LEVELS)
    multiples = range(math.floor(low / gap) + 1, math.ceil(high / gap))
    return [float(f"{each * gap:.12g}") for each in multiples]


def contours(
    series: Series, levels: Sequence[float], progress: Progress
) -> Iterator[tuple[int, float, bytes]]:
    """Each line of the predictions: its step, its level, and its WKB in the grid's CRS.

    Without `levels`, round ones serve all the steps.
    """
    levels = sorted(set(levels or round_levels(*series.statistics["prediction"].display_range)))
    if levels:
        progress.info(f"Contour levels: {', '.join(f'{each:.12g}' for each in levels)}.")
    missing = set(levels)
    for step in range(len(series.labels) if levels else 0):
        values = series.read("prediction", step)
        for level, line in progress.wait_for(partial(_lines, values, series.grid, levels)):
            missing.discard(level)
            yield step, level, line
        progress.advance((step + 1) / len(series.labels))
    if not levels:
        progress.warn("The maps are flat or empty, so they have no contours.")
    elif missing:
        idle = ", ".join(f"{each:.12g}" for each in sorted(missing))
        progress.warn(f'No map crosses these "Contour levels", so they have no lines: {idle}.')


def _lines(values: Array, grid: Grid, levels: Sequence[float]) -> list[tuple[float, bytes]]:
    from osgeo import gdal, ogr

    from ..raster.with_gdal import checked

    known = values[np.isfinite(values)]
    crossed = np.array([each for each in levels if len(known) and known.min() < each < known.max()])
    if not len(crossed):
        return []
    # GDAL's tolerances are absolute, and would merge the levels of a trace concentration.
    scale = 1e3 / min(np.ptp(known), np.diff(crossed).min(initial=np.inf))
    scaled, wanted = np.where(np.isfinite(values), values * scale, _NO_VALUE), crossed * scale
    with checked():
        raster = gdal.GetDriverByName("MEM").Create("", *values.shape[::-1], 1, gdal.GDT_Float64)
        raster.SetGeoTransform(grid.geotransform)
        raster.WriteRaster(0, 0, *values.shape[::-1], scaled.tobytes())
        store = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
        layer = store.CreateLayer("lines", geom_type=ogr.wkbLineString)
        layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
        band = raster.GetRasterBand(1)
        gdal.ContourGenerate(band, 0, 0, wanted.tolist(), 1, _NO_VALUE, layer, -1, 0)
        found = [(line.GetField(0), bytes(line.GetGeometryRef().ExportToWkb())) for line in layer]
    return [(float(crossed[np.abs(wanted - level).argmin()]), line) for level, line in found]


def require_geopackage(path: str | os.PathLike[str]) -> None:
    """Raise unless `write_contours` could write there."""
    if Path(path).suffix.lower() != ".gpkg":
        raise SettingsError(f'Contours are written as a GeoPackage, so end "{path}" in .gpkg.')
    require_replaceable([Path(path)])


def write_contours(
    series: Series, levels: Sequence[float], path: str | os.PathLike[str], progress: Progress
) -> None:
    """As a GeoPackage with the fields `level` and `time`."""
    from osgeo import gdal, ogr, osr

    from ..raster.with_gdal import checked

    times: list[Any] = series.instants.tolist()
    kind = ogr.OFTReal
    if series.axis.calendar:
        kind = ogr.OFTDateTime if np.any(series.instants % 86400) else ogr.OFTDate
        times = np.datetime_as_string(as_datetimes(series.instants), "ms", "UTC").tolist()
    with whole_file(path) as unfinished, checked():
        store = gdal.GetDriverByName("GPKG").Create(str(unfinished), 0, 0, 0, gdal.GDT_Unknown)
        if store is None:
            raise OSError(gdal.GetLastErrorMsg())
        try:
            crs = osr.SpatialReference(series.grid.crs) if series.grid.crs else None
            layer = store.CreateLayer("contours", crs, ogr.wkbLineString)
            layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
            layer.CreateField(ogr.FieldDefn("time", kind))
            store.StartTransaction()
            for step, level, line in contours(series, levels, progress):
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetField("level", level)
                feature.SetField("time", times[step])
                feature.SetGeometry(ogr.CreateGeometryFromWkb(line))
                layer.CreateFeature(feature)
            store.CommitTransaction()
        finally:
            layer = store = None  # which closes the file
