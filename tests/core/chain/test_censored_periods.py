"""Standardising where some values are only limits."""

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.chain.chain import Chain
from support.fields import FIRST, Truth, true_model
from support.plain_kriging import recording


def with_low_day(day):
    truth = Truth.draw(1, used=20, days=8)
    return truth.mapped(lambda values: values - 6 * (truth.day == day))


def test_each_step_gets_the_moments_of_the_values_behind_its_limits():
    random, step = np.random.default_rng(0), np.repeat(np.arange(3), 2000)
    means, deviations = np.array([0.0, 1.0, 9.0]), np.array([2.0, 1.0, 0.5])
    values = random.normal(means[step], deviations[step])
    columns = *random.uniform(0, 1e5, (2, len(step))), FIRST + step, np.maximum(values, 0.5)
    data = core.read_observations(*columns, crs=32632, below_limit=values < 0.5)
    sample = Chain(data, core.Mean(standardise="step"), "days").sample
    found = np.array(sample.chain.at(sample.points))[:, ::2000]
    # Three standard errors of the step that is 60% censored.
    np.testing.assert_allclose(found, [means, deviations], atol=0.18)
    assert found[:, 2] == pytest.approx([values[4000:].mean(), values[4000:].std(ddof=1)])


@pytest.mark.parametrize(("day", "past_only"), [(4, False), (4, True), (0, True)])
def test_a_step_of_non_detects_is_mapped_below_the_limit_with_a_variance(day, past_only):
    truth = with_low_day(day).mapped(np.exp)
    found = core.predict(
        truth.read(0.5),
        truth.x[20:],
        truth.y[20:],
        str(FIRST + day),
        model=true_model(transform="log", standardise="step"),
        neighbourhood=core.Neighbourhood(past_only=past_only),
    )
    assert found.quantile(0.5).max() < 0.4 and found.exceedance(0.5).mean() < 0.15
    assert np.all(found.quantile(0.975) > 2 * found.quantile(0.025))


@pytest.mark.parametrize("zeros", ["censored", "ordinary"])
def test_dry_days_keep_a_variance_or_draw_a_warning(zeros):
    data = with_low_day(4).mapped(lambda values: np.maximum(values, 0) ** 2).read()
    progress, log = recording()
    model = true_model(transform="square_root", standardise="step", zeros=zeros)
    found = core.cross_validate(data, model, progress=progress)
    assert any("leaves it no variance" in line for line in log) == (zeros == "ordinary")
    assert zeros == "ordinary" or 0.7 < found.scores.rms_zscore < 1.4
