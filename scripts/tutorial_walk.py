"""The tutorial's steps. QGIS runs this file; start it with scripts/tutorial."""

import faulthandler
import os
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import pyplugin_installer
import qgis.utils
from PIL import Image
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsPrintLayout,
    QgsProject,
    QgsVector,
)
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QObject, QRectF, Qt, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QImage
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QDialogButtonBox,
    QDockWidget,
    QLineEdit,
    QPushButton,
    QSlider,
    QToolBar,
)
from qgis.utils import iface
from scipy.spatial import KDTree

sys.path.append(str(Path(os.environ["TUTORIAL_ROOT"], "tests")))
from support.qt_events import (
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
PROJECT, CONTROLLER = QgsProject.instance(), CANVAS.temporalController()
LEIPZIG = (735000, 5692000)
COMMON_COLOURS = 180
DAYS, DUSTY_DAY = 59, 38
TOOLBARS = ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar")


class Browser(QObject):
    """Takes the reports, as the virtual screen has no browser."""

    def __init__(self):
        super().__init__()
        self.opened = []
        QDesktopServices.setUrlHandler("file", self, "show")

    @pyqtSlot(QUrl)
    def show(self, url):
        self.opened.append(Path(url.toLocalFile()))


def pause(seconds):
    end = time.monotonic() + seconds
    wait_until(lambda: time.monotonic() > end and not CANVAS.isDrawing())


def save(name, image):
    """With 256 colours, which keeps the files small. The last go to patches such as a legend's."""
    image = image.convert("RGB")
    palette = np.reshape(image.quantize(COMMON_COLOURS).getpalette(), (-1, 3))[:COMMON_COLOURS]
    counts, colours = map(np.array, zip(*image.getcolors(image.width * image.height)))
    while len(palette) < 256:
        misses = KDTree(palette).query(colours)[0]
        palette = np.vstack([palette, colours[np.argmax(counts * misses**2)]])
    entries = KDTree(palette).query(np.asarray(image))[1]
    small = Image.frombytes("P", image.size, entries.astype(np.uint8).tobytes())
    small.putpalette(palette.ravel().tolist())
    small.save(IMAGES / f"{name}.png", optimize=True)
    print("Made", name, flush=True)


def picture(name, window=APPLICATION):
    iface.messageBar().clearWidgets()
    pause(0.7)
    frame = window.frameGeometry()
    assert window.screen().geometry().contains(frame) or window.isMaximized(), (name, frame)
    shot = window.screen().grabWindow(0, *window.geometry().getRect())
    image = shot.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = image.bits().asstring(image.sizeInBytes())
    save(name, Image.frombytes("RGBA", (image.width(), image.height()), pixels))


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


def preview_and_check(window):
    settle(window.watcher)
    click(window.panel.sample_button)
    settle(window)
    click_tab(window.panel.tabs, "Maps")
    end = window.panel.times["END"].calendar
    end.setDate(end.date().addDays(DAYS - 365))
    settle(window)
    click_tab(window.panel.tabs, "Basics")
    click(window.preview.button)
    settle(window)
    window.preview.slider.setValue(DUSTY_DAY)
    click(window.check.button)
    settle(window)
    picture("tutorial-preview")


def look_at_model(window):
    click(window.panel.model.edit_button)
    dialog = window.choices.dialog
    settle(dialog, dialog.variogram.curves, dialog.variogram.surfaces)
    picture("tutorial-model", dialog)
    dialog.reject()
    settle(window)


def run(window):
    click(window.run_button)
    settle(window)
    assert "The maps are in" in window.panel.log.toPlainText(), window.panel.log.toPlainText()
    pause(2)
    assert not iface.messageBar().items(), "A message covers the map's date."


def map_at(frame):
    CONTROLLER.setCurrentFrameNumber(frame)
    pause(1)
    return CANVAS.grab().toImage()


def controller_part(kind, name=""):
    panel = APPLICATION.findChild(QDockWidget, "Temporal Controller")
    return next(
        each for each in panel.findChildren(kind) if each.isVisible() and name in each.objectName()
    )


def play():
    assert CONTROLLER.totalFrameCount() == DAYS
    iface.actionZoomFullExtent().trigger()
    click(controller_part(QAbstractButton, "mForwardButton"))
    wait_until(lambda: CONTROLLER.currentFrameNumber() > 1)
    CONTROLLER.pause()
    assert map_at(0) != map_at(DUSTY_DAY)
    picture("tutorial-play")


def plot_series(desktop):
    desktop.window.close()
    click(iface.pluginToolBar().widgetForAction(desktop.tool_action))
    pause(0.5)
    panel = desktop.tool.panel
    panel.setFloating(True)
    panel.setGeometry(775, 300, 580, 330)
    layers = APPLICATION.findChild(QDockWidget, "Layers")
    APPLICATION.resizeDocks([layers], [310], Qt.Orientation.Horizontal)
    pause(0.5)
    CANVAS.zoomToFullExtent()
    CANVAS.setCenter(CANVAS.center() + QgsVector(0.27 * CANVAS.extent().width(), 0))
    CANVAS.refresh()
    pause(0.5)
    click_map(CANVAS, *LEIPZIG)
    settle(panel, panel.plot)
    assert panel.station is not None
    picture("overview")
    panel.close()
    desktop.window_action.trigger()
    settle(desktop.window)


def keep(window):
    def choose_folder():
        dialog = QApplication.activeModalWidget()
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(folder))
        click(dialog.findChild(QDialogButtonBox).buttons()[0])

    (folder := SCRATCH / "pm10").mkdir()
    QTimer.singleShot(1000, choose_folder)
    click(window.keep_banner.button)
    assert (folder / "series.qlr").exists() and not window.keep_banner.isVisible()


def print_layout():
    layout = QgsPrintLayout(PROJECT)
    layout.initializeDefaults()
    layout.setName("Dust")
    PROJECT.layoutManager().addLayout(layout)
    layout.addLayoutItem(sheet := QgsLayoutItemMap(layout))
    sheet.attemptSetSceneRect(QRectF(10, 10, 190, 190))
    sheet.zoomToExtent(CANVAS.fullExtent())
    sheet.setIsTemporal(True)
    sheet.setTemporalRange(CONTROLLER.dateTimeRangeForFrameNumber(DUSTY_DAY))
    layout.addLayoutItem(legend := QgsLayoutItemLegend(layout))
    legend.setLinkedMap(sheet)
    legend.setLegendFilterByMapEnabled(True)
    legend.attemptSetSceneRect(QRectF(205, 10, 80, 100))
    designer = iface.openLayoutDesigner(layout)
    pause(2)
    exporter, pdf, page = QgsLayoutExporter(layout), SCRATCH / "dust.pdf", SCRATCH / "dust.png"
    exporter.exportToPdf(str(pdf), QgsLayoutExporter.PdfExportSettings())
    assert pdf.read_bytes().startswith(b"%PDF")
    settings = QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 72
    exporter.exportToImage(str(page), settings)
    save("tutorial-layout", Image.open(page))
    designer.close()
    pause(0.5)


def export_animation():
    (folder := SCRATCH / "frames").mkdir()
    CANVAS.zoomToFullExtent()
    click(controller_part(QAbstractButton, "mExportAnimationButton"))
    pause(0.5)
    [dialog] = (each for each in APPLICATION.findChildren(QDialog) if each.isVisible())
    dialog.findChild(QgsFileWidget).setFilePath(str(folder))
    click(dialog.findChild(QDialogButtonBox).buttons()[0])
    wait_until(lambda: len(list(folder.glob("*.png"))) >= DAYS)
    pause(1)
    files = sorted(folder.glob("*.png"))
    assert len(files) == DAYS
    frames = [Image.open(file) for file in files[DUSTY_DAY - 2 : DUSTY_DAY + 1]]
    width, height = frames[0].size
    strip = Image.new("RGB", (len(frames) * width, height))
    for position, frame in enumerate(frames):
        strip.paste(frame, (position * width, 0))
    strip.thumbnail((1366, height))
    save("tutorial-frames", strip)
    iface.messageBar().clearWidgets()


def prepare_table(window):
    PROJECT.setDirty(False)
    iface.newProject()
    APPLICATION.findChild(QDockWidget, "Temporal Controller").close()
    settle(window)
    click(window.panel.prepare_button)
    dialog = window.prepare_dialog
    # From their own folder, so that the picture shows no path.
    os.chdir(Path(qgis.utils.pluginDirectory("spacetime_kriging"), "sample_data"))
    dialog.form.parameters.set_value("INPUT", "site_results.csv")
    dialog.form.parameters.set_value("STATIONS", "site_wells.csv")
    dialog.form.parameters.set_value("CRS", QgsCoordinateReferenceSystem("EPSG:32632"))
    settle(dialog)
    picture("prepare", dialog)
    dialog.form.parameters.set_value("OUTPUT", str(SCRATCH / "wells.gpkg"))
    settle(dialog)
    click(dialog.add_button)
    settle(dialog)
    settle(window)
    os.chdir(SCRATCH)


def ask(window, algorithm, **typed):
    browser = Browser()
    click(window.questions.buttons[algorithm])
    settle(window)
    for name, text in typed.items():
        type_in(window.questions.dialog.parameters.widget(name), text)
    click(window.questions.dialog.run_button)
    settle(window)
    assert len(browser.opened) == 1 and browser.opened[0].exists(), window.panel.log.toPlainText()
    QDesktopServices.unsetUrlHandler("file")


def follow_plume(window):
    ask(window, "summarise")
    iface.actionZoomFullExtent().trigger()
    picture("tutorial-trend")
    run(window)
    ask(window, "areaabove", THRESHOLD="50")
    iface.actionZoomFullExtent().trigger()
    assert map_at(0) != map_at(4) and controller_part(QSlider).value() == 4
    picture("tutorial-area")


def save_and_reopen():
    path, count = str(SCRATCH / "site.qgz"), PROJECT.count()
    frames = CONTROLLER.totalFrameCount()
    assert PROJECT.write(path)
    pause(0.5)
    buttons = iface.messageBar().findChildren(QPushButton)
    click(next(each for each in buttons if each.text() == "Keep Them and Save"))
    iface.messageBar().clearWidgets()
    iface.newProject()
    assert iface.addProject(path)
    assert PROJECT.count() == count
    for layer in PROJECT.mapLayers().values():
        assert layer.isValid() and not layer.source().startswith(os.environ["TMPDIR"]), layer.name()
    assert CONTROLLER.totalFrameCount() == frames and map_at(0) != map_at(4)


def report(*exception):
    """QGIS would show it in a dialog, and wait for ever."""
    traceback.print_exception(*exception, file=sys.__stderr__)
    QApplication.primaryScreen().grabWindow(0).save(str(IMAGES / "failure.png"))
    os._exit(1)


def walk():
    sys.excepthook = report
    desktop = install()
    window = desktop.window
    preview_and_check(window)
    look_at_model(window)
    run(window)
    play()
    plot_series(desktop)
    keep(window)
    print_layout()
    export_animation()
    prepare_table(window)
    follow_plume(window)
    save_and_reopen()
    (SCRATCH / "finished").touch()
    PROJECT.setDirty(False)
    iface.actionExit().trigger()


faulthandler.enable(sys.__stderr__)
QTimer.singleShot(0, walk)
