"""QGIS's real canvas, layer tree and controller, in a window that a test can own.

The application's own window exists only in the `qgis` program: tests/ui/test_application.py and
scripts/tutorial run in that.
"""

from qgis.core import QgsProject, QgsTemporalNavigationObject
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtWidgets import QMainWindow
from spacetime_kriging.ui.desktop import Desktop


class Application:
    """The part of `iface` that the plugin uses, with the plugin's menu entries added."""

    def __init__(self):
        self.window, self.canvas, self.bar = QMainWindow(), QgsMapCanvas(), QgsMessageBar()
        self.window.setCentralWidget(self.canvas)
        self.window.resize(800, 700)
        self.menu, self.toolbar = self.window.menuBar(), self.window.addToolBar("Plugins")
        self.controller = QgsTemporalNavigationObject(self.window)
        self.canvas.setTemporalController(self.controller)
        root = QgsProject.instance().layerTreeRoot()
        self.bridge = QgsLayerTreeMapCanvasBridge(root, self.canvas, self.window)
        self.addToolBarIcon, self.removeToolBarIcon = (
            self.toolbar.addAction,
            self.toolbar.removeAction,
        )
        self.addDockWidget = self.window.addDockWidget
        self.removeDockWidget = self.window.removeDockWidget
        self.desktop = Desktop(self)
        self.window.show()

    def mainWindow(self):
        return self.window

    def mapCanvas(self):
        return self.canvas

    def messageBar(self):
        return self.bar

    def statusBarIface(self):
        return self.window.statusBar()

    def activeLayer(self):
        return None

    def addPluginToRasterMenu(self, name, action):
        self.menu.addAction(action)

    def removePluginRasterMenu(self, name, action):
        self.menu.removeAction(action)

    def close(self):
        if self.menu.actions():
            self.desktop.unload()
        self.canvas.stopRendering()
        self.window.close()
        self.window.deleteLater()
