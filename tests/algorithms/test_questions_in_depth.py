"""Areas and the network, with a vertical coordinate and with secondary variables."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.covariance.geometry import Vertical
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.study import Study
from support.plain_cokriging import CASES
from support.plain_kriging import COVARIANCES, stations
from support.qgis_cases import raster_file
from support.qgis_runs import column, memory_layer, raster, refusal, run


@pytest.fixture
def both(tmp_path):
    rows = CASES["both"].rows()
    own = {
        name: [float(v) if kind == number else None for v, kind in zip(rows.values, rows.variable)]
        for number, name in enumerate(("value", "other"))
    }
    layer = memory_layer(zip(rows.x, rows.y), date=map(str, rows.dates), depth=rows.depth, **own)
    core.write_model(CASES["both"].model(), tmp_path / "model.json")
    data = {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "date", "PIXEL_SIZE": 1e4}
    more = {"VERTICAL_FIELD": "depth", "VERTICAL_LEVEL": 5, "SECONDARY_FIELDS": ["other"]}
    threshold = float(np.median(rows.values[rows.variable == 0]))
    return {**data, **more, "MODEL": tmp_path / "model.json", "THRESHOLD": threshold}


def test_areas_follow_the_cokriged_maps_in_shared_and_own_neighbourhoods(both):
    maps = run("krige", **both, NEIGHBOURHOOD=1, LOAD_RESULTS=False)
    expected = raster(f"{maps['OUTPUT']}/exceedance.vrt")[0].sum(axis=(1, 2)) * 1e8
    shared = run("areaabove", **both, NEIGHBOURHOOD=1)["OUTPUT"]
    np.testing.assert_allclose(column(shared, "expected_area"), expected, rtol=0.003)
    own = run("areaabove", **both, NEIGHBOURHOOD=3, MAX_POINTS=300)["OUTPUT"]
    for name in ("total_low", "total_high"):
        np.testing.assert_allclose(column(own, name), column(shared, name), rtol=1e-3)


def test_the_network_refuses_secondary_variables_by_name(both):
    assert "SECONDARY_FIELDS" in refusal("network", **both)


def test_a_fit_that_makes_a_covariate_a_coordinate_equals_its_model(monkeypatch):
    path = raster_file(np.random.default_rng(0).uniform(0, 900, (1, 10, 10)), 3e5, 57e5, 3e4)
    mean, vertical = core.Mean(covariates=("height",)), Vertical("height", 50.0)
    model = Model(COVARIANCES["separable"], "days", 0.5, mean=mean, vertical=vertical)
    data, options = stations(8, 3), {"covariate_rasters": {"height": path}, "pixel_size": 1e4}

    def answers(**more):
        review = core.review_network(data, add=1, **options, **more)
        return [
            *review.loss,
            *review.gain,
            *core.area_above(data, 20, **options, **more).total_high,
        ]

    given, flat = answers(model=model), answers(model=replace(model, vertical=None))
    monkeypatch.setattr(Study, "model_to_use", lambda *_: (model, None))
    assert answers() == pytest.approx(given) and flat != pytest.approx(given)


def test_the_reports_say_which_level_they_are_of(both, tmp_path):
    options = {**both, "MODEL": None, "FAMILY": 1, "SECONDARY_FIELDS": None}
    for algorithm in ("areaabove", "network", "summarise"):
        run(algorithm, **options, OUTPUT_REPORT=tmp_path / "report.html")
        assert "value at depth 5" in (tmp_path / "report.html").read_text("utf-8")


def test_a_vertical_field_that_cannot_serve_is_named(both):
    options = {**both, "MODEL": None, "SECONDARY_FIELDS": None}
    message = refusal("areaabove", **{**options, "VERTICAL_FIELD": "value"})
    assert '"value" is the value' in message and "Vertical field" in message
    rows = {"value": [1.0, 2.0, None], "depth": [None, None, 3.0], "date": ["2005-01-01"] * 3}
    layer = memory_layer([(0, 0), (1, 1), (2, 2)], **rows)
    assert '"depth" has no number' in refusal("areaabove", **{**options, "INPUT": layer})
