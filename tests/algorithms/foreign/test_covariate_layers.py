"""What a covariate's layer and its NetCDF file say about its values and times."""

import datetime
import importlib

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsRasterLayer, QgsRasterRange
from spacetime_kriging.core.errors import SettingsError
from spacetime_kriging.core.raster.cftime import CubeTimes
from spacetime_kriging.ui.main.command import command_line
from support.qgis_cases import krige, maps, network, raster_file, scratch
from support.qgis_runs import refusal

SLOPE = np.tile(np.arange(10.0), (10, 1))


def heights(hole):
    band = SLOPE.copy()
    band[:2, :2] = hole
    return QgsRasterLayer(str(raster_file([band], 4e5, 56e5, 1e4)), "height")


def kriged_with(layer):
    return maps(krige(network().inputs(), COVARIATE_RASTERS=[layer]))


@pytest.mark.parametrize(
    ("hole", "ends"),
    [
        (-32768, (-32768, -32768)),
        (-500, (-1000, -100)),
        (-500, (np.nan, 0, QgsRasterRange.BoundsType.Exclusive)),
        (np.float32(-999.9), (-999.9, -999.9)),
    ],
)
def test_nodata_from_the_layers_properties_is_no_value(hole, ends):
    layer = heights(hole)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(*ends)])
    found = kriged_with(layer)
    assert np.isnan(found[:, :, 0, 0]).all()
    np.testing.assert_array_equal(found, kriged_with(heights(np.nan)))


def test_a_files_nodata_that_is_switched_off_is_a_value():
    layer = heights(np.nan)
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert np.isfinite(kriged_with(layer)).all()


def test_a_command_does_not_lose_a_layers_nodata_silently(provider):
    layer = heights(-1)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(-1, -1)])
    values = {"COVARIATE_RASTERS": [layer]}
    with pytest.raises(SettingsError, match="NoData"):
        command_line(provider.algorithm("krige"), values, QgsProcessingContext())


def cube(counts, units, bounds=None, **attributes):
    """Band n is `SLOPE` + 50 n."""
    path, kinds = scratch("cube.nc"), gdal.ExtendedDataType
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    root = dataset.GetRootGroup()

    def variable(name, dimensions, values, **facts):
        array = root.CreateMDArray(name, dimensions, kinds.Create(gdal.GDT_Float64))
        array.Write(np.array(values, dtype=float).tobytes())
        for key, text in facts.items():
            array.CreateAttribute(key, [], kinds.CreateString()).Write(text)

    def axis(name, values, **facts):
        dimension = root.CreateDimension(name, None, None, len(values))
        variable(name, [dimension], values, **facts)
        return dimension

    time = axis(
        "valid_time", counts, units=units, **attributes, **({"bounds": "b"} if bounds else {})
    )
    if bounds:
        variable("b", [time, root.CreateDimension("ends", None, None, 2)], bounds)
    y = axis("y", 5505e3 + 1e4 * np.arange(10), standard_name="projection_y_coordinate", units="m")
    x = axis("x", 405e3 + 1e4 * np.arange(10), standard_name="projection_x_coordinate", units="m")
    variable("heat", [time, y, x], [SLOPE + 50 * band for band in range(len(counts))])
    return f'NETCDF:"{path}":heat'


@pytest.mark.parametrize(
    ("counts", "units", "bounds", "bands"),
    [
        (range(25, 35), "days since 2005-01-01", None, [2, 3, 4, 5, 6]),
        (range(12, 240, 24), "hours since 2005-1-26 00:00:0.0", None, [2, 3, 4, 5, 6]),
        (range(31, 26, -1), "days since 2005-01-01", None, [4, 3, 2, 1, 0]),
        ([0, 1, 2], "months since 2004-12-01", None, [1, 1, 1, 1, 2]),
        ([15.5, 45, 74.5], "days since 2005-01-01", None, [0, 0, 0, 0, 1]),
        ([31, 59, 90], "days since 2005-01-01", [[0, 31], [31, 59], [59, 90]], [0, 0, 0, 0, 1]),
    ],
)
def test_a_cubes_bands_serve_their_own_times(counts, units, bounds, bands):
    data, bands = network(), np.array(bands)
    covariate = np.clip((data.x - 405e3) / 1e4, 0, 9) + 50 * bands[data.day]
    layer = QgsRasterLayer(cube(counts, units, bounds), "heat")
    result = krige(data.but(value=2 * covariate + 1).inputs(), COVARIATE_RASTERS=[layer])
    assert "skipped" not in result.warnings
    np.testing.assert_allclose(maps(result)[0, :, 0, 0], 2 * (0.5 + 50 * bands) + 1, rtol=1e-5)


@pytest.mark.parametrize(
    ("counts", "calendar", "cause"),
    [(range(181, 186), "standard", "has no"), (range(27, 32), "360_day", "360_day calendar")],
)
def test_a_cube_of_other_times_is_refused_though_its_bands_are_as_many(counts, calendar, cause):
    layer = QgsRasterLayer(cube(counts, "days since 2005-01-01", calendar=calendar), "heat")
    assert cause in refusal(krige, network().inputs(), COVARIATE_RASTERS=[layer])


@pytest.mark.parametrize("library", ["gdal", "rasterio"])
def test_both_libraries_find_the_time_axis(library):
    pytest.importorskip({"gdal": "osgeo"}.get(library, library))
    backend = importlib.import_module(f"spacetime_kriging.core.raster.with_{library}")
    times = backend.info(cube([3, 4], "days since 2005-01-01")).times
    assert times == CubeTimes((3, 4), "days since 2005-01-01", "standard", None)


@pytest.mark.parametrize(
    ("count", "units", "calendar", "expected"),
    [
        (17067072, "hours since 1-1-1 00:00:0.0", "standard", "1948-01-01"),  # NCEP's first day
        (5 * 365 + 59, "days since 1999-01-01", "noleap", "2004-03-01"),
        (90, "minutes since 2005-01-01T12:00:00+02:00", "gregorian", "2005-01-01T11:30"),
        (0, "seconds since 2005-01-01 00:00:00 -6:00", "standard", "2005-01-01T06:00"),
    ],
)
def test_the_units_and_calendars_of_cf(count, units, calendar, expected):
    [instant] = CubeTimes((), units, calendar, None).instants(np.array([float(count)]))
    assert (
        instant
        == datetime.datetime.fromisoformat(expected)
        .replace(tzinfo=datetime.timezone.utc)
        .timestamp()
    )
