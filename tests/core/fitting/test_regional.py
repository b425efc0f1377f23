from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.covariance.classical import Independent, Separable
from spacetime_kriging.core.covariance.kernel_mixture import KernelMixture, Region
from spacetime_kriging.core.covariance.seasonal import Season, Seasonal
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.selection.fit import fit_model
from support.families import DAY, FIRST_DAY, simulate
from support.plain_kriging import recording

SILLS = {12: 16.0, 3: 4.0, 6: 1.0, 9: 4.0}
CALM = Separable(1, Exponential(1e4), Exponential(1))
EAST_AND_WEST = KernelMixture(
    (Region(CALM, 25e3, 5e4), Region(replace(CALM, sill=16), 75e3, 5e4)), 1e4
)


@pytest.fixture(scope="module")
def year():
    seasons = tuple(Season(month, Independent(SILLS[month], Exponential(1e4))) for month in SILLS)
    model = Model(Seasonal(seasons), "days", nugget=0.1)
    return simulate(model, np.random.default_rng(0), sites=20, days=52, every=7)


@pytest.fixture(scope="module")
def two_sides():
    model = Model(EAST_AND_WEST, "days", nugget=0.1)
    return simulate(model, np.random.default_rng(1), sites=40, days=20)


def test_each_season_gets_its_own_variance(year):
    model = fit_model(year, settings=FitSettings("seasonal")).model
    found = {s.start: s.covariance.sill + model.nugget for s in model.covariance.seasons}
    assert found == pytest.approx({month: sill + 0.1 for month, sill in SILLS.items()}, rel=0.3)


def test_the_average_weighs_seasons_by_their_observations(year):
    spring_and_summer = year.subset(slice(20, 20 * 21))
    model = fit_model(spring_and_summer, settings=FitSettings("seasonal_average")).model
    assert [season.weight for season in model.covariance.seasons] == pytest.approx([0.65, 0.35])
    variance = model.covariance.at(np.zeros(1), np.zeros(1)) + model.nugget
    assert variance == pytest.approx([0.65 * 4.1 + 0.35 * 1.1], rel=0.25)


def test_a_season_without_data_is_reported(year):
    progress, log = recording()
    fit_model(year.subset(slice(20, 20 * 21)), None, FitSettings("seasonal"), progress)
    assert any("Season 1 has 0 observations" in line for line in log)


def test_plain_steps_are_cut_into_quarters(year):
    steps = replace(
        year, instants=(year.instants / DAY - FIRST_DAY) / 7, axis=TimeAxis(False, "steps")
    )
    seasonal = fit_model(steps, settings=FitSettings("seasonal")).model.covariance
    assert seasonal.period == 52
    assert [season.start for season in seasonal.seasons] == [0, 13, 26, 39]


def variances(model):
    points = Points(np.array([[1e4, 5e4], [9e4, 5e4]]), np.zeros(2))
    return model.between(points, points)


def test_regions_are_found(two_sides):
    model = fit_model(two_sides, settings=FitSettings("kernel_mixture")).model
    west, east = variances(model)
    # A found region's border is not the true one, so it takes in a little of its neighbour.
    assert west < 2.5
    assert east == pytest.approx(16.1, rel=0.3)


def test_given_regions_and_their_fixed_parameters_are_kept(two_sides):
    regions = tuple(replace(region, covariance=CALM) for region in EAST_AND_WEST.regions)
    fixed = ("covariance.regions.1.covariance.time.range",)
    start = Model(replace(EAST_AND_WEST, regions=regions), "days", fixed=fixed)
    model = fit_model(two_sides, settings=FitSettings(start=start)).model
    west, east = model.covariance.regions
    assert (west.x, east.x, model.covariance.bandwidth, model.fixed) == (25e3, 75e3, 1e4, fixed)
    assert east.covariance.time.range == 1 != west.covariance.time.range
    assert variances(model) == pytest.approx([1.1, 16.1], rel=0.4)


def test_uniform_data_keep_one_region():
    observations = simulate(Model(CALM, "days", 0.1), np.random.default_rng(2), sites=30, days=12)
    model = fit_model(observations, settings=FitSettings("kernel_mixture")).model
    assert len(model.covariance.regions) == 1
