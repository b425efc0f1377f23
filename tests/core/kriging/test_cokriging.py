"""Cokriging and depth under a given model, against gstat and against a plain solve."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import shapely.geometry
from scipy import linalg
from spacetime_kriging import core
from spacetime_kriging.core.covariance.classical import Metric
from spacetime_kriging.core.covariance.nested import Nested
from spacetime_kriging.core.covariance.shapes import Exponential, Spherical
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.jobs.zones import krige_zones
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.model.secondary import Secondary
from spacetime_kriging.core.raster.level import Level, LevelCovariate
from spacetime_kriging.core.raster.polygons import Polygons
from support.plain_cokriging import CASES, ERROR, FIRST, Rows
from support.samples import REFERENCE

ALL = core.Neighbourhood("all")
each_case = pytest.mark.parametrize("lake", CASES.values(), ids=CASES)


def columns_of(name):
    with (REFERENCE / name).open() as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def gstat_model(count, is_nested):
    """From the matrices of sills in cokriging.R, each as L D L'."""
    sills = (
        [[0.8, 0.3, -0.1], [0.3, 1.2, 0.2], [-0.1, 0.2, 0.5]],
        [[4, 3, -2], [3, 6, -1], [-2, -1, 3]],
        [[5, 5.5, -1], [5.5, 9, -2], [-1, -2, 2]],
    )
    roots = np.array([linalg.cholesky(each, lower=True) for each in sills])
    diagonals = np.einsum("kii->ki", roots)
    lower, own = (roots / diagonals[:, None]).tolist(), (diagonals**2).T.tolist()

    def covariance(variable):
        _, near, far = own[variable]
        terms = Metric(near, 15e3, Exponential(20e3)), Metric(far, 15e3, Spherical(120e3))
        return Nested(terms) if is_nested else terms[0]

    others = tuple(
        Secondary(
            "abc"[j],
            covariance(j),
            tuple((lower[1][j][i], lower[2][j][i])[: 1 + is_nested] for i in range(j)),
            own[j][0],
            tuple(lower[0][j][:j]),
        )
        for j in range(1, count)
    )
    return Model(covariance(0), "days", own[0][0], secondary=others)


@pytest.mark.parametrize(
    ("case", "count", "around"),
    [
        ("two", 2, ALL),
        ("three", 3, ALL),
        ("three_nearest_12", 3, core.Neighbourhood("nearest", max_points=12)),
    ],
)
def test_cokriging_equals_gstat(case, count, around):
    table, answers = columns_of("cokriging_data.csv"), columns_of("cokriging.csv")
    own = {k: v[answers["case"] == case].astype(float) for k, v in answers.items() if k != "case"}
    others = {name: table[name] for name in "bc"[: count - 1]}
    data = core.read_observations(
        *(table[name] for name in ("x", "y", "day", "a")), time_unit="days", secondary=others
    )
    place = own["x"], own["y"], own["day"]
    found = core.predict(
        data, *place, model=gstat_model(count, around is ALL), neighbourhood=around
    )
    np.testing.assert_allclose(found.mean, own["prediction"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(found.variance, own["variance"], rtol=0, atol=1e-7)


def in_data_units(lake, mean, variance):
    if not lake.log:
        return mean, variance
    return np.exp(mean + variance / 2), np.expm1(variance) * np.exp(2 * mean + variance)


@each_case
@pytest.mark.parametrize(
    "options",
    [{}, {"kind": "automatic"}, {"kind": "nearest", "max_points": 200}, {"radius": 1e6}],
    ids=["all", "automatic", "nearest", "radius"],
)
def test_points_equal_a_plain_solve(lake, options):
    rows = lake.rows()
    targets = lake.targets(rows)
    mean, covariance = lake.solve(rows, targets)
    found = lake.predict(rows, targets, **options)
    expected = in_data_units(lake, mean, covariance.diagonal())
    np.testing.assert_allclose([found.mean, found.variance], expected, rtol=1e-7, atol=1e-9)


@each_case
@pytest.mark.parametrize("past_only", [False, True])
def test_a_window_equals_a_plain_solve_of_its_rows(lake, past_only):
    rows = lake.rows()
    targets = replace(some := lake.targets(rows), day=np.full(len(some), 3.0))
    is_near = (rows.day >= 2) & (rows.day <= (3 if past_only else 4))
    mean, covariance = lake.solve(rows[is_near], targets)
    window = {"time_window": core.Duration(1, "days"), "past_only": past_only}
    found = lake.predict(rows, targets, "window", **window)
    expected = in_data_units(lake, mean, covariance.diagonal())
    np.testing.assert_allclose([found.mean, found.variance], expected, rtol=1e-7, atol=1e-9)


def at(x, y, day, depth):
    x, y, day, depth = (each.ravel() for each in np.broadcast_arrays(x, y, day, depth))
    return Rows(x, y, day, depth, np.zeros(len(x), dtype=int), 0 * x)


@each_case
def test_maps_equal_a_plain_solve(lake, tmp_path):
    rows, level = lake.rows(), 6.5 if lake.vertical else None
    options = {"model": lake.model(), "neighbourhood": ALL, "pixel_size": 6000.0, "level": level}
    series = core.krige(lake.read(rows), tmp_path, **options)
    cells = at(*series.grid.centres(series.grid.whole), 2.0, level or 0.0)
    mean, covariance = lake.solve(rows, cells)
    found = [series.read(kind, 2).ravel() for kind in ("prediction", "variance")]
    np.testing.assert_allclose(found, in_data_units(lake, mean, covariance.diagonal()), rtol=1e-6)
    assert series.name == ("value at depth 6.5" if lake.vertical else "value")


@pytest.mark.parametrize("name", ["depth", "cokriging", "both"])
def test_a_zone_over_a_period_equals_a_plain_solve(name):
    lake = CASES[name]
    rows = lake.rows()
    data, days = lake.read(rows), np.array([1.0, 2.0, 3.0])
    zone = Polygons.of([shapely.geometry.box(43e4, 553e4, 43.5e4, 553.5e4)], data.crs)
    instants = (FIRST + days.astype(int)).astype("datetime64[s]").astype(float)
    step = Step(instants[0], tuple(instants))
    levels = [LevelCovariate(Level("depth", value=9.0))] * lake.vertical
    [found] = krige_zones(Kriger(data, lake.model(), ALL), zone, [step], levels)
    x, y, weights = zone.discretised(0, 100)
    mean, covariance = lake.solve(rows, at(x, y, days[:, None], 9.0 * lake.vertical))
    weights = np.tile(weights, 3) / 3
    without_nugget = covariance - lake.model().nugget * np.eye(len(mean))
    expected = weights @ mean, weights @ without_nugget @ weights
    np.testing.assert_allclose([found.mean[0], found.variance[0]], expected, rtol=1e-7)


@each_case
@pytest.mark.parametrize("scheme", ["location", "observation", "time", "forecast"])
@pytest.mark.parametrize("around", [ALL, core.Neighbourhood("nearest", max_points=200)])
def test_cross_validation_equals_really_removing_the_rows(lake, scheme, around):
    rows = lake.rows(places=5, days=4)
    found = core.cross_validate(lake.read(rows), lake.model(), neighbourhood=around, scheme=scheme)
    own, is_value = np.flatnonzero(rows.variable == 0)[found.source], rows.variable == 0
    entries = np.flatnonzero(rows.day[own] > 0)[::3]
    for entry, row in zip(entries, own[entries]):
        is_out = {
            "location": rows.x == rows.x[row],
            "observation": np.arange(len(rows)) == row,
            "time": is_value & (rows.day == rows.day[row]),
            "forecast": rows.day >= rows.day[row],
        }[scheme]
        mean, covariance = lake.solve(rows[~is_out], rows[[row]])
        expected = in_data_units(lake, mean[0], covariance[0, 0] + ERROR)
        np.testing.assert_allclose([found.prediction[entry], found.variance[entry]], expected, 1e-6)


@pytest.mark.parametrize(
    "mean", [{"standardise": "step"}, {"median_polish": True}, {"local_variance": True}]
)
def test_a_chain_that_learns_owes_nothing_to_a_station_that_is_left_out(mean):
    lake = CASES["both"]
    rows = lake.rows()
    shared = rows.x[rows.variable == 1][0]
    changed = replace(rows, values=np.where(rows.x == shared, 1.5 * rows.values + 2, rows.values))
    before, after = (
        core.cross_validate(lake.read(each), lake.model(**mean), neighbourhood=ALL)
        for each in (rows, changed)
    )
    own = before.x == shared
    assert own.any() and not np.allclose(before.prediction[~own], after.prediction[~own])
    np.testing.assert_allclose(before.prediction[own], after.prediction[own], rtol=1e-7)
    np.testing.assert_allclose(before.variance[own], after.variance[own], rtol=1e-6)


@pytest.mark.parametrize("name", ["depth", "cokriging", "both"])
def test_automatic_maps_of_a_long_record_are_close_to_all_points(name, tmp_path):
    lake = CASES[name]
    rows = lake.rows(places=8 if lake.vertical else 24, days=40)
    log, level = [], 6.5 if lake.vertical else None
    times = {"start": FIRST + 20, "end": FIRST + 20, "progress": core.Progress(log.append)}
    series = core.krige(
        lake.read(rows), tmp_path, model=lake.model(), pixel_size=2e3, level=level, **times
    )
    assert not lake.secondary or any("lasting level" in line for line in log)
    x, y = (each[::17] for each in series.grid.centres(series.grid.whole))
    mean, covariance = lake.solve(rows, at(x, y, 20.0, level or 0.0))
    prediction, variance = (series.read(kind).ravel()[::17] for kind in ("prediction", "variance"))
    assert np.sqrt(np.mean((prediction - mean) ** 2 / covariance.diagonal())) < 0.2
    ratio = variance / covariance.diagonal()
    assert ratio.min() > 0.99 and ratio.mean() < 1.04
