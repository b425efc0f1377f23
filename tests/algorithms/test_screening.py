"""Ordinary mistakes in a table, through the algorithms: each is named, and spoils no default."""

import datetime
import json
import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsVectorLayer
from support.qgis_app import load_provider
from support.qgis_cases import GRID, SEPARABLE, krige, maps, model_file, network
from support.qgis_runs import (
    PM10,
    WIND,
    Log,
    csv_layer,
    csv_rows,
    memory_layer,
    raster,
    refusal,
    run,
)
from support.samples import HARD_CASES

REPORT = {"OUTPUT_REPORT": "TEMPORARY_OUTPUT"}
QUICK_FIT = {"FAMILY": 2, "METHOD": 1}


def case(name, value="value", time="date", **layer):
    return {
        "INPUT": csv_layer(HARD_CASES / f"{name}.csv", **layer),
        "VALUE_FIELD": value,
        "TIME_FIELD": time,
    }


def warnings(inputs, **parameters):
    return run("variogram", **inputs, **parameters).warnings


def steps(inputs, **parameters):
    """The times that are predicted by default."""
    target = memory_layer([(5.5e5, 5.55e6)], name=["a"])
    found = run("krigepoints", **inputs, TARGETS=target, MODEL=model_file(), **parameters)
    return [each["time"].toString("yyyy-MM-dd") for each in found["OUTPUT"].getFeatures()]


def fitted(inputs, **parameters):
    model = json.loads(Path(run("fit", **inputs, **parameters)["OUTPUT_MODEL"]).read_text())
    return {key: model.get(key) for key in ("covariance", "nugget", "mean")}


@pytest.mark.parametrize("name", ["no_outlier", "gps_fixed", "non_detects", "clustered_wells"])
def test_clean_cases_draw_no_warning(name):
    assert warnings(case(name)) == ""


@pytest.mark.parametrize(
    ("path", "value", "place"), [(PM10, "pm10", ()), (WIND, "knots", ("lon", "lat", "EPSG:4326"))]
)
def test_the_samples_draw_no_warning(path, value, place):
    assert warnings({"INPUT": csv_layer(path, *place)}, VALUE_FIELD=value, TIME_FIELD="date") == ""


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("three_pollutants", '"parameter" tells them apart .*prepare'),
        ("lake_depths", '"depth" tells them apart .*one level'),
        ("date_and_hour", '"(time|hour)" tells them apart .*prepare'),
    ],
)
def test_the_field_that_tells_merged_rows_apart_is_named(name, words):
    [warning] = warnings(case(name)).splitlines()
    assert re.search(words, warning)


def test_a_field_without_a_telling_name_is_found_in_any_layer_and_duplicates_pass():
    twice = network(10, 6)[np.repeat(np.arange(60), 2)]
    second, noise = np.arange(120) % 2, np.random.default_rng(0).normal(0, 0.4, 120)
    fields = {"id": np.arange(120), "copy": twice.value + noise, "k": ["ab"[i] for i in second]}
    assert '"k" tells' in warnings(twice.inputs(value=twice.value + 2 * second, **fields))
    assert warnings(twice.inputs(value=twice.value + noise, **fields)) == ""


@pytest.mark.parametrize("time", ["id", "2021-03-02"])
def test_a_column_per_date_is_pointed_to_prepare(time):
    inputs = case("column_per_date", "2021-03-01", time)
    assert re.search("a column for each time .*prepare", warnings(inputs))


def test_a_column_per_station_is_pointed_to_prepare():
    table = QgsVectorLayer(str(HARD_CASES / "column_per_station.csv"))
    assert "prepare" in refusal("krige", INPUT=table, VALUE_FIELD="s0", TIME_FIELD="date")
    misread = case("column_per_station", "s2", x="s0", y="s1")
    assert re.search("a column for each .*station .*prepare", warnings(misread))


@pytest.mark.parametrize("form", [None, "%Y.%m"])
def test_year_dot_month_gives_36_monthly_maps(form):
    found = steps(case("year_dot_month", time="ym"), TIME_FORMAT=form)
    assert found == [f"{2018 + i // 12}-{i % 12 + 1:02}-01" for i in range(36)]


@pytest.mark.parametrize(
    ("name", "field", "form", "first"),
    [
        ("year_and_day", "yday", "%Y%j", "2020-12-20"),
        ("year_and_day", "yymmdd", "%y%m%d", "2020-12-20"),
        ("yymmdd", "yymmdd", "%y%m%d", "2021-03-01"),
    ],
)
def test_numbers_like_dates_draw_a_format_that_works(name, field, form, first):
    inputs = case(name, time=field)
    assert form in warnings(inputs)
    days = np.array(steps(inputs, TIME_FORMAT=form), dtype="M8[D]")
    assert str(days[0]) == first and np.all(np.diff(days).astype(int) == 1)
    assert warnings(inputs, TIME_FORMAT="number") == ""


def test_an_outlier_is_named_and_distant_days_are_as_without_it():
    spoilt, clean = (
        run("krige", **case(name), **QUICK_FIT, PIXEL_SIZE=10_000)
        for name in ("one_outlier", "no_outlier")
    )
    assert "3333 (feature 99, 2021-03-04)" in spoilt.warnings
    change = (maps(spoilt) - maps(clean))[:, 12:]
    # A quarter of the error of 1.2 that the clean maps have, and a tenth of their variance.
    assert np.sqrt(np.mean(change[0] ** 2)) < 0.3
    assert np.abs(change[1]).mean() < 0.1 * maps(clean)[1].mean()
    assert maps(spoilt)[0, 3].max() > 500


def test_each_rule_for_outliers_does_what_it_says():
    data = network(12, 8)
    data.value[40] = 3333
    spoilt, without = data.inputs(), data[np.arange(96) != 40].inputs()
    fits = [fitted(spoilt, **QUICK_FIT, OUTLIERS=rule) for rule in range(3)]
    assert fits[0] == fits[2] == fitted(without, **QUICK_FIT) != fits[1]
    runs = [krige(spoilt, OUTLIERS=rule) for rule in range(3)]
    assert all("gross outlier: 3333" in each.warnings for each in runs)
    np.testing.assert_array_equal(maps(runs[0]), maps(runs[1]))
    np.testing.assert_array_equal(maps(runs[2]), maps(krige(without)))


def test_the_automatic_choices_and_the_local_variance_ignore_an_outlier():
    data = network(12, 8)
    data.value[40] = 3333
    spoilt, without = data.inputs(), data[np.arange(96) != 40].inputs()
    assert fitted(spoilt)["mean"] == fitted(without)["mean"]
    clean, spared, used = (
        maps(krige(inputs, LOCAL_VARIANCE=2, OUTLIERS=rule))[1, -1].mean()
        for inputs, rule in ((without, 0), (spoilt, 0), (spoilt, 1))
    )
    assert spared == pytest.approx(clean, rel=0.01) and used > 2 * clean


def test_explore_lists_the_suspects_and_writes_them():
    found = run("explore", **case("one_outlier"), OUTPUT="TEMPORARY_OUTPUT", **REPORT)
    [row] = found["OUTPUT"].getFeatures()
    assert (row["source_id"], row["value"], row["finding"]) == (99, 3333, "Gross outlier")
    assert row.geometry().asPoint().x() == 540920
    report = Path(found["OUTPUT_REPORT"]).read_text()
    assert "Suspect rows" in report and "540920, 5552859" in report
    assert "No transform is needed" in report


def test_a_station_at_zero_is_named_and_is_in_neither_the_extent_nor_the_fit():
    inputs = case("station_at_zero", crs="EPSG:4326")
    found = run("krige", **inputs, **QUICK_FIT, END="2021-03-01")
    assert found.warnings.count("such as 0, 0: feature 252") == 1
    assert raster(found["PREDICTION"])[1].max() < -80
    clean, first = network(12, 8), np.arange(96) == 0
    stray = clean.but(x=np.where(first, 0, clean.x), y=np.where(first, 0, clean.y))
    assert fitted(stray.inputs(), **QUICK_FIT) == fitted(clean[~first].inputs(), **QUICK_FIT)


def test_a_placeholder_date_is_named_and_the_real_period_is_mapped_daily():
    assert "such as 1970-01-01: feature 962" in warnings(case("placeholder_date"))
    found = steps(case("placeholder_date"))
    assert (found[0], len(found)) == ("2021-03-01", 120)


@pytest.mark.parametrize(
    ("name", "count"),
    [("two_harvests", 2), ("campaigns", 40), ("weekly_means", 208), ("clocks_a_second_early", 48)],
)
def test_steps_fall_on_the_data(name, count):
    found = steps(case(name))
    assert len(found) == count
    assert set(found) <= {row["date"][:10] for row in csv_rows(HARD_CASES / f"{name}.csv")}


@pytest.mark.parametrize("rows", [500, 9000])
def test_one_day_of_scattered_times_gets_the_steps_of_the_whole(rows):
    random = np.random.default_rng(0)
    start = datetime.datetime(2021, 3, 1)
    times = [start + datetime.timedelta(day) for day in random.uniform(0, 80, rows)]
    layer = memory_layer(random.uniform(5e5, 6e5, (rows, 2)), t=times, v=random.normal(size=rows))
    inputs = {"INPUT": layer, "VALUE_FIELD": "v", "TIME_FIELD": "t"}
    assert steps(inputs, START="2021-03-10", END="2021-03-11") == ["2021-03-10", "2021-03-11"]


def test_directions_are_known_by_their_values_and_draw_no_advice_to_transform():
    rows = csv_rows(HARD_CASES / "wind_direction.csv")
    layer = memory_layer(
        [(row["x"], row["y"]) for row in rows],
        date=[row["date"] for row in rows],
        v=[float(row["wind_dir"]) for row in rows],
    )
    found = run("explore", INPUT=layer, VALUE_FIELD="v", TIME_FIELD="date", **REPORT)
    assert "look like directions" in found.warnings and 'sin(radians("v"))' in found.warnings
    assert "No transform suits directions" in Path(found["OUTPUT_REPORT"]).read_text()
    assert 'Try "Transform"' not in krige(case("wind_direction", "wind_dir")).log
    # A northerly wind that now and then backs past 0° is strongly skewed, as numbers.
    data = network(20, 12)
    log = krige(data.inputs(value=(30 + 7 * (data.value - 20)) % 360)).log
    assert "look like directions" in log and 'Try "Transform"' not in log


def test_the_advice_for_values_on_a_bound_works():
    plain = run("crossvalidate", **case("humidity"), **QUICK_FIT)
    assert 'Krige 100 - "value" with "Zeros"' in plain.warnings
    rows = csv_rows(HARD_CASES / "humidity.csv")
    layer = memory_layer(
        [(row["x"], row["y"]) for row in rows],
        date=[row["date"] for row in rows],
        rest=[100.0 - float(row["value"]) for row in rows],
    )
    advised = {"INPUT": layer, "VALUE_FIELD": "rest", "TIME_FIELD": "date", "ZEROS": 2, **QUICK_FIT}
    assert run("crossvalidate", **advised)["RMSE"] < 1.05 * plain["RMSE"]
    assert maps(run("krige", **advised, PIXEL_SIZE=5000))[0].min() >= 0
    logit = {"TRANSFORM": 4, "LOGIT_LOWER": 0, **QUICK_FIT}
    assert "by about 5%" in refusal("fit", **case("humidity"), **logit, LOGIT_UPPER=100)
    found = run("crossvalidate", **case("humidity"), **logit, LOGIT_UPPER=102.5)
    assert found["RMSE"] < 1.2 * plain["RMSE"]


@pytest.mark.parametrize("algorithm", ["krige", "crossvalidate"])
def test_a_missing_nugget_is_named(algorithm):
    smooth = {**SEPARABLE, "sill": 25, "space": {"shape": "gaussian", "range": 40_000}}
    found = run(algorithm, **case("close_pair"), MODEL=model_file(smooth)).warnings
    assert "no nugget, but places 40 m apart read 15.78 and 19.78" in found
    assert "transform" not in found
    mended = run(algorithm, **case("close_pair"), MODEL=model_file(smooth, nugget=4))
    assert "nugget" not in mended.warnings


@pytest.mark.parametrize("west", [20, 70])
def test_longitudes_past_360_are_wrapped(west):
    data = network(30, 3)
    east, north = west + (data.x - 4e5) * 0.0036, (data.y - 55.5e5) / 1e3
    east[data.x == data.x.max()] = west + 359.5
    ocean, usual = (
        maps(
            run(
                "krige",
                **data.but(x=x, y=north).inputs("EPSG:4326"),
                MODEL=model_file(),
                PIXEL_SIZE=10,
            )
        )
        for x in (east, (east + 180) % 360 - 180)
    )
    np.testing.assert_allclose(ocean, usual, rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_grid_goes_round_a_pole_and_no_further_than_the_data(sign):
    data = network(15, 2)
    east, north = data.x - 4.5e5, data.y - 55.5e5
    x, y = np.degrees(np.arctan2(north, east)), sign * (90 - np.hypot(east, north) / 111_700)
    found = run("krige", **data.but(x=x, y=y).inputs("EPSG:4326"), MODEL=model_file())
    bands, longitude, latitude = raster(found["PREDICTION"])
    assert np.isfinite(bands).all() and len(latitude) >= 5 and "polar" in found.warnings
    assert longitude.min() < -179.9 and longitude.max() > 179.9
    assert (
        89 < np.abs(latitude).min() < np.abs(y).min() + 0.05 and 89.9 < np.abs(latitude).max() < 90
    )


@pytest.mark.parametrize("fault", ["coordinate", "line ends", "none"])
@pytest.mark.parametrize("subset", ["", "value > -1"])
def test_rows_that_qgis_dropped_are_counted(tmp_path, fault, subset):
    header, *lines = (HARD_CASES / "no_outlier.csv").read_text().splitlines()
    lines = [f'{line},"a\nnote"' if i == 3 else f"{line}," for i, line in enumerate(lines)]
    ends = ["\n"] * 600
    if fault == "coordinate":
        lines[5:8] = ["n/a" + line[line.index(",") :] for line in lines[5:8]]
    elif fault == "line ends":
        ends[::2] = ["\r"] * 300
    path = tmp_path / "rows.csv"
    path.write_bytes(f"{header},note\n{''.join(map(str.__add__, lines, ends))}\n,,,,\n".encode())
    layer = csv_layer(path)
    lost = 600 - layer.featureCount()
    layer.setSubsetString(subset)
    found = warnings({"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "date"})
    assert (f"QGIS left {lost} of the file's rows out" in found) if lost else not found
    assert lost == {"coordinate": 3, "line ends": 300, "none": 0}[fault]


def test_an_unset_field_inside_a_model_is_named():
    context = QgsProcessingContext()
    algorithm = load_provider().algorithm("krige").create()
    parameters = {**network().inputs(), **GRID, "VALUE_FIELD": None, "OUTPUT": "TEMPORARY_OUTPUT"}
    with pytest.raises(QgsProcessingException, match=r"VALUE_FIELD\) is not set"):
        algorithm.run(parameters, context, Log(), {}, False)
