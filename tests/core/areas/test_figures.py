"""Expected areas and totals against closed forms, and areas against the ground."""

import numpy as np
import pyproj
import pytest
from scipy import integrate, stats
from shapely.geometry import Point, box
from spacetime_kriging import core
from spacetime_kriging.core.areas.excess import mean_above
from spacetime_kriging.core.areas.ground import cell_areas, outline
from spacetime_kriging.core.areas.report import change_in_words
from spacetime_kriging.core.chain import transforms
from spacetime_kriging.core.data.crs import describe
from spacetime_kriging.core.kriging.prediction import Prediction
from spacetime_kriging.core.raster.grid import Grid
from support.gridded_truth import WIDTH, GriddedTruth, separable


@pytest.mark.parametrize(
    "transform",
    [
        transforms.Transform(),
        transforms.NonNegative(),
        transforms.Logarithm(),
        transforms.SquareRoot(),
        transforms.BoxCox(0.25),
        transforms.Logit(0, 10),
    ],
    ids=lambda each: type(each).__name__,
)
@pytest.mark.parametrize("threshold", [-1.0, 0.0, 2.0, 8.0])
def test_the_mean_above_a_threshold_is_its_integral(transform, threshold):
    centre, spread = np.array([-1.0, 0.5, 3.0, 3.0]), np.array([1.0, 2.0, 0.1, 0.0])
    found = mean_above(Prediction.of(transform, centre, spread, np.zeros(4)), threshold)
    scores = np.linspace(-9, 12, 200_001)[:, None]
    values = transform.inverse(centre + scores * np.sqrt(spread))
    density = values * (values > threshold) * stats.norm.pdf(scores)
    np.testing.assert_allclose(found, integrate.trapezoid(density, scores, axis=0), 2e-3, 1e-7)


def test_far_from_the_data_the_figures_are_those_of_the_lognormal():
    data = GriddedTruth.draw(0, 2, 8, 3, back=np.exp).read()
    model = separable(0.0, mean={"transform": "log", "known": 0.5})
    far = {"extent": (1e5, 1e5, 1e5 + WIDTH, 1e5 + WIDTH), "pixel_size": 100, "start": 1, "end": 1}
    found = core.area_above(data, np.exp(1.5), model=model, **far)
    assert found.area == [0] and found.polygons[0].is_empty
    assert found.expected_area == pytest.approx([WIDTH**2 * stats.norm.sf(1)])
    assert found.total == pytest.approx([WIDTH**2 * np.exp(0.5 + 0.5) * stats.norm.sf(0)])


def test_the_polygon_and_the_expected_area_follow_the_exceedance_map():
    truth, model = GriddedTruth.draw(1, 12, 15, 12, back=np.exp), separable(inflation=1.5)
    options = {"model": model, "mean": core.Mean(transform="square_root", local_variance=True)}
    mask = Point(500, 500).buffer(400)
    found = truth.estimate(1.2, mask=mask, start=3, end=4, **options)
    x, y = (c[:144] for c in (truth.x, truth.y))
    is_mapped = np.array([mask.contains(Point(*each)) for each in zip(x, y)])
    for number, day in enumerate((3, 4)):
        chance = core.predict(truth.read(), x, y, day, **options).exceedance(1.2) * is_mapped
        inside = [found.polygons[number].contains(Point(*each)) for each in zip(x, y)]
        assert inside == list(chance > 0.5) and any(inside)
        assert found.area[number] == pytest.approx(found.polygons[number].area)
        assert found.expected_area[number] == pytest.approx(chance.sum() * WIDTH**2 / 144, 1e-3)


@pytest.mark.parametrize(
    ("code", "left", "top", "size"),
    [(4326, 179, 61, 0.1), (3857, 1e6, 8.4e6, 1e4), (3395, 0, 8e6, 1e4), (2263, 1e6, 2e5, 500)],
)
def test_areas_are_those_on_the_ellipsoid(code, left, top, size):
    grid = Grid(left, top, size, 20, 20, describe(code).wkt)
    ring = np.array(outline(grid, np.arange(400)).geoms[0].exterior.coords)
    edge = np.concatenate([np.linspace(a, b, 50) for a, b in zip(ring, ring[1:])])
    degrees = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*edge.T)
    expected = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*degrees)[0])
    assert cell_areas(grid, *grid.centres(grid.whole)).sum() == pytest.approx(expected, rel=1e-5)


def test_an_outline_keeps_holes_and_cells_that_touch_at_a_corner():
    cells = np.flatnonzero(np.random.default_rng(0).random(900) < 0.6)
    shape = outline(Grid(0.1, 0.7, 0.3, 30, 30, None), cells)
    assert shape.is_valid and shape.geom_type == "MultiPolygon"
    assert shape.area == pytest.approx(0.09 * len(cells))
    assert box(0, -8.4, 9.2, 0.8).contains(shape)


def test_a_change_is_claimed_only_where_the_intervals_are_apart():
    assert "smaller" in change_in_words("area", [5, 1], [9, 4])
    assert "larger" in change_in_words("area", [1, 5], [4, 9])
    assert "open" in change_in_words("area", [4, 1], [9, 5])
    assert "zero" in change_in_words("area", [0, 0], [0, 0])
