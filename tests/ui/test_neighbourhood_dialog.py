from dataclasses import replace

import numpy as np
import pytest
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel
from spacetime_kriging.core.model.file import model_to_json, read_model
from spacetime_kriging.ui.neighbourhood.dialog import NeighbourhoodDialog
from spacetime_kriging.ui.neighbourhood.form import summary_of
from support.dock import add_stations, give_model, open_dialog, pick
from support.qgis_runs import REFERENCE, column, memory_layer, pm10_layer, run
from support.qt_events import choose, click, click_map, settle, type_in, wait_until
from support.results import krige_and_load

MODEL = REFERENCE / "models" / "metric.json"


@pytest.fixture
def dialog(window):
    window.choices.restore({"model": model_to_json(read_model(MODEL))})
    settle(window.watcher)
    click(window.panel.neighbourhood.edit_button)
    settle(window.choices.dialog)
    return window.choices.dialog


def test_the_preview_is_what_the_algorithm_predicts(dialog, window, layer):
    widget, clicks = dialog.form.parameters.widget, []
    choose(widget("NEIGHBOURHOOD"), "Nearest")
    type_in(widget("MAX_POINTS"), "12")
    click(widget("PAST_ONLY"))
    QTest.keyClick(dialog.slider, Qt.Key.Key_Right)
    dialog.map.picked.connect(lambda *place: clicks.append(place))
    click_map(dialog.map, 600000, 5700000)
    settle(dialog, dialog.plot)
    found = dialog.preview.explanation
    assert len(found.weights) == dialog.table.rowCount() == 12
    assert found.instants.max() == dialog.preview.instant
    assert column(dialog.map.neighbours, "weight").sum() == pytest.approx(1)
    drawn = dialog.plot.figure.axes[0].collections[0].get_offsets()[:, 1]
    np.testing.assert_allclose(np.sort(drawn), np.sort(found.weights))
    click(dialog.ok_button)
    assert window.panel.neighbourhood.summary.text() == "Nearest, up to 12 points, past only"
    values = {**window.values(), "INPUT": layer, "START": "2005-01-04", "END": "2005-01-04"}
    points = run("krigepoints", TARGETS=memory_layer(clicks), **values)["OUTPUT"]
    assert found.prediction == pytest.approx(column(points, "prediction")[0], rel=1e-9)


def test_settings_that_do_not_apply_are_left_out(dialog):
    widget = dialog.form.parameters.widget
    type_in(widget("MAX_POINTS"), "12")
    choose(widget("NEIGHBOURHOOD"), "Time window")
    type_in(widget("TIME_WINDOW"), "1 day")
    settle(dialog)
    assert not widget("MAX_POINTS").isEnabled()
    assert dialog.form.values() == {"NEIGHBOURHOOD": 2, "TIME_WINDOW": "1 day"}
    assert len(np.unique(dialog.preview.explanation.instants)) == 3


def test_conflicting_settings_cannot_be_accepted(dialog):
    type_in(dialog.form.parameters.widget("MAX_POINTS"), "5")
    type_in(dialog.form.parameters.widget("MIN_POINTS"), "9")
    settle(dialog)
    assert not dialog.ok_button.isEnabled() and "Lower the minimum" in dialog.notice.text()


def test_a_place_without_neighbours_says_so(dialog):
    type_in(dialog.form.parameters.widget("RADIUS"), "0.01")
    settle(dialog, dialog.plot)
    assert "too few neighbours" in dialog.prediction.text()


def test_it_can_be_closed_while_it_fits_the_automatic_model(window):
    click(window.panel.neighbourhood.edit_button)
    dialog = window.choices.dialog
    wait_until(lambda: "Choosing" in dialog.notice.text())
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    wait_until(lambda: sip.isdeleted(dialog))
    assert window.choices.neighbourhood == {}


def test_the_map_zooms_in_on_a_tight_neighbourhood(dialog):
    whole = dialog.map.extent().height()
    type_in(dialog.form.parameters.widget("RADIUS"), "50")
    click_map(dialog.map, 735000, 5692000)
    settle(dialog)
    assert dialog.map.extent().height() < whole / 2
    assert dialog.map.extent().contains(dialog.map.neighbours.extent())


def test_dates_with_a_time_of_day_are_not_cut_off_on_a_small_screen(window):
    study = window.watcher.survey.study
    data = replace(study.observations, instants=study.observations.instants + 6.5 * 3600)
    dialog = NeighbourhoodDialog(replace(study, observations=data), read_model(MODEL), {}, window)
    dialog.show()
    settle(dialog, dialog.plot)
    table = dialog.table
    assert "06:30" in table.item(0, 0).text() and not table.horizontalScrollBar().isVisible()
    assert all(table.columnWidth(n) >= table.sizeHintForColumn(n) for n in range(4))
    assert dialog.width() <= 1346 and dialog.height() <= 700


def test_many_observations_behind_few_points_are_explained(window, project):
    layer = project.addMapLayer(pm10_layer("2005-03-01"))
    for name, value in {"INPUT": layer.id(), "VALUE_FIELD": "pm10", "TIME_FIELD": "date"}.items():
        window.panel.parameters.set_value(name, value)
    settle(window.watcher)
    model = read_model(REFERENCE / "models" / "sum_metric.json")
    dialog = NeighbourhoodDialog(window.watcher.survey.study, model, {}, window)
    settle(dialog)
    assert "lasting level" in dialog.notice.text()
    assert "count together, as one point" in dialog.prediction.text()


def test_the_summary_gives_a_radius_in_kilometres():
    assert summary_of({"RADIUS": 242114.0}) == "Automatic, within 242.1 km"


def test_the_distances_are_listed_in_one_unit(dialog):
    place = dialog.preview.places[0]
    dialog.map.picked.emit(place.real + 250, place.imag)
    settle(dialog)
    distances = [dialog.table.item(row, 1).text() for row in range(dialog.table.rowCount())]
    assert distances[0] == "0.25 km" and all(each.endswith(" km") for each in distances)


def test_no_result_lies_under_the_neighbours(window, layer):
    krige_and_load(layer, "summarise", MODEL=MODEL)
    krige_and_load(layer, "areaabove", MODEL=MODEL, THRESHOLD=15)
    dialog = NeighbourhoodDialog(window.watcher.survey.study, read_model(MODEL), {}, window)
    settle(dialog)
    assert len(dialog.map.layers()) == 2


@pytest.mark.parametrize(("span", "unit", "metres"), [(1e5, "km", 32300), (200, "m", 32.3)])
def test_the_radius_is_typed_in_the_unit_that_suits_the_data(dock, tmp_path, span, unit, metres):
    add_stations(tmp_path, "second", 2, span=span)
    pick(dock, "INPUT", "second")
    give_model(dock)
    dialog = open_dialog(dock, dock.panel.neighbourhood)
    assert dialog.form.values() == {}
    type_in(dialog.form.parameters.widget("RADIUS"), "32.3")
    click(dialog.ok_button)
    settle(dock)
    assert dock.values()["RADIUS"] == metres
    dialog = open_dialog(dock, dock.panel.neighbourhood)
    assert f"Radius ({unit})" in [label.text() for label in dialog.form.findChildren(QLabel)]
    radius = dialog.form.parameters.widget("RADIUS")
    assert radius.value() == 32.3
    radius.clear()
    assert dialog.form.values() == {}
