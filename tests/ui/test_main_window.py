import shlex

import numpy as np
import pytest
from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QDate, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QCheckBox, QTextBrowser
from spacetime_kriging.core.raster.series import Series
from support.dock import MODEL, control, enter, give_model, pick, run_to_the_end, shown
from support.qgis_runs import PM10, csv_layer, memory_layer, raster, run
from support.qt_events import choose, click, settle, trigger, wait_until


def start_long_run(window, folder):
    give_model(window)
    enter(window, "PIXEL_SIZE", 150)
    enter(window, "OUTPUT", folder)
    click(window.run_button)
    wait_until(lambda: "Neighbourhood" in window.panel.log.toPlainText())


def test_the_fields_are_guessed_and_the_data_summed_up(window, layer):
    values = window.values()
    assert (values["VALUE_FIELD"], values["TIME_FIELD"]) == ("pm10", "date")
    summary = window.panel.data_summary.text()
    assert f"{layer.featureCount()} observations" in summary
    assert "2005-01-01 to 2005-01-05" in summary and "1 day" in summary
    assert window.plan_notice.text().startswith("10 maps")


def test_without_a_layer_nothing_can_run_until_the_sample_is_added(application):
    application.desktop.window_action.trigger()
    window = application.desktop.window
    settle(window.watcher)
    assert not window.run_button.isEnabled() and not window.panel.model.edit_button.isEnabled()
    click(window.panel.sample_button)
    settle(window.watcher)
    assert "23,230 observations" in window.panel.data_summary.text()
    assert window.run_button.isEnabled() and "MASK" in window.values()


def test_the_summary_follows_edits_and_counts_skipped_rows(window, layer):
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("pm10"), None)
    settle(window.watcher)
    assert "Rows skipped: 1." in window.panel.data_summary.text()
    layer.rollBack()


def test_a_run_gives_the_algorithms_rasters_ready_to_play(window, application, layer, tmp_path):
    give_model(window)
    end = shown(window, window.panel.times["END"].calendar)
    end.setFocus()
    end.setCurrentSection(end.Section.DaySection)
    QTest.keyClick(end, Qt.Key.Key_Down)
    assert end.date() == QDate(2005, 1, 4)
    enter(window, "PIXEL_SIZE", 40000)
    enter(window, "OUTPUT", tmp_path / "maps")
    plan = window.watcher.plan
    run_to_the_end(window)
    settings = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date", "END": "2005-01-04"}
    expected = run("krige", INPUT=layer, MODEL=MODEL, PIXEL_SIZE=40000, **settings)
    maps = raster(tmp_path / "maps" / "prediction.vrt")[0]
    np.testing.assert_array_equal(maps, raster(expected["PREDICTION"])[0])
    assert maps.shape == (plan.steps, plan.grid.rows, plan.grid.columns)
    assert application.controller.totalFrameCount() == 4


def test_three_inputs_are_enough(window, project):
    run_to_the_end(window)
    assert project.layerTreeRoot().findGroup("pm10, 2005-01-01 – 2005-01-05")
    assert "fitted when you run" not in window.panel.model.summary.text()


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("STEP", "often", "no duration"),
        ("PIXEL_SIZE", "1", "limit"),
        ("QUANTILES", "95", "between 0 and 1"),
    ],
)
def test_a_bad_setting_is_explained_before_the_run(window, name, text, reason):
    enter(window, name, text)
    assert reason in window.plan_notice.text() and not window.run_button.isEnabled()
    trigger(window.menu, "Reset This")
    settle(window.watcher)
    assert window.run_button.isEnabled()


def test_a_failed_run_says_why(window, project):
    places = [(0, 0), (1000, 0), (0, 1000)]
    project.addMapLayer(memory_layer(places, day=[1, 2, 3], level=[1.0, 2.0, 4.0])).setName("few")
    choose(window.panel.parameters.widget("INPUT"), "few")
    settle(window.watcher)
    assert (window.values()["VALUE_FIELD"], window.values()["TIME_FIELD"]) == ("level", "day")
    assert shown(window, window.panel.times["START"].number).isVisible()
    run_to_the_end(window)
    assert "too few" in window.runner.outcome.text()


def test_selected_features_only(window, layer):
    layer.selectByExpression("date <= '2005-01-02'")
    click(window.panel.parameters.widget("INPUT").findChild(QCheckBox))
    settle(window.watcher)
    assert window.watcher.plan.steps == 2
    layer.selectByExpression("date <= '2005-01-03'")
    settle(window.watcher)
    assert window.watcher.plan.steps == 3
    trigger(window.menu, "Copy")
    assert "selection" in window.runner.outcome.text()


def test_the_project_remembers_the_settings(window, project, tmp_path):
    trigger(window.menu, "Add Sample Data")
    give_model(window)
    enter(window, "STEP", "1 month")
    pick(window, "LOCAL_VARIANCE", "Off")
    window.panel.times["START"].set_text("2005-03-01T00:00:00Z")
    before = window.values()
    assert project.write(str(tmp_path / "kept.qgz"))
    project.clear()
    assert set(window.values()) == {"OUTPUT"}
    assert project.read(str(tmp_path / "kept.qgz"))
    settle(window.watcher)
    assert window.values() == before and window.watcher.plan.steps == 10


def test_the_copied_command_holds_the_same_run(window, project, tmp_path):
    table = tmp_path / "özgür's table.csv"
    table.write_text("".join(PM10.read_text().splitlines(keepends=True)[:200]))
    project.addMapLayer(csv_layer(table))
    choose(window.panel.parameters.widget("INPUT"), "özgür")
    give_model(window)
    enter(window, "PIXEL_SIZE", 50000)
    click(control(window, "CELL_AVERAGE"))
    enter(window, "OUTPUT", tmp_path / "my maps")
    trigger(window.menu, "Copy")
    settle(window)
    words = shlex.split(QApplication.clipboard().text())
    assert words[:3] == ["qgis_process", "run", "stkriging:krige"]
    given = dict(word.removeprefix("--").split("=", 1) for word in words[3:])
    assert given["CELL_AVERAGE"] == "true"
    project.clear()
    run("krige", **given)
    assert Series.open(tmp_path / "my maps").grid.pixel_size == 50000


def test_stop_ends_a_run_and_leaves_no_map(window, tmp_path):
    start_long_run(window, tmp_path)
    click(window.runner.activity.stop_button)
    wait_until(lambda: window.run is None)
    assert not list(tmp_path.glob("*.tif")) and window.run_button.isEnabled()


def test_a_run_outlives_its_window_and_its_layer(window, application, project, layer):
    give_model(window)
    click(window.run_button)
    window.close()
    project.removeMapLayer(layer)
    wait_until(lambda: window.run is None)
    assert not window.isVisible() and application.controller.totalFrameCount() == 5
    assert "maps of pm10" in application.bar.currentItem().text()


def test_unloading_stops_a_run(window, application, tmp_path):
    start_long_run(window, tmp_path)
    application.desktop.unload()
    wait_until(lambda: sip.isdeleted(window) and not QgsApplication.taskManager().count())
    assert not application.menu.actions() and not application.toolbar.actions()
    assert not list(tmp_path.glob("*.tif"))


def test_help_shows_the_tutorial(window):
    click(window.help_button)
    assert "Add Sample Data" in window.findChild(QTextBrowser).toPlainText()
