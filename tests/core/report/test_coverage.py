"""Coverage in groups, and the verdict on it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.report.coverage import Coverage
from spacetime_kriging.core.report.judgement import judge_intervals
from spacetime_kriging.core.validation.crossvalidation import cross_validate
from support import assumption_cases as cases

STATIONS, STEPS = 40, 120
MODEL = cases.separable()


@cache
def layout():
    data = cases.stations(np.random.default_rng(0), STATIONS, STEPS, missing=0)
    names = np.tile([f"S{number}" for number in range(STATIONS)], STEPS)
    return cross_validate(replace(data, stations=names), MODEL, scheme="observation")


def with_errors(errors, prediction=None):
    """As if each prediction had the variance 1, and these errors."""
    prediction = layout().prediction if prediction is None else prediction
    ends = {"lower": prediction - 1.959964, "upper": prediction + 1.959964}
    return replace(
        layout(), prediction=prediction, observed=prediction + errors, zscore=errors, **ends
    )


def noise(seed=0, lasting=0.0, shared=0.0, memory=0.0):
    """Standard normal, with these shares of the variance by station and by time."""
    random = np.random.default_rng(seed)
    own = random.standard_normal((STEPS, STATIONS))
    for step in range(1, STEPS):
        own[step] = memory * own[step - 1] + np.sqrt(1 - memory**2) * own[step]
    field = np.sqrt(1 - lasting - shared) * own + random.normal(0, lasting**0.5, STATIONS)
    field += random.normal(0, shared**0.5, (STEPS, 1))
    return field[layout().instants.astype(int), layout().stations]


def test_levels_are_groups_of_the_prediction():
    validation = with_errors(1.3 * noise())
    levels, order = Coverage.of(validation).levels, np.argsort(validation.prediction)
    parts = np.split(np.abs(validation.zscore[order]) < 1.959964, [960, 2400, 3840, 4560])
    assert levels.count.tolist() == [len(part) for part in parts]
    np.testing.assert_allclose(levels.coverage, [part.mean() for part in parts])


def test_tied_predictions_stay_in_one_group():
    tied = np.maximum(layout().prediction - np.quantile(layout().prediction, 0.6), 0)
    assert Coverage.of(with_errors(noise(), tied)).levels.count.tolist() == [2880, 960, 720, 240]


@pytest.mark.parametrize(
    "alike",
    [{}, {"lasting": 0.7}, {"shared": 0.7}, {"memory": 0.9}, {"lasting": 0.4, "memory": 0.7}],
)
def test_right_intervals_are_seldom_faulted_however_the_errors_correlate(alike):
    verdicts = [judge_intervals(with_errors(noise(seed, **alike)), MODEL) for seed in range(40)]
    assert sum(verdict.is_warning for verdict in verdicts) <= 4


def test_the_verdict_names_the_level_that_fails():
    edge = np.quantile(layout().prediction, 0.95)
    errors = noise() * np.where(layout().prediction > edge, 2, 1)
    verdict = judge_intervals(with_errors(errors), MODEL)
    assert verdict.is_warning and f"too narrow for predictions above {edge:.3g}" in verdict.text
    assert '"Local variance" on' in verdict.text and "during" not in verdict.text


def test_the_verdict_names_the_period_and_offers_only_what_is_off():
    errors = noise() * np.where((layout().instants >= 20) & (layout().instants < 40), 1.5, 1)
    text = judge_intervals(with_errors(errors), replace(MODEL, mean=Mean(local_variance=True))).text
    assert "during 20 to 39" in text and "Local variance" not in text


@pytest.mark.parametrize(("poor", "is_warning"), [(1, False), (12, True)])
def test_poor_stations_are_named_but_only_many_are_a_fault(poor, is_warning):
    names = layout().observations.stations[layout().source]
    sizes = np.where(np.isin(names, [f"S{number}" for number in range(poor)]), 2.5, 1)
    verdict = judge_intervals(with_errors(noise() * sizes * np.where(names == "S0", 3, 1)), MODEL)
    assert f"at {poor} of 40 stations: S0 (" in verdict.text and verdict.is_warning == is_warning


def test_dry_days_may_hold_more_than_95_percent():
    wet = with_errors(noise(), layout().prediction + 20)
    dry = wet.instants % 4 > 0
    zeroed = {
        name: np.where(dry, 0.0, getattr(wet, name))
        for name in ("observed", "prediction", "lower", "upper")
    }
    rain = replace(wet, **zeroed)
    assert rain.scores.coverage > 0.98 and not judge_intervals(rain, MODEL).is_warning
    below_zero = replace(rain, lower=rain.lower - 2 * dry)
    assert "wider than they need be" in judge_intervals(below_zero, MODEL).text
