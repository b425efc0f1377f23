"""Many realisations against the model and against kriging."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.parameters import Scales
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.covariance.shapes import Matern
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.jobs.cells import CellSource
from spacetime_kriging.core.jobs.realisations import write_realisations
from spacetime_kriging.core.kriging.flags import Flag
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.raster.grid import Grid
from spacetime_kriging.core.simulation.conditional import (
    Simulation,
    SimulationSettings,
)
from support.fields import Truth, true_model
from support.plain_kriging import COVARIANCES, DAY, SPACE, START, stations

STEPS = [Step(START + day * DAY) for day in (3, 4, 5, 6)]
SMALL, LARGE = (Grid(4e5, 56e5, 1e5 / side, side, side, None) for side in (6, 55))


def simulate(kriger, grid, count, conditional=True):
    cells = CellSource(grid, kriger.observations.space, None, ()).cells(grid.whole, STEPS, SILENT)
    settings = SimulationSettings(count, conditional=conditional)
    simulation = Simulation(kriger, STEPS, cells.places, cells.covariates, settings, SILENT)
    return np.concatenate([values for _, values, _ in simulation.realisations(SILENT)])


@pytest.mark.parametrize(
    ("grid", "hood", "count", "family"),
    [
        (SMALL, Neighbourhood("window", Duration(1, "days")), 1500, "sum_metric"),
        (SMALL, Neighbourhood("nearest", max_points=12), 1500, "sum_metric"),
        (LARGE, Neighbourhood("all"), 300, "sum_metric"),
        (LARGE, Neighbourhood("all"), 300, "product_sum"),
    ],
    ids=["window", "nearest", "sequential", "by axes"],
)
def test_conditional_moments_approach_the_kriged_ones(grid, hood, count, family):
    model = Model(COVARIANCES[family], "days", 0.3, 0.4, mean=Mean(space_trend=1))
    kriger = Kriger(stations(), model, hood)
    values = simulate(kriger, grid, count)
    kriged = kriger.at_steps(*grid.centres(grid.whole), STEPS)
    mean, variance = np.array([(each.mean, each.variance) for each in kriged]).transpose(1, 0, 2)
    sampling_errors = (values.mean(axis=0) - mean) / np.sqrt(variance / count)
    assert np.sqrt(np.mean(sampling_errors**2)) < 1.3
    ratios = values.var(axis=0, ddof=1) / variance
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    assert ratios.std() < 1.3 * np.sqrt(2 / count)


@pytest.mark.parametrize("family", ["gneiting", "product_sum", "sum_metric"])
def test_sequential_fields_have_the_models_variogram(family):
    gneiting = replace(FAMILIES["gneiting"].start(Scales(9.0, 4e4, 2.5)), space=SPACE)
    model = Model(COVARIANCES.get(family, gneiting), "days", 0.3, mean=Mean(known=7.0))
    values = simulate(Kriger(stations(), model), LARGE, 300, False).reshape(-1, 4, 55, 55)
    assert values.mean() == pytest.approx(7, abs=0.4)
    origin = Points(np.zeros((1, 2)), np.zeros(1))
    for cells, days in [(1, 0), (5, 0), (20, 0), (0, 1), (0, 3), (5, 2)]:
        there = Points(np.array([[cells * LARGE.pixel_size, 0]]), np.array([days]))
        expected = (model.between(origin, origin) - model.between(origin, there))[0]
        changes = values[:, days:, :, cells:] - values[:, : 4 - days, :, : 55 - cells]
        assert np.mean(changes**2) / 2 == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("smoothness", "is_stabilised"), [(2.0, False), (5.0, True)])
def test_a_very_smooth_field_is_as_wide_as_its_kriging_variance(smoothness, is_stabilised):
    data, model = Truth.draw(0, used=24, days=1, held=0).read(), true_model(600.0)
    covariance = replace(model.covariance, space=Matern(3e5, smoothness=smoothness))
    kriger = Kriger(data, replace(model, covariance=covariance, nugget=0.0))
    steps, grid = [Step(float(data.instants[0]))], Grid(42e4, 558e4, 4e3, 15, 15, None)
    cells = CellSource(grid, data.space, None, ()).cells(grid.whole, steps, SILENT)
    targets = steps, cells.places, cells.covariates
    simulation = Simulation(kriger, *targets, SimulationSettings(1000), SILENT)
    values = np.concatenate([each for _, each, _ in simulation.realisations(SILENT)])[:, 0]
    [kriged] = kriger.at_steps(*grid.centres(grid.whole), steps)
    assert kriged.variance.min() < 1e-6 * 600
    assert (kriged.flags == Flag.STABILISED).all() == is_stabilised
    # 1,000 draws give a deviation to 2.2%.
    np.testing.assert_allclose(values.std(axis=0), np.sqrt(kriged.variance), rtol=0.1)


def test_realisations_honour_the_data_and_the_seed(tmp_path):
    data = stations(gaps=0)
    data.x[:10], data.y[:10] = (along[0] for along in SMALL.centres(SMALL.whole))
    kriger = Kriger(
        data, Model(COVARIANCES["product_sum"], "days", 0.3, mean=Mean(transform="log"))
    )
    settings = SimulationSettings(2, seed=5)
    first, more, other = (
        write_realisations(kriger, STEPS, SMALL, tmp_path / str(number), each).read(
            "realisation_002"
        )
        for number, each in enumerate(
            [settings, replace(settings, count=3), replace(settings, seed=6)]
        )
    )
    np.testing.assert_allclose(first, more, rtol=1e-6)
    assert first[0, 0] == other[0, 0] == pytest.approx(data.values[3])
    assert np.mean(first == other) < 0.05


def test_realisations_far_ahead_share_the_error_of_the_trend():
    model = Model(COVARIANCES["metric"], "days", 0.3, mean=Mean(time_trend=1))
    kriger = Kriger(stations(), model, Neighbourhood(time_window=Duration(40, "days")))
    steps, grid = [Step(START + 40 * DAY)], SMALL
    cells = CellSource(grid, kriger.observations.space, None, ()).cells(grid.whole, steps, SILENT)
    targets = steps, cells.places, cells.covariates
    simulation = Simulation(kriger, *targets, SimulationSettings(600), SILENT)
    values = np.concatenate([each for _, each, _ in simulation.realisations(SILENT)])[:, 0]
    [kriged] = kriger.at_steps(*grid.centres(grid.whole), steps)
    assert kriged.variance.min() > 3 * 9.3
    # Nearly all of it is common to the cells, so 600 draws give it to 17% at three deviations.
    assert values.var(axis=0).mean() == pytest.approx(kriged.variance.mean(), rel=0.17)
