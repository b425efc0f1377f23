"""Libraries that are old, broken or without their data, and the launchers of other systems."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from qgis.core import QgsApplication
from spacetime_kriging.ui.main.command import launcher
from support.qgis_cases import krige, network
from support.qgis_runs import ROOT, memory_layer, refusal

START = """
import json, os, sys

class Broken:
    names = ()
    def find_spec(self, name, *_):
        if name in self.names:
            raise ValueError("numpy.dtype size changed")

sys.meta_path.insert(0, Broken())
from support.qgis_app import load_provider, start_qgis
start_qgis()
"""


def answer(code):
    command = [
        sys.executable,
        "-c",
        f"{START}{code}\nprint(json.dumps(answer), flush=True)",
    ]
    return json.loads(subprocess.check_output(command, cwd=ROOT / "tests", timeout=300))


def test_old_and_broken_libraries_are_each_named():
    verdicts = answer("""
import shapely
shapely.__version__ = "1.6.4.post2"
Broken.names = ("scipy.spatial",)
answer = [algorithm.canExecute() for algorithm in load_provider().algorithms()]""")
    assert len(verdicts) == 13
    for can_run, advice in verdicts:
        assert not can_run and "Update or reinstall QGIS" in advice
        assert "shapely is 1.6.4.post2, but" in advice and "numpy is" not in advice
        assert "scipy does not load: numpy.dtype size changed" in advice


def test_a_numpy_from_pip_that_breaks_scipy_is_named_as_the_cause():
    advice = answer("""
import site, numpy
site.USER_SITE = os.path.dirname(os.path.dirname(numpy.__file__))
Broken.names = ("scipy.spatial",)
answer = load_provider().algorithm("krige").canExecute()[1]""")
    assert "pip uninstall numpy" in advice and "reinstall QGIS" not in advice


def test_maps_need_neither_rasterio_nor_data_of_pyprojs_own(tmp_path):
    is_whole, folder = answer(f"""
from qgis.core import QgsProjUtils
QgsProjUtils.searchPaths()
Broken.names = ("rasterio",)
assert "pyproj" not in sys.modules
before = dict(os.environ)
os.environ.update(PROJ_DATA={str(tmp_path)!r}, PROJ_LIB={str(tmp_path)!r}, PATH="")
sys.prefix = {str(tmp_path)!r}
load_provider()
from spacetime_kriging.core.data.crs import describe
describe("EPSG:4326")
# GDAL has its data on those builds, and reads the same variables.
os.environ.clear()
os.environ.update(before)
from support.qgis_cases import krige, maps, network
is_whole = bool((maps(krige(network().inputs())) > 0).all())
import pyproj
answer = is_whole, pyproj.datadir.get_data_dir().split(os.pathsep)[0]""")
    assert is_whole and Path(folder, "proj.db").exists()


def test_with_no_raster_library_that_loads_both_faults_are_given(monkeypatch, tmp_path):
    from spacetime_kriging.core.errors import OutputError
    from spacetime_kriging.core.raster.backend import backend

    monkeypatch.syspath_prepend(tmp_path)
    for package, library in (("osgeo", "gdal"), ("rasterio", "rasterio")):
        (tmp_path / f"{package}.py").write_text(f"raise ValueError('{package} is broken')")
        for module in (package, f"spacetime_kriging.core.raster.with_{library}"):
            monkeypatch.delitem(sys.modules, module, raising=False)
    with pytest.raises(OutputError, match=r"osgeo is broken.*rasterio is broken"):
        backend.__wrapped__()


@pytest.mark.parametrize(
    ("platform", "prefix", "program"),
    [
        ("win32", "apps/qgis", "bin/qgis_process-qgis.bat"),
        ("win32", "apps/qgis-ltr", "bin/qgis_process-qgis-ltr.bat"),
        ("darwin", "QGIS.app/Contents/MacOS", "QGIS.app/Contents/MacOS/bin/qgis_process"),
        ("darwin", "QGIS.app", "QGIS.app/Contents/MacOS/qgis_process"),
    ],
)
def test_a_command_names_this_installations_launcher(
    monkeypatch, tmp_path, platform, prefix, program
):
    (tmp_path / program).parent.mkdir(parents=True)
    (tmp_path / program).touch()
    with monkeypatch.context() as patch:
        patch.setattr(QgsApplication, "prefixPath", lambda: str(tmp_path / prefix))
        patch.setattr(sys, "platform", platform)
        found = launcher()
    assert found == str(tmp_path / program)


def test_a_command_enters_the_flatpak(monkeypatch):
    monkeypatch.setenv("FLATPAK_ID", "org.qgis.qgis")
    assert launcher() == "flatpak run --command=qgis_process org.qgis.qgis"


def test_a_shapely_that_cannot_repair_a_mask_asks_for_it(monkeypatch):
    monkeypatch.delattr("shapely.validation.make_valid")
    bow_tie = "POLYGON((4e5 55e5, 5e5 56e5, 5e5 55e5, 4e5 56e5, 4e5 55e5))"
    mask = memory_layer([bow_tie], kind="Polygon")
    assert "Fix geometries" in refusal(krige, network().inputs(), MASK=mask)
