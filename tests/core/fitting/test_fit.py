from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.geometry import Anisotropy, Velocity
from spacetime_kriging.core.covariance.shapes import Exponential, Spherical
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.errors import Cancelled, DataError, SettingsError
from spacetime_kriging.core.fitting.least_squares.bin_covariance import whitener
from spacetime_kriging.core.fitting.likelihood import scoring
from spacetime_kriging.core.fitting.settings import METHODS, FitSettings
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.model.file import read_model, write_model
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT, Progress
from spacetime_kriging.core.selection.fit import fit_model, prepare
from spacetime_kriging.core.variography import VariogramSettings, model_values, sample_variogram
from support.families import simulate
from support.plain_kriging import DAY, points_of, recording, scattered, stations

TRUTH = Model(Separable(4.0, Exponential(2.5e4), Exponential(1.5)), "days", nugget=0.6)
FAR_OFF = Model(Metric(900.0, 3.0, Spherical(20.0)), "days", nugget=1.0)
DISTANCE, LAG = np.array([[5e3], [2e4], [6e4]]), np.array([0.0, 1.0, 3.0])


def curve(fit, metres=1.0, days=1.0):
    return model_values(fit.model, fit.variogram, DISTANCE * metres, LAG * days)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_the_variogram(method):
    data = simulate(TRUTH, np.random.default_rng(0), 25, 40)
    fit = fit_model(data, None, FitSettings("separable", method))
    np.testing.assert_allclose(curve(fit), curve(replace(fit, model=TRUTH)), rtol=0.2)
    assert fit.converged
    assert fit.method == ("reml" if method == "automatic" else method)
    assert bool(fit.standard_errors) == (method not in ("wls", "ols", "gls"))


def test_generalised_least_squares_whitens_the_bins():
    data, settings = stations(8, 8, gaps=0), VariogramSettings(distance_bins=3, time_lags=2)
    problem = prepare(data, None, FitSettings(variogram=settings), SILENT)
    sample, variogram = problem.sample, problem.variogram
    root, rng = (
        np.linalg.cholesky(TRUTH.matrix(sample.points, sample.points)),
        np.random.default_rng(0),
    )
    draws = [replace(sample, residuals=root @ rng.normal(size=64)) for _ in range(600)]
    spread = np.cov(
        [sample_variogram(draw, settings, SILENT).gamma for draw in draws], rowvar=False
    )
    weights = whitener(sample, variogram, TRUTH, SILENT)[0]
    np.testing.assert_allclose(weights @ spread @ weights.T, np.eye(len(variogram)), atol=0.25)


@pytest.mark.parametrize("method", ["automatic", "wls", "composite"])
def test_units_and_row_order_do_not_matter(method):
    data = stations(25, 32)
    settings = FitSettings("automatic" if method == "automatic" else "metric", method)
    plain = fit_model(data, None, settings)
    rescaled = replace(
        data,
        x=data.x * 1000,
        y=data.y * 1000,
        values=data.values * 1e-6 + 1,
        axis=TimeAxis(False, "seconds"),
    ).subset(np.random.default_rng(0).permutation(len(data)))
    other = fit_model(rescaled, None, settings)
    assert type(other.model.covariance) is type(plain.model.covariance)
    np.testing.assert_allclose(curve(other, 1000, DAY) * 1e12, curve(plain), rtol=1e-3)


def test_shuffled_rows_give_the_very_same_model():
    data = scattered(150)
    shuffled = data.subset(np.random.default_rng(0).permutation(len(data)))
    assert fit_model(shuffled).model == fit_model(data).model


@pytest.mark.parametrize("method", ["wls", "ml"])
def test_a_start_keeps_its_structure_its_unit_and_what_is_fixed(method):
    start = replace(FAR_OFF, time_unit="hours", measurement_error=0.3, fixed=("covariance.speed",))
    model = fit_model(stations(), None, FitSettings(method=method, start=start)).model
    assert (model.time_unit, model.fixed) == ("hours", start.fixed)
    assert (model.covariance.speed, model.measurement_error) == (3.0, 0.3)
    assert isinstance(model.covariance.joint, Spherical)
    assert model.covariance.joint.range > 1e3


def test_with_the_nugget_fixed_the_measurement_error_is_fitted():
    data = simulate(TRUTH, np.random.default_rng(2), 25, 20)
    fixed = {
        "nugget": 0.0,
        "space.smoothness": 0.5,
        "space.nugget_share": 0,
        "time.nugget_share": 0,
    }
    model = fit_model(data, None, FitSettings("separable", "reml", fixed=fixed)).model
    assert (model.nugget, model.covariance.space.smoothness) == (0.0, 0.5)
    assert model.measurement_error == pytest.approx(0.6, abs=0.3)


def test_a_fixed_parameter_must_exist():
    with pytest.raises(SettingsError, match=r"covariance\.space\.range"):
        fit_model(stations(), None, FitSettings("separable", fixed={"space.rnage": 1.0}))
    with pytest.raises(SettingsError, match="choose a family"):
        fit_model(stations(), None, FitSettings(fixed={"space.range": 1.0}))


@pytest.mark.parametrize("method", ["wls", "reml"])
def test_anisotropy_and_velocity_are_recovered(method):
    covariance = Metric(4.0, 8e3, Exponential(3e4))
    truth = Model(covariance, "days", 0.2, 0.0, Anisotropy(120.0, 0.35), Velocity(-1e4, 1.5e4))
    start = Model(Metric(1.0, 1e3, Exponential(1e4)), "days", nugget=1.0)
    settings = FitSettings(method=method, start=start, anisotropy=True, velocity=True)
    model = fit_model(simulate(truth, np.random.default_rng(0), 36, 16), None, settings).model
    assert model.anisotropy.azimuth == pytest.approx(120, abs=15)
    assert model.anisotropy.ratio == pytest.approx(0.35, abs=0.15)
    assert (model.velocity.east, model.velocity.north) == pytest.approx((-1e4, 1.5e4), abs=5e3)


def test_the_trend_is_generalised_least_squares_and_the_file_records_it(tmp_path):
    data = stations()
    fit = fit_model(data, Mean(covariates=("height",)), FitSettings("metric", "wls"))
    design = np.column_stack([np.ones(len(data)), data.covariates["height"]])
    weighted = np.linalg.solve(fit.model.matrix(points_of(data), points_of(data)), design)
    covariance = np.linalg.inv(design.T @ weighted)
    slope = fit.coefficients[1]
    assert slope.value == pytest.approx((covariance @ weighted.T @ data.values)[1], rel=1e-6)
    assert slope.standard_error == pytest.approx(np.sqrt(covariance[1, 1]), rel=1e-6)
    write_model(fit.model, tmp_path / "model.json")
    read = read_model(tmp_path / "model.json")
    assert read.mean.covariates == ("height",)
    assert read.fit["coefficients"][1] == vars(slope)


def test_a_fit_that_ends_on_a_bound_says_so():
    data = stations(gaps=0)
    frozen = replace(
        data, values=data.x / 1e4 + np.random.default_rng(0).normal(0, 1e-3, len(data))
    )
    progress, log = recording()
    fit = fit_model(frozen, None, FitSettings("metric", "wls"), progress)
    assert any("ended on a bound" in warning and warning in log for warning in fit.warnings)


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(scoring, "MAX_ITERATIONS", 1)
    fit = fit_model(stations(), None, FitSettings("product_sum", "ml"))
    assert not fit.converged
    assert "did not converge" in fit.warnings[0]


def test_an_unbounded_variogram_gets_reml_for_maximum_likelihood():
    progress, log = recording()
    assert fit_model(stations(), None, FitSettings("linear", "ml"), progress).method == "reml"
    assert any('"REML" and not "Maximum likelihood"' in line for line in log)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "data, warning",
    [
        (stations(1, 40), "one place"),
        (stations(40, 1), "one time"),
        (scattered(5), "too few"),
    ],
)
def test_scant_data_give_a_model_that_kriges_and_a_warning(data, warning, method):
    fit = fit_model(data, None, FitSettings(method=method, velocity=len(data) > 5))
    assert any(warning in text for text in fit.warnings)
    found = Kriger(data, fit.model).at_points(data.x, data.y, data.instants)
    np.testing.assert_allclose(found.mean, data.values, atol=0.05)


def test_four_points_are_too_few():
    with pytest.raises(DataError, match="too few observations"):
        fit_model(scattered(4))


@pytest.mark.parametrize("level, slope", [(0.0, 0.0), (12.3, 0.0), (5.0, 1e-3)])
def test_values_that_the_mean_explains_are_reproduced(level, slope):
    data = stations()
    data = replace(data, values=level + slope * data.x)
    fit = fit_model(data, Mean(space_trend=int(slope > 0)))
    assert "no variation" in fit.warnings[0]
    found = Kriger(data, fit.model).at_points(data.x + 500, data.y, data.instants)
    np.testing.assert_allclose(found.mean, data.values + 500 * slope, atol=1e-8)
    assert found.variance.max() < 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_cancel_during_the_search(method):
    answers = iter([False] * 40)
    progress = Progress(is_cancelled=lambda: next(answers, True))
    with pytest.raises(Cancelled):
        fit_model(stations(), None, FitSettings("sum_metric", method), progress)


@pytest.mark.parametrize("method", ["reml", "composite"])
def test_cancel_after_the_least_squares_start_stops_the_likelihood_at_once(method, monkeypatch):
    steps, step = [], scoring._step
    monkeypatch.setattr(scoring, "_step", lambda *given: steps.append(1) or step(*given))
    progress = Progress(is_cancelled=lambda: bool(steps))
    with pytest.raises(Cancelled):
        fit_model(stations(), None, FitSettings("metric", method), progress)
    assert len(steps) == 1
