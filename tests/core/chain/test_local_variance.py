"""The variance follows the level, the time and the region of a known truth."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from support.fields import FIRST, Truth, inside, interval_score, true_model


def factors(truth, sill):
    """The local variance over the plain one, and the local prediction."""
    local, plain = (
        truth.predict(truth.read(), true_model(sill, local_variance=on)) for on in (True, False)
    )
    np.testing.assert_allclose(local.mean, plain.mean, rtol=1e-12)
    return local.variance / plain.variance, local


def test_a_variance_that_changes_fourfold_through_the_year_is_recovered():
    truth = Truth.draw(0, used=15, days=365, held=10)
    season = 2 ** np.cos(2 * np.pi * truth.day / 365)
    truth = truth.mapped(lambda values: values * np.sqrt(season))
    model = core.fit(truth.read())
    assert model.mean.local_variance and "the time" in model.fit["reasons"]
    found, season = truth.predict(truth.read(), model), truth.held(season)
    winter, summer = season > 1.8, season < 1 / 1.8
    ratio = found.variance[winter].mean() / found.variance[summer].mean()
    assert ratio == pytest.approx(season[winter].mean() / season[summer].mean(), rel=0.25)
    for part in (winter, summer):
        assert 0.92 < inside(found, truth.held())[part].mean() < 0.98


def test_an_episode_of_one_day_is_seen():
    truth = Truth.draw(1, used=50, days=40)
    is_wild = truth.day % 7 == 3
    factor, found = factors(truth := truth.mapped(lambda v: v * np.where(is_wild, 3, 1)), 2.0)
    is_wild = truth.held(is_wild)
    assert factor[is_wild].mean() > 4 * factor[~is_wild].mean()
    assert inside(found, truth.held())[is_wild].mean() > 0.85


def test_a_rough_region_is_seen():
    truth = Truth.draw(2, used=120, days=12, held=60)
    roughness = 3 ** np.tanh((truth.x - 4.5e5) / 2e4)
    factor, _ = factors(truth.mapped(lambda values: values * np.sqrt(roughness)), 1.5)
    assert np.corrcoef(np.log(factor), np.log(truth.held(roughness)))[0, 1] > 0.85


def test_errors_that_grow_with_the_level_are_seen():
    truth = Truth.draw(3, used=40, days=40).mapped(lambda values: np.exp(0.6 * values))
    factor, found = factors(truth, 0.6)
    high = found.mean > np.quantile(found.mean, 0.9)
    assert factor[high].mean() > 4 * factor[found.mean < np.median(found.mean)].mean()
    plain = truth.predict(truth.read(), true_model(0.6))
    assert interval_score(found, truth.held()) < 0.9 * interval_score(plain, truth.held())


def test_switched_on_without_need_it_costs_next_to_nothing():
    truth = Truth.draw(4, used=30, days=60)
    factor, found = factors(truth, 1.0)
    assert 0.75 < factor.min() <= factor.max() < 1.33
    best = interval_score(truth.predict(truth.read(), true_model()), truth.held())
    assert interval_score(found, truth.held()) < 1.01 * best


@pytest.mark.parametrize("limit", [None, -0.3])
def test_in_patches_too_cross_validation_equals_really_removing_a_station(limit):
    truth = Truth.draw(5, used=12, days=70, held=0)
    truth = truth.mapped(lambda values: values * (1 + 2 * (truth.day > 35)))
    model, hood = (
        true_model(5.0, local_variance=True),
        core.Neighbourhood("window", core.Duration(2, "days")),
    )
    data = truth.read(limit)
    found, gone = core.cross_validate(data, model, neighbourhood=hood), data.x == truth.x[3]
    really = core.predict(
        data.subset(~gone),
        truth.x[3],
        truth.y[3],
        FIRST + np.arange(70),
        model=model,
        neighbourhood=hood,
    )
    own = found.x == truth.x[3]
    np.testing.assert_allclose(found.prediction[own], really.mean, rtol=1e-6)
    np.testing.assert_allclose(found.variance[own], really.variance, rtol=1e-6)
    assert really.variance[45:].mean() > 2 * really.variance[:25].mean()


@pytest.mark.parametrize("scheme", ["observation", "time", "forecast"])
def test_folds_that_share_a_factor_have_not_seen_their_rows(scheme):
    truth = Truth.draw(6, used=12, days=55, held=0)
    data, model = truth.read(), true_model(local_variance=True)
    changed = replace(data, values=np.where(np.arange(len(data)) == 500, 40.0, data.values))
    before, after = (core.cross_validate(each, model, scheme=scheme) for each in (data, changed))
    [entry] = np.flatnonzero(before.source == 500)
    assert after.variance[entry] == pytest.approx(before.variance[entry], rel=1e-9)
    assert not np.allclose(after.variance, before.variance, equal_nan=True)
