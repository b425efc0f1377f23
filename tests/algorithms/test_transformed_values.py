"""Measurement errors and realisations under a transform."""

import numpy as np
import pytest
from spacetime_kriging import core
from support.known_data import LOGS, gaussian_network
from support.qgis_cases import (
    GRID,
    SEPARABLE,
    krige,
    maps,
    model_file,
    network,
)
from support.qgis_runs import (
    raster,
    run,
)


@pytest.mark.parametrize("stated", ["of the truth", "of the reading", "constant"])
def test_large_errors_under_the_log_bias_no_map(stated):
    data, random = gaussian_network(40, 30), np.random.default_rng(1)
    truth = np.exp(3 + 0.3**0.5 * data.value)
    share = 0.4 * (truth.mean() / truth if stated == "constant" else 1.0)
    readings = np.maximum(random.gamma(share**-2, truth * share**2), 0.01)
    errors = share * (readings if stated == "of the reading" else truth)
    options = {"MODEL": model_file(LOGS), "TRANSFORM": 1}
    exact = maps(krige(data.but(value=truth).inputs(), **options))[0]
    noisy = krige(data.but(value=readings).inputs(error=errors), **options, ERROR_FIELD="error")
    # 1,200 errors of 40% move the mean by 1.2%, and the bound is three times that.
    assert maps(noisy)[0].mean() == pytest.approx(exact.mean(), rel=0.035)


def test_realisations_of_a_square_root_are_dry_as_often_as_the_map_says():
    data = network(10, 4)
    inputs = data.but(value=np.maximum(data.value - 22, 0)).inputs()
    given = {**inputs, **GRID, "MODEL": model_file({**SEPARABLE, "sill": 0.8}), "TRANSFORM": 2}
    kriged = core.Series.open(run("krige", **given, THRESHOLD=0.1)["OUTPUT"])
    drawn = core.Series.open(run("simulate", **given, REALISATIONS=200)["OUTPUT"])
    values = np.array([raster(band.vrt)[0] for band in drawn.bands.values()])
    mean, variance, chance = (raster(band.vrt)[0] for band in kriged.bands.values())
    assert 0.3 < chance.mean() < 0.7
    assert np.mean(values > 0.1) == pytest.approx(chance.mean(), abs=0.02)
    assert values.mean() == pytest.approx(mean.mean(), rel=0.05)
    assert np.mean((values - mean) ** 2) == pytest.approx(variance.mean(), rel=0.1)
