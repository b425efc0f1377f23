import datetime
import gc
import shutil

import numpy as np
import pytest
from qgis.core import (
    QgsLayerDefinition,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsTemporalNavigationObject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize
from spacetime_kriging.algorithms.loading import layers, tree
from spacetime_kriging.algorithms.loading.history import history_at
from spacetime_kriging.algorithms.loading.layers import HAS_RANGE_PER_BAND, Layout
from spacetime_kriging.algorithms.loading.playback import start_controller
from spacetime_kriging.algorithms.loading.timeline import Timeline
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.raster.series import Series
from support.qgis_runs import REFERENCE, memory_layer, pm10_layer, raster
from support.qt_events import wait_until
from support.results import krige_and_load, rasters

MODEL = REFERENCE / "models" / "separable.json"
per_step_only = pytest.mark.skipif(HAS_RANGE_PER_BAND, reason="This QGIS has a range per band.")

pytestmark = pytest.mark.usefixtures("project")


def kriged(folder, **parameters):
    krige_and_load(pm10_layer("2005-01-04"), **{"MODEL": MODEL, "OUTPUT": folder, **parameters})
    return Series.open(folder)


def played(project, series):
    """The colour that QGIS draws at the middle cell in each frame of the animation."""
    controller = QgsTemporalNavigationObject()
    start_controller(Timeline.of(series), controller)
    visible = rasters(project.layerTreeRoot().checkedLayers())
    settings = QgsMapSettings()
    settings.setLayers(visible)
    settings.setExtent(visible[0].extent())
    settings.setOutputSize(QSize(series.grid.columns, series.grid.rows))
    settings.setIsTemporal(True)
    colours = []
    for frame in range(controller.totalFrameCount()):
        settings.setTemporalRange(controller.dateTimeRangeForFrameNumber(frame))
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        colours.append(job.renderedImage().pixelColor(*middle(series)).getRgb()[:3])
    return colours


def middle(series):
    return series.grid.columns // 2, series.grid.rows // 2


def assert_each_frame_shows_its_own_map(project, series):
    shader = rasters(project.layerTreeRoot().checkedLayers())[0].renderer().shader()
    column, row = middle(series)
    values = raster(series.bands["prediction"].vrt)[0][:, row, column]
    expected = [shader.shade(value)[1:4] for value in values]
    assert len(set(expected)) > 1
    assert played(project, series) == expected


def test_results_are_grouped_named_and_share_one_scale(project, tmp_path):
    kriged(tmp_path, QUANTILES="0.05", THRESHOLD=20)
    [group] = project.layerTreeRoot().children()
    assert group.name() == "pm10, 2005-01-01 – 2005-01-04"
    titles = ("Stations", "Prediction", "Variance", "5% quantile", "Probability of exceeding 20")
    names = ["Time of the map", *(f"{title} (pm10)" for title in titles)]
    assert [node.name() for node in group.children()] == names
    assert [node.isVisible() for node in group.children()] == [True] * 3 + [False] * 3
    assert len(project.mapLayers()) == 2 + (4 if HAS_RANGE_PER_BAND else 16)
    renderers = [layer.renderer() for layer in rasters(project.mapLayers().values())]
    assert len({(r.classificationMin(), r.classificationMax()) for r in renderers}) == 3


@pytest.mark.parametrize(
    "times",
    [
        {},
        {"STEP": "7 hours"},
        {"STEP": "1 month", "START": "2004-11-01", "END": "2005-03-01"},
        {"STEP": "1 month", "START": "2004-10-31", "END": "2005-03-31"},
        {"STEP": "1 year", "START": "2003-01-02", "END": "2006-01-02"},
        {"STEP": "1 second", "START": "2005-01-01T23:59:58", "END": "2005-01-02T00:00:01"},
    ],
    ids=lambda times: times.get("STEP", "days"),
)
def test_each_frame_shows_its_own_map(project, tmp_path, times):
    series = kriged(tmp_path, **times)
    if times.get("STEP") == "1 second":
        assert len(played(project, series)) == 4
    else:
        assert_each_frame_shows_its_own_map(project, series)


@pytest.mark.parametrize(
    "times",
    [[0.5, 1.5, 7.0], [datetime.date(1961, 1, day) for day in (1, 2, 30)]],
    ids=["numbers", "irregular dates before 1970"],
)
def test_other_time_axes_play_too(project, tmp_path, times):
    places = [(x, y) for x in (0, 2e5) for y in (0, 2e5)]
    values = np.repeat([1.0, 9.0, 5.0], 4) + np.arange(12) / 10
    layer = memory_layer(places * 3, date=[time for time in times for _ in places], pm10=values)
    krige_and_load(layer, MODEL=MODEL, OUTPUT=tmp_path)
    assert_each_frame_shows_its_own_map(project, Series.open(tmp_path))


def test_results_survive_saving_the_project(project, tmp_path):
    series = kriged(tmp_path / "maps")
    assert project.write(str(tmp_path / "kept.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "kept.qgz"))
    assert_each_frame_shows_its_own_map(project, series)
    assert project.timeSettings().temporalRange() == Timeline.of(series).extent()


def test_the_layer_definition_works_after_its_folder_is_moved(project, tmp_path):
    layer, name = pm10_layer("2005-01-04"), '<b>"x"'
    layer.dataProvider().renameAttributes({layer.fields().indexOf("pm10"): name})
    layer.updateFields()
    krige_and_load(layer, VALUE_FIELD=name, MODEL=MODEL, OUTPUT=tmp_path / "a", LOAD_RESULTS=False)
    assert not project.mapLayers()
    moved = shutil.move(tmp_path / "a", tmp_path / "özgür's maps & 数据")
    root = project.layerTreeRoot()
    assert QgsLayerDefinition.loadLayerDefinition(str(moved / "series.qlr"), project, root)[0]
    assert root.children()[0].name().startswith(name)
    assert_each_frame_shows_its_own_map(project, Series.open(moved))


def test_a_rerun_replaces_its_layers_and_leaves_no_side_files(project, tmp_path):
    kriged(tmp_path)
    for layer in rasters(project.mapLayers().values()):
        assert layer.crs().authid() == "EPSG:32632" and not layer.extent().isEmpty()
        if layer.bandCount() > 1:
            layer.dataProvider().bandStatistics(1)
    series = kriged(tmp_path, START="2005-01-03", PIXEL_SIZE=60000)
    assert len(project.layerTreeRoot().children()) == 1
    assert_each_frame_shows_its_own_map(project, series)
    project.clear()
    assert raster(tmp_path / "prediction.vrt")[0].shape == (
        2,
        series.grid.rows,
        series.grid.columns,
    )
    assert not list(tmp_path.glob("*.aux.xml"))


def test_realisations_load_on_one_scale(project, tmp_path):
    series = kriged(tmp_path, algorithm="simulate", REALISATIONS=2)
    names = [node.name() for node in project.layerTreeRoot().children()[0].children()]
    assert names[2:] == ["Realisation 001 (pm10)", "Realisation 002 (pm10)"]
    assert (
        len(
            {
                layer.renderer().classificationMax()
                for layer in rasters(project.mapLayers().values())
            }
        )
        == 1
    )
    assert history_at(series.folder, 6e5, 5.7e6, None, SILENT).lines.shape == (2, 4)


@per_step_only
def test_layers_arrive_in_slices_and_stop_when_their_group_goes(project, tmp_path, monkeypatch):
    layout = Layout.of(kriged(tmp_path, LOAD_RESULTS=False), "pm10", {})
    monkeypatch.setattr(tree, "SLICE_SECONDS", 0)
    tree.Loader(layout, project, project.layerTreeRoot()).load_gradually()
    assert len(rasters(project.mapLayers().values())) == 1
    gc.collect()
    wait_until(lambda: len(rasters(project.mapLayers().values())) == 8)
    loader = tree.Loader(layout, project, project.layerTreeRoot())
    loader.load_gradually()
    project.clear()
    wait_until(lambda: sip.isdeleted(loader))
    assert not project.mapLayers()


@per_step_only
def test_too_many_steps_for_a_layer_each_load_as_bands(project, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "MAX_STEP_LAYERS", 5)
    kriged(tmp_path)
    assert sorted(layer.bandCount() for layer in rasters(project.mapLayers().values())) == [
        1,
        1,
        1,
        1,
        4,
    ]


def test_the_band_of_a_log_transform_is_that_of_the_kriged_quantiles(tmp_path):
    log = {"TRANSFORM": 1, "MODEL": None, "FAMILY": 2, "METHOD": 1, "LOAD_RESULTS": False}
    plain = kriged(tmp_path / "plain", MISSING_VALUES="0", **log)
    exact = kriged(tmp_path / "exact", MISSING_VALUES="0", QUANTILES="0.025, 0.975", **log)
    derived, read = (history_at(s.folder, 10, 51, "EPSG:4326", SILENT) for s in (plain, exact))
    np.testing.assert_allclose(derived.interval, read.interval, rtol=1e-5)
    with pytest.raises(DataError, match="outside the maps"):
        history_at(plain.folder, 30, 51, "EPSG:4326", SILENT)
