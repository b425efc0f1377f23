"""The quantiles of cells, periods and zones follow the sum itself, as realisations show it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from shapely.geometry import box
from spacetime_kriging.core.covariance.shapes import Matern
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.jobs.zones import krige_zones
from spacetime_kriging.core.kriging.averages import predictors
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.solvers.solver import Workload
from spacetime_kriging.core.kriging.support import Places
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.raster.polygons import Polygons
from spacetime_kriging.core.simulation.conditional import Simulation, SimulationSettings
from support.fields import Truth, true_model

DAYS = 14
CORNER = np.array([4e5, 55e5])
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def plume(sill=600.0):
    """Wells on its core, and a smooth model under which the log is all but unknown far away."""
    truth = Truth.draw(0, used=24, days=DAYS, held=0)
    across = (np.array([truth.x, truth.y]).T - CORNER) * 0.8 + 1e4
    logs = 6 - np.sum(((across - 5e4) / 1.2e4) ** 2, axis=1) + 0.1 * truth.values
    x, y = (across + CORNER).T
    model = true_model(sill, transform="log", statistic="median")
    time = replace(model.covariance.time, range=100.0)
    covariance = replace(model.covariance, space=Matern(4e4, smoothness=2.0), time=time)
    data = replace(truth, x=x, y=y, values=np.exp(logs)).read()
    return data, replace(model, covariance=covariance, nugget=0.0)


def field(back, sill, **mean):
    data = Truth.draw(1, used=16, days=DAYS).mapped(back).read()
    return data, replace(true_model(sill, **mean), nugget=0.0)


def rain(values):
    return np.maximum(values - 0.8, 0) ** 2


CASES = {
    "plume": plume,
    "wide log": lambda: field(lambda v: np.exp(3 * v), 9.0, transform="log"),
    "rain": lambda: field(rain, 1.0, transform="square_root", zeros="censored"),
    "cube root": lambda: field(
        lambda v: np.maximum(1 + v, 0.05) ** 3, 9.0, transform="box_cox", box_cox_lambda=1 / 3
    ),
    "logit": lambda: field(
        lambda v: stats.logistic.cdf(3 * v - 3), 9.0, transform="logit", logit_limits=[0, 1]
    ),
}


@pytest.fixture(scope="module", params=CASES)
def kriger(request):
    return Kriger(*CASES[request.param]())


def period(kriger, days, first=1):
    instants = np.unique(kriger.sample.instants)[first : first + days].tolist()
    return Step(instants[0], tuple(instants) if days > 1 else ())


def squares(centres, side, points):
    across = ((np.arange(points) + 0.5) / points - 0.5) * side
    offsets = np.stack(np.meshgrid(across, across), -1).reshape(-1, 2)
    position = CORNER + np.array(centres)[:, None] + offsets
    return Places(position, np.full(position.shape[:2], points**-2.0))


def realised(kriger, places, step, count=1500):
    """The averages (realisations, targets). A share of 1,500 has a standard error up to 0.013."""
    days, points = [Step(t) for t in step.instants], Places.points(places.position.reshape(-1, 2))
    settings = SimulationSettings(count)
    simulation = Simulation(kriger, days, points, [{}] * len(days), settings, SILENT)
    values = np.concatenate([each for _, each, _ in simulation.realisations(SILENT)])
    return values.mean(axis=1).reshape(count, len(places), -1).mean(axis=2)


def worst_miss(found, averages):
    """In probability, of the quantiles, and of the chances of exceeding the realised ones and 0."""
    misses = [found.exceedance(0) - np.mean(averages > 0, axis=0)]
    for level in LEVELS:
        own, theirs = found.quantile(level), np.quantile(averages, level, axis=0)
        misses.append(level - np.clip(level, (averages < own).mean(0), (averages <= own).mean(0)))
        misses.append(found.exceedance(theirs) - np.mean(averages > theirs, axis=0))
    return np.abs(misses).max()


PLACES = [(52e3, 47e3), (25e3, 70e3), (3e3, 4e3)]


@pytest.mark.parametrize(
    ("days", "points", "side", "tolerance"),
    [(6, 1, 0, 0.07), (1, 4, 2e4, 0.07), (12, 1, 0, 0.1), (1, 4, 2e3, 0.1), (10, 4, 5e3, 0.1)],
    ids=["short period", "large cell", "long period", "small cell", "cell and period"],
)
def test_cells_and_periods_agree_with_realisations(kriger, days, points, side, tolerance):
    places, step = squares(PLACES, side, points), period(kriger, days)
    [found] = kriger.over(places, [step], [{}], SILENT)
    assert worst_miss(found, realised(kriger, places, step)) < tolerance


@pytest.mark.parametrize(("days", "tolerance"), [(1, 0.06), (5, 0.1)], ids=["jointly", "by maps"])
def test_a_whole_site_agrees_with_realisations(kriger, days, tolerance):
    step, site = period(kriger, days), box(*CORNER, *(CORNER + 1e5))
    [found] = krige_zones(kriger, Polygons.of([site], 32632), [step])
    averages = realised(kriger, squares([(5e4, 5e4)], 1e5, 22), step, 1000)
    assert worst_miss(found, averages) < tolerance


def test_a_plumes_remote_tails_make_its_sites_mean_but_not_its_median():
    kriger, site = Kriger(*plume()), box(*CORNER, *(CORNER + 1e5))
    [found] = krige_zones(kriger, Polygons.of([site], 32632), [period(kriger, 1)])
    truth = np.exp(6) * np.pi * 1.2e4**2 / 1e10
    assert found.mean[0] > 1000 * truth
    assert truth / 2 < found.value[0] < 2 * truth


def test_a_zones_chance_of_rain_is_that_of_rain_anywhere_in_it():
    kriger, zone = Kriger(*CASES["rain"]()), box(*(CORNER + 4e4), *(CORNER + 6e4))
    steps = [period(kriger, 1, day) for day in range(6)]
    found = [
        each.exceedance(0)[0] for each in krige_zones(kriger, Polygons.of([zone], 32632), steps)
    ]
    places = squares([(5e4, 5e4)], 2e4, 20)
    expected = [np.mean(realised(kriger, places, step, 1000) > 0) for step in steps]
    assert found == pytest.approx(expected, abs=0.06)
    assert any(0.2 < each < 0.8 for each in expected)


@pytest.mark.parametrize("kind", ["automatic", "all"])
def test_a_tiny_cell_is_its_point(kriger, kind):
    kriger, step = kriger.within(Neighbourhood(kind), SILENT), period(kriger, 1)
    [cell], [point] = (kriger.over(squares(PLACES, 0.01, n), [step], [{}], SILENT) for n in (4, 1))
    np.testing.assert_allclose(cell.mean, point.mean, rtol=1e-3)
    np.testing.assert_allclose(cell.variance, point.variance, rtol=0.01)
    for level in LEVELS:
        np.testing.assert_allclose(cell.quantile(level), point.quantile(level), 0.02, 1e-4)
    np.testing.assert_allclose(cell.exceedance(0), point.exceedance(0), atol=0.005)


@pytest.mark.parametrize(("days", "points"), [(6, 1), (12, 1), (1, 4), (10, 4), (1, 10)])
def test_an_average_depends_neither_on_other_targets_nor_on_what_is_asked(kriger, days, points):
    places, step = squares(PLACES, 1e4, points), period(kriger, days)
    [together], [alone] = (kriger.over(some, [step], [{}], SILENT) for some in (places, places[2:]))
    np.testing.assert_allclose(alone.quantile(0.9), together.quantile(0.9)[2:], rtol=1e-3)
    workload = Workload(places.weights.size, points_per_target=points**2)
    [batch] = predictors(kriger, [step], workload, SILENT)
    [plain] = batch.predict(places, [{}], SILENT, quantiles=False)
    np.testing.assert_allclose(plain.value, together.value, rtol=1e-5)
    np.testing.assert_allclose(plain.variance, together.variance, rtol=1e-5)


@pytest.mark.parametrize("days", [1, 5])
def test_a_median_outlasts_moments_that_overflow(days):
    kriger, site = Kriger(*plume(sill=2e4)), box(*CORNER, *(CORNER + 1e5))
    step, places = period(kriger, days), squares(PLACES, 5e3, 4)
    found = krige_zones(kriger, Polygons.of([site], 32632), [step])
    found += kriger.over(places, [period(kriger, 2 * days)], [{}], SILENT)
    for each in found:
        assert each.variance.max() > 1e30
        assert (each.quantile(0.05) < each.value).all() and np.isfinite(each.value).all()
        assert each.exceedance(each.value) == pytest.approx(0.5, abs=1e-6)
