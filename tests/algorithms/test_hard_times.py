"""Every way to write a time, and irregular times."""

import datetime
import json
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.PyQt.QtCore import QDateTime, QTimeZone
from support.qgis_cases import krige, krige_at, maps, model_file, names, network, scratch
from support.qgis_runs import column, csv_layer, refusal, run

DATA = network()
MOMENTS = [datetime.datetime(day.year, day.month, day.day) for day in DATA.dates]
UNIX = (12811 + DATA.day) * 86400
WRITINGS = {
    "datetime": (MOMENTS, None),
    "iso": ([f"{t:%Y-%m-%d}" for t in MOMENTS], None),
    "iso with zone": ([f"{t:%Y-%m-%d}T02:00+02:00" for t in MOMENTS], None),
    "dotted": ([f"{t:%d.%m.%Y}" for t in MOMENTS], None),
    "american": ([f"{t.month}/{t.day}/{t.year} 0:00" for t in MOMENTS], None),
    "month name": ([f"{t.day} {('Jan', 'Feb')[t.month - 1]} {t.year}" for t in MOMENTS], None),
    "digits": ([int(f"{t:%Y%m%d}") for t in MOMENTS], None),
    "digits as text": ([f"{t:%Y%m%d}" for t in MOMENTS], None),
    "unix": (UNIX, "unix"),
    "unix ms": (UNIX * 1000, "unix ms"),
    "excel": (38380.0 + DATA.day, "excel"),
    "pattern": ([f"{t:%j/%Y}" for t in MOMENTS], "%j/%Y"),
}


@cache
def from_dates():
    return krige(DATA.inputs())


@pytest.mark.parametrize("writing", WRITINGS)
def test_every_writing_gives_the_same_rasters(writing):
    cells, time_format = WRITINGS[writing]
    result = krige(DATA.inputs(time=cells), TIME_FORMAT=time_format)
    assert names(result) == names(from_dates())
    assert names(result)[0] == "2005-01-28"
    np.testing.assert_array_equal(maps(result), maps(from_dates()))


def test_day_and_month_are_never_guessed():
    inputs = DATA.inputs(time=[f"{day + 1:02}/04/2023" for day in DATA.day])
    assert "TIME_FORMAT" in refusal(krige, inputs)
    assert names(krige(inputs, TIME_FORMAT="%d/%m/%Y"))[1] == "2023-04-02"
    assert names(krige(inputs, TIME_FORMAT="%m/%d/%Y"))[1] == "2023-02-04"


@pytest.fixture
def machine_zone(request, monkeypatch):
    monkeypatch.setenv("TZ", request.param)
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def in_qt(moment):
    if moment.tzinfo is None:
        return QDateTime(moment.date(), moment.time())
    return QDateTime(moment.date(), moment.time(), QTimeZone(moment.utcoffset().seconds))


def stored(kind, texts):
    """The inputs with these times, as text or in a date-time field of one of QGIS's providers."""
    if kind == "text":
        return DATA.inputs(time=texts)
    if kind == "memory":
        return DATA.inputs(
            time=[in_qt(datetime.datetime.fromisoformat(t.replace("Z", "+00:00"))) for t in texts]
        )
    path = scratch("hours.csv")
    rows = (",".join(map(str, row)) for row in zip(DATA.x, DATA.y, texts, DATA.value))
    path.write_text("\n".join(["x,y,time,value", *rows]))
    layer = csv_layer(path)
    if kind != "csv":
        path.with_suffix(".csvt").write_text("CoordX,CoordY,DateTime,Real")
        layer = path.with_suffix(f".{kind}")
        gdal.VectorTranslate(str(layer), str(path), dstSRS="EPSG:32632", reproject=False)
    return {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "time"}


@pytest.mark.parametrize("kind", ["text", "memory", "csv", "gpkg", "geojson"])
@pytest.mark.parametrize(
    "machine_zone",
    ["UTC0", "CET-1CEST,M3.5.0,M10.5.0/3", "EST5EDT,M3.2.0,M11.1.0"],
    indirect=True,
)
def test_the_machine_zone_does_not_matter(machine_zone, kind):
    """Central Europe's clocks skipped 02:00 on that day."""
    inputs = stored(kind, [f"2005-03-27T{hour:02}:00:00" for hour in DATA.day])
    result = krige(inputs, MODEL=model_file(time_unit="hours"))
    assert names(result) == [f"2005-03-27T{hour:02}0000Z" for hour in range(5)]
    np.testing.assert_allclose(maps(result), maps(from_dates()), rtol=1e-6)


@pytest.mark.parametrize("kind", ["text", "memory", "csv", "gpkg", "geojson"])
def test_times_in_different_zones_are_the_same_instant(kind):
    texts = [
        f"2005-03-27T{12 + hour}:00:00+02:00" if row % 2 else f"2005-03-27T{10 + hour}:00:00Z"
        for row, hour in enumerate(DATA.day)
    ]
    result = krige(stored(kind, texts), MODEL=model_file(time_unit="hours"))
    assert names(result) == [f"2005-03-27T{hour}0000Z" for hour in range(10, 15)]
    np.testing.assert_allclose(maps(result), maps(from_dates()), rtol=1e-6)


@pytest.mark.parametrize(
    "pattern", ["2005-03-27 {}:00", "2005/03/27 0{}:00", "2005-03-27 {}:00 AM"]
)
def test_times_of_day_that_qgis_would_cut_from_a_csv(pattern):
    result = krige(stored("csv", [pattern.format(hour + 5) for hour in DATA.day]))
    assert names(result) == [f"2005-03-27T{hour:02}0000Z" for hour in range(5, 10)]


@pytest.mark.parametrize("neighbourhood", [0, 2, 3])
def test_a_day_is_the_same_alone_and_in_a_series(neighbourhood):
    inputs = {**network(30, 25).inputs(), "NEIGHBOURHOOD": neighbourhood}
    alone = krige(inputs, START="2005-02-02", END="2005-02-02")
    among = krige(inputs, START="2005-02-01", END="2005-02-03")
    np.testing.assert_allclose(maps(alone)[:, 0], maps(among)[:, 1], rtol=1e-6)


def test_gaps_in_time_are_gaps():
    data = network(1, [0, 1, 2, 10, 30]).but(value=np.array([0.0, 1, 4, 100, 1000]))
    table = run("variogram", **data.inputs(), TIME_LAGS=2)["OUTPUT"]
    assert [f.attributes() for f in table.getFeatures()] == [[1, 0, 2, 2.5], [2, 0, 1, 8]]
    _, mean, variance = krige_at(data.inputs(), [(data.x[0], data.y[0])], ["2005-02-02"])
    assert np.isfinite(mean[0]) and variance[0] > 1


def test_two_bursts_a_day_apart():
    data = network(1, np.r_[0:30, 86400:86430])
    inputs = {**data.inputs(time=data.day), "TIME_FORMAT": "unix"}
    assert column(run("variogram", **inputs, TIME_LAGS=14)["OUTPUT"], "pairs").sum() == 630
    by_default = run("variogram", **inputs)["OUTPUT"]
    assert by_default.featureCount() >= 5 and column(by_default, "pairs").min() > 0


@pytest.mark.parametrize(
    ("cells", "unit", "step", "labels"),
    [
        ([2004, 2010, 2014], "years", "5 years", ["2004-01-01", "2009-01-01", "2014-01-01"]),
        (["2005-01", "2005-02", "2005-03"], "months", None, ["2005-01-01", "2005-02-01"]),
        (["1961-01-31", "1961-02-28", "1961-03-31"], "months", "P1M", ["1961-01-31", "1961-02-28"]),
        (["1899-12-30", "1899-12-31", "1900-01-01"], "days", None, ["1899-12-30", "1899-12-31"]),
    ],
)
def test_years_months_and_old_dates(cells, unit, step, labels):
    data = network(20, 3)
    result = krige(
        data.inputs(time=[cells[day] for day in data.day]), MODEL=None, FAMILY=2, STEP=step
    )
    assert names(result)[: len(labels)] == labels
    assert json.loads(Path(result["OUTPUT"], "model.json").read_text())["time_unit"] == unit
    assert f" {unit}" in result.log.partition("time range ")[2].partition(",")[0]


def test_a_numeric_axis():
    inputs = DATA.inputs(time=DATA.day * 24)
    result = krige(inputs, TIME_UNIT=3, START="24", STEP="1 day")
    assert names(result) == ["24", "48", "72", "96"]
    np.testing.assert_allclose(maps(result), maps(from_dates())[:, 1:], rtol=1e-6)
    assert "taken to be days" in krige(inputs).warnings


def test_the_order_of_the_rows_does_not_matter():
    data = network(15, 8)[np.r_[0:120, 5, 17]]
    data.value[-2:] += 1
    results = []
    for rows in (data, data[np.random.default_rng(1).permutation(len(data))]):
        table = run("variogram", **rows.inputs())["OUTPUT"]
        result = krige(rows.inputs(), MODEL=None, NEIGHBOURHOOD=3, MAX_POINTS=10)
        model = Path(result["OUTPUT"], "model.json").read_text()
        results.append((column(table, "gamma").tolist(), model, maps(result).tolist()))
    assert results[0] == results[1]
