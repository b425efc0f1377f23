"""Reviewing the network, in Processing."""

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from spacetime_kriging import core
from spacetime_kriging.core.data.crs import transform
from support.qgis_cases import raster_file
from support.qgis_runs import REFERENCE, column, memory_layer, pm10_layer, raster, refusal, run
from support.samples import pm10

MODEL = REFERENCE / "models" / "product_sum.json"
SQUARE = "POLYGON((4e5 54e5, 8e5 54e5, 8e5 58e5, 4e5 58e5, 4e5 54e5))"


def given(**more):
    data = {"INPUT": pm10_layer("2005-01-03"), "VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
    return {**data, "MODEL": MODEL, "STATION_FIELD": "station", "PIXEL_SIZE": 5e4, **more}


def points(layer):
    return np.array([[*feature.geometry().asPoint()] for feature in layer.getFeatures()])


def test_processing_equals_the_api(tmp_path):
    x, y = np.random.default_rng(0).uniform((4e5, 54e5), (8e5, 58e5), (20, 2)).T
    offered = memory_layer([*zip(*transform(x, y, 32632, 4326)), None], "EPSG:4326")
    paths = {"OUTPUT_NEW": "TEMPORARY_OUTPUT", "OUTPUT_REPORT": tmp_path / "network.html"}
    result = run("network", **given(CANDIDATES=offered, THRESHOLD=15, **paths))
    options = {"model": core.read_model(MODEL), "pixel_size": 5e4, "threshold": 15}
    found = core.review_network(pm10(days=3), candidates=(x, y), **options)
    layer, new, order = result["OUTPUT"], result["OUTPUT_NEW"], np.argsort(found.drop_order)
    for name in ("loss", "drop_order", "rise"):
        np.testing.assert_allclose(column(layer, name), getattr(found, name)[order], rtol=1e-6)
    np.testing.assert_allclose(points(layer), np.column_stack([found.x, found.y])[order])
    np.testing.assert_allclose(points(new), np.column_stack([found.new_x, found.new_y]))
    np.testing.assert_allclose(column(new, "gain"), found.gain, rtol=1e-6)
    assert list(column(new, "candidate")) == list(found.candidate + 1) and len(found.gain) == 5
    assert "1 of 21 candidates are left out" in result.warnings
    report = paths["OUTPUT_REPORT"].read_text("utf-8")
    assert all(each["station"] in report for each in layer.getFeatures()) and "Adding" in report


def test_with_a_covariate_the_loss_is_the_rise_in_the_variance_maps():
    heights = np.random.default_rng(0).uniform(0, 900, (1, 10, 10))
    path = raster_file(heights, 2e5, 62e5, 1e5, name="altitude.tif")
    mask = memory_layer([SQUARE], kind="Polygon")
    options = given(COVARIATE_FIELDS=["altitude"], COVARIATE_RASTERS=[path], MASK=mask)
    result = run("network", **options, ADD=2, OUTPUT_NEW="TEMPORARY_OUTPUT")
    worst = max(result["OUTPUT"].getFeatures(), key=lambda feature: feature["loss"])

    def variance():
        maps = run("krige", **options, NEIGHBOURHOOD=1, LOAD_RESULTS=False)
        return raster(maps["VARIANCE"])[0].mean()

    before = variance()
    options["INPUT"].setSubsetString(f"station != '{worst['station']}'")
    assert worst["loss"] == pytest.approx(variance() / before - 1, rel=2e-3)
    assert np.all(np.abs(points(result["OUTPUT_NEW"]) - (6e5, 56e5)) < 2e5)


def test_points_come_back_in_the_layers_own_crs():
    x, y = np.random.default_rng(1).uniform((1e6, 7e6), (1.3e6, 7.3e6), (6, 2)).T
    days = ["2005-01-01"] * 6 + ["2005-01-02"] * 6
    layer = memory_layer([*zip(x, y)] * 2, "EPSG:3857", date=days, pm10=np.arange(12.0))
    options = given(INPUT=layer, STATION_FIELD=None, PIXEL_SIZE=None, ADD=1)
    result = run("network", **options, OUTPUT_NEW="TEMPORARY_OUTPUT")
    np.testing.assert_allclose(np.sort(points(result["OUTPUT"])[:, 0]), np.sort(x))
    assert np.all(np.abs(points(result["OUTPUT_NEW"]) - (1.15e6, 7.15e6)) < 1.6e5)
    assert len({feature["station"] for feature in result["OUTPUT"].getFeatures()}) == 6


def test_two_layers_cannot_replace_each_other_but_can_share_a_geopackage(tmp_path):
    path, options = tmp_path / "network.gpkg", given(ADD=2)
    message = refusal("network", **options, OUTPUT=path, OUTPUT_NEW=path)
    assert '"Stations" and "New sites"' in message and not path.exists()
    names = {"OUTPUT": "stations", "OUTPUT_NEW": "sites"}
    tables = {key: f"ogr:dbname='{path}' table=\"{name}\" (geom)" for key, name in names.items()}
    run("network", **options, **tables)
    counts = [QgsVectorLayer(f"{path}|layername={name}").featureCount() for name in names.values()]
    assert counts == [len({each["station"] for each in options["INPUT"].getFeatures()}), 2]
