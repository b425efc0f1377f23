"""`krigepoints` and `krigezones`."""

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QDate
from scipy import stats
from support.qgis_cases import krige, krige_at, maps, model_file, network, raster_file, scratch
from support.qgis_runs import column, memory_layer, refusal, run

DATA = network()
CELLS = [(410_000, 5_590_000), (450_000, 5_550_000)]
"""The centres of the cells [0, 0] and [2, 2] of the usual grid."""


def predict(algorithm="krigepoints", **parameters):
    return run(algorithm, **{**DATA.inputs(), "MODEL": model_file(), **parameters})


def test_each_target_is_predicted_at_each_step():
    targets = memory_layer(CELLS, name=["a", "b"], Prediction=[1.0, 2.0])
    output = predict(TARGETS=targets, STANDARD_ERROR=True, QUANTILES="0.025", THRESHOLD=20)[
        "OUTPUT"
    ]
    assert output.fields().names() == [
        *("name", "Prediction_1", "time", "prediction", "variance"),
        *("std_error", "q2_5", "exceedance"),
    ]
    assert output.getFeature(4).attributes()[:3] == ["b", 2, QDate(2005, 1, 29)]
    assert output.getFeature(4).geometry().asPoint().x() == 450_000
    mean, variance = maps(krige(DATA.inputs()))[:, :, [0, 2], [0, 2]].reshape(2, -1)
    truth = stats.norm(mean, np.sqrt(variance))
    expected = [mean, variance, truth.std(), truth.ppf(0.025), truth.sf(20)]
    for name, values in zip(output.fields().names()[3:], expected):
        np.testing.assert_allclose(column(output, name), values, rtol=1e-5)


def test_times_of_day_are_written_in_utc_and_periods_with_their_end():
    output = predict(TARGETS=memory_layer(CELLS[:1]), STEP="18 hours")["OUTPUT"]
    assert output.getFeature(2)["time"].toString("yyyy-MM-dd HH:mm t") == "2005-01-28 18:00 UTC"
    output = predict(TARGETS=memory_layer(CELLS[:1]), STEP="3 days", PERIOD_MEAN=True)["OUTPUT"]
    assert output.getFeature(1).attributes()[:2] == [QDate(2005, 1, 28), QDate(2005, 1, 30)]


def test_targets_without_a_place_or_time_stay_with_null():
    result, mean, _ = krige_at(
        DATA.inputs(), [CELLS[0], None, *CELLS], ["2005-01-29"] * 2 + [None, "x"]
    )
    assert np.isfinite(mean).tolist() == [True, False, False, False]
    assert "3 of 4 predictions" in result.warnings and '"x"' in result.warnings


def test_multipoint_targets_into_a_geopackage_with_their_own_fid():
    shapes = ["MULTIPOINT(({} {}), ({} {}))".format(*CELLS[0], *CELLS[1])]
    path = scratch("predictions.gpkg")
    predict(TARGETS=memory_layer(shapes, kind="MultiPoint", fid=[7]), OUTPUT=path)
    expected = column(predict(TARGETS=memory_layer(CELLS))["OUTPUT"], "prediction")
    np.testing.assert_array_equal(column(QgsVectorLayer(str(path)), "prediction"), expected)


@pytest.mark.parametrize("time_field", [None, "when"])
def test_covariates_at_targets_come_from_a_field_or_a_raster(time_field):
    inputs = DATA.inputs(height=DATA.x / 1000, value=DATA.x / 100)
    inputs |= {"COVARIATE_FIELDS": ["height"], "TARGET_TIME_FIELD": time_field, "END": "2005-01-28"}
    plain = memory_layer(CELLS, when=DATA.dates[:2])
    with_field = memory_layer(CELLS, when=DATA.dates[:2], height=["1", "-9"])
    heights = raster_file([np.tile(np.arange(405.0, 500, 10), (10, 1))], 4e5, 56e5, 1e4)
    by_raster = predict(**inputs, TARGETS=plain, COVARIATE_RASTERS=[heights])["OUTPUT"]
    np.testing.assert_allclose(column(by_raster, "prediction"), [4100, 4500])
    by_field = predict(**inputs, TARGETS=with_field, MISSING_VALUES="-9")["OUTPUT"]
    np.testing.assert_allclose(column(by_field, "prediction"), [10, np.nan])
    assert "known at the targets" in refusal(predict, **inputs, TARGETS=plain)


def test_a_zone_has_the_mean_of_its_cells_and_less_variance():
    square = (
        "POLYGON((420000 5520000, 460000 5520000, 460000 5560000, 420000 5560000, 420000 5520000))"
    )
    zones = memory_layer([square, None], kind="Polygon", name=["square", "empty"])
    result = predict("krigezones", ZONES=zones)
    assert result["OUTPUT"].fields().names() == ["name", "time", "prediction", "variance"]
    cells = krige(DATA.inputs(), MASK=zones, EXTENT=None, PIXEL_SIZE=500)
    mean, variance = maps(cells).mean(axis=(2, 3))
    np.testing.assert_allclose(column(result["OUTPUT"], "prediction")[::2], mean, atol=0.005)
    assert np.all(column(result["OUTPUT"], "variance")[::2] < variance / 2)
    assert np.isnan(column(result["OUTPUT"], "prediction")[1::2]).all()
    assert "5 of 10" in result.warnings


def test_no_targets():
    assert "no targets" in refusal(predict, TARGETS=memory_layer([]))
    assert "no zones" in refusal(predict, "krigezones", ZONES=memory_layer([], kind="Polygon"))


@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "points.gpkg", "points.shp"])
def test_points_without_a_crs_are_not_given_degrees(name, tmp_path):
    rows = [
        f"w{i},{5e5 + 30 * i},{2e5 + i * i},2020-01-0{d},{i + d}" for i in range(6) for d in (1, 2)
    ]
    (tmp_path / "table.csv").write_text("\n".join(["well,x,y,date,value", *rows]), "utf-8")
    output = tmp_path / name if "." in name else name
    points = run("prepare", INPUT=tmp_path / "table.csv", OUTPUT=output)["OUTPUT"]
    data = {"INPUT": points, "VALUE_FIELD": "value", "TIME_FIELD": "time", "FAMILY": 2}
    areas = run("areaabove", **data, THRESHOLD=4, PIXEL_SIZE=10)["OUTPUT"]
    drawn = [feature.geometry().area() for feature in areas.getFeatures()]
    assert not areas.crs().isGeographic() and min(drawn) > 0
    assert [feature["area"] for feature in areas.getFeatures()] == pytest.approx(drawn)
