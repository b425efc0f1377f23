"""Places and times far from the rest: which are mistakes, and which are real."""

import numpy as np
import pytest
from spacetime_kriging.core.data.steps import choose_steps
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.raster.grid import choose_grid
from support.networks import (
    PLACES,
    STATION,
    TIME,
    daily,
    labels,
    network,
    observations,
    record,
)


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


def test_an_early_survey_is_no_stray_and_does_not_shift_the_steps():
    times = np.repeat(np.append(-5000.5, np.arange(120.0)), 5)
    data = observations(PLACES[np.arange(len(times)) % 5], times)
    assert not data.network.stray_times.any()
    early = observations(PLACES[STATION], np.where(TIME == 0, 0.4, TIME))
    assert [step.instant for step in choose_steps(early, end=13)] == [0.4, *range(1, 14)]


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
