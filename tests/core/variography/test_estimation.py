from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.data.observations import Observations
from spacetime_kriging.core.data.space import Space
from spacetime_kriging.core.data.timeaxis import Duration, TimeAxis
from spacetime_kriging.core.errors import Cancelled, DataError, SettingsError
from spacetime_kriging.core.progress import Progress
from spacetime_kriging.core.variography import VariogramSettings, pairs, sample_variogram
from support.plain_kriging import DAY, recording, scattered, stations
from support.samples import REFERENCE, pm10

BINS = VariogramSettings(6e4, 5, 3, Duration(1, "days"))


def variogram_of(observations, settings=None, mean=None, unit="days", **keywords):
    return sample_variogram(Chain(observations, mean, unit).sample, settings, **keywords)


def all_pairs(observations, settings):
    """Distance, lag and the two centred values of every pair that the settings keep."""
    i, j = np.triu_indices(len(observations), 1)
    east, north = observations.x[i] - observations.x[j], observations.y[i] - observations.y[j]
    h, u = np.hypot(east, north), np.abs(observations.instants[i] - observations.instants[j]) / DAY
    kept = (h <= settings.max_distance) & (u <= settings.time_lags + 0.5)
    if settings.azimuth is not None:
        along = np.radians(settings.azimuth)
        projected = np.abs(east * np.sin(along) + north * np.cos(along))
        kept &= projected >= h * np.cos(np.radians(settings.tolerance))
    z = observations.values - observations.values.mean()
    return h[kept], u[kept], z[i[kept]], z[j[kept]]


def by_definition(observations, settings):
    h, u, a, b = all_pairs(observations, settings)
    key = np.round(u) * 1000 + np.ceil(h / settings.max_distance * settings.distance_bins)
    rows = []
    for k in (key == each for each in np.unique(key)):
        gamma = {
            "classical": np.mean((a[k] - b[k]) ** 2) / 2,
            "covariogram": np.mean(a[k] * b[k]),
            "cressie_hawkins": np.mean(np.abs(a[k] - b[k]) ** 0.5) ** 4 / (0.914 + 0.988 / k.sum()),
        }[settings.estimator]
        rows.append((u[k].mean(), h[k].mean(), k.sum(), gamma))
    return np.array(rows)


def table(variogram):
    return np.column_stack(
        [variogram.time_lag, variogram.distance, variogram.pairs, variogram.gamma]
    )


def test_the_german_year_equals_gstat():
    expected = np.loadtxt(REFERENCE / "variogram.csv", delimiter=",", skiprows=1)
    found = variogram_of(pm10(), VariogramSettings(3e5, 15, 6))
    np.testing.assert_array_equal(found.pairs, expected[:, 2])
    np.testing.assert_allclose(table(found), expected, rtol=1e-8)


@pytest.mark.parametrize("azimuth", [None, 170.0])
@pytest.mark.parametrize("estimator", ["classical", "cressie_hawkins", "covariogram"])
@pytest.mark.parametrize("data", [stations, scattered])
def test_each_estimator_equals_its_definition(data, estimator, azimuth):
    settings = replace(BINS, estimator=estimator, azimuth=azimuth)
    found = variogram_of(data(), settings)
    np.testing.assert_allclose(table(found), by_definition(data(), settings), rtol=1e-9, atol=1e-9)


def test_the_tree_finds_the_same_pairs_in_small_batches(monkeypatch):
    monkeypatch.setattr(pairs, "PAIRS_AT_ONCE", 50)
    data, settings = scattered(500), replace(BINS, max_distance=1e4)
    np.testing.assert_allclose(table(variogram_of(data, settings)), by_definition(data, settings))


def test_local_linear_is_near_the_regression_on_all_pairs():
    data = scattered(600)
    found = variogram_of(data, replace(BINS, estimator="local_linear"))
    h, u, a, b = all_pairs(data, BINS)
    for distance, lag, gamma in zip(found.distance, found.time_lag, found.gamma):
        dh, du = (h - distance) / 24e3, (u - lag) / 2
        root = np.sqrt(np.maximum(1 - dh**2, 0) * np.maximum(1 - du**2, 0))
        design = np.column_stack([root, root * dh, root * du])
        exact = np.linalg.lstsq(design, root * (a - b) ** 2 / 2, rcond=None)[0][0]
        assert gamma == pytest.approx(exact, abs=0.03 * found.variance)


def test_a_trend_is_taken_out_first():
    data = stations()
    tilted = replace(data, values=data.values + data.x / 100)
    flat, sloped = (variogram_of(each, BINS, Mean(space_trend=1)) for each in (data, tilted))
    np.testing.assert_allclose(sloped.gamma, flat.gamma, rtol=1e-8)


def test_sectors_tell_the_way_from_the_earlier_point_to_the_later():
    x, day = np.array([0.0, 10.0, 0.0, 10.0]), np.array([0.0, 0.0, 1.0, 1.0])
    data = Observations(x, 0 * x, day, np.array([5.0, 0, 2, 5]), Space(), TimeAxis(False, "days"))
    found = variogram_of(data, sectors=8)
    moved = (found.lag_bin == 1) & (found.distance > 0)
    assert dict(zip(found.directions[moved, 0], found.gamma[moved])) == {90.0: 0.0, -90.0: 2.0}


def test_gaps_between_days_are_not_closed_up():
    data = stations(sites=4, days=31, gaps=0)
    day = (data.instants - data.instants.min()) / DAY
    found = variogram_of(data.subset(np.isin(day, [0, 1, 2, 10, 30])))
    same_place = found.distance == 0
    counts = dict(zip(found.time_lag[same_place], found.pairs[same_place] / 4))
    assert counts == {1: 2, 2: 1, 8: 1, 9: 1, 10: 1}


@pytest.mark.parametrize("moving", [False, True])
def test_two_bursts_of_readings_a_day_apart(moving):
    seconds = np.concatenate([np.arange(30.0), DAY + np.arange(30.0)])
    x, values = np.random.default_rng(0).random((2, 60))
    data = Observations(x * moving, 0 * x, seconds, values, Space(), TimeAxis(True, "seconds"))
    settings = VariogramSettings(max_distance=10, time_lags=14)
    assert variogram_of(data, settings, unit="seconds").pairs.sum() == 630
    assert variogram_of(data, unit="seconds").pairs.sum() > 200


def test_too_many_pairs_are_sampled_the_same_way_whatever_the_order():
    data, few = scattered(2000), replace(BINS, max_pairs=400_000)
    progress, log = recording()
    sampled, full = variogram_of(data, few, progress=progress), variogram_of(data, BINS)
    assert f"a sample of 1 in {round(1 / sampled.share)}" in log[0]
    assert sampled.pairs.sum() / sampled.share == pytest.approx(full.pairs.sum(), rel=0.02)
    np.testing.assert_allclose(sampled.gamma, full.gamma, rtol=0.15)
    shuffled = data.subset(np.random.default_rng(0).permutation(len(data)))
    np.testing.assert_array_equal(table(variogram_of(shuffled, few)), table(sampled))


def test_no_pairs_is_an_error_with_a_way_on():
    with pytest.raises(DataError, match='Raise "Maximum distance"'):
        variogram_of(scattered(20), VariogramSettings(max_distance=1.0))


@pytest.mark.parametrize(
    "setting", [{"max_distance": 0}, {"distance_bins": 0}, {"time_lags": -1}, {"tolerance": 91}]
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(SettingsError, match="must be"):
        VariogramSettings(**setting)


@pytest.mark.parametrize("data", [stations, scattered])
def test_cancel(data):
    with pytest.raises(Cancelled):
        variogram_of(data(), progress=Progress(is_cancelled=lambda: True))
