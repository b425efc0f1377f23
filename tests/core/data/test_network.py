"""Which rows are one station."""

import numpy as np
import pytest
from support.networks import (
    FIXES,
    PLACES,
    STATION,
    TIME,
    counts,
    network,
)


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
    places, order = PLACES[STATION] + FIXES, np.random.default_rng(0).permutation(240)
    first, second = network(places), network(places[order], TIME[order])
    np.testing.assert_array_equal(first.points.position, second.points.position)
    np.testing.assert_array_equal(first.row_of[order], second.row_of)


def test_rounded_fixes_are_their_station_however_long_the_record():
    station, day = np.divmod(np.arange(6000), 500)
    fixes = PLACES[station] + np.random.default_rng(0).normal(0, 8, (6000, 2))
    assert counts(network(np.round(fixes / 10) * 10, day * 1.0)) == (12, 12)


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
