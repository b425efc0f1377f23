"""The output folder: tiles, covariates, interruptions and reruns."""

import json
import multiprocessing
import resource
import signal
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.errors import Cancelled, DataError, OutputError
from spacetime_kriging.core.jobs.maps import MapSettings, Quantities, write_maps
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import Progress
from spacetime_kriging.core.raster.backend import backend
from spacetime_kriging.core.raster.covariates import Covariate, CovariateRaster, with_covariates
from spacetime_kriging.core.raster.grid import Grid
from spacetime_kriging.core.raster.netcdf import write_netcdf
from spacetime_kriging.core.raster.polygons import Polygons
from spacetime_kriging.core.raster.series import Series
from support.plain_kriging import COVARIANCES, DAY, START, recording, stations

MODEL = Model(COVARIANCES["product_sum"], "days", 0.3)
GRID = Grid(4e5, 56e5, 5e3, 20, 20, None)
STEPS = [Step(START + day * DAY) for day in range(70)]


@pytest.fixture(scope="module")
def kriger():
    return Kriger(stations(), MODEL)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def interrupt(kriger, folder):
    reached = [0.0]
    progress = Progress(on_fraction=reached.append, is_cancelled=lambda: reached[-1] > 0.3)
    with pytest.raises(Cancelled):
        write_maps(kriger, STEPS, GRID, folder, progress=progress)


def test_many_tiles_make_one_seamless_map(kriger, tmp_path):
    grid = Grid(4e5, 56e5, 180.0, 530, 140, None)
    settings = MapSettings(quantities=Quantities(True, (0.95, 0.05), 21.0))
    series = write_maps(kriger, STEPS[:2], grid, tmp_path, settings)
    expected = kriger.at_steps(*grid.centres(grid.whole), STEPS[:2])[1]
    wanted = {
        "prediction": expected.mean,
        "variance": expected.variance,
        "standard_error": expected.variance**0.5,
        "quantile_0.05": expected.mean - 1.6448536 * expected.variance**0.5,
        "quantile_0.95": expected.mean + 1.6448536 * expected.variance**0.5,
        "exceedance": expected.exceedance(21.0),
    }
    assert list(series.bands) == list(wanted)
    for kind, values in wanted.items():
        through_vrt = backend().read(str(series.bands[kind].vrt), 2, grid.whole)
        np.testing.assert_allclose(through_vrt.ravel(), values, rtol=2e-7, atol=1e-30)


def test_a_station_on_a_cell_centre_gets_its_value(tmp_path):
    data = stations(gaps=0)
    data.x[:10], data.y[:10] = 402500.0, 5597500.0
    series = write_maps(Kriger(data, MODEL), STEPS[:1], GRID, tmp_path)
    assert series.read("prediction")[0, 0] == pytest.approx(data.values[0])
    assert series.read("variance")[0, 0] == 0


def test_a_covariate_with_a_band_per_step(kriger, tmp_path):
    # An earlier result serves as the covariate, and the values are a straight line of it.
    earlier = write_maps(kriger, STEPS[:10], GRID, tmp_path / "earlier")
    data = stations(seed=3)
    covariate = Covariate(CovariateRaster("c", str(earlier.bands["prediction"].vrt)), data)
    data = with_covariates(data, [covariate], Progress())
    data = replace(data, values=2 * data.covariates["c"] + 1)
    follower = Kriger(data, replace(MODEL, mean=Mean(covariates=("c",))))
    settings, (progress, log) = MapSettings(covariates=[covariate]), recording()
    wider = replace(GRID, columns=22)
    series = write_maps(follower, STEPS[4:6], wider, tmp_path / "later", settings, progress)
    np.testing.assert_allclose(series.read(step=1)[:, :20], 2 * earlier.read(step=5) + 1, rtol=1e-6)
    assert np.isnan(series.read("variance")[:, 20:]).all()
    assert any("80 of 880 cells got no value because a covariate" in line for line in log)
    with pytest.raises(DataError, match="no band for 2005-01-11"):
        write_maps(follower, STEPS[:11], GRID, tmp_path / "later", settings)


@pytest.mark.parametrize("sill", [1e40, 1e-50])
def test_variances_that_float32_cannot_hold_are_counted(sill, tmp_path):
    model, (progress, log) = Model(replace(COVARIANCES["metric"], sill=sill), "days"), recording()
    write_maps(Kriger(stations(), model), STEPS[20:21], GRID, tmp_path, progress=progress)
    assert any("400 raster values are outside the range of Float32" in line for line in log)


def test_a_mask_that_misses_the_grid_is_an_error(kriger, tmp_path):
    settings = MapSettings(mask=Polygons.of([box(0, 0, 1, 1)], None))
    with pytest.raises(DataError, match="inside the mask"):
        write_maps(kriger, STEPS[:1], GRID, tmp_path, settings)


def test_a_rerun_removes_its_own_stale_files_and_no_others(kriger, tmp_path):
    write_maps(kriger, STEPS[:3], GRID, tmp_path, MapSettings(quantities=Quantities(True)))
    (tmp_path / "prediction_mine.tif").write_text("mine")
    (tmp_path / "prediction_2005-01-01.tif.aux.xml").write_text("old statistics")
    write_maps(kriger, STEPS[:1], GRID, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "model.json",
        "prediction.vrt",
        "prediction_2005-01-01.tif",
        "prediction_mine.tif",
        "series.json",
        "variance.vrt",
        "variance_2005-01-01.tif",
    ]


def test_an_interrupted_run_spares_earlier_results_and_resumes(kriger, tmp_path):
    write_maps(Kriger(stations(seed=5), MODEL), STEPS[:2], GRID, tmp_path / "a")
    before = contents(tmp_path / "a")
    interrupt(kriger, tmp_path / "a")
    assert contents(tmp_path / "a") == before
    progress, log = recording()
    write_maps(Kriger(stations(), MODEL), STEPS, GRID, tmp_path / "a", progress=progress)
    assert "32 of 70 steps" in log[0]
    write_maps(kriger, STEPS, GRID, tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert not list((tmp_path / "a").glob(".*"))


@pytest.mark.parametrize("change", ["value", "model", "grid", "mask", "no resume"])
def test_a_changed_run_keeps_nothing(kriger, tmp_path, change):
    interrupt(kriger, tmp_path)
    data = stations()
    data.values[5] += 1e-9 * (change == "value")
    model = replace(MODEL, nugget=0.30001) if change == "model" else MODEL
    grid = replace(GRID, left=400001.0) if change == "grid" else GRID
    mask = Polygons.of([box(0, 0, 45e4, 1e7)], None) if change == "mask" else None
    progress, log = recording()
    settings = MapSettings(mask, resume=change != "no resume")
    write_maps(Kriger(data, model), STEPS, grid, tmp_path, settings, progress)
    assert not any("Resuming" in line for line in log)


def test_a_run_with_other_suspects_keeps_nothing(tmp_path):
    data, model = stations(), replace(MODEL, mean=Mean(local_variance=True))
    data.values[5] += 30
    trusting = Kriger(data, model)
    wary = Kriger(replace(data, suspect=np.arange(len(data)) == 5), model)
    interrupt(trusting, tmp_path / "a")
    write_maps(wary, STEPS, GRID, tmp_path / "a")
    write_maps(wary, STEPS, GRID, tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_a_full_disk_leaves_nothing_under_a_final_name(kriger, tmp_path):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, limits[1]))
    try:
        with pytest.raises(OutputError, match="disk has room"):
            write_maps(kriger, STEPS[:1], Grid(4e5, 56e5, 400.0, 250, 250, None), tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert not list(tmp_path.iterdir())


def test_a_process_pool_gives_the_same_files(kriger, tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        write_maps(kriger, STEPS[:3], GRID, tmp_path / "a", MapSettings(executor=pool))
    write_maps(kriger, STEPS[:3], GRID, tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_a_moved_folder_opens_and_a_later_format_is_refused(kriger, tmp_path):
    expected = write_maps(kriger, STEPS[:2], GRID, tmp_path / "a").read("variance", 1)
    moved = (tmp_path / "a").rename(tmp_path / "b")
    np.testing.assert_array_equal(Series.open(moved).read("variance", 1), expected)
    (moved / "series.json").write_text(json.dumps({"format_version": 3}))
    with pytest.raises(DataError, match="later version"):
        Series.open(moved)


def test_the_netcdf_cube_holds_the_maps_and_their_times(kriger, tmp_path):
    gdal = pytest.importorskip("osgeo.gdal")
    series = write_maps(kriger, STEPS[:3], replace(GRID, rows=7), tmp_path)
    write_netcdf(series, tmp_path / "cube.nc")
    cube = gdal.Open(f'NETCDF:"{tmp_path / "cube.nc"}":variance')
    band = cube.GetRasterBand(3)
    assert cube.GetGeoTransform() == GRID.geotransform
    assert float(band.GetMetadataItem("NETCDF_DIM_time")) == STEPS[2].instant
    found = np.frombuffer(band.ReadRaster(), np.float32).reshape(7, 20)
    np.testing.assert_array_equal(found, series.read("variance", 2))
