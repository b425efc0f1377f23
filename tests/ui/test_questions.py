"""The dock's three questions and its contours, each against a fresh run of Processing."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from spacetime_kriging.algorithms.loading.keep import temporary_series
from spacetime_kriging.algorithms.loading.sinks import SinkGroup
from spacetime_kriging.ui.parameters import project_context
from support.dock import (
    MODEL,
    add_profiles,
    add_triangle,
    control,
    enter,
    give_model,
    pick,
    run_to_the_end,
    shown,
)
from support.qgis_runs import column, raster, run
from support.qt_events import click, settle, type_in, wait_until
from support.results import named


class Browser(QObject):
    def __init__(self):
        super().__init__()
        self.opened = []

    @pyqtSlot(QUrl)
    def show(self, url):
        self.opened.append(Path(url.toLocalFile()))


@pytest.fixture(autouse=True)
def reports():
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    yield browser.opened
    QDesktopServices.unsetUrlHandler("file")


@pytest.fixture
def given(dock, tmp_path):
    """The dock with a model, a mask, a grid and a period, and the same as parameters."""
    mask = add_triangle(tmp_path)
    pick(dock, "MASK", "triangle")
    enter(dock, "PIXEL_SIZE", 10000)
    enter(dock, "STEP", "12 hours")
    give_model(dock)
    data = {"INPUT": dock.panel.layer(), "VALUE_FIELD": "value", "TIME_FIELD": "date"}
    return {**data, "MASK": mask, "PIXEL_SIZE": 10000, "STEP": "12 hours", "MODEL": MODEL}


def open_question(dock, name, **typed):
    click(dock.questions.buttons[name])
    settle(dock)
    for parameter, text in typed.items():
        type_in(dock.questions.dialog.parameters.widget(parameter), str(text))
    return dock.questions.dialog


def ask(dock, name, **typed):
    """Returns the folder of the results."""
    click(open_question(dock, name, **typed).run_button)
    settle(dock)
    log = dock.panel.log.toPlainText()
    assert "The results are in" in log, log
    return Path(log.partition("The results are in ")[2].split("\n")[0])


def assert_same(layer, other, *fields):
    assert layer.featureCount() > 0
    for name in fields:
        np.testing.assert_allclose(column(layer, name), column(other, name), rtol=1e-9)
    for own, fresh in zip(layer.getFeatures(), other.getFeatures()):
        assert own.geometry().asWkt(3) == fresh.geometry().asWkt(3)


def test_the_trend_is_that_of_processing(dock, given, project, reports):
    dock.choices.restore({"model": MODEL.read_text(), "NEIGHBOURHOOD": 3, "MAX_POINTS": 6})
    folder = ask(dock, "summarise", THRESHOLD=31)
    fresh = run("summarise", **given, THRESHOLD=31, NEIGHBOURHOOD=3, MAX_POINTS=6)
    for title, name in (("Trend", "TREND"), ("Steps", "STEPS_ABOVE"), ("Mean", "MEAN")):
        np.testing.assert_array_equal(
            raster(named(project, title).source())[0], raster(fresh[name])[0]
        )
    assert reports == [folder / "report.html"] and "<img" in reports[0].read_text()


def test_the_automatic_model_gives_what_processing_does_and_is_noted(dock, project):
    enter(dock, "PIXEL_SIZE", 20000)
    ask(dock, "summarise")
    assert dock.automatic.model is not None
    ask(dock, "areaabove", THRESHOLD=31)
    data = {"INPUT": dock.panel.layer(), "VALUE_FIELD": "value", "TIME_FIELD": "date"}
    fresh = run("areaabove", **data, PIXEL_SIZE=20000, THRESHOLD=31)
    assert_same(named(project, "Area"), fresh["OUTPUT"], "expected_area", "total")


def test_the_area_needs_a_limit_and_is_that_of_processing(application, dock, given, project):
    dialog = open_question(dock, "areaabove")
    assert not dialog.run_button.isEnabled() and not dialog.unused.isVisible()
    click(dialog.cancel_button)
    enter(dock, "THRESHOLD", 31)
    ask(dock, "areaabove")
    fresh = run("areaabove", **given, THRESHOLD=31)
    assert_same(named(project, "Area"), fresh["OUTPUT"], "expected_area", "area_high", "total_low")
    assert np.ptp(column(fresh["OUTPUT"], "area")) > 0
    assert application.controller.totalFrameCount() == 7


def test_the_network_is_that_of_processing(dock, given, project):
    ask(dock, "network", ADD=2, THRESHOLD=31)
    fresh = run("network", **given, ADD=2, THRESHOLD=31, OUTPUT_NEW="TEMPORARY_OUTPUT")
    assert_same(named(project, "Stations"), fresh["OUTPUT"], "loss", "drop_order")
    assert_same(named(project, "New sites"), fresh["OUTPUT_NEW"], "order", "gain")


def test_a_question_is_asked_at_the_level_that_is_shown(dock, project, tmp_path):
    data = {"INPUT": add_profiles(tmp_path).id(), "VALUE_FIELD": "value", "TIME_FIELD": "date"}
    data |= {"VERTICAL_FIELD": "depth", "VERTICAL_LEVEL": 5, "PIXEL_SIZE": 20000}
    dock.memory.show(data)
    settle(dock)
    folder = ask(dock, "summarise")
    assert project.layerTreeRoot().findGroups()[0].name().startswith("Summary of value at depth 5,")
    fresh = run("summarise", **data, MODEL=folder / "model.json", context=project_context())
    np.testing.assert_allclose(raster(folder / "trend.tif")[0], raster(fresh["TREND"])[0], 1e-6)


def test_settings_that_a_question_cannot_use_are_named(dock, given, project):
    enter(dock, "QUANTILES", "0.9")
    enter(dock, "THRESHOLD", 31)
    enter(dock, "PIXEL_SIZE", 500)
    click(control(dock, "PERIOD_MEAN"))
    dialog = open_question(dock, "network", ADD=0)
    text = dialog.unused.text()
    assert dialog.unused.isVisible() and not dialog.parameters.widget("THRESHOLD").isEnabled()
    assert text.endswith(": Mean over each step, Pixel size, Quantiles.")
    click(dialog.run_button)
    settle(dock)
    assert text in dock.panel.log.toPlainText()
    assert len(project.layerTreeRoot().findGroups()[0].children()) == 1


def test_questions_are_blocked_while_the_model_is_out_of_date(dock, given):
    pick(dock, "VALUE_FIELD", "other")
    assert dock.choices.doubt and not dock.run_button.isEnabled()
    assert not any(button.isEnabled() for button in dock.questions.buttons.values())
    pick(dock, "VALUE_FIELD", "value")
    assert all(button.isEnabled() for button in dock.questions.buttons.values())


def test_a_question_can_be_stopped_and_none_replaces_another(dock, given, tmp_path, reports):
    enter(dock, "OUTPUT", tmp_path / "out")
    enter(dock, "PIXEL_SIZE", 250)
    click(open_question(dock, "areaabove", THRESHOLD=31).run_button)
    wait_until(lambda: dock.runner.activity.bar.value() > 0)
    assert not dock.questions.isEnabled()
    click(dock.runner.activity.stop_button)
    settle(dock)
    assert dock.runner.outcome.text() == "The run was stopped." and not reports
    enter(dock, "PIXEL_SIZE", 20000)
    folders = [ask(dock, "areaabove", THRESHOLD=limit).name for limit in (20, 25)]
    assert folders == ["area_above", "area_above_2"]


def test_contours_are_those_of_processing_and_go_with_their_maps(dock, given, project, tmp_path):
    click(shown(dock, dock.panel.contours))
    enter(dock, "CONTOUR_LEVELS", "30, 33")
    enter(dock, "OUTPUT", tmp_path / "out")
    run_to_the_end(dock)
    lines = {"CONTOUR_LEVELS": "30, 33", "OUTPUT_CONTOURS": "TEMPORARY_OUTPUT"}
    fresh = run("krige", **given, **lines, LOAD_RESULTS=False)
    assert_same(named(project, "Contours"), fresh["OUTPUT_CONTOURS"], "level", "step")
    run_to_the_end(dock, "replace")
    [group] = project.layerTreeRoot().findGroups()
    assert group.findLayer(named(project, "Contours"))
    settings = dock.panel.values()
    click(shown(dock, dock.panel.contours))
    assert not lines.keys() & dock.values()
    dock.panel.set_values(settings)
    assert lines.items() <= dock.values().items()


def test_keep_moves_every_temporary_answer(dock, given, project, tmp_path):
    click(shown(dock, dock.panel.contours))
    run_to_the_end(dock)
    ask(dock, "areaabove", THRESHOLD=31)
    ask(dock, "network")
    assert len(temporary_series(project)) == 3
    project.setFileName(str(tmp_path / "project.qgs"))
    click(dock.keep_banner.button)
    assert not temporary_series(project)
    for title in ("Contours", "Area", "New sites"):
        layer = named(project, title)
        assert tmp_path in Path(layer.source()).parents
        assert layer.featureCount() == QgsVectorLayer(layer.source()).featureCount() > 0
    area = named(project, "Area")
    assert area.fields().names().count("shown_from") == 1 and area.temporalProperties().isActive()
    assert np.all(np.diff(column(area, "shown_from")) == 43200)


def test_a_trend_does_not_show_under_the_date_of_a_step(dock, given, project):
    run_to_the_end(dock)
    ask(dock, "areaabove", THRESHOLD=31)
    ask(dock, "summarise")
    showing = {layer.name() for layer in project.layerTreeRoot().checkedLayers()}
    assert named(project, "Trend").name() in showing and "Time of the map" not in showing


@pytest.mark.parametrize("failing", ["publish", "add"])
def test_a_fault_in_styling_does_not_hold_up_the_window(dock, given, monkeypatch, failing):
    def fail(*arguments):
        raise RuntimeError("No paint")

    monkeypatch.setattr(SinkGroup, failing, fail)
    assert (ask(dock, "areaabove", THRESHOLD=31) / "area_above.gpkg").exists()
    assert "No paint" in dock.panel.log.toPlainText() and dock.run_button.isEnabled()
