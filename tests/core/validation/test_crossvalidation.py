"""The closed forms against really leaving observations out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.chain.transforms import Logarithm, Transform
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.prediction import Prediction
from spacetime_kriging.core.model.file import read_model
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.validation.crossvalidation import cross_validate, each_step_alone
from spacetime_kriging.core.validation.schemes import SCHEMES, groups_of
from spacetime_kriging.core.validation.scores import ranked_probability_scores
from support.plain_kriging import COVARIANCES, stations
from support.samples import REFERENCE, pm10

HOODS = {
    "all": Neighbourhood("all"),
    "window": Neighbourhood("window", Duration(2, "days")),
    "nearest": Neighbourhood("nearest", max_points=15),
}


def assert_equals_leaving_out(data, model, hood, scheme, every):
    result = cross_validate(data, model, hood, scheme)
    groups = groups_of(Chain(data, model.mean, "days").sample, scheme)
    for row in range(len(data) - 1, len(data) // 3, -every):
        keep = groups < groups[row] if scheme == "forecast" else groups != groups[row]
        own = data.subset(result.source[[row]])
        kriger = Kriger(data.subset(result.source[keep]), model, hood)
        expected = kriger.at_points(own.x, own.y, own.instants, own.covariates)
        noise = model.measurement_error + (0 if own.errors is None else own.errors[0] ** 2)
        assert result.observed[row] == pytest.approx(own.values[0])
        assert result.prediction[row] == pytest.approx(expected.mean[0], rel=1e-9)
        assert result.variance[row] == pytest.approx(expected.variance[0] + noise, rel=1e-9)


@pytest.mark.parametrize("hood", HOODS.values(), ids=HOODS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_equals_leaving_out(scheme, hood):
    model = Model(COVARIANCES["sum_metric"], "days", 0.3, 0.2, mean=Mean(covariates=("height",)))
    assert_equals_leaving_out(stations(20, 8, errors=True), model, hood, scheme, 13)


@pytest.mark.parametrize("scheme", ["location", "observation", "time"])
def test_the_kronecker_form_equals_leaving_out(scheme):
    model = Model(COVARIANCES["product_sum"], "days", 0.3)
    assert_equals_leaving_out(stations(25, 50, gaps=0.1), model, HOODS["all"], scheme, 300)


def test_the_published_error_for_pm10_is_reached():
    model = read_model(REFERENCE / "models" / "metric.json")
    scores = cross_validate(pm10(), model, Neighbourhood("nearest", max_points=50)).scores
    assert scores.rmse == pytest.approx(6.07, abs=0.02)


def test_each_step_alone_uses_no_other_time():
    data, model = stations(), Model(COVARIANCES["metric"], "days", 0.3)
    first = data.instants == data.instants.min()
    alone = each_step_alone(cross_validate(data, model))
    expected = cross_validate(data.subset(first), model)
    np.testing.assert_allclose(alone.prediction[: first.sum()], expected.prediction)
    assert each_step_alone(cross_validate(data, model, scheme="forecast")) is None


def test_a_subset_of_targets_gets_the_same_predictions():
    data, model = stations(12, 40), Model(COVARIANCES["metric"], "days", 0.3)
    whole, some = (cross_validate(data, model, HOODS["window"], max_targets=n) for n in (None, 150))
    assert some.scores.count == 150
    assert whole.scores_beside(some).rmse == pytest.approx(some.scores.rmse)


def test_a_station_that_alone_sets_a_coefficient_is_not_scored_on_itself():
    data = stations()
    data = replace(data, covariates={"flag": (data.x == data.x[0]) * 1.0})
    result = cross_validate(
        data, Model(COVARIANCES["metric"], "days", mean=Mean(covariates=("flag",)))
    )
    np.testing.assert_array_equal(np.isnan(result.prediction), result.x == data.x[0])


def test_one_station_cannot_be_left_out():
    with pytest.raises(DataError, match="at least two locations"):
        cross_validate(stations(1, 20), Model(COVARIANCES["metric"], "days"))


@pytest.mark.parametrize(
    ("transform", "distribution"),
    [(Transform(), stats.norm(1, 0.5)), (Logarithm(), stats.lognorm(0.5, scale=np.e))],
)
def test_crps_equals_its_integral(transform, distribution):
    below = integrate.quad(lambda z: distribution.cdf(z) ** 2, -10, 2)[0]
    above = integrate.quad(lambda z: distribution.sf(z) ** 2, 2, 50)[0]
    found = ranked_probability_scores(
        np.array([2.0]), Prediction.of(transform, np.ones(1), np.array([0.25]), np.zeros(1))
    )
    assert found[0] == pytest.approx(below + above, rel=1e-3)


def test_a_gap_is_a_run_of_times_at_one_station():
    network = stations(5, 48).network
    groups = groups_of(network, "gaps")
    for label in range(groups.max() + 1):
        own = groups == label
        station, times = network.station_of[own], network.time_of[own]
        between = (network.time_of >= times.min()) & (network.time_of <= times.max())
        assert np.array_equal(own, between & (network.station_of == station[0]))
        assert np.ptp(times) < 4
    assert groups.max() + 1 == 5 * 12
