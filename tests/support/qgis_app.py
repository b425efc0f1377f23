"""One real QGIS for the whole test run, in a profile of its own, with the provider loaded."""

import atexit
import os
import shutil
import sys
import tempfile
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
    return application


def load_provider():
    """Load the provider as qgis_process does, unless it is there already."""
    from spacetime_kriging import classFactory

    registry = start_qgis().processingRegistry()
    if registry.providerById("stkriging") is None:
        _plugins.append(classFactory(None))
        _plugins[-1].initProcessing()
    return registry.providerById("stkriging")


_plugins = []
