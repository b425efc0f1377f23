"""Maps, zones, periods, realisations and the Python API agree, under every combination."""

import json

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.errors import Cancelled
from support.combinations import (
    DAY,
    FIRST,
    NEAREST,
    STEP,
    WINDOW,
    Table,
    cases,
    targets,
    with_field_stages,
)
from support.plain_chain import plain_prediction
from support.qgis_cases import maps, raster_file, scratch
from support.qgis_runs import column, memory_layer, raster, run

EXTENT = (43e4, 553e4, 47e4, 557e4)
GRID = {"EXTENT": "430000,470000,5530000,5570000 [EPSG:32632]", "PIXEL_SIZE": 10_000}
ZONE = "POLYGON((430000 5530000, 470000 5530000, 470000 5570000, 430000 5570000, 430000 5530000))"


def each_case(count, seed, more=0):
    return pytest.mark.parametrize(
        "case", cases(count, seed) + with_field_stages(more, seed), ids=str
    )


def moment(step):
    return str(FIRST + np.timedelta64(round(step * STEP * 86400), "s"))


def heights():
    x, y = np.meshgrid(4e5 + 5e3 + 1e4 * np.arange(10), 56e5 - 5e3 - 1e4 * np.arange(10))
    return raster_file([Table(x, y, 0).height], 4e5, 56e5, 1e4)


def parameters(case, mean_in_file=True):
    """The case for Processing. A covariate and a transform may come from parameters instead."""
    table, path, content = case.table, scratch("model.json"), case.file()
    columns = {
        "time": table.times.astype(str),
        "value": np.maximum(table.value, case.limit or 0),
        "height": table.height,
    }
    columns["value_below"] = (table.value < (case.limit or 0)).astype(int)
    layer = memory_layer(zip(table.x, table.y), **columns, error=table.value / 10)
    given = {
        "INPUT": layer,
        "VALUE_FIELD": "value",
        "TIME_FIELD": "time",
        "TIME_UNIT": 4,
        "ERROR_FIELD": "error" if case.errors else None,
        "MODEL": path,
        "NEIGHBOURHOOD": ["all", "window", "nearest"].index(case.hood) + 1,
        "TIME_WINDOW": f"{WINDOW} days" if case.hood == "window" else None,
        "MAX_POINTS": NEAREST if case.hood == "nearest" else None,
        "PAST_ONLY": case.past_only,
        "COVARIATE_RASTERS": [heights()] if case.trend == "covariate" else None,
    }
    if not mean_in_file:
        mean = content.pop("mean")
        given |= {
            "TRANSFORM": ["none", "log", "square_root", "box_cox", "logit"].index(
                mean["transform"]
            ),
            "STANDARDISE": ["none", "season", "month", "hour", "step"].index(case.standardise),
            "LOGIT_UPPER": 100 if case.transform == "logit" else None,
            "PERIOD": "30 days" if case.trend == "harmonic" else None,
            "COVARIATE_FIELDS": mean.get("covariates"),
            "KNOWN_MEAN": case.known,
            "LOCAL_VARIANCE": 2 * case.local,
        }
        names = ("box_cox_lambda", "median_polish", "space_trend", "time_trend", "harmonics")
        given |= {name.upper(): mean.get(name) for name in names}
    path.write_text(json.dumps(content))
    return {name: value for name, value in given.items() if value is not None}


def krige_in_python(case, folder, **options):
    return core.krige(
        case.table.read(),
        folder,
        model=case.model,
        neighbourhood=case.neighbourhood,
        extent=EXTENT,
        pixel_size=1e4,
        covariate_rasters={"height": heights()} if case.trend == "covariate" else None,
        **options,
    )


def stacked(series):
    steps = range(len(series.labels))
    return np.array([[series.read(kind, s) for s in steps] for kind in ("prediction", "variance")])


@each_case(14, seed=5, more=3)
def test_python_and_processing_agree(case, tmp_path):
    given, wanted = parameters(case, mean_in_file=False), targets([6, 12 + DAY])
    in_qgis = maps(run("krige", **given, **GRID, START=moment(6), END=moment(8)))
    in_python = stacked(krige_in_python(case, tmp_path, start=moment(6), end=moment(8)))
    np.testing.assert_allclose(in_python, in_qgis, rtol=1e-6)
    corner = case.predict(case.table, Table(*np.array([[435e3], [5565e3], [7 * STEP]])))
    assert in_qgis[:, 1, 0, 0] == pytest.approx([corner.mean[0], corner.variance[0]], rel=1e-6)

    layer = memory_layer(zip(wanted.x, wanted.y), when=wanted.times.astype(str))
    points = run("krigepoints", **given, TARGETS=layer, TARGET_TIME_FIELD="when")["OUTPUT"]
    found = case.predict(case.table, wanted)
    np.testing.assert_allclose(column(points, "prediction"), found.mean, rtol=1e-9)
    np.testing.assert_allclose(column(points, "variance"), found.variance, rtol=1e-9)

    checked = run("crossvalidate", **given, SCHEME=2)
    hood, data = case.neighbourhood, case.table.read()
    scores = core.cross_validate(data, case.model, neighbourhood=hood, scheme="time").scores
    assert (checked["RMSE"], checked["CRPS"]) == pytest.approx((scores.rmse, scores.crps))


@each_case(14, seed=6)
@pytest.mark.parametrize("steps", [2, 12], ids=["jointly", "map by map"])
def test_a_zones_mean_over_a_period_is_the_mean_of_the_maps(case, steps):
    case = case.but(hood="all", past_only=False)  # else a period has other neighbours than a day
    zone = ZONE.replace("470000", "445000").replace("5570000", "5545000")
    times = {"START": moment(4), "END": moment(4), "STEP": f"{steps * STEP} days"}
    layer = memory_layer([zone], kind="Polygon")
    found = run("krigezones", **parameters(case), ZONES=layer, **times, PERIOD_MEAN=True)["OUTPUT"]
    across = (np.arange(9) + 0.5) * 15e3 / 9
    day, x, y = np.meshgrid(STEP * (4 + np.arange(steps)), 43e4 + across, 553e4 + across)
    cells = Table(x.ravel(), y.ravel(), day.ravel())
    daily = case.predict(case.table, cells)
    assert column(found, "prediction")[0] == pytest.approx(daily.mean.mean(), rel=1e-3)

    # Over an area the nugget averages out, but for the rise in a skewed value's mean.
    plain = plain_prediction(case, case.table, cells)
    nugget = 0.1 * case.sill * plain.scale**2
    noise = np.random.default_rng(0).standard_normal((len(cells), 3000))
    fields = plain.centre[:, None] + np.linalg.cholesky(plain.covariance - np.diag(nugget)) @ noise
    either_way = (plain.inverse(fields + sign * nugget[:, None] ** 0.5) for sign in (-1, 1))
    # 3,000 draws give a variance to 8% at three standard errors. Map by map adds a few more.
    expected = (sum(either_way) / 2).mean(axis=0).var()
    assert column(found, "variance")[0] == pytest.approx(expected, rel=0.1 if steps == 2 else 0.2)


@each_case(8, seed=7)
def test_a_periods_map_is_the_mean_of_the_maps(case, tmp_path):
    case, start = case.but(hood="all", past_only=False), moment(7)
    daily = stacked(krige_in_python(case, tmp_path, start=start, end=moment(10)))
    options = {"start": start, "end": start, "step": f"{4 * STEP} days", "period_mean": True}
    mean, variance = stacked(krige_in_python(case, tmp_path, **options))[:, 0]
    np.testing.assert_allclose(mean, daily[0].mean(axis=0), rtol=1e-6)
    plain = plain_prediction(
        case, case.table, Table(np.full(4, 435e3), np.full(4, 5565e3), STEP * np.arange(7, 11))
    )
    draws = np.random.default_rng(0).multivariate_normal(plain.centre, plain.covariance, 200_000)
    assert variance[0, 0] == pytest.approx(plain.inverse(draws).mean(axis=1).var(), rel=0.02)


@each_case(8, seed=8, more=3)
def test_realisations_match_the_maps(case):
    given = {
        **parameters(case),
        **GRID,
        "START": moment(9),
        "END": moment(10),
        "LOAD_RESULTS": False,
    }
    kriged = core.Series.open(run("krige", **given, QUANTILES="0.8", THRESHOLD=20)["OUTPUT"])
    drawn = core.Series.open(run("simulate", **given, REALISATIONS=200)["OUTPUT"])
    values = np.array([raster(band.vrt)[0] for band in drawn.bands.values()])
    mean, variance, upper, above = (raster(band.vrt)[0] for band in kriged.bands.values())
    # The 32 cells count as about six independent ones, so each bound is three standard errors.
    assert np.mean(values <= upper) == pytest.approx(0.8, abs=0.035)
    assert np.mean(values > 20) == pytest.approx(above.mean(), abs=0.045)
    assert np.mean((values - mean) / np.sqrt(variance)) == pytest.approx(0, abs=0.09)
    assert np.mean((values - mean) ** 2 / variance) == pytest.approx(1, abs=0.15)


@each_case(6, seed=9)
def test_a_resumed_run_equals_a_fresh_one(case, tmp_path):
    def interrupt(case):
        def has_finished_a_step():
            return any(tmp_path.glob("resumed/.unfinished-*/*.done"))

        with pytest.raises(Cancelled):
            progress = core.Progress(is_cancelled=has_finished_a_step)
            krige_in_python(case, tmp_path / "resumed", **times, progress=progress)

    case = case.but(trend="time") if case.trend == "covariate" else case  # one raster for all runs
    times, log = {"start": moment(5), "end": moment(12.5), "step": "1 day"}, []
    fresh = stacked(krige_in_python(case, tmp_path / "fresh", **times))
    for other in (case, case.but(errors=not case.errors), case.but(past_only=not case.past_only)):
        interrupt(other)
        progress = core.Progress(log.append)
        resumed = krige_in_python(case, tmp_path / "resumed", **times, progress=progress)
        np.testing.assert_allclose(stacked(resumed), fresh, rtol=1e-6)
    assert sum("Resuming" in line for line in log) == 1
