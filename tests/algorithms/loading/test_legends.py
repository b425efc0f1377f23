"""What the legends, the tags and the log say about the maps."""

from contextlib import nullcontext, suppress

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsLayerDefinition,
    QgsLayerTreeModel,
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProcessingException,
)
from qgis.PyQt.QtCore import Qt
from spacetime_kriging.algorithms.loading.playback import store_timeline
from spacetime_kriging.algorithms.loading.scales import VALUES, Scale, round_stops
from spacetime_kriging.algorithms.loading.timeline import DAY, Timeline
from spacetime_kriging.core.raster.series import Series
from support.qgis_app import load_provider
from support.qgis_runs import REFERENCE, WIND, Log, csv_layer, memory_layer, pm10_layer, run
from support.results import krige_and_load

MODEL = REFERENCE / "models" / "separable.json"

pytestmark = pytest.mark.usefixtures("project")


def kriged(folder, until="2005-01-04", **parameters):
    krige_and_load(pm10_layer(until), MODEL=MODEL, OUTPUT=folder, **parameters)
    return Series.open(folder)


def entries(model):
    """The lines beneath the layers of a tree."""
    nodes = (model.layerLegendNodes(node) for node in model.rootGroup().findLayers())
    return [entry.data(Qt.ItemDataRole.DisplayRole) for each in nodes for entry in each]


def print_legend(project):
    layout = QgsPrintLayout(project)
    legend = QgsLayoutItemLegend(layout)
    layout.addLayoutItem(legend)
    height = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize().height()
    titled = [
        node.name()
        for node in legend.model().rootGroup().findLayers()
        if QgsLegendRenderer.nodeLegendStyle(node, legend.model()) != QgsLegendStyle.Style.Hidden
    ]
    return entries(legend.model()), titled, height


def test_stops_are_round_and_span_the_range():
    random = np.random.default_rng(0)
    for _ in range(2000):
        size = 10 ** random.uniform(-9, 9)
        low, high = np.sort(size * (random.normal(size=2) + random.choice([0, 1, 300]))).tolist()
        stops = round_stops(low, high)
        step = stops[1] - stops[0]
        assert stops[0] <= low < stops[1] and stops[-2] < high <= stops[-1] and len(stops) <= 8
        assert f"{step:.4e}"[:6] in ("1.0000", "2.0000", "2.5000", "5.0000")
        np.testing.assert_allclose(np.divide(stops, step), np.rint(np.divide(stops, step)), 1e-7)
        peak = high + (high - low) * 10 ** random.uniform(-2, 4)
        scale = Scale.over((low, high), VALUES, (low, peak))
        assert np.all(np.diff(scale.values) > 0) and len(scale.colours) == len(scale.values)
        assert scale.values[-1] >= peak or scale.labels[-1].endswith("or more")


def test_the_scale_reaches_an_extreme_episode_and_lists_its_colours():
    scale = Scale.over((5.3, 49.6), VALUES, (0.0, 110.2))
    assert scale.labels == ("0", "10", "20", "30", "40", "50", "75", "125")
    assert scale.colours[-3:] == (VALUES.colours[-1], *VALUES.extremes)


@pytest.mark.parametrize("value", [0.0, -3.0, 1e-30])
def test_a_constant_has_a_scale(value):
    stops = Scale.over((value, value), VALUES).values
    assert stops[0] <= value < stops[-1]


@pytest.mark.parametrize("reopened", [False, True])
def test_legends_list_each_kind_once_and_name_no_band(project, tmp_path, reopened):
    root = project.layerTreeRoot()
    panel = QgsLayerTreeModel(root)
    series = kriged(tmp_path, QUANTILES="0.01", THRESHOLD=20.5, LOAD_RESULTS=not reopened)
    if reopened:
        QgsLayerDefinition.loadLayerDefinition(str(tmp_path / "series.qlr"), project, root)
    lines, titled, _ = print_legend(project)
    assert entries(panel) == lines and not any("Band" in line or "2005" in line for line in lines)
    assert [line for line in lines if "pm10" in line] == [
        *("pm10", "In the unit of pm10, squared", "pm10", "Chance that pm10 is higher")
    ]
    assert not any("2005" in name or "Time" in name for name in titled)
    assert series.bands["quantile_0.01"].display_range[0] < 0
    assert lines.count("0 or less") == 2 and not any(line.startswith("-") for line in lines)


def test_a_printed_legend_does_not_grow_with_the_steps(project, tmp_path):
    room = []
    for step in ("1 day", "3 hours"):
        kriged(tmp_path, STEP=step)
        lines, _, height = print_legend(project)
        room.append(height / len(lines))
    assert room[1] == pytest.approx(room[0], rel=0.1)


def test_negative_data_keep_their_negative_scale(project, tmp_path):
    places = [(0, 0), (2e5, 0), (0, 2e5)] * 2
    layer = memory_layer(places, date=[1.0] * 3 + [2.0] * 3, pm10=[-9.0, -5, 3, 4, -6, 5])
    krige_and_load(layer, MODEL=MODEL, OUTPUT=tmp_path)
    assert any(line.startswith("-") for line in print_legend(project)[0])


def test_the_threshold_is_in_the_tags_and_the_log(tmp_path):
    log, cube = Log(), tmp_path / "cube.nc"
    series = kriged(tmp_path, THRESHOLD=20.5, OUTPUT_NETCDF=cube, log=log)
    band = series.bands["exceedance"]
    assert series.threshold == 20.5 and band.files[0].name == "exceedance_2005-01-01.tif"
    for path in (band.vrt, *band.files):
        assert gdal.Open(str(path)).GetMetadataItem("threshold") == "20.5"
    assert gdal.Open(f'NETCDF:"{cube}":exceedance').GetMetadata()["exceedance#threshold"] == "20.5"
    assert gdal.Open(str(series.bands["prediction"].vrt)).GetMetadataItem("threshold") is None
    assert "pm10 is above 20.5" in "".join(log.lines)


def test_a_year_plays_in_half_a_minute_unless_the_user_set_a_rate(project):
    def rate(days):
        edges = range(0, (days + 1) * DAY, DAY)
        store_timeline(Timeline(tuple(edges[:-1]), tuple(edges[1:])), project)
        return project.timeSettings().framesPerSecond()

    assert [rate(365), rate(12), rate(90)] == [12, 1, 3]
    project.timeSettings().setFramesPerSecond(0.5)
    assert rate(365) == 0.5


def test_the_warnings_come_again_after_the_list_of_files(tmp_path):
    log = Log()
    kriged(tmp_path, PIXEL_SIZE=2e6, log=log)
    listed = max(n for n, line in enumerate(log.lines) if "variance_2005-01-04.tif" in line)
    [warning] = set(log.warnings)
    assert log.lines.index(warning) < listed < len(log.lines) - 1 and log.lines[-1] == warning


@pytest.mark.parametrize("name", ["krige", "simulate"])
def test_the_dates_and_the_grid_are_in_the_main_section(name):
    definitions = load_provider().algorithm(name).parameterDefinitions()
    main = [each.name() for each in definitions if not each.flags() & each.Flag.FlagAdvanced]
    assert main[-6:] == ["START", "END", "STEP", "EXTENT", "PIXEL_SIZE", "OUTPUT"]


@pytest.mark.parametrize(
    ("size", "advice"), [(5000, "5000 m, give 0.045"), (2, "2 km, give 0.018"), (0.5, None)]
)
def test_a_pixel_size_in_the_wrong_unit_draws_a_warning(size, advice):
    layer = csv_layer(WIND, "lon", "lat", "EPSG:4326")
    layer.setSubsetString("date < '1961-01-03'")
    fields = {"VALUE_FIELD": "knots", "TIME_FIELD": "date"}
    log = Log()
    # The centre of one huge cell may be off the globe.
    with suppress(QgsProcessingException) if advice else nullcontext():
        run("krige", log, INPUT=layer, **fields, MODEL=MODEL, PIXEL_SIZE=size)
    found = "".join(log.warnings)
    assert "Pixel size" not in found if advice is None else "degree" in found and advice in found
