"""The automatic window forgets no station: not one that has closed, nor one that is down."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric, ProductSum, SumMetric
from spacetime_kriging.core.covariance.shapes import Exponential, Matern
from spacetime_kriging.core.data.observations import Observations
from spacetime_kriging.core.data.space import Space
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.data.timeaxis import Duration, TimeAxis
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods import widening
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.validation.crossvalidation import cross_validate
from support.plain_kriging import DAY, START, points_of, recording, somewhere

SPACE, LASTING = Exponential(60e3, 0.3), Exponential(15e3, 0.3)
WEATHER = {
    "product_sum": ProductSum(6.0, 6.0, 4.0, SPACE, Exponential(1.5)),
    "sum_metric": SumMetric(6.0, 4.0, 2.0, 40e3, LASTING, Exponential(2.0), Matern(50e3, 0, 0.8)),
}
AQUIFER = Model(
    SumMetric(30.0, 4e3, 0.1, 200, LASTING, Exponential(5.0), Exponential(40e3)), "days", 0.2
)
ALL = Neighbourhood("all")
each_model = pytest.mark.parametrize(
    "model", [Model(each, "days", 0.8) for each in WEATHER.values()], ids=WEATHER
)


def drawn(model, is_read, seed=0):
    """A realisation at the stations (rows) and days (columns) that are read; and their numbers."""
    site, day = np.nonzero(is_read)
    x, y = somewhere(len(is_read), seed)[:, site]
    data = Observations(x, y, START + day * DAY, 0.0 * day, Space(), TimeAxis(True, "days"))
    root = np.linalg.cholesky(model.matrix(points_of(data), points_of(data)))
    values = 20 + root @ np.random.default_rng(seed).normal(size=len(day))
    return replace(data, values=values), site, day


def network(model):
    return drawn(model, np.random.default_rng(1).random((25, 80)) > 0.08)


def windowed(data, model, **settings):
    kriger = Kriger(data, model, Neighbourhood(**settings))
    assert "nearest visits" in kriger.plan.description
    return kriger


def root_mean_square(values):
    return np.sqrt(np.mean(np.square(values)))


def test_wells_that_come_and_go_draw_no_change_of_their_own():
    random = np.random.default_rng(2)
    is_read = np.abs(np.arange(40) - random.uniform(0, 40, (130, 1))) < random.uniform(
        2, 16, (130, 1)
    )
    data, steps = drawn(AQUIFER, is_read)[0], [Step(START + day * DAY) for day in range(15, 25)]

    def changes(kriger):
        return np.diff([each.mean for each in kriger.at_steps(*somewhere(300), steps)], axis=0)

    exact, found = changes(Kriger(data, AQUIFER, ALL)), changes(windowed(data, AQUIFER))
    plain = changes(Kriger(data, AQUIFER, Neighbourhood("window", Duration(2, "days"))))
    assert root_mean_square(plain) > 8 * root_mean_square(exact)
    assert root_mean_square(found) < 2 * root_mean_square(exact)


@each_model
def test_a_long_gap_is_bridged_as_well_as_by_all_points(model):
    data, site, day = network(model)
    is_down = (site % 5 == 0) & (day >= 60)
    rest, targets = (
        data.subset(~is_down),
        (data.x[is_down], data.y[is_down], data.instants[is_down]),
    )
    krigers = windowed(rest, model), Kriger(rest, model, ALL)
    found, exact = (kriger.at_points(*targets) for kriger in krigers)
    errors = [root_mean_square(each.mean - data.values[is_down]) for each in (found, exact)]
    assert errors[0] < 1.05 * errors[1]
    assert (found.variance > exact.variance - 1e-6).all()
    assert found.variance.mean() < 1.05**2 * exact.variance.mean()


@each_model
@pytest.mark.parametrize("past_only", [False, True])
@pytest.mark.parametrize("day", [0, 40, 40.4, 85])
def test_the_variance_is_that_of_the_weights(model, past_only, day):
    data, _, _ = network(model)
    kriger, (x, y) = windowed(data, model, past_only=past_only), somewhere(40, seed=5)
    assert kriger.plan.window.has_levels
    used = kriger.explain(x[0], y[0], START + day * DAY)
    ends = (used.x, x[0]), (used.y, y[0]), (used.instants, START + day * DAY)
    points, errors = (
        points_of(data, *(np.append(*each) for each in ends)),
        np.append(used.weights, -1),
    )
    variance = errors @ model.matrix(points, points) @ errors
    assert used.variance == pytest.approx(variance, rel=1e-4)
    assert used.prediction == pytest.approx(used.weights @ used.values, rel=1e-9)
    assert not past_only or used.instants.max() <= START + day * DAY
    # Many targets at once are folded, and one alone is not.
    x, y = np.tile(x, 10), np.tile(y, 10)
    [many] = kriger.at_steps(x, y, [Step(START + day * DAY)])
    assert (many.mean[0], many.variance[0]) == pytest.approx((used.prediction, variance), rel=1e-4)


@pytest.mark.parametrize("covariance", [*WEATHER.values(), Metric(9.0, 40e3, Exponential(8e4))])
def test_the_last_days_weather_does_not_last_for_ever(covariance):
    model = Model(covariance, "days", 0.8)
    data, _, day = network(model)
    data = replace(data, values=data.values + 12 * ((day > 76) | (np.abs(day - 30) < 3)))
    data, steps = (
        data.subset((day < 32) | (day > 55)),
        [Step(START + d * DAY) for d in (42, 81, 100)],
    )
    krigers = windowed(data, model), Kriger(data, model, ALL)
    for found, exact in zip(*(each.at_steps(*somewhere(20), steps) for each in krigers)):
        assert root_mean_square((found.mean - exact.mean) / np.sqrt(exact.variance)) < 0.2


@each_model
def test_a_period_is_as_with_all_points(model):
    data, step = network(model)[0], Step(START + 30 * DAY, tuple(START + np.arange(30, 37) * DAY))
    for count in (2, 400):
        krigers = windowed(data, model), Kriger(data, model, ALL)
        [found], [exact] = (each.at_steps(*somewhere(count), [step]) for each in krigers)
        assert root_mean_square((found.mean - exact.mean) / np.sqrt(exact.variance)) < 0.1
        np.testing.assert_allclose(found.variance, exact.variance, rtol=0.02)


@pytest.mark.parametrize("scheme", ["location", "observation", "time", "gaps", "forecast"])
def test_cross_validation_is_as_if_the_rows_were_removed(scheme):
    model = Model(WEATHER["sum_metric"], "days", 0.8)
    data, site, day = network(model)
    is_out = {
        "location": site == 3,
        "observation": (site == 3) & (day == 42),
        "time": day == 42,
        "gaps": (site == 3) & (day * 12 // 80 == 6),
        "forecast": day >= 42,
    }[scheme]
    scored = is_out & ((day == 42) | (scheme != "forecast"))
    found = cross_validate(data, model, scheme=scheme)
    spoilt = cross_validate(replace(data, values=data.values + 50 * is_out), model, scheme=scheme)
    entries = np.flatnonzero(scored[found.source])
    np.testing.assert_allclose(spoilt.prediction[entries], found.prediction[entries], atol=1e-6)
    kriger = windowed(data.subset(~is_out), model, past_only=scheme == "forecast")
    removed = kriger.at_points(found.x[entries], found.y[entries], found.instants[entries])
    distances = (found.prediction[entries] - removed.mean) / np.sqrt(removed.variance)
    assert root_mean_square(distances) < 0.1
    np.testing.assert_allclose(found.variance[entries], removed.variance, rtol=0.03)


def test_the_gaps_scheme_shows_what_a_plain_window_forgets():
    model = Model(WEATHER["sum_metric"], "days", 0.8)
    data, plain = network(model)[0], Neighbourhood("window", Duration(2, "days"))
    automatic, exact, forgetful = (
        cross_validate(data, model, each, "gaps").scores.rmse
        for each in (Neighbourhood(), ALL, plain)
    )
    assert automatic < 1.03 * exact
    assert forgetful > 1.08 * exact


def test_a_covariate_follows_the_weather_in_spite_of_the_levels():
    model = Model(WEATHER["sum_metric"], "days", 0.8, mean=Mean(covariates=("height",)))
    data, site, day = network(model)
    height, slope = np.sin(site), np.where(np.abs(day - 40) < 10, 30.0, -10.0)
    data = replace(data, values=data.values + slope * height, covariates={"height": height})
    place = np.full(2, 45e4), np.full(2, 555e4), np.full(2, START + 40 * DAY)
    found = windowed(data, model).at_points(*place, {"height": np.array([0.0, 1.0])})
    assert np.diff(found.mean)[0] == pytest.approx(30, abs=5)


def test_it_warns_if_size_forces_it_to_settle_for_less(monkeypatch):
    model = Model(WEATHER["sum_metric"], "days", 0.8)
    data, (progress, log) = network(model)[0], recording()
    Kriger(data, model, progress=progress)
    assert "too many" not in " ".join(log)
    monkeypatch.setattr(widening, "LARGEST_WINDOW", 40)
    monkeypatch.setattr(widening, "_QUICK_ROWS", 10)
    Kriger(data, model, progress=progress)
    assert "too many for the neighbourhood" in " ".join(log)
