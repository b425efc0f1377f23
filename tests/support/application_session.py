"""Run by the `qgis` program for tests/ui/test_application.py. Notes what it sees in seen.json."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProject, QgsTask, QgsVectorLayer
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import Qt, QThreadPool, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMessageBox
from qgis.utils import iface
from support.qt_events import (
    PATIENCE,
    click,
    click_map,
    click_tab,
    settle,
    trigger,
    type_in,
    wait_until,
)

PLUGIN, FOLDER = "spacetime_kriging", Path.cwd()
ROOT = Path(os.environ["PYTHONPATH"]).parent
MODEL = ROOT / "tests" / "reference" / "models" / "separable.json"
project, canvas, seen = QgsProject.instance(), iface.mapCanvas(), {}


def add_layer():
    header, *rows = (ROOT / "sample_data" / "pm10_germany_2005.csv").read_text().splitlines()
    kept = [row for row in rows if row.split(",")[4] <= "2005-01-04"]
    (FOLDER / "days.csv").write_text("\n".join([header, *kept]))
    uri = f"{(FOLDER / 'days.csv').as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:32632"
    return project.addMapLayer(QgsVectorLayer(uri, "days", "delimitedtext"))


def open_window(**values):
    desktop = qgis.utils.plugins[PLUGIN].desktop
    desktop.window_action.trigger()
    window = desktop.window
    usual = {"OUTPUT": str(FOLDER / "maps"), "PIXEL_SIZE": 50000, "model": MODEL.read_text()}
    window.memory.show({"INPUT": window.panel.source(), **usual, **values})
    settle(window.watcher)
    return window


def frames():
    wait_until(lambda: True)
    controller = canvas.temporalController()
    periods = map(controller.dateTimeRangeForFrameNumber, range(controller.totalFrameCount()))
    return [period.begin().toUTC().toString(Qt.DateFormat.ISODate) for period in periods]


def map_at(frame):
    canvas.temporalController().setCurrentFrameNumber(frame)
    drawn = []
    canvas.mapCanvasRefreshed.connect(lambda: drawn.append(True))
    canvas.zoomToFullExtent()
    wait_until(lambda: drawn and not canvas.isDrawing())
    return canvas.grab().toImage()


def series_groups():
    return [group.name() for group in project.layerTreeRoot().findGroups()]


def reload_during_a_run():
    window = open_window(PIXEL_SIZE=150)
    qgis.utils.plugins[PLUGIN].desktop.tool_action.trigger()
    click(window.run_button)
    wait_until(lambda: "Neighbourhood" in window.panel.log.toPlainText())
    qgis.utils.reloadPlugin(PLUGIN)
    wait_until(lambda: True)
    menus = [action.menu() for action in iface.rasterMenu().actions() if "Kriging" in action.text()]
    seen["after reloading"] = {
        "menus": len(menus),
        "entries": len(menus[0].actions()),
        "buttons": sum("Krig" in action.text() for action in iface.pluginToolBar().actions()),
        "panels": len(iface.mainWindow().findChildren(QDockWidget, "SpaceTimeKrigingTimeSeries")),
    }


def run_from_the_toolbox():
    window = open_window()
    click_tab(window.panel.tabs, "Maps")
    type_in(window.panel.parameters.widget("STEP"), "2 days")
    trigger(window.processing_menu, "Krige to rasters")
    settle(window)
    shown = (widget for widget in QApplication.topLevelWidgets() if widget.isVisible())
    [dialog] = (widget for widget in shown if isinstance(widget, QgsProcessingAlgorithmDialogBase))
    seen["toolbox step"] = dialog.createProcessingParameters()["STEP"]
    click(dialog.runButton())
    wait_until(series_groups)
    dialog.close()
    seen["toolbox frames"] = frames()
    seen["different maps"] = map_at(0) != map_at(1)


def play_months_and_reopen():
    window = open_window(STEP="1 month", END="2005-03-01T00:00:00Z")
    click(window.run_button)
    click(window.runner.question.replace_button)
    wait_until(lambda: "The maps are in" in window.panel.log.toPlainText())
    wait_until(lambda: any("2005-03" in name for name in series_groups()))
    wait_until(lambda: len(frames()) == 3)
    seen["monthly frames"] = frames()
    project.write(str(FOLDER / "kept.qgz"))
    iface.newProject()
    iface.addProject(str(FOLDER / "kept.qgz"))
    seen["reopened frames"] = frames()


def run_a_batch():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    iface.newProject()
    common = {"INPUT": add_layer().id(), "TIME_FIELD": "date", "MODEL": str(MODEL)}
    rows = [
        {**common, "PIXEL_SIZE": 50000, "VALUE_FIELD": name, "OUTPUT": str(FOLDER / name)}
        for name in ("pm10", "altitude")
    ]
    algorithm = qgis.utils.plugins[PLUGIN].provider.algorithm("krige").create()
    dialog = BatchAlgorithmDialog(algorithm, iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for number, values in enumerate(rows):
        for wrapper in filter(None, panel.wrappers[number]):
            if (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], createContext())
        output = panel.tblParameters.cellWidget(number + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(values["OUTPUT"])
    click(dialog.runButton())
    wait_until(lambda: len(series_groups()) == 2)
    seen["batch groups"] = sorted(series_groups())


def age_a_task_thread():
    """As the news feed does at the start, and the 30 idle seconds after it."""
    tasks = QgsApplication.taskManager()
    pools = tasks.findChildren(QThreadPool)
    for pool in pools:
        pool.waitForDone()
        pool.setExpiryTimeout(1)
    task = QgsTask.fromFunction("News", lambda _: QgsApplication.authManager().configIds())
    tasks.addTask(task)
    wait_until(lambda: not tasks.countActiveTasks())
    time.sleep(0.3)
    for pool in pools:
        pool.setExpiryTimeout(int(1000 * PATIENCE))


def edit_run_and_plot_the_sample():
    iface.newProject()
    age_a_task_thread()
    desktop = qgis.utils.plugins[PLUGIN].desktop
    desktop.window_action.trigger()
    window = desktop.window
    trigger(window.menu, "Add Sample Data")
    window.panel.layer().setSubsetString("date <= '2005-01-05'")  # a year takes long to fit
    settle(window.watcher)
    click(window.panel.model.edit_button)
    settle(dialog := window.choices.dialog)
    click(dialog.ok_button)
    settle(window.watcher)
    click(window.run_button)
    wait_until(lambda: series_groups() and window.run is None)
    desktop.tool_action.trigger()
    map_at(0)
    click_map(canvas, canvas.center().x(), canvas.center().y())
    settle(desktop.tool.panel, desktop.tool.panel.plot)
    seen["steps plotted"] = len(desktop.tool.panel.history.series.labels)


def quit_without_saving():
    def agree():
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            buttons = QMessageBox.StandardButton
            (box.button(buttons.Discard) or box.button(buttons.Yes)).click()

    timer = QTimer(iface.mainWindow())
    timer.timeout.connect(agree)
    timer.start(100)
    iface.actionExit().trigger()


def fail(*exception):
    traceback.print_exception(*exception, file=sys.__stderr__)
    sys.__stderr__.flush()
    os._exit(1)


def session():
    sys.excepthook = fail
    add_layer()
    for step in (reload_during_a_run, run_from_the_toolbox, play_months_and_reopen, run_a_batch):
        step()
    project.setDirty(False)
    edit_run_and_plot_the_sample()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    quit_without_saving()


QTimer.singleShot(0, session)
