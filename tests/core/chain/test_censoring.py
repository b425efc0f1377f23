"""Non-detects and dry days as censored values of the field."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from spacetime_kriging import core
from spacetime_kriging.core.chain.censoring import pseudo_values
from spacetime_kriging.core.chain.transforms import BoxCox, Logarithm, Rectified, SquareRoot
from support.fields import DAYS, NUGGET, RANGE, Truth, inside, rmse, true_model
from support.plain_kriging import recording


def test_one_censored_value_has_the_moments_of_its_truncation():
    found = pseudo_values(np.array([[4.0]]), np.ones(1), np.zeros(1), np.ones(1, dtype=bool))
    exact, weight = stats.truncnorm(-np.inf, -0.5, loc=1, scale=2), 4 / (4 + found.variances[0])
    # The sweeps stop within 0.02 standard deviations.
    assert 1 + weight * (found.values[0] - 1) == pytest.approx(exact.mean(), abs=0.04)
    assert 4 * (1 - weight) == pytest.approx(exact.var(), rel=0.05)
    gaussian = stats.norm.logpdf(found.values[0], 1, np.sqrt(4 + found.variances[0]))
    assert gaussian + found.log_factors[0] == pytest.approx(stats.norm.logcdf(-0.5))


def covariances(a, b):
    distance, lag = np.hypot(a[0][:, None] - b[0], a[1][:, None] - b[1]), a[2][:, None] - b[2]
    return np.exp(-distance / RANGE - np.abs(lag) / DAYS) + NUGGET * (distance + abs(lag) == 0)


@pytest.mark.parametrize("known", [None, 0.0])
def test_censored_kriging_agrees_with_a_gibbs_sampler(known):
    truth = Truth.draw(1, used=12, days=5, held=4)
    limits = np.quantile(truth.values, [0.4, 0.7])[np.arange(16) % 2]
    data = truth.read(limits)
    rows, new = (
        [take(c) for c in (truth.x, truth.y, truth.day)] for take in (truth.data, truth.held)
    )
    vague = 1e4 * (known is None)
    precision = np.linalg.inv(covariances(rows, rows) + vague)
    random, chains = np.random.default_rng(0), np.tile(data.values - 0.5 * data.below, (3000, 1))
    for _ in range(60):
        for row in np.flatnonzero(data.below):
            deviation = precision[row, row] ** -0.5
            mean = chains[:, row] - chains @ precision[row] * deviation**2
            chance = random.random(len(chains)) * special.ndtr(
                (data.values[row] - mean) / deviation
            )
            chains[:, row] = mean + deviation * special.ndtri(chance)
    cross = covariances(rows, new) + vague
    means = chains @ precision @ cross
    variance = 1 + NUGGET + vague - np.sum(cross * (precision @ cross), axis=0) + means.var(axis=0)
    found = truth.predict(data, true_model(known=known))
    # 3,000 chains err by under 0.02 standard errors, and the approximation by about as much.
    assert np.abs((found.mean - means.mean(axis=0)) / np.sqrt(variance)).max() < 0.06
    assert found.variance == pytest.approx(variance, rel=0.06)


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_censored_data_give_unbiased_maps_and_honest_intervals(share):
    logs = Truth.draw(2, used=30, days=30, held=40)
    truth = logs.mapped(np.exp)
    data = truth.read(np.quantile(truth.data(truth.values), share))
    model = core.fit(data, family="separable", mean=core.Mean(transform="log"))
    found, best = (
        truth.predict(data, model),
        truth.predict(truth.read(), true_model(transform="log")),
    )
    # Against kriging with the true model and no censoring, in standard deviations of the field.
    assert abs(np.mean(np.log(found.quantile(0.5) / best.quantile(0.5)))) < 0.1
    assert found.mean.mean() == pytest.approx(best.mean.mean(), rel=0.05)
    assert 0.92 < inside(found, truth.held()).mean() < 0.98
    assert model.covariance.sill + model.nugget == pytest.approx(1 + NUGGET, rel=0.3)


def test_a_threshold_of_zero_gives_the_chance_of_rain():
    truth = Truth.draw(3, used=30, days=30, held=40).mapped(lambda v: np.maximum(v - 0.3, 0) ** 2)
    progress, log = recording()
    model = core.fit(truth.read(), progress=progress)
    assert (model.mean.zeros, model.mean.transform) == ("censored", "square_root")
    assert "none fell" in "\n".join(log)
    found, wet = truth.predict(truth.read(), model), truth.held() > 0
    chance = found.exceedance(0)
    for low, high in ((0, 0.2), (0.2, 0.6), (0.6, 1)):
        own = (chance >= low) & (chance <= high)
        assert wet[own].mean() == pytest.approx(chance[own].mean(), abs=0.08)
    assert found.quantile(0.025).min() == 0
    plain = truth.predict(truth.read(), core.fit(truth.read(), family="separable"))
    assert rmse(found, truth.held()) < rmse(plain, truth.held())


@pytest.mark.parametrize("method", ["wls", "composite"])
def test_a_method_that_needs_differences_gives_way(method):
    progress, log = recording()
    data = Truth.draw(4, used=10, days=6).read(0.0)
    model = core.fit(data, family="metric", method=method, progress=progress)
    assert model.fit["method"] == "reml"
    assert any("censored" in line and "REML" in line for line in log)


def test_the_log_cannot_censor_zeros():
    with pytest.raises(core.KrigingError, match="square root"):
        core.Mean(transform="log", zeros="censored")


@pytest.mark.parametrize("transform", [Rectified(), SquareRoot(), BoxCox(1 / 3), Logarithm()])
def test_moments_equal_their_integrals_and_can_be_undone(transform):
    centre, spread = np.array([-3.5, -0.5, 0.2, 2.0, 9.0]), np.array([4.0, 1.0, 0.5, 0.3, 1e-4])
    z = np.linspace(-12, 12, 200_001)[:, None]
    values, weights = transform.inverse(centre + z * np.sqrt(spread)), np.exp(-(z[:, 0] ** 2) / 2)
    mean = np.average(values, 0, weights)
    variance = np.average((values - mean) ** 2, 0, weights)
    np.testing.assert_allclose(transform.moments(centre, spread), [mean, variance], rtol=1e-5)
    np.testing.assert_allclose(transform.gaussian(mean, variance), [centre, spread], 2e-3, 1e-3)
    found = transform.about_median(transform.inverse(centre[2:]), variance[2:])
    np.testing.assert_allclose(found, [centre[2:], spread[2:]], rtol=1e-4)


def test_a_non_detect_among_repeats():
    def row(*values):
        count = len(values)
        data = core.read_observations(
            [0] * count + [9e3],
            [0] * (count + 1),
            [1] * (count + 1),
            [*values, 5],
            time_unit="days",
        )
        model = replace(true_model(), nugget=0.0)
        return core.predict(data, 0, 0, 1, model=model).mean[0]

    assert row("<2", "3") == pytest.approx(2)
    assert row("<20", "3") == pytest.approx(3)
    assert row("<2", "<2") == pytest.approx(row("<2")) and row("<2") < 2
