"""The public API."""

import csv
import datetime

import numpy as np
import pytest
from shapely.geometry import box
from spacetime_kriging import core
from support.samples import REFERENCE, pm10


def test_every_public_name_loads():
    assert all(callable(getattr(core, name)) for name in core.__all__)


@pytest.mark.parametrize("name", ["metric", "separable", "product_sum", "sum_metric"])
def test_predictions_equal_gstat(name):
    with (REFERENCE / "kriging.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == name]
    means = {
        "simple_mean_18": core.Mean(known=18),
        "drift_altitude": core.Mean(covariates=("altitude",)),
    }
    data, model = pm10(days=10), core.read_model(REFERENCE / "models" / f"{name}.json")
    cases = sorted({row["case"] for row in rows})
    assert {"ordinary", *means} <= set(cases)
    for case in cases:
        own = {key: [row[key] for row in rows if row["case"] == case] for key in rows[0]}
        nearest = core.Neighbourhood("nearest", max_points=30)
        found = core.predict(
            data,
            own["x"],
            own["y"],
            own["time"],
            model=model.with_mean(means.get(case, core.Mean())),
            neighbourhood=nearest if case == "nearest_30" else core.Neighbourhood("all"),
            covariates={"altitude": own["altitude"]},
        )
        expected = np.array([own["prediction"], own["variance"]], dtype=float)
        np.testing.assert_allclose([found.mean, found.variance], expected, rtol=0, atol=1e-8)


def test_maps_equal_point_predictions(tmp_path):
    data = pm10(days=5)
    series = core.krige(
        data,
        tmp_path,
        start=datetime.date(2005, 1, 2),
        end="2005-01-03",
        step="12 hours",
        mask=box(5e5, 55e5, 6e5, 56e5),
        pixel_size=2e4,
    )
    assert series.bands["prediction"].files[1].name == "prediction_2005-01-02T120000Z.tif"
    model = core.read_model(tmp_path / "model.json")
    found = core.predict(data, 53e4, 559e4, series.labels[1], model=model)
    assert series.read("prediction", 1)[0, 1] == pytest.approx(found.mean[0], rel=1e-6)
