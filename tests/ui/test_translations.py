import shutil
import subprocess
import sys

import pytest
from qgis.core import QgsSettings
from spacetime_kriging import plugin
from spacetime_kriging.algorithms.translation import tr
from support.qgis_runs import ROOT


@pytest.fixture
def german(tmp_path):
    """A Linguist file with one text translated, and then brought up to date."""
    command = [sys.executable, ROOT / "scripts" / "translations.py", "de", "--folder", tmp_path]
    path = tmp_path / "spacetime_kriging_de.ts"
    path.write_text(
        "<TS><context><message><source>Run</source><translation>Starten</translation>"
        "</message></context></TS>"
    )
    subprocess.run(command, check=True)
    return path


def test_the_linguist_file_has_the_windows_and_the_models_texts(german):
    content = german.read_text(encoding="utf-8")
    for text in ("Edit…", "Value field", "Product-sum", "Joint sill", "Starten"):
        assert f">{text}<" in content


def test_the_plugin_loads_the_language_of_qgis(german, monkeypatch):
    if not shutil.which("lrelease") or subprocess.run(["lrelease", "-version"]).returncode:
        pytest.skip("Qt's lrelease is not installed.")
    subprocess.run(["lrelease", german], check=True)
    monkeypatch.setattr(plugin, "TRANSLATIONS", german.parent)
    QgsSettings().setValue("locale/overrideFlag", True)
    QgsSettings().setValue("locale/userLocale", "de_AT")
    loaded = plugin.SpaceTimeKrigingPlugin(None)
    QgsSettings().remove("locale")
    assert tr("Run") == "Starten"
    loaded.unload()
    assert tr("Run") == "Run"
