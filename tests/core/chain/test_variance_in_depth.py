"""The local variance follows the depth of profiles, and takes each profile as one place."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.chain.smoothing import Ratios, smooth_in_space
from spacetime_kriging.core.chain.variance import deviance
from spacetime_kriging.core.raster.backend import backend
from spacetime_kriging.core.raster.grid import Grid
from support.fields import inside, interval_score
from support.sensors import FIRST, field

USED, HELD, DAYS, LEVELS = 20, 30, 5, np.arange(0.0, 30, 2)


def draw(seed, levels=LEVELS, drift=0.0):
    """Flat on average, but restless about 20 m down: the data, and the rows held back."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 5e3, (2, USED + HELD))
    layer, whole = (field(random, x, y, DAYS, reach=3e3)[..., None] for _ in range(2))
    values = 8 + layer * np.exp(-(((levels - 20) / 4) ** 2)) + 0.15 * whole
    values = values + 0.05 * random.normal(size=values.shape)
    days, is_held = FIRST + np.arange(DAYS)[:, None, None], np.arange(len(x))[:, None] >= USED
    east, names = x[:, None] + drift * levels, np.arange(len(x))[:, None].astype(str)
    *columns, names, is_held = np.broadcast_arrays(
        east, y[:, None], days, values, levels, names, is_held
    )
    *seen, depth = (each[~is_held] for each in columns)
    own = {"covariates": {"depth": depth}, "stations": names[~is_held]}
    data = core.read_observations(*seen, **own, vertical="depth")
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


def factors(data, model, depths):
    """The local variance over the plain one, in the middle of the lake."""
    without = replace(model, mean=replace(model.mean, local_variance=False))
    local, plain = (
        core.predict(data, 2500, 2500, FIRST + 2, model=each, covariates={"depth": depths}).variance
        for each in (model, without)
    )
    return local / plain


def test_casts_that_drift_are_profiles_all_the_same(lake):
    (still, model, _), (drifting, _) = lake, draw(7, drift=0.5)
    assert drifting.network.has_profiles and len(drifting.network.ground_places[0]) == USED
    np.testing.assert_allclose(*(factors(d, model, LEVELS) for d in (drifting, still)), rtol=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_a_lone_sample_between_the_levels_cuts_no_notch(lake, seed):
    data, _ = draw(seed, np.sort(np.r_[np.arange(0.0, 30, 3), 19.5]))
    is_odd = data.covariates["depth"] == 19.5
    data = data.subset(~is_odd | (np.arange(len(data)) == is_odd.argmax()))
    above, between, below = factors(data, lake[1], [18, 19.5, 21])
    assert between > 0.8 * min(above, below)


def test_intervals_stay_wide_just_above_a_restless_top(lake):
    data, _ = draw(1, np.arange(20.0, 50, 2))
    above, top, bottom = factors(data, lake[1], [19, 20, 48])
    assert top > 5 * bottom and above == pytest.approx(top, rel=0.2)


def test_a_thin_layer_is_seen_in_an_ocean(lake):
    data, _ = draw(2, np.array([0, 5, 10, 15, 20, 25, 30, 50, 100, 500, 1000, 4000.0]))
    surface, layer = factors(data, lake[1], [0, 20])
    assert layer > 8 * surface


def test_two_profiles_are_too_few_to_switch_it_on(lake):
    data = lake[0]
    assert not core.fit(data.subset(np.isin(data.x, np.unique(data.x)[:2]))).mean.local_variance


def test_the_trace_of_a_nugget_that_keeps_profiles_stable_draws_no_warning(lake):
    _, model, _ = lake
    assert 0 < model.nugget < 1e-5 and "nugget" in model.fit["on_bounds"]
    assert "warnings" not in model.fit


def test_a_map_along_a_slope_has_the_variance_of_each_depth(lake, tmp_path):
    data, model, _ = lake
    size, cells = 50.0, 100
    bed = np.tile(np.linspace(0, 28, cells, dtype=np.float32), (cells, 1))
    path, grid = tmp_path / "bed.tif", Grid(0.0, 5e3, size, cells, cells, None)
    backend().create(path, grid, grid.whole, bed, {})
    area = {"extent": (0, 0, 5e3, 5e3), "pixel_size": size}
    maps = core.krige(
        data, tmp_path / "maps", model=model, covariate_rasters={"depth": str(path)}, **area
    )
    x, y = (np.arange(cells) + 0.5) * size, 5e3 - 40.5 * size
    points = core.predict(data, x, y, FIRST + 2, model=model, covariates={"depth": bed[40]})
    np.testing.assert_allclose(maps.read("variance", 2)[40], points.variance, rtol=0.02)


def test_the_levels_of_a_few_profiles_are_no_regions(lake):
    rows = lake[0].network
    assert len(rows.sites) == USED * len(LEVELS)
    ones = np.ones(len(rows))
    assert smooth_in_space(Ratios(rows, ones, ones, 1.0, deviance)) is None
