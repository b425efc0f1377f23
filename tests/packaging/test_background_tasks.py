"""pyproj 3.7.0 to 3.7.2 crash QGIS on their second use in one of Qt's worker threads.

So algorithms are run again and again as the toolbox runs them, in a process that may die.
"""

import subprocess
import sys

from support.installing import ROOT

SCRIPT = """
import sys
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext
from qgis.PyQt.QtCore import QEventLoop
from support.qgis_app import load_provider
from support.qgis_runs import GERMANY, REFERENCE, Log, pm10_layer

algorithm, layer = load_provider().algorithm("krige"), pm10_layer("2005-01-02")
for number, crs in enumerate(["EPSG:3035", "EPSG:4326", "EPSG:3857", "EPSG:3035", "EPSG:25833"]):
    parameters = {
        "INPUT": layer, "VALUE_FIELD": "pm10", "TIME_FIELD": "date", "TARGET_CRS": crs,
        "PIXEL_SIZE": 0.5 if crs == "EPSG:4326" else 50000, "MASK": str(GERMANY),
        "MODEL": str(REFERENCE / "models" / "separable.json"), "OUTPUT": f"{sys.argv[1]}/{number}",
    }
    context, log, loop, outcomes = QgsProcessingContext(), Log(), QEventLoop(), []
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(lambda succeeded, _: (outcomes.append(succeeded), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert outcomes == [True], log.lines
"""


def test_kriging_five_times_in_the_background_does_not_crash(tmp_path):
    command = [sys.executable, "-X", "faulthandler", "-c", SCRIPT, tmp_path]
    done = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("*/prediction_*.tif"))) == 5 * 2
