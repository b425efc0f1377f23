"""What rhythm the rows keep, and the default steps that follow from it."""

import numpy as np
import pytest
from spacetime_kriging.core.data.schedule import Schedule
from spacetime_kriging.core.data.steps import choose_steps
from spacetime_kriging.core.data.timeaxis import Duration
from support.networks import (
    DAY,
    DAYS,
    MONTHS,
    PLACES,
    STATION,
    TIME,
    labels,
    network,
    observations,
    record,
)


@pytest.mark.parametrize("stations", [1, 10])
@pytest.mark.parametrize(
    ("beats", "step"),
    [(np.arange(60) * DAY, "1 day"), (MONTHS, "1 month"), (MONTHS[::3], "3 months")],
)
@pytest.mark.parametrize("odd", [0, 7])
def test_one_row_off_schedule_leaves_the_rhythm(beats, step, stations, odd):
    found = Schedule.of(np.append(np.tile(beats, stations), beats[odd] - 0.25 * DAY), DAYS)
    assert (str(found.step), found.origin) == (step, beats[0])
    assert len(found.times) == len(beats) + (stations == 1)


@pytest.mark.parametrize("beats", [np.arange(92) * DAY, MONTHS], ids=["days", "months"])
def test_a_whole_survey_off_schedule_keeps_its_step(beats):
    surveys = np.append(beats[:-3], beats[-3:] + 0.1 * (beats[1] - beats[0]))
    found = Schedule.of(np.tile(surveys, 10), DAYS)
    assert found.origin == beats[0]
    np.testing.assert_array_equal(found.times, surveys)


def test_many_stray_times_do_not_outvote_the_rows():
    random = np.random.default_rng(0)
    strays = (random.integers(60, size=200) + random.uniform(0.01, 0.99, 200)) * DAY
    found = Schedule.of(np.append(np.tile(np.arange(60) * DAY, 50), strays), DAYS)
    assert (str(found.step), len(found.times)) == ("1 day", 60)


def test_two_schedules_make_the_finer_rhythm():
    weekly, daily = np.tile(np.arange(0, 70, 7), 20), np.tile(np.arange(70), 2)
    assert str(Schedule.of(np.append(weekly, daily) * DAY, DAYS).step) == "1 day"


def test_steps_fall_on_the_campaigns():
    random = np.random.default_rng(0)
    starts = np.cumsum(random.integers(60, 200, 12))
    steps = choose_steps(observations(PLACES[STATION], starts[TIME.astype(int)] + STATION / 8))
    assert [step.instant for step in steps] == list(starts + 10 / 8)
    assert not len(network(PLACES[STATION], random.uniform(0, 100, 240)).campaigns)
    # Each station has a series of its own in each burst, which one map would not show.
    assert not len(network(PLACES[STATION % 2], starts[TIME.astype(int)] + STATION // 2).campaigns)


def test_a_long_survey_after_a_pilot_is_no_campaign():
    random = np.random.default_rng(0)
    times = np.append(np.zeros(6), random.uniform(1280, 1460, 294))
    assert not len(network(random.uniform(5e5, 6e5, (300, 2)), times).campaigns)


def test_one_odd_row_leaves_a_yearly_rhythm():
    assert str(Schedule.of(np.append(np.tile(MONTHS[::12], 10), MONTHS[14]), DAYS).step) == "1 year"


@pytest.mark.parametrize(("length", "every"), [(5, 91), (7, 91), (2, 30), (21, 365)])
def test_rounds_that_take_days_get_a_step_each(length, every):
    times = every * TIME + np.random.default_rng(1).uniform(0, length, 240)
    steps = choose_steps(observations(PLACES[STATION], times))
    rounds, into = np.divmod([step.instant for step in steps], every)
    assert list(rounds) == list(range(12)) and into.max() < length


@pytest.mark.parametrize("share", [0.05, 0.15, 0.3, 0.5])
@pytest.mark.parametrize("late", ["rows", "stations", "rows, by up to two days", "and visits"])
def test_weekly_data_that_are_partly_late_get_a_map_a_week(late, share):
    places, dates = record("2020-01-06", 150, 7, 20)
    random, mondays = np.random.default_rng(1), np.unique(dates).astype("M8[D]").astype(str)
    is_late = (np.arange(3000) % 20 / 20 if late == "stations" else random.random(3000)) < share
    dates += is_late * 86400 * (random.integers(1, 3, 3000) if "two" in late else 1)
    if late == "and visits":
        between = dates[random.integers(2980, size=60)] + 3 * 86400
        places, dates = np.vstack([places, places[:60]]), np.append(dates, between)
    data = observations(places, dates)
    found = np.array(labels(data), dtype="M8[D]")
    assert len(found) == 150 and np.abs(found - mondays.astype("M8[D]")).max().astype(int) <= 1
    assert str(data.network.schedule.step) == "7 days"


@pytest.mark.parametrize("days", [[0, 1], [0, 1, 2, 3, 4], [0, 3]])
def test_stations_that_all_report_on_several_days_a_week_keep_them(days):
    times = np.repeat((7 * np.arange(60)[:, None] + days).ravel(), 8)
    data = observations(PLACES[np.arange(len(times)) % 8], np.datetime64("2020-01-06") + times)
    assert len(labels(data)) == 60 * len(days)


@pytest.mark.parametrize("out", [(-1, 1), (-5, 4), (-200, 200)])
def test_loose_clocks_leave_an_hourly_rhythm(out):
    places, dates = record("2021-03-01T00", 48, 1, 15)
    data = observations(places, dates + np.random.default_rng(1).integers(*out, len(dates)))
    assert str(data.network.schedule.step) == "1 hour" and data.axis.unit != "seconds"
    assert labels(data) == data.axis.labels(np.unique(dates).astype(float))
    [first, *_] = choose_steps(data, step=Duration(1, "days"), period_mean=True)
    assert len(first.period) == 24


@pytest.mark.parametrize("samples", [30, 400])
@pytest.mark.parametrize("revisited", [False, True])
def test_the_step_of_two_campaigns_is_the_time_between_them(samples, revisited):
    starts = np.array(["2019-08-12T10:20:00", "2020-08-09T09:03:11"], dtype="M8[s]")
    places = np.random.default_rng(1).uniform(5e5, 6e5, (2 * samples, 2))
    places[samples:] = places[:samples] if revisited else places[samples:]
    data = observations(places, (starts[:, None] + np.arange(samples)).ravel())
    assert str(data.network.schedule.step) == "1 year"
    assert [label[:10] for label in labels(data)] == ["2019-08-12", "2020-08-09"]


def test_a_month_of_days_in_each_year_keeps_its_days():
    julys = np.arange("2010-07", "2020-07", 12, dtype="M8[M]").astype("M8[D]")
    dates = (julys[:, None] + np.arange(31)).ravel()
    data = observations(np.tile(PLACES[:8], (len(dates), 1)), np.repeat(dates, 8))
    assert labels(data) == list(dates.astype(str))


def test_monthly_visits_on_any_day_get_no_daily_maps():
    months = np.repeat(np.arange("2018-01", "2021-01", dtype="M8[M]").astype("M8[D]"), 15)
    dates = months + np.random.default_rng(0).integers(0, 28, len(months))
    assert 36 <= len(labels(observations(np.tile(PLACES[:15], (36, 1)), dates))) <= 100
