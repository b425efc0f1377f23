"""Layers to run the algorithms on, and a way to run them that keeps the log."""

import csv
import datetime
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime
from support.qgis_app import load_provider

ROOT = Path(__file__).resolve().parents[2]
PM10 = ROOT / "sample_data" / "pm10_germany_2005.csv"
WIND = ROOT / "sample_data" / "wind_ireland_1961_1970.csv"
GERMANY = ROOT / "sample_data" / "germany.geojson"
REFERENCE = ROOT / "tests" / "reference"

_FIELD_TYPES = (
    (str, "string(254)"),
    ((datetime.datetime, QDateTime), "datetime"),
    ((datetime.date, QDate), "date"),
    (float, "double"),
    (int, "long"),
)


class Log(QgsProcessingFeedback):
    """Feedback that keeps what it is told."""

    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.lines.append(text)
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.lines.append(text)


@dataclass
class Run:
    """An algorithm's results by name, and its log."""

    results: dict
    log: str
    warnings: str

    def __getitem__(self, name):
        return self.results[name]


def run(algorithm, feedback=None, context=None, **parameters):
    """`processing.run`, with a temporary file or layer for each destination that must be given."""
    definitions = load_provider().algorithm(algorithm).destinationParameterDefinitions()
    import processing

    required = [d.name() for d in definitions if not d.flags() & d.Flag.FlagOptional]
    given = {name: _plain(value) for name, value in parameters.items()}
    log = feedback or Log()
    results = processing.run(
        f"stkriging:{algorithm}",
        {**dict.fromkeys(required, "TEMPORARY_OUTPUT"), **given},
        feedback=log,
        context=context,
    )
    return Run(results, "\n".join(log.lines), "\n".join(log.warnings))


def refusal(algorithm, *arguments, **parameters):
    """The message with which a run is refused. It must be one that was written for users.

    `algorithm` is a name, or a function that runs one.
    """
    runner = algorithm if callable(algorithm) else partial(run, algorithm)
    try:
        runner(*arguments, **parameters)
    except QgsProcessingException as error:
        message = str(error)
    else:
        raise AssertionError("The run was not refused.")
    assert "Traceback" not in message and "Unexpected error" not in message, message
    return message


def csv_layer(path, x="x", y="y", crs="EPSG:32632", options=""):
    """A file as Add Delimited Text Layer opens it."""
    load_provider()
    uri = f"{Path(path).as_uri()}?type=csv&xField={x}&yField={y}&crs={crs}{options}"
    layer = QgsVectorLayer(uri, Path(path).stem, "delimitedtext")
    assert layer.isValid()
    return layer


def memory_layer(geometries, crs="EPSG:32632", kind="Point", **columns):
    """Geometries are (x, y), WKT or None. Each field's type is that of its first value."""
    load_provider()
    columns = {name: _cells(column) for name, column in columns.items()}
    fields = "".join(f"&field=f{i}:{_field_type(c)}" for i, c in enumerate(columns.values()))
    layer = QgsVectorLayer(f"{kind}?index=no{fields}", kind.lower(), "memory")
    layer.setCrs(type(layer.crs())(crs or ""))
    layer.dataProvider().renameAttributes(dict(enumerate(columns)))
    layer.updateFields()
    features = []
    for geometry, *cells in zip(geometries, *columns.values()):
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes([_as_qt(cell) for cell in cells])
        if isinstance(geometry, str):
            features[-1].setGeometry(QgsGeometry.fromWkt(geometry))
        elif geometry is not None:
            features[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*map(float, geometry))))
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def csv_rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def pm10_layer(until="2005-01-10"):
    """The first days of the German sample, with the fields station, altitude, date and pm10."""
    rows = [row for row in csv_rows(PM10) if row["date"] <= until]
    return memory_layer(
        [(row["x"], row["y"]) for row in rows],
        station=[row["station"] for row in rows],
        altitude=[float(row["altitude"]) for row in rows],
        date=[datetime.date.fromisoformat(row["date"]) for row in rows],
        pm10=[float(row["pm10"]) for row in rows],
    )


def column(layer, name):
    """A numeric field, with NaN for NULL."""
    cells = [feature[name] for feature in layer.getFeatures()]
    return np.array([cell if isinstance(cell, (int, float)) else np.nan for cell in cells])


def raster(path):
    """The bands (bands, rows, columns) with NaN for NoData, and the x and y of cell centres."""
    dataset = gdal.Open(str(path))
    rows, columns = dataset.RasterYSize, dataset.RasterXSize
    bands = dataset.ReadAsArray().reshape(-1, rows, columns).astype(float)
    bands[bands == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    west, width, _, north, _, height = dataset.GetGeoTransform()
    x = west + (np.arange(columns) + 0.5) * width
    return (bands, *np.meshgrid(x, north + (np.arange(rows) + 0.5) * height))


def _plain(value):
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def _cells(column):
    return [cell.item() if isinstance(cell, np.generic) else cell for cell in column]


def _field_type(cells):
    first = next((cell for cell in cells if cell is not None), 0.0)
    return next(name for kinds, name in _FIELD_TYPES if isinstance(first, kinds))


def _as_qt(cell):
    if isinstance(cell, datetime.datetime):
        return QDateTime(cell)
    return QDate(cell) if isinstance(cell, datetime.date) else cell
