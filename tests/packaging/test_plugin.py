"""The plugin as QGIS gets it: a ZIP, or a clone in the plugins folder."""

import configparser
import re
import shutil
import sys
import zipfile
from pathlib import PurePosixPath

import pytest
from support.installing import ROOT, shell
from support.main_job import check_maps

ADDRESSES = {
    "homepage": "https://example.org/space%20time",
    "repository": "https://example.org/code",
    "tracker": "https://example.org/issues",
    "email": "owner@example.org",
}


@pytest.fixture(scope="module")
def archive(repository, tmp_path_factory):
    path = tmp_path_factory.mktemp("dist") / "plugin.zip"
    options = [f"--{key}={text}" for key, text in ADDRESSES.items()]
    shell(sys.executable, repository / "scripts" / "make_zip.py", "--output", path, *options)
    with zipfile.ZipFile(path) as opened:
        yield opened


def plugins_folder(home):
    return home / "profiles" / "default" / "python" / "plugins"


def krige_in_profile(home, plugin, table):
    """The main job through qgis_process, with only the three inputs set."""
    program = shutil.which("qgis_process.bin") or "qgis_process"
    place = {
        "cwd": home,
        "QGIS_CUSTOM_CONFIG_PATH": home,
        "QT_QPA_PLATFORM": "offscreen",
        "PATH": "/usr/bin:/bin",  # QGIS would take up the libraries of another Python
    }
    shell(program, "plugins", "enable", plugin, **place)
    layer = f"delimitedtext://{table.as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:32632"
    inputs = (f"INPUT={layer}", "VALUE_FIELD=pm10", "TIME_FIELD=date", f"OUTPUT={home / 'maps'}")
    log = shell(program, "run", "stkriging:krige", "--", *inputs, **place)
    assert "Traceback" not in log
    check_maps(home / "maps", table)


def test_the_zip_kriges_in_a_clean_profile(archive, first_days, tmp_path):
    archive.extractall(plugins_folder(tmp_path))
    krige_in_profile(tmp_path, "spacetime_kriging", first_days)


def test_a_clone_kriges_under_another_name(repository, first_days, tmp_path):
    shell("git", "clone", repository, plugins_folder(tmp_path) / "kriging-main")
    krige_in_profile(tmp_path, "kriging-main", first_days)


def test_the_zip_has_one_folder_with_what_users_need_and_nothing_else(archive):
    paths = [PurePosixPath(name) for name in archive.namelist()]
    assert {path.parts[0] for path in paths} == {"spacetime_kriging"}
    inside = {path.parts[1] for path in paths}
    assert inside >= {"LICENSE", "metadata.txt", "__init__.py", "sample_data", "examples", "ui"}
    assert not inside & {"tests", "scripts", "benchmarks"}
    assert not [path for path in paths if any(part.startswith(".") for part in path.parts)]
    assert not {path.suffix for path in paths} & {".pyc", ".so", ".dll", ".exe", ".sh"}
    assert sum(entry.compress_size for entry in archive.infolist()) < 25e6


def test_the_metadata_meet_the_plugin_repositorys_rules(archive):
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("spacetime_kriging/metadata.txt").decode())
    general = metadata["general"]
    assert all(general[key] for key in ("name", "description", "author", "qgisMinimumVersion"))
    assert {key: general[key] for key in ADDRESSES} == ADDRESSES
    assert general["qgisMaximumVersion"] == "4.99"
    assert all(library in general["about"] for library in ("scipy", "shapely", "matplotlib"))
    assert f"spacetime_kriging/{general['icon']}" in archive.namelist()
    project = (ROOT / "pyproject.toml").read_text()
    assert re.search(r'^version = "(.*)"', project, re.MULTILINE)[1] == general["version"]
