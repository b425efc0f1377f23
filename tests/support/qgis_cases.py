"""A small station network and model files, for tests that vary one thing about them."""

import datetime
import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsPointXY,
    QgsProcessingUtils,
)
from support.qgis_runs import column, memory_layer, raster, run

FIRST_DAY = datetime.date(2005, 1, 28)
SEPARABLE = {
    "family": "separable",
    "sill": 9,
    "space": {"shape": "exponential", "range": 40_000},
    "time": {"shape": "exponential", "range": 2.5},
}
GRID = {"EXTENT": "400000,500000,5500000,5600000 [EPSG:32632]", "PIXEL_SIZE": 20_000}


@dataclass(frozen=True)
class Network:
    """Columns of observations, with times as days since `FIRST_DAY`."""

    x: np.ndarray
    y: np.ndarray
    day: np.ndarray
    value: np.ndarray

    def __len__(self):
        return len(self.x)

    def __getitem__(self, rows):
        return Network(self.x[rows], self.y[rows], self.day[rows], self.value[rows])

    def but(self, **columns):
        return replace(self, **columns)

    @property
    def dates(self):
        return [FIRST_DAY + datetime.timedelta(int(day)) for day in self.day]

    def inputs(self, crs="EPSG:32632", geometries=None, kind="Point", **columns):
        """The three required parameters. Columns replace `time` and `value`, or are added."""
        columns = {"time": self.dates, "value": self.value, **columns}
        layer = memory_layer(geometries or zip(self.x, self.y), crs, kind, **columns)
        return {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "time"}


def network(sites=8, days=5, seed=0):
    """Every station on every day, on the 100 km square of `GRID`."""
    generator = np.random.default_rng(seed)
    x, y = np.round(generator.uniform(0, 1e5, (2, sites)) + np.array([[4e5], [55e5]]))
    days = np.arange(days) if np.isscalar(days) else np.array(days)
    site, day = np.tile(np.arange(sites), len(days)), np.repeat(days, sites)
    smooth = 3 * np.sin(x[site] / 3e4 + day / 2) + 2 * np.cos(y[site] / 2e4 - day / 3)
    return Network(
        x[site], y[site], day, np.round(20 + smooth + generator.normal(size=len(day)), 2)
    )


def scratch(name):
    """A new path, removed when the tests end."""
    return Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()), name)


def model_file(covariance=SEPARABLE, time_unit="days", **more):
    path = scratch("model.json")
    layout = {"format_version": 1, "time_unit": time_unit, "covariance": covariance, **more}
    path.write_text(json.dumps(layout, indent=1))
    return path


def raster_file(bands, west, north, pixel_size, crs="EPSG:32632", name="height.tif"):
    """A GeoTIFF from an array (bands, rows, columns), with NaN as NoData."""
    path, (count, rows, columns) = scratch(name), np.shape(bands)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), columns, rows, count, gdal.GDT_Float64
    )
    dataset.SetGeoTransform((west, pixel_size, 0, north, 0, -pixel_size))
    dataset.SetProjection(QgsCoordinateReferenceSystem(crs).toWkt())
    for number, band in enumerate(bands, 1):
        dataset.GetRasterBand(number).SetNoDataValue(-9999)
        dataset.GetRasterBand(number).WriteArray(np.nan_to_num(band, nan=-9999))
    return path


def krige(inputs, **parameters):
    """`krige` on `GRID` with the `SEPARABLE` model, unless the parameters say otherwise."""
    return run("krige", **{"MODEL": model_file(), **GRID, **inputs, **parameters})


def maps(result):
    """Shape (2, steps, rows, columns): the predictions and the variances."""
    return np.array([raster(result[name])[0] for name in ("PREDICTION", "VARIANCE")])


def names(result):
    """The steps' labels, as the files have them."""
    return [Path(path).stem.removeprefix("prediction_") for path in result["PREDICTION_LAYERS"]]


def krige_at(inputs, points, times, crs="EPSG:32632", **parameters):
    """The run, the predictions and the variances at points with times of their own."""
    targets = {"TARGETS": memory_layer(points, crs, when=times), "TARGET_TIME_FIELD": "when"}
    result = run("krigepoints", **{"MODEL": model_file(), **inputs, **targets, **parameters})
    return result, column(result["OUTPUT"], "prediction"), column(result["OUTPUT"], "variance")


def reprojected(x, y, source, target):
    """By QGIS, so independently of the plugin's own transforms."""
    systems = map(QgsCoordinateReferenceSystem, (source, target))
    transform = QgsCoordinateTransform(*systems, QgsCoordinateTransformContext())
    points = [transform.transform(QgsPointXY(*point)) for point in zip(np.ravel(x), np.ravel(y))]
    return np.array([(point.x(), point.y()) for point in points]).T
