"""The band of a cell through time, and maps that hold the median."""

import json
from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from spacetime_kriging.algorithms.loading.history import history_at
from spacetime_kriging.algorithms.loading.layers import Layout
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.model.file import read_model, write_model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.raster.series import Series
from support.qgis_runs import REFERENCE, ROOT, memory_layer, run

ENDS = ("quantile_0.025", "quantile_0.975")


def kriged(folder, mean, sill, **parameters):
    random = np.random.default_rng(0)
    values = random.gamma(0.8, 3, 48) + 0.01
    if mean.zeros == "censored":
        values[values < 2] = 0
    places = np.tile(random.uniform(0, 6e5, (12, 2)), (4, 1))
    layer = memory_layer(places, day=np.repeat([f"2005-01-0{d}" for d in "1234"], 12), v=values)
    model = read_model(REFERENCE / "models" / "separable.json")
    model = replace(model, covariance=replace(model.covariance, sill=sill), mean=mean)
    write_model(model, folder / "given.json")
    given = {"VALUE_FIELD": "v", "TIME_FIELD": "day", "MODEL": folder / "given.json"}
    given |= {"PIXEL_SIZE": 1.5e5, "QUANTILES": "0.025, 0.975", "LOAD_RESULTS": False}
    return Series.open(run("krige", INPUT=layer, OUTPUT=folder, **given, **parameters)["OUTPUT"])


def histories(series):
    """Each cell's, from the quantile maps and then without them."""
    cells = list(zip(*series.grid.centres(series.grid.whole)))
    read = [history_at(series.folder, x, y, None, SILENT) for x, y in cells]
    kept = {kind: each for kind, each in series.statistics.items() if kind not in ENDS}
    (series.folder / "series.json").write_text(replace(series, statistics=kept).manifest())
    return read, [history_at(series.folder, x, y, None, SILENT) for x, y in cells]


@pytest.mark.parametrize("statistic", ["mean", "median"])
@pytest.mark.parametrize(
    ("mean", "sill"),
    [
        (Mean(), 9.0),
        (Mean(non_negative=True), 9.0),
        (Mean(transform="log"), 2.0),
        (Mean(transform="square_root"), 1.0),
        (Mean(transform="square_root", zeros="censored"), 2.0),
        (Mean(transform="box_cox", box_cox_lambda=1 / 3), 3.0),
        (Mean(transform="box_cox", box_cox_lambda=0.2), 3.0),
        (Mean(transform="logit", logit_limits=(0.0, 30.0)), 2.0),
    ],
)
def test_the_band_is_that_of_the_kriged_quantiles(mean, sill, statistic, tmp_path):
    series = kriged(tmp_path, replace(mean, statistic=statistic), sill)
    for read, derived in zip(*histories(series)):
        # A median of 0 does not say how far below zero the Gaussian's centre lies.
        known = (derived.lines[0] != 0) | (statistic == "mean")
        assert derived.approximate == (not known.all()) and not read.approximate
        np.testing.assert_allclose(
            derived.interval[:, known], read.interval[:, known], rtol=2e-3, atol=2e-3
        )
        assert mean == Mean() or derived.interval.min() >= 0


@pytest.mark.parametrize(
    "average", [{"CELL_AVERAGE": True}, {"PERIOD_MEAN": True, "STEP": "2 days"}]
)
@pytest.mark.parametrize("mean", [Mean(), Mean(transform="square_root", statistic="median")])
def test_only_averages_of_transformed_values_are_approximate(mean, average, tmp_path):
    for read, derived in zip(*histories(kriged(tmp_path, mean, 1.0, **average))):
        assert read.approximate == derived.approximate == (mean != Mean())
        # A median and a variance do not fix the shape of a sum of transformed values.
        slack = 2e-3 + 0.05 * read.approximate * np.ptp(read.interval, axis=0).max()
        np.testing.assert_allclose(derived.interval, read.interval, rtol=2e-3, atol=slack)


@pytest.mark.parametrize("is_median", [False, True])
def test_a_median_says_so_wherever_it_goes(is_median, tmp_path):
    cube, mean = tmp_path / "cube.nc", Mean(transform="log")
    series = kriged(tmp_path, mean, 2.0, STATISTIC=2 * is_median, OUTPUT_NETCDF=cube)
    said = "median" if is_median else None
    content = json.loads((tmp_path / "series.json").read_text())
    assert (content["format_version"], content.get("statistic")) == (1 + is_median, said)
    for kind, expected in (("prediction", said), ("variance", None)):
        band = series.bands[kind]
        assert band.files[0].name == f"{kind}_2005-01-01.tif"
        for path in (band.files[0], band.vrt):
            assert gdal.Open(str(path)).GetMetadataItem("statistic") == expected
        tags = gdal.Open(f'NETCDF:"{cube}":{kind}').GetMetadata()
        assert tags.get(f"{kind}#statistic") == expected
    name = "Median prediction (v)" if is_median else "Prediction (v)"
    assert Layout.of(series, "v", {}).stacks[0].name == name


def test_a_released_folder_has_its_band():
    series = Series.open(ROOT / "tests" / "released" / "0.1.0" / "maps")
    row, across = np.argwhere(np.isfinite(series.read()))[0]
    x, y = (c[row * series.grid.columns + across] for c in series.grid.centres(series.grid.whole))
    history = history_at(series.folder, x, y, None, SILENT)
    width = 2 * 1.959964 * np.sqrt(series.read("variance")[row, across])
    assert np.ptp(history.interval[:, 0]) == pytest.approx(width) and not series.is_median()
