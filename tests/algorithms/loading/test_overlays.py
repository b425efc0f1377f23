"""The date and the stations that QGIS draws above the maps."""

import datetime
import shutil
import time

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDateTimeRange,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayerDefinition,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRectangle,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage
from spacetime_kriging.algorithms.loading import layers, stations
from spacetime_kriging.algorithms.loading.history import history_at
from spacetime_kriging.algorithms.loading.layers import HAS_RANGE_PER_BAND, Layout
from spacetime_kriging.algorithms.loading.publish import load_layout
from spacetime_kriging.algorithms.loading.timeline import DAY, Timeline, date_time
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.raster.series import STATIONS, Series
from support.qgis_cases import reprojected
from support.qgis_runs import REFERENCE, ROOT, Log, memory_layer, raster
from support.results import krige_and_load, named, rasters

MODEL = REFERENCE / "models" / "separable.json"
PLACES = [(0, 0), (2e5, 0), (0, 2e5), (2e5, 2e5)]
DAYS = [datetime.date(2005, 1, day) for day in (1, 2, 3)]
VALUES = np.array([[1.0, 4, 2, 3], [19, 12, 25, 14], [7, 9, 30, 5]])

pytestmark = pytest.mark.usefixtures("project")


def network(times=DAYS, values=VALUES, rows=slice(None), **more):
    columns = {"date": [t for t in times for _ in PLACES], "pm10": np.ravel(values), **more}
    kept = {name: np.array(cells, object)[rows].tolist() for name, cells in columns.items()}
    return memory_layer(np.array(PLACES * len(times))[rows], **kept)


def kriged(folder, layer=None, **parameters):
    krige_and_load(network() if layer is None else layer, MODEL=MODEL, OUTPUT=folder, **parameters)
    return Series.open(folder)


def frame(series, first, last=None):
    line = Timeline.of(series)
    start, end = line.starts[first], line.ends[first if last is None else last]
    return QgsDateTimeRange(date_time(start), date_time(end), True, False)


def view(shown, period):
    settings, context = QgsMapSettings(), QgsExpressionContext()
    settings.setLayers(shown)
    settings.setDestinationCrs(shown[0].crs())
    settings.setExtent(QgsRectangle(-1e5, -1e5, 3e5, 3e5))
    settings.setOutputSize(QSize(400, 400))
    settings.setOutputDpi(96)
    settings.setBackgroundColor(QColor("magenta"))
    if period is not None:
        settings.setIsTemporal(True)
        settings.setTemporalRange(period)
    context.appendScope(QgsExpressionContextUtils.globalScope())
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    return settings


def picture(shown, period):
    return rendered(view(shown, period))


def rendered(settings):
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def colour_at(image, x, y):
    return image.pixelColor(round((x + 1e5) / 1e3), round((3e5 - y) / 1e3)).getRgb()[:3]


def drawn(layer, period, field):
    """Of the features that the layer's renderer draws at that time."""
    context, renderer = QgsRenderContext.fromMapSettings(view([layer], period)), layer.renderer()
    renderer.startRender(context, layer.fields())
    cells = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            cells.append(feature[field])
    renderer.stopRender(context)
    return sorted(cells)


def assert_stations_have_the_maps_colours(project, series, values=VALUES):
    shown = project.layerTreeRoot().checkedLayers()
    shader = rasters(shown)[0].renderer().shader()
    for step, measured in enumerate(values):
        image = picture(shown, frame(series, step))
        expected = [shader.shade(value)[1:4] for value in measured]
        # A raster's colours come from a table, and are rounded differently.
        np.testing.assert_allclose([colour_at(image, *at) for at in PLACES], expected, atol=2)


@pytest.mark.parametrize("unit", [1, 1e-7, -1e6])
def test_each_station_has_the_maps_colour_for_what_it_measured(project, tmp_path, unit):
    series = kriged(tmp_path, network(values=VALUES * unit))
    assert_stations_have_the_maps_colours(project, series, VALUES * unit)


def test_they_come_with_the_layer_definition_of_a_moved_folder(project, tmp_path):
    kriged(tmp_path / "a", LOAD_RESULTS=False)
    series = Series.open(shutil.move(tmp_path / "a", tmp_path / "b"))
    definition = str(series.folder / "series.qlr")
    assert QgsLayerDefinition.loadLayerDefinition(definition, project, project.layerTreeRoot())[0]
    assert_stations_have_the_maps_colours(project, series)
    assert drawn(named(project, "Time"), frame(series, 2), "time") == ["2005-01-03"]


def test_a_rerun_shows_the_new_readings(project, tmp_path):
    assert_stations_have_the_maps_colours(project, kriged(tmp_path))
    series = kriged(tmp_path, network(values=VALUES[::-1]))
    assert_stations_have_the_maps_colours(project, series, VALUES[::-1])
    kriged(tmp_path, START="2005-02-01", END="2005-02-02")
    assert not (tmp_path / STATIONS).exists() and not project.mapLayersByName("Stations (pm10)")


@pytest.mark.parametrize("span", [None, (0, 1), (1, 2), (0, 2), (1, 1)])
def test_the_date_and_stations_are_those_of_the_map_that_shows(project, tmp_path, span):
    series = kriged(tmp_path)
    period, maps = span and frame(series, *span), rasters(project.layerTreeRoot().checkedLayers())
    singles = [picture(maps, frame(series, step)) for step in range(3)]
    step = singles.index(picture(maps, period))
    assert drawn(named(project, "Time"), period, "time") == [series.labels[step]]
    assert drawn(named(project, "Stations"), period, "value") == sorted(VALUES[step])
    assert period is None or Timeline.of(series).step_shown(period, HAS_RANGE_PER_BAND) == step


def test_the_date_is_in_the_corner_and_only_while_there_is_a_map(project, tmp_path):
    series, dates = kriged(tmp_path), [named(project, "Time")]
    corners = [picture(dates, frame(series, step)).copy(0, 0, 140, 40) for step in range(2)]
    assert corners[0] != corners[1] and corners[0].pixelColor(12, 20) == QColor("white")
    for start in (series.spans[0][0] - DAY, series.spans[-1][1]):
        period = QgsDateTimeRange(date_time(start), date_time(start + DAY), True, False)
        assert not drawn(dates[0], period, "time")


@pytest.mark.parametrize(
    ("times", "parameters", "second"),
    [
        ([0.5, 1.25, 7.0], {}, "Time 1.25"),
        (DAYS, {"STEP": "6 hours"}, "2005-01-01 06:00 UTC"),
        (DAYS, {"STEP": "1 month", "START": "2004-12-01", "PERIOD_MEAN": True}, None),
        (
            DAYS,
            {"STEP": "36 hours", "PERIOD_MEAN": True},
            "Mean, 2005-01-02 12:00 – 2005-01-04 00:00 UTC",
        ),
        (
            [1.0, 2.0, 3.0],
            {"START": "0", "STEP": "2", "PERIOD_MEAN": True},
            "Mean from time 2 to 4",
        ),
    ],
)
def test_the_date_is_the_true_time_or_period(project, tmp_path, times, parameters, second):
    series = kriged(tmp_path, network(times), **parameters)
    expected = second or "Mean, 2005-01-01 – 2005-01-31"
    assert drawn(named(project, "Time"), frame(series, 1), "time") == [expected]


def test_the_hour_that_the_machines_clock_skips_plays_too(project, tmp_path, monkeypatch):
    hours = [f"2021-03-14T0{hour}:00:00Z" for hour in (1, 2, 3)]
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/New_York")
        time.tzset()
        try:
            assert_stations_have_the_maps_colours(project, kriged(tmp_path, network(hours)))
        finally:
            patch.undo()
            time.tzset()


def test_a_station_that_missed_the_day_shows_nothing(project, tmp_path):
    series = kriged(tmp_path, network(rows=np.arange(12) != 8), STEP="2 days")
    assert drawn(named(project, "Stations"), frame(series, 1), "value") == sorted(VALUES[2, 1:])


def test_a_campaign_shows_at_the_nearest_step(project, tmp_path):
    visits = [f"{year}-01-0{day}" for year in (2001, 2002, 2003) for day in (2, 3, 5, 9)]
    layer = memory_layer(PLACES * 3, date=visits, pm10=VALUES.ravel())
    series = kriged(tmp_path, layer, START="2001-01-04", END="2003-01-04", STEP="1 year")
    assert drawn(named(project, "Stations"), frame(series, 1), "time") == visits[4:8]


def test_under_period_means_a_station_shows_its_own_mean(project, tmp_path):
    series = kriged(tmp_path, STEP="2 days", PERIOD_MEAN=True)
    assert_stations_have_the_maps_colours(project, series, [VALUES[:2].mean(axis=0), VALUES[2]])


def test_maps_of_one_level_show_what_was_measured_there(project, tmp_path):
    columns = {"date": [day for day in DAYS for _ in PLACES] * 2, "depth": [0.0] * 12 + [5.0] * 12}
    values = np.append(VALUES, VALUES[::-1] + 40)
    layer, logs = memory_layer(PLACES * 6, pm10=values, **columns), [Log(), Log(), Log()]
    for level, log in zip((0, 5, 5), logs):
        how = {"VERTICAL_FIELD": "depth", "VERTICAL_LEVEL": level, "FAMILY": 2}
        krige_and_load(layer, log=log, OUTPUT=tmp_path, **how)
    shown = drawn(named(project, "Stations"), frame(Series.open(tmp_path), 0), "value")
    assert shown == sorted(VALUES[2] + 40)
    assert ["replaces" in "".join(log.warnings) for log in logs] == [False, True, False]


@pytest.mark.parametrize(
    "grid",
    [
        {"PIXEL_SIZE": 0.5},
        {"PIXEL_SIZE": 0.5, "EXTENT": "-182,-178,-18,-14"},
        {"TARGET_CRS": "EPSG:3857"},
        {"TARGET_CRS": "EPSG:3832"},
    ],
)
def test_across_180_degrees_the_stations_lie_on_the_maps(project, tmp_path, grid):
    places = np.array([(179, -17), (-179, -17), (179, -15), (-179, -15)])
    columns = {"date": [day for day in DAYS for _ in places], "pm10": VALUES.ravel()}
    series = kriged(tmp_path, memory_layer(np.tile(places, (3, 1)), "EPSG:4326", **columns), **grid)
    layer, maps = named(project, "Stations"), rasters(project.mapLayers().values())[0]
    assert layer.crs() == maps.crs() and maps.extent().contains(layer.extent())
    for value, place in zip(VALUES[0], places):
        point = next(layer.getFeatures(f"value = {value}")).geometry().asPoint()
        found = reprojected(point.x(), point.y(), maps.crs().authid(), "EPSG:4326").ravel()
        np.testing.assert_allclose(found % 360, place % 360, atol=1e-6)
        clicked = history_at(tmp_path, *place, "EPSG:4326", SILENT).lines[0, 0]
        assert clicked in series.read()


def test_the_group_names_times_of_day_as_the_map_does(project, tmp_path):
    kriged(tmp_path, STEP="12 hours")
    [group] = project.layerTreeRoot().findGroups()
    assert group.name() == "pm10, 2005-01-01 00:00 UTC – 2005-01-03 00:00 UTC"


def test_a_non_detect_has_its_own_shape_and_tip(project, tmp_path):
    texts = [f"<{value:g}" if value == 2 else f"{value:g}" for value in VALUES.ravel()]
    series = kriged(tmp_path, network(values=texts, well=["A", "B", "C<1>", "D"] * 3))
    layer = named(project, "Stations")
    layer.setLabelsEnabled(False)
    image, ground = picture([layer], frame(series, 0)), (255, 0, 255)
    # At the top corners of a triangle that points down, and nowhere near a circle.
    shoulders = [
        all(colour_at(image, x + side, y + 4e3) != ground for side in (-7e3, 6e3))
        for x, y in PLACES
    ]
    assert shoulders == [False, False, True, False]
    assert [item.label() for item in layer.renderer().legendSymbolItems()][-1].startswith("Non-")
    context = QgsExpressionContext()
    context.setFeature(next(layer.getFeatures("non_detects = 1")))
    tip = QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)
    assert tip == "<b>C&lt;1></b> 2005-01-01<br>&lt; 2"


@pytest.mark.parametrize(
    ("fields", "chosen", "names"),
    [
        ({"code": list("ABCD") * 3, "other": list("WXYZ") * 3}, "other", list("WXYZ")),
        ({"land": list("AABB") * 3, "code": list("ABCD") * 3}, None, list("ABCD")),
        ({"sample": list("ABCDEFGHIJKL"), "site": [1, 2, 3, 4] * 3}, None, list("1234")),
        ({"well_depth": [1.5, 2.5, 3.5, 4.5] * 3, "height": [1, 2, 3, 4] * 3}, None, None),
    ],
)
def test_stations_are_named_by_a_field_that_tells_them_apart(
    project, tmp_path, fields, chosen, names
):
    series = kriged(tmp_path, network(**fields), STATION_FIELD=chosen)
    layer = named(project, "Stations")
    assert layer.labelsEnabled() == bool(names)
    assert names is None or drawn(layer, frame(series, 0), "station") == names


def test_the_observations_and_longer_dates_give_way(project, tmp_path):
    layer, root = project.addMapLayer(network()), project.layerTreeRoot()
    kriged(tmp_path / "means", layer, STEP="2 days", PERIOD_MEAN=True)
    earlier = named(project, "Time")
    assert layer not in root.checkedLayers() and earlier in root.checkedLayers()
    kriged(tmp_path / "days", layer)
    assert earlier not in root.checkedLayers()


def test_too_many_readings_are_left_out_with_a_word(project, tmp_path, monkeypatch):
    monkeypatch.setattr(stations, "MAX_FEATURES", 11)
    layer, log = project.addMapLayer(network()), Log()
    kriged(tmp_path, layer, log=log)
    assert "not shown on the maps" in "".join(log.lines)
    assert layer in project.layerTreeRoot().checkedLayers()


@pytest.mark.skipif(HAS_RANGE_PER_BAND, reason="This QGIS plays any number of steps.")
def test_nothing_plays_above_maps_that_do_not(project, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "MAX_STEP_LAYERS", 2)
    kriged(tmp_path)
    assert len(rasters(project.mapLayers().values())) == project.count() == 2


def test_a_released_folder_loads_without_them(project, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "released" / "0.1.0" / "maps", tmp_path / "maps")
    root = project.layerTreeRoot()
    assert QgsLayerDefinition.loadLayerDefinition(str(folder / "series.qlr"), project, root)[0]
    assert project.count() and all(layer.isValid() for layer in project.mapLayers().values())
    load_layout(Layout.of(Series.open(folder), "v", {}), project)
    assert len(root.children()) == 1 and np.isfinite(raster(folder / "prediction.vrt")[0]).any()
    assert len(rasters(project.mapLayers().values())) == project.count() > 0


def ink(image):
    """Where the picture is not the background."""
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8)
    return (pixels.reshape(image.height(), -1, 4)[..., :3] != (255, 0, 255)).any(axis=-1)


@pytest.mark.parametrize("extent", ["5,15,45,55", "-180,180,-90,90"])
@pytest.mark.parametrize(
    ("crs", "rotation", "reach"),
    [
        ("EPSG:8857", 0, 2e7),
        ("ESRI:54009", 0, 2e7),
        ("ESRI:54030", 30, 2e7),
        ("EPSG:8857", 0, 2e3),
        ("EPSG:4326", 0, 300),
    ],
)
def test_the_date_keeps_its_corner_where_that_is_off_the_globe(
    project, tmp_path, extent, crs, rotation, reach
):
    places = np.tile([(8, 48), (12, 48), (8, 52), (12, 52)], (3, 1))
    columns = {"date": [day for day in DAYS for _ in PLACES], "pm10": VALUES.ravel()}
    layer = memory_layer(places, "EPSG:4326", **columns)
    kriged(tmp_path / "world", layer, EXTENT=extent, PIXEL_SIZE=5)
    settings = view([named(project, "Time")], None)
    settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    x, y = reprojected(7, 47, "EPSG:4326", crs).ravel()
    settings.setExtent(QgsRectangle(x - reach, y - reach, x + reach, y + reach))
    settings.setRotation(rotation)
    rows, columns = np.nonzero(ink(rendered(settings)))
    box = columns.min(), rows.min(), columns.max(), rows.max()
    np.testing.assert_allclose(box, (7, 7, 113, 34), atol=1)
