"""`variogram`, `fit`, `crossvalidate`, `compare` and `simulate`."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.qgis_cases import GRID, krige_at, model_file, network
from support.qgis_runs import column, raster, refusal, run

DATA = network(12, 8)
TEMPORARY = "TEMPORARY_OUTPUT"


def fitted(**parameters):
    return json.loads(Path(run("fit", **DATA.inputs(), **parameters)["OUTPUT_MODEL"]).read_text())


def test_a_directional_variogram_and_the_estimators():
    def variogram(name, **parameters):
        result = run("variogram", **DATA.inputs(), TIME_LAGS=0, MAX_DISTANCE=2e5, **parameters)
        return column(result["OUTPUT"], name)

    halves = [variogram("pairs", DIRECTION=angle, ANGLE_TOLERANCE=45).sum() for angle in (0, 90)]
    assert min(halves) > 0 and sum(halves) == variogram("pairs").sum() == 8 * 66
    estimates = {tuple(variogram("gamma", ESTIMATOR=number)) for number in range(4)}
    assert len(estimates) == 4


def test_the_lag_step():
    result = run(
        "variogram", **DATA.inputs(), LAG_STEP="3 days", TIME_LAGS=2, OUTPUT_REPORT=TEMPORARY
    )
    assert 5 <= column(result["OUTPUT"], "time_lag").max() <= 7
    assert "<html" in Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("method", "name"), list(enumerate(["wls", "ols", "gls", "ml", "reml", "composite"], 1))
)
def test_each_method_keeps_a_fixed_parameter(method, name):
    model = fitted(FAMILY=2, METHOD=method, FIXED="nugget=0,5; space.range=5e4")
    assert model["fit"]["method"] == name
    assert (model["nugget"], model["covariance"]["space"]["range"]) == (0.5, 50_000)


def test_a_starting_model_keeps_its_family_and_fixed_parameters():
    start = model_file(fixed=["covariance.time.range"])
    covariance = fitted(MODEL=start, FIXED="sill", METHOD=1)["covariance"]
    assert (covariance["family"], covariance["sill"]) == ("separable", 9)
    assert covariance["time"]["range"] == 2.5 and covariance["space"]["range"] != 40_000
    message = refusal("fit", **DATA.inputs(), MODEL=start, FIXED="space.rang=1")
    assert 'Did you mean "covariance.space.range"' in message


def test_anisotropy_and_velocity_are_fitted_on_request():
    assert fitted(FAMILY=1, FIT_ANISOTROPY=True, FIT_VELOCITY=True).keys() >= {
        "anisotropy",
        "velocity",
    }


LEFT_OUT = {
    0: DATA.x == DATA.x[40],
    1: np.arange(len(DATA)) == 40,
    2: DATA.day == DATA.day[40],
    4: DATA.day >= DATA.day[40],
}


@pytest.mark.parametrize("scheme", LEFT_OUT)
def test_cross_validation_equals_kriging_without_what_is_left_out(scheme):
    result = run(
        "crossvalidate", **DATA.inputs(), MODEL=model_file(), SCHEME=scheme, OUTPUT=TEMPORARY
    )
    [point] = result["OUTPUT"].getFeatures("source_id = 41")
    place = DATA.x[40], DATA.y[40]
    _, [mean], [variance] = krige_at(DATA[~LEFT_OUT[scheme]].inputs(), [place], [DATA.dates[40]])
    residual = DATA.value[40] - mean
    expected = [DATA.value[40], mean, variance, residual, residual / np.sqrt(variance)]
    assert point.attributes()[3:] == pytest.approx(expected)
    assert tuple(point.geometry().asPoint()) == place and point["time"] == DATA.dates[40]


def test_the_scores_are_those_of_the_points():
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_REPORT": TEMPORARY}
    result = run("crossvalidate", **DATA.inputs(), MODEL=model_file(), SCHEME=3, **outputs)
    residual, zscore = (column(result["OUTPUT"], name) for name in ("residual", "zscore"))
    expected = {
        "RMSE": np.sqrt(np.mean(residual**2)),
        "MAE": np.abs(residual).mean(),
        "BIAS": -residual.mean(),
        "RMS_ZSCORE": np.sqrt(np.mean(zscore**2)),
        "COVERAGE": np.mean(np.abs(zscore) < 1.96),
    }
    assert {name: result[name] for name in expected} == pytest.approx(expected)
    assert 0 < result["CRPS"] < result["MAE"] and result["RMSE_EACH_STEP"] > 0
    assert "not refitted" in result.log and Path(result["OUTPUT_REPORT"]).exists()


def test_refitting_changes_the_scores_and_says_so():
    inputs = {**DATA.inputs(), "MODEL": model_file(), "METHOD": 1}
    refitted = run("crossvalidate", **inputs, REFIT=True)
    assert "fitted again" in refitted.log and "no effect" not in refitted.log
    assert refitted["RMSE"] != run("crossvalidate", **inputs)["RMSE"]


def test_the_best_of_a_comparison_is_saved():
    outputs = {"OUTPUT_MODEL": TEMPORARY, "OUTPUT_REPORT": TEMPORARY}
    result = run("compare", **DATA.inputs(), FAMILIES=[0, 1, 2], METHOD=4, **outputs)
    rows = list(result["OUTPUT"].getFeatures())
    assert {row["family"] for row in rows} == {"metric", "separable", "product_sum"}
    assert [row["rank"] for row in rows] == [1, 2, 3]
    assert np.all(np.diff(column(result["OUTPUT"], "crps")) >= 0)
    assert np.all(column(result["OUTPUT"], "aic") < column(result["OUTPUT"], "bic"))
    best = run("crossvalidate", **DATA.inputs(), MODEL=result["OUTPUT_MODEL"])
    assert best["RMSE"] == pytest.approx(rows[0]["rmse"])
    last = [best["INTERVAL_SCORE"], best["COVERAGE_HIGH"]]
    assert rows[0].attributes()[-2:] == pytest.approx(last)
    assert "interval score" in best.log and "The 95% intervals hold" in best.log
    assert "<html" in Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")


def realisations(**parameters):
    inputs = {**DATA.inputs(), **GRID, "MODEL": model_file(), "END": "2005-01-29"}
    folder = Path(run("simulate", **{**inputs, **parameters})["OUTPUT"])
    return np.array([raster(path)[0] for path in sorted(folder.glob("*.vrt"))])


def test_realisations_follow_their_seed():
    first = realisations(REALISATIONS=2, SEED=5)
    assert first.shape == (2, 2, 5, 5)
    np.testing.assert_array_equal(first, realisations(REALISATIONS=2, SEED=5))
    assert not np.any(first == realisations(REALISATIONS=2, SEED=6))


def test_only_conditional_realisations_pass_through_the_data():
    x, y = DATA.x[0], DATA.y[0]
    cell = {"EXTENT": f"{x - 5},{x + 5},{y - 5},{y + 5}", "PIXEL_SIZE": 10, "REALISATIONS": 4}
    np.testing.assert_allclose(realisations(**cell)[:, 0], DATA.value[0], rtol=1e-5)
    assert realisations(**cell, CONDITIONAL=False)[:, 0].std() > 0.5
