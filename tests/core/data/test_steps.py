"""Default and given times."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.data.steps import choose_steps
from spacetime_kriging.core.data.timeaxis import Duration, TimeAxis
from spacetime_kriging.core.errors import LimitError, SettingsError
from support.networks import labels
from support.plain_kriging import DAY, START, scattered, stations


def at(instants, axis=None):
    data = stations(1, len(instants), gaps=0)
    return replace(data, instants=np.array(instants, float), axis=axis or data.axis)


def test_regular_or_few_times_are_used_as_they_are():
    assert len(labels(stations(3, 400, gaps=0))) == 400
    few = labels(at(START + DAY * np.array([0, 1, 2, 10, 30])))
    assert few == ["2005-01-01", "2005-01-02", "2005-01-03", "2005-01-11", "2005-01-31"]


def test_scattered_times_get_a_round_step():
    found = labels(scattered(2000))
    assert found[:2] == ["2005-01-01T03:00:00Z", "2005-01-01T06:00:00Z"]
    assert 50 < len(found) <= 100


def test_the_rhythm_carries_on_into_a_forecast():
    assert labels(stations(), START + 9 * DAY, START + 11 * DAY) == [
        "2005-01-10",
        "2005-01-11",
        "2005-01-12",
    ]


def test_months_follow_the_calendar():
    found = labels(stations(3, 100), START + 30 * DAY, None, Duration(1, "months"))
    assert found == ["2005-01-31", "2005-02-28", "2005-03-31"]


def test_a_monthly_mean_covers_each_day_of_its_month():
    data = at(START + DAY * np.arange(10, 70))
    steps = choose_steps(data, step=Duration(1, "months"), period_mean=True)
    assert [len(step.period) for step in steps] == [31, 28, 31]
    assert steps[0].instant == steps[0].period[0] == START


def test_fractional_steps_on_a_numeric_axis_hit_their_end():
    data = at([0, 0.1, 0.2, 0.3], TimeAxis(False, "steps"))
    steps = choose_steps(data, 0, 0.3, Duration(0.1, "steps"))
    assert [step.instant for step in steps] == [0, 0.1, 0.2, 0.3]


def test_impossible_times_are_refused():
    with pytest.raises(LimitError, match="777,601 maps"):
        choose_steps(stations(), step=Duration(1, "seconds"))
    with pytest.raises(SettingsError, match="before"):
        choose_steps(stations(), START + DAY, START)
