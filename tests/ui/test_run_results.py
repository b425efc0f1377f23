"""Nothing is deleted without a question, and a run's end is told truthfully."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QPushButton
from spacetime_kriging.core.raster.series import Series
from support.dock import MODEL, enter, give_model, pick, run_to_the_end
from support.qgis_runs import raster
from support.qt_events import click, settle, wait_until
from support.results import krige_and_load


@pytest.fixture(autouse=True)
def quick(dock):
    give_model(dock)
    enter(dock, "PIXEL_SIZE", 10000)


def sources(project):
    wait_until(lambda: True)
    layers = [layer for layer in project.mapLayers().values() if layer.providerType() == "gdal"]
    assert all(layer.isValid() and Path(layer.source()).exists() for layer in layers)
    return {Path(layer.source()).parent for layer in layers}


def test_another_variable_replaces_the_first_only_on_request(dock, project, tmp_path):
    folder = tmp_path / "maps"
    enter(dock, "OUTPUT", folder)
    run_to_the_end(dock)
    pick(dock, "VALUE_FIELD", "other")
    give_model(dock)
    assert run_to_the_end(dock, "cancel") is None
    assert run_to_the_end(dock, "keep") == dock.values()["OUTPUT"] == f"{folder}_2"
    assert [Series.open(each).name for each in sorted(sources(project))] == ["value", "other"]
    enter(dock, "OUTPUT", folder)
    run_to_the_end(dock, "replace")
    assert Series.open(folder).name == "other"


@pytest.mark.parametrize("name", ["model.json", "prediction_2005-01-01.tif", "report.html"])
def test_a_file_that_is_no_earlier_result_is_asked_about_too(dock, tmp_path, name):
    (tmp_path / name).write_text("mine")
    enter(dock, "OUTPUT", tmp_path)
    enter(dock, "OUTPUT_REPORT", tmp_path / "report.html")
    click(dock.run_button)
    assert name in dock.runner.question.text()
    click(dock.runner.question.cancel_button)
    assert dock.run is None and (tmp_path / name).read_text() == "mine"


def test_maps_without_a_value_are_not_called_ready(dock):
    dock.choices.restore({**dock.choices.settings(), "NEIGHBOURHOOD": 3, "RADIUS": 1.0})
    settle(dock)
    click(dock.preview.button)
    settle(dock)
    assert "No cell gets a value" in dock.preview.notice.text()
    assert np.isnan(raster(f"{run_to_the_end(dock)}/prediction.vrt")[0]).all()
    assert "empty" in dock.runner.outcome.text() and "ready" not in dock.runner.outcome.text()


def test_one_click_keeps_the_temporary_maps(dock, project, tmp_path, monkeypatch):
    assert not dock.keep_banner.isVisible()
    temporary = Path(run_to_the_end(dock))
    maps = raster(temporary / "prediction.vrt")[0]
    for answer, place in (("", temporary), (str(tmp_path), tmp_path / "value_maps")):
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, given=answer: given)
        click(dock.keep_banner.button)
        assert sources(project) == {place}
    assert not dock.keep_banner.isVisible() and str(place) in dock.runner.outcome.text()
    np.testing.assert_array_equal(raster(place / "prediction.vrt")[0], maps)


def test_saving_offers_to_keep_them_and_they_reopen(dock, application, project, tmp_path):
    run_to_the_end(dock)
    dock.close()
    assert project.write(str(tmp_path / "kept.qgz"))
    application.bar.currentItem().findChild(QPushButton).click()
    assert [item.text().startswith("The maps are now") for item in application.bar.items()] == [
        True
    ]
    project.clear()
    assert project.read(str(tmp_path / "kept.qgz"))
    assert sources(project) == {tmp_path / "value_maps"}


def test_the_bar_that_announces_the_task_does_not_stay_over_the_date(dock, application):
    """Only the `qgis` program shows it, so scripts/tutorial checks the real one."""
    manager, bar, announced = QgsApplication.taskManager(), application.bar, []

    def announce(task, status):
        if status == QgsTask.TaskStatus.Complete:
            announced.append(manager.task(task).description())
            bar.pushMessage("Task complete", announced[-1], duration=0)

    bar.pushMessage("Another plugin", "Its own news", duration=0)
    manager.statusChanged.connect(announce)
    try:
        run_to_the_end(dock)
    finally:
        manager.statusChanged.disconnect(announce)
    wait_until(lambda: True)
    assert announced and [item.text() for item in bar.items()] == ["Its own news"]


def test_no_result_is_offered_as_the_observations(dock):
    fields = {"VALUE_FIELD": "value", "TIME_FIELD": "date", "MODEL": MODEL}
    for algorithm in ("krige", "network"):
        krige_and_load(dock.panel.layer(), algorithm, **fields)
    settle(dock)
    box = dock.panel.parameters.widget("INPUT").findChild(QComboBox)
    assert [box.itemText(n).split()[0] for n in range(box.count())] == ["first"]
