"""Summaries, areas, contours and a network's review, as the Toolbox loads them."""

import datetime
import shutil

import numpy as np
import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayerDefinition,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRectangle,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QSize
from spacetime_kriging.algorithms.loading.dates import captions
from spacetime_kriging.algorithms.loading.keep import keep_series, temporary_series
from spacetime_kriging.algorithms.loading.summary_styles import diverging
from spacetime_kriging.algorithms.loading.timeline import Timeline, date_time
from spacetime_kriging.core.raster.series import Series
from support.qgis_runs import REFERENCE, Log, memory_layer, raster, run
from support.results import krige_and_load, named

MODEL = REFERENCE / "models" / "separable.json"
PLACES = [(0, 0), (2e5, 0), (0, 2e5), (2e5, 2e5), (9e4, 12e4)]
DAYS = [datetime.date(2005, 1, day) for day in (1, 2, 3, 4)]
VALUES = np.array(
    [[1.0, 60, 2, 50, 30], [19, 42, 25, 34, 31], [47, 19, 40, 15, 30], [70, 2, 65, 3, 31]]
)
AXES = {
    "days": (DAYS, {}),
    "hours": ([f"2005-03-27T0{hour}:30:00Z" for hour in (0, 1, 2, 3)], {}),
    "irregular": ([DAYS[0], DAYS[1], *(datetime.date(2005, 2, day) for day in (3, 20))], {}),
    "numbers": ([0.5, 1.0, 1.5, 2.0], {"TIME_UNIT": 4}),
    "means": (DAYS, {"STEP": "2 days", "PERIOD_MEAN": True}),
}

pytestmark = pytest.mark.usefixtures("project")


def load(algorithm, times=DAYS, **parameters):
    layer = memory_layer(
        PLACES * 4, date=[t for t in times for _ in PLACES], pm10=VALUES.ravel(), no2=VALUES.ravel()
    )
    log = Log()
    results = krige_and_load(layer, algorithm, log, MODEL=MODEL, **parameters)
    assert "could not be styled" not in str(log.warnings)
    return results, log


def listed(group):
    return [node.name() for node in group.children()]


def legend(project, layer):
    model = QgsLayerTreeModel(project.layerTreeRoot())
    return [node.data(0) for node in model.layerLegendNodes(model.rootGroup().findLayer(layer))]


def view(layers, period=None):
    settings, context = QgsMapSettings(), QgsExpressionContext()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(QgsRectangle(-1e5, -1e5, 3e5, 3e5))
    settings.setOutputSize(QSize(400, 400))
    if period is not None:
        settings.setIsTemporal(True)
        settings.setTemporalRange(period)
    context.appendScope(QgsExpressionContextUtils.globalScope())
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    return settings


def rendered(layers, period=None):
    job = QgsMapRendererSequentialJob(view(layers, period))
    job.start()
    job.waitForFinished()
    return job


def drawn(layer, field, period):
    """The field's values among the features that a map of the period draws."""
    context, renderer = QgsRenderContext.fromMapSettings(view([layer], period)), layer.renderer()
    renderer.startRender(context, layer.fields())
    found = set()
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            found.add(feature[field])
    renderer.stopRender(context)
    return found


def frames(series):
    line = Timeline.of(series)
    spans = zip(map(date_time, line.starts), map(date_time, line.ends))
    return [QgsDateTimeRange(*span, True, False) for span in spans]


def reopen(project, folder):
    assert project.write(str(folder / "saved.qgs"))
    project.clear()
    assert project.read(str(folder / "saved.qgs"))


def open_moved(project, folder, name):
    project.clear()
    moved = folder.with_name("moved")
    shutil.move(str(folder), moved)
    path, root = str(moved / name), project.layerTreeRoot()
    assert QgsLayerDefinition.loadLayerDefinition(path, project, root)[0]
    assert all(layer.isValid() for layer in project.mapLayers().values())


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([-0.2, 2.6], ["-3", "-2", "-1", "0", "+1", "+2", "+3"]),
        ([-9e3, *[-2e-4] * 200], ["-0.0002 or less", "0", "+0.0002"]),
        ([0.0, 0.0], ["-1", "0", "+1"]),
    ],
)
def test_a_diverging_scale_has_round_stops_about_zero(values, labels):
    scale = diverging(np.array(values))
    assert scale.values == tuple(-each for each in reversed(scale.values))
    assert [label for label in scale.labels if label in labels] == labels
    assert (scale.labels[0], scale.labels[-1]) == (labels[0], labels[-1])


def test_a_summary_is_one_group_that_shows_the_trend_with_its_unit(project, tmp_path):
    load("summarise", OUTPUT=tmp_path / "out", THRESHOLD=30)
    for _ in ("as loaded", "from its moved folder"):
        [group] = project.layerTreeRoot().children()
        assert group.name() == "Summary of pm10, 2005-01-01 – 2005-01-04"
        assert len(group.children()) == 8 and project.count() == 10
        veil, trend = group.checkedLayers()
        assert legend(project, veil) == ["Muted: under 95% sure", "May be up or down"]
        heading, *stops = legend(project, trend)
        assert heading == "pm10 per year" and stops[len(stops) // 2] == "0"
        assert legend(project, named(project, "Steps"))[0] == "Expected steps above 30, of 4"
        group.children()[3].setItemVisibilityChecked(True)
        assert [layer.name() for layer in group.checkedLayers()] == ["Mean (pm10)"]
        if (tmp_path / "out").exists():
            open_moved(project, tmp_path / "out", "summary.qlr")


def test_exactly_the_uncertain_cells_are_muted(project, tmp_path):
    results, _ = load("summarise", OUTPUT=tmp_path, PIXEL_SIZE=20000)
    [chance], x, y = raster(results["TREND_PROBABILITY"])
    scores = raster(results["CHANGE"])[0][0] / np.sqrt(raster(results["CHANGE_VARIANCE"])[0][0])
    for kind, unsure in (("trend", abs(chance - 0.5) < 0.45), ("change", abs(scores) < 1.644854)):
        assert 0 < unsure.mean() < 1
        assert np.array_equal(raster(tmp_path / f"{kind}_muted.tif")[0][0] == 1, unsure)
    image = rendered(project.layerTreeRoot().checkedLayers()).renderedImage()
    rise, fall, doubt = (
        image.pixelColor(int(x.flat[cell] / 1e3) + 100, 300 - int(y.flat[cell] / 1e3))
        for cell in (chance.argmax(), chance.argmin(), abs(chance - 0.5).argmin())
    )
    assert rise.red() > rise.blue() + 50 and fall.blue() > fall.red() + 50
    assert doubt.saturation() < 20 and doubt.value() < 220


def test_a_rerun_names_the_summary_that_it_replaces_and_spares_a_series(project, tmp_path):
    load("krige", OUTPUT=tmp_path)
    of_series = set(project.mapLayers())
    assert "replaces" not in str(load("summarise", OUTPUT=tmp_path)[1].lines)
    _, log = load("summarise", OUTPUT=tmp_path, VALUE_FIELD="no2", SUMMARIES=[0])
    assert any('replaces the summary of "pm10"' in each for each in log.warnings)
    assert [name[:14] for name in listed(project.layerTreeRoot())] == [
        "Summary of no2",
        "pm10, 2005-01-",
    ]
    assert of_series < set(project.mapLayers()) and not list(tmp_path.glob("trend*"))
    load("krige", OUTPUT=tmp_path)
    assert named(project, "Mean (no2)").isValid()


def test_a_temporary_summary_can_be_kept(project, tmp_path):
    _, log = load("summarise")
    assert any("temporary" in line for line in log.lines)
    before = rendered(project.layerTreeRoot().checkedLayers()).renderedImage()
    [folder] = temporary_series(project)
    keep_series(project, folder, tmp_path / "kept")
    reopen(project, tmp_path)
    assert not folder.exists() and not temporary_series(project)
    assert rendered(project.layerTreeRoot().checkedLayers()).renderedImage() == before


@pytest.mark.parametrize("axis", AXES)
def test_areas_and_contours_play_with_the_maps_also_after_reopening(project, tmp_path, axis):
    times, options = AXES[axis]
    lines = {"OUTPUT_CONTOURS": tmp_path / "lines.gpkg", "CONTOUR_LEVELS": "30"}
    load("krige", times, OUTPUT=tmp_path / "maps", **lines, **options)
    load("areaabove", times, OUTPUT=tmp_path / "areas.gpkg", THRESHOLD=30, **options)
    series = Series.open(tmp_path / "maps")
    for _ in ("as loaded", "reopened"):
        areas, maps = project.layerTreeRoot().children()
        assert listed(maps)[:3] == ["Time of the map", "Stations (pm10)", "Contours (pm10)"]
        dates, polygons = areas.checkedLayers()
        for step, (period, caption) in enumerate(zip(frames(series), captions(series)), start=1):
            assert drawn(dates, "time", period) == {caption}
            assert drawn(polygons, "step", period) == {step}
            assert drawn(named(project, "Contours"), "step", period) == {step}
        assert drawn(polygons, "step", None) == {1}
        assert project.timeSettings().temporalRange() == Timeline.of(series).extent()
        reopen(project, tmp_path)


def test_only_the_contours_of_the_step_are_labelled(project, tmp_path):
    lines = {"OUTPUT_CONTOURS": "TEMPORARY_OUTPUT", "CONTOUR_LEVELS": "25, 35"}
    load("krige", OUTPUT=tmp_path, LOAD_RESULTS=False, **lines)
    [group] = project.layerTreeRoot().children()
    assert listed(group) == ["Time of the map", "Contours (pm10)"]
    layer = named(project, "Contours")
    results = rendered([layer], frames(Series.open(tmp_path))[2]).takeLabelingResults()
    labels = results.labelsWithinRect(QgsRectangle(-1e5, -1e5, 3e5, 3e5))
    assert {label.labelText for label in labels} == {"25", "35"}
    assert {layer.getFeature(label.featureId)["step"] for label in labels} == {3}


@pytest.mark.parametrize("name", ["areas.gpkg", "areas.shp", "areas.geojson"])
def test_areas_are_replaced_by_a_rerun_and_open_from_their_moved_folder(project, tmp_path, name):
    (folder := tmp_path / "out").mkdir()
    load("areaabove", OUTPUT=folder / name, THRESHOLD=20)
    _, log = load("areaabove", OUTPUT=folder / name, THRESHOLD=30, END="2005-01-03")
    assert any("replaces the earlier file" in line for line in log.lines)
    assert listed(project.layerTreeRoot()) == ["pm10 above 30, 2005-01-01 – 2005-01-03"]
    assert project.count() == 2 and named(project, "Area").featureCount() == 3
    open_moved(project, folder, "areas.qlr")
    second = QgsDateTimeRange(date_time(1104624000), date_time(1104710400), True, False)
    assert drawn(named(project, "Area"), "step", second) == {2}
    assert drawn(named(project, "Time"), "time", second) == {"2005-01-02"}


def test_a_layer_definition_of_the_users_own_is_left_alone(project, tmp_path):
    (tmp_path / "areas.qlr").write_text("<qlr/>")
    _, log = load("areaabove", OUTPUT=tmp_path / "areas.gpkg", THRESHOLD=30)
    assert (tmp_path / "areas.qlr").read_text() == "<qlr/>" and "areas.qlr" in str(log.warnings)
    assert project.count() == 2


def test_scratch_areas_say_how_to_keep_them_and_earlier_ones_stay(project):
    load("areaabove", THRESHOLD=20)
    _, log = load("areaabove", THRESHOLD=30)
    assert any("Make Permanent" in line for line in log.lines)
    assert [len(group.children()) for group in project.layerTreeRoot().children()] == [2, 2]
    assert not temporary_series(project)


def test_stations_are_labelled_by_their_order_and_new_sites_numbered(project):
    load("network", ADD=2, OUTPUT_NEW="TEMPORARY_OUTPUT")
    [group] = project.layerTreeRoot().children()
    assert group.name() == "Network of pm10, 2005-01-01 – 2005-01-04"
    new, stations = group.checkedLayers()
    assert legend(project, stations) == ["1: missed least", "2", "3", "4", "5: missed most"]
    results = rendered([new, stations]).takeLabelingResults()
    labels = results.labelsWithinRect(QgsRectangle(-1e5, -1e5, 3e5, 3e5))
    assert sorted(label.labelText for label in labels) == ["+1", "+2", "1", "2", "3", "4", "5"]


def test_the_network_logs_nothing_of_settings_that_it_lacks():
    random = np.random.default_rng(3)
    places = random.uniform(0, 2e5, (12, 2))
    values = np.exp(4 * np.tile(random.normal(size=12), 4) + random.normal(0, 0.3, 48))
    layer = memory_layer(np.tile(places, (4, 1)), date=np.repeat(DAYS, 12), pm10=values)
    given = {"INPUT": layer, "VALUE_FIELD": "pm10", "TIME_FIELD": "date", "PIXEL_SIZE": 40000}
    given |= {"TRANSFORM": 1, "FAMILY": 1}
    of_maps, of_network = run("krige", **given, LOAD_RESULTS=False), run("network", **given)
    for word in ("Neighbourhood", "Statistic"):
        assert word in of_maps.log and word not in of_network.log


@pytest.mark.parametrize(
    ("times", "options", "period"),
    [
        ([-5.0, 7.5, 20.0, 32.5], {"TIME_UNIT": 4}, "time -5 to 32.5"),
        ([1.0, 2.0, 3.0, 4.0], {"TIME_UNIT": 4, "START": "2", "END": "2"}, "time 2"),
        (DAYS, {"STEP": "12 hours"}, "2005-01-01 00:00 UTC – 2005-01-04 00:00 UTC"),
    ],
)
def test_all_groups_name_their_period_alike(project, times, options, period):
    load("krige", times, **options)
    load("areaabove", times, THRESHOLD=25, **options)
    assert listed(project.layerTreeRoot()) == [f"pm10 above 25, {period}", f"pm10, {period}"]


def test_no_station_of_the_network_has_the_colour_of_a_fall_or_a_rise(project):
    load("network")
    hues = [each.symbol().color().hue() for each in named(project, "Stations").renderer().ranges()]
    assert len(hues) == 5 and min(hues) >= 55 and max(hues) <= 150
