import random
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.data.times import axis_for, read_times, read_times_on
from spacetime_kriging.core.errors import DataError, KrigingError, SettingsError
from spacetime_kriging.core.progress import Progress


def instant(text):
    return datetime.fromisoformat(text).replace(tzinfo=timezone.utc).timestamp()


def instants(cells, time_format=None):
    column, calendar = read_times(cells, "when", time_format)
    assert calendar
    return column.values.tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("2005-01-31", "2005/1/31", "2005.01.31", "31.01.2005", "31. 1. 2005", "1/31/2005"),
        *("31-01-2005", "31 Jan 2005", "31-JAN-05", "31JAN2005", "January 31st, 2005", "1/31/05"),
        *("31. Januar 2005", "Mon, 31 Jan 2005 00:00:00 GMT", "20050131", " 2005-01-31\u00a0"),
        *("2005-01-30T24:00", "2005-01-31T00:00:00.000Z", "1/31/2005 12:00 AM", "20050131T000000Z"),
        *("2005-01-31T02:00+02:00", "2005/01/30 18:30:00-0530", "2005-01-31 01:00:00+01"),
        *(20050131, 20050131.0, 2005013100, 20050131000000, b"2005-01-31"),
        *(date(2005, 1, 31), datetime(2005, 1, 31), np.datetime64("2005-01-31")),
        datetime(2005, 1, 31, 2, tzinfo=timezone(timedelta(hours=2))),
    ],
)
def test_ways_to_write_one_day(cell):
    assert instants([cell]) == [instant("2005-01-31")]


@pytest.mark.parametrize(
    ("cell", "time_format", "expected"),
    [
        ("1/31/2005 12:03", None, "2005-01-31T12:03"),
        ("1/31/2005 1:03:04 p.m.", None, "2005-01-31T13:03:04"),
        ("2005-01-31 06:00:00,25", None, "2005-01-31T06:00:00.250"),
        ("2005-02", None, "2005-02-01"),
        ("Feb 2005", None, "2005-02-01"),
        ("2005Q3", None, "2005-07-01"),
        (200502, None, "2005-02-01"),
        (2004, None, "2004-01-01"),
        ("1850-03-04", None, "1850-03-04"),
        ("03/04/2023 10:00", "%d/%m/%Y", "2023-04-03T10:00"),
        ("03.04.2023", "%m/%d/%Y", "2023-03-04"),
        ("03.04.2023 10:05", "dd.MM.yyyy HH:mm", "2023-04-03T10:05"),
        ("03/04/2023", "mm/dd/yyyy", "2023-03-04"),
        (2005032, "%Y%j", "2005-02-01"),
        (date(2023, 4, 3), "%j of %Y", "2023-04-03"),
        (1107129600, "unix", "2005-01-31"),
        ("-86400", "Unix seconds", "1969-12-31"),
        (1107129600500, "unix_ms", "2005-01-31T00:00:00.500"),
        (38383.04167, "excel", "2005-01-31T01:00"),
        ("38383,5", "Excel", "2005-01-31T12:00"),
        (36, "hours since 1900-01-01", "1900-01-02T12:00"),
    ],
)
def test_times_and_formats(cell, time_format, expected):
    assert instants([cell], time_format) == [instant(expected)]


@pytest.mark.parametrize("unit", ["D", "s", "ms", "ns"])
def test_numpy_times(unit):
    cells = np.array(["1961-01-02", "NaT"], dtype=f"datetime64[{unit}]")
    np.testing.assert_array_equal(instants(cells), [instant("1961-01-02"), np.nan])


def test_pandas_columns():
    pandas = pytest.importorskip("pandas")
    local = pandas.Series(pandas.to_datetime(["2005-01-31 01:00", None])).dt.tz_localize("+01:00")
    for cells in (local, pandas.Series(["2005-01-31", pandas.NA], dtype="string")):
        np.testing.assert_array_equal(instants(cells), [instant("2005-01-31"), np.nan])


def test_impossible_dates_are_unreadable_and_empty_cells_are_not():
    bad = ["2005-02-30", "2005-13-01", "2005-01-01T25:00", "31 Foo 2005", "12:00", "x" * 999]
    column, _ = read_times(["2005-01-01", "", None, "NA", *bad], "when")
    assert np.isfinite(column.values).sum() == 1
    assert column.unreadable.tolist() == [False] * 4 + [True] * len(bad)
    assert "2005-02-30" in column.examples


def test_the_order_of_day_and_month_is_never_guessed():
    with pytest.raises(DataError, match=r"every value fits both.*03/04/2023.*TIME_FORMAT"):
        read_times(["01/01/2023", "03/04/2023"], "when")
    with pytest.raises(DataError, match=r"mixes day/month \(13/04/2023\)"):
        read_times(["13/04/2023", "04/14/2023"], "when")
    assert instants(["03/04/2023", "13/04/2023"])[0] == instant("2023-04-03")
    assert instants(["03/04/2023", "03/13/2023"])[0] == instant("2023-03-04")


def test_two_digit_years_draw_a_warning():
    warnings = []
    read_times(["31.01.05"], "when", progress=Progress(warn=warnings.append))
    assert "two-digit years" in warnings[0]


@pytest.mark.parametrize(
    ("cells", "time_format", "time_unit", "unit"),
    [
        ([1, 2, 3], None, None, "steps"),
        (["360.1", "370.3"], None, "seconds", "seconds"),
        ([1107129600, 1107216000], None, None, "steps"),
        (range(1690, 2100), None, None, "steps"),
        ([2004, 2010], "number", None, "steps"),
        ([2004, 2010], None, "days", "days"),
        ([2004.25, 2004.5], None, None, "years"),
    ],
)
def test_other_numbers_are_a_plain_axis(cells, time_format, time_unit, unit):
    column, calendar = read_times(cells, "when", time_format, time_unit)
    assert column.values.tolist() == [float(cell) for cell in cells]
    assert axis_for(column.values, calendar, time_unit) == TimeAxis(False, unit)


def test_a_stray_number_among_dates_is_unreadable():
    column, calendar = read_times([*range(20050101, 20050131), 99999999], "when")
    assert calendar and column.unreadable.sum() == 1 and "99999999" in column.examples


def test_a_second_column_must_suit_the_axis():
    assert read_times_on(TimeAxis(False, "steps"), [2004], "t", None).values[0] == 2004
    on_calendar = read_times_on(TimeAxis(True, "days"), ["2005-02-01"], "t", "%Y%j")
    assert on_calendar.values[0] == instant("2005-02-01")
    with pytest.raises(DataError, match="holds plain numbers"):
        read_times_on(TimeAxis(True, "days"), [1, 2], "t", None)
    with pytest.raises(DataError, match="holds dates"):
        read_times_on(TimeAxis(False, "days"), ["2005-02-01"], "t", None)


@pytest.mark.parametrize("time_format", ["julian", "moons since 2000-01-01", "days since then"])
def test_an_unknown_format_is_refused(time_format):
    with pytest.raises(SettingsError, match="Time format"):
        read_times([1], "when", time_format)


@pytest.mark.parametrize(
    "pattern",
    ["%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d %B %Y, %H:%M:%S"],
)
def test_random_times_come_back(pattern):
    generator = random.Random(3)
    zones = [timezone(timedelta(minutes=30 * n * ("%z" in pattern))) for n in range(-24, 25)]
    seconds = [generator.randrange(-(10**10), 10**10) for _ in range(1000)]
    start = datetime(1970, 1, 1, tzinfo=timezone.utc)
    moments = [(start + timedelta(seconds=s)).astimezone(generator.choice(zones)) for s in seconds]
    assert instants([moment.strftime(pattern) for moment in moments]) == seconds


def test_any_cells_and_format_give_times_or_our_own_error():
    generator = random.Random(4)
    samples = ["2005-01-31T06:00:00.5+02:00", "1/31/2005 12:03 PM", "31 Jan 2005", "20050131", "7"]
    samples += ["2005-Q1", "1e308", "-1e308", ""]
    formats = [None] * 6 + ["unix", "excel", "number", "%Y%", "%Y%d%d", "%Q", "yyyy(", "%d/%m/%Y"]

    def damaged(text):
        place = generator.randrange(len(text) + 1)
        insert = generator.choice([*"0099-/.:TZ+ \0İß٣😀", "", "", "9" * 30])
        return text[:place] + insert + text[place + generator.randrange(3) :]

    read = 0
    for _ in range(2000):
        cells = [damaged(generator.choice(samples)) for _ in range(generator.randrange(4))]
        try:
            column, calendar = read_times(cells, "when", generator.choice(formats))
        except KrigingError:
            continue
        good = column.values[~np.isnan(column.values)]
        assert len(column.values) == len(cells) and np.isfinite(good).all()
        read += len(TimeAxis(calendar, "days").labels(good))
    assert read > 100
