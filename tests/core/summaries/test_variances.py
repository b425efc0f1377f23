"""Summaries against textbook solves: each step's weights, and the whole covariance matrix."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.covariance.geometry import Velocity
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.support import Places
from spacetime_kriging.core.model.file import model_from_json
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.summaries import covariances, maps, summary, variances
from spacetime_kriging.core.summaries.errors import PlaceSums, SumErrors
from support.plain_kriging import (
    COVARIANCES,
    DAY,
    START,
    plain_kriging,
    points_of,
    recording,
    scattered,
    somewhere,
    stations,
)

EXTENT = (4e5, 55e5, 5e5, 56e5)
SUMS = ("mean", "trend", "change")
WINDOW = core.Neighbourhood("window", core.Duration(1, "days"))
UNBOUNDED = """{"format_version": 1, "time_unit": "days", "nugget": 0.3, "covariance":
    {"family": "power", "semivariance": 5, "distance": 4e4, "exponent": 0.8, "speed": 15000}}"""


def model_of(family="sum_metric", **mean):
    return Model(COVARIANCES[family], "days", 0.3, 0.2, mean=core.Mean(**mean))


def weights_of(days):
    """Of the mean, the slope per year and the change."""
    count = len(days)
    slope = np.polyfit(np.asarray(days) / 365.25, np.eye(count), 1)[0]
    return np.array([np.full(count, 1 / count), slope, np.eye(count)[-1] - np.eye(count)[0]])


def summarised(data, folder, model, pixel_size=5e4, **options):
    found = core.summarise(
        data, folder, model=model, extent=EXTENT, pixel_size=pixel_size, **options
    )
    return found, list(zip(*found.grid.centres(found.grid.whole)))


def read(found, ending=""):
    return np.array([found.read(name + ending).ravel() for name in SUMS]).T


def assert_sums(found, expected, tolerance=1e-5):
    """The tolerance is for the variances: no way of finding them changes the sums."""
    values, spreads = np.swapaxes(expected, 0, 1)
    np.testing.assert_allclose(read(found), values, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(read(found, "_variance"), spreads, rtol=tolerance)


def of_sums(weights, mean, covariance):
    return weights @ mean, np.diag(weights @ covariance @ weights.T)


def errors_of(data, model, targets, weights):
    """The covariance of the errors of any weights (rows, targets)."""
    rows = points_of(data)
    among = model.matrix(rows, rows) + model.measurement_error * np.eye(len(rows))
    cross = weights.T @ model.matrix(rows, targets)
    return model.matrix(targets, targets) - cross - cross.T + weights.T @ among @ weights


def window_weights(data, model, targets, early, late):
    """Ordinary kriging of each target from the rows that are from `early` to `late` days off."""
    rows, found = points_of(data), np.zeros((len(data), len(targets)))
    for number, time in enumerate(targets.time):
        own = np.flatnonzero((rows.time >= time + early) & (rows.time <= time + late))
        matrix = np.pad(model.matrix(rows[own], rows[own]), (0, 1), constant_values=1.0)
        matrix += np.diag([*[model.measurement_error] * len(own), -1.0])
        right = np.append(model.matrix(rows[own], targets[number : number + 1]), 1.0)
        found[own, number] = np.linalg.solve(matrix, right)[:-1]
    return found


@pytest.mark.parametrize("family", [*COVARIANCES, "unbounded"])
@pytest.mark.parametrize("pixel_size", [5e4, 5e3])
def test_all_points_equal_a_dense_solve(tmp_path, family, pixel_size):
    data, days = stations(errors=True), np.arange(10)
    model = model_from_json(UNBOUNDED) if family == "unbounded" else model_of(family)
    found, cells = summarised(
        data, tmp_path, model, pixel_size, neighbourhood=core.Neighbourhood("all")
    )
    solves = (
        plain_kriging(data, model, points_of(data, *c, START + days * DAY)) for c in cells[:4]
    )
    values, spreads = np.swapaxes([of_sums(weights_of(days), *each) for each in solves], 0, 1)
    np.testing.assert_allclose(read(found)[:4], values, rtol=1e-5)
    np.testing.assert_allclose(read(found, "_variance")[:4], spreads, rtol=1e-5)


@pytest.mark.parametrize("known", [None, 19.0])
def test_a_trend_or_a_known_mean_and_irregular_steps(tmp_path, known):
    data, days = stations(days=20), np.array([0, 1, 3, 8, 9, 17])
    data = data.subset(np.isin((data.instants - START) / DAY, days))
    model = model_of(known=known) if known else model_of(space_trend=1, time_trend=1)

    def design(points):
        columns = points.position[:, :2] / 1e5 - [4, 55], points.time - START / DAY
        return None if known else np.column_stack([np.ones(len(points)), *columns])

    found, cells = summarised(data, tmp_path, model)
    expected = []
    for cell in cells:
        targets = points_of(data, *cell, START + days * DAY)
        designs = design(points_of(data)), design(targets)
        expected.append(
            of_sums(weights_of(days), *plain_kriging(data, model, targets, *designs, known))
        )
    assert_sums(found, expected)


@pytest.mark.parametrize("velocity", [None, Velocity(5e3, -2e3)])
@pytest.mark.parametrize(
    ("around", "early", "late"),
    [
        (WINDOW, -1, 1),
        (replace(WINDOW, past_only=True), -1, 0),
        (core.Neighbourhood("all", past_only=True), -99, 0),
        (replace(WINDOW, radius=1e6), -1, 1),
    ],
)
def test_each_step_keeps_its_own_neighbourhood(tmp_path, around, early, late, velocity):
    data, days, model = stations(), np.arange(10), replace(model_of(), velocity=velocity)
    found, cells = summarised(data, tmp_path, model, neighbourhood=around)
    expected = []
    for cell in cells:
        targets = points_of(data, *cell, START + days * DAY)
        weights = window_weights(data, model, targets, early, late)
        errors = errors_of(data, model, targets, weights)
        expected.append(of_sums(weights_of(days), data.values @ weights, errors))
    assert_sums(found, expected)


@pytest.mark.parametrize(
    ("data", "around", "words"),
    [
        (stations(), core.Neighbourhood("nearest", max_points=8), "8 nearest"),
        (scattered(1600), core.Neighbourhood(past_only=True), "fade out"),
        (stations(25, 60), core.Neighbourhood(), "lasting level"),
    ],
)
def test_searches_and_levels_have_the_errors_of_their_weights(data, around, words):
    lasting = replace(COVARIANCES["sum_metric"], space_sill=6.0)
    model = replace(model_of(space_trend=int(words == "8 nearest")), covariance=lasting)
    kriger, instants = Kriger(data, model, around), START + DAY * np.arange(1, 9)
    assert words in kriger.plan.description
    (x, y), sample = somewhere(1), kriger.sample
    places, targets = Places.points(sample.positions(x, y)), points_of(data, x, y, instants)
    design, weights = sample.chain.trend.design(targets), np.zeros((len(data), len(instants)))
    for time in range(len(instants)):
        support = kriger.support(places, instants[time : time + 1], {})
        rows, own = kriger.solver.weights(support, design[time])
        weights[sample.source[rows], time] = own
    sums = PlaceSums(places, np.eye(len(instants))[None], design[None])
    [found] = SumErrors(kriger, instants, places, SILENT).covariances(sums, SILENT)
    np.testing.assert_allclose(found, errors_of(data, model, targets, weights), atol=1e-6)


@pytest.mark.parametrize("way", ["convolution", "blocks"])
def test_products_without_the_matrix(way, monkeypatch):
    monkeypatch.setattr(covariances, "_WHOLE_MATRIX", 0)
    data = stations(6, 40, errors=True) if way == "convolution" else scattered(1200)
    sample, model = Kriger(data, model_of()).sample, model_of()
    columns = np.random.default_rng(0).normal(size=(len(sample), 3))
    matrix = model.matrix(sample.points, sample.points) + np.diag(sample.noise(0.2))
    found = covariances.AmongRows(sample, model).times(columns, SILENT)
    np.testing.assert_allclose(found, matrix @ columns, atol=1e-9)


def lognormal(days, sill):
    data = stations(8, days)
    sills = {f"{part}_sill": sill / 3 for part in ("joint", "space", "time")}
    covariance = replace(COVARIANCES["sum_metric"], **sills)
    logs = replace(data, values=(data.values - 20) / 5)
    plain = Model(covariance, "days", 0.02, 0.01)
    model = replace(plain, mean=core.Mean(transform="log"))
    return replace(data, values=np.exp(logs.values)), model, logs, plain


def dense_lognormal(logs, plain, cells, days):
    for cell in cells:
        centre, covariance = plain_kriging(logs, plain, points_of(logs, *cell, START + days * DAY))
        mean = np.exp(centre + covariance.diagonal() / 2)
        yield of_sums(weights_of(days), mean, np.outer(mean, mean) * np.expm1(covariance))


@pytest.mark.parametrize("sill", [0.5, 6.0])
def test_a_log_has_the_moments_of_the_joint_distribution(tmp_path, sill):
    data, model, logs, plain = lognormal(10, sill)
    found, cells = summarised(data, tmp_path, model)
    assert_sums(found, list(dense_lognormal(logs, plain, cells, np.arange(10))))


@pytest.mark.parametrize(("way", "tolerance"), [("sums", 0.05), ("runs", 1.2**2 - 1)])
def test_the_ways_for_long_periods_come_close(tmp_path, monkeypatch, way, tolerance):
    monkeypatch.setattr(variances, "_MOST_JOINT", 0)
    if way == "runs":
        monkeypatch.setattr(variances, "_OVER_BUDGET", 0.0)
    data, model, logs, plain = lognormal(83, 1.0)  # a prime, so that the spectra need padding
    progress, log = recording()
    found, cells = summarised(data, tmp_path, model, progress=progress)
    assert_sums(found, list(dense_lognormal(logs, plain, cells, np.arange(83))), tolerance)
    assert any("a few runs" in line for line in log) == (way == "runs")


@pytest.mark.parametrize("velocity", [None, Velocity(5e3, -2e3)])
@pytest.mark.parametrize("data", [stations(5, 40), scattered(60)])
def test_many_times_on_a_beat_equal_a_dense_solve(tmp_path, data, velocity):
    model, everything = replace(model_of(), velocity=velocity), core.Neighbourhood("all")
    when = {"start": "2005-01-02", "end": "2005-02-05", "step": "1 hour"}
    found, cells = summarised(data, tmp_path, model, 1e5, neighbourhood=everything, **when)
    days = 1 + np.arange(34 * 24 + 1) / 24
    joint = plain_kriging(data, model, points_of(data, *cells[0], START + days * DAY))
    assert_sums(found, [of_sums(weights_of(days), *joint)])


@pytest.mark.parametrize(
    ("options", "is_beyond"),
    [({}, False), ({"end": "2005-01-15"}, True), ({"step": "7 days", "period_mean": True}, True)],
)
def test_steps_beyond_the_data_draw_a_warning(tmp_path, options, is_beyond):
    found, _ = summarised(stations(), tmp_path, model_of(), **options)
    assert any("reach beyond the data" in line for line in found.warnings) == is_beyond
    with pytest.raises(core.KrigingError, match="Choose from mean"):
        found.read("steps_above")


@pytest.mark.parametrize(
    "around", [core.Neighbourhood(), replace(WINDOW, time_window=core.Duration(20, "days"))]
)
def test_cell_averages_of_period_means(tmp_path, around):
    data, model = stations(days=9), model_of()
    options = {"step": "3 days", "period_mean": True, "cell_average": True}
    found, cells = summarised(data, tmp_path, model, neighbourhood=around, **options)
    nodes, shares = np.polynomial.legendre.leggauss(4)
    day, east, north = (
        each.ravel() for each in np.meshgrid(np.arange(9), nodes, nodes, indexing="ij")
    )
    weights = np.kron(
        np.kron(weights_of([1, 4, 7]), np.full(3, 1 / 3)), np.kron(shares, shares) / 4
    )
    expected = []
    for x, y in cells:
        targets = points_of(data, x + 2.5e4 * east, y + 2.5e4 * north, START + day * DAY)
        mean, covariance = plain_kriging(data, model, targets)
        apart = Points(targets.position + 1e-6, targets.time)
        without_nugget = model.matrix(targets, apart) - model.matrix(targets, targets)
        expected.append(of_sums(weights, mean, covariance + without_nugget))
    assert_sums(found, expected)


@pytest.mark.parametrize(
    "mean", [{"standardise": "step"}, {"local_variance": True}, {"transform": "square_root"}]
)
def test_a_chain_gives_the_variance_of_a_period_mean(mean, tmp_path):
    data, model = stations(days=8), model_of(**mean)
    model = replace(model, covariance=replace(COVARIANCES["separable"], sill=0.5), nugget=0.05)
    found, cells = summarised(data, tmp_path, model)
    step = Step(START, tuple(START + DAY * np.arange(8)))
    [expected] = Kriger(data, model).at_steps(*np.transpose(cells), [step])
    np.testing.assert_allclose(found.read("mean").ravel(), expected.mean, rtol=1e-5)
    np.testing.assert_allclose(found.read("mean_variance").ravel(), expected.variance, rtol=1e-5)


def test_interpolated_variances_are_close_to_solved_ones(tmp_path, monkeypatch):
    data, model, _, _ = lognormal(10, 1.0)
    exact, _ = summarised(data, tmp_path / "exact", model, 5e3, neighbourhood=WINDOW)
    monkeypatch.setattr(maps, "_LEAST_BUDGET", 0.0)
    progress, log = recording()
    found, _ = summarised(data, tmp_path, model, 5e3, neighbourhood=WINDOW, progress=progress)
    assert sum("interpolated" in line for line in log) == 3
    assert not any("interpolated" in line for line in exact.notes)
    misses = np.abs(np.sqrt(read(found, "_variance") / read(exact, "_variance")) - 1)
    assert misses.mean(axis=0).max() < 0.03 and misses.max() < 0.2
    assert np.abs(found.read("trend_probability") - exact.read("trend_probability")).max() < 0.05


def test_a_grid_in_pieces_equals_the_whole(tmp_path, monkeypatch):
    whole, _ = summarised(stations(), tmp_path / "whole", model_of(), 2e4, neighbourhood=WINDOW)
    monkeypatch.setattr(summary, "_PIECE_SIDE", 3)
    pieces, _ = summarised(stations(), tmp_path, model_of(), 2e4, neighbourhood=WINDOW)
    for kind in whole.files:
        np.testing.assert_allclose(pieces.read(kind), whole.read(kind), rtol=1e-5)
