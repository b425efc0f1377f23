"""The algorithms against gstat's answers, and against kriging written out in full."""

import numpy as np
import pytest
from support.qgis_cases import krige, maps, model_file, network, reprojected
from support.qgis_runs import (
    PM10,
    REFERENCE,
    column,
    csv_layer,
    csv_rows,
    memory_layer,
    pm10_layer,
    raster,
    run,
)

CASES = {
    "ordinary": {"NEIGHBOURHOOD": 1},
    "simple_mean_18": {"NEIGHBOURHOOD": 1, "KNOWN_MEAN": 18},
    "drift_altitude": {"NEIGHBOURHOOD": 1, "COVARIATE_FIELDS": ["altitude"]},
    "nearest_30": {"NEIGHBOURHOOD": 3, "MAX_POINTS": 30},
}
ANSWERS = csv_rows(REFERENCE / "kriging.csv")
FIELDS = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date"}


@pytest.fixture(scope="module")
def ten_days():
    return pm10_layer()


@pytest.mark.parametrize(("model", "case"), sorted({(r["model"], r["case"]) for r in ANSWERS}))
def test_kriging_equals_gstat(ten_days, model, case):
    rows = [row for row in ANSWERS if (row["model"], row["case"]) == (model, case)]
    targets = memory_layer(
        [(row["x"], row["y"]) for row in rows],
        altitude=[row["altitude"] for row in rows],
        time=[row["time"] for row in rows],
    )
    result = run(
        "krigepoints",
        INPUT=ten_days,
        TARGETS=targets,
        TARGET_TIME_FIELD="time",
        MODEL=REFERENCE / "models" / f"{model}.json",
        **FIELDS,
        **CASES[case],
    )
    for name in ("prediction", "variance"):
        expected = [float(row[name]) for row in rows]
        np.testing.assert_allclose(column(result["OUTPUT"], name), expected, rtol=0, atol=1e-7)


def test_variogram_equals_gstat():
    bins = {"MAX_DISTANCE": 300_000, "DISTANCE_BINS": 15, "TIME_LAGS": 6}
    table = run("variogram", INPUT=csv_layer(PM10), **FIELDS, **bins)["OUTPUT"]
    rows = csv_rows(REFERENCE / "variogram.csv")
    expected = {name: [float(row[name]) for row in rows] for name in rows[0]}
    assert table.fields().names() == list(expected)
    assert column(table, "pairs").tolist() == expected["pairs"]
    assert column(table, "time_lag").tolist() == expected["time_lag"]
    np.testing.assert_allclose(column(table, "gamma"), expected["gamma"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(column(table, "distance"), expected["distance"], rtol=1e-9)


def earth_centred(longitude, latitude):
    turn, rise, squared_eccentricity = np.radians(longitude), np.radians(latitude), 0.00669437999014
    normal = 6378137 / np.sqrt(1 - squared_eccentricity * np.sin(rise) ** 2)
    around = normal * np.cos(rise)
    polar = normal * (1 - squared_eccentricity) * np.sin(rise)
    return np.column_stack([around * np.cos(turn), around * np.sin(turn), polar])


def ordinary_kriging(position, data, cells, day):
    """With the separable model of `model_file`, and a nugget of 1."""

    def covariance(other, other_day):
        distance = np.linalg.norm(position[:, None] - other[None], axis=2)
        return 9 * np.exp(-distance / 40_000 - np.abs(data.day[:, None] - other_day) / 2.5)

    ones = np.ones((len(data), 1))
    system = np.block([[covariance(position, data.day) + np.eye(len(data)), ones], [ones.T, 0]])
    right = np.vstack([covariance(cells, day), np.ones(len(cells))])
    weights = np.linalg.solve(system, right)
    return data.value @ weights[:-1], 10 - (weights * right).sum(axis=0)


@pytest.mark.parametrize("neighbourhood", [0, 1, 2, 3])
@pytest.mark.parametrize(
    ("crs", "output_crs", "pixel_size"),
    [
        ("EPSG:32632", "EPSG:32632", 17_000),
        ("EPSG:4326", "EPSG:4326", 0.2),
        ("EPSG:32632", "EPSG:4326", 0.2),
        ("EPSG:4326", "EPSG:3035", 17_000),
        ("EPSG:3857", "EPSG:3857", 25_000),
    ],
)
def test_cells_equal_a_dense_solve_at_their_centres(crs, output_crs, pixel_size, neighbourhood):
    data = network()[np.arange(40) % 7 != 3]
    x, y = reprojected(data.x, data.y, "EPSG:32632", crs)
    everything = {2: {"TIME_WINDOW": "4 days"}, 3: {"MAX_POINTS": 40}}.get(neighbourhood, {})
    result = krige(
        data.but(x=x, y=y).inputs(crs),
        MODEL=model_file(nugget=1),
        TARGET_CRS=None if output_crs == crs else output_crs,
        PIXEL_SIZE=pixel_size,
        NEIGHBOURHOOD=neighbourhood,
        **everything,
    )

    def positions(x, y, source):
        if crs == "EPSG:32632":
            return reprojected(x, y, source, crs).T
        return earth_centred(*reprojected(x, y, source, "EPSG:4326"))

    cells = positions(*raster(result["PREDICTION"])[1:], output_crs)
    assert 25 <= len(cells) <= 60
    expected = [ordinary_kriging(positions(x, y, crs), data, cells, day) for day in range(5)]
    np.testing.assert_allclose(maps(result).reshape(2, 5, -1), np.swapaxes(expected, 0, 1), 2e-7)
