"""Median polish and standardising."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import (
    COVARIANCES,
    DAY,
    START,
    assert_matches,
    plain_kriging,
    points_of,
    somewhere,
    stations,
)


def test_median_polish_finds_additive_effects_despite_an_outlier():
    data = stations(25, 8, gaps=0)
    site, day = np.divmod(np.arange(200), 8)
    east, north, time = np.random.default_rng(0).normal(size=(3, 8))
    data.x[:], data.y[:] = site % 5 * 1e4, site // 5 * 1e4
    data.values[:] = east[site % 5] + north[site // 5] + time[day]
    data.values[17] += 50
    sample = Chain(data, Mean(median_polish=True), "days").sample
    np.testing.assert_allclose(np.sort(sample.values), [0] * 199 + [50], atol=1e-9)
    np.testing.assert_allclose(sample.observed, data.values[sample.source])


@pytest.mark.parametrize("kind", ["all", "nearest"])
@pytest.mark.parametrize("mean", [Mean(median_polish=True), Mean(standardise="step")])
def test_adjusted_kriging_is_still_exact_at_the_data(mean, kind):
    data, model = stations(), Model(COVARIANCES["metric"], "days", 0.2, mean=mean)
    found = Kriger(data, model, Neighbourhood(kind)).at_points(data.x, data.y, data.instants)
    np.testing.assert_allclose(found.mean, data.values, atol=1e-9)
    assert not found.variance.any()


def test_standardising_by_month_equals_doing_it_by_hand():
    data, model = stations(6, 59), Model(COVARIANCES["metric"], "days", 0.2)
    february = data.instants >= START + 31 * DAY
    data.values[february] *= 5
    centres = np.array([data.values[february == each].mean() for each in (0, 1)])
    spreads = np.array([data.values[february == each].std(ddof=1) for each in (0, 1)])
    by_hand = replace(data, values=(data.values - centres[february * 1]) / spreads[february * 1])
    place = (*somewhere(4), np.full(4, START + 32 * DAY))
    mean, covariance = plain_kriging(by_hand, model, points_of(data, *place))
    kriger = Kriger(data, replace(model, mean=Mean(standardise="month")))
    expected = centres[1] + spreads[1] * mean, spreads[1] ** 2 * covariance
    assert_matches(kriger.at_points(*place), *expected)
    with pytest.raises(DataError, match="month without observations"):
        kriger.at_points(*place[:2], place[2] + 40 * DAY)
