"""Which rows are one station, and what rhythm the rows keep."""

import numpy as np
import pytest
from spacetime_kriging.core import read_observations
from spacetime_kriging.core.data.schedule import Schedule
from spacetime_kriging.core.data.steps import choose_steps
from spacetime_kriging.core.data.timeaxis import Duration, TimeAxis
from spacetime_kriging.core.raster.grid import choose_grid
from spacetime_kriging.core.screening.screen import screen

DAY, DAYS = 86400.0, TimeAxis(True, "days")
RANDOM = np.random.default_rng(0)
PLACES = RANDOM.uniform(0, 5e4, (20, 2)) + 5e5
STATION, TIME = np.tile(np.arange(20), 12), np.repeat(np.arange(12.0), 20)
FIXES = RANDOM.normal(0, 6, (240, 2))


def observations(places, times=TIME, crs=32632, **options):
    data = read_observations(*places.T, times, np.zeros(len(times)), crs=crs, **options)
    return screen(data).observations


def network(*arguments, **options):
    return observations(*arguments, **options).network


def counts(found):
    return len(found.sites), len(set(found.station_of))


@pytest.mark.parametrize(
    "wander",
    [FIXES, np.round(FIXES / 5) * 5, FIXES * (STATION % 2)[:, None]],
    ids=["every fix new", "rounded fixes", "half the stations"],
)
@pytest.mark.parametrize("times", [TIME, TIME + STATION / 30], ids=["together", "in turn"])
def test_wandering_fixes_are_their_station(wander, times):
    found = network(PLACES[STATION] + wander, times)
    assert counts(found) == (20, 20) and found.has_stations
    assert np.abs(found.points.position[found.row_of] - PLACES[STATION]).max() < 8


def test_degrees_wander_too():
    assert counts(network((PLACES[STATION] + FIXES) / 1e5 + [9, 50], crs=4326)) == (20, 20)


def test_a_resurveyed_station_is_one_but_keeps_both_places():
    assert counts(network(PLACES[STATION] + (TIME > 5)[:, None] * (STATION < 3)[:, None])) == (
        23,
        20,
    )


def test_instruments_side_by_side_stay_apart():
    places = PLACES.copy()
    places[1] = places[0] + 2
    assert counts(network(places[STATION])) == (20, 20)


def test_neighbouring_wells_stay_apart_though_visited_in_turn():
    places = PLACES / 25
    places[1:3] = places[0] + [[8, 0], [0, 8]]
    assert counts(network(places[STATION], TIME + STATION / 30)) == (20, 20)


@pytest.mark.parametrize("plots", [1, 20])
def test_the_samples_of_a_plot_keep_their_places(plots):
    places = PLACES[np.arange(240) * plots // 240] + 3 * FIXES
    assert counts(network(places, np.arange(240.0))) == (240, 240)


def test_a_sites_wells_stay_apart_though_sampled_in_rotation():
    site, well = np.divmod(np.arange(240) % 24, 8)
    places = PLACES[site] + np.c_[20 * well, 0 * well]
    assert counts(network(places, np.arange(240) // 24 * 8.0 + well))[0] == 24


def test_names_overrule_nearness():
    assert counts(network(PLACES[STATION] + FIXES, stations=np.arange(240))) == (240, 240)
    assert counts(network(PLACES[STATION] + 100 * FIXES, stations=STATION)) == (240, 20)


def test_a_row_without_a_name_joins_the_station_at_its_place(caplog):
    found = network(PLACES[STATION], stations=[None, *(f"S{each} " for each in STATION[1:])])
    assert counts(found) == (20, 20)
    assert found.names[found.station_of[found.row_of[0]]] == "S0"
    assert "1 row without a station name" in caplog.text


def test_the_order_of_the_rows_changes_nothing():
    places, order = PLACES[STATION] + FIXES, RANDOM.permutation(240)
    first, second = network(places), network(places[order], TIME[order])
    np.testing.assert_array_equal(first.points.position, second.points.position)
    np.testing.assert_array_equal(first.row_of[order], second.row_of)


MONTHS = (np.datetime64("2001-01") + np.arange(36)).astype("datetime64[s]").astype(float)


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
    strays = (RANDOM.integers(60, size=200) + RANDOM.uniform(0.01, 0.99, 200)) * DAY
    found = Schedule.of(np.append(np.tile(np.arange(60) * DAY, 50), strays), DAYS)
    assert (str(found.step), len(found.times)) == ("1 day", 60)


def test_two_schedules_make_the_finer_rhythm():
    weekly, daily = np.tile(np.arange(0, 70, 7), 20), np.tile(np.arange(70), 2)
    assert str(Schedule.of(np.append(weekly, daily) * DAY, DAYS).step) == "1 day"


def test_a_stray_place_is_named_and_left_out_of_the_default_extent(caplog):
    places = PLACES[STATION] + [0, 5e6]
    clean = choose_grid(observations(places))
    assert not caplog.text
    stray = choose_grid(observations(np.vstack([places, [0, 0]]), np.append(TIME, 0)))
    assert stray == clean and "1 row is far from all the others (such as 0, 0:" in caplog.text


def test_a_placeholder_date_is_named_and_gets_no_step(caplog):
    dates = np.datetime64("2021-03-01") + TIME.astype(int)
    clean = choose_steps(observations(PLACES[STATION], dates))
    assert not caplog.text
    dates[7] = np.datetime64("1970-01-01")
    assert choose_steps(observations(PLACES[STATION], dates)) == clean
    assert "such as 1970-01-01" in caplog.text


def test_a_second_region_or_period_is_no_stray():
    found = network(PLACES[STATION] + 1e7 * (STATION < 3)[:, None], TIME + 1e4 * (TIME == 0))
    assert not found.stray_places.any() and not found.stray_times.any()


def test_steps_fall_on_the_campaigns():
    starts = np.cumsum(RANDOM.integers(60, 200, 12))
    steps = choose_steps(observations(PLACES[STATION], starts[TIME.astype(int)] + STATION / 8))
    assert [step.instant for step in steps] == list(starts + 10 / 8)
    assert not len(network(PLACES[STATION], RANDOM.uniform(0, 100, 240)).campaigns)
    # Each station has a series of its own in each burst, which one map would not show.
    assert not len(network(PLACES[STATION % 2], starts[TIME.astype(int)] + STATION // 2).campaigns)


def test_an_early_survey_is_no_stray_and_does_not_shift_the_steps():
    times = np.repeat(np.append(-5000.5, np.arange(120.0)), 5)
    data = observations(PLACES[np.arange(len(times)) % 5], times)
    assert not data.network.stray_times.any()
    early = observations(PLACES[STATION], np.where(TIME == 0, 0.4, TIME))
    assert [step.instant for step in choose_steps(early, end=13)] == [0.4, *range(1, 14)]


def test_a_long_survey_after_a_pilot_is_no_campaign():
    times = np.append(np.zeros(6), RANDOM.uniform(1280, 1460, 294))
    assert not len(network(RANDOM.uniform(5e5, 6e5, (300, 2)), times).campaigns)


def test_rounded_fixes_are_their_station_however_long_the_record():
    station, day = np.divmod(np.arange(6000), 500)
    fixes = np.round((PLACES[station] + RANDOM.normal(0, 8, (6000, 2))) / 10) * 10
    assert counts(network(fixes, day * 1.0)) == (12, 12)


def test_one_odd_row_leaves_a_yearly_rhythm():
    assert str(Schedule.of(np.append(np.tile(MONTHS[::12], 10), MONTHS[14]), DAYS).step) == "1 year"


def daily(days, stations=8):
    dates = np.repeat(np.datetime64("2023-01-01") + np.arange(days), stations)
    return PLACES[np.arange(len(dates)) % stations], dates


@pytest.mark.parametrize(
    ("days", "wrong"),
    [
        (120, ["1905-01-03", "2033-02-01", "2050-01-04"]),
        (120, ["1970-01-01"] * 5),
        (60, ["1900-01-01"] * 8),
        (6, ["1970-01-01"]),
    ],
)
def test_wrong_dates_draw_a_warning_and_leave_the_steps(days, wrong, caplog):
    places, dates = daily(days)
    clean = choose_steps(observations(places, dates))
    dates[9 * np.arange(len(wrong))] = wrong
    assert choose_steps(observations(places, dates)) == clean
    assert f"The time of {len(wrong)} row" in caplog.text


@pytest.mark.parametrize("date", ["2010-06-01", "2036-06-01"])
@pytest.mark.parametrize("days", [20, 120])
def test_a_far_survey_gets_a_step_beside_the_usual_ones(date, days, caplog):
    places, dates = daily(days + 1)
    dates[-8:] = date
    data, expected = observations(places, dates), np.unique(dates).astype("M8[s]").astype(float)

    def instants(*arguments, **options):
        return [step.instant for step in choose_steps(data, *arguments, **options)]

    assert instants() == instants(expected[0], expected[-1]) == list(expected)
    assert instants(end=expected[0]) == [expected[0]]
    assert instants(start=expected[-1]) == [expected[-1]]
    assert len(instants(step=Duration(1, "years"), period_mean=True)) == 14
    assert "far from all the others" not in caplog.text


@pytest.mark.parametrize(("stations", "side"), [(4, 5e4), (20, 8e5)])
@pytest.mark.parametrize("crs", [32632, 4326])
def test_a_row_at_zero_is_left_out_of_a_small_or_wide_network(stations, side, crs, caplog):
    places = (PLACES[:stations] - 5e5) / 5e4 * side + [2e5, 52e5]
    places = places / 1e5 if crs == 4326 else places
    clean = choose_grid(observations(places, np.arange(stations), crs))
    stray = choose_grid(observations(np.vstack([places, [0, 0]]), np.arange(stations + 1), crs))
    assert stray == clean and "such as 0, 0" in caplog.text


@pytest.mark.parametrize("origin", [0, 5e5], ids=["local grid", "national grid"])
def test_a_background_well_stays_on_the_map(origin, caplog):
    places = np.vstack([(PLACES - 5e5) / 100 + 2500, [0, 0]]) + origin
    grid = choose_grid(observations(places, np.arange(21)))
    assert grid.left <= origin and not caplog.text


@pytest.mark.parametrize(("length", "every"), [(5, 91), (7, 91), (2, 30), (21, 365)])
def test_rounds_that_take_days_get_a_step_each(length, every):
    times = every * TIME + np.random.default_rng(1).uniform(0, length, 240)
    steps = choose_steps(observations(PLACES[STATION], times))
    rounds, into = np.divmod([step.instant for step in steps], every)
    assert list(rounds) == list(range(12)) and into.max() < length


def test_a_sites_wells_stay_apart_though_key_wells_are_visited_more():
    week, site = np.divmod(np.arange(96 * 12), 12)
    wells = PLACES[:12, None] + np.random.default_rng(1).uniform(-40, 40, (12, 8, 2))
    places = wells[site, np.array([0, 1, 2, 0, 1, 3, 4, 0, 1, 5, 6, 7])[week % 12]]
    found = network(places, 7.0 * week)
    assert len(found.sites) == 96
    np.testing.assert_array_equal(found.points.position[found.row_of], places)


def test_rounded_degrees_are_their_station_however_long_the_record():
    station, day = np.divmod(np.arange(6000), 500)
    fixes = (PLACES[station] + np.random.default_rng(1).normal(0, 8, (6000, 2))) / 1e5 + [9, 50]
    assert counts(network(np.round(fixes, 4), day * 1.0, crs=4326)) == (12, 12)


def labels(data, *arguments, **options):
    steps = choose_steps(data, *arguments, **options)
    return data.axis.labels(np.array([step.instant for step in steps]))


def record(first, count, every, stations=8):
    dates = np.repeat(np.datetime64(first) + every * np.arange(count), stations)
    return PLACES[np.arange(len(dates)) % stations], dates.astype("M8[s]")


@pytest.mark.parametrize(
    ("first", "count", "every"),
    [("2010-01-04", 520, 7), ("1975-03", 540, 1), ("2023-01-01", 12, 1)],
    ids=["ten years", "45 years", "twelve days"],
)
@pytest.mark.parametrize(
    "wrong",
    [
        ["1970-01-01"],
        ["1900-01-01", "1970-01-01", "1970-01-01", "9999-12-31"],
        ["1899-12-30T10:20"] * 11,
        ["2099-12-31"] * 6,
        ["2099-02-03", "2099-05-01", "2099-05-08", "2099-08-09", "2099-11-30"],
        ["1823-04-05"],
    ],
    ids=lambda wrong: f"{wrong[0][:4]}x{len(wrong)}",
)
def test_placeholders_are_found_beside_a_record_of_any_length(first, count, every, wrong):
    places, dates = record(first, count, every)
    clean, rows = labels(observations(places, dates)), 9 * np.arange(len(wrong))
    dates[rows] = wrong
    data = observations(places, dates)
    assert list(np.flatnonzero(data.network.stray_times[data.network.row_of])) == list(rows)
    assert labels(data) == clean


@pytest.mark.parametrize(
    "dates",
    [
        np.arange("1970-01", "1990-01", dtype="M8[M]"),
        np.arange("1960-01", "1970-02", dtype="M8[M]"),
        np.arange("2071-06", "2101-06", 12, dtype="M8[M]"),
        ["1900", "1950", "1970", "2000", "2020"],
        ["1970", "2015", "2016", "2017"],
        ["2020-07-01", "2050-07-01", "2099-07-01"],
        ["1935-08-12", "1988-05-02", "2021-06-30"],
    ],
)
def test_real_surveys_are_no_placeholders(dates, caplog):
    dates = np.array(dates, dtype="M8[D]")
    data = observations(np.tile(PLACES[:8], (len(dates), 1)), np.repeat(dates, 8))
    assert labels(data) == list(dates.astype(str)) and not caplog.text


def test_each_early_survey_of_a_long_record_gets_a_step(caplog):
    places, dates = record("2010-01-04", 520, 7)
    dates[:8], dates[8:15] = "1961-05-02", "1966-09-12"
    found = labels(observations(places, dates))
    assert found[:3] == ["1961-05-02", "1966-09-12", "2010-01-11"] and len(found) == 521
    assert not caplog.text


def test_a_far_survey_with_a_time_for_each_sample_gets_one_step(caplog):
    places, dates = record("2023-01-01", 200, 1, 20)
    survey = np.datetime64("2011-06-01T08:00:00") + 60 * np.arange(150)
    extra = np.random.default_rng(1).uniform(5e5, 5.5e5, (150, 2))
    found = labels(observations(np.vstack([places, extra]), np.append(dates, survey)))
    assert len(found) == 201 and found[0].startswith("2011-06-01") and not caplog.text


def test_mistyped_years_at_most_stations_are_no_survey():
    places, dates = daily(365)
    rows = 401 * np.arange(7)
    dates[rows] += 3287
    found = network(places, dates)
    assert list(np.flatnonzero(found.stray_times[found.row_of])) == list(rows)


@pytest.mark.parametrize("stations", [9, 20])
@pytest.mark.parametrize(
    "strays",
    [
        [[0, 0], [5.5e6, 5e5]],
        [[5.1e5, 5.5e5], [5.3e5, 5.6e5]],
        [[0, 0], [1, 1]],
        [[0, 0], [5.5e6, 5e5], [5e5, 5.5e7]],
    ],
)
def test_stray_places_do_not_hide_each_other(stations, strays, caplog):
    places = (PLACES + np.array([0, 5e6]))[:stations]
    clean = choose_grid(observations(places, np.zeros(stations)))
    places = np.vstack([places, strays])
    assert choose_grid(observations(places, np.zeros(len(places)))) == clean
    assert f"The place of {len(strays)} rows" in caplog.text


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


@pytest.mark.parametrize("wrong", [(-19, 51), (51, 19), (19, -51)])
def test_a_lost_sign_or_swapped_degrees_make_a_stray(wrong):
    places = np.random.default_rng(0).uniform([16, 48], [23, 54], (20, 2))
    found = network(np.vstack([places, wrong]), np.zeros(21), crs=4326)
    assert list(np.flatnonzero(found.stray_places[found.row_of])) == [20]
    assert not network(np.vstack([places, (-16, 28)]), np.zeros(21), crs=4326).stray_places.any()


@pytest.mark.parametrize("day_zero", ["1970-01-01", "2000-01-01"])
def test_a_logger_that_lost_its_time_spoils_no_step(day_zero, caplog):
    hours = 3600 * np.repeat(np.arange(500), 8)
    dates = np.datetime64("2021-03-01", "s") + hours
    places = np.tile(PLACES[:8], (500, 1))
    clean = labels(observations(places, dates))
    dates[:1600:8] = np.datetime64(day_zero, "s") + hours[:1600:8]
    found = labels(observations(places, dates))
    if day_zero == "1970-01-01":
        assert found == clean and "The time of 200 rows" in caplog.text
    else:  # which may be true
        assert found[200:] == clean


@pytest.mark.parametrize(
    "years", [[1421, 1540, 1603, 1688, 1709, 1783, 1816, 1947], [2020, 2030, 2050, 2100]]
)
def test_chronicles_and_projections_hold_no_placeholders(years, caplog):
    dates = np.array([f"{year}-07-01" for year in years], dtype="M8[D]")
    data = observations(np.tile(PLACES[:8], (len(dates), 1)), np.repeat(dates, 8))
    assert labels(data) == list(dates.astype(str)) and not caplog.text


def test_a_month_of_days_in_each_year_keeps_its_days():
    julys = np.arange("2010-07", "2020-07", 12, dtype="M8[M]").astype("M8[D]")
    dates = (julys[:, None] + np.arange(31)).ravel()
    data = observations(np.tile(PLACES[:8], (len(dates), 1)), np.repeat(dates, 8))
    assert labels(data) == list(dates.astype(str))


def test_monthly_visits_on_any_day_get_no_daily_maps():
    months = np.repeat(np.arange("2018-01", "2021-01", dtype="M8[M]").astype("M8[D]"), 15)
    dates = months + np.random.default_rng(0).integers(0, 28, len(months))
    assert 36 <= len(labels(observations(np.tile(PLACES[:15], (36, 1)), dates))) <= 100
