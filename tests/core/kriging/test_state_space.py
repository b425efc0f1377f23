from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.covariance.classical import Independent, ProductSum, Separable
from spacetime_kriging.core.covariance.dynamic import Dynamic
from spacetime_kriging.core.covariance.geometry import Anisotropy, Velocity
from spacetime_kriging.core.covariance.nested import Nested
from spacetime_kriging.core.covariance.shapes import Autoregressive, Exponential, Gaussian
from spacetime_kriging.core.covariance.sum_of_products import SumOfProducts
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.solvers.dense import covariance_matrix
from spacetime_kriging.core.kriging.solvers.factorisation import Loading
from spacetime_kriging.core.kriging.solvers.state import State
from spacetime_kriging.core.kriging.solvers.state_space import StateSpace
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import (
    DAY,
    SPACE,
    START,
    assert_matches,
    plain_kriging,
    points_of,
    somewhere,
    stations,
)

AR2 = Dynamic(9, SPACE, (0.7, -0.3))
MODELS = {
    "AR(1), no noise": Model(Dynamic(9, SPACE, (-0.6,)), "days"),
    "AR(2)": Model(AR2, "days", 0.5, 0.3, Anisotropy(30, 0.5)),
    "AR(3) in hours": Model(Dynamic(9, SPACE, (0.8, 0.2, -0.4), 12), "hours", 0.5),
    "independent": Model(Independent(9, SPACE), "days", 0.5),
    "product-sum": Model(ProductSum(6, 2, 1, SPACE, Autoregressive((0.5, 0.2), 1, 0.2)), "days"),
    "nested": Model(Nested((AR2, Separable(2, Gaussian(1e4), Exponential(9, 0.1)))), "days", 0.1),
}


def factorised(observations, model):
    sample = Chain(observations, None, model.time_unit, model.measurement_error).sample
    return sample, StateSpace(sample, model, State.of(sample, model))


def assert_equals_dense(observations, model):
    sample, kalman = factorised(observations, model)
    matrix, rng = covariance_matrix(sample, model), np.random.default_rng(0)
    inverse, right = np.linalg.inv(matrix), rng.normal(size=(len(sample), 3))
    assert kalman.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-9)
    np.testing.assert_allclose(kalman.solve(right), inverse @ right, atol=1e-11)
    for rows in (np.flatnonzero(sample.site_of == 1), rng.permutation(len(sample))[:9]):
        np.testing.assert_allclose(kalman.inverse_block(rows), inverse[rows][:, rows], atol=1e-12)
    right[:, 1], right[: len(sample) // 2, 0] = 0.0, 0.0
    root = kalman.fold(Loading(sparse.csr_matrix(right)))
    np.testing.assert_allclose(root.T @ root, right.T @ inverse @ right, atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_equals_dense_with_missing_values_and_days(name):
    observations = stations(sites=6, days=70, gaps=0.3, errors=name == "AR(2)")
    day = (observations.instants - START) / DAY
    assert_equals_dense(observations.subset((day < 10) | (day > 13)), MODELS[name])


def test_a_settled_filter_reuses_its_step():
    observations = stations(sites=4, days=120, gaps=0)
    assert_equals_dense(observations, MODELS["AR(2)"])
    kalman = factorised(observations, MODELS["AR(2)"])[1]
    assert len({id(gain) for _, _, gain in kalman._steps}) < 30


def test_an_exponential_needs_no_regular_steps():
    observations = stations(sites=6, days=30)
    uneven = replace(observations, instants=START + (observations.instants - START) ** 1.03)
    assert_equals_dense(uneven, Model(ProductSum(6, 2, 1, SPACE, Exponential(3)), "days", 0.2))
    assert State.of(Chain(uneven, None, "days").sample, MODELS["AR(2)"]) is None


@pytest.mark.parametrize(
    "model",
    [
        Model(Separable(1, SPACE, Gaussian(2)), "days"),
        Model(AR2, "days", velocity=Velocity(1e3, 0)),
        Model(SumOfProducts(1, SPACE, Exponential(2), SPACE, Exponential(1), -0.5), "days"),
    ],
)
def test_other_models_have_no_state(model):
    assert State.of(Chain(stations(), None, "days").sample, model) is None


def test_a_singular_model_is_stabilised_and_says_so():
    sample, kalman = factorised(stations(30), Model(Dynamic(9, Gaussian(1e6), (0.5,)), "days"))
    assert kalman.stabilised
    assert np.isfinite(kalman.solve(sample.residuals[:, None])).all()


@pytest.mark.parametrize("past_only", [False, True], ids=["smoother", "filter"])
def test_maps_between_steps_and_forecasts_equal_plain_kriging(past_only):
    observations, model = stations(sites=24, days=60, gaps=0.2), MODELS["AR(2)"]
    model = replace(model, covariance=Nested((AR2, Dynamic(2, Exponential(1e4), (0.9,)))))
    kriger = Kriger(observations, model, Neighbourhood("all", past_only=past_only))
    assert StateSpace.method in kriger.plan.description
    x, y = np.hstack([somewhere(200), [observations.x[:1], observations.y[:1]]])
    instants = START + DAY * np.array([57, 57.25, 63])
    for instant, found in zip(instants, kriger.at_steps(x, y, [Step(t) for t in instants])):
        known = observations.subset((observations.instants <= instant) | (not past_only))
        assert_matches(found, *plain_kriging(known, model, points_of(known, x, y, instant)))


def test_the_work_for_a_map_does_not_grow_with_the_record(monkeypatch):
    calls, forward = [], StateSpace._forward
    monkeypatch.setattr(StateSpace, "_forward", lambda *args: calls.append(1) or forward(*args))
    counts = []
    for days in (200, 2000):
        sample, kalman = factorised(stations(sites=3, days=days), MODELS["AR(2)"])
        loading = AR2.time(np.abs(sample.points.time - sample.times[days // 2]))
        calls.clear()
        kalman.fold(Loading(sparse.csr_matrix(loading[:, None])))
        counts.append(len(calls))
    assert 30 < counts[0] < 100
    assert abs(counts[1] - counts[0]) <= 16


@pytest.mark.parametrize("nugget", [0, 0.5, 500])
def test_cutting_a_loading_short_loses_no_digits(nugget):
    model = Model(AR2, "days", nugget)
    sample, kalman = factorised(stations(sites=4, days=200, gaps=0.5), model)
    loading = AR2.time(np.abs(sample.points.time - sample.times[90]))[:, None]
    loading = loading * np.eye(4)[sample.site_of]
    root = kalman.fold(Loading(sparse.csr_matrix(loading)))
    exact = loading.T @ np.linalg.solve(covariance_matrix(sample, model), loading)
    np.testing.assert_allclose(root.T @ root, exact, rtol=0, atol=1e-13 * exact.max())
