"""The tutorial's steps. QGIS runs this file; start it with scripts/tutorial."""

import faulthandler
import os
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from PIL import Image
from qgis.core import QgsProject, QgsVector
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLineEdit, QToolBar
from qgis.utils import iface

sys.path.append(str(Path(os.environ["TUTORIAL_ROOT"], "tests")))
from support.qt_events import (
    choose,
    click,
    click_map,
    click_tab,
    settle,
    trigger,
    type_in,
    wait_until,
)

IMAGES, SCRATCH = Path(os.environ["TUTORIAL_IMAGES"]), Path(os.environ["TUTORIAL_SCRATCH"])
CANVAS, APPLICATION = iface.mapCanvas(), iface.mainWindow()
LEIPZIG = (735000, 5692000)
TOOLBARS = ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar")


def pause(seconds):
    end = time.monotonic() + seconds
    wait_until(lambda: time.monotonic() > end and not CANVAS.isDrawing())


def picture(name, window):
    """Save the window with 256 colours, which keeps the files small."""
    pause(0.7)
    frame = window.frameGeometry()
    assert window.screen().geometry().contains(frame) or window.isMaximized(), (name, frame)
    shot = window.screen().grabWindow(0, *window.geometry().getRect())
    image = shot.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = image.bits().asstring(image.sizeInBytes())
    rgb = Image.frombytes("RGBA", (image.width(), image.height()), pixels).convert("RGB")
    rgb.quantize(256, Image.Quantize.MEDIANCUT).save(IMAGES / f"{name}.png", optimize=True)
    print("Made", name, flush=True)


def install():
    APPLICATION.setStyleSheet(APPLICATION.styleSheet() + " * { font-size: 12px; }")
    APPLICATION.showMaximized()
    for panel in APPLICATION.findChildren(QDockWidget):
        panel.setVisible(panel.objectName() == "Layers")
    for bar in APPLICATION.findChildren(
        QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly
    ):
        bar.setVisible(bar.objectName() in TOOLBARS)
    APPLICATION.insertToolBar(iface.mapNavToolToolBar(), iface.pluginToolBar())
    pyplugin_installer.instance().installFromZipFile(os.environ["TUTORIAL_ZIP"])
    qgis.utils.reloadPlugin("spacetime_kriging")
    pause(0.5)
    entries = [entry for entry in iface.rasterMenu().actions() if "Kriging" in entry.text()]
    assert len(entries) == 1 and len(entries[0].menu().actions()) == 2
    iface.messageBar().clearWidgets()
    trigger(entries[0].menu(), "Space-Time Kriging")
    return qgis.utils.plugins["spacetime_kriging"].desktop


def choose_data(window):
    settle(window.watcher)
    click(window.panel.sample_button)
    settle(window)
    click(window.preview.button)
    click(window.check.button)
    settle(window)
    picture("tutorial-main", APPLICATION)


def fit_model(window):
    click(window.panel.model.edit_button)
    dialog = window.choices.dialog
    settle(dialog, dialog.variogram.curves, dialog.variogram.surfaces)
    picture("tutorial-model", dialog)
    click_tab(dialog.tabs, "Cross-validation")
    click(dialog.validation.start_button)
    settle(dialog, dialog.validation.plot)
    picture("tutorial-validation", dialog)
    click(dialog.ok_button)
    settle(window.watcher)


def look_at_neighbours(window):
    click(window.panel.neighbourhood.edit_button)
    dialog = window.choices.dialog
    settle(dialog)
    choose(dialog.form.parameters.widget("NEIGHBOURHOOD"), "Time window")
    type_in(dialog.form.parameters.widget("TIME_WINDOW"), "3 days")
    click_map(dialog.map, *LEIPZIG)
    settle(dialog, dialog.plot)
    picture("tutorial-neighbourhood", dialog)
    click(dialog.ok_button)
    settle(window.watcher)


def run(window):
    click_tab(window.panel.tabs, "Maps")
    type_in(window.panel.parameters.widget("OUTPUT").findChild(QLineEdit), str(SCRATCH / "pm10"))
    settle(window.watcher)
    click(window.run_button)
    wait_until(lambda: window.run is None)
    assert "The maps are in" in window.panel.log.toPlainText(), window.panel.log.toPlainText()
    window.close()
    wait_until(lambda: QgsProject.instance().count() in (4 + 2, 4 + 2 * 365))


def map_at(frame):
    CANVAS.temporalController().setCurrentFrameNumber(frame)
    pause(1)
    return CANVAS.grab().toImage()


def play():
    controller = APPLICATION.findChild(QDockWidget, "Temporal Controller")
    assert controller.isVisible()
    APPLICATION.resizeDocks([controller], [1], Qt.Orientation.Vertical)
    pause(0.5)
    CANVAS.zoomToFullExtent()
    assert CANVAS.temporalController().totalFrameCount() == 365
    assert map_at(0) != map_at(38)
    picture("tutorial-animation", APPLICATION)


def plot_series(desktop):
    click(iface.pluginToolBar().widgetForAction(desktop.tool_action))
    pause(0.5)
    desktop.tool.panel.setFloating(True)
    desktop.tool.panel.setGeometry(745, 300, 605, 330)
    pause(0.5)
    CANVAS.zoomToFullExtent()
    CANVAS.setCenter(CANVAS.center() + QgsVector(0.27 * CANVAS.extent().width(), 0))
    CANVAS.refresh()
    pause(0.5)
    click_map(CANVAS, *LEIPZIG)
    settle(desktop.tool.panel, desktop.tool.panel.plot)
    assert desktop.tool.panel.station is not None
    picture("overview", APPLICATION)


def reopen():
    path = str(SCRATCH / "pm10.qgz")
    before = map_at(38)
    assert QgsProject.instance().write(path)
    iface.newProject()
    assert iface.addProject(path)
    assert map_at(0) != map_at(38) == before


def report(*exception):
    """QGIS would show it in a dialog, and wait for ever."""
    traceback.print_exception(*exception, file=sys.__stderr__)
    QApplication.primaryScreen().grabWindow(0).save(str(IMAGES / "failure.png"))
    os._exit(1)


def walk():
    sys.excepthook = report
    desktop = install()
    for step in (choose_data, fit_model, look_at_neighbours, run):
        step(desktop.window)
    play()
    plot_series(desktop)
    reopen()
    (SCRATCH / "finished").touch()
    QgsProject.instance().setDirty(False)
    iface.actionExit().trigger()


faulthandler.enable(sys.__stderr__)
QTimer.singleShot(0, walk)
