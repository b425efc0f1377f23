import numpy as np
import pytest
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtWidgets import QApplication
from support.qgis_runs import REFERENCE, column, memory_layer, raster
from support.qt_events import click, click_map, settle, wait_until
from support.results import krige_and_load, rasters


@pytest.fixture
def panel(application):
    click(application.toolbar.widgetForAction(application.desktop.tool_action))
    return application.desktop.tool.panel


@pytest.fixture
def results(application, layer):
    found = krige_and_load(layer, MODEL=REFERENCE / "models" / "separable.json")
    wait_until(lambda: len(application.canvas.layers()) > 1)
    application.canvas.setDestinationCrs(layer.crs())
    application.canvas.zoomToFullExtent()
    return found


def click_cell(application, panel, results, row, across):
    bands, x, y = raster(results["PREDICTION"])
    wait_until(lambda: True)
    click_map(application.canvas, x[row, across], y[row, across])
    settle(panel, panel.plot)
    return bands[:, row, across], x[row, across], y[row, across]


def test_a_click_plots_the_cell_its_band_and_the_nearest_station(
    application, panel, results, layer
):
    values, x, y = click_cell(application, panel, results, 5, 7)
    axes = panel.plot.figure.axes[0]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), values)
    error = np.sqrt(raster(results["VARIANCE"])[0][:, 5, 7])
    np.testing.assert_allclose(
        panel.history.interval - values, np.outer([-1.959964, 1.959964], error)
    )
    distances = np.array([f.geometry().asPoint().distance(x, y) for f in layer.getFeatures()])
    observed = column(layer, "pm10")[distances == distances.min()]
    np.testing.assert_array_equal(axes.collections[1].get_offsets()[:, 1], observed)
    click(panel.copy_button)
    header, first, *_ = QApplication.clipboard().text().splitlines()
    assert header == "time\tprediction\tlower_95\tupper_95" and first.startswith("2005-01-01\t")


def test_a_click_on_the_plot_moves_the_animation(application, panel, results):
    click_cell(application, panel, results, 5, 7)
    axes = panel.plot.figure.axes[0]
    x, y = axes.transData.transform(axes.lines[0].get_xydata()[3])
    click(panel.plot, QPoint(round(x), round(panel.plot.height() - y)))
    assert application.controller.currentFrameNumber() == 3


def test_the_cursor_follows_the_animation_and_a_click(application, panel, results):
    application.controller.setCurrentFrameNumber(1)
    click_cell(application, panel, results, 5, 7)
    axes, pictures = panel.plot.figure.axes[0], []
    pixels = axes.transData.transform(axes.lines[0].get_xydata())[:, 0]
    assert panel.plot.cursor_line().x1() == pytest.approx(pixels[1], abs=1)
    for frame in (4, 0):
        application.controller.setCurrentFrameNumber(frame)
        assert panel.plot.cursor_line().x1() == pytest.approx(pixels[frame], abs=1)
        pictures.append(panel.plot.grab().toImage())
    assert pictures[0] != pictures[1]
    application.controller.setNavigationMode(application.controller.NavigationMode.NavigationOff)
    click(panel.plot, QPoint(round(pixels[2]), round(panel.plot.cursor_line().center().y())))
    assert panel.plot.step == 2 and application.canvas.temporalRange().begin().date().day() == 3


def test_the_station_is_named_without_a_station_field(application, panel, results, layer):
    _, x, y = click_cell(application, panel, results, 5, 7)
    nearest = min(layer.getFeatures(), key=lambda f: f.geometry().asPoint().distance(x, y))
    labels = panel.plot.figure.axes[0].get_legend_handles_labels()[1]
    assert any(label.startswith(f"{nearest['station']}, ") for label in labels)


def test_the_series_is_plotted_when_the_observations_are_gone(application, panel, results, project):
    project.removeMapLayers([layer.id() for layer in project.mapLayersByName("point")])
    wait_until(lambda: len(application.canvas.layers()) > 0)
    click_cell(application, panel, results, 5, 7)
    assert panel.history is not None and panel.station is None
    assert "no longer available" in panel.notice.text()


def test_without_results_there_is_nothing_to_plot(application, panel):
    click(application.canvas.viewport())
    assert panel.history is None and not panel.busy
    panel.close()
    assert not application.desktop.tool_action.isChecked()


def test_the_status_bar_gives_the_true_time_on_a_numeric_axis(application):
    places = [(0, 0), (2e5, 0), (0, 2e5)] * 2
    layer = memory_layer(places, date=[0.5] * 3 + [7.25] * 3, pm10=[1.0, 2, 3, 4, 6, 5])
    krige_and_load(layer, MODEL=REFERENCE / "models" / "separable.json")
    wait_until(application.canvas.layers)
    application.controller.next()
    assert application.window.statusBar().currentMessage() == "pm10 at time 7.25"
    krige_and_load(layer, "summarise", MODEL=REFERENCE / "models" / "separable.json")
    wait_until(lambda: "Trend (pm10)" in [each.name() for each in application.canvas.layers()])
    assert application.window.statusBar().currentMessage() == ""


@pytest.mark.parametrize("station_field", [None, "well"])
@pytest.mark.parametrize(("level", "rows"), [(5, [4, 11, 18]), (2, None)])
def test_of_a_profile_only_the_readings_at_the_maps_level_are_plotted(
    application, panel, project, station_field, level, rows
):
    shallow = [(0, 0), (2e5, 0), (0, 2e5), (2e5, 2e5)]
    values = np.random.default_rng(0).normal(20, 3, 21).round(2)
    columns = {"depth": ([0.0] * 4 + [5.0] * 3) * 3, "well": list("ABCDBCD") * 3}
    days = [f"2005-01-0{day}" for day in (1, 2, 3) for _ in range(7)]
    layer = memory_layer((shallow + shallow[1:]) * 3, date=days, pm10=values, **columns)
    how = {"VERTICAL_FIELD": "depth", "VERTICAL_LEVEL": level, "STATION_FIELD": station_field}
    krige_and_load(project.addMapLayer(layer), FAMILY=2, **how)
    # Nearest to A, which has no reading at depth.
    panel.show_place(rasters(project.mapLayers().values())[0], 6e4, 1e4, "EPSG:32632")
    settle(panel, panel.plot)
    if rows is None:
        assert panel.station is None and "No station measured at the level" in panel.notice.text()
    else:
        np.testing.assert_array_equal(panel.station.values, values[rows])
        assert panel.station.name == "B"


def plot_of(panel, project, layer, **parameters):
    krige_and_load(layer, MODEL=REFERENCE / "models" / "separable.json", **parameters)
    maps = rasters(project.mapLayers().values())[0]
    panel.show_place(maps, *maps.extent().center(), "EPSG:32632")
    settle(panel, panel.plot)
    return panel.plot.figure.axes[0]


def test_a_mean_is_drawn_over_its_period_and_a_click_in_it_shows_it(panel, project, layer):
    axes = plot_of(panel, project, layer, STEP="2 days", END="2005-01-04", PERIOD_MEAN=True)
    days, values = axes.lines[0].get_xydata().T
    np.testing.assert_array_equal(days - days[0], [0, 2, 2, 4])
    np.testing.assert_array_equal(values, np.repeat(panel.history.lines[0], 2))
    assert [panel.plot.step_at(days[0] + day) for day in (0.1, 1.9, 2.1)] == [0, 0, 1]


def test_one_step_is_shown_among_its_own_days(panel, project, layer):
    axes = plot_of(panel, project, layer, START="2005-01-02", END="2005-01-02")
    assert np.ptp(axes.get_xlim()) == 2
