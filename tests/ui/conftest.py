import sys

import pytest
from qgis.core import QgsProject
from support.desktop import Application
from support.dock import add_stations
from support.qgis_app import load_provider
from support.qgis_runs import pm10_layer
from support.qt_events import settle, wait_until


@pytest.fixture(autouse=True)
def project(monkeypatch):
    """An empty project. An exception in a slot fails the test, instead of aborting Python."""
    load_provider()
    faults = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: faults.append(error))
    yield QgsProject.instance()
    QgsProject.instance().clear()
    wait_until(lambda: True)
    if faults:
        raise faults[0]


@pytest.fixture
def application(project, monkeypatch):
    application = Application()
    monkeypatch.setattr("qgis.utils.iface", application)
    yield application
    application.close()


@pytest.fixture
def layer(project):
    return project.addMapLayer(pm10_layer("2005-01-05"))


@pytest.fixture
def window(application, layer):
    application.desktop.window_action.trigger()
    settle(application.desktop.window.watcher)
    return application.desktop.window


@pytest.fixture
def dock(application, tmp_path, monkeypatch):
    """The main window on the small layer "first". Its dialogs draw no plots, to be quick."""
    monkeypatch.setattr("spacetime_kriging.ui.widgets.plot._has_matplotlib", lambda: False)
    monkeypatch.setattr("spacetime_kriging.ui.main.watcher._TYPING_PAUSE", 20)
    add_stations(tmp_path, "first", 1)
    application.desktop.window_action.trigger()
    settle(application.desktop.window)
    return application.desktop.window
