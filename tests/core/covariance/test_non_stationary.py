from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.covariance.anchored import (
    MaAnchored,
    MaScaleMixture,
    Origin,
    PorcuMateu,
)
from spacetime_kriging.core.covariance.classical import Independent, Metric, Separable
from spacetime_kriging.core.covariance.kernel_mixture import KernelMixture, Region
from spacetime_kriging.core.covariance.nested import Nested
from spacetime_kriging.core.covariance.seasonal import (
    Season,
    Seasonal,
    SeasonalAverage,
    WeightedSeason,
)
from spacetime_kriging.core.covariance.shapes import Exponential, Gaussian
from spacetime_kriging.core.covariance.unbounded import Power
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model.model import Model
from support.families import GLOBE, random_points

SPACE, TIME = Exponential(5), Exponential(2)
LOCAL = Separable(1, SPACE, TIME)
SEASONS = tuple(Season(month, replace(LOCAL, sill=month)) for month in (12, 3, 6, 9))
ORIGIN = Origin(10, 20, 100)
A, B = np.array([3.0, 4, 1]), np.array([1.0, -2, 3])
"""East, north and time, from the origin."""


def at(*rows):
    rows = np.array(rows, dtype=float)
    return Points(rows[:, :2], rows[:, 2])


def between_a_and_b(covariance):
    origin = np.array([ORIGIN.x, ORIGIN.y, ORIGIN.time])
    return Model(covariance, "days").between(at(origin + A), at(origin + B))[0]


def gamma(p):
    return (np.linalg.norm(p * [1, 1, 2]) / 5) ** 1.5


@pytest.mark.parametrize("unit", ["seconds", "minutes", "hours", "days", "months", "years"])
def test_seasons_follow_the_calendar(unit):
    sills = {
        "2004-02-29T23:59": 12,
        "2004-03-01": 3,
        "1961-05-31T23:59": 3,
        "1961-06-01": 6,
        "2100-09-01": 9,
        "2023-11-30T23:59": 9,
        "2023-12-01": 12,
        "2024-01-15": 12,
    }
    instants = np.array(list(sills), "datetime64[s]").astype(float)
    points = Points(np.zeros(2), TimeAxis(True, unit).coordinates(instants, unit))
    assert list(Model(Seasonal(SEASONS), unit).between(points, points)) == list(sills.values())


def test_a_cycle_of_its_own_and_no_covariance_between_seasons():
    day_and_night = Seasonal((Season(6, LOCAL), Season(18, replace(LOCAL, sill=4))), period=24)
    points = at((0, 0, 5), (0, 0, 6), (0, 0, 8), (0, 0, -1))
    matrix = Model(day_and_night, "steps").matrix(points, points)
    np.testing.assert_allclose(matrix[:2], [[4, 0, 0, 4 * np.exp(-3)], [0, 1, np.exp(-1), 0]])


def test_plain_steps_have_no_calendar():
    with pytest.raises(ModelError, match='"period"'):
        Model(Seasonal(SEASONS), "steps").matrix(at((0, 0, 1)), at((0, 0, 1)))


def test_the_seasonal_average_is_weighted():
    seasons = (WeightedSeason(3, Independent(2, SPACE)), WeightedSeason(1, Independent(6, TIME)))
    found = SeasonalAverage(seasons).at(np.array([10.0]), np.array([0.0, 1.0]))
    np.testing.assert_allclose(found, [1.5 * np.exp(-2) + 1.5 * np.exp(-5), 0])


def test_a_mixture_is_local_near_a_centre_and_blends_between():
    regions = (Region(LOCAL, 0, 0), Region(replace(LOCAL, sill=9), 100, 0))
    points = at((0, 0, 0), (3, 4, 2), (50, 30, 0), (1e9, 0, 0))
    matrix = Model(KernelMixture(regions, 10), "days").matrix(points, points)
    np.testing.assert_allclose(np.diag(matrix), [1, 1, 5, 9])
    assert matrix[0, 1] == pytest.approx(np.exp(-2))


def test_a_mixture_in_time():
    regions = (Region(LOCAL, time=0), Region(replace(LOCAL, sill=9), time=100))
    points = at((0, 0, 0), (70, 0, 50), (0, 0, 100))
    model = Model(KernelMixture(regions, time_bandwidth=10), "days")
    np.testing.assert_allclose(model.between(points, points), [1, 5, 9])


def test_regions_on_the_globe_are_given_in_degrees():
    regions = (Region(LOCAL, 179, 10), Region(replace(LOCAL, sill=9), -170, 10))
    model = Model(KernelMixture(regions, 1e5), "days", space=GLOBE)
    points = Points(GLOBE.positions(np.array([-179.0, 190]), np.array([10.0, 10])), np.zeros(2))
    np.testing.assert_allclose(model.between(points, points), [1, 9])
    with pytest.raises(ModelError, match="another CRS"):
        model.between(at((0, 0, 0)), at((0, 0, 0)))


def test_ma_s_scale_mixture():
    def laplace(r, t):
        return (1 + r) ** -0.5 * (1 + t) ** -1 * (1 + r + t) ** -2

    r = np.hypot(2, 6) / 5
    found = between_a_and_b(MaScaleMixture(3, 5, 2, 0.5, 1, 2, origin_time=100))
    assert found == pytest.approx(3 * (laplace(r, 1) - laplace(r, 2)))


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        (1, 2 * gamma(A) + 2 * gamma(B) - gamma(A + B) - gamma(A - B)),
        (0, gamma(A + B) - gamma(A - B)),
        (0.5, gamma(A) + gamma(B) - gamma(A - B)),
    ],
)
def test_ma_s_combinations_of_a_variogram(share, expected):
    assert between_a_and_b(MaAnchored(Power(1, 5, 2, 1.5), ORIGIN, share)) == pytest.approx(
        expected
    )


def test_ma_s_combination_of_a_covariance():
    def c(p):
        return np.exp(-np.hypot(*p[:2]) / 5 - abs(p[2]) / 2)

    expected = c(A + B) + c(A - B) - 2 * (c(A) + c(B) - 1)
    assert between_a_and_b(MaAnchored(LOCAL, ORIGIN, 1)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("form", "rest"),
    [
        ("difference", gamma(A - B) - gamma(A + B)),
        ("ratio", 1 - (1 + gamma(A + B)) / (1 + gamma(A - B))),
    ],
)
def test_porcu_and_mateu(form, rest):
    psi = (gamma(2 * A) + gamma(2 * B)) / 2 + rest
    found = between_a_and_b(PorcuMateu(3, 2, Gaussian(5), 1.5, ORIGIN, form))
    assert found == pytest.approx(3 * np.exp(-psi))


def test_porcu_and_mateu_is_metric_for_a_quadratic_variogram():
    points = random_points(np.random.default_rng(0), 20)
    quadratic = PorcuMateu(3, 1e4, Exponential(5e4), 2, Origin(0, 0, points.time.min()))
    metric = Metric(3, 1e4, Exponential(5e4 / np.sqrt(2)))
    one, other = (Model(c, "days").matrix(points, points) for c in (quadratic, metric))
    np.testing.assert_allclose(one, other, atol=1e-12)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (Seasonal((Season(0, LOCAL),)), "seasons.0.start.*at least 1 and below 13"),
        (Seasonal((Season(3, LOCAL),) * 2), "seasons.1.start.*differ"),
        (Seasonal((Season(24, LOCAL),), 24), "below 24"),
        (Seasonal(()), "1 to 64"),
        (Seasonal((Season(1, Power(1, 1, 1, 1)),)), "seasons.0.covariance.family.*unbounded"),
        (Nested((LOCAL, Seasonal(SEASONS))), 'terms.1.family" is "seasonal"'),
        (KernelMixture((Region(LOCAL, 0, 0),)), "bandwidth.*must be given"),
        (KernelMixture((Region(LOCAL, 0),), 1), "regions.0.y.*go together"),
        (KernelMixture((Region(LOCAL, 0, 0, 0),), 1), "time_bandwidth.*go together"),
    ],
)
def test_faulty_structures_are_refused(covariance, message):
    with pytest.raises(ModelError, match=message):
        Model(covariance, "days")
