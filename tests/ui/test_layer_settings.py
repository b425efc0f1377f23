"""Settings go with their layer, and what is set can be seen."""

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsXmlUtils
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QScrollArea
from qgis.PyQt.QtXml import QDomDocument
from spacetime_kriging.core.model.file import read_model
from support.dock import (
    MODEL,
    add_stations,
    add_triangle,
    control,
    enter,
    give_model,
    pick,
    run_to_the_end,
)
from support.qgis_runs import memory_layer
from support.qt_events import click, click_tab, settle, wait_until

KANSAS = {"origin": (-100, 37), "span": 2, "crs": "EPSG:4326"}


def marked(dock):
    tabs = dock.panel.tabs
    return [tabs.tabText(n) for n in range(tabs.count()) if not tabs.tabIcon(n).isNull()]


def test_another_layer_starts_clean_and_each_keeps_its_own(dock, project, tmp_path):
    mask, second = add_triangle(tmp_path), add_stations(tmp_path, "second", 2, **KANSAS)
    own = {
        **dock.panel.values(),
        **{"VALUE_FIELD": "other", "MISSING_VALUES": "-1", "TRANSFORM": 2, "THRESHOLD": 0.0},
        **{"MASK": mask.id(), "PIXEL_SIZE": 5000.0, "END": "2005-01-03T00:00:00Z"},
        **{"EXTENT": "500000,550000,5600000,5650000 [EPSG:32632]", "OUTPUT": str(tmp_path / "a")},
        **{"TARGET_CRS": QgsCoordinateReferenceSystem("EPSG:25832"), "CELL_AVERAGE": True},
        **{"OUTPUT_NETCDF": str(tmp_path / "a.nc"), "NEIGHBOURHOOD": 3},
    }
    dock.memory.show(own)
    give_model(dock)
    first = dock.values()
    assert marked(dock) == ["Values", "Maps", "Format"] and "Mask" in dock.panel.also_set.text()
    pick(dock, "INPUT", "second")
    fields = {"VALUE_FIELD": "value", "TIME_FIELD": "date"}
    assert dock.values() == {"INPUT": second.id(), "OUTPUT": "TEMPORARY_OUTPUT", **fields}
    assert not marked(dock) and not dock.panel.also_set.isVisible()
    enter(dock, "PIXEL_SIZE", 0.125)
    pick(dock, "INPUT", "first")
    assert dock.values() == first
    assert project.write(str(tmp_path / "kept.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "kept.qgz"))
    settle(dock)
    assert dock.values() == first and not project.isDirty()
    pick(dock, "INPUT", "second")
    assert dock.values()["PIXEL_SIZE"] == 0.125


def test_a_numeric_start_survives_a_visit_to_dates(dock, project):
    places = [(0, 0), (1000, 0), (0, 1000)] * 2
    layer = memory_layer(places, day=[1, 1, 1, 2, 2, 2], level=[1.0, 2, 4, 2, 3, 4])
    dock.memory.show({"INPUT": project.addMapLayer(layer).id(), "START": "2"})
    settle(dock)
    pick(dock, "INPUT", "first")
    pick(dock, "INPUT", "point")
    assert dock.panel.times["START"].number.text() == "2" and dock.watcher.plan.steps == 1


@pytest.mark.parametrize("made_for", ["value", "other"])
def test_settings_that_the_first_release_saved_still_open(dock, project, tmp_path, made_for):
    values = {**dock.panel.values(), "STEP": "2 days", "NEIGHBOURHOOD": 1}
    document = QDomDocument()
    saved = {**values, "model": MODEL.read_text(), "model_made_for": made_for}
    document.appendChild(QgsXmlUtils.writeVariant(saved, document))
    other = type(project)()
    assert project.write(str(tmp_path / "old.qgs")) and other.read(str(tmp_path / "old.qgs"))
    other.removeEntry("spacetime_kriging", "other_layers")
    other.writeEntry("spacetime_kriging", "main_window", document.toString(-1))
    assert other.write() and project.read(str(tmp_path / "old.qgs"))
    settle(dock)
    assert values.items() <= dock.values().items()
    assert dock.choices.model.covariance == read_model(MODEL).covariance
    assert dock.run_button.isEnabled() == (made_for == "value")


@pytest.mark.parametrize("is_away", [False, True])
def test_a_removed_mask_is_reported_and_no_other_takes_its_place(dock, project, tmp_path, is_away):
    mask = add_triangle(tmp_path)
    add_triangle(tmp_path).setName("unrelated")
    add_stations(tmp_path, "second", 2)
    pick(dock, "MASK", "triangle")
    pick(dock, "INPUT", "second" if is_away else "first")
    project.removeMapLayer(mask)
    if is_away:
        pick(dock, "INPUT", "first")
    assert "MASK" not in dock.values() and "Mask" in dock.runner.outcome.text()


def test_the_pixel_size_has_its_unit_and_a_useless_grid_draws_a_warning(dock, tmp_path):
    enter(dock, "PIXEL_SIZE", 5000)
    assert control(dock, "PIXEL_SIZE").text().endswith(" m")
    assert "cells of 5 km" in dock.plan_notice.text() and not dock.watcher.plan.warnings
    add_stations(tmp_path, "second", 2, **KANSAS)
    pick(dock, "INPUT", "second")
    assert "degrees" in control(dock, "PIXEL_SIZE").text()
    enter(dock, "PIXEL_SIZE", 5000)
    assert control(dock, "PIXEL_SIZE").text().endswith(" degrees")
    assert "1 × 1 cells" in dock.plan_notice.text() and '"Pixel size"' in dock.plan_notice.text()
    enter(dock, "PIXEL_SIZE", 0.4)
    assert "no map" in dock.plan_notice.text()


def test_a_mask_far_from_the_data_draws_a_warning(dock, tmp_path):
    add_triangle(tmp_path)
    pick(dock, "MASK", "triangle")
    assert not dock.watcher.plan.warnings
    add_stations(tmp_path, "second", 2, **KANSAS)
    pick(dock, "INPUT", "second")
    pick(dock, "MASK", "triangle")
    assert "km from the data" in dock.plan_notice.text()


def test_the_dock_leaves_the_map_in_view_and_never_scrolls_sideways(dock, application, tmp_path):
    add_stations(tmp_path, "a long name " * 12, 2)
    pick(dock, "INPUT", "a long name")
    give_model(dock)
    pick(dock, "TRANSFORM", "Logit")
    application.window.resize(1366, 600)
    wait_until(lambda: application.window.width() == 1366)
    assert application.window.dockWidgetArea(dock) == Qt.DockWidgetArea.RightDockWidgetArea
    for title in ("Basics", "Values", "Maps", "Format"):
        click_tab(dock.panel.tabs, title)
        settle(dock)
        page = dock.panel.tabs.currentWidget()
        assert isinstance(page, QScrollArea) and page.widget().width() <= page.viewport().width()
        assert dock.width() < 1366 / 3 and application.window.height() == 600
    click(dock.choices.banner.reset_button)


def test_a_change_of_the_layers_fields_moves_no_choice_silently(dock, project):
    layer = project.addMapLayer(dock.panel.layer().materialize(QgsFeatureRequest()))
    dock.memory.show({"INPUT": layer.id(), "VALUE_FIELD": "other", "ERROR_FIELD": "twin"})
    values = dock.values()
    layer.startEditing()
    layer.renameAttribute(layer.fields().lookupField("height"), "altitude")
    settle(dock)
    assert dock.values() == values
    layer.deleteAttribute(layer.fields().lookupField("other"))
    settle(dock)
    assert "VALUE_FIELD" not in dock.values() and dock.values()["ERROR_FIELD"] == "twin"
    assert "Value field" in dock.runner.outcome.text()


def test_a_runs_own_stations_never_become_the_observations(dock, project):
    give_model(dock)
    run_to_the_end(dock)
    wait_until(lambda: any("Stations" in each.name() for each in project.mapLayers().values()))
    project.removeMapLayer(dock.panel.layer())
    settle(dock)
    assert dock.panel.layer() is None


def test_a_new_project_starts_with_an_empty_log(dock, project):
    give_model(dock)
    assert run_to_the_end(dock)
    project.clear()
    assert not dock.panel.log.toPlainText()
