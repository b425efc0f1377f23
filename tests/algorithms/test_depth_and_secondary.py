"""`VERTICAL_FIELD` and `SECONDARY_FIELDS` in Processing."""

from pathlib import Path

import numpy as np
import pytest
from spacetime_kriging import core
from support.plain_cokriging import CASES
from support.qgis_cases import raster_file
from support.qgis_runs import column, csv_layer, csv_rows, memory_layer, raster, refusal, run
from support.samples import HARD_CASES

LAKE = HARD_CASES / "lake_depths.csv"
BOTH = CASES["both"]
ROWS = BOTH.rows()
TARGETS = BOTH.targets(ROWS)
SQUARE = "POLYGON((430000 5530000, 450000 5530000, 450000 5550000, 430000 5550000, 430000 5530000))"


def layer_of(rows, **more):
    own = {
        name: [
            float(value) if kind == number else None
            for value, kind in zip(rows.values, rows.variable)
        ]
        for number, name in enumerate(("value", "other"))
    }
    dates = [str(date) for date in rows.dates]
    return memory_layer(zip(rows.x, rows.y), date=dates, depth=rows.depth, **own, **more)


@pytest.fixture
def inputs():
    return {"INPUT": layer_of(ROWS), "VALUE_FIELD": "value", "TIME_FIELD": "date"}


@pytest.fixture
def both(inputs):
    return inputs | {"VERTICAL_FIELD": "depth", "SECONDARY_FIELDS": ["other"]}


@pytest.fixture
def model(tmp_path):
    core.write_model(BOTH.model(), tmp_path / "model.json")
    return tmp_path / "model.json"


def surface(bands):
    """Over the whole square, from values (bands, rows, columns)."""
    return raster_file(bands, 4e5, 56e5, 1e5 / bands.shape[1], name="bed.tif")


def test_a_lake_has_a_surface_map_without_the_false_cold_spot():
    own = {
        "INPUT": csv_layer(LAKE),
        "VALUE_FIELD": "value",
        "TIME_FIELD": "date",
        "PIXEL_SIZE": 100,
    }
    top = [float(row["value"]) for row in csv_rows(LAKE) if row["depth"] == "0"]
    averaged = run("krige", **own)
    assert "VERTICAL_FIELD" in averaged.warnings
    assert raster(averaged["PREDICTION"])[0].min() < min(top) - 3
    found = run("krige", **own, VERTICAL_FIELD="depth", VERTICAL_LEVEL=0)
    maps = raster(found["PREDICTION"])[0]
    assert min(top) - 0.3 < maps.min() and maps.max() < max(top) + 0.3
    assert "averaged" not in found.warnings and "singular" not in found.warnings


def test_a_model_file_finds_its_own_fields_and_equals_a_plain_solve(inputs, model):
    targets = layer_of(TARGETS)
    found = run("krigepoints", **inputs, MODEL=model, TARGETS=targets, TARGET_TIME_FIELD="date")
    mean, covariance = BOTH.solve(ROWS, TARGETS)
    np.testing.assert_allclose(column(found["OUTPUT"], "prediction"), mean, rtol=1e-8)
    np.testing.assert_allclose(column(found["OUTPUT"], "variance"), covariance.diagonal(), 1e-7)
    assert "Skipped" not in found.warnings


def test_a_map_along_a_surface_equals_points_at_its_depths(both, model):
    depths = np.arange(25.0).reshape(1, 5, 5) / 2
    depths[0, 1, 1] = np.nan
    when = {"MODEL": model, "START": "2022-01-03", "END": "2022-01-03"}
    grid = {"EXTENT": "400000,500000,5500000,5600000", "PIXEL_SIZE": 20000}
    bed = surface(depths)
    found = run("krige", **both, **when, **grid, VERTICAL_RASTER=bed)
    [maps], x, y = raster(found["PREDICTION"])
    known = np.isfinite(depths[0])
    targets = memory_layer(zip(x[known], y[known]), depth=depths[0][known])
    points = run("krigepoints", **both, **when, TARGETS=targets)["OUTPUT"]
    np.testing.assert_allclose(maps[known], column(points, "prediction"), rtol=1e-6)
    assert np.isnan(maps[~known]).all() and "covariate has none" in found.warnings


def test_a_level_overrules_the_targets_own_depths(both, model):
    def at(depth, **more):
        targets = memory_layer([(44e4, 554e4)], depth=[depth])
        return run("krigepoints", **both, MODEL=model, TARGETS=targets, **more)

    level, own = at(900.0, VERTICAL_LEVEL=5), at(5.0)
    np.testing.assert_allclose(*(column(each["OUTPUT"], "prediction") for each in (level, own)))
    assert "is not used" in level.warnings and "carries its trend" not in level.warnings
    assert "carries its trend" in at(900.0).warnings


def test_zone_means_follow_the_level(both, model):
    zones = memory_layer([SQUARE], kind="Polygon")
    top, deep = (
        column(
            run("krigezones", **both, MODEL=model, ZONES=zones, VERTICAL_LEVEL=z)["OUTPUT"],
            "prediction",
        )
        for z in (0, 15)
    )
    assert np.mean(top - deep) == pytest.approx(0.75, abs=0.3)


def test_the_reports_show_the_cross_variogram_and_say_what_the_other_variable_does(both, tmp_path):
    report = tmp_path / "report.html"
    fitted = run("fit", **both, FAMILY=2, OUTPUT_REPORT=report)
    text = report.read_text()
    assert "Cross-variograms" in text and "Correlation with the value" in text
    assert "One unit of &quot;depth&quot; counts as" in text and 'Cokriging: "other"' in fitted.log
    checked = run("crossvalidate", **both, MODEL=fitted["OUTPUT_MODEL"], OUTPUT_REPORT=report)
    assert "from the value alone" in checked.log and "other variables help" in report.read_text()


@pytest.mark.parametrize("scheme", [0, 3, 4, 5])
def test_cross_validation_can_refit_both(both, scheme):
    found = run("crossvalidate", **both, FAMILY=2, REFIT=True, SCHEME=scheme, OUTPUT_REPORT=None)
    assert "fitted again" in found.log
    assert found["RMSE"] < 1.3 * np.std(ROWS.values[ROWS.variable == 0])


def test_a_level_beyond_the_data_draws_a_warning(both, model):
    found = run("krige", **both, MODEL=model, VERTICAL_LEVEL=-10, PIXEL_SIZE=50000)
    assert "measured from 0 to 15" in found.warnings and "sign" in found.warnings


@pytest.mark.parametrize(
    ("algorithm", "options", "words"),
    [
        ("krige", {}, "VERTICAL_LEVEL"),
        ("krige", {"VERTICAL_FIELD": None, "VERTICAL_LEVEL": 3}, "VERTICAL_FIELD"),
        ("simulate", {"VERTICAL_LEVEL": 3}, "does not support cokriging"),
        ("variogram", {}, "does not support cokriging"),
        ("explore", {}, "does not support cokriging"),
        ("fit", {"KNOWN_MEAN": 3}, "Known mean"),
        ("fit", {"KNOWN_MEAN": 3, "VERTICAL_FIELD": None}, "Known mean"),
        ("fit", {"SECONDARY_FIELDS": ["value"]}, "is the value"),
        ("fit", {"SECONDARY_FIELDS": ["depth"]}, "vertical coordinate"),
        ("fit", {"SECONDARY_FIELDS": ["date"]}, "no number that can be read"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(both, algorithm, options, words):
    assert words in refusal(algorithm, **both | options)


def test_a_model_without_a_feature_is_refused_and_not_used_without_it(both, tmp_path):
    path = tmp_path / "model.json"
    for case, words in (("depth", "SECONDARY_FIELDS"), ("cokriging", "VERTICAL_FIELD")):
        core.write_model(CASES[case].model(), path)
        assert words in refusal("crossvalidate", **both, MODEL=path)
        started = core.read_model(run("fit", **both, MODEL=path)["OUTPUT_MODEL"])
        assert started.vertical and started.secondary


def test_a_surface_that_moves_is_refused(both, model):
    bed = surface(np.ones((6, 2, 2)))
    assert "one band" in refusal("krige", **both, MODEL=model, VERTICAL_RASTER=bed)
    assert "not both" in refusal("krige", **both, VERTICAL_RASTER=bed, VERTICAL_LEVEL=1)


def test_where_to_predict_is_never_silently_where_the_data_lie(model):
    core.write_model(CASES["depth"].model(), model)
    top = ROWS[(ROWS.depth == 0) & (ROWS.variable == 0)]
    layer = memory_layer(zip(top.x, top.y), date=map(str, top.dates), value=top.values)
    own = {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "date", "MODEL": model}
    assert "Give the observations a field" in refusal("krige", **own, VERTICAL_LEVEL=3)
    bed = surface(np.arange(25.0).reshape(1, 5, 5))
    found = run("krige", **own, VERTICAL_RASTER=bed, PIXEL_SIZE=50000)
    assert "taken to lie on" in found.warnings


def test_realisations_at_a_level_scatter_about_its_map(inputs, tmp_path):
    core.write_model(CASES["depth"].model(), tmp_path / "model.json")
    own = {"MODEL": tmp_path / "model.json", "VERTICAL_LEVEL": 9, "PIXEL_SIZE": 20000}
    own |= inputs | {"START": "2022-01-03", "END": "2022-01-03"}
    maps = run("krige", **own)
    folder = Path(run("simulate", **own, REALISATIONS=60)["OUTPUT"])
    drawn = np.array([raster(path)[0] for path in folder.glob("realisation_*.vrt")])
    z = (drawn - raster(maps["PREDICTION"])[0]) / np.sqrt(raster(maps["VARIANCE"])[0])
    assert len(z) == 60 and abs(z.mean()) < 0.15 and 0.9 < z.std() < 1.1
