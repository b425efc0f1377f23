"""The area above a limit, in Processing."""

import datetime

import numpy as np
import pytest
from qgis.core import QgsVectorLayer, QgsWkbTypes
from spacetime_kriging import core
from spacetime_kriging.core.areas.result import FIELDS
from support.qgis_cases import raster_file
from support.qgis_runs import (
    GERMANY,
    REFERENCE,
    column,
    memory_layer,
    pm10_layer,
    raster,
    refusal,
    run,
)
from support.samples import pm10

MODEL = REFERENCE / "models" / "product_sum.json"


def given(**more):
    data = {"INPUT": pm10_layer("2005-01-05"), "VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
    return {**data, "MODEL": MODEL, "THRESHOLD": 25, "PIXEL_SIZE": 5e4, **more}


def test_processing_equals_the_api_and_keeps_empty_steps(tmp_path):
    paths = {"OUTPUT": tmp_path / "areas.gpkg", "OUTPUT_REPORT": tmp_path / "areas.html"}
    layer = QgsVectorLayer(run("areaabove", **given(SEED=7, **paths))["OUTPUT"])
    found = core.area_above(pm10(days=5), 25, model=core.read_model(MODEL), pixel_size=5e4, seed=7)
    assert layer.wkbType() == QgsWkbTypes.Type.MultiPolygon
    days = [feature["time"].toPyDate() for feature in layer.getFeatures()]
    assert days == [datetime.date(2005, 1, day) for day in range(1, 6)]
    for name in FIELDS:
        np.testing.assert_allclose(column(layer, name), getattr(found, name), rtol=1e-9)
    drawn = [feature.geometry().area() for feature in layer.getFeatures()]
    np.testing.assert_allclose(drawn, found.area, rtol=0.003)
    assert found.area.min() == 0 < found.area.max()
    assert "Area with pm10 above 25" in paths["OUTPUT_REPORT"].read_text("utf-8")


@pytest.mark.parametrize(("crs", "size"), [("EPSG:4326", 0.3), ("EPSG:3857", 4e4)])
def test_the_masked_area_is_the_country_in_any_crs(crs, size):
    options = given(MASK=GERMANY, TARGET_CRS=crs, PIXEL_SIZE=size, THRESHOLD=-1e3, END="2005-01-01")
    result = run("areaabove", **options)
    assert result["OUTPUT"].crs().authid() == crs and "Check its unit" in result.warnings
    for name in FIELDS[:4]:
        assert column(result["OUTPUT"], name) == pytest.approx([357.6e9], rel=0.02)


def test_a_covariate_with_a_gap_gives_what_the_maps_do(tmp_path):
    heights = np.random.default_rng(0).uniform(0, 900, (1, 17, 10))
    path = raster_file(heights, 2e5, 62e5, 6e4, name="altitude.tif")
    options = given(COVARIATE_FIELDS=["altitude"], COVARIATE_RASTERS=[path], THRESHOLD=12)
    maps = run("krige", **options, OUTPUT=tmp_path / "maps", LOAD_RESULTS=False)
    chance = raster(f"{maps['OUTPUT']}/exceedance.vrt")[0]
    result = run("areaabove", **options)
    assert np.isnan(chance).any() and "covariate has none" in result.warnings
    expected = np.nansum(chance, axis=(1, 2)) * 25e8
    np.testing.assert_allclose(column(result["OUTPUT"], "expected_area"), expected, rtol=0.003)
    assert np.all(column(result["OUTPUT"], "area_low") < expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"THRESHOLD": None}, "THRESHOLD"),
        ({"PIXEL_SIZE": 100}, "Pixel size"),
        ({"PIXEL_SIZE": 1000, "STEP": "1 minute"}, "fewer steps"),
        ({"COVARIATE_FIELDS": ["altitude"]}, "Covariate rasters"),
        ({"MASK": GERMANY, "EXTENT": "0,1e5,0,1e5"}, "inside the mask"),
    ],
)
def test_what_cannot_be_done_is_refused_before_fitting(change, words, monkeypatch):
    monkeypatch.delattr("spacetime_kriging.core.study.Study.kriger")
    assert words in refusal("areaabove", **given(MODEL=None, FAMILY=2, **change))


def test_the_report_gives_an_episodes_peak_and_no_specks(tmp_path):
    x, y = np.tile(np.random.default_rng(0).uniform(0, 1e4, (2, 12)), 3)
    days, values = np.repeat(["2005-01-01", "2005-01-02", "2005-01-03"], 12), [1.0, 200.0, 1.0]
    layer = memory_layer(zip(x + 5e5, y + 55e5), date=days, pm10=np.repeat(values, 12))
    options = given(INPUT=layer, THRESHOLD=100, PIXEL_SIZE=1000)
    result = run("areaabove", **options, OUTPUT_REPORT=tmp_path / "areas.html")
    for name in ("expected_area", "total"):
        assert list(column(result["OUTPUT"], name) > 0) == [False, True, False]
    report = (tmp_path / "areas.html").read_text("utf-8")
    assert "Largest, 2005-01-02" in report and "The same goes for the total" in report
