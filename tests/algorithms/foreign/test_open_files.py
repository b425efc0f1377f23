"""As on Windows, where a file cannot be moved or replaced while it is open."""

import os
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsRasterLayer
from spacetime_kriging.algorithms.loading.tree import series_layers
from spacetime_kriging.core.raster.writer import SeriesWriter
from support.qgis_cases import krige, maps, network
from support.qgis_runs import Log, refusal
from support.results import rasters

pytestmark = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="Imitated on Linux.")


@pytest.fixture
def windows(monkeypatch):
    replace = Path.replace

    def unless_open(source, target):
        held = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
        if held & {str(source), str(target)}:
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_open)


def run_and_load(project, folder, data):
    context = QgsProcessingContext()
    context.setProject(project)
    result = krige(data.inputs(), OUTPUT=folder, context=context)
    for details in context.layersToLoadOnCompletion().values():
        details.postProcessor().postProcessLayer(None, context, Log())
    for layer in rasters(series_layers(project, folder)):
        layer.dataProvider().block(1, layer.extent(), 5, 5)  # as drawing it does
    return result


def test_a_rerun_replaces_maps_that_are_loaded(windows, project, tmp_path):
    data = network()
    first = maps(run_and_load(project, tmp_path, data))
    count = project.count()
    again = run_and_load(project, tmp_path, data.but(value=data.value + 7))
    np.testing.assert_allclose(maps(again)[0], first[0] + 7, rtol=1e-6)
    assert "removed from the project" in again.warnings and project.count() == count > 0


def test_elsewhere_the_layers_outlast_a_run_that_fails(project, tmp_path):
    run_and_load(project, tmp_path, network())
    before = set(project.mapLayers())
    refusal(krige, network().inputs(), OUTPUT=tmp_path, STEP="nonsense")
    assert set(project.mapLayers()) == before != set()


def test_a_map_that_something_else_holds_stops_the_run_before_any_is_made(
    windows, monkeypatch, tmp_path
):
    first = krige(network().inputs(), OUTPUT=tmp_path)
    before, written = maps(first), []
    monkeypatch.setattr(SeriesWriter, "write", lambda *arguments: written.append(arguments))
    layer = QgsRasterLayer(first["VARIANCE_LAYERS"][-1])
    message = refusal(krige, network(seed=1).inputs(), OUTPUT=tmp_path)
    assert layer.source() in message and "Remove its layer" in message
    assert not written
    np.testing.assert_array_equal(maps(first), before)


def test_an_open_cube_is_found_before_the_work(windows, tmp_path):
    outputs = {"OUTPUT": tmp_path / "maps", "OUTPUT_NETCDF": tmp_path / "cube.nc"}
    with outputs["OUTPUT_NETCDF"].open("w"):
        assert "Cannot replace" in refusal(krige, network().inputs(), **outputs)
    assert not outputs["OUTPUT"].exists()
