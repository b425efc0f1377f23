"""Each family against its printed formula, the papers' special cases, or a numerical integral."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special
from spacetime_kriging.core.covariance.classical import Independent, Separable, Sum
from spacetime_kriging.core.covariance.dynamic import Dynamic, RandomVelocity
from spacetime_kriging.core.covariance.geometry import Anisotropy, Velocity
from spacetime_kriging.core.covariance.mixtures import (
    DeIaco,
    MaLinear,
    MaMatern,
    MaNegativeBinomial,
    MaPoisson,
)
from spacetime_kriging.core.covariance.nested import Nested
from spacetime_kriging.core.covariance.shapes import Cauchy, Exponential, Gaussian, Matern
from spacetime_kriging.core.covariance.shapiro_botha import ShapiroBotha
from spacetime_kriging.core.covariance.spectral import (
    CressieHuangCauchy,
    CressieHuangGaussian,
    CressieHuangMatern,
    Gneiting,
    Stein,
)
from spacetime_kriging.core.covariance.unbounded import Linear, Power
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model.model import Model
from support.families import GLOBE, PLANE, random_points

H, U = 30.0, 3.0
R, TAU = H / 20, U / 4
PSI = 1 + TAU**1.5
SPACE, TIME = Exponential(20), Gaussian(4)
S, T = np.exp(-R), np.exp(-(TAU**2))
DISTANCES, LAGS = np.linspace(0, 80, 9), np.arange(6.0)[:, None]


def bessel(nu, r):
    return 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)


def ma_term(psi):
    return np.exp(-R / psi**0.5) / psi


def cressie_huang_matern(nu, c, d):
    spread = R * np.sqrt(c * (1 + TAU**2) / (c + TAU**2))
    return (1 + TAU**2) ** -nu * (c / (c + TAU**2)) ** (d / 2) * bessel(nu, spread)


FORMULAS = [
    (Sum(2, 3, SPACE, TIME), 2 * S + 3 * T),
    (Independent(2, SPACE), 0),
    (Nested((Separable(2, SPACE, TIME), Sum(1, 0, SPACE, TIME))), 2 * S * T + S),
    (CressieHuangGaussian(2, 20, 4, 1.5), 2 / PSI * np.exp(-(R**2) / PSI)),
    (CressieHuangGaussian(2, 20, 4, 1.5, 3), 2 / PSI**1.5 * np.exp(-(R**2) / PSI)),
    (CressieHuangCauchy(2, 20, 4, 1.5), 2 * PSI / (PSI**2 + R**2) ** 1.5),
    (CressieHuangCauchy(2, 20, 4, 1.5, 3), 2 * PSI / (PSI**2 + R**2) ** 2),
    (CressieHuangMatern(2, 20, 4, 0.8, 3), 2 * cressie_huang_matern(0.8, 3, 2)),
    (CressieHuangMatern(2, 20, 4, 0.8, 0.2, 3), 2 * cressie_huang_matern(0.8, 0.2, 3)),
    (Gneiting(2, SPACE, 4, 1.5, 0.6, 0.3), 2 * PSI**-0.9 * np.exp(-R / PSI**0.3)),
    (Gneiting(2, SPACE, 4, 1.5, 0.6, 0.3, 3), 2 * PSI**-1.2 * np.exp(-R / PSI**0.3)),
    (
        DeIaco(2, 3, 5, 20, 4, 0.5, 1.5, 2),
        2 / (PSI + R**0.5) ** 2 + 3 / (1 + R**0.5) ** 2 + 5 / PSI**2,
    ),
    (MaMatern(2, 20, 4, 1.5, 0.8), 2 * PSI**-0.8 * bessel(0.8, R * PSI**0.5)),
    (MaPoisson(2, 1, 2, 3, SPACE, TIME), 2 * np.exp(S - 1 + 2 * (T - 1) + 3 * (S * T - 1))),
    (MaNegativeBinomial(2, 0.3, 1.5, SPACE, TIME), 2 * (0.3 / (1 - 0.7 * S * T)) ** 1.5),
    (MaLinear(2, SPACE, 4, 2, 1, -0.5), 2 * (1.5 * ma_term(1 + U / 2) - 0.5 * ma_term(1 + TAU))),
    (
        ShapiroBotha(2, 1, (0.05, 0.1), (0.25,), ((2,), (3,))),
        (2 * special.j0(R) + 3 * special.j0(2 * R)) * np.cos(TAU),
    ),
    (ShapiroBotha(3, "any", (0.05,), (0, 0.25), ((2, 3),)), np.sin(R) / R * (2 + 3 * T)),
    (Dynamic(2, SPACE, (0.6,), 1.5), 2 * S * 0.36),
    (Linear(2, 10, 40 / 3), -10),
    (Power(2, 10, 40 / 3, 1.5), -2 * 5**1.5),
]


@pytest.mark.parametrize(
    ("covariance", "expected"), FORMULAS, ids=lambda c: getattr(c, "family", "")
)
def test_formula(covariance, expected):
    assert covariance.at(np.array([H]), np.array([U])) == pytest.approx([expected], rel=1e-13)


SAME = {
    "Gneiting without interaction is separable": (
        Gneiting(2, SPACE, 4, 1.5, 0, 0.7),
        Separable(2, SPACE, Cauchy(4, exponent=1.5, decay=0.7)),
    ),
    "Gneiting holds Cressie and Huang's Gaussian": (
        Gneiting(2, Gaussian(20), 4, 1.5, 1, 0),
        CressieHuangGaussian(2, 20, 4, 1.5),
    ),
    "Cressie and Huang's Matérn is separable at 1": (
        CressieHuangMatern(2, 20, 4, 0.8, 1),
        Separable(2, Matern(20, smoothness=0.8), Cauchy(4, decay=1.8)),
    ),
    "Ma's combination with weight 1 is Gneiting's": (
        MaLinear(2, SPACE, 4, 1, 2, 1),
        Gneiting(2, SPACE, 4, 2, 1, 0),
    ),
    "AR(1) is exponential at whole steps": (
        Dynamic(2, SPACE, (np.exp(-1 / 4),)),
        Separable(2, SPACE, Exponential(4)),
    ),
    "AR(1) of 0 is independent at whole steps": (Dynamic(2, SPACE, (0,)), Independent(2, SPACE)),
    "A power of 1 is linear": (Power(2, 10, 5, 1), Linear(2, 10, 5)),
}


@pytest.mark.parametrize("case", SAME)
def test_special_cases(case):
    one, other = (covariance.at(DISTANCES, LAGS) for covariance in SAME[case])
    np.testing.assert_allclose(one, other, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("r", [0, 1e-7, 2e-5, 0.3, 2, 6])
@pytest.mark.parametrize("tau", [0, 1e-4, 0.2, 1, 4])
def test_stein_equals_the_integral_of_its_spectrum(r, tau):
    def integral(r, tau):
        # The transform of (b^2 + v^2)^-2 over v is proportional to (1 + b tau) exp(-b tau) / b^3.
        def radial(w):
            b = 1 + w * w
            return w * w * np.sinc(w * r / np.pi) * (1 + b * tau) * np.exp(-b * tau) / b**3

        cuts = np.append(np.linspace(0, 100, 21), np.geomspace(130, 5e3, 12))
        return sum(integrate.quad(radial, *ends, limit=400)[0] for ends in zip(cuts, cuts[1:]))

    value = Stein(2, 20, 4).at(np.array([20 * r]), np.array([4 * tau]))
    assert value == pytest.approx([2 * integral(r, tau) / (np.pi / 16)], abs=2e-9)


def test_stein_is_finite_far_away():
    with np.errstate(all="raise", under="ignore"):
        values = Stein(1, 1, 1).at(np.array([0, 1e3, 1e9]), np.array([[0], [1e3], [1e9]]))
    np.testing.assert_allclose(values.ravel(), np.eye(1, 9)[0], atol=1e-15)


@pytest.mark.parametrize("space", [PLANE, GLOBE], ids=["plane", "globe"])
def test_random_velocity_is_the_mean_over_fixed_velocities(space):
    points = random_points(np.random.default_rng(0), 12, space)
    size = 5e4 if space is PLANE else 8e6
    anisotropy, mean = Anisotropy(30, 0.6), np.array([0.2, -0.1]) * size
    spread = RandomVelocity(2, size, Velocity(*mean), 0.08 * size, 0.05 * size, 0.5)
    root = size * np.linalg.cholesky([[0.08**2, 0.002], [0.002, 0.05**2]])
    frozen = Model(Sum(2, 0, Gaussian(size), TIME), "days", anisotropy=anisotropy)
    nodes, weights = special.roots_hermitenorm(40)
    expected = sum(
        w * v * replace(frozen, velocity=Velocity(*(mean + root @ [a, b]))).matrix(points, points)
        for a, w in zip(nodes, weights)
        for b, v in zip(nodes, weights)
    )
    found = Model(spread, "days", anisotropy=anisotropy).matrix(points, points)
    np.testing.assert_allclose(found, expected / (2 * np.pi), atol=1e-7)


def test_the_pattern_drifts_with_the_velocity_and_is_longest_along_the_azimuth():
    model = Model(Separable(1, SPACE, TIME), "days", anisotropy=Anisotropy(90, 0.5))
    model = replace(model, velocity=Velocity(10, 0))
    later = Points(np.array([[30.0, 0], [60, 0], [30, 15], [-30, 0]]), np.full(4, U))
    found = model.between(later, Points(np.zeros(2), np.zeros(1)))
    np.testing.assert_allclose(found, [T, S * T, S * T, S * S * T])


@pytest.mark.parametrize(
    ("exponent", "lower", "upper"), [(1, -1 / 3, 4 / 3), (2, -1 / 3, 1), (0.5, -1 / 3, 2)]
)
def test_the_weights_of_ma_s_combination(exponent, lower, upper):
    lags = np.abs(np.subtract.outer(*[np.linspace(0, 60, 300)] * 2))
    for weight in (lower, upper):
        Model(MaLinear(1, SPACE, 4, 1, exponent, weight), "days")
        # At one spatial frequency, each term is exp(-constant * psi).
        mode = weight * np.exp(-((lags / 4) ** exponent)) + (1 - weight) * np.exp(-(lags**exponent))
        assert np.linalg.eigvalsh(mode)[0] > -1e-12
    with pytest.raises(ModelError, match=f"at least -0.3333333333 and at most {upper:.10g}"):
        Model(MaLinear(1, SPACE, 4, 1, exponent, upper + 0.01), "days")
    with pytest.raises(ModelError, match=r"time_range_2.*below 4"):
        Model(MaLinear(1, SPACE, 4, 4, exponent, 0.5), "days")
