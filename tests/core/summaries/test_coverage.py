"""The intervals and the chance of a rise, against a known truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from spacetime_kriging import core
from spacetime_kriging.core.covariance.classical import SumMetric
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import DAY, START, plain_kriging, points_of, stations
from support.trends import CASES, MEASURES, trial


@pytest.mark.parametrize("case", ["window", "log", "non-detects"])
def test_intervals_cover_and_chances_come_true(case, tmp_path):
    trials = [trial(seed, tmp_path, **CASES[case]) for seed in range(40)]
    for measure, claimed in MEASURES.items():
        found = np.array([each[measure] for each in trials])
        assert abs(found.mean() - claimed) < 3 * found.std() / len(found) ** 0.5, measure


def test_an_error_that_scales_all_times_alike_leaves_a_rise_sure(tmp_path):
    data, days = stations(6, 8), np.arange(8)
    logs = replace(data, values=data.values / 20 + 0.1 * (data.instants - START) / DAY)
    shapes = Exponential(2e4), Exponential(5.0), Exponential(4e4)
    plain = Model(SumMetric(0.05, 4.0, 0.1, 1e4, *shapes), "days", 0.01)
    model = replace(plain, mean=core.Mean(transform="log"))
    skewed = replace(data, values=np.exp(logs.values))
    found = core.summarise(skewed, tmp_path, model=model, summaries=["trend"], pixel_size=4e4)
    random, expected = np.random.default_rng(0), []
    for cell in zip(*found.grid.centres(found.grid.whole)):
        joint = plain_kriging(logs, plain, points_of(logs, *cell, START + days * DAY))
        draws = np.exp(random.multivariate_normal(*joint, 20_000))
        expected.append(np.mean(draws @ (days - days.mean()) > 0))
    assert np.mean(expected) > 0.8
    np.testing.assert_allclose(found.read("trend_probability").ravel(), expected, atol=0.02)


@pytest.mark.parametrize("level", [-2.0, 2.0])
def test_the_chance_of_a_rise_near_either_limit_of_a_logit(tmp_path, level):
    data, days = stations(6, 8), np.arange(8)
    logits = replace(data, values=level + data.values / 20 - 1 + (data.instants - START) / DAY / 20)
    shapes = Exponential(2e4), Exponential(5.0), Exponential(4e4)
    plain = Model(SumMetric(0.05, 0.5, 0.1, 1e4, *shapes), "days", 0.01)
    model = replace(plain, mean=core.Mean(transform="logit", logit_limits=(-50, 10)))
    bounded = replace(data, values=-50 + 60 * special.expit(logits.values))
    found = core.summarise(bounded, tmp_path, model=model, summaries=["trend"], pixel_size=4e4)
    random, expected = np.random.default_rng(0), []
    for cell in zip(*found.grid.centres(found.grid.whole)):
        joint = plain_kriging(logits, plain, points_of(logits, *cell, START + days * DAY))
        draws = special.expit(random.multivariate_normal(*joint, 20_000))
        expected.append(np.mean(draws @ (days - days.mean()) > 0))
    np.testing.assert_allclose(found.read("trend_probability").ravel(), expected, atol=0.05)
