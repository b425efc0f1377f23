import numpy as np
import pytest
from scipy import integrate, signal, special
from spacetime_kriging.core.covariance.autoregression import recursion
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.matern import matern
from spacetime_kriging.core.covariance.shapes import (
    Autoregressive,
    Cauchy,
    Exponential,
    Gaussian,
    Matern,
    Periodic,
    Spherical,
    Stable,
    Wave,
)
from spacetime_kriging.core.covariance.spectral import Gneiting
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model.model import Model

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("shape", "at_five"),
    [
        (Exponential(10), np.exp(-0.5)),
        (Gaussian(10), np.exp(-0.25)),
        (Spherical(10), 0.3125),
        (Spherical(4), 0),
        (Matern(10, smoothness=1), 0.5 * special.k1(0.5)),
        (Stable(10, exponent=1.5), np.exp(-(0.5**1.5))),
        (Cauchy(10), 0.8),
        (Cauchy(10, exponent=1, decay=2), 1 / 2.25),
        (Wave(10), 2 * np.sin(0.5)),
        (Periodic(10, period=10), -np.exp(-0.5)),
        (Periodic(10, period=10, amplitude=0.25), 0.5 * np.exp(-0.5)),
        (Autoregressive((-0.8,)), -(0.8**5)),
        (Autoregressive((0.8,), step=2), (0.8**2 + 0.8**3) / 2),
        (Exponential(10, nugget_share=0.25), 0.75 * np.exp(-0.5)),
    ],
)
def test_values(shape, at_five):
    np.testing.assert_allclose(shape(np.array([0.0, 5.0])), [1, at_five], atol=1e-15)


@pytest.mark.parametrize("nu", [0.05, 0.3, 0.5, 0.6, 1, 1.5, 2.5, 3.7, 12])
def test_the_matern_table_equals_the_bessel_function(nu):
    edges = 2.0 ** np.arange(-16, 10)
    r = np.concatenate([np.geomspace(1e-9, 600, 20000), edges, np.nextafter(edges, 0)])
    exact = 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)
    np.testing.assert_allclose(matern(r, nu), exact, rtol=0, atol=2e-12)
    np.testing.assert_allclose(matern(r[::50], nu), exact[::50], rtol=0, atol=1e-13)


@pytest.mark.parametrize("size", [4, 4000])
def test_matern_survives_extremes(size):
    r = np.resize([0.0, 1e-200, 10.0, 1e30], size)
    # M is a gamma mixture of Gaussians, which needs no Bessel function.
    mixture = integrate.quad(
        lambda s: np.exp(49 * np.log(s) - s - 25 / s - special.gammaln(50)), 1, 200
    )[0]
    np.testing.assert_allclose(matern(r, 50)[:4], [1, 1, mixture, 0], atol=1e-11)


def test_autoregression_agrees_with_its_impulse_response():
    partial = (0.7, -0.4, 0.3)
    coefficients = recursion(partial)[0]
    response = signal.lfilter([1], np.append(1, -coefficients), np.eye(1, 2000)[0])
    expected = np.correlate(response, response, "full")[1999:2299] / (response @ response)
    np.testing.assert_allclose(Autoregressive(partial)(np.arange(300.0)), expected, atol=1e-13)
    assert coefficients[-1] == partial[-1]
    assert Autoregressive(partial)(np.array([1e300])) == 0


def test_a_slow_autoregression_is_right_at_long_lags():
    lags = np.array([1.0, 5000.0, 200000.0])
    np.testing.assert_allclose(Autoregressive((0.99999,))(lags), 0.99999**lags, rtol=1e-9)


@pytest.mark.parametrize(
    ("covariance", "key"),
    [
        (Separable(1, Periodic(1, 1), Exponential(1)), "space"),
        (Metric(1, 1, Autoregressive((0.5,))), "joint"),
        (Gneiting(1, Spherical(1), 1, 1, 0.5, 0), "space"),
        (Gneiting(1, Wave(1), 1, 1, 0.5, 0), "space"),
    ],
)
def test_a_shape_is_refused_where_it_is_not_valid(covariance, key):
    with pytest.raises(ModelError, match=rf'"covariance.{key}.shape".*Use one of exponential'):
        Model(covariance, "days")
