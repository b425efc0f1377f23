"""A vertical field and secondary fields, in the dock and its dialogs."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsRasterLayer
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QWidget
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.geometry import Vertical
from spacetime_kriging.core.model.file import model_to_json, read_model, write_model
from spacetime_kriging.core.model.secondary import Secondary
from support.dock import MODEL, add_profiles, enter, open_dialog, pick, run_to_the_end, shown, tick
from support.qgis_cases import raster_file
from support.qgis_runs import raster, run
from support.qt_events import choose, click, settle, trigger, type_in, wait_until

PLAIN = read_model(MODEL)
BOTH = replace(
    PLAIN,
    mean=Mean(covariates=("depth",)),
    vertical=Vertical("depth", 2000.0),
    secondary=(Secondary("sensor", PLAIN.covariance, ((0.9,),), 1.0),),
)


@pytest.fixture
def lake(dock, tmp_path):
    add_profiles(tmp_path)
    pick(dock, "INPUT", "lake")
    enter(dock, "PIXEL_SIZE", 10000)
    return dock


@pytest.fixture
def both(lake):
    fields = {"VERTICAL_FIELD": "depth", "VERTICAL_LEVEL": 5, "SECONDARY_FIELDS": ["sensor"]}
    lake.memory.show({**lake.values(), **fields, "model": model_to_json(BOTH)})
    settle(lake)
    return lake


def test_the_level_appears_with_the_field_and_moves_the_preview_without_a_new_fit(lake):
    level = lake.panel.parameters.widget("VERTICAL_LEVEL")
    assert level.isHidden()
    pick(lake, "VERTICAL_FIELD", "depth")
    assert level.isVisible() and level.text() == "Choose: 0 to 10"
    assert "Vertical level" in lake.plan_notice.text() and not lake.run_button.isEnabled()
    enter(lake, "VERTICAL_LEVEL", 0)
    click(lake.preview.button)
    settle(lake)
    model, top = lake.automatic.model, raster(lake.preview.overlay.layer.source())[0]
    assert np.isfinite(lake.preview.sketch.dots[:, 2]).sum() == 8
    enter(lake, "VERTICAL_LEVEL", 10)
    assert top.mean() - raster(lake.preview.overlay.layer.source())[0].mean() > 7
    assert lake.automatic.model is model and "depth 10" in lake.preview.overlay.caption()[1]
    enter(lake, "STEP", "2 days")
    assert lake.watcher.plan.steps == 2
    enter(lake, "VERTICAL_LEVEL", -10)
    assert "Check the sign" in lake.plan_notice.text()
    pick(lake, "VERTICAL_FIELD", "")
    assert "VERTICAL_LEVEL" not in lake.values() and lake.run_button.isEnabled()


def test_they_go_with_the_layer_and_put_the_model_out_of_date(both):
    values = both.values()
    pick(both, "INPUT", "first")
    assert not {"VERTICAL_FIELD", "VERTICAL_LEVEL", "SECONDARY_FIELDS"} & both.values().keys()
    pick(both, "INPUT", "lake")
    assert both.values() == values and "MODEL" in values
    tick(both, "SECONDARY_FIELDS", [])
    assert "Secondary fields" in both.choices.doubt.reason
    tick(both, "SECONDARY_FIELDS", ["sensor"])
    assert both.choices.doubt is None
    pick(both, "VERTICAL_FIELD", "")
    assert "Vertical field" in both.choices.doubt.reason


def test_other_rows_of_a_secondary_field_put_the_model_out_of_date(both):
    both.panel.layer().setSubsetString("sensor IS NULL OR sensor < 45")
    settle(both)
    assert "rows" in both.choices.doubt.reason


def test_a_surface_is_mapped_copied_and_let_go(both, project):
    cells = np.random.default_rng(0).uniform(0, 9, (1, 30, 30))
    path = str(raster_file(cells, 4.75e5, 57.25e5, 5000, name="bed.tif"))
    bed = project.addMapLayer(QgsRasterLayer(path, "bed"))
    pick(both, "VERTICAL_RASTER", "bed")
    assert "not both" in both.plan_notice.text()
    both.panel.parameters.widget("VERTICAL_LEVEL").clear()
    settle(both)
    trigger(both.menu, "Copy")
    words = shlex.split(QgsApplication.clipboard().text())[3:]
    values = dict(word[2:].split("=", 1) for word in words if not word.startswith("--OUTPUT"))
    assert values["VERTICAL_RASTER"] == path
    expected = raster(run("krige", **values, LOAD_RESULTS=False)["PREDICTION"])[0]
    np.testing.assert_allclose(raster(f"{run_to_the_end(both)}/prediction.vrt")[0], expected)
    project.removeMapLayer(bed)
    settle(both)
    assert "VERTICAL_RASTER" not in both.values()
    assert "Vertical raster" in both.runner.outcome.text()


def test_the_check_says_whether_the_other_variable_helps(both):
    click(shown(both, both.check.button))
    settle(both)
    assert "Cokriging with" in both.check.others.text() and both.check.others.isVisible()
    wait_until(lambda: not both.check.others.visibleRegion().isEmpty())


def test_the_dialog_keeps_the_model_whole_through_edits(both):
    dialog = open_dialog(both, both.panel.model)
    assert dialog.model == BOTH
    type_in(dialog.form.findChild(QWidget, "secondary.0.weights.0.0"), "0.7")
    type_in(dialog.form.findChild(QWidget, "vertical.scale"), "3")  # km
    settle(dialog)
    choose(dialog.form.findChild(QComboBox, "covariance"), "Linear")
    settle(dialog)
    assert "Linear" in dialog.notice.text() and not dialog.ok_button.isEnabled()
    choose(dialog.form.findChild(QComboBox, "covariance"), "Separable")
    settle(dialog)
    click(dialog.ok_button)
    sensor = replace(BOTH.secondary[0], weights=((0.7,),))
    assert both.choices.model == replace(BOTH, vertical=Vertical("depth", 3e3), secondary=(sensor,))


def open_file(dialog, model, folder, monkeypatch):
    write_model(model, path := folder / "given.json")
    monkeypatch.setattr(
        "spacetime_kriging.ui.model.dialog.ask_for_model_file", lambda *a, **k: path
    )
    click(dialog.open_button)
    settle(dialog)


def test_a_file_without_them_is_only_a_start(both, tmp_path, monkeypatch):
    dialog = open_dialog(both, both.panel.model)
    open_file(dialog, replace(PLAIN, mean=Mean()), tmp_path, monkeypatch)
    assert "Press Fit" in dialog.notice.text() and not dialog.ok_button.isEnabled()
    click(dialog.fit_button)
    settle(dialog)
    assert (dialog.model.vertical_field, dialog.model.secondary[0].field) == ("depth", "sensor")
    click(dialog.ok_button)
    settle(both)
    assert both.choices.doubt is None and run_to_the_end(both)


def test_a_file_that_needs_them_names_the_field_to_choose(lake, tmp_path, monkeypatch):
    lake.choices.restore({"model": MODEL.read_text()})
    settle(lake)
    dialog = open_dialog(lake, lake.panel.model)
    open_file(dialog, BOTH, tmp_path, monkeypatch)
    assert "Vertical field" in dialog.notice.text()
    open_file(dialog, replace(BOTH, vertical=None, mean=Mean()), tmp_path, monkeypatch)
    assert "Secondary fields" in dialog.notice.text() and dialog.model.secondary is None


def test_the_neighbourhood_is_shown_at_a_level(both):
    dialog = open_dialog(both, both.panel.neighbourhood)
    assert dialog.table.horizontalHeaderItem(2).text() == "depth"
    assert "secondary" in dialog.prediction.text() and dialog.level.value() == 5
    type_in(dialog.level, "8")
    settle(dialog)
    rows = range(dialog.table.rowCount())
    depths, weights = ([float(dialog.table.item(r, c).text()) for r in rows] for c in (2, 4))
    # With a trend in depth, the weights must reproduce it. The table rounds them.
    assert np.dot(depths, weights) == pytest.approx(8, abs=0.05)


def test_the_form_names_the_variables_by_their_fields(both):
    both.memory.show({**both.values(), "VALUE_FIELD": "other", "model": model_to_json(BOTH)})
    settle(both)
    dialog = open_dialog(both, both.panel.model)
    labels = {label.text() for label in dialog.form.findChildren(QLabel)}
    assert {"Weight on other", "km per unit"} <= labels
    type_in(dialog.form.findChild(QWidget, "secondary.0.nugget"), "-1")
    assert dialog.notice.text().startswith('For "sensor", nugget is -1')


def test_the_neighbourhood_map_shows_where_the_secondary_fields_were_measured(both):
    dialog = open_dialog(both, both.panel.neighbourhood)
    assert [layer.featureCount() for layer in dialog.map.layers()] == [8, 20]


def test_a_model_that_comes_just_after_typing_a_scale_is_not_lost(both, tmp_path, monkeypatch):
    monkeypatch.setattr("spacetime_kriging.ui.model.dialog._TYPING_PAUSE", 0)
    dialog = open_dialog(both, both.panel.model)
    dialog.form.findChild(QWidget, "vertical.scale").setValue(3)
    open_file(dialog, given := replace(BOTH, nugget=1.5), tmp_path, monkeypatch)
    assert dialog.model == given
