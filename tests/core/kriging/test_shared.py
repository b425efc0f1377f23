"""All points and time windows, on every fast path, against one plain solve."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.geometry import Anisotropy, Velocity
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.solvers.solver import Workload
from spacetime_kriging.core.kriging.support import Places
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from support.plain_kriging import (
    COVARIANCES,
    DAY,
    START,
    assert_matches,
    plain_kriging,
    points_of,
    recording,
    scattered,
    somewhere,
    stations,
)

ALL = Neighbourhood("all")
STEPS = [Step(START + day * DAY) for day in (0, 3, 4.5, 9, 11)]
EXTRAS = {
    "plain": {},
    "nugget": {"nugget": 0.7},
    "both errors": {"nugget": 0.4, "measurement_error": 0.5},
    "anisotropy": {"anisotropy": Anisotropy(30, 0.4), "nugget": 0.2},
    "velocity": {"velocity": Velocity(9e3, -4e3), "nugget": 0.2},
}


def targets_with_a_station(data, count=150):
    x, y = somewhere(count)
    return np.append(x, data.x[0]), np.append(y, data.y[0])


@pytest.mark.parametrize("extras", EXTRAS)
@pytest.mark.parametrize("family", COVARIANCES)
@pytest.mark.parametrize("reach", [None, 2])
def test_steps_equal_a_plain_solve(family, extras, reach):
    data = stations(errors=extras == "both errors")
    model = Model(COVARIANCES[family], "days", **EXTRAS[extras])
    hood = ALL if reach is None else Neighbourhood("window", Duration(reach, "days"))
    x, y = targets_with_a_station(data)
    for step, found in zip(STEPS, Kriger(data, model, hood).at_steps(x, y, STEPS)):
        used = data.subset(np.abs(data.instants - step.instant) <= (reach or 99) * DAY)
        assert_matches(found, *plain_kriging(used, model, points_of(data, x, y, step.instant)))


@pytest.mark.parametrize("extras", ["plain", "nugget", "both errors", "anisotropy"])
@pytest.mark.parametrize("family", ["separable", "product_sum"])
def test_kronecker_equals_a_plain_solve(family, extras):
    data = stations(sites=25, days=48, gaps=0.1)
    if extras == "both errors":
        errors = data.covariates["height"] / 1000  # one per station, and a few worse days
        data = replace(data, errors=errors + (np.arange(len(data)) % 40 == 0))
    model = Model(COVARIANCES[family], "days", mean=Mean(time_trend=1), **EXTRAS[extras])
    kriger = Kriger(data, model, ALL)
    assert "shortcut for stations" in kriger.plan.description
    x, y = targets_with_a_station(data, 20)
    steps = [Step(START + day * DAY) for day in (0, 20.5, 50)]
    for step, found in zip(steps, kriger.at_steps(x, y, steps)):
        targets = points_of(data, x, y, step.instant)
        designs = [np.c_[p.time * 0 + 1, p.time - 12800] for p in (points_of(data), targets)]
        expected = plain_kriging(data, model, targets, *designs)
        assert_matches(found, *expected)
    alone = kriger.at_points(x[:3], y[:3], np.full(3, steps[-1].instant))
    assert_matches(alone, expected[0][:3], expected[1][:3, :3])


@pytest.mark.parametrize("data", [stations(), scattered()], ids=["stations", "scattered"])
def test_targets_with_their_own_times(data):
    model = Model(COVARIANCES["sum_metric"], "days", nugget=0.3)
    x, y = somewhere(40)
    instants = START + DAY * np.r_[np.full(20, 4.0), np.linspace(0, 9, 20)]
    found = Kriger(data, model, Neighbourhood("window", Duration(36, "hours"))).at_points(
        x, y, instants
    )
    for i in range(40):
        used = data.subset(np.abs(data.instants - instants[i]) <= 1.5 * DAY)
        mean, covariance = plain_kriging(used, model, points_of(data, x[i], y[i], instants[i]))
        assert (found.mean[i], found.variance[i]) == pytest.approx((mean[0], covariance[0, 0]))


def test_simple_kriging_uses_the_known_mean():
    data, model = stations(), Model(COVARIANCES["separable"], "days", mean=Mean(known=15.0))
    x, y = somewhere(100)
    [found] = Kriger(data, model, ALL).at_steps(x, y, STEPS[-1:])
    targets = points_of(data, x, y, STEPS[-1].instant)
    assert_matches(found, *plain_kriging(data, model, targets, known=15.0))


def test_past_only_ignores_later_observations():
    data, model = stations(), Model(COVARIANCES["metric"], "days")
    x, y = somewhere(5)
    [found] = Kriger(data, model, Neighbourhood("all", past_only=True)).at_steps(x, y, STEPS[1:2])
    past = data.subset(data.instants <= STEPS[1].instant)
    assert_matches(found, *plain_kriging(past, model, points_of(data, x, y, STEPS[1].instant)))


def test_an_empty_window_is_counted_nodata():
    progress, log = recording()
    hood = Neighbourhood("window", Duration(1, "days"))
    kriger = Kriger(stations(), Model(COVARIANCES["metric"], "days"), hood)
    inside, outside = kriger.at_steps(*somewhere(50), STEPS[-2:], progress=progress)
    assert np.isfinite(inside.mean).all()
    assert np.isnan(outside.mean).all()
    assert any("50 of 100 predictions have too few neighbours" in line for line in log)


@pytest.mark.parametrize("kind", ["all", "window", "nearest"])
def test_a_batch_survives_pickling(kind):
    kriger = Kriger(stations(), Model(COVARIANCES["product_sum"], "days", 0.3), Neighbourhood(kind))
    [batch] = kriger.batches(STEPS[:2], Workload(1000), SILENT)
    places = Places.points(somewhere(5).T)
    copy = pickle.loads(pickle.dumps(batch))
    for ours, theirs in zip(*(b.predict(places, [{}, {}], SILENT) for b in (batch, copy))):
        np.testing.assert_allclose(ours.mean, theirs.mean, rtol=1e-13)


@pytest.mark.parametrize("kind", ["all", "window", "nearest"])
def test_explained_weights_give_the_prediction(kind):
    model = Model(COVARIANCES["sum_metric"], "days", 0.3, mean=Mean(space_trend=1))
    told = Kriger(stations(), model, Neighbourhood(kind)).explain(45e4, 555e4, START + 4 * DAY)
    assert told.weights.sum() == pytest.approx(1)
    assert told.weights @ told.x == pytest.approx(45e4)
    assert told.weights @ told.values == pytest.approx(told.prediction)


@pytest.mark.parametrize("extras", ["plain", "nugget"])
def test_windows_that_share_a_root_equal_a_plain_solve(extras):
    data = stations(14, 16, gaps=0.04)
    model = Model(COVARIANCES["sum_metric"], "days", **EXTRAS[extras])
    kriger = Kriger(data, model, Neighbourhood("window", Duration(2, "days")))
    steps = [Step(START + day * DAY) for day in range(16)]
    [batch] = kriger.batches(steps, Workload(100_000), SILENT)
    assert len(batch.prepared.differences.steps) > 8
    x, y = targets_with_a_station(data, 30)
    for step, found in zip(steps, batch.predict(Places.points(np.c_[x, y]), [{}] * 16, SILENT)):
        used = data.subset(np.abs(data.instants - step.instant) <= 2 * DAY)
        assert_matches(found, *plain_kriging(used, model, points_of(data, x, y, step.instant)))


@pytest.mark.parametrize("family", ["product_sum", "sum_metric"])
def test_a_long_period_at_few_targets_equals_a_plain_solve_at_a_fraction_of_its_cost(
    family, monkeypatch
):
    data, model = stations(8, 60), Model(COVARIANCES[family], "days", 0.5)
    (x, y), days = somewhere(20), START + DAY * np.arange(60)
    expected = [plain_kriging(data, model, points_of(data, *each, days)) for each in zip(x, y)]
    kriger, between, counts = Kriger(data, model, ALL), Model.between, []

    def counted(*arguments):
        counts.append((found := between(*arguments)).size)
        return found

    monkeypatch.setattr(Model, "between", counted)
    [found] = kriger.at_steps(x, y, [Step(days[0], period=tuple(days))])
    np.testing.assert_allclose(found.mean, [mean.mean() for mean, _ in expected])
    np.testing.assert_allclose(found.variance, [joint.mean() for _, joint in expected])
    assert sum(counts) < len(data) * len(days) * len(x) / 2
