"""What is a gross outlier and what is not, on seeded data of several kinds."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.data.steps import choose_steps
from spacetime_kriging.core.screening.screen import screen

SEEDS = pytest.mark.parametrize("seed", range(8))


def field(seed, stations=40, days=50, scattered=False):
    """x, y, the day, and a smooth field with noise, of deviation about 1."""
    random = np.random.default_rng(seed)
    x, y = np.tile(random.uniform(0, 1, (2, stations)), days)
    day = np.repeat(np.arange(days, dtype=float), stations)
    if scattered:
        x, y, day = random.uniform(0, 1, (3, len(day))) * [[1], [1], [days]]
    waves = random.normal(0, [[4], [4], [0.5]], (3, 20))
    smooth = np.cos(np.column_stack([x, y, day]) @ waves + random.uniform(0, 7, 20)).sum(axis=1)
    return x, y, day, smooth / 10**0.5 + random.normal(0, 0.3, len(day))


def read(x, y, day, values, **options):
    return core.read_observations(5e5 + 1e5 * x, 5e6 + 1e5 * y, day, values, crs=32632, **options)


def named(*columns, **options):
    return {f.topic: sorted(f.rows) for f in screen(read(*columns, **options)).findings}


KINDS = {
    "normal": lambda z: 20 + 3 * z,
    "lognormal": lambda z: np.exp(2 + 0.6 * z),
    "rain": lambda z: np.round(8 * np.maximum(z - 0.5, 0) ** 2, 1),
    "hundreds": lambda z: np.abs(150 + 60 * z),
}


@SEEDS
@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_clean_data_pass_and_faults_are_found(seed, kind, scattered):
    *places, z = field(seed, scattered=scattered)
    values = KINDS[kind](z)
    assert named(*places, values) == {}
    values[[300, 1500]] = 100 * values.max(), -30 * values.max()
    assert named(*places, values) == {"Gross outlier": [300, 1500]}


@SEEDS
def test_an_episode_a_source_and_a_shower_are_no_outliers(seed):
    x, y, day, z = field(seed)
    nearest = np.argsort(np.hypot(x - x[0], y - y[0])[:40])
    episode = (day == 20) & np.isin(np.arange(2000) % 40, nearest[:3])
    assert named(x, y, day, 20 + 3 * z + 400 * episode) == {}
    assert named(x, y, day, np.exp(0.3 * z) * np.where(x == x[0], 90, 1)) == {}
    rain = KINDS["rain"](z)
    rain[z.argmin()] = 2 * rain.max()
    assert named(x, y, day, rain) == {}


@SEEDS
def test_the_source_of_a_plume_is_no_outlier_in_a_single_survey(seed):
    x, y, day, z = field(seed, days=1)
    plume = 900 * np.exp(-np.hypot(x - x[0], y - y[0]) / 0.06 + 0.2 * z)
    assert named(x, y, day, np.maximum(plume, 0.1), below_limit=plume < 0.1) == {}


def test_a_fault_that_lasts_or_is_within_the_overall_range_is_found():
    x, y, day, z = field(0)
    values = 20 + 3 * z
    values[[400, 440, 480]] = 999
    assert named(x, y, day, values) == {"Gross outlier": [400, 440, 480]}
    seasons = 10 * day + z
    seasons[50] = 400
    assert named(x, y, day, seasons) == {"Gross outlier": [50]}


def nearest_to_first(x, y):
    return np.argsort(np.hypot(x - x[0], y - y[0])[:40])


@SEEDS
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ranks", [[0, 1], [0, 5], [0, 12, 30]])
def test_faults_of_one_day_do_not_clear_each_other(seed, kind, ranks):
    x, y, day, z = field(seed)
    values, rows = KINDS[kind](z), np.sort(800 + nearest_to_first(x, y)[ranks])
    values[rows] = values.max() * np.array([100, 130, 170])[: len(rows)]
    assert named(x, y, day, values) == {"Gross outlier": list(rows)}


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [20, 300])
def test_many_codes_are_all_found(kind, scattered, count):
    *places, z = field(1, scattered=scattered)
    values, rows = KINDS[kind](z), np.random.default_rng(1).permutation(2000)[:count]
    values[rows] = np.resize([9999, -999], count)
    assert named(*places, values) == {"Gross outlier": sorted(rows)}


@pytest.mark.parametrize("kind", KINDS)
def test_many_faults_of_any_size_and_a_day_of_codes_are_found(kind):
    *places, z = field(2)
    values, random = KINDS[kind](z), np.random.default_rng(2)
    rows = random.permutation(1960)[:20]
    values[rows], values[1960:] = values.max() * random.uniform(50, 200, 20), -9999
    assert named(*places, values) == {"Gross outlier": [*sorted(rows), *range(1960, 2000)]}


@SEEDS
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stations", [6, 40])
def test_a_stuck_station_is_found(seed, kind, stations):
    x, y, day, z = field(seed, stations)
    found = named(x, y, day, np.where(x == x[0], 6553.5, KINDS[kind](z)))
    assert found == {"Gross outlier": list(np.flatnonzero(x == x[0]))}


@SEEDS
@pytest.mark.parametrize("kind", ["normal", "lognormal", "hundreds"])
@pytest.mark.parametrize(("factor", "since"), [(1000, 0), (0.001, 0), (1000, 33)])
def test_a_station_in_another_unit_is_found(seed, kind, factor, since, caplog):
    x, y, day, z = field(seed)
    wrong = (x == x[0]) & (day >= since)
    found = named(x, y, day, (KINDS[kind](z) + 1) * np.where(wrong, factor, 1))
    assert found == {"Gross outlier": list(np.flatnonzero(wrong))}
    assert f"another unit (× {factor})" in caplog.text


def test_a_station_in_another_unit_hides_no_stuck_one():
    x, y, day, z = field(0)
    values = np.where(x == x[1], 9999, (20 + 3 * z) * np.where(x == x[0], 1000, 1))
    assert named(x, y, day, values) == {"Gross outlier": list(np.flatnonzero(np.isin(x, x[:2])))}


def test_a_clean_well_among_unevenly_polluted_ones_is_in_no_other_unit():
    x, y, day, z = field(0)
    levels = np.append(1.5, np.geomspace(40, 3000, 39))
    assert named(x, y, day, np.tile(levels, 50) * np.exp(0.2 * z)) == {}


def test_pascals_among_hectopascals_are_found():
    x, y, day, z = field(0)
    found = named(x, y, day, (1013 + 8 * z) * np.where(x == x[0], 100, 1))
    assert found == {"Gross outlier": list(range(0, 2000, 40))}


@SEEDS
def test_two_neighbours_a_storm_and_a_hot_well_are_no_outliers(seed):
    x, y, day, z = field(seed)
    pair = (day == 20) & np.isin(np.arange(2000) % 40, closest_pair(x[:40], y[:40]))
    assert named(x, y, day, 20 + 3 * z + 150 * pair) == {}
    distance = np.hypot(x - x[0], y - y[0])
    storm = 200 * np.exp(-((distance / 0.25) ** 2)) * (day == 20)
    assert named(x, y, day, np.round(KINDS["rain"](z) + storm, 1)) == {}
    spacing = np.sort(distance[:40])[2]
    plume = np.exp(0.3 * z) * (1 + 1000 * np.exp(-4 * distance / spacing))
    assert named(x, y, day, plume) == {}
    lone = np.where(x == x[0], 100 * np.exp(0.3 * z), 0.1)
    assert named(x, y, day, lone, below_limit=x != x[0]) == {}


def closest_pair(x, y):
    distances = np.hypot(x - x[:, None], y - y[:, None]) + np.eye(len(x))
    return np.unravel_index(distances.argmin(), distances.shape)


CODINGS = {
    "degrees": lambda degrees: degrees % 360,
    "tens": lambda degrees: (np.round(degrees, -1) - 10) % 360 + 10,
    "signed": lambda degrees: (degrees + 180) % 360 - 180,
    "compass": lambda degrees: np.round(degrees / 45) % 8 * 45,
    "radians": lambda degrees: np.radians(degrees % 360),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("calm", [None, 0, 999])
@pytest.mark.parametrize("coding", CODINGS)
def test_directions_are_known_in_any_coding_without_a_name(seed, coding, calm):
    *places, z = field(seed)
    values = CODINGS[coding]((200 if coding == "signed" else 320) + 70 * z)
    is_calm = np.random.default_rng(seed).random(2000) < (0 if calm is None else 0.2)
    values[is_calm] = calm
    codes = {"Gross outlier": list(np.flatnonzero(is_calm))} if calm else {}
    assert named(*places, values) == {"Directions": [], **codes}


@pytest.mark.parametrize("name", ["WD", "rad_dir", "heading date", "bearing capacity"])
@pytest.mark.parametrize("kind", ["hundreds", "lognormal"])
def test_a_name_alone_makes_no_directions_and_hides_no_outlier(name, kind):
    *places, z = field(0)
    values = KINDS[kind](z)
    values *= 350 / values.max()
    assert named(*places, values, name=name) == {}
    values[77] = 33_333
    assert named(*places, values, name=name) == {"Gross outlier": [77]}


def test_a_name_settles_directions_that_follow_no_pattern(caplog):
    *places, _ = field(0)
    tens = np.random.default_rng(0).integers(1, 37, 2000)
    assert "Directions" in named(*places, tens, name="wind_dir")
    assert 'sin(radians(10 * "wind_dir"))' in caplog.text
    assert "Directions" not in named(*places, tens)


def test_a_high_limit_or_a_large_stated_error_is_no_outlier():
    x, y, day, z = field(0)
    odd = np.arange(2000) == 77
    values = np.where(odd, 500, 20 + z)
    assert named(x, y, day, values, below_limit=odd) == {}
    assert named(x, y, day, values, errors=np.where(odd, 300, 0.1)) == {}


def test_the_python_api_follows_the_rule(caplog):
    x, y, day, z = field(0, 12, 10)
    data = read(x, y, day, np.where(np.arange(120) == 77, 500, z), outliers="left_out")
    model = core.fit(data, family="separable", method="wls")
    assert "500 (index 77, 6)" in caplog.text
    at = data.x[77], data.y[77], 6
    assert core.predict(data, *at, model=model).value < 5
    assert core.predict(replace(data, outliers="not_fitted"), *at, model=model).value > 100
    with pytest.raises(core.KrigingError, match="not_fitted, used, left_out"):
        read(x, y, day, z, outliers="drop")


def test_many_rounds_on_loose_clocks_get_a_step_each_on_the_hour():
    x, y, hour, z = field(0, 8, 300)
    seconds = 1_600_000_000 // 3600 * 3600 + 3600 * hour
    loose = seconds + np.random.default_rng(0).integers(-5, 3, len(hour))
    found = choose_steps(read(x, y, loose, z, time_format="unix"))
    assert [step.instant for step in found] == sorted(set(seconds))


@pytest.mark.parametrize(
    ("times", "form"),
    [([291220, 301220, 311220, 10121], "%d%m%y"), ([44001, 44002, 44003, 44004], "excel")],
)
def test_the_format_that_is_offered_reads_successive_days(times, form, caplog):
    columns = np.zeros(4), np.zeros(4), times, np.ones(4)
    read(*columns)
    assert f'to "{form}"' in caplog.text
    assert set(np.diff(read(*columns, time_format=form).instants)) == {86400}


def test_decimal_years_stay_so():
    times = 2018 + np.arange(24) / 12
    assert not read(np.zeros(24), np.zeros(24), times.round(2), np.ones(24)).axis.calendar


@SEEDS
def test_stations_that_are_really_low_are_in_no_other_unit(seed):
    x, y, day, z = field(seed)
    is_low, noise = np.isin(x, x[:2]), np.random.default_rng(seed).normal(size=len(z))
    oxygen = np.where(is_low, 0.01 * np.exp(0.5 * noise), 9 + 0.7 * z)
    conductivity = np.where(is_low, 330, 45_000) * (1 + 0.02 * z)
    assert named(x, y, day, oxygen) == named(x, y, day, conductivity) == {}
