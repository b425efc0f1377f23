"""The contours of `krige`."""

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from scipy import ndimage
from spacetime_kriging import core
from spacetime_kriging.core.jobs.contours import round_levels
from support.qgis_cases import krige, model_file, network
from support.qgis_runs import memory_layer, raster, refusal

LINES = {"OUTPUT_CONTOURS": "TEMPORARY_OUTPUT", "PIXEL_SIZE": 4000}
RING = (
    "POLYGON((410000 5510000, 490000 5510000, 450000 5595000, 410000 5510000),"
    "(440000 5530000, 460000 5530000, 450000 5555000, 440000 5530000))"
)


def lines_of(layer):
    return [
        (each["time"], each["level"], [(v.x(), v.y()) for v in each.geometry().vertices()])
        for each in layer.getFeatures()
    ]


@pytest.mark.parametrize(
    ("scale", "options"), [(1.0, {}), (1e-12, {"TARGET_CRS": "EPSG:4326", "PIXEL_SIZE": 0.04})]
)
def test_lines_lie_where_each_map_has_their_level_and_stop_with_it(scale, options):
    data, mask = network(days=3), memory_layer([RING], kind="Polygon")
    found = krige(data.inputs(value=data.value * scale), MASK=mask, **{**LINES, **options})
    layer, (bands, x, y) = found["OUTPUT_CONTOURS"], raster(found["PREDICTION"])
    assert layer.crs().authid() == options.get("TARGET_CRS", "EPSG:32632")
    lines, days, checked = lines_of(layer), sorted(set(data.dates)), 0
    assert {time.toPyDate() for time, _, _ in lines} == set(days)
    assert 4 <= len({level for _, level, _ in lines}) <= 12
    for time, level, vertices in lines:
        east, north = np.transpose(vertices)
        at = np.array([y[0, 0] - north, east - x[0, 0]]) / (x[0, 1] - x[0, 0])
        own = bands[days.index(time.toPyDate())]
        values, known = (
            ndimage.map_coordinates(each, at, order=1, mode="nearest")
            for each in (np.nan_to_num(own), 1.0 * np.isfinite(own))
        )
        assert known.min() > 0.24  # on a cell that has a value, be it at its corner
        np.testing.assert_allclose(values[known > 1 - 1e-9], level, rtol=1e-5)
        checked += np.sum(known > 1 - 1e-9)
    assert checked > 200


@pytest.mark.parametrize("is_numeric", [False, True])
def test_given_levels_and_the_python_api(tmp_path, is_numeric):
    data, model = network(days=2), model_file(time_unit="steps" if is_numeric else "days")
    times = data.day if is_numeric else data.dates
    found = krige(data.inputs(time=times), MODEL=model, CONTOUR_LEVELS="21, 19.5, 99", **LINES)
    assert "no lines: 99" in found.warnings
    core.krige(
        core.read_observations(data.x, data.y, times, data.value, crs=32632),
        tmp_path,
        model=core.read_model(model),
        extent=(4e5, 55e5, 5e5, 56e5),
        pixel_size=4000,
        contours=tmp_path / "lines.gpkg",
        contour_levels=np.array([19.5, 21]),
    )
    lines, own = lines_of(found["OUTPUT_CONTOURS"]), QgsVectorLayer(str(tmp_path / "lines.gpkg"))
    assert {level for _, level, _ in lines} == {19.5, 21}
    assert lines_of(own) == lines and own.crs().authid() == "EPSG:32632"


def test_idle_and_unreadable_levels_and_flat_maps():
    inputs = network().inputs()
    assert "no effect" in krige(inputs, CONTOUR_LEVELS="20").warnings
    assert "Contour levels" in refusal(krige, inputs, CONTOUR_LEVELS="high", **LINES)
    flat = krige(network().inputs(value=np.full(40, 3.0)), **LINES)
    assert "flat" in flat.warnings and not flat["OUTPUT_CONTOURS"].featureCount()


def test_default_levels_are_round():
    assert round_levels(-0.13, 0.74) == [-0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert round_levels(0.4, 9000) == [1, 3, 10, 30, 100, 300, 1000, 3000]
