"""The globe, units, and geometries that are not plain points."""

import numpy as np
import pytest
from osgeo import gdal
from support.qgis_cases import (
    FIRST_DAY,
    SEPARABLE,
    Network,
    krige,
    krige_at,
    maps,
    model_file,
    network,
    reprojected,
)
from support.qgis_runs import column, raster, refusal, run

DATA = network()
WGS84 = "EPSG:4326"
DEFAULT_GRID = {"EXTENT": None, "PIXEL_SIZE": 0.25}


def on_one_day(x, y, value):
    return Network(np.array(x), np.array(y), np.zeros(len(x), int), np.array(value, float))


def in_degrees(longitude, latitude):
    """`DATA` on a square of one degree."""
    return DATA.but(x=longitude + (DATA.x - 4.5e5) / 1e5, y=latitude + (DATA.y - 5.55e6) / 1e5)


def test_at_60_north_a_degree_east_is_nearer_than_less_north():
    inputs = on_one_day([11, 10], [60, 60.7], [1, 2]).inputs(WGS84)
    _, mean, _ = krige_at(inputs, [(10, 60)], [FIRST_DAY], WGS84, NEIGHBOURHOOD=3, MAX_POINTS=1)
    assert mean[0] == pytest.approx(1)


def test_across_the_antimeridian_is_the_short_way():
    inputs = on_one_day([179.9, -179.9], [0, 0], [1, 2]).inputs(WGS84)
    table = run("variogram", **inputs, MAX_DISTANCE=50_000)["OUTPUT"]
    assert column(table, "distance") == pytest.approx([22_263.9], abs=0.1)


@pytest.mark.parametrize("centre", [180, 0, 300])
def test_both_ranges_of_longitude_give_the_same_small_maps(centre):
    data = in_degrees(centre, -17)
    positive, signed = (
        krige(data.but(x=x).inputs(WGS84), **DEFAULT_GRID)
        for x in (data.x % 360, (data.x + 180) % 360 - 180)
    )
    x = raster(signed["PREDICTION"])[1]
    assert np.ptp(x) < 1.5 and np.array_equal(x, raster(positive["PREDICTION"])[1])
    np.testing.assert_allclose(maps(positive), maps(signed), rtol=1e-6)
    at_greenwich = krige(in_degrees(0, -17).inputs(WGS84), **DEFAULT_GRID)
    np.testing.assert_allclose(maps(signed), maps(at_greenwich), rtol=1e-6)


def test_a_pole_is_one_place():
    inputs = on_one_day([0, 77, 0, 120, -120], [90, 90, 89.5, 89.5, 89.5], [10, 14, 1, 2, 3])
    inputs = inputs.inputs(WGS84)
    _, mean, variance = krige_at(inputs, [(-31, 90)], [FIRST_DAY], WGS84)
    assert (mean[0], variance[0]) == pytest.approx((12, 0), abs=1e-8)
    assert np.isfinite(maps(krige(inputs, **DEFAULT_GRID))).all()


@pytest.mark.parametrize("crs", ["EPSG:2263", WGS84, "EPSG:3857"])
def test_any_crs_gives_nearly_the_same_predictions(crs):
    data = DATA.but(x=DATA.x + 150_000, y=DATA.y - 1_030_000)  # New York, in UTM zone 18
    targets = list(zip(data.x + 9000, data.y - 7000)), data.dates, "EPSG:32618"
    x, y = reprojected(data.x, data.y, "EPSG:32618", crs)
    expected = krige_at(data.inputs("EPSG:32618"), *targets)[1:]
    np.testing.assert_allclose(
        krige_at(data.but(x=x, y=y).inputs(crs), *targets)[1:], expected, 1e-3
    )


def test_without_a_crs_units_are_plain_and_the_log_says_so():
    result = krige(DATA.inputs(None), EXTENT="400000,500000,5500000,5600000")
    assert "no CRS" in result.warnings
    assert not gdal.Open(result["PREDICTION_LAYERS"][0]).GetProjection()
    np.testing.assert_array_equal(maps(result), maps(krige(DATA.inputs())))


def test_metres_labelled_as_degrees():
    assert "look like metres" in refusal(krige, DATA.inputs(WGS84))
    targets = [(450_000, 5_550_000)], [FIRST_DAY], WGS84
    assert "look like metres" in refusal(krige_at, DATA.inputs(), *targets)


def test_a_model_for_the_plane_is_refused_on_the_globe():
    ranges = {"space_range": 4e4, "time_range": 2, "time_exponent": 1}
    model = model_file({"family": "cressie_huang_gaussian", "sill": SEPARABLE["sill"], **ranges})
    assert '"dimension" to 3' in refusal(krige, in_degrees(9, 50).inputs(WGS84), MODEL=model)


def test_each_part_of_a_multipoint_is_used():
    pairs = zip(DATA.x[::2], DATA.y[::2], DATA.x[1::2], DATA.y[1::2])
    shapes = ["MULTIPOINT(({} {}), ({} {}))".format(*pair) for pair in pairs]
    as_multipoints = DATA[::2].inputs(geometries=shapes, kind="MultiPoint")
    as_points = DATA.but(value=np.repeat(DATA.value[::2], 2)).inputs()
    np.testing.assert_array_equal(maps(krige(as_multipoints)), maps(krige(as_points)))


def test_z_and_m_are_ignored():
    shapes = [f"POINT ZM ({x} {y} {x * 9} {row})" for row, (x, y) in enumerate(zip(DATA.x, DATA.y))]
    result = krige(DATA.inputs(geometries=shapes, kind="PointZM"))
    np.testing.assert_array_equal(maps(result), maps(krige(DATA.inputs())))


def test_polygons_are_no_observations():
    inputs = DATA[:1].inputs(geometries=["POLYGON((0 0, 1 0, 1 1, 0 0))"], kind="Polygon")
    assert "Centroids" in refusal(krige, inputs)


@pytest.mark.parametrize(("west", "is_far"), [(4.5e5, False), (7e5, False), (15e5, True)])
def test_a_map_far_from_the_stations_draws_a_warning(west, is_far):
    extent = f"{west},{west + 2e4},5550000,5570000"
    assert ("lies far from" in krige(DATA.inputs(), EXTENT=extent).warnings) == is_far


def test_a_map_across_the_antimeridian_from_its_stations_is_not_far():
    inputs = in_degrees(179, -17).inputs(WGS84)
    assert "lies far" not in krige(inputs, EXTENT="-180,-179,-17,-16", PIXEL_SIZE=0.25).warnings
