"""The options of `krige` reach `core`, and mean what their help says."""

import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from scipy import stats
from support.qgis_cases import krige, krige_at, maps, model_file, names, network, raster_file
from support.qgis_runs import raster, refusal, run

DATA = network(12, 6)
TEMPORARY = "TEMPORARY_OUTPUT"


def height(x, y):
    return (x - 4e5) / 100 - (y - 55e5) / 300


def height_raster(offsets=(0,), name="height.tif"):
    x, y = np.meshgrid(np.arange(385e3, 52e4, 1e4), np.arange(5615e3, 548e4, -1e4))
    return raster_file([height(x, y) + offset for offset in offsets], 38e4, 562e4, 1e4, name=name)


def test_three_inputs_are_enough():
    result = run("krige", **DATA.inputs(), END="2005-01-28")
    for default in ("Time: ", "Grid: ", "Automatic model: ", "Neighbourhood (automatic): "):
        assert default in result.log
    mean, variance = maps(result)
    assert DATA.value.min() - 3 < mean.min() < mean.max() < DATA.value.max() + 3
    assert variance.min() >= 0


def test_uncertainty_maps_and_optional_outputs():
    wanted = dict.fromkeys(["OUTPUT_NETCDF", "OUTPUT_MODEL", "OUTPUT_REPORT"], TEMPORARY)
    result = krige(DATA.inputs(), STANDARD_ERROR=True, QUANTILES="0.9, 0.05", THRESHOLD=0, **wanted)
    folder, (mean, variance) = Path(result["OUTPUT"]), maps(result)
    truth = stats.norm(mean, np.sqrt(variance))
    for kind, expected in {
        "standard_error": truth.std(),
        "quantile_0.05": truth.ppf(0.05),
        "quantile_0.9": truth.ppf(0.9),
        "exceedance": truth.sf(0),
    }.items():
        np.testing.assert_allclose(raster(folder / f"{kind}.vrt")[0], expected, rtol=1e-6)
    cube = gdal.Open(f'NETCDF:"{result["OUTPUT_NETCDF"]}":prediction')
    np.testing.assert_array_equal(cube.ReadAsArray(), mean)
    assert json.loads(Path(result["OUTPUT_MODEL"]).read_text())["covariance"]["sill"] == 9
    assert "<html" in Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert "give 0.95" in refusal(krige, DATA.inputs(), QUANTILES="95")


def test_means_over_periods_and_cells():
    daily = maps(krige(DATA.inputs(), PIXEL_SIZE=2000))
    result = krige(DATA.inputs(), STEP="3 days", PERIOD_MEAN=True, CELL_AVERAGE=True)
    assert names(result) == ["2005-01-28", "2005-01-31"]
    mean, variance = daily.reshape(2, 2, 3, 5, 10, 5, 10).mean(axis=(2, 4, 6))
    np.testing.assert_allclose(maps(result)[0], mean, atol=0.05)
    assert np.all(maps(result)[1] < 0.7 * variance)


@pytest.mark.parametrize("pairing", ["by name", "in order", "sampled"])
def test_a_raster_covariate(pairing):
    heights = height(DATA.x, DATA.y)
    result = krige(
        DATA.inputs(value=3 + 0.02 * heights, height=heights),
        COVARIATE_FIELDS=[] if pairing == "sampled" else ["height"],
        COVARIATE_RASTERS=[
            height_raster(name="dem.tif" if pairing == "in order" else "height.tif")
        ],
    )
    mean, x, y = raster(result["PREDICTION"])
    np.testing.assert_allclose(mean, [3 + 0.02 * height(x, y)] * 6, rtol=1e-6)


def test_a_covariate_with_a_band_for_each_step():
    inputs = DATA.inputs(value=0.02 * (height(DATA.x, DATA.y) + 100 * DATA.day**2))
    offsets = 100 * np.arange(6) ** 2
    mean, x, y = raster(krige(inputs, COVARIATE_RASTERS=[height_raster(offsets)])["PREDICTION"])
    np.testing.assert_allclose(mean, 0.02 * (height(x, y) + offsets[:, None, None]), 1e-6, 1e-9)


def test_unusable_covariates():
    heights = height(DATA.x, DATA.y)
    inputs, rasters = DATA.inputs(height=heights, flat=0 * heights), [height_raster()]
    assert "Add a raster" in refusal(krige, inputs, COVARIATE_FIELDS=["height"])
    assert '"flat"' in refusal(krige, inputs, COVARIATE_FIELDS=["flat"], COVARIATE_RASTERS=rasters)
    assert "height" in refusal(krige, inputs, COVARIATE_RASTERS=rasters, SPACE_TREND=1)
    beyond = krige(inputs, COVARIATE_RASTERS=rasters, EXTENT="400000,600000,5500000,5600000")
    assert np.isnan(maps(beyond)[0, 0]).sum() == 20 and "120 of 300 cells" in beyond.warnings


def test_a_fitted_model_brings_its_mean_along():
    inputs = DATA.inputs(height=height(DATA.x, DATA.y))
    mean = {"COVARIATE_FIELDS": ["height"], "TRANSFORM": 1, "FAMILY": 2}
    model = run("fit", **inputs, **mean)["OUTPUT_MODEL"]
    rasters = {"COVARIATE_RASTERS": [height_raster(name="dem.tif")]}
    expected = maps(krige(inputs, MODEL=None, **mean, **rasters))
    np.testing.assert_allclose(maps(krige(inputs, MODEL=model, **rasters)), expected, rtol=1e-6)
    assert '"transform"' in refusal(krige, inputs, MODEL=model, TRANSFORM=2, **rasters)


@pytest.mark.parametrize(
    ("options", "recorded"),
    [
        ({"HARMONICS": 1, "PERIOD": "5 days", "TIME_TREND": 1}, '"count": 5'),
        ({"TRANSFORM": 3, "BOX_COX_LAMBDA": 0.25}, "0.25"),
        ({"TRANSFORM": 4, "LOGIT_LOWER": 7, "LOGIT_UPPER": 77}, "[7, 77]"),
        ({"MEDIAN_POLISH": True}, '"median_polish": true'),
        ({"STANDARDISE": 2}, '"standardise": "month"'),
    ],
)
def test_the_mean_is_recorded_and_exact_at_the_data(options, recorded):
    text = Path(krige(DATA.inputs(), **options)["OUTPUT"], "model.json").read_text()
    assert recorded in text.replace(".0,", ",").replace(".0]", "]")
    _, mean, _ = krige_at(DATA.inputs(), zip(DATA.x, DATA.y), DATA.dates, **options)
    np.testing.assert_allclose(mean, DATA.value, rtol=1e-6)


def test_an_error_field_is_a_standard_deviation():
    by_field = krige(DATA.inputs(error=np.full(len(DATA), 2.0)), ERROR_FIELD="error")
    by_model = krige(DATA.inputs(), MODEL=model_file(measurement_error=4))
    np.testing.assert_allclose(maps(by_field), maps(by_model), rtol=1e-6)


def test_the_past_only_ignores_later_data():
    day = {"START": "2005-01-30", "END": "2005-01-30"}
    past = krige(DATA.inputs(), PAST_ONLY=True, **day)
    np.testing.assert_allclose(maps(past), maps(krige(DATA[:36].inputs(), **day)), rtol=1e-6)


def test_settings_without_effect_are_pointed_out():
    assert "FAMILY, FIT_VELOCITY" in krige(DATA.inputs(), FAMILY=1, FIT_VELOCITY=True).warnings
    assert "lambda has no effect" in run("variogram", **DATA.inputs(), BOX_COX_LAMBDA=1).warnings


def test_a_dask_cluster_gives_the_same_rasters():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        shared = krige(DATA.inputs(), SCHEDULER=cluster.scheduler_address)
        assert "Dask" in shared.log
    np.testing.assert_array_equal(maps(shared), maps(krige(DATA.inputs())))
