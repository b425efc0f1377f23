"""Means over zones, cells and periods, against a fine discretisation solved plainly."""

from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import Point, box
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.data.steps import Step, choose_steps
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.jobs.maps import MapSettings, write_maps
from spacetime_kriging.core.jobs.zones import krige_zones
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.raster.grid import Grid
from spacetime_kriging.core.raster.polygons import Polygons
from support.plain_kriging import (
    COVARIANCES,
    DAY,
    START,
    TIME,
    plain_kriging,
    points_of,
    recording,
    somewhere,
    stations,
)

HOODS = {
    "all": Neighbourhood("all"),
    "window": Neighbourhood("window", Duration(20, "days")),
    "nearest": Neighbourhood("nearest", max_points=120),
}
each_hood = pytest.mark.parametrize("hood", HOODS.values(), ids=HOODS)
STEP = Step(START + 4 * DAY)


def fine_points(shape, side):
    west, south, east, north = shape.bounds
    across = (np.arange(side) + 0.5) / side
    x, y = np.meshgrid(west + across * (east - west), south + across * (north - south))
    inside = [shape.contains(Point(*place)) for place in zip(x.ravel(), y.ravel())]
    return x.ravel()[inside], y.ravel()[inside]


@each_hood
@pytest.mark.parametrize("family", ["sum_metric", "product_sum"])
def test_zone_means(family, hood):
    data, model = stations(), Model(COVARIANCES[family], "days", 0.5, mean=Mean(space_trend=1))
    ring = box(41e4, 551e4, 47e4, 555e4).difference(box(42e4, 552e4, 44e4, 554e4))
    shapes = [ring, None, box(48e4, 558e4, 48.4e4, 558.4e4)]
    [found] = krige_zones(Kriger(data, model, hood), Polygons.of(shapes, None), [STEP])
    assert np.isnan(found.mean[1])
    for zone in (0, 2):
        targets = points_of(data, *fine_points(shapes[zone], 36), STEP.instant)
        designs = [np.c_[p.time**0, p.position / 1e5 - [4, 55]] for p in (points_of(data), targets)]
        mean, covariance = plain_kriging(data, model, targets, *designs)
        assert found.mean[zone] == pytest.approx(mean.mean(), abs=2e-3)
        assert found.variance[zone] == pytest.approx(covariance.mean(), rel=0.01)


@each_hood
def test_cell_averages(hood, tmp_path):
    data, model = stations(), Model(COVARIANCES["sum_metric"], "days", 0.5)
    grid, settings = Grid(42e4, 558e4, 4e3, 6, 5, None), MapSettings(cell_average=True)
    series = write_maps(Kriger(data, model, hood), [STEP], grid, tmp_path, settings)
    cell = box(42.8e4, 557.2e4, 43.2e4, 557.6e4)
    mean, covariance = plain_kriging(
        data, model, points_of(data, *fine_points(cell, 30), STEP.instant)
    )
    assert series.read("prediction")[1, 2] == pytest.approx(mean.mean(), abs=1e-3)
    assert series.read("variance")[1, 2] == pytest.approx(covariance.mean(), rel=0.005)


@each_hood
@pytest.mark.parametrize("family", ["sum_metric", "product_sum"])
def test_period_means_are_exact(family, hood):
    data, model = stations(), Model(COVARIANCES[family], "days", 0.5)
    steps = choose_steps(data, START, None, Duration(5, "days"), period_mean=True)
    x, y = np.hstack([[data.x[:1], data.y[:1]], somewhere(80)])
    found = Kriger(data, model, hood).at_steps(x, y, steps)[1]
    for i in (0, 1):
        targets = points_of(data, x[i], y[i], START + np.arange(5, 10) * DAY)
        mean, covariance = plain_kriging(data, model, targets)
        expected = mean.mean(), covariance.mean()
        assert (found.mean[i], found.variance[i]) == pytest.approx(expected, abs=1e-9)


@each_hood
@pytest.mark.parametrize("period", [(), (START + 3 * DAY, START + 4 * DAY)], ids=["day", "period"])
def test_a_skewed_zone_mean_agrees_with_monte_carlo(period, hood):
    logs = stations()
    logs = replace(logs, values=logs.values / 4 - 4)
    model = Model(replace(COVARIANCES["metric"], sill=0.6), "days", 0.1)
    shape, step = box(42e4, 552e4, 44e4, 554e4), Step(STEP.instant, period)
    kriger = Kriger(
        replace(logs, values=np.exp(logs.values)), replace(model, mean=Mean(transform="log")), hood
    )
    [found] = krige_zones(kriger, Polygons.of([shape], None), [step])
    x, y = (np.tile(along, len(step.instants)) for along in fine_points(shape, 20))
    targets = points_of(logs, x, y, np.repeat(step.instants, 400))
    mean, covariance = plain_kriging(logs, model, targets)
    noise = np.random.default_rng(0).standard_normal((len(mean), 8000))
    averages = np.exp(mean[:, None] + np.linalg.cholesky(covariance) @ noise).mean(axis=0)
    assert found.mean[0] == pytest.approx(averages.mean(), rel=0.015)
    assert found.variance[0] == pytest.approx(averages.var(), rel=0.07)
    assert found.quantile(0.9)[0] == pytest.approx(np.quantile(averages, 0.9), rel=0.03)


@pytest.mark.parametrize("space_sill", [0.0, 2.0], ids=["passing errors", "lasting ones too"])
def test_a_period_too_long_for_one_solve_is_the_mean_of_its_maps(space_sill, monkeypatch):
    data = stations(15, 80, gaps=0.05)
    model = Model(replace(COVARIANCES["sum_metric"], space_sill=space_sill), "days", 0.5)
    zone = Polygons.of([box(44e4, 554e4, 46e4, 556e4)], None)
    steps = choose_steps(data, step=Duration(80, "days"), period_mean=True)
    [exact] = krige_zones(Kriger(data, model, HOODS["all"]), zone, steps)
    monkeypatch.setattr("spacetime_kriging.core.kriging.kriger.MAX_BYTES", 1e6)
    monkeypatch.setattr("spacetime_kriging.core.kriging.kriger.LARGEST_WINDOW", 500)
    automatic = Kriger(data, model, Neighbourhood(time_window=Duration(8, "days")))
    assert automatic.longest_period(steps[0]) < 20
    [found] = krige_zones(automatic, zone, steps)
    assert found.mean[0] == pytest.approx(exact.mean[0], abs=0.2 * exact.variance[0] ** 0.5)
    # Parts only six time ranges long take some passing error for lasting.
    assert 0.95 < found.variance[0] / exact.variance[0] < 1.5


def test_nearest_points_to_part_of_a_period_draw_a_warning():
    data, (progress, log) = stations(20, 90), recording()
    steps = choose_steps(data, step=Duration(90, "days"), period_mean=True)
    kriger = Kriger(
        data, Model(COVARIANCES["metric"], "days"), Neighbourhood("nearest", max_points=15)
    )
    kriger.at_steps(*somewhere(2), steps, progress=progress)
    assert any("8 of its 90 times" in line for line in log)


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_months_mean_from_nearest_points_is_about_as_sure_as_from_all(transform):
    data, sill = stations(12, 45), 9.0 if transform == "none" else 0.05
    model = Model(Separable(sill, Exponential(4e4), TIME), "days", mean=Mean(transform=transform))
    zone = Polygons.of([box(42e4, 55e5, 5e5, 56e5)], None)
    steps = choose_steps(data, START + 5 * DAY, START + 5 * DAY, Duration(28, "days"), True)
    [exact], [found] = (
        krige_zones(Kriger(data, model, hood), zone, steps)
        for hood in (HOODS["all"], Neighbourhood(max_points=30))
    )
    assert found.variance[0] == pytest.approx(exact.variance[0], rel=0.2)


def test_a_zone_that_a_radius_covers_in_part_gets_the_mean_of_that_part():
    data, (progress, log) = stations(12, 20), recording()
    model = Model(replace(COVARIANCES["metric"], sill=0.05), "days", mean=Mean(transform="log"))
    kriger, shape = Kriger(data, model, Neighbourhood(radius=2e4)), box(4e5, 55e5, 5e5, 56e5)
    [step] = choose_steps(data, START, START, Duration(3, "days"), True)
    zones = Polygons.of([shape, box(9e5, 55e5, 10e5, 56e5)], None)
    [found] = krige_zones(kriger, zones, [step], progress=progress)
    daily = kriger.at_steps(*fine_points(shape, 40), [Step(each) for each in step.period])
    assert found.mean[0] == pytest.approx(np.nanmean([each.mean for each in daily]), rel=2e-3)
    assert found.variance[0] > 0 and np.isnan(found.mean[1])
    assert any("1 of 2 predictions are means over only those" in line for line in log)


METRIC = Model(COVARIANCES["metric"], "days")
SMALL_ZONE = Polygons.of([box(44e4, 554e4, 44.5e4, 554.5e4)], None)


def days_from(first, stop):
    period = tuple(START + DAY * np.arange(first, stop))
    return [Step(period[0], period, period[-1] + DAY)]


@pytest.mark.parametrize("first", [0, -170, -345])
def test_a_partly_covered_period_has_the_variance_of_that_part(first):
    data, hood = stations(12, 20), Neighbourhood(time_window=Duration(2, "days"), max_points=20)
    [found] = krige_zones(Kriger(data, METRIC, hood), SMALL_ZONE, days_from(first, first + 365))
    part = days_from(max(first, -2), min(first + 365, 22))
    [exact] = krige_zones(Kriger(data, METRIC, HOODS["all"]), SMALL_ZONE, part)
    assert 0.95 < found.variance[0] / exact.variance[0] < 1.5


def test_a_zone_whose_station_closes_has_the_variance_that_it_has_alone():
    data = stations(12, 200, gaps=0)
    data = data.subset((data.x != data.x[0]) | (data.instants < START + 20 * DAY))
    hood = Neighbourhood(time_window=Duration(2, "days"), max_points=20, radius=3e3)
    shapes = [Point(data.x[row], data.y[row]).buffer(500) for row in (0, -1)]
    kriger, steps = Kriger(data, METRIC, hood), days_from(0, 200)
    [both] = krige_zones(kriger, Polygons.of(shapes, None), steps)
    alone = [krige_zones(kriger, Polygons.of([shape], None), steps)[0] for shape in shapes]
    assert list(both.variance) == pytest.approx([each.variance[0] for each in alone])
    assert both.variance[0] > both.variance[1] > 0


def test_a_lone_survey_in_mid_period_leaves_its_mean_that_of_the_maps():
    data = stations(12, 101, gaps=0)
    data = data.subset((data.instants < START + 60 * DAY) | (data.instants == START + 100 * DAY))
    kriger, [step] = Kriger(data, METRIC, Neighbourhood(max_points=20)), days_from(0, 180)
    [found] = krige_zones(kriger, SMALL_ZONE, [step])
    daily = kriger.at_steps(*fine_points(SMALL_ZONE.shapes[0], 6), [Step(t) for t in step.period])
    assert found.mean[0] == pytest.approx(np.mean([each.mean for each in daily]), abs=0.02)
    assert kriger.longest_period(step) < 60
