from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.geometry import Velocity
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.fitting.likelihood import partition
from spacetime_kriging.core.fitting.likelihood.blocks import BlockLikelihood
from spacetime_kriging.core.fitting.likelihood.scoring import iterate_at
from spacetime_kriging.core.fitting.parameter_space import ParameterSpace
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.kriging.solvers.dense import Dense
from spacetime_kriging.core.kriging.solvers.system import System
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.selection.fit import fit_model, prepare
from spacetime_kriging.core.selection.held_out import Judge
from spacetime_kriging.core.validation.crossvalidation import cross_validate
from support.families import simulate
from support.plain_kriging import COVARIANCES, points_of, scattered, stations

MODEL = Model(COVARIANCES["sum_metric"], "days", nugget=0.7, measurement_error=0.2)
SHARES = ("covariance.space.nugget_share", "covariance.time.nugget_share")
PATHS = ("covariance.sill", "covariance.space.range", "covariance.time.range", "nugget")


def separable(sill, distance, duration, nugget):
    covariance = Separable(sill, Exponential(distance), Exponential(duration))
    return Model(covariance, "days", nugget=nugget, fixed=SHARES)


def numbers(model):
    own = model.covariance
    return np.array([own.sill, own.space.range, own.time.range, model.nugget])


def objective(problem, blocks, restricted=False):
    return BlockLikelihood(problem, blocks, True, restricted, SILENT)


def value(likelihood, model):
    return likelihood.evaluate(likelihood.table(model)).value


@pytest.mark.parametrize("velocity", [None, Velocity(9e3, -4e3)])
@pytest.mark.parametrize("data", [stations(errors=True), scattered(120)])
def test_one_block_is_the_normal_density(data, velocity):
    model, points = replace(MODEL, velocity=velocity), points_of(data)
    problem = prepare(data, Mean(known=20.0), FitSettings(), SILENT)
    noise = 0.2 + (np.zeros(len(data)) if data.errors is None else data.errors**2)
    normal = stats.multivariate_normal(cov=model.matrix(points, points) + np.diag(noise))
    found = value(objective(problem, partition.whole(problem)), model)
    assert found == pytest.approx(normal.logpdf(data.values - 20), abs=1e-4)


@pytest.mark.parametrize("restricted", [False, True])
def test_the_trend_is_profiled_out_as_in_kriging(restricted):
    problem = prepare(
        stations(), Mean(space_trend=1, covariates=("height",)), FitSettings(), SILENT
    )
    expected = System(problem.sample, Dense(problem.sample, MODEL)).log_likelihood(restricted)
    found = value(objective(problem, partition.whole(problem), restricted), MODEL)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("restricted", [False, True])
def test_the_gradient_of_conditioned_blocks_equals_differences(restricted):
    problem = prepare(stations(20, 20), Mean(space_trend=1), FitSettings(), SILENT)
    likelihood = objective(problem, partition.vecchia(problem, 1000, SILENT), restricted)
    search = ParameterSpace(replace(MODEL, fixed=SHARES), problem)
    nudges = 1e-4 * np.eye(len(search.paths))
    up, down = (
        np.array([iterate_at(likelihood, search, search.start + nudge).value for nudge in side])
        for side in (nudges, -nudges)
    )
    gradient, _ = iterate_at(likelihood, search, search.start).slopes()
    np.testing.assert_allclose(gradient, (up - down) / 2e-4, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("data", [stations(40, 30), scattered(1000)])
def test_vecchias_blocks_are_a_joint_density_near_the_exact_one(data):
    problem = prepare(data, None, FitSettings(), SILENT)
    blocks = partition.vecchia(problem, 10**6, SILENT)
    seen = set()
    for block in blocks.blocks:
        assert seen.issuperset(block.rows[: block.given])
        assert seen.isdisjoint(block.rows[block.given :])
        seen.update(block.rows)
    assert len(seen) == len(data)
    exact = System(problem.sample, Dense(problem.sample, MODEL)).log_likelihood()
    assert value(objective(problem, blocks), MODEL) == pytest.approx(exact, abs=0.05 * len(data))


@pytest.mark.parametrize("sites, days", [(30, 100), (200, 8), (1, 1500)])
def test_the_blocks_for_mapping_hold_each_observation_once(sites, days):
    problem = prepare(stations(sites, days), None, FitSettings(), SILENT)
    own = [b.rows[b.given :] for b in partition.for_mapping(problem, 10**6, SILENT).blocks]
    np.testing.assert_array_equal(np.sort(np.concatenate(own)), np.arange(len(problem.sample)))


def test_held_out_scores_equal_cross_validation():
    problem = prepare(stations(), None, FitSettings(), SILENT)
    judge, sample = Judge(objective(problem, partition.whole(problem)), MODEL), problem.sample
    found = judge.without([sample.station_of, sample.time_of, np.arange(len(sample))])
    for scheme, held in zip(("location", "time", "observation"), found):
        expected = cross_validate(stations(), MODEL, scheme=scheme).scores
        scores = np.sqrt(np.mean(held.z**2 * held.variance)), held.crps.mean()
        assert scores == pytest.approx((expected.rmse, expected.crps), rel=1e-6)


def test_maximum_likelihood_finds_what_a_general_optimiser_finds():
    data = simulate(separable(4.0, 3e4, 2.0, 0.5), np.random.default_rng(1), 12, 12)
    points = points_of(data)

    def cost(logarithms):
        matrix = separable(*np.exp(logarithms)).matrix(points, points)
        residuals = data.values - 10
        return (np.linalg.slogdet(matrix)[1] + residuals @ np.linalg.solve(matrix, residuals)) / 2

    best = optimize.minimize(cost, np.log([4.0, 3e4, 2.0, 0.5]), method="L-BFGS-B")
    settings = FitSettings(method="ml", start=separable(400.0, 10.0, 300.0, 0.0))
    fit = fit_model(data, Mean(known=10.0), settings)
    assert fit.likelihood.value == pytest.approx(-best.fun - 72 * np.log(2 * np.pi), abs=0.01)
    assert fit.likelihood.aic == pytest.approx(8 - 2 * fit.likelihood.value)
    np.testing.assert_allclose(numbers(fit.model), np.exp(best.x), rtol=0.03)
    assert "exact" in fit.description


@pytest.mark.parametrize("method, least, most", [("reml", 0.75, 1.3), ("composite", 0.6, 1.7)])
def test_standard_errors_match_the_spread_of_the_estimates(method, least, most):
    truth, rng, scores = separable(4.0, 2e4, 1.0, 1.0), np.random.default_rng(0), []
    for _ in range(12):
        fit = fit_model(simulate(truth, rng, 16, 24), None, FitSettings(method=method, start=truth))
        misses = dict(zip(PATHS, numbers(fit.model) - numbers(truth)))
        scores += [misses[path] / error for path, error in fit.standard_errors.items()]
    assert least < stats.median_abs_deviation(scores, scale="normal") < most


def test_a_large_lattice_gets_the_exact_likelihood_and_scattered_data_say_they_do_not():
    truth = separable(4.0, 3e4, 2.0, 0.5)
    data, settings = (
        simulate(truth, np.random.default_rng(0), 30, 40),
        FitSettings("separable", "reml", truth),
    )
    fit = fit_model(data, None, settings)
    sample = prepare(data, None, settings, SILENT).sample
    exact = System(sample, Dense(sample, fit.model)).log_likelihood(restricted=True)
    assert fit.likelihood.value == pytest.approx(exact, abs=1e-3)
    assert fit.description.startswith("REML, exact")
    held = replace(truth, fixed=(*SHARES, *PATHS[1:], "measurement_error"))
    large = fit_model(scattered(3200), None, FitSettings(method="ml", start=held))
    assert "approximated by groups of near observations, on all 3,200" in large.description
