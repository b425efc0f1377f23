"""Back-transformed results against Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.chain.rectified import rectified_moments
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.chain.transforms import BoxCox, estimate_box_cox, transform_of
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import COVARIANCES, DAY, START, plain_kriging, points_of, stations

CASES = {
    "log": (Mean(transform="log"), np.exp),
    "root": (Mean(transform="square_root"), np.square),
    "box-cox": (
        Mean(transform="box_cox", box_cox_lambda=0.3),
        lambda y: (1 + 0.3 * y) ** (1 / 0.3),
    ),
    "logit": (Mean(transform="logit", logit_limits=(0, 100)), lambda y: 100 / (1 + np.exp(-y))),
}
each_transform = pytest.mark.parametrize(("mean", "inverse"), CASES.values(), ids=CASES)


@each_transform
def test_predictions_agree_with_monte_carlo(mean, inverse):
    gaussian = stations()
    gaussian = replace(gaussian, values=gaussian.values / 8)
    model = Model(replace(COVARIANCES["metric"], sill=0.4), "days", 0.05)
    place = np.array([45e4]), np.array([555e4]), np.array([START + 3 * DAY])
    data = replace(gaussian, values=inverse(gaussian.values))
    found = Kriger(data, replace(model, mean=mean)).at_points(*place)
    centre, covariance = plain_kriging(gaussian, model, points_of(data, *place))
    draws = inverse(np.random.default_rng(0).normal(centre, covariance[0] ** 0.5, 1_000_000))
    assert found.mean[0] == pytest.approx(draws.mean(), rel=2e-3)
    assert found.variance[0] == pytest.approx(draws.var(), rel=0.01)
    for probability in (0.05, 0.5, 0.95):
        level = np.quantile(draws, probability)
        assert found.quantile(probability)[0] == pytest.approx(level, rel=5e-3)
        assert found.exceedance(level)[0] == pytest.approx(1 - probability, abs=2e-3)
    assert found.exceedance(-1)[0] == 1


@each_transform
def test_joint_covariances_agree_with_monte_carlo(mean, inverse):
    centre, covariance = np.array([2.0, 2.5]), np.array([[0.3, 0.15], [0.15, 0.2]])
    draws = inverse(np.random.default_rng(0).multivariate_normal(centre, covariance, 500_000))
    found = transform_of(mean).covariance(centre, np.diag(covariance), covariance)
    np.testing.assert_allclose(found, np.cov(draws.T), rtol=0.02)


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("centre", [-2.0, 0.5, 8.4, 8.6, 1e5])
def test_a_roots_moments_are_exact_near_zero_and_far_from_it(degree, centre):
    def expected(function):
        def density(z):
            return function((centre + z) ** degree) * stats.norm.pdf(z)

        above = integrate.quad(density, max(-centre, -12), 12, epsabs=0, epsrel=1e-10)[0]
        return above + function(0.0) * stats.norm.cdf(-centre)

    mean = expected(lambda value: value)
    found = rectified_moments(np.array([centre, 20.0]), np.ones(2), degree)
    assert found[0][0] == pytest.approx(mean, rel=1e-8)
    assert found[1][0] == pytest.approx(expected(lambda value: (value - mean) ** 2), rel=1e-8)


@pytest.mark.parametrize("power", [0.01, 0.1, 0.7, 2.0])
@pytest.mark.parametrize("deviation", [0.002, 0.05, 0.3])
def test_two_moments_give_back_the_gaussian_under_any_power(power, deviation):
    transform, gaussian = BoxCox(power), np.array([[1.0], [deviation**2]])
    centre, spread = transform.gaussian(*transform.moments(*gaussian))
    assert abs(centre[0] - 1) < 0.02 * deviation
    assert spread[0] == pytest.approx(deviation**2, rel=0.01)


@pytest.mark.parametrize("power", [0.0, 0.5, 1.0])
def test_box_cox_finds_the_power_that_made_the_data(power):
    normal = np.random.default_rng(0).normal(4, 1, 20_000)
    values = (1 + power * normal) ** (1 / power) if power else np.exp(normal)
    found = estimate_box_cox(values * 1e-6, np.ones((len(values), 1)))
    assert found == pytest.approx(power, abs=0.08)


@pytest.mark.parametrize(
    ("transform", "bad", "advice"),
    [("log", 0, "square root"), ("square_root", -1, "add a constant"), ("logit", 1, "limits")],
)
def test_values_outside_the_domain_are_refused_with_a_way_on(transform, bad, advice):
    data = stations()
    data.values[:] = 0.5
    data.values[:2] = bad
    with pytest.raises(DataError, match=f'2 of "value".*{advice}'):
        Chain(data, Mean(transform=transform), "days")
