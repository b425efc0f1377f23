import numpy as np
import pytest
from spacetime_kriging.core.data.crs import bounds, describe, space_for, transform, unwrapped
from spacetime_kriging.core.errors import DataError

OLD_WEB_MERCATOR = "+proj=merc +a=6378137 +b=6378137 +nadgrids=@null +units=m"


def distances(crs, x, y):
    """From the first point to the others."""
    x, y = np.array(x, float), np.array(y, float)
    space = space_for(crs, x, y)
    positions = space.positions(*transform(x, y, crs, space.crs))
    return np.linalg.norm(positions[1:] - positions[0], axis=1)


def test_chords_on_the_ellipsoid():
    east, north = distances(4326, [10, 11, 10], [60, 60, 60.7])
    assert (east, north) == pytest.approx((55_799, 77_992), abs=2)
    assert distances(4326, [179.9, -179.9], [0, 0]) == pytest.approx(22_263.9, abs=0.1)
    assert distances(4326, [0, 123, 0], [90, 90, -90]) == pytest.approx([0, 12_713_504.6], abs=0.1)


@pytest.mark.parametrize("crs", [32618, 2263, 3857, 4269, 4807, "EPSG:2263+6360", OLD_WEB_MERCATOR])
def test_every_crs_gives_metres_on_the_ground(crs):
    longitude, latitude = np.array([-74.0, -73.8, -74.0]), np.array([40.7, 40.7, 40.9])
    moved = transform(longitude, latitude, 4326, crs)
    assert distances(crs, *moved) == pytest.approx(distances(4326, longitude, latitude), rel=5e-4)


def test_without_a_crs_units_are_plain():
    assert distances(None, [0, 3], [0, 4]) == 5


def test_the_centre_does_not_depend_on_order_or_on_the_range_of_longitudes():
    generator = np.random.default_rng(8)
    x, y, order = generator.uniform(170, 200, 999), generator.uniform(-40, 0, 999), np.r_[998:-1:-1]
    globe = space_for(4326, x, y).globe
    assert globe == space_for(4326, np.where(x > 180, x - 360, x)[order], y[order]).globe
    assert (globe.longitude, globe.latitude) == pytest.approx((-175, -20), abs=1)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ([538709, 545414], [5947030, 5930802], "metres or feet"),
        ([35, 36], [139, 140], "swapped"),
        ([100, 101, 102], [50, 51, -9999], "remove those points"),
        ([420, 480, 610], [10, 35, 80], "metres or feet"),
        ([5, 380, 610], [10, 35, 80], "metres or feet"),
        ([300, 380, 410], [100, 135, 180], "metres or feet"),
        ([*range(60, 90), 412], [50] * 31, "remove those points"),
    ],
)
def test_coordinates_that_cannot_be_degrees(x, y, cause):
    with pytest.raises(DataError, match=cause):
        space_for(4326, np.array(x, float), np.array(y, float))


@pytest.mark.parametrize(("crs", "cause"), [("EPSG:0", "not known"), (4978, "no map coordinates")])
def test_unusable_crs(crs, cause):
    with pytest.raises(DataError, match=cause):
        describe(crs)


@pytest.mark.parametrize("west", [20, 70, 180, 300, 360, -430])
@pytest.mark.parametrize("south", [-60, 50])
def test_any_window_of_longitudes_is_wrapped(west, south):
    x, y = np.linspace(west, west + 360, 37), np.linspace(south, 80, 37)
    assert distances(4326, x, y) == pytest.approx(distances(4326, (x + 180) % 360 - 180, y))
    assert unwrapped(x).min() >= -180 and unwrapped(x).max() < 180


def test_extents_go_the_short_way():
    assert unwrapped(np.array([350.1, 5.0])).tolist() == [-9.9, 5]
    assert unwrapped(np.arange(0.0, 360, 7)).max() < 180
    x, y = np.array([179.0, -179.0]), np.array([0.0, 1.0])
    assert bounds(x, y, 4326, 4326) == (179, 0, 181, 1)
    west, _, east, _ = bounds(x, y, 4326, 3857)
    assert east - west == pytest.approx(222_639, abs=1)


def test_a_point_that_cannot_be_transformed_is_nan():
    x, y = transform([[9.0, 9.0]], [[0.0, 95.0]], 4326, 32632)
    np.testing.assert_allclose([x[0], y[0]], [[500_000, np.nan], [0, np.nan]], atol=1e-6)
