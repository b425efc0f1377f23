import math
import random

import numpy as np
import pytest
from spacetime_kriging.core.data.durations import parse_duration, parse_instant
from spacetime_kriging.core.data.schedule import Schedule
from spacetime_kriging.core.data.timeaxis import TIME_UNITS, Duration, TimeAxis
from spacetime_kriging.core.errors import SettingsError

DAYS, STEPS = TimeAxis(True, "days"), TimeAxis(False, "steps")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3 days", "3 days"),
        (" 3D ", "3 days"),
        ("3", "3 days"),
        ("0", "0 days"),
        ("1,5 h", "1.5 hours"),
        ("1 h 30 min", "90 minutes"),
        ("2 weeks", "14 days"),
        ("monthly", "1 month"),
        ("250 ms", "0.25 seconds"),
        ("P1D", "1 day"),
        ("P1M", "1 month"),
        ("PT1M", "1 minute"),
        ("P1Y2M", "14 months"),
        ("P0Y0M1DT12H", "36 hours"),
    ],
)
def test_durations(text, expected):
    assert str(parse_duration(text, DAYS)) == expected


@pytest.mark.parametrize(
    "text", ["", "P", "-1 day", "3 m", "3 moons", "1 month 2 days", "1e99 days", "2 steps", "nan"]
)
def test_what_is_no_duration_is_refused_by_name(text):
    with pytest.raises(SettingsError, match='"Step"'):
        parse_duration(text, DAYS, "Step")


def test_a_numeric_axis_takes_units_only_when_it_has_one():
    assert parse_duration("2.5", STEPS) == Duration(2.5, "steps")
    assert parse_duration("2 days", TimeAxis(False, "hours")) == Duration(2, "days")
    with pytest.raises(SettingsError, match="Time unit"):
        parse_duration("2 days", STEPS)


def test_instants():
    assert parse_instant("1970-01-02T02:00+02:00", DAYS) == 86400
    assert parse_instant("1971", DAYS) == parse_instant("1971-01", DAYS) == 365 * 86400
    assert parse_instant("2004", STEPS) == 2004
    for text, axis in [("03/04/2023", DAYS), ("5", DAYS), ("soon", DAYS), ("2005-01-01", STEPS)]:
        with pytest.raises(SettingsError, match='"Start"'):
            parse_instant(text, axis, "Start")


def test_a_printed_duration_reads_back():
    generator = random.Random(5)
    for _ in range(300):
        count = float(f"{10 ** generator.uniform(-7, 13):.{generator.randint(1, 9)}g}")
        duration = Duration(count, generator.choice(TIME_UNITS))
        assert parse_duration(str(duration)) == duration


def test_any_text_gives_a_duration_or_our_own_error():
    generator = random.Random(6)
    pieces = [*"0123456789 .,-ePTDMYHS٣\0", "days", "h", "month", "steps", "e400", "9" * 50]
    read = 0
    for _ in range(4000):
        text = "".join(generator.choices(pieces, k=generator.randrange(6)))
        try:
            duration = parse_duration(text, generator.choice([DAYS, STEPS, None]))
        except SettingsError:
            continue
        assert 0 <= duration.count < math.inf and duration.unit in TIME_UNITS
        read += 1
    assert read > 200


def seconds(*texts):
    return np.array(texts, dtype="datetime64[s]").astype(float)


@pytest.mark.parametrize(
    ("instants", "step", "unit"),
    [
        (np.array([0, 1, 2, 10, 30, 1]) * 86400.0, "1 day", "days"),
        (1.1e9 + np.arange(50) * 21600.0, "6 hours", "hours"),
        (1.1e9 + np.arange(50) * 0.1, "0.1 seconds", "seconds"),
        (np.r_[0:30, 86400:86430].astype(float), "1 second", "seconds"),
        (seconds("2004", "2010", "2014"), "2 years", "years"),
        (seconds("1960-11", "1960-12", "1961-01", "1961-03"), "1 month", "months"),
        (seconds("2005-01-31", "2005-02-28", "2005-03-31"), "1 month", "months"),
        (seconds("2005-01-16T12", "2005-02-15", "2005-03-16T12"), "1 month", "months"),
        (seconds("2005-01-01"), "1 day", "days"),
    ],
)
def test_usual_step_and_natural_unit(instants, step, unit):
    assert Schedule.of(instants, DAYS).unit == unit
    assert str(Schedule.of(instants, TimeAxis(True, unit)).step) == step


def test_scattered_times_get_a_unit_from_their_span():
    instants = np.random.default_rng(7).uniform(0, 3e8, 5000)
    assert Schedule.of(instants, DAYS).unit == "days"
    median_gap = np.median(np.diff(np.sort(instants)))
    assert Schedule.of(instants, DAYS).step.length_in("seconds") == pytest.approx(
        median_gap, rel=0.05
    )


@pytest.mark.parametrize("unit", ["day", "weeks"])
def test_a_duration_in_an_unknown_unit_names_the_known_ones(unit):
    with pytest.raises(SettingsError, match="hours, days, months"):
        Duration(3, unit)
