"""Reading and writing rasters, on both libraries."""

import importlib

import numpy as np
import pytest
from spacetime_kriging.core.data.crs import describe, transform
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.raster import covariates
from spacetime_kriging.core.raster.backend import NODATA
from spacetime_kriging.core.raster.covariates import Covariate, CovariateRaster, with_covariates
from spacetime_kriging.core.raster.grid import Grid, Tile
from support.plain_kriging import START, recording, somewhere, stations


@pytest.fixture(params=["rasterio", "gdal"])
def library(request, monkeypatch):
    pytest.importorskip({"rasterio": "rasterio", "gdal": "osgeo.gdal"}[request.param])
    chosen = importlib.import_module(f"spacetime_kriging.core.raster.with_{request.param}")
    monkeypatch.setattr(covariates, "backend", lambda: chosen)
    return chosen


def save(library, path, grid, function):
    values = function(*grid.centres(grid.whole)).reshape(grid.rows, grid.columns)
    library.create(path, grid, grid.whole, np.nan_to_num(values, nan=NODATA).astype(np.float32), {})
    return CovariateRaster("slope", str(path))


def test_blocks_read_back_and_the_rest_is_nodata(library, tmp_path):
    grid, path = Grid(10.5, 99.0, 0.25, 300, 270, describe(32632).wkt), tmp_path / "数据 & ö.tif"
    values = np.random.default_rng(0).random((14, 44), dtype=np.float32)
    library.create(path, grid, Tile(0, 0, 14, 44), values, {"time": "2005-01-01"})
    library.update(path, Tile(256, 256, 14, 44), values)
    found, info = library.read(str(path), 1, grid.whole), library.info(str(path))
    np.testing.assert_array_equal(found[256:, 256:], values)
    np.testing.assert_array_equal(found[:14, :44], values)
    assert np.isnan(found).sum() == 300 * 270 - 2 * values.size
    assert info.geotransform == grid.geotransform
    assert describe(info.crs).name == "WGS 84 / UTM zone 32N"


def test_a_covariate_in_another_crs_is_interpolated(library, tmp_path):
    grid = Grid(7.0, 51.0, 0.001, 2500, 1500, describe(4326).wkt)
    raster = save(library, tmp_path / "a.tif", grid, lambda x, y: 3 * (x - 8) - 2 * (y - 50))
    x, y = somewhere(50)
    covariate = Covariate(raster, stations())
    [found] = covariate.at_steps(x[:, None], y[:, None], "EPSG:32632", [Step(START)], SILENT)
    lon, lat = transform(x, y, 32632, 4326)
    np.testing.assert_allclose(found[:, 0, 0], 3 * (lon - 8) - 2 * (lat - 50), atol=1e-6)


def test_observations_without_a_raster_value_are_counted(library, tmp_path):
    grid, data = Grid(4e5, 56e5, 1e3, 80, 100, None), stations()
    raster = save(library, tmp_path / "a.tif", grid, lambda x, y: np.where(y > 558e4, np.nan, 1.0))
    progress, log = recording()
    kept = with_covariates(data, [Covariate(raster, data)], progress)
    assert len(kept) == np.sum((data.x < 48e4) & (data.y < 558e4))
    assert f"{len(data) - len(kept)} of {len(data)} observations were skipped" in log[0]
    np.testing.assert_allclose(kept.covariates["slope"], 1)


def test_an_unreadable_raster_is_named(library, tmp_path):
    (tmp_path / "a.tif").write_text("no raster")
    with pytest.raises(DataError, match='"slope" cannot be read'):
        Covariate(CovariateRaster("slope", str(tmp_path / "a.tif")), stations())
