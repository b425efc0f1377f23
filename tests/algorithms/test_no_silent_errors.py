"""Requests that once gave a confident wrong answer, each with its right one."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem
from spacetime_kriging import core
from spacetime_kriging.core.errors import Cancelled
from support.plain_kriging import recording
from support.qgis_cases import (
    GRID,
    SEPARABLE,
    krige,
    krige_at,
    maps,
    model_file,
    names,
    network,
    raster_file,
)
from support.qgis_runs import (
    GERMANY,
    REFERENCE,
    ROOT,
    column,
    csv_layer,
    csv_rows,
    memory_layer,
    pm10_layer,
    raster,
    refusal,
    run,
)
from support.samples import pm10

PM10 = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
PRODUCT_SUM = REFERENCE / "models" / "product_sum.json"
LOGS = {**SEPARABLE, "sill": 0.3}
MIDDLE = [(45e4, 555e4)]


def positive_pm10(until):
    layer = pm10_layer(until)
    layer.setSubsetString("pm10 > 0")
    return layer


def gaussian_network(sites, days, seed=0):
    """Values with the covariance `SEPARABLE`, but a sill of 1."""
    data, random = network(sites, days, seed), np.random.default_rng(seed)
    x, y, lags = data.x[:sites], data.y[:sites], np.abs(np.arange(days)[:, None] - np.arange(days))
    space = np.linalg.cholesky(np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / 4e4))
    time = np.linalg.cholesky(np.exp(-lags / 2.5))
    return data.but(value=(time @ random.normal(size=(days, sites)) @ space.T).ravel())


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize(
    "mean", [{"STANDARDISE": 4}, {"MEDIAN_POLISH": True}, {"HARMONICS": 1, "PERIOD": "20 days"}]
)
def test_a_forecast_owes_nothing_to_its_own_day_or_later_ones(mean, refit):
    data, options = network(16, 42), {"SCHEME": 4, "MODEL": model_file(), **mean}
    options |= {"REFIT": refit, "METHOD": int(refit), "OUTPUT": "TEMPORARY_OUTPUT"}
    before, after = (
        run("crossvalidate", **each.inputs(), **options)["OUTPUT"]
        for each in (data, data.but(value=data.value + 100 * (data.day >= 36)))
    )
    day = slice(16 * 36, 16 * 37)
    for name in ("prediction", "variance"):
        np.testing.assert_allclose(column(after, name)[day], column(before, name)[day], rtol=1e-7)


@pytest.mark.parametrize("scheme", ["location", "observation", "time", "forecast"])
@pytest.mark.parametrize("window", [None, 1], ids=["automatic", "too short for the trend"])
def test_the_trend_of_all_the_data_is_that_of_the_rows_that_remain(scheme, window):
    data = pm10(days=30)
    mean = core.Mean(time_trend=1, harmonics=1, period=core.Duration(12, "days"))
    model = core.read_model(REFERENCE / "models" / "metric.json").with_mean(mean)
    hood = core.Neighbourhood(
        "window" if window else "automatic", core.Duration(window or 2, "days")
    )
    found = core.cross_validate(data, model, neighbourhood=hood, scheme=scheme)
    for entry in (700, 1500):
        row = found.source[entry]
        place, lag = data.x == data.x[row], data.instants - data.instants[row]
        gone = {"location": place, "observation": place & (lag == 0), "time": lag == 0}
        rest = data.subset(~gone.get(scheme, lag >= 0))
        target = data.x[row], data.y[row], np.datetime64(int(data.instants[row]), "s")
        real = core.predict(rest, *target, model=model, neighbourhood=hood)
        assert found.prediction[entry] == pytest.approx(real.mean[0], rel=1e-7)
        # How the trend's columns are correlated is worked out once, for the whole network. For an
        # early forecast, whose past is far shorter than that, it errs on the safe side.
        most = 1.5 if (scheme, entry) == ("forecast", 700) else 1.05
        ratio = found.variance[entry] / real.variance[0]
        assert ratio == pytest.approx(1, rel=1e-7) if window else 0.95 < ratio < most


@pytest.mark.parametrize(
    "mean",
    [
        {"STANDARDISE": 2},
        {"MEDIAN_POLISH": True},
        {"HARMONICS": 1},
        {"TIME_TREND": 1, "NEIGHBOURHOOD": 2, "TIME_WINDOW": "12 hours"},
    ],
)
def test_maps_from_the_past_ignore_later_rows(mean):
    data = network(16, 42)
    times = {"START": "2005-02-12T06:00", "END": "2005-02-14T06:00", "STEP": "1 day"}
    before, after = (
        maps(krige(each.inputs(), PAST_ONLY=True, **times, **mean))
        for each in (data, data.but(value=data.value + 100 * (data.day > 17)))
    )
    assert np.isfinite(before).all()
    np.testing.assert_allclose(after, before, rtol=1e-6)


@pytest.fixture(scope="module")
def fitted():
    data = gaussian_network(25, 12)
    data = data.but(value=20 + 3 * data.value + np.random.default_rng(5).normal(0, 3, len(data)))
    inputs = data.inputs(error=np.full(len(data), 3.0))
    path = run("fit", **inputs, ERROR_FIELD="error", FAMILY=2, METHOD=5)["OUTPUT_MODEL"]
    return data, inputs, path


class TestAModelFromElsewhere:
    def warnings(self, inputs, **parameters):
        return krige_at(inputs, MIDDLE, ["2005-01-30"], **parameters)[0].warnings

    def test_it_records_its_data_and_draws_no_warning_on_them(self, fitted):
        data, inputs, path = fitted
        record = core.read_model(path).fit["data"]
        assert record["standard_deviation"] == pytest.approx(data.value.std(), rel=1e-3)
        assert (record["field"], record["period"]) == ("value", ["2005-01-28", "2005-02-08"])
        assert not self.warnings(inputs, MODEL=path, ERROR_FIELD="error")

    @pytest.mark.parametrize(("factor", "word"), [(1000, "small"), (0.001, "large")])
    def test_another_unit(self, fitted, factor, word):
        data, _, path = fitted
        inputs = data.but(value=factor * data.value).inputs(error=np.full(len(data), 3.0 * factor))
        given = {"MODEL": path, "ERROR_FIELD": "error"} if factor < 1 else {"MODEL": path}
        found = self.warnings(inputs, **given)
        assert f"its variances are far too {word}" in found and 'fitted to "value"' in found

    def test_without_its_error_field(self, fitted):
        found = self.warnings(fitted[1], MODEL=fitted[2])
        assert "fitted with a measurement error field" in found and "far too small" in found

    def test_a_transform_that_it_was_not_made_for(self):
        inputs = {"INPUT": positive_pm10("2005-01-10"), **PM10}
        assert "does not suit" not in self.warnings(inputs, MODEL=PRODUCT_SUM)
        assert "far too large" in self.warnings(inputs, MODEL=PRODUCT_SUM, TRANSFORM=1)

    def test_places_in_another_crs_of_the_same_name(self):
        def custom(meridian):
            proj = f"+proj=tmerc +lon_0={meridian} +k=0.9996 +x_0=500000 +ellps=GRS80 +units=m"
            return QgsCoordinateReferenceSystem.fromProj(proj)

        inputs = network().inputs()
        inputs["INPUT"].setCrs(custom(8.5))
        regions = [{"x": x, "y": 555e4, "covariance": SEPARABLE} for x in (42e4, 48e4)]
        mixture = {"family": "kernel_mixture", "bandwidth": 3e4, "regions": regions}
        own, other = (model_file(mixture, space={"crs": custom(m).toWkt()}) for m in (8.5, 14.5))
        grid = {"EXTENT": "400000,500000,5500000,5600000"}
        assert np.isfinite(maps(krige(inputs, MODEL=own, **grid))).all()
        assert "another CRS" in refusal(krige, inputs, MODEL=other, **grid)


def test_one_row_off_schedule_changes_no_other_month():
    data = network(6, 63)
    times = [f"{date}T00:00" for date in data.dates]
    moved = ["2005-01-28T06:00", *times[1:]]
    station = memory_layer([(data.x[3], data.y[3])])
    options = {"TARGETS": station, "STEP": "1 month", "PERIOD_MEAN": True, "MODEL": model_file()}
    found = run("krigepoints", **data.inputs(time=moved), **options)["OUTPUT"]
    own, months = data.value[3::6], np.array([date.month for date in data.dates[3::6]])
    assert column(found, "prediction")[1:] == pytest.approx(
        [own[months == m].mean() for m in (2, 3)]
    )
    assert names(krige(data.inputs(time=moved)))[:2] == ["2005-01-28", "2005-01-29"]


def test_a_long_mean_of_a_large_zone_under_the_log_is_the_mean_of_the_maps():
    layer, space = positive_pm10("2005-04-30"), {"shape": "exponential", "range": 3e5}
    model = model_file({**LOGS, "space": {**space, "nugget_share": 0.2}}, mean={"transform": "log"})
    given = {"INPUT": layer, **PM10, "MODEL": model}
    daily = raster(run("krige", **given, MASK=GERMANY, PIXEL_SIZE=15_000)["PREDICTION"])[0]
    whole = run("krigezones", **given, ZONES=GERMANY, STEP="4 months", PERIOD_MEAN=True)["OUTPUT"]
    assert column(whole, "prediction")[0] == pytest.approx(np.nanmean(daily), rel=0.003)


def test_a_window_that_is_chosen_does_not_resume_the_automatic_one(tmp_path):
    data, (progress, log) = pm10(days=70), recording()
    model = core.read_model(PRODUCT_SUM).with_mean(core.Mean(harmonics=1))
    window = core.Duration(2, "days")

    def maps_of(folder, kind, progress):
        hood = core.Neighbourhood(kind, window)
        options = {"model": model, "neighbourhood": hood, "pixel_size": 2e5, "progress": progress}
        series = core.krige(data, tmp_path / folder, **options)
        return [series.read("prediction", step) for step in (0, 20, 69)]

    with pytest.raises(Cancelled):
        stop = replace(progress, is_cancelled=lambda: any(tmp_path.glob("a/.unfinished*/*.done")))
        maps_of("a", "automatic", stop)
    np.testing.assert_array_equal(
        maps_of("a", "window", progress), maps_of("b", "window", progress)
    )
    assert not any("Resuming" in line for line in log)


@pytest.mark.parametrize(
    ("labels", "first_days"),
    [
        (["2005-01", "2005-02", "2005-03"], [0, 4, 32]),
        (["Jan 2005", "Feb 2005", "Mar 2005"], [0, 4, 32]),
        (["2005-01-01", "2005-02-01", "2005-03-01"], [0, 4, 32]),
        (["2005-01-15", "2005-02-15", "2005-03-15"], [0, 4, 32]),
        (["2004", "2005"], [-99, 0]),
        (["2005-Q1", "2005-Q2"], [0, 63]),
        (["2005-01", "2005-04"], [0, 18]),  # and, between those, the nearest
    ],
)
def test_a_band_serves_the_period_that_it_names(labels, first_days):
    bands = [np.tile(np.arange(10.0) * (n + 1) + 50 * n, (10, 1)) for n in range(len(labels))]
    path = raster_file(bands, 4e5, 56e5, 1e4)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for number, label in enumerate(labels, 1):
        dataset.GetRasterBand(number).SetDescription(label)
    del dataset
    data = network(5, 70 if "Q" in labels[0] else 63)
    band = np.searchsorted(first_days, data.day, side="right") - 1
    covariate = np.clip((data.x - 405e3) / 1e4, 0, 9) * (band + 1) + 50 * band
    result = krige(data.but(value=2 * covariate + 1).inputs(), COVARIATE_RASTERS=[path])
    assert "skipped" not in result.warnings
    expected = 2 * (0.5 * (band[::5] + 1) + 50 * band[::5]) + 1
    np.testing.assert_allclose(maps(result)[0, :, 0, 0], expected, rtol=1e-5)


@pytest.mark.parametrize("mean", [core.Mean(time_trend=2), core.Mean(time_trend=1, harmonics=1)])
def test_the_error_of_a_trend_in_time_grows_as_with_all_points(mean):
    data, model = pm10(days=90), core.read_model(PRODUCT_SUM).with_mean(mean)
    times = ["2005-04-30", "2005-07-31", "2005-12-31"]
    automatic, exact = (
        core.predict(data, 6e5, 56e5, times, model=model, neighbourhood=hood).variance ** 0.5
        for hood in (
            core.Neighbourhood(),
            core.Neighbourhood("all"),
        )
    )
    # Least squares is a little less sure than the generalised kind, and never surer.
    assert np.all((automatic > 0.95 * exact) & (automatic < 1.5 * exact))
    assert exact[-1] > 5 * exact[0]


def test_a_cycle_fitted_to_the_first_few_days_does_not_swamp_a_forecasts_score():
    given = {"INPUT": positive_pm10("2005-03-01"), **PM10, "TRANSFORM": 1, "SCHEME": 4}
    given["MODEL"] = model_file(
        {**LOGS, "space": {"shape": "exponential", "range": 3e5}}, nugget=0.03
    )
    plain, cyclic = (run("crossvalidate", **given, HARMONICS=count) for count in (0, 1))
    assert cyclic["RMSE"] < 1.5 * plain["RMSE"]
    assert "for the trend or the standardising" in cyclic.warnings


class TestStations:
    def inputs(self, name):
        layer = csv_layer(ROOT / "tests" / "cases" / f"{name}.csv")
        return {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "date"}

    def test_a_wandering_gps_changes_neither_scores_nor_maps(self):
        fixed, wandering = (self.inputs(name) for name in ("gps_fixed", "gps_jitter"))
        expected, found = (run("crossvalidate", **each) for each in (fixed, wandering))
        assert found["RMSE"] == pytest.approx(expected["RMSE"], rel=1e-3)
        assert found["RMSE"] == pytest.approx(3.2, abs=0.15)
        assert "25 stations wander" in found.log and "wander" not in expected.log
        one, other = (maps(run("krige", **each, **GRID, FAMILY=2)) for each in (fixed, wandering))
        np.testing.assert_allclose(other, one, rtol=2e-3)

    def test_a_target_at_one_of_its_fixes_is_at_the_station(self):
        row = csv_rows(ROOT / "tests" / "cases" / "gps_jitter.csv")[40]
        place, model = [(row["x"], row["y"])], model_file(nugget=1)
        _, mean, variance = krige_at(self.inputs("gps_jitter"), place, [row["date"]], MODEL=model)
        assert (mean[0], variance[0]) == pytest.approx((float(row["value"]), 0))

    def test_a_named_station_is_left_out_whole_though_it_was_moved(self):
        data = network(8, 6)
        station = np.tile(list("ABCDEFGH"), 6)
        data = data.but(x=data.x + 3000 * ((station == "C") & (data.day > 2)))
        options = {"MODEL": model_file(), "OUTPUT": "TEMPORARY_OUTPUT"}
        inputs = data.inputs(name=[f"{each} " for each in station])
        result = run(
            "crossvalidate",
            **inputs,
            **options,
            STATION_FIELD="name",
            OUTPUT_REPORT="TEMPORARY_OUTPUT",
        )
        own = data[station == "C"]
        expected = krige_at(data[station != "C"].inputs(), zip(own.x, own.y), own.dates)[1]
        found = [f["prediction"] for f in result["OUTPUT"].getFeatures() if f["station"] == "C"]
        assert found == pytest.approx(expected)
        assert len(set(column(result["OUTPUT"], "location"))) == 8
        assert ">C</td>" in (ROOT / result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
        assert (
            len(set(column(run("crossvalidate", **inputs, **options)["OUTPUT"], "location"))) == 9
        )


@pytest.mark.parametrize("stated", ["of the truth", "of the reading", "constant"])
def test_large_errors_under_the_log_bias_no_map(stated):
    data, random = gaussian_network(40, 30), np.random.default_rng(1)
    truth = np.exp(3 + 0.3**0.5 * data.value)
    share = 0.4 * (truth.mean() / truth if stated == "constant" else 1.0)
    readings = np.maximum(random.gamma(share**-2, truth * share**2), 0.01)
    errors = share * (readings if stated == "of the reading" else truth)
    options = {"MODEL": model_file(LOGS), "TRANSFORM": 1}
    exact = maps(krige(data.but(value=truth).inputs(), **options))[0]
    noisy = krige(data.but(value=readings).inputs(error=errors), **options, ERROR_FIELD="error")
    # 1,200 errors of 40% move the mean by 1.2%, and the bound is three times that.
    assert maps(noisy)[0].mean() == pytest.approx(exact.mean(), rel=0.035)


def test_realisations_of_a_square_root_are_dry_as_often_as_the_map_says():
    data = network(10, 4)
    inputs = data.but(value=np.maximum(data.value - 22, 0)).inputs()
    given = {**inputs, **GRID, "MODEL": model_file({**SEPARABLE, "sill": 0.8}), "TRANSFORM": 2}
    kriged = core.Series.open(run("krige", **given, THRESHOLD=0.1)["OUTPUT"])
    drawn = core.Series.open(run("simulate", **given, REALISATIONS=200)["OUTPUT"])
    values = np.array([raster(band.vrt)[0] for band in drawn.bands.values()])
    mean, variance, chance = (raster(band.vrt)[0] for band in kriged.bands.values())
    assert 0.3 < chance.mean() < 0.7
    assert np.mean(values > 0.1) == pytest.approx(chance.mean(), abs=0.02)
    assert values.mean() == pytest.approx(mean.mean(), rel=0.05)
    assert np.mean((values - mean) ** 2) == pytest.approx(variance.mean(), rel=0.1)


class TestCovariatesInPython:
    def predict(self, x, covariates, model=PRODUCT_SUM):
        (progress, log), model = recording(), core.read_model(model)
        options = {"model": model, "covariates": covariates, "progress": progress}
        return core.predict(pm10(days=10), x, 56e5, "2005-01-05", **options).mean, " ".join(log)

    @pytest.mark.parametrize("altitude", [900, [900]])
    def test_they_join_a_model_without_a_mean_as_in_processing(self, altitude):
        target = memory_layer([(6e5, 56e5)], when=["2005-01-05"], altitude=[900.0])
        given = {"TARGETS": target, "TARGET_TIME_FIELD": "when", "COVARIATE_FIELDS": ["altitude"]}
        expected = run("krigepoints", INPUT=pm10_layer(), **PM10, MODEL=PRODUCT_SUM, **given)
        found, log = self.predict(6e5, {"altitude": altitude})
        assert found == pytest.approx(column(expected["OUTPUT"], "prediction"), rel=1e-9)
        assert found != pytest.approx(self.predict(6e5, None)[0], rel=0.05)
        assert "no effect" not in log

    def test_those_that_cannot_join_are_named(self):
        plain = model_file(**{**json.loads(PRODUCT_SUM.read_text()), "mean": {}})
        for x, name, model in [
            (6e5, "altitude", plain),
            (6e5, "slope", PRODUCT_SUM),
            ([6e5, 7e5], "altitude", PRODUCT_SUM),
        ]:
            assert f'"{name}" have no effect' in self.predict(x, {name: 900}, model)[1]


@pytest.mark.parametrize(
    ("algorithm", "options", "words"),
    [
        (
            "crossvalidate",
            {"REFIT": True, "FAMILY": 1, "METHOD": 1},
            '"Model family" has no effect',
        ),
        ("fit", {"ESTIMATOR": 1}, '"Estimator" and bins have no effect'),
        ("fit", {"DISTANCE_BINS": 5, "METHOD": 5}, "bins have no effect"),
        ("fit", {"ESTIMATOR": 1, "METHOD": 1}, None),
        ("krige", {"BOX_COX_LAMBDA": 0.3, **GRID}, "lambda has no effect"),
    ],
)
def test_an_option_has_an_effect_or_draws_a_warning(algorithm, options, words):
    found = run(algorithm, **network().inputs(), MODEL=model_file(), **options).warnings
    assert words in found if words else "no effect" not in found


def test_each_step_alone_is_scored_with_the_refitted_models():
    # With a single time, the two are one and the same cross-validation.
    given = {**network(40, 1).inputs(), "FAMILY": 2, "METHOD": 4}
    refitted, once = (run("crossvalidate", **given, REFIT=refit) for refit in (True, False))
    assert refitted["RMSE_EACH_STEP"] == pytest.approx(refitted["RMSE"], rel=1e-9)
    assert refitted["RMSE"] != pytest.approx(once["RMSE"], rel=1e-3)


def test_a_second_run_into_a_busy_folder_is_refused_and_harms_nothing(tmp_path):
    has_begun, may_end, done = threading.Event(), threading.Event(), []

    def hold(fraction):
        if any(tmp_path.glob(".unfinished*")):
            has_begun.set()
            may_end.wait(60)

    def first():
        options = {
            "model": core.read_model(PRODUCT_SUM),
            "progress": core.Progress(on_fraction=hold),
        }
        done.append(core.krige(pm10(days=3), tmp_path, pixel_size=1e5, **options))

    thread = threading.Thread(target=first)
    thread.start()
    try:
        assert has_begun.wait(60)
        assert "Another run is writing" in refusal(krige, network().inputs(), OUTPUT=tmp_path)
    finally:
        may_end.set()
        thread.join()
    assert np.isfinite(done[0].read("prediction", 2)).all()
    assert len(names(krige(network().inputs(), OUTPUT=tmp_path))) == 5
