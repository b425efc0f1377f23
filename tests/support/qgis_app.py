"""One real QGIS for the whole test run, in a profile of its own, with the provider loaded."""

import atexit
import gc
import os
import shutil
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path


@cache
def start_qgis():
    """Start QGIS and Processing once. Widgets work too, off screen unless told otherwise."""
    profile = tempfile.mkdtemp(prefix="spacetime_kriging_profile_")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
    os.environ.setdefault("XDG_RUNTIME_DIR", profile)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

    from qgis.core import QgsApplication, QgsProcessingUtils
    from qgis.PyQt import sip
    from qgis.PyQt.QtCore import QSettings

    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, profile)
    application = QgsApplication([], True, profile)
    # Left to Python, it would be destroyed at exit before the objects that need it, and crash.
    sip.transferto(application, None)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))

    from processing.core.Processing import Processing

    Processing.initialize()
    atexit.register(shutil.rmtree, QgsProcessingUtils.tempFolder(), ignore_errors=True)
    atexit.register(_stop_qgis, application)  # the last to be registered runs first
    return application


def _stop_qgis(application):
    """Close as the `qgis` program does.

    Without `exitQgis`, the coordinate transforms that a pooled thread cached are destroyed after
    PROJ's own state, and read freed memory. Whatever still uses a provider must go first.
    """
    from qgis.core import QgsMapLayer, QgsProject
    from qgis.PyQt import sip
    from qgis.PyQt.QtCore import QEvent

    application.taskManager().cancelAll()
    while _plugins:
        _plugins.pop().unload()
    for widget in application.topLevelWidgets():
        if widget.parent() is None and sip.ispyowned(widget):
            widget.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    for thread in threading.enumerate():
        if thread.daemon and type(thread) is threading.Thread:
            thread.join(10)
    QgsProject.instance().clear()
    gc.collect()
    for layer in [each for each in gc.get_objects() if issubclass(type(each), QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)
    application.exitQgis()


def load_provider():
    """Load the provider as qgis_process does, unless it is there already."""
    from spacetime_kriging import classFactory

    registry = start_qgis().processingRegistry()
    if registry.providerById("stkriging") is None:
        _plugins.append(classFactory(None))
        _plugins[-1].initProcessing()
    return registry.providerById("stkriging")


_plugins = []
