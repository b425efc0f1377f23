"""`summarise` in Processing: against the maps of `krige`, with each option, and its refusals."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProject
from spacetime_kriging import core
from support.known_data import LOGS
from support.qgis_cases import GRID, krige, maps, model_file, network, raster_file
from support.qgis_runs import Log, memory_layer, raster, refusal, run

SUMS = ("MEAN", "TREND", "CHANGE")
TRIANGLE = "POLYGON((400000 5500000, 500000 5500000, 400000 5605000, 400000 5500000))"


def summarise(inputs, **parameters):
    given = {"MODEL": model_file(), **GRID, "OUTPUT_REPORT": None, **inputs, **parameters}
    return run("summarise", **given)


def band(result, name):
    return raster(result[name])[0][0]


def _height():
    return raster_file(np.random.default_rng(0).normal(size=(1, 6, 6)), 39e4, 561e4, 2e4)


OPTIONS = {
    "plain": dict,
    "median": lambda: {"MODEL": model_file(LOGS), "TRANSFORM": 1, "STATISTIC": 2},
    "periods": lambda: {"STEP": "2 days", "PERIOD_MEAN": True},
    "cells": lambda: {"CELL_AVERAGE": True, "NEIGHBOURHOOD": 3, "MAX_POINTS": 10},
    "past": lambda: {"PAST_ONLY": True, "TRANSFORM": 3, "STANDARDISE": 4},
    "covariate": lambda: {"COVARIATE_RASTERS": [_height()], "TIME_TREND": 1},
    "together": lambda: {
        **{"MODEL": model_file(LOGS), "TRANSFORM": 1, "LOCAL_VARIANCE": 2, "CELL_AVERAGE": True},
        **{"COVARIATE_RASTERS": [_height()], "NEIGHBOURHOOD": 2, "TIME_WINDOW": "1 day"},
        **{"MASK": memory_layer([TRIANGLE], kind="Polygon"), "PAST_ONLY": True},
    },
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_summaries_are_the_same_sums_of_the_maps(name):
    inputs = {**network(days=6).inputs(), "THRESHOLD": 21, **OPTIONS[name]()}
    kriged, found = krige(inputs), summarise(inputs)
    values, variances = maps(kriged)
    count = len(values)
    slope = np.polyfit(np.arange(count) * 6 / count / 365.25, np.eye(count), 1)[0]
    weights = np.full(count, 1 / count), slope, np.eye(count)[-1] - np.eye(count)[0]
    assert np.isfinite(values).all(axis=0).sum() >= 10
    for kind, own in zip(SUMS, weights):
        rounding = 1e-5 * np.abs(own).sum() * np.nanmax(values)
        np.testing.assert_allclose(band(found, kind), np.tensordot(own, values, 1), atol=rounding)
        most = np.tensordot(np.abs(own), np.sqrt(variances), 1) ** 2
        share = band(found, f"{kind}_VARIANCE") / most
        assert np.array_equal((share > 0) & (share < 1), np.isfinite(most))
    chances = raster(Path(kriged["OUTPUT"], "exceedance.vrt"))[0]
    np.testing.assert_allclose(band(found, "STEPS_ABOVE"), chances.sum(axis=0), atol=1e-4)
    assert np.array_equal(np.isnan(band(found, "TREND_PROBABILITY")), np.isnan(values[0]))


def test_the_python_api_gives_the_same(tmp_path):
    data, path = network(), model_file(LOGS)
    found = summarise(data.inputs(), MODEL=path, TRANSFORM=1, THRESHOLD=20, STANDARD_ERROR=True)
    own = core.summarise(
        core.read_observations(data.x, data.y, data.dates, data.value, crs=32632),
        tmp_path,
        model=core.read_model(path),
        mean=core.Mean(transform="log"),
        threshold=20,
        standard_error=True,
        extent=(4e5, 55e5, 5e5, 56e5),
        pixel_size=2e4,
    )
    assert len(own.files) == 11
    for kind, file in own.files.items():
        np.testing.assert_array_equal(
            raster(Path(found["OUTPUT"], file.name))[0][0], own.read(kind)
        )
    np.testing.assert_allclose(
        own.read("mean_standard_error") ** 2, own.read("mean_variance"), 1e-6
    )


def test_a_numeric_axis_gives_a_trend_per_unit():
    data = network()
    by_year = summarise(data.inputs())
    by_step = summarise(data.inputs(time=data.day), MODEL=model_file(time_unit="steps"))
    np.testing.assert_allclose(band(by_step, "TREND") * 365.25, band(by_year, "TREND"), rtol=1e-5)
    assert "per unit of time" in by_step.log and "no forecast" in by_year.log


def test_one_step_has_a_mean_and_no_trend():
    inputs = {**network().inputs(), "START": "2005-01-29", "END": "2005-01-29"}
    found = summarise(inputs)
    both = [band(found, "MEAN"), band(found, "MEAN_VARIANCE")]
    np.testing.assert_allclose(both, maps(krige(inputs))[:, 0], rtol=1e-6)
    assert "TREND" not in found.results and "only one step" in found.warnings
    assert "needs at least two steps" in refusal(summarise, inputs, SUMMARIES=[1])


def test_a_cell_that_lacks_a_step_has_no_sum_that_needs_it():
    data = network()
    data = data[(data.day != 2) | (data.x < np.median(data.x))]
    inputs = {**data.inputs(), "NEIGHBOURHOOD": 2, "TIME_WINDOW": "0 days", "RADIUS": 3e4}
    lacks, found = np.isnan(maps(krige(inputs))[0]), summarise(inputs)
    assert lacks[2].sum() > lacks[0].sum() and "lack a value at some step" in found.warnings
    for kind, expected in zip(SUMS, (lacks[2], lacks[2], lacks[0])):
        for ending in ("", "_VARIANCE"):
            assert np.array_equal(np.isnan(band(found, kind + ending)), expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"SUMMARIES": [3]}, "THRESHOLD"),
        ({"PIXEL_SIZE": 5, "STEP": "1 hour"}, "predictions, and the limit"),
        ({"COVARIATE_FIELDS": ["height"], "FAMILY": 1}, "Add a raster"),
    ],
)
def test_refusals_come_before_the_fit(options, words):
    log, data = Log(), network()
    inputs = {**data.inputs(height=data.x % 7), "MODEL": None, **options}
    assert words in refusal(summarise, inputs, feedback=log)
    assert not any("Fitted" in line for line in log.lines)


def test_a_rerun_replaces_its_own_files_and_a_cancelled_one_leaves_them(tmp_path):
    inputs = {**network().inputs(), "OUTPUT": tmp_path, "THRESHOLD": 20}
    (tmp_path / "notes.txt").touch()
    summarise(inputs)
    assert "no effect" in summarise(inputs, SUMMARIES=[0]).warnings
    expected = {"notes.txt", "summary.json", "summary.qlr", "mean.tif", "mean_variance.tif"}
    assert {path.name for path in tmp_path.iterdir()} == expected
    log, shares = Log(), []
    log.progressChanged.connect(lambda share: (shares.append(share), share > 50 and log.cancel()))
    summarise(inputs, feedback=log, NEIGHBOURHOOD=3)
    assert "Cancelled." in log.lines and shares == sorted(shares)
    assert {path.name for path in tmp_path.iterdir()} == expected


@pytest.mark.parametrize(
    ("months", "swing", "options", "words"),
    [
        (12, 5, {}, "too short to tell a trend from a seasonal cycle"),
        (36, 5, {}, "have a seasonal cycle, which adds about −"),
        (36, 0, {}, None),
        (36, 5, {"STEP": "1 year", "PERIOD_MEAN": True}, None),
    ],
)
def test_a_cycle_that_would_pass_for_a_trend_draws_a_warning(months, swing, options, words):
    data = network(5, months)
    values = np.random.default_rng(0).normal(20, 1, len(data)) + swing * np.sin(
        data.day * np.pi / 6
    )
    dates = [datetime.date(2005 + month // 12, month % 12 + 1, 1) for month in data.day.tolist()]
    inputs = data.inputs(time=dates, value=values)
    found = summarise(inputs, MODEL=model_file(time_unit="months"), **options).warnings
    assert words in found if words else "cycle" not in found


def test_three_inputs_give_maps_to_load_and_a_report():
    context, project = QgsProcessingContext(), QgsProject()
    context.setProject(project)
    found = run(
        "summarise", context=context, **network().inputs(), **GRID, OUTPUT_REPORT="TEMPORARY_OUTPUT"
    )
    report = Path(found["OUTPUT_REPORT"]).read_text("utf-8")
    assert "no forecast" in report and "<img" in report and "STEPS_ABOVE" not in found.results
    assert found["TREND"] in context.layersToLoadOnCompletion()
