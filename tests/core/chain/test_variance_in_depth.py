"""The local variance follows the depth of profiles, and takes each profile as one place."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from spacetime_kriging import core
from spacetime_kriging.core.chain.smoothing import Ratios, smooth_in_space
from spacetime_kriging.core.chain.variance import deviance
from support.fields import inside, interval_score
from support.sensors import FIRST, field

USED, HELD, DAYS, LEVELS = 20, 30, 5, np.arange(0.0, 30, 2)


def draw(seed):
    """Flat on average, but restless about 20 m down: the data, and the rows held back."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 5e3, (2, USED + HELD))
    layer, whole = (field(random, x, y, DAYS, reach=3e3)[..., None] for _ in range(2))
    values = 8 + layer * np.exp(-(((LEVELS - 20) / 4) ** 2)) + 0.15 * whole
    values = values + 0.05 * random.normal(size=values.shape)
    days, is_held = FIRST + np.arange(DAYS)[:, None, None], np.arange(len(x))[:, None] >= USED
    *columns, is_held = np.broadcast_arrays(x[:, None], y[:, None], days, values, LEVELS, is_held)
    *seen, depth = (each[~is_held] for each in columns)
    data = core.read_observations(*seen, covariates={"depth": depth}, vertical="depth")
    return data, [each[is_held] for each in columns]


@pytest.fixture(scope="module")
def lake():
    data, held = draw(7)
    return data, core.fit(data), held


def test_a_restless_layer_gets_wide_intervals_and_the_calm_water_narrow_ones(lake):
    """One lake's coverage varies by some 6%, since its errors go together. So these are twenty."""
    _, model, _ = lake
    assert "the depth" in model.fit["reasons"]
    without = replace(model, mean=replace(model.mean, local_variance=False))
    coverages, scores = [], []
    for data, (*place, truth, depth) in map(draw, range(20)):
        local, plain = (
            core.predict(data, *place, model=each, covariates={"depth": depth})
            for each in (model, without)
        )
        restless, calm = np.abs(depth - 20) <= 2, depth < 10
        coverages.append([inside(local, truth)[part].mean() for part in (restless, calm)])
        scores.append(interval_score(local, truth) / interval_score(plain, truth))
    assert all(0.9 < each < 0.99 for each in np.mean(coverages, axis=0))
    assert max(scores) < 0.8


def test_the_trace_of_a_nugget_that_keeps_profiles_stable_draws_no_warning(lake):
    _, model, _ = lake
    assert 0 < model.nugget < 1e-5 and "nugget" in model.fit["on_bounds"]
    assert "warnings" not in model.fit


def test_a_map_along_a_slope_has_the_variance_of_each_depth(lake, tmp_path):
    data, model, _ = lake
    size, cells = 50.0, 100
    bed, path = np.tile(np.linspace(0, 28, cells), (cells, 1)), str(tmp_path / "bed.tif")
    file = gdal.GetDriverByName("GTiff").Create(path, cells, cells, 1, gdal.GDT_Float64)
    file.SetGeoTransform((0, size, 0, 5e3, 0, -size))
    file.GetRasterBand(1).WriteArray(bed)
    del file
    grid = {"extent": (0, 0, 5e3, 5e3), "pixel_size": size, "covariate_rasters": {"depth": path}}
    maps = core.krige(data, tmp_path / "maps", model=model, **grid)
    x, y = (np.arange(cells) + 0.5) * size, 5e3 - 40.5 * size
    points = core.predict(data, x, y, FIRST + 2, model=model, covariates={"depth": bed[40]})
    np.testing.assert_allclose(maps.read("variance", 2)[40], points.variance, rtol=0.02)


def test_the_levels_of_a_few_profiles_are_no_regions(lake):
    rows = lake[0].network
    assert len(rows.sites) == USED * len(LEVELS)
    ones = np.ones(len(rows))
    assert smooth_in_space(Ratios(rows, ones, ones, 1.0, deviance)) is None
