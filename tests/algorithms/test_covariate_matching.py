"""Covariates reach the rows and the model that they belong to."""

import json

import numpy as np
import pytest
from osgeo import gdal
from spacetime_kriging import core
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.raster.covariates import Covariate, CovariateRaster
from support.known_data import PM10, PRODUCT_SUM
from support.plain_kriging import recording
from support.qgis_cases import (
    krige,
    maps,
    model_file,
    network,
    raster_file,
)
from support.qgis_runs import (
    column,
    memory_layer,
    pm10_layer,
    run,
)
from support.samples import pm10


@pytest.mark.parametrize(
    ("labels", "first_days"),
    [
        (["2005-01", "2005-02", "2005-03"], [0, 4, 32]),
        (["Jan 2005", "Feb 2005", "Mar 2005"], [0, 4, 32]),
        (["2005-01-01", "2005-02-01", "2005-03-01"], [0, 4, 32]),
        (["2005-01-15", "2005-02-15", "2005-03-15"], [0, 4, 32]),
        (["2004", "2005"], [-99, 0]),
        (["2005-Q1", "2005-Q2"], [0, 63]),
        (["2005-01-28", "2005-03-09"], [0, 20]),  # days, and between those the nearest
    ],
)
def test_a_band_serves_the_period_that_it_names(labels, first_days):
    bands = [np.tile(np.arange(10.0) * (n + 1) + 50 * n, (10, 1)) for n in range(len(labels))]
    path = raster_file(bands, 4e5, 56e5, 1e4)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for number, label in enumerate(labels, 1):
        dataset.GetRasterBand(number).SetDescription(label)
    del dataset
    data = network(5, 70 if "Q" in labels[0] else 63)
    band = np.searchsorted(first_days, data.day, side="right") - 1
    covariate = np.clip((data.x - 405e3) / 1e4, 0, 9) * (band + 1) + 50 * band
    result = krige(data.but(value=2 * covariate + 1).inputs(), COVARIATE_RASTERS=[path])
    assert "skipped" not in result.warnings
    expected = 2 * (0.5 * (band[::5] + 1) + 50 * band[::5]) + 1
    np.testing.assert_allclose(maps(result)[0, :, 0, 0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("labels", "served"),
    [
        (["2006", "2007"], {"2005-08-01": 0, "2005-12-31": 0, "2006-01-01": 1, "2008-01-01": 0}),
        (["2005-06", "2005-07", "2005-08"], {"2005-05-31": 0, "2005-06-30": 1, "2005-09-01": 0}),
        (["2005-01", "2005-02", "2005-04"], {"2005-03-01": 0, "2005-03-31": 0, "2005-04-01": 3}),
        (["2005-01", "2005-04"], {"2005-01-31": 1, "2005-02-01": 0, "2005-03-31": 0}),
        (["2005-01-15", "2005-02-15"], {"2004-12-31": 0, "2005-01-01": 1, "2005-01-31": 1}),
        (["2005-01-09", "2005-01-17"], {"2005-01-04": 0, "2005-01-05": 1, "2005-01-14": 2}),
        (
            ["2005-01-01T12:00:00Z", "2005-01-02T12:00:00Z"],
            {"2004-12-31": 0, "2005-01-01": 1, "2005-01-02": 2},
        ),
        (
            ["2005-01-01T01:30:00Z", "2005-01-01T02:30:00Z"],
            {"2005-01-01T00": 0, "2005-01-01T01": 1, "2005-01-01T02": 2},
        ),
        (
            ["2005-07-01", "2006-07-01"],
            {"2004-12-01": 0, "2005-01-01": 1, "2005-12-01": 1, "2006-01-01": 2},
        ),
        (
            ["2005-01-01", "2005-04-01"],
            {"2004-11-01": 0, "2004-12-01": 1, "2005-03-31": 1, "2005-06-30": 2, "2005-07-01": 0},
        ),
        (["2000-01-01", "2005-01-01"], {"1997": 0, "1998": 1, "2002": 1, "2003": 2, "2007": 2}),
        (["2000", "2005"], {"1997": 0, "1998": 1, "2002": 1, "2003": 2, "2007": 2}),
        (["2005-01", "2005-04", "2005-07"], {"2004-11": 0, "2005-02": 1, "2005-03": 2}),
        (["2005-01-01", "2005-02-01"], {"2004-12-31": 0, "2005-01-31": 1, "2005-03-01": 0}),
    ],
)
def test_a_band_serves_no_other_period(labels, served):
    path = raster_file([np.full((2, 2), n + 1.0) for n in range(len(labels))], 4e5, 56e5, 1e4)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for number, label in enumerate(labels, 1):
        dataset.GetRasterBand(number).SetDescription(label)
    del dataset
    covariate = Covariate(CovariateRaster("heat", str(path)), pm10(days=10))
    instants = np.array(list(served), "datetime64[s]").astype(float)
    x, y = np.full((len(served), 2), [41e4, 559e4]).T
    found = covariate.at_times(x, y, covariate.crs, instants, recording()[0])
    assert list(np.nan_to_num(found)) == list(served.values())
    with pytest.raises(DataError, match="has no band for"):
        covariate.require_bands([Step(instant) for instant in instants])


class TestCovariatesInPython:
    def predict(self, x, covariates, model=PRODUCT_SUM):
        (progress, log), model = recording(), core.read_model(model)
        options = {"model": model, "covariates": covariates, "progress": progress}
        return core.predict(pm10(days=10), x, 56e5, "2005-01-05", **options).mean, " ".join(log)

    @pytest.mark.parametrize("altitude", [900, [900]])
    def test_they_join_a_model_without_a_mean_as_in_processing(self, altitude):
        target = memory_layer([(6e5, 56e5)], when=["2005-01-05"], altitude=[900.0])
        given = {"TARGETS": target, "TARGET_TIME_FIELD": "when", "COVARIATE_FIELDS": ["altitude"]}
        expected = run("krigepoints", INPUT=pm10_layer(), **PM10, MODEL=PRODUCT_SUM, **given)
        found, log = self.predict(6e5, {"altitude": altitude})
        assert found == pytest.approx(column(expected["OUTPUT"], "prediction"), rel=1e-9)
        assert found != pytest.approx(self.predict(6e5, None)[0], rel=0.05)
        assert "no effect" not in log

    def test_those_that_cannot_join_are_named(self):
        plain = model_file(**{**json.loads(PRODUCT_SUM.read_text()), "mean": {}})
        for x, name, model in [
            (6e5, "altitude", plain),
            (6e5, "slope", PRODUCT_SUM),
            ([6e5, 7e5], "altitude", PRODUCT_SUM),
        ]:
            assert f'"{name}" have no effect' in self.predict(x, {name: 900}, model)[1]


class TestACovariateThatIsDropped:
    """The values follow "height". "noise" says nothing, and is known at half of the stations."""

    HEIGHT, NOISE = np.random.default_rng(0).uniform(0, 10, (2, 1, 20, 20))

    @pytest.fixture
    def data(self):
        data = network(24, 5)
        column, row = ((data.x - 4e5) // 5e3).astype(int), ((56e5 - data.y) // 5e3).astype(int)
        height = self.HEIGHT[0, row, column]
        x, y = 4e5 + 5e3 * (column + 0.5), 56e5 - 5e3 * (row + 0.5)
        return data.but(x=x, y=y, value=data.value + 3 * height), height

    def raster(self, name, bands):
        return raster_file(bands, 4e5, 56e5, 5e3, name=f"{name}.tif")

    def test_a_raster_costs_no_rows_and_need_not_be_given_again(self, data):
        inputs = data[0].inputs()
        both = [self.raster("noise", self.NOISE[..., :10]), self.raster("height", self.HEIGHT)]
        found = krige(inputs, MODEL=None, COVARIATE_RASTERS=both)
        assert '"noise" did not help' in found.log and "skipped" not in found.warnings
        without = krige(inputs, MODEL=None, COVARIATE_RASTERS=both[1:])
        np.testing.assert_allclose(maps(found), maps(without), rtol=1e-6)
        renamed = [self.raster("other", self.NOISE), self.raster("dem", self.HEIGHT)]
        for rasters in (both, both[1:], renamed, renamed[1:], [both[0], renamed[1]]):
            again = krige(inputs, MODEL=f"{found['OUTPUT']}/model.json", COVARIATE_RASTERS=rasters)
            np.testing.assert_allclose(maps(again), maps(found), rtol=1e-6)

    def test_a_field_costs_its_rows_only_if_it_is_kept(self, data):
        data, height = data
        site = np.arange(len(data)) % 24
        noise = [None if each % 2 else self.NOISE.flat[each] for each in site]
        inputs = data.inputs(noise=noise, height=[*height[:-3], None, None, None])
        fields = {"COVARIATE_FIELDS": ["noise", "height"]}
        rasters = [self.raster("noise", self.NOISE), self.raster("height", self.HEIGHT)]
        found = krige(inputs, MODEL=None, COVARIATE_RASTERS=rasters, **fields)
        assert 'Skipped 3 rows without a number in "height"' in found.warnings
        assert "noise" not in found.warnings
        path = f"{found['OUTPUT']}/model.json"
        usable = set(zip(data.x[:-3], data.y[:-3], data.day[:-3]))
        assert core.read_model(path).fit["observations"] == len(usable)
        for given in (fields, {}):
            again = krige(inputs, MODEL=path, COVARIATE_RASTERS=rasters, **given)
            np.testing.assert_allclose(maps(again), maps(found), rtol=1e-6)
