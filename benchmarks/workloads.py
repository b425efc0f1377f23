"""The inputs of the benchmark, and running them in the plugin and in gstat."""

import csv
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import networks
import numpy as np
from osgeo import gdal

HERE = Path(__file__).resolve().parent
PM10 = HERE.parent / "sample_data" / "pm10_germany_2005.csv"
MODELS = HERE.parent / "tests" / "reference" / "models"
FOLDER = Path(sys.argv[1])
WEST, EAST, SOUTH, NORTH = 280_000, 920_000, 5_230_000, 6_110_000
FIRST_DAY = 12784  # 2005-01-01


@dataclass
class Run:
    """What a run in the plugin took, and its numeric results."""

    seconds: float
    bytes: int
    numbers: dict

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.bytes / 1e9:.2f} GB"


def ours(algorithm, parameters, cancel_after=None, without_blas=False):
    job = {"algorithm": algorithm, "parameters": parameters, "cancel_after": cancel_after}
    paths = [os.environ["NUMPY_WITHOUT_BLAS"]] if without_blas else []
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([*paths, os.environ["PYTHONPATH"]])}
    command = sys.executable, HERE / "measure.py", json.dumps(job)
    return Run(**json.loads(_last_line(*command, environment=environment)))


def gstat(workload, data, targets):
    """Seconds and two result columns. Tables have the columns x, y, day and, for data, value."""
    files = [FOLDER / f"{name}.csv" for name in ("data", "targets", "result")]
    _save(files[0], data)
    _save(files[1], targets)
    seconds = float(_last_line("Rscript", HERE / "gstat.R", workload, *files))
    return seconds, np.loadtxt(files[2], delimiter=",", skiprows=1)


def _last_line(*command, environment=None):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, env=environment
    )
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout.strip().splitlines()[-1]


def _save(path, table):
    header = ",".join(["x", "y", "day", "value"][: table.shape[1]])
    np.savetxt(path, table, "%.15g", ",", header=header, comments="")


def _layer(path, value, time):
    uri = f"delimitedtext://{path.as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:32632"
    return {"INPUT": uri, "VALUE_FIELD": value, "TIME_FIELD": time}


PM10_LAYER = _layer(PM10, "pm10", "date")


@cache
def pm10_table():
    with PM10.open() as file:
        rows = list(csv.DictReader(file))
    days = np.array([row["date"] for row in rows], "datetime64[D]").astype(float)
    x, y, value = (np.array([row[name] for row in rows], float) for name in ("x", "y", "pm10"))
    return np.column_stack([x, y, days, value])


def table_layer(name, table):
    """A table as a GeoPackage with a numeric time axis in days."""
    text, package = FOLDER / f"{name}.csv", FOLDER / f"{name}.gpkg"
    _save(text, table)
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    source = gdal.OpenEx(str(text), gdal.OF_VECTOR, open_options=[*options, "KEEP_GEOM_COLUMNS=NO"])
    gdal.VectorTranslate(
        str(package),
        source,
        format="GPKG",
        dstSRS="EPSG:32632",
        reproject=False,
        geometryType="POINT",
        layerCreationOptions=["SPATIAL_INDEX=NO"],
    )
    return {"INPUT": str(package), "VALUE_FIELD": "value", "TIME_FIELD": "day"}


def _model(name, covariance, nugget):
    layout = {"format_version": 1, "time_unit": "days", "covariance": covariance, "nugget": nugget}
    (FOLDER / f"{name}.json").write_text(json.dumps(layout))
    return str(FOLDER / f"{name}.json")


def exponential_model():
    joint = {"shape": "exponential", "range": 453000}
    return _model(
        "metric", {"family": "metric", "sill": 123.4, "speed": 189000, "joint": joint}, 17.4
    )


def non_separable_models():
    common = {"sill": 110, "time_range": 2.5}
    gneiting = {"space": {"shape": "exponential", "range": 4e5}, "time_exponent": 1.3}
    gneiting |= {"interaction": 0.6, "decay": 0.5}
    matern = {"space_range": 4e5, "smoothness": 0.7, "interaction": 2.0}
    families = {"gneiting": gneiting, "cressie_huang_matern": matern}
    return {
        name: _model(name, {"family": name, **common, **own}, 12) for name, own in families.items()
    }


def covariate_raster():
    """Hills on a 500 m grid in longitude and latitude."""
    lon, lat = np.meshgrid(np.linspace(5, 16, 2200), np.linspace(56, 46.5, 1900))
    driver = gdal.GetDriverByName("GTiff")
    raster = driver.Create(str(FOLDER / "hills.tif"), 2200, 1900, 1, gdal.GDT_Float32)
    raster.SetGeoTransform((5, 0.005, 0, 56, 0, -0.005))
    raster.SetProjection("EPSG:4326")
    raster.WriteArray(400 + 300 * np.sin(3 * lon) * np.cos(4 * lat))
    return str(FOLDER / "hills.tif")


def _maps(pixel_size, extent=(WEST, EAST, SOUTH, NORTH)):
    edges = ",".join(map(str, extent))
    return {
        "EXTENT": f"{edges} [EPSG:32632]",
        "PIXEL_SIZE": pixel_size,
        "OUTPUT": str(FOLDER / "maps"),
        "RESUME": False,
    }


def _days(first, count, time=""):
    start = np.datetime64(first)
    return {"START": f"{start}{time}", "END": f"{start + count - 1}{time}", "STEP": "1 day"}


def window(pixel_size=2000, days=30, extent=(WEST, EAST, SOUTH, NORTH)):
    hood = {"MODEL": str(MODELS / "sum_metric.json"), "NEIGHBOURHOOD": 2, "TIME_WINDOW": "3 days"}
    return PM10_LAYER | hood | _days("2005-01-10", days) | _maps(pixel_size, extent)


def nearest():
    # At 06:00 no two days are equally near, so both programs must pick the same neighbours.
    hood = {"MODEL": exponential_model(), "NEIGHBOURHOOD": 3, "MAX_POINTS": 50}
    return PM10_LAYER | hood | _days("2005-01-10", 10, "T06:00") | _maps(2000)


def all_points():
    hood = {"MODEL": str(MODELS / "product_sum.json"), "NEIGHBOURHOOD": 1}
    return PM10_LAYER | hood | _maps(5000)


@cache
def scattered_table(count):
    """Uniform over 500 km by 500 km by 30 days."""
    rng = np.random.default_rng(0)
    x, y, day = rng.random((3, count)) * [[5e5], [5e5], [30]] + [[3e5], [53e5], [FIRST_DAY]]
    value = 20 + 10 * np.sin(x / 9e4 + day / 3) * np.cos(y / 7e4) + rng.normal(0, 4, count)
    return np.column_stack([x, y, day, value])


@cache
def scattered(count=1_000_000):
    hood = {"MODEL": exponential_model(), "NEIGHBOURHOOD": 3, "MAX_POINTS": 30}
    times = {"START": str(FIRST_DAY + 6), "END": str(FIRST_DAY + 24), "STEP": "6"}
    layer = table_layer(f"scattered_{count}", scattered_table(count))
    return layer | hood | times | _maps(1000, (3e5, 8e5, 53e5, 58e5))


@cache
def three_inputs():
    """By name: the parameters of a job with everything on its default, and its target."""

    def dated(name, table):
        days = table[:, 2].astype(int).astype("datetime64[D]")
        lines = (f"{x},{y},{day},{value:.4g}" for (x, y, _, value), day in zip(table, days))
        (FOLDER / f"{name}.csv").write_text("\n".join(["x,y,date,value", *lines]))
        return _layer(FOLDER / f"{name}.csv", "value", "date")

    _save(FOLDER / "levels.csv", networks.water_levels())
    jobs = {
        "PM10": (PM10_LAYER, 1.0),
        "visited wells": (dated("wells", networks.visited_wells()), 0.6),
        "daily stations": (dated("daily", networks.daily_stations()), 1.2),
        "water levels": (_layer(FOLDER / "levels.csv", "value", "day"), 1.5),
    }
    output = {"OUTPUT": str(FOLDER / "maps"), "RESUME": False}
    return {name: (layer | output, target) for name, (layer, target) in jobs.items()}


@cache
def with_sensors():
    """PM10, and for each row a biased, noisy sensor up to 15 km from its station."""
    rng, (x, y, day, value) = np.random.default_rng(0), pm10_table().T
    station = np.unique(x, return_inverse=True)[1]
    by_station = rng.uniform(-1, 1, (3, station.max() + 1)) * [[1e4], [1e4], [0.3]]
    east, north, bias = by_station[:, station]
    sensor = 3 + 1.3 * value * np.exp(bias + rng.normal(0, 0.25, len(value)))
    dates = day.astype(int).astype("datetime64[D]")
    lines = [f"{a},{b},{date},{v:.4g}," for a, b, date, v in zip(x, y, dates, value)]
    lines += [
        f"{a:.0f},{b:.0f},{date},,{v:.4g}"
        for a, b, date, v in zip(x + east, y + north, dates, sensor)
    ]
    (FOLDER / "sensors.csv").write_text("\n".join(["x,y,date,pm10,sensor", *lines]))
    layer = _layer(FOLDER / "sensors.csv", "pm10", "date") | {"SECONDARY_FIELDS": ["sensor"]}
    return layer | {"OUTPUT": str(FOLDER / "maps"), "RESUME": False}


def questions():
    """By name: the algorithm, its parameters, and its target in times of `krige` on PM10."""
    limit, report = {"THRESHOLD": 50}, {"OUTPUT_REPORT": str(FOLDER / "report.html")}
    outputs = {
        name: {"OUTPUT": str(FOLDER / name)} | report
        for name in ("summary", "areas.gpkg", "stations.gpkg")
    }
    return {
        "summarise": ("summarise", PM10_LAYER | limit | outputs["summary"], 1.5),
        "areaabove": ("areaabove", PM10_LAYER | limit | outputs["areas.gpkg"], 5),
        "network": ("network", PM10_LAYER | outputs["stations.gpkg"], 1),
        "cokriging": ("krige", with_sensors(), 4),
    }


def maps_written():
    """How many steps the last run wrote, and of how many cells."""
    stack = gdal.Open(str(FOLDER / "maps" / "prediction.vrt"))
    return f"{stack.RasterCount} maps of {stack.RasterXSize} × {stack.RasterYSize}"


def written(step, day, rows=slice(None)):
    """Some rows of a step that was just written: its targets, and predictions with variances."""
    rasters = [
        gdal.Open(str(FOLDER / "maps" / f"{kind}.vrt")) for kind in ("prediction", "variance")
    ]
    values = [raster.GetRasterBand(step + 1).ReadAsArray()[rows].ravel() for raster in rasters]
    left, size, _, top, _, _ = rasters[0].GetGeoTransform()
    x, y = np.meshgrid(
        left + (np.arange(rasters[0].RasterXSize) + 0.5) * size,
        top - (np.arange(rasters[0].RasterYSize)[rows] + 0.5) * size,
    )
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, day)]), np.column_stack(values)
