"""A model is used only on what it was made for."""

from dataclasses import replace

import numpy as np
import pytest
from qgis.PyQt.QtWidgets import QApplication, QCheckBox
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.model.file import read_model, write_model
from support.dock import (
    MODEL,
    accept_model,
    add_stations,
    control,
    enter,
    give_model,
    open_dialog,
    pick,
    run_to_the_end,
)
from support.qgis_runs import column, raster
from support.qt_events import choose, click, settle, trigger


def is_blocked(dock):
    states = {
        dock.choices.banner.isVisible(),
        dock.panel.model.summary.text().startswith("Out of date"),
        not dock.run_button.isEnabled(),
        not dock.check.button.isEnabled(),
        "MODEL" not in dock.values(),
    }
    assert len(states) == 1
    return states.pop()


@pytest.mark.parametrize(
    ("transform", "forward", "way"), [("Square root", np.sqrt, "edit"), ("Log", np.log, "refit")]
)
def test_old_sills_are_never_applied_on_another_scale(dock, transform, forward, way):
    give_model(dock)
    accept_model(dock)
    pick(dock, "TRANSFORM", transform)
    assert is_blocked(dock) and not dock.choices.banner.keep_button.isVisible()
    assert "Transform" in dock.choices.banner.notice.text()
    if way == "edit":
        accept_model(dock)
    else:
        click(dock.choices.banner.refit_button)
        settle(dock)
    assert not is_blocked(dock)
    model, values = dock.choices.model, column(dock.panel.layer(), "value")
    assert model.covariance.family == "separable"
    assert 0.2 < model.covariance.sill / forward(values).var() < 10
    enter(dock, "PIXEL_SIZE", 10000)
    maps = raster(f"{run_to_the_end(dock)}/prediction.vrt")[0]
    assert maps.mean() == pytest.approx(values.mean(), rel=0.2)


@pytest.mark.parametrize(
    ("change", "name", "new", "old"),
    [
        (pick, "VALUE_FIELD", "other", "value"),
        (pick, "ERROR_FIELD", "other", ""),
        (pick, "TIME_UNIT", "Hours", "Automatic"),
        (enter, "TIME_TREND", 1, 0),
    ],
)
def test_a_change_outdates_the_model_and_undoing_it_brings_it_back(dock, change, name, new, old):
    give_model(dock)
    change(dock, name, new)
    assert is_blocked(dock) and not dock.choices.banner.keep_button.isVisible()
    change(dock, name, old)
    assert not is_blocked(dock)


def test_what_no_fit_rests_on_leaves_the_model_alone(dock):
    give_model(dock)
    pick(dock, "STATISTIC", "Median")
    assert "median" in dock.panel.model.summary.text()
    pick(dock, "LOCAL_VARIANCE", "Off")
    enter(dock, "STEP", "2 days")
    dock.panel.layer().selectByIds([2, 3])
    settle(dock)
    assert not is_blocked(dock)


def test_a_model_may_be_kept_for_other_rows_only_if_their_spread_is_alike(dock):
    give_model(dock)
    layer, banner = dock.panel.layer(), dock.choices.banner
    layer.setSubsetString("date < '2005-01-04'")
    settle(dock)
    assert is_blocked(dock) and "filter" in banner.notice.text()
    click(banner.keep_button)
    settle(dock)
    assert read_model(dock.values()["MODEL"]).covariance == read_model(MODEL).covariance
    middle = np.median(column(layer, "value"))
    layer.selectByExpression(f"abs(value - {middle}) < 4")
    click(control(dock, "INPUT").findChild(QCheckBox))
    settle(dock)
    assert is_blocked(dock) and not banner.keep_button.isVisible()
    click(banner.reset_button)
    settle(dock)
    assert dock.run_button.isEnabled() and dock.choices.model is None


def test_nothing_slips_through_before_the_change_has_been_looked_at(dock, project):
    give_model(dock)
    choose(control(dock, "VALUE_FIELD"), "other")
    click(dock.run_button)
    settle(dock)
    assert project.count() == 1 and 'made for "value"' in dock.choices.banner.notice.text()
    QApplication.clipboard().setText("as it was")
    trigger(dock.menu, "Copy")
    assert QApplication.clipboard().text() == "as it was"


def test_a_model_stays_with_its_layer_though_another_has_the_same_field(dock, tmp_path):
    give_model(dock)
    model = dock.choices.model
    add_stations(tmp_path, "second", 2)
    pick(dock, "INPUT", "second")
    assert dock.values()["VALUE_FIELD"] == "value" and "MODEL" not in dock.values()
    assert dock.panel.model.summary.text().startswith("Automatic")
    pick(dock, "INPUT", "first")
    assert read_model(dock.values()["MODEL"]) == model


def test_data_that_changed_while_the_project_was_closed_outdate_it(dock, project, tmp_path):
    give_model(dock)
    assert project.write(str(tmp_path / "kept.qgs"))
    project.clear()
    add_stations(tmp_path, "first", 1, level=20_000)
    assert project.read(str(tmp_path / "kept.qgs"))
    settle(dock)
    assert is_blocked(dock) and "spread" in dock.choices.banner.notice.text()


def test_a_model_file_puts_its_own_mean_on_the_tab(dock, tmp_path, monkeypatch):
    model = replace(read_model(MODEL), mean=Mean(transform="square_root", time_trend=1))
    write_model(model, tmp_path / "own.json")
    asking = "spacetime_kriging.ui.model.dialog.ask_for_model_file"
    monkeypatch.setattr(asking, lambda *_, **__: str(tmp_path / "own.json"))
    give_model(dock)
    dialog = open_dialog(dock, dock.panel.model)
    click(dialog.open_button)
    settle(dialog)
    click(dialog.ok_button)
    settle(dock)
    assert control(dock, "TRANSFORM").currentText() == "Square root"
    assert control(dock, "TIME_TREND").value() == 1 and not is_blocked(dock)
