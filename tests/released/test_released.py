"""What was released keeps working. Each folder here was written by that release: never edit one."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsLayerDefinition, QgsProject
from spacetime_kriging import core
from spacetime_kriging.algorithms.loading.summaries import announce_summary
from spacetime_kriging.core.raster.backend import backend
from spacetime_kriging.core.summaries.folder import replaced_files
from support.plain_kriging import recording
from support.qgis_app import load_provider
from support.release import interface, predictions

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def each_file(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(f"*/{pattern}"))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: "/".join(path.parts[-3:-1]))


def assert_extends(now, then, path=""):
    """Names may be added anywhere, and list items at the end."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{path}{key} is gone"
            assert_extends(now[key], value, f"{path}{key}.")
    else:
        assert (now[: len(then)] if isinstance(then, list) else now) == then, path


@each_release
def test_the_interface_has_only_grown(release):
    assert_extends(interface(), json.loads((release / "interface.json").read_text()))


@each_release
def test_a_processing_model_need_not_give_any_newer_parameter(release):
    for name, then in json.loads((release / "interface.json").read_text())["algorithms"].items():
        for each in load_provider().algorithm(name).parameterDefinitions():
            is_optional = each.flags() & each.Flag.FlagOptional
            assert is_optional or each.name() in then["parameters"], (name, each.name())


@each_release
def test_model_files_give_the_same_predictions(release):
    for name, expected in json.loads((release / "predictions.json").read_text()).items():
        found = predictions(core.read_model(release / "models" / f"{name}.json"))
        assert found == pytest.approx(expected, rel=1e-6), name


@each_file("series.json")
def test_an_output_folder_opens_whole(path):
    series, then = core.Series.open(path.parent), json.loads(path.read_text())
    assert series.labels == (["2005-01-01", "2005-01-02"] if series.axis.calendar else ["0", "2"])
    for key in then.keys() & {"name", "period_mean", "statistic", "cell_average", "threshold"}:
        assert getattr(series, key) == then[key]
    files = {file for band in series.bands.values() for file in band.files}
    assert files == set(path.parent.glob("*.tif")) != set()
    for kind, band in series.bands.items():
        through_vrt = backend().read(str(band.vrt), 2, series.grid.whole)
        np.testing.assert_array_equal(series.read(kind, 1), through_vrt)
        assert band.minimum <= through_vrt.min() < through_vrt.max() <= band.maximum
    assert core.read_model(path.with_name("model.json")).fit


@each_file("summary.json")
def test_a_rerun_knows_a_summary_and_all_its_files(path):
    assert set(path.parent.iterdir()) - set(replaced_files(path.parent)) == {path}
    progress, log = recording()
    announce_summary(path.parent, "value", progress)
    assert 'replaces the summary of "value"' in log[0] and "2005-01-01 – 2005-01-04" in log[0]


@each_file("*.qlr")
def test_a_layer_definition_opens_its_own_folder_wherever_that_is(path, tmp_path):
    load_provider()
    folder, project = shutil.copytree(path.parent, tmp_path / "moved"), QgsProject.instance()
    root = project.layerTreeRoot()
    try:
        assert QgsLayerDefinition.loadLayerDefinition(str(folder / path.name), project, root)[0]
        found = {(Path(e.source()).parent, e.isValid()) for e in project.mapLayers().values()}
    finally:
        project.clear()
    assert found == {(folder, True)}


@each_release
def test_no_file_names_a_folder_of_the_machine_that_wrote_it(release):
    absolute = re.compile(rb"/(tmp|home|root|usr|var|mnt|Users)/")
    assert not [path for path in release.rglob("*.*") if absolute.search(path.read_bytes())]
