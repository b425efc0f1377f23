from dataclasses import replace

import pytest
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel, QLineEdit, QToolButton, QWidget
from spacetime_kriging.core.model.file import model_to_json, read_model
from spacetime_kriging.core.report.text import score
from spacetime_kriging.core.validation.crossvalidation import cross_validate
from support.qgis_runs import REFERENCE
from support.qt_events import answer_dialog, choose, click, click_tab, settle, type_in, wait_until

MODELS = REFERENCE / "models"


@pytest.fixture
def dialog(window):
    window.choices.restore({"model": model_to_json(read_model(MODELS / "separable.json"))})
    return opened(window)


def opened(window):
    settle(window.watcher)
    click(window.panel.model.edit_button)
    settle(window.choices.dialog)
    return window.choices.dialog


def control(dialog, path):
    return dialog.form.widget().findChild(QWidget, path)


def answer_file_dialog(button, path):
    def answer(dialog):
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        name.setText(str(path))
        QTest.keyClick(name, Qt.Key.Key_Return)

    answer_dialog(button, answer)


def test_it_opens_with_the_automatic_fit_and_hands_it_on(window):
    dialog = opened(window)
    model = dialog.model
    assert model.fit is not None and "Fitted by" in dialog.notice.text()
    click(dialog.ok_button)
    assert read_model(window.values()["MODEL"]) == model
    assert model.covariance.title in window.panel.model.summary.text()


def test_the_curves_follow_an_edit(dialog):
    def height():
        settle(dialog.variogram.curves)
        return dialog.variogram.curves.figure.axes[0].lines[0].get_ydata()[-1]

    before = height()
    type_in(control(dialog, "covariance.sill"), str(2 * dialog.model.covariance.sill))
    assert height() == pytest.approx(2 * before)
    settle(dialog.variogram.surfaces)
    assert "Model" in [axes.get_title("left") for axes in dialog.variogram.surfaces.figure.axes]


@pytest.mark.parametrize("family", ["Regional", "Seasonal", "Random velocity", "Power"])
def test_families_that_are_no_plain_function_of_the_lag_are_drawn_too(dialog, family):
    choose(control(dialog, "covariance"), family)
    settle(dialog.variogram.curves)
    assert dialog.variogram.curves.figure.axes[0].lines and dialog.model is not None


def test_the_bins_can_change(dialog):
    click(dialog.variogram.bins_box.findChild(QToolButton, "collapseButton"))
    type_in(dialog.variogram.bins.widget("DISTANCE_BINS"), "4")
    type_in(dialog.variogram.bins.widget("MAX_DISTANCE"), "250")
    settle(dialog)
    assert "4 distance bins up to 250 km" in dialog.variogram.curves.toolTip()


def test_an_invalid_model_cannot_be_accepted(dialog, window):
    before = window.choices.model
    type_in(control(dialog, "covariance.time.range"), "-1")
    assert not dialog.ok_button.isEnabled()
    assert "Time range is -1, but it must be above 0" in dialog.notice.text()
    QTest.keyClick(dialog, Qt.Key.Key_Return)
    assert dialog.isVisible()
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    assert window.choices.model == before


def test_a_fit_holds_the_locked_values(dialog):
    type_in(control(dialog, "covariance.space.range"), "123.5")
    click(control(dialog, "covariance.space.range.lock"))
    sill = dialog.model.covariance.sill
    choose(dialog.method, "Weighted")
    click(dialog.fit_button)
    assert not dialog.ok_button.isEnabled()
    settle(dialog)
    assert dialog.model.covariance.space.range == 123500 and dialog.model.covariance.sill != sill
    assert control(dialog, "covariance.space.range.lock").isChecked()


def test_cross_validation_shows_the_cores_scores(dialog, window):
    click_tab(dialog.tabs, "Cross-validation")
    click(dialog.validation.start_button)
    settle(dialog, dialog.validation.plot)
    expected = cross_validate(window.watcher.survey.study.observations, dialog.model).scores
    row = [dialog.validation.table.item(0, column).text() for column in (1, 2, 6)]
    assert row == ["Leave a location out", score(expected.rmse), score(expected.interval_score)]
    assert f"{expected.coverage:.1%}" in dialog.validation.verdict.text()
    assert dialog.validation.plot.figure is not None


def test_a_compared_family_can_be_taken(dialog):
    click_tab(dialog.tabs, "Compare Families")
    page = dialog.comparison
    page.families.setCheckedItems(["Metric", "Product-sum"])
    choose(dialog.method, "Weighted")
    click(page.start_button)
    settle(dialog)
    [note] = [each for each in page.findChildren(QLabel) if each.text().startswith("Ranked")]
    wait_until(lambda: note.height() >= note.heightForWidth(note.width()))
    assert note.height() > 1.5 * note.fontMetrics().height()
    click(page.table.viewport(), page.table.visualItemRect(page.table.item(1, 0)).center())
    click(page.use_button)
    assert dialog.model.covariance.title == page.table.item(1, 0).text()


def test_files_open_and_save(dialog, tmp_path):
    answer_file_dialog(dialog.open_button, MODELS / "sum_metric.json")
    settle(dialog)
    answer_file_dialog(dialog.save_button, tmp_path / "kept")
    saved = read_model(tmp_path / "kept.json")
    assert replace(saved, mean=None) == read_model(MODELS / "sum_metric.json")
    (tmp_path / "bad.json").write_text("{")
    answer_file_dialog(dialog.open_button, tmp_path / "bad.json")
    assert "not valid JSON" in dialog.notice.text() and dialog.model == saved


def test_a_fit_can_be_stopped_and_its_dialog_closed(dialog, project, layer):
    before = dialog.model
    choose(dialog.scope, "Family")
    click(dialog.fit_button)
    click(dialog.activity.stop_button)
    assert dialog.ok_button.isEnabled() and dialog.model == before
    click(dialog.fit_button)
    project.removeMapLayer(layer)
    dialog.close()
    wait_until(lambda: sip.isdeleted(dialog))


def test_without_matplotlib_all_but_the_plots_work(window, monkeypatch):
    monkeypatch.setattr("spacetime_kriging.ui.widgets.plot._has_matplotlib", lambda: False)
    window.choices.restore({"model": (MODELS / "metric.json").read_text()})
    dialog = opened(window)
    assert dialog.variogram.curves.figure is None and dialog.ok_button.isEnabled()
