"""Maps from a few cells of each block equal those from every cell's own solve."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.geometry import Anisotropy
from spacetime_kriging.core.covariance.shapes import Exponential, Gaussian, Matern, Spherical
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.jobs.maps import write_maps
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.solvers import skeleton
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.raster.grid import Grid
from support.plain_kriging import COVARIANCES, DAY, START, scattered, stations

GRID = Grid(39e4, 561e4, 1000.0, 120, 120, None)
STEPS = [Step(START + day * DAY) for day in (3, 4, 6.5)]
SUM_METRIC = Model(COVARIANCES["sum_metric"], "days", 0.3)
CASES = {
    "levels": (stations(40, 60), replace(SUM_METRIC, anisotropy=Anisotropy(30.0, 0.4))),
    "trend": (stations(40, 60), replace(SUM_METRIC, mean=Mean(space_trend=1))),
    "many stations": (stations(130, 12), Model(COVARIANCES["product_sum"], "days")),
    "scattered": (scattered(300), Model(Metric(9.0, 15e3, Matern(2e4, 0, 1.2)), "days", 0.1)),
    "smooth": (
        stations(110, 8),
        Model(Separable(9.0, Gaussian(2e4), Exponential(2.0)), "days", 1e-3),
    ),
}


def errors(kriger, folder):
    """The largest in the mean and in the standard error, in standard errors. NaN for a hole."""
    series, largest = write_maps(kriger, STEPS, GRID, folder), 0.0
    for step, exact in enumerate(kriger.at_steps(*GRID.centres(GRID.whole), STEPS)):
        mean, variance = (series.read(kind, step).ravel() for kind in ("prediction", "variance"))
        deviation = np.sqrt(exact.variance)
        off = np.abs([mean - exact.mean, np.sqrt(variance) - deviation]) - 1e-5
        largest = np.maximum(largest, (off / np.maximum(deviation, 1e-9)).max())
    return largest


@pytest.fixture
def interpolated(monkeypatch):
    """The blocks that were filled in from their skeletons."""
    blocks, interpolate = [], skeleton.Block.interpolate

    def note(block, *projections):
        blocks.append(block)
        return interpolate(block, *projections)

    monkeypatch.setattr(skeleton.Block, "interpolate", note)
    return blocks


@pytest.mark.parametrize(("data", "model"), CASES.values(), ids=CASES)
def test_every_cell_is_within_a_hundredth_of_a_standard_error(data, model, tmp_path, interpolated):
    assert errors(Kriger(data, model), tmp_path) < 0.01
    assert interpolated


def test_a_cell_on_a_station_keeps_its_value(tmp_path, interpolated):
    data = stations(40, 60)
    data = replace(data, x=np.floor(data.x / 1e3) * 1e3 + 500, y=np.floor(data.y / 1e3) * 1e3 + 500)
    assert errors(Kriger(data, SUM_METRIC), tmp_path) < 0.01
    assert interpolated


def test_skeletons_that_are_too_rough_are_noticed(tmp_path, monkeypatch, interpolated):
    monkeypatch.setattr(skeleton, "_TOLERANCE", 0.3)
    assert errors(Kriger(*CASES["levels"]), tmp_path) < 0.01
    assert any(block.is_fine for block in interpolated)


def test_a_short_spherical_range_is_solved_cell_by_cell(tmp_path, interpolated):
    model = Model(Metric(9.0, 3e3, Spherical(1e4)), "days", 0.1)
    assert errors(Kriger(stations(30, 30), model), tmp_path) < 1e-5
    assert not interpolated


def test_a_chosen_neighbourhood_solves_every_cell(tmp_path, interpolated):
    assert errors(Kriger(*CASES["scattered"], Neighbourhood("all")), tmp_path) < 1e-5
    assert not interpolated


def test_a_map_is_the_same_alone_and_in_a_series(tmp_path):
    kriger = Kriger(*CASES["levels"])
    series = write_maps(kriger, STEPS, GRID, tmp_path / "series")
    alone = write_maps(Kriger(*CASES["levels"]), STEPS[1:2], GRID, tmp_path / "alone")
    for kind in ("prediction", "variance"):
        np.testing.assert_allclose(alone.read(kind, 0), series.read(kind, 1), rtol=1e-6)
