"""Losses and gains equal really removing and adding stations."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from shapely.geometry import box
from spacetime_kriging import core
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.shapes import Matern
from spacetime_kriging.core.covariance.unbounded import Power
from spacetime_kriging.core.design import occasions, removal
from spacetime_kriging.core.design.stakes import Stakes
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT, Progress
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
from support.samples import HARD_CASES

SQUARE = box(4e5, 55e5, 5e5, 56e5)
MODEL = Model(COVARIANCES["sum_metric"], "days", 0.5, 0.2)
MODELS = {
    "ordinary": MODEL,
    "simple": replace(MODEL, mean=core.Mean(known=20.0)),
    "trend": replace(MODEL, mean=core.Mean(space_trend=1, time_trend=1)),
    "unbounded": replace(MODEL, covariance=Power(4.0, 5e4, 15e3, 1.2)),
}


def review(data, model=MODEL, **options):
    options = {"mask": SQUARE, "pixel_size": 2e4, "progress": SILENT, **options}
    return core.review_network(data, model=model, **options)


def targets_of(found):
    instants = [step.instant for step in found.steps]
    places = (np.tile(each, len(instants)) for each in (found.targets.x, found.targets.y))
    return (*places, np.repeat(instants, len(found.targets)))


def dense_variance(data, model, found):
    targets, mean = points_of(data, *targets_of(found)), model.mean or core.Mean()
    designs = [
        np.column_stack([1 + 0 * p.time, (p.position - (4e5, 55e5)) / 1e5, p.time - START / DAY])
        for p in (points_of(data), targets)
    ]
    covariance = plain_kriging(
        data, model, targets, *designs[: 2 * mean.space_trend], known=mean.known
    )[1]
    return covariance.diagonal().mean()


def without(data, *x):
    return data.subset(~np.isin(data.x, x))


def irregular():
    """Stations that come and go, each visited at times of its own."""
    data, random = stations(9, 14, gaps=0.3, errors=True), np.random.default_rng(0)
    data = data.subset((data.x < 4.4e5) ^ (data.instants < START + 7 * DAY) | (data.x > 4.8e5))
    return replace(data, instants=data.instants + DAY * random.uniform(-0.4, 0.4, len(data)))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("data", [stations(8, 5), irregular()], ids=["daily", "irregular"])
def test_losses_and_their_order_equal_dense_solves(name, data, monkeypatch):
    monkeypatch.setattr(removal, "_PENDING", 12)
    found = review(data, MODELS[name], step="3 days")
    whole = dense_variance(data, MODELS[name], found)

    def rise(*x):
        return dense_variance(without(data, *x), MODELS[name], found) / whole - 1

    assert found.mean_variance == pytest.approx(whole)
    np.testing.assert_allclose(found.loss, [rise(x) for x in found.x], rtol=1e-6)
    order = np.argsort(found.drop_order)
    assert list(found.drop_order[order]) == list(range(1, len(order) + 1))
    for turn in range(len(order) - 3):
        rises = [rise(*found.x[order[:turn]], x) for x in found.x[order[turn:]]]
        assert np.argmin(rises) == 0
        assert found.rise[order[turn]] == pytest.approx(rises[0], rel=1e-6)
    assert np.isnan(found.rise).sum() == (3 if name == "trend" else 1)


@pytest.mark.parametrize("limit", [0.0, 20.0], ids=["measured", "non-detects"])
def test_the_loss_equals_kriging_again_on_the_transformed_scale(limit):
    data = stations(8, 6)
    data = replace(data, values=np.maximum(data.values, limit), below=data.values < limit)
    model = replace(MODEL, mean=core.Mean(transform="log"), inflation=1.2)
    found = review(data, model)
    x, y, instants = targets_of(found)

    def variance(some):
        times = instants.astype("datetime64[s]")
        return core.predict(some, x, y, times, model=model, progress=SILENT).spread.mean()

    again = np.array([variance(without(data, each)) for each in found.x])
    assert found.mean_variance == pytest.approx(variance(data))
    np.testing.assert_allclose(found.loss, again / variance(data) - 1, rtol=1e-3 if limit else 1e-6)
    first = np.argsort(found.drop_order)[:3]
    rise = variance(without(data, *found.x[first])) / variance(data) - 1
    assert first[0] == found.loss.argmin()
    assert found.rise[first[2]] == pytest.approx(rise, 1e-3)


def test_a_well_that_the_maps_look_surer_without_has_a_positive_loss_and_is_named():
    with (HARD_CASES / "non_detects.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    columns = ([row[name] for row in rows] for name in ("x", "y", "date", "value"))
    data = core.read_observations(*columns, crs=32632, progress=SILENT)
    smooth = Separable(1810.0, Matern(153.8, smoothness=5.0), Matern(20050.0, smoothness=3.2))
    model, (progress, log) = (
        Model(smooth, "days", 0.03, mean=core.Mean(transform="log")),
        recording(),
    )
    found = core.review_network(data, model=model, pixel_size=30, progress=progress)
    x, y, instants = targets_of(found)
    peak = np.flatnonzero(found.x == data.x[data.values.argmax()]).item()
    others, times = without(data, found.x[peak]), instants.astype("datetime64[s]")
    maps = core.predict(others, x, y, times, model=model, progress=SILENT)
    assert maps.spread.mean() < 0.9 * found.mean_variance
    assert found.loss.min() >= 0 and found.loss[peak] > np.median(found.loss)
    assert found.drop_order[peak] > len(found.x) / 2
    assert any(found.stations[peak] in line and "would fall" in line for line in log)


def test_a_local_variance_weighs_the_places_and_steps():
    data, model = stations(10, 12), replace(MODEL, mean=core.Mean(local_variance=True))
    found = review(data, model)
    x, y, instants = targets_of(found)
    maps = core.predict(data, x, y, instants.astype("datetime64[s]"), model=model, progress=SILENT)
    assert found.mean_variance == pytest.approx(maps.variance.mean())
    assert found.mean_variance < 0.9 * review(data).mean_variance


def test_twins_are_not_both_dropped_early():
    data = stations(12, 6, gaps=0)
    lonely = (plain := review(data)).x[plain.drop_order.argmax()]
    rows = np.append(np.arange(len(data)), np.flatnonzero(data.x == lonely))
    twinned = data.subset(rows)
    found = review(replace(twinned, x=twinned.x + 50.0 * (np.arange(len(rows)) >= len(data))))
    twins = np.abs(found.x - lonely) < 60
    assert found.loss[twins].max() < found.loss[~twins].min()
    assert found.drop_order[twins].min() == 1 and found.drop_order[twins].max() > 6


@pytest.mark.parametrize("jitter", [0.0, 0.4])
def test_windows_of_a_long_record_come_close_to_all_its_rows(jitter, monkeypatch):
    data = stations(10, 60)
    shifts = DAY * np.random.default_rng(0).uniform(-jitter, jitter, len(data))
    data, options = replace(data, instants=data.instants + shifts), {"step": "4 days", "add": 1}
    exact = review(data, **options)
    monkeypatch.setattr(occasions, "EXACT_ROWS", 100)
    monkeypatch.setattr(occasions, "_USUAL_ROWS", 120)
    windowed = review(data, **options)
    # Without shared times, a window lacks the stations' lasting levels.
    np.testing.assert_allclose(windowed.loss, exact.loss, rtol=0.1 if jitter else 0.05)
    np.testing.assert_allclose(windowed.gain, exact.gain, rtol=0.1)


@pytest.mark.parametrize("name", MODELS)
def test_gains_equal_really_adding_the_sites(name):
    data, (x, y) = stations(8, 4), somewhere(12)
    x[1], y[1], x[2], y[2] = x[0], y[0], data.x[0], data.y[0]
    found = review(data, MODELS[name], add=3, candidates=(x, y))

    def variance(*chosen):
        chosen, instants = np.repeat(chosen, 4).astype(int), START + DAY * np.arange(4)
        more = {"x": x[chosen], "y": y[chosen], "instants": np.resize(instants, len(chosen))}
        more = {k: np.append(getattr(data, k), v) for k, v in more.items()}
        grown = replace(data, **more, values=0 * more["x"], covariates={})
        return dense_variance(grown, MODELS[name], found)

    left = [variance(*found.candidate[:count]) for count in range(4)]
    np.testing.assert_allclose(found.gain, -np.diff(left) / left[0], rtol=1e-6)
    assert found.candidate[0] == np.argmin([variance(each) for each in range(12)])
    assert len(set(found.new_x)) == 3 and list(found.new_x) == list(x[found.candidate])


def test_with_a_threshold_new_sites_go_to_its_contour():
    data = stations(25, 3, gaps=0)
    data = replace(data, values=(data.x - 4e5) / 1e3)
    model = replace(MODEL, mean=core.Mean(space_trend=1))
    for level in (25, 75):
        found = review(data, model, threshold=level, pixel_size=3e3, add=3)
        assert np.abs((found.new_x - 4e5) / 1e3 - level).max() < 8 and found.gain.min() > 0
    with pytest.raises(core.KrigingError, match="already certain"):
        review(data, model, threshold=1e4)


def test_the_doubt_that_is_left_is_its_mean_over_what_may_be_measured():
    stakes, seen = Stakes(np.ones(1), np.ones(1), np.array([0.7])), np.linspace(-8, 8, 4001)
    chance = stats.norm.sf((0.7 - 0.4**0.5 * seen) / 0.6**0.5)
    expected = np.average(chance * (1 - chance), weights=stats.norm.pdf(seen))
    assert stakes.doubt(np.array([2.0]), np.array([0.8])) == pytest.approx(expected)


def test_a_station_that_the_trend_depends_on_has_no_loss_and_a_warning():
    warnings = []
    found = review(stations(3, 5), MODELS["trend"], progress=Progress(warn=warnings.append))
    assert np.isnan(found.loss).all() and sorted(found.drop_order) == [1, 2, 3]
    assert any("without 3 stations" in each for each in warnings)


def test_stations_that_share_a_place_and_sites_that_gain_nothing_draw_warnings():
    x, y = (np.repeat(np.append(each, each[0]), 3) for each in somewhere(4))
    names = np.repeat(list("abcde"), 3)
    days = ["2020-01-01", "2020-01-02", "2020-01-03"] * 5
    data = core.read_observations(x, y, days, np.arange(15.0), stations=names, progress=SILENT)
    progress, log = recording()
    exact = replace(MODEL, measurement_error=0.0)
    found = review(data, exact, candidates=([x[3]], [y[3]]), progress=progress)
    [missing] = {*"abcde"} - {*found.stations}
    assert any(f'1 station, such as "{missing}"' in line for line in log)
    assert any("nothing to gain at 1 new site" in line for line in log)


def test_it_can_be_cancelled():
    shares = []
    progress = Progress(on_fraction=shares.append, is_cancelled=lambda: max([0, *shares]) > 0.3)
    with pytest.raises(core.Cancelled):
        review(stations(), progress=progress)
    assert shares[-1] < 0.45


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (scattered(50), {}, "no stations to rank"),
        (stations(1), {}, "only one station"),
        (stations(2001, 2, gaps=0), {}, "limit is 2,000"),
        (stations(), {"add": 0, "threshold": 20}, "THRESHOLD"),
        (stations(), {"add": 51}, "ADD"),
        (stations(), {"candidates": somewhere(2001)}, "candidate sites"),
        (stations(), {"candidates": ([], [])}, "no candidates"),
        (stations(), {"candidates": ([1, 2], [3])}, "equally long"),
        (stations(), {"pixel_size": 500}, "Pixel size"),
        (stations(), {"mean": core.Mean(covariates=("height",))}, "Covariate rasters"),
    ],
)
def test_what_cannot_be_done_is_refused_before_fitting(data, options, words, monkeypatch):
    monkeypatch.delattr("spacetime_kriging.core.study.Study.kriger")
    with pytest.raises(core.KrigingError, match=words):
        review(data, **options)
