"""From a laboratory's file to the main window, as a user goes."""

import pytest
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtWidgets import QLabel
from support.qgis_runs import ROOT
from support.qt_events import choose, click, settle, trigger, type_in

RESULTS, WELLS = (str(ROOT / "sample_data" / f"site_{name}.csv") for name in ("results", "wells"))


@pytest.fixture
def dialog(window):
    trigger(window.menu, "Prepare a Table")
    settle(window.prepare_dialog)
    return window.prepare_dialog


def give(dialog, **values):
    for name, value in values.items():
        dialog.form.parameters.set_value(name, value)
    settle(dialog)


def header(table):
    return [table.horizontalHeaderItem(i).text() for i in range(table.columnCount())]


def test_the_preview_follows_the_settings_and_the_layer_reaches_the_main_window(
    window, dialog, project
):
    give(dialog, INPUT=RESULTS)
    assert "Stations" in dialog.summary.text() and not dialog.add_button.isEnabled()
    assert header(dialog.tabs.currentWidget())[1:3] == ["Well", "Sample date"]
    give(dialog, STATIONS=WELLS)
    assert header(dialog.tabs.currentWidget())[2:4] == ["Benzene (µg/l)", "Benzene_below"]
    assert dialog.form.fields["VARIABLE_FIELD"].currentText() == "Automatic (Parameter)"
    assert dialog.tabs.rejected.rowCount() == 2 and "CRS" in dialog.warnings.text()
    give(dialog, CRS=QgsCoordinateReferenceSystem("EPSG:32632"))
    assert "CRS" not in dialog.warnings.text()
    click(dialog.add_button)
    settle(dialog)
    settle(window.watcher)
    layer = window.panel.layer()
    assert (layer.name(), layer.featureCount()) == ("site_results, prepared", 191)
    assert (window.values()["VALUE_FIELD"], window.values()["TIME_FIELD"]) == ("Benzene", "time")
    assert project.mapLayersByName("site_results, rejected rows")[0].featureCount() == 2
    assert window.run_button.isEnabled() and not dialog.isVisible()


@pytest.mark.parametrize("size", [(780, 560), (1160, 760)])
def test_no_message_is_cut_off(dialog, size):
    dialog.resize(*size)
    for values in ({"INPUT": RESULTS}, {"STATIONS": WELLS}):
        give(dialog, **values)
        dialog.grab()  # which lays it out
        labels = dialog.summary.findChildren(QLabel) + dialog.warnings.findChildren(QLabel)
        shown = [label for label in labels if label.isVisible() and label.text()]
        assert shown and all(each.height() >= each.heightForWidth(each.width()) for each in shown)


def test_fields_under_a_title_can_be_chosen_and_the_result_saved(window, dialog, tmp_path):
    path = tmp_path / "titled.csv"
    path.write_text("Survey\nlon,lat,date,a,b\n8,50,01/02/2021,1,2\n9,51,01/03/2021,3,4\n")
    give(dialog, INPUT=str(path), OUTPUT=str(tmp_path / "out.gpkg"))
    assert "day/month or month/day" in dialog.summary.text()
    type_in(dialog.form.parameters.widget("TIME_FORMAT"), "%d/%m/%Y")
    choose(dialog.form.fields["VALUE_FIELD"], "b")
    settle(dialog)
    assert [dialog.tabs.points.item(1, i).text() for i in (1, 2)] == ["2021-03-01", "4"]
    click(dialog.add_button)
    settle(dialog)
    assert window.panel.layer().source().startswith(str(tmp_path / "out.gpkg"))
    assert [feature["value"] for feature in window.panel.layer().getFeatures()] == [2, 4]


def test_a_layer_is_read_again_when_the_window_reopens(window, dialog, layer):
    give(dialog, INPUT=layer.id())
    assert len(dialog.preview.x) == layer.featureCount()
    dialog.close()
    layer.setSubsetString("date = '2005-01-01'")
    trigger(window.menu, "Prepare a Table")
    settle(dialog)
    assert dialog.summary.text().endswith("from 2005-01-01 to 2005-01-01.")


def test_rejected_rows_are_saved_with_the_observations(dialog, project, tmp_path):
    give(dialog, INPUT=RESULTS, STATIONS=WELLS, OUTPUT=str(tmp_path / "wells.gpkg"))
    click(dialog.add_button)
    settle(dialog)
    [rejected] = project.mapLayersByName("site_results, rejected rows")
    assert rejected.source().startswith(str(tmp_path / "wells_rejected.gpkg"))
    assert rejected.featureCount() == 2
