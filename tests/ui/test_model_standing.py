"""The model dialog says truly what it shows, and compares only like with like."""

from dataclasses import replace

import pytest
from qgis.PyQt.QtWidgets import QWidget
from spacetime_kriging.core.chain.settings import TRANSFORMS, Mean
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.file import read_model
from spacetime_kriging.ui.model.dialog import ModelDialog
from support.qgis_runs import REFERENCE
from support.qt_events import choose, click, click_tab, settle, type_in, wait_until

SEPARABLE = read_model(REFERENCE / "models" / "separable.json")
PLAIN = Mean(transform="none")


@pytest.fixture
def data(window):
    return window.watcher.survey.study.observations


@pytest.fixture
def show(window, data):
    def show(model=None, mean=PLAIN, data=data, wait=True):
        dialog = ModelDialog(data, mean, model, Neighbourhood(), window, Separable)
        dialog.show()
        if wait:
            settle(dialog)
        return dialog

    return show


def control(dialog, path):
    wait_until(lambda: True)
    return dialog.form.widget().findChild(QWidget, path)


def is_refused(dialog):
    dialog.accept()
    return dialog.isVisible() and not dialog.ok_button.isEnabled()


def validate(dialog, scheme):
    click_tab(dialog.tabs, "Cross-validation")
    choose(dialog.validation.scheme, scheme)
    click(dialog.validation.start_button)
    settle(dialog)
    return dialog.validation.accuracy.text()


def test_the_fit_survives_a_look_at_other_families(show):
    dialog = show()
    fitted, summary = dialog.model, dialog.notice.text()
    for family in ("Gneiting", "Metric"):
        choose(control(dialog, "covariance"), family)
        assert "starting values" in dialog.notice.text() and "Fitted" not in dialog.notice.text()
        assert is_refused(dialog) and not dialog.report_button.isEnabled()
    choose(control(dialog, "covariance"), "Separable")
    assert (dialog.model, dialog.model.fit, dialog.notice.text()) == (fitted, fitted.fit, summary)
    assert "Fitted by" in summary and dialog.ok_button.isEnabled()


def test_the_summary_follows_locks_edits_and_other_data(show, data):
    dialog = show()
    fitted = dialog.model
    click(control(dialog, "covariance.sill.lock"))
    assert "Fitted by" in dialog.notice.text() and dialog.model.fit == fitted.fit
    type_in(control(dialog, "nugget"), "1.25")
    assert "Edited" in dialog.notice.text() and "Fitted" not in dialog.notice.text()
    assert dialog.model.fit is None and dialog.ok_button.isEnabled()
    assert "Fitted by" in show(fitted).notice.text()
    assert "other data" in show(fitted, data=replace(data, values=data.values + 5)).notice.text()


def test_stopping_the_first_fit_leaves_nothing_to_accept(show):
    dialog = show(wait=False)
    wait_until(lambda: "Fitting" in dialog.notice.text())
    click(dialog.activity.stop_button)
    assert "starting values" in dialog.notice.text() and is_refused(dialog)
    assert not dialog.save_button.isEnabled()
    type_in(control(dialog, "covariance.sill"), "40")
    assert "not a fit" in dialog.notice.text() and dialog.ok_button.isEnabled()


@pytest.mark.parametrize("transform", ["square_root", "log"])
def test_sills_of_the_plain_values_are_refused_under_a_transform(show, data, transform):
    dialog = show(SEPARABLE, Mean(transform=transform), replace(data, values=data.values + 1))
    assert "another unit or transform" in dialog.notice.text() and is_refused(dialog)
    choose(dialog.method, "Weighted")
    click(dialog.fit_button)
    settle(dialog)
    assert dialog.ok_button.isEnabled() and dialog.model.mean.transform == transform


def test_editing_again_after_choosing_the_square_root_fits_the_roots(window, data):
    sills = []
    for transform in ("none", "square_root"):
        window.panel.parameters.set_value("TRANSFORM", TRANSFORMS.index(transform))
        settle(window.watcher)
        click(window.panel.model.edit_button)
        settle(dialog := window.choices.dialog)
        model = dialog.model
        assert model.mean.transform == transform and "Fitted by" in dialog.notice.text()
        sills.append(model.at(*[data.values[:1] * 0] * 2)[0])
        click(dialog.ok_button)
    # The root divides the variance by about four times the mean, or by the mean if it is doubled.
    assert sills[1] < sills[0] / 4


def test_a_cross_validation_is_compared_only_with_its_own_scheme(show):
    dialog = show(SEPARABLE)
    assert "At a place without observations" in validate(dialog, "Leave a location out")
    second = validate(dialog, "Leave an observation out")
    assert "cannot be compared" in second and "than those" not in second
    type_in(control(dialog, "covariance.space.range"), "5")
    assert 'larger than those of "1. Separable, as given"' in validate(dialog, "Leave a location")
    table = dialog.validation.table
    assert [[table.item(row, column).text() for column in (0, 1)] for row in range(3)] == [
        ["3. Separable, edited", "Leave a location out"],
        ["1. Separable, as given", "Leave a location out"],
        ["2. Separable, as given", "Leave an observation out"],
    ]
    dialog.variogram.bins_box.setCollapsed(False)
    for index in range(dialog.tabs.count()):
        dialog.tabs.setCurrentIndex(index)
        wait_until(lambda: True)
        assert dialog.width() <= 1346 and dialog.height() <= 700
