"""The plugin inside the real `qgis` program, under Xvfb: what only its own window can show."""

import json
import os
import shutil
import subprocess

import pytest
from support.qgis_runs import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("xvfb-run"), reason="Xvfb is not installed.")
OFFLINE = r"""[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
[plugins]
automatically-check-for-updates=false
[PythonPlugins]
spacetime_kriging=true
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What support/application_session.py noted."""
    folder = tmp_path_factory.mktemp("application")
    profile = folder / "profiles" / "default"
    (profile / "python" / "plugins").mkdir(parents=True)
    (profile / "python" / "plugins" / "spacetime_kriging").symlink_to(ROOT)
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(OFFLINE)
    environment = {
        **os.environ,
        "PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "tests"),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "xcb",
        "TZ": "America/New_York",
    }
    script = ROOT / "tests" / "support" / "application_session.py"
    command = ["xvfb-run", "-a", "qgis", "--nologo", "--noversioncheck", "--code", str(script)]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode()[:4000]
    return json.loads((folder / "seen.json").read_text())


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
