"""The Python API as pip installs it, used outside the checkout and without QGIS."""

import sys
import zipfile

import pytest
from support.installing import shell
from support.main_job import check_maps

# The libraries and setuptools that are here already serve, so that no network is needed.
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")
MAIN_JOB = """
import csv, sys
sys.modules["qgis"] = sys.modules["PyQt5"] = None
from spacetime_kriging import core

table, folder, installed = sys.argv[1:]
assert core.__file__.startswith(installed)
rows = list(csv.DictReader(open(table)))
columns = ([row[name] for row in rows] for name in ("x", "y", "date", "pm10"))
core.krige(core.read_observations(*columns, crs="EPSG:32632"), folder)
"""


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    shell(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, repository)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_main_job_runs_from_what_pip_installs(source, wheel, repository, first_days, tmp_path):
    requirement = wheel if source == "wheel" else f"git+{repository.as_uri()}"
    installed = tmp_path / "installed"
    shell(sys.executable, "-m", "pip", "install", *OFFLINE, "--target", installed, requirement)
    # The working folder comes first on the path of `python -c`.
    shell(sys.executable, "-c", MAIN_JOB, first_days, tmp_path / "maps", installed, cwd=installed)
    check_maps(tmp_path / "maps", first_days)


def test_the_wheel_holds_all_of_core_and_nothing_that_needs_qgis(wheel, repository):
    with zipfile.ZipFile(wheel) as opened:
        names = {name for name in opened.namelist() if ".dist-info/" not in name}
    sources = [repository / "__init__.py", *(repository / "core").rglob("*.py")]
    expected = {f"spacetime_kriging/{path.relative_to(repository).as_posix()}" for path in sources}
    # setuptools cannot leave out one module of a package. This one is never imported without QGIS.
    assert names - {"spacetime_kriging/plugin.py"} == expected
