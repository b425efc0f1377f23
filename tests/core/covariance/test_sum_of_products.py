import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from spacetime_kriging.core.covariance.shapes import Exponential, Gaussian, Matern, Spherical
from spacetime_kriging.core.covariance.sum_of_products import SumOfProducts
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model.model import Model

E = Exponential
SHAPES = [E(1), E(0.6), Gaussian(1), Gaussian(2.5), Matern(0.3, 0, 2.2), Matern(1.5, 0, 0.8)]


def interval(*marginals, dimension=2):
    bounds = SumOfProducts(1, *marginals, 0.5, dimension).bounds_of("weight")
    return bounds.lower, bounds.upper


@pytest.mark.parametrize(
    ("marginals", "expected"),
    [
        ((E(1), E(2), E(1), E(1)), (-1, 2)),
        ((E(0.5), E(2), E(1), E(1)), (-1 / 3, 8 / 7)),
        ((Spherical(1), E(2), Spherical(1), E(1)), (-1, 2)),
        ((Spherical(1), E(2), Spherical(2), E(1)), (0, 1)),
        ((E(1), E(2), Matern(1), E(2)), (-np.inf, np.inf)),
        ((E(1, 0.2), E(1), E(1, 0.1), E(1)), (-1, 9)),
        ((E(1, 0.2), E(1), E(1), E(1)), (0, 5)),
        ((E(1, 1), E(1), E(1, 0.5), E(1)), (-1, 1)),
        ((E(1e-300), E(1e300), Gaussian(1e300), E(1e-300)), (0, 1)),
    ],
)
def test_known_intervals(marginals, expected):
    assert interval(*marginals) == pytest.approx(expected, rel=1e-12)


def log_spectrum(shape, d):
    w = np.append(0, np.geomspace(1e-3, 1e7, 40000))
    if isinstance(shape, Gaussian):
        return d * np.log(shape.range / (2 * np.sqrt(np.pi))) - (shape.range * w) ** 2 / 4
    nu = getattr(shape, "smoothness", 0.5)
    constant = special.gamma(nu + d / 2) / special.gamma(nu) / np.pi ** (d / 2) * shape.range**d
    return np.log(constant) - (nu + d / 2) * np.log1p((shape.range * w) ** 2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_every_pairing_agrees_with_a_search_over_frequencies(dimension):
    pairs = list(itertools.permutations(SHAPES, 2))
    for (s1, s2), (t1, t2) in zip(pairs * 2, pairs[7:] + pairs[:7] + [(E(1), E(1))] * len(pairs)):
        in_space = log_spectrum(s1, dimension) - log_spectrum(s2, dimension)
        in_time = log_spectrum(t1, 1) - log_spectrum(t2, 1)
        least = np.exp(in_space.min() + in_time.min())
        greatest = np.exp(min(in_space.max() + in_time.max(), 700))
        found = interval(s1, t1, s2, t2, dimension=dimension)
        assert found == pytest.approx((1 / (1 - greatest), 1 / (1 - least)), rel=1e-4, abs=2e-4)


@pytest.mark.parametrize("weight", [-1, 2])
def test_the_interval_is_sharp(weight):
    covariance = SumOfProducts(1, E(1), E(2), E(1), E(1), weight)
    lags = np.abs(np.subtract.outer(*[np.linspace(0, 60, 400)] * 2))
    assert np.linalg.eigvalsh(covariance.at(0 * lags, lags))[0] > -1e-12
    beyond = replace(covariance, weight=weight * 1.05)
    assert np.linalg.eigvalsh(beyond.at(0 * lags, lags))[0] < -1e-4
    with pytest.raises(ModelError, match="at least -1 and at most 2, given the other"):
        Model(beyond, "days")


def test_negative_covariances_with_a_valid_matrix():
    model = Model(SumOfProducts(1, E(0.5), E(2), E(1), E(1), -1 / 3), "days")
    grid = np.stack(np.meshgrid(*[np.arange(6) * 0.4] * 2, np.arange(12.0)), -1).reshape(-1, 3)
    points = Points(grid[:, :2], grid[:, 2])
    matrix = model.matrix(points, points)
    assert matrix.min() < -0.01
    assert np.linalg.eigvalsh(matrix)[0] > 0


def test_the_globe_narrows_the_interval():
    covariance = SumOfProducts(1, E(0.5), E(2), E(1), E(1), 8 / 7)
    with pytest.raises(ModelError, match="plane only"):
        Model(covariance, "days").require_valid_in(3)
    Model(replace(covariance, weight=0.5), "days").require_valid_in(3)
