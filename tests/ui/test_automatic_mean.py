"""The windows, with a model whose mean the automatic choice has changed."""

from dataclasses import replace

import numpy as np
import pytest
from qgis.PyQt.QtWidgets import QWidget
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.model.describe import transform_name
from spacetime_kriging.core.model.file import model_to_json, read_model
from spacetime_kriging.core.variography import sample_variogram
from spacetime_kriging.ui.model.means import same_mean
from support.qgis_runs import REFERENCE, memory_layer, raster, run
from support.qt_events import choose, click, click_tab, settle, type_in, wait_until
from support.results import krige_and_load

SEPARABLE = read_model(REFERENCE / "models" / "separable.json")
CHOSEN = Mean(
    transform="box_cox",
    box_cox_lambda=1 / 3,
    zeros="censored",
    local_variance=True,
    statistic="median",
    covariates=("a",),
    varying=("a",),
    offered=("a", "b"),
)


@pytest.fixture
def layer(project):
    """Wells on a plume, with non-detects around it."""
    random = np.random.default_rng(0)
    places = np.tile(random.uniform(0, 400, (16, 2)), (4, 1))
    logs = 7 - np.linalg.norm(places - 200, axis=1) / 22 + random.normal(0, 0.3, 64)
    values = [f"{value:.2f}" if value > 1 else "<1" for value in np.exp(logs)]
    dates = np.repeat([f"2005-01-0{day}" for day in "1234"], 16)
    return project.addMapLayer(memory_layer(places, date=dates, value=values))


def opened(window):
    settle(window.watcher)
    click(window.panel.model.edit_button)
    settle(window.choices.dialog)
    return window.choices.dialog


def give(window, model):
    window.choices.restore({"model": model_to_json(model), "model_made_for": "value"})
    settle(window.watcher)


def set_option(window, tab, name, text):
    click_tab(window.panel.tabs, tab)
    choose(window.panel.parameters.widget(name), text)
    click_tab(window.panel.tabs, "Basics")
    settle(window.watcher)


@pytest.mark.parametrize(
    ("asked", "is_same"),
    [
        ({}, True),
        ({"local_variance": False, "statistic": "mean"}, True),
        ({"covariates": ("a",)}, True),
        ({"covariates": ("a", "c")}, False),
        ({"transform": "none"}, False),
        ({"zeros": "ordinary"}, False),
        ({"time_trend": 1}, False),
    ],
)
def test_what_was_left_automatic_is_no_difference(asked, is_same):
    assert same_mean(CHOSEN, Mean(**{"covariates": ("a", "b"), **asked})) == is_same


def test_the_accepted_automatic_model_gives_the_automatic_maps(window, layer):
    dialog = opened(window)
    model, note = dialog.model, dialog.variogram.note.text()
    assert model.mean.transform != "none" and model.inflation > 1
    assert model.fit["reasons"] in note and "stand-ins" in note
    settle(dialog.variogram.curves)
    dots = dialog.variogram.curves.figure.axes[0].collections[0].get_offsets()[:, 1]
    data = window.watcher.survey.study.observations
    expected = sample_variogram(Chain(data, model.mean, model.time_unit).sample)
    assert len(dots) and np.isin(dots.round(6), expected.gamma.round(6)).all()
    click(dialog.ok_button)
    settle(window.watcher)
    assert transform_name(model.mean) in window.panel.model.summary.text()
    assert "Out of date" not in window.panel.model.summary.text()
    given = {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "date", "PIXEL_SIZE": 50}
    accepted, automatic = (run("krige", **given, MODEL=m) for m in (window.values()["MODEL"], None))
    for kind in ("PREDICTION", "VARIANCE"):
        np.testing.assert_allclose(raster(accepted[kind])[0], raster(automatic[kind])[0], rtol=1e-6)
    dialog = opened(window)
    assert dialog.model == model
    type_in(dialog.form.widget().findChild(QWidget, "nugget"), "0.5")
    assert (dialog.model.nugget, dialog.model.inflation) == (0.5, model.inflation)


def test_only_the_automatic_scope_chooses_the_mean_again(window):
    mean = Mean(transform="box_cox", box_cox_lambda=0.7)
    give(window, replace(SEPARABLE, mean=mean))
    dialog = opened(window)
    for scope, is_kept in (("Shapes", True), ("Family", False)):
        choose(dialog.scope, scope)
        choose(dialog.method, "Weighted")
        click(dialog.fit_button)
        settle(dialog)
        assert (dialog.model.mean.box_cox_lambda == 0.7) == is_kept


def test_sills_are_not_carried_to_another_scale(window):
    give(window, replace(SEPARABLE, mean=Mean(transform="square_root")))
    set_option(window, "Values", "TRANSFORM", "Log")
    assert "Out of date" in window.panel.model.summary.text()
    model = opened(window).model
    assert (model.mean.transform, model.covariance.family) == ("log", "separable")
    assert model.fit is not None and model.covariance.sill != SEPARABLE.covariance.sill


def test_the_preview_follows_the_statistic_and_marks_non_detects(window):
    give(window, replace(SEPARABLE, mean=Mean(transform="log")))
    set_option(window, "Values", "STATISTIC", "Median")
    click(window.panel.neighbourhood.edit_button)
    settle(dialog := window.choices.dialog)
    assert dialog.prediction.text().startswith("Median")
    shown = [dialog.table.item(row, 2).text() for row in range(dialog.table.rowCount())]
    assert shown.count("<1") == window.watcher.survey.study.observations.below.sum() > 0


def test_the_time_series_draws_non_detects_apart_and_stays_above_zero(application, layer, project):
    path = REFERENCE / "models" / "separable.json"
    krige_and_load(layer, VALUE_FIELD="value", MODEL=path, PIXEL_SIZE=50)
    wait_until(lambda: len(application.canvas.layers()) > 1)
    click(application.toolbar.widgetForAction(application.desktop.tool_action))
    panel = application.desktop.tool.panel
    clean = next(f.geometry().asPoint() for f in layer.getFeatures() if f["value"] == "<1")
    result = next(each for each in project.mapLayers().values() if "Prediction" in each.name())
    panel.show_place(result, clean.x(), clean.y(), None)
    settle(panel, panel.plot)
    _, measured, limits = panel.plot.figure.axes[0].collections
    assert set(limits.get_offsets()[:, 1]) == {1} and "Non-detect" in limits.get_label()
    assert len(measured.get_offsets()) + len(limits.get_offsets()) == 4
    assert (panel.history.interval[0] >= np.minimum(panel.history.lines[0], 0)).all()
