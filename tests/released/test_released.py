"""What was released keeps working. Each folder here was written by that release: never edit one."""

import json
from pathlib import Path

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.raster.backend import backend
from support.qgis_app import load_provider
from support.release import interface, predictions

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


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


@each_release
def test_an_output_folder_opens_whole(release):
    series = core.Series.open(release / "maps")
    assert series.labels == ["2005-01-01", "2005-01-02"]
    for kind, band in series.bands.items():
        through_vrt = backend().read(str(band.vrt), 2, series.grid.whole)
        np.testing.assert_array_equal(series.read(kind, 1), through_vrt)
        assert band.minimum <= through_vrt.min() < through_vrt.max() <= band.maximum
    assert core.read_model(release / "maps" / "model.json").fit
