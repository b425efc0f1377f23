"""What the dock shows before a run: the preview, the check, the histograms and the findings."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsRasterLayer
from qgis.PyQt.QtGui import QColor
from spacetime_kriging.core.model.file import read_model
from spacetime_kriging.core.report.text import number
from support.dock import add_triangle, enter, give_model, pick, run_to_the_end, shown
from support.qgis_cases import raster_file
from support.qgis_runs import column, csv_layer, raster, run
from support.qt_events import click, settle, wait_until


def preview(dock):
    click(dock.preview.button)
    settle(dock)
    return dock.preview


@pytest.mark.parametrize("is_automatic", [True, False])
def test_the_preview_has_the_runs_own_numbers(dock, tmp_path, is_automatic):
    add_triangle(tmp_path)
    pick(dock, "MASK", "triangle")
    enter(dock, "PIXEL_SIZE", 800)
    if not is_automatic:
        give_model(dock)
    preview(dock).slider.setValue(1)
    settle(dock)
    assert dock.preview.overlay.caption()[:2] == ["Preview: not saved", "value, 2005-01-02"]
    [coarse], x, y = raster(dock.preview.overlay.layer.source())
    fine, fine_x, fine_y = raster(f"{run_to_the_end(dock)}/prediction.vrt")
    np.testing.assert_allclose([x, y], [fine_x[1::3, 1::3], fine_y[1::3, 1::3]])
    np.testing.assert_allclose(coarse, fine[1, 1::3, 1::3], rtol=1e-5)
    assert np.isfinite(coarse).any() and dock.preview.overlay.layer is None


def test_it_follows_the_settings_and_fits_again_only_for_other_data(dock):
    model = preview(dock) and dock.automatic.model
    enter(dock, "PIXEL_SIZE", 10000)
    enter(dock, "STEP", "3 days")
    assert dock.automatic.model is model and dock.preview.slider.maximum() == 1
    assert dock.preview.overlay.caption()[2].endswith("10 km")
    pick(dock, "VALUE_FIELD", "other")
    assert dock.automatic.model != model and dock.preview.overlay.caption()[1].startswith("other")
    give_model(dock)
    pick(dock, "VALUE_FIELD", "value")
    assert dock.preview.overlay.layer is None


def test_a_run_takes_the_previews_fit_and_says_so(dock):
    model = preview(dock) and dock.automatic.model
    folder = run_to_the_end(dock)
    assert "not fitted again" in dock.panel.log.toPlainText()
    assert read_model(f"{folder}/model.json").covariance == model.covariance


def test_it_warns_of_a_model_that_does_not_suit_the_data(dock):
    pick(dock, "VALUE_FIELD", "other")
    give_model(dock)
    assert "does not suit" in preview(dock).notice.text()


def test_it_takes_covariates_as_the_run_does_in_a_reopened_project(dock, project, tmp_path):
    cells = np.random.default_rng(0).uniform(0, 9, (1, 30, 30))
    path = str(raster_file(cells, 4.75e5, 57.25e5, 5000, name="height.tif"))
    height = project.addMapLayer(QgsRasterLayer(path, "height"))
    dock.memory.show({**dock.values(), "COVARIATE_RASTERS": [height.id()], "PIXEL_SIZE": 10000})
    give_model(dock)
    assert project.write(str(tmp_path / "kept.qgs")) and project.read(str(tmp_path / "kept.qgs"))
    settle(dock)
    assert not dock.runner.outcome.text()
    preview(dock).slider.setValue(0)
    settle(dock)
    [sketch] = raster(dock.preview.overlay.layer.source())[0]
    folder = run_to_the_end(dock)
    np.testing.assert_allclose(sketch, raster(f"{folder}/prediction.vrt")[0][0], rtol=1e-5)
    assert read_model(f"{folder}/model.json").mean.covariates == ("height",)
    project.removeMapLayer(project.mapLayersByName("height")[0])
    settle(dock)
    assert "COVARIATE_RASTERS" not in dock.values() and dock.choices.banner.isVisible()


def test_it_is_on_the_canvas_in_any_crs_and_never_in_the_project(
    dock, application, project, tmp_path
):
    give_model(dock)
    canvas, drawn = application.canvas, []
    canvas.mapCanvasRefreshed.connect(lambda: drawn.append(True))
    wait_until(canvas.layers)
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    canvas.zoomToFullExtent()
    layer = preview(dock).overlay.layer
    [values], x, y = raster(layer.source())
    cell = len(values) // 3, values.shape[1] // 2
    place = canvas.mapSettings().layerToMapCoordinates(layer, QgsPointXY(x[cell], y[cell]))

    def colour():
        drawn.clear()
        canvas.refresh()
        wait_until(lambda: drawn and not canvas.isDrawing())
        pixel = canvas.getCoordinateTransform().transform(place)
        return canvas.grab().toImage().pixelColor(round(pixel.x()), round(pixel.y())).getRgb()

    assert colour() == pytest.approx(layer.renderer().shader().shade(values[cell])[1:], abs=12)
    assert project.write(str(tmp_path / "kept.qgs")) and project.count() == 1
    assert "kriging_preview" not in (tmp_path / "kept.qgs").read_text()
    dock.close()
    assert colour() == QColor("white").getRgb()


def test_the_verdict_is_the_cross_validations_and_goes_when_it_no_longer_holds(dock):
    click(dock.check.button)
    settle(dock)
    expected = run(
        "crossvalidate", INPUT=dock.panel.layer(), VALUE_FIELD="value", TIME_FIELD="date"
    )
    assert f"missed by {number(expected['RMSE'], 3)} " in dock.check.accuracy.text()
    assert "95% intervals" in dock.check.intervals.text()
    enter(dock, "PIXEL_SIZE", 10000)
    assert dock.check.accuracy.text()
    give_model(dock)
    assert not dock.check.accuracy.text() and not dock.check.intervals.text()


def test_the_histograms_show_the_values_before_and_after_the_transform(dock):
    values, both = column(dock.panel.layer(), "value"), dock.panel.distribution
    assert both.measured.counts.sum() == len(values) and not len(both.kriged.counts)
    pick(dock, "TRANSFORM", "Log")
    np.testing.assert_array_equal(both.kriged.counts, np.histogram(np.log(values), 6)[0])
    pick(dock, "TRANSFORM", "Logit")
    assert f"not drawn: {len(values)}" in both.caption.text() and not dock.run_button.isEnabled()


def test_a_findings_button_selects_its_rows(dock, project, tmp_path):
    lines = (tmp_path / "first.csv").read_text().splitlines()
    for row, value in ((3, ""), (17, "9999")):
        x, y, date, _, other = lines[row].split(",", 4)
        lines[row] = ",".join([x, y, date, value, other])
    (tmp_path / "spoilt.csv").write_text("\n".join(lines))
    layer = project.addMapLayer(csv_layer(tmp_path / "spoilt.csv"))
    pick(dock, "INPUT", "spoilt")
    findings = dock.panel.findings
    [text] = [notice.text() for notice in findings.notices if "outlier" in notice.text()]
    assert "9999" in text and "OUTLIERS" not in text
    [button] = findings.buttons
    node = project.layerTreeRoot().findLayer(layer.id())
    node.setItemVisibilityChecked(False)
    click(shown(dock, button))
    assert node.isVisible()
    assert [feature["value"] for feature in layer.selectedFeatures()] == [9999]
    pick(dock, "INPUT", "first")
    assert not findings.isVisible()
