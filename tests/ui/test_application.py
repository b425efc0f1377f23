"""The plugin inside the real `qgis` program, under Xvfb: what only its own window can show."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support.qgis_runs import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("xvfb-run"), reason="Xvfb is not installed.")
OFFLINE = r"""[fonts]
downloadMissingFonts=false
[core]
httpsfeedqgisorg\disabled=true
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
[plugins]
automatically-check-for-updates=false
[PythonPlugins]
spacetime_kriging=true
"""
SPOIL_FREED_MEMORY = {"MALLOC_PERTURB_": "165"}
"""With glibc, this makes a crash that depends on luck a certain one."""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What support/application_session.py noted, and how the program ended."""
    folder = tmp_path_factory.mktemp("application")
    profile = folder / "profiles" / "default"
    (profile / "python" / "plugins").mkdir(parents=True)
    (profile / "python" / "plugins" / "spacetime_kriging").symlink_to(ROOT)
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(OFFLINE)
    environment = {
        **os.environ,
        **SPOIL_FREED_MEMORY,
        "PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "tests"),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "xcb",
        "TZ": "America/New_York",
    }
    script = ROOT / "tests" / "support" / "application_session.py"
    # The limit is inside xvfb-run, because killing that would leave QGIS and Xvfb running.
    limited = ["xvfb-run", "-a", "timeout", "--kill-after=10", "380"]
    command = [*limited, "qgis", "--nologo", "--noversioncheck", "--code", str(script)]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True)
    errors = done.stderr.decode()[-4000:]
    assert (folder / "seen.json").exists(), errors
    noted = json.loads((folder / "seen.json").read_text())
    return {**noted, "exit code": done.returncode, "errors": errors}


def test_reloading_during_a_run_leaves_one_of_everything(seen):
    assert seen["after reloading"] == {"menus": 1, "entries": 2, "buttons": 2, "panels": 0}


def test_the_processing_dialog_opens_with_the_same_settings_and_its_results_play(seen):
    assert seen["toolbox step"] == "2 days"
    assert seen["toolbox frames"] == ["2005-01-01T00:00:00Z", "2005-01-03T00:00:00Z"]
    assert seen["different maps"]


def test_months_play_and_do_so_again_in_the_reopened_project(seen):
    months = [f"2005-0{month}-01T00:00:00Z" for month in (1, 2, 3)]
    assert seen["monthly frames"] == seen["reopened frames"] == months


def test_a_batch_writes_and_loads_each_row(seen):
    assert seen["batch groups"] == [
        "altitude, 2005-01-01 – 2005-01-04",
        "pm10, 2005-01-01 – 2005-01-04",
    ]


def test_qgis_quits_cleanly_after_a_fit_a_run_and_a_time_series(seen):
    assert seen["steps plotted"] == 5
    assert seen["exit code"] == 0, seen["errors"]
    assert "not balanced" not in seen["errors"]  # GDAL, of an iterator that changed threads


def test_the_qgis_of_the_tests_closes_cleanly_after_a_transform_in_a_task():
    script = """
from qgis.core import *
from support.qgis_app import start_qgis
from support.qt_events import wait_until
tasks, done = start_qgis().taskManager(), []
def work(task):
    ends = map(QgsCoordinateReferenceSystem, ("EPSG:32632", "EPSG:4326"))
    done.append(QgsCoordinateTransform(*ends, QgsCoordinateTransformContext()).transform(5e5, 5e6))
task = QgsTask.fromFunction("Transform", work)
tasks.addTask(task)
wait_until(lambda: not tasks.countActiveTasks())
assert done
"""
    command, environment = [sys.executable, "-c", script], {**os.environ, **SPOIL_FREED_MEMORY}
    done = subprocess.run(
        command, env=environment, cwd=ROOT / "tests", capture_output=True, timeout=300
    )
    assert done.returncode == 0, done.stderr.decode()
