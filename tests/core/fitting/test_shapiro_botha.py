from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.shapes import Exponential, Periodic
from spacetime_kriging.core.covariance.shapiro_botha import BASES, ShapiroBotha
from spacetime_kriging.core.fitting.least_squares import shapiro_botha
from spacetime_kriging.core.fitting.least_squares.shapiro_botha import fit_shapiro_botha
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.selection.fit import prepare
from spacetime_kriging.core.validation.crossvalidation import cross_validate
from spacetime_kriging.core.variography import misfit, model_values
from support.families import simulate

ROUGH = Model(Metric(4, 1e4, Exponential(3e4)), "days", nugget=0.5)


def problem_of(observations):
    return prepare(observations, None, FitSettings(), SILENT)


def with_bases(space, time, **settings):
    return Model(ShapiroBotha(space, time, (0,), (0,), ((1,),)), "days", **settings)


@pytest.fixture(scope="module")
def observations():
    return simulate(ROUGH, np.random.default_rng(0), sites=25, days=16)


@pytest.mark.parametrize(("space", "time"), list(zip(BASES, BASES[::-1])))
def test_every_basis_follows_an_exact_variogram(observations, space, time, monkeypatch):
    monkeypatch.setattr(shapiro_botha, "_REJECTED", np.inf)
    problem = problem_of(observations)
    exact = replace(problem.variogram, gamma=model_values(ROUGH, problem.variogram))
    model = fit_shapiro_botha(replace(problem, variogram=exact), with_bases(space, time), SILENT)
    assert (model.covariance.space_basis, model.covariance.time_basis) == (space, time)
    assert np.sqrt(misfit(model, exact) / exact.pairs.sum()) < 0.01


def test_a_cycle_in_time_is_found():
    truth = Model(Separable(4, Exponential(2e4), Periodic(30, 5)), "days", nugget=0.3)
    problem = problem_of(simulate(truth, np.random.default_rng(1), sites=15, days=40))
    model = fit_shapiro_botha(problem, None, SILENT)
    at_zero, half_way, full = model.covariance.at(np.zeros(1), np.array([0, 2.5, 5]))
    assert half_way < -0.4 * at_zero < 0.4 * at_zero < full


def test_the_guard_keeps_the_intervals_honest(observations):
    problem = problem_of(observations)
    start = with_bases(2, 1)
    unguarded = fit_shapiro_botha(problem, replace(start, nugget=1e-3, fixed=("nugget",)), SILENT)
    guarded = fit_shapiro_botha(problem, start, SILENT)
    assert unguarded.nugget == 1e-3
    assert cross_validate(observations, unguarded, scheme="observation").scores.coverage < 0.7
    assert cross_validate(observations, guarded, scheme="observation").scores.coverage > 0.9


def test_the_fit_follows_the_units(observations):
    other = replace(observations, x=1e3 * observations.x, y=1e3 * observations.y)
    other = replace(other, values=1e-6 * other.values)
    one, two = (
        fit_shapiro_botha(problem_of(data), with_bases(2, "any"), SILENT)
        for data in (observations, other)
    )
    distance, lag = np.linspace(0, 5e4, 6), np.arange(4.0)[:, None]
    rescaled = 1e12 * two.covariance.at(1e3 * distance, lag)
    np.testing.assert_allclose(rescaled, one.covariance.at(distance, lag), atol=1e-5)
    assert 1e12 * two.nugget == pytest.approx(one.nugget, rel=1e-4)
