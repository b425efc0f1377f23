"""Times that could be read in more than one way."""

import itertools

import pytest
from spacetime_kriging.core.data.times import read_times
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.progress import Progress


def with_times(header, *rows):
    return f"lon,lat,{header},value\n" + "".join(f"1,2,{row},3.5\n" for row in rows)


@pytest.mark.parametrize(
    ("date", "hour", "time"),
    [
        ("2021-03-13+01:00", "8", "2021-03-13T07:00"),
        ("2021-03-13T00:00+01:00", "8", "2021-03-13T07:00"),
        ("2021/03/13 00:00:00+10", "08:30", "2021-03-12T22:30"),
        ("2021-03-13T00:00:00-0500", "22:00", "2021-03-14T03:00"),
        ("2021-03-13T00:00+01:00", "08:00+01:00", "2021-03-13T07:00"),
        ("2021-03-13T00:00+01:00", "08:00Z", "2021-03-13T08:00"),
    ],
)
@pytest.mark.parametrize("fields", [(), ("hour", "date")])
def test_an_hour_is_on_the_clock_of_its_date(prepare, date, hour, time, fields):
    found = prepare(with_times("date,hour", f"{date},{hour}"), time_fields=fields)
    assert found["time"] == [time] and not found.warnings


def test_a_day_with_an_offset_stays_that_day(prepare):
    days = ["2021-03-27+01:00", "2021-03-29+02:00"]
    assert prepare(with_times("date", *days))["time"] == ["2021-03-27", "2021-03-29"]
    table = with_times("date,hour", "13.03.2021 00:00+0100,8")
    assert prepare(table, time_format="%d.%m.%Y %H:%M%z")["time"] == ["2021-03-13T07:00"]


@pytest.mark.parametrize("nothing", ["12:00:00 AM", "12:00 a.m.", "0:00", "00.00.00", "12:00:00"])
def test_a_dates_meaningless_time_gives_way_to_the_time_field(prepare, nothing):
    table = with_times("Date,Time", f"3/13/2021 {nothing},08:30", f"3/13/2021 {nothing},14:00")
    found = prepare(table)
    assert found["time"] == ["2021-03-13T08:30", "2021-03-13T14:00"] and not found.warnings


def test_a_format_may_describe_the_meaningless_time(prepare):
    table = with_times("Date,Time", "3/4/2021 12:00:00 AM,12/30/1899 2:30:00 PM")
    for form in ("%m/%d/%Y", "%m/%d/%Y %I:%M:%S %p"):
        assert prepare(table, time_format=form)["time"] == ["2021-03-04T14:30"]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("date,time", ["2021-03-12 23:00,08:30", "2021-03-12 23:00,09:30"]),
        ("date,Godzina", ["2021-03-12,08:30", "2021-03-13,09:30"]),
    ],
)
def test_a_time_of_day_that_is_not_used_is_named(prepare, header, rows):
    table, fields = with_times(header, *rows), header.split(",")
    assert f'"{fields[1]}"' in prepare(table).warnings and "TIME_FIELDS" in prepare(table).warnings
    assert prepare(table, time_fields=fields)["time"][0] == "2021-03-12T08:30"


@pytest.mark.parametrize(
    ("header", "cells", "clocks"),
    [
        ("hour", ["8.30", "14.45", "9.00"], ["08:30", "14:45", "09:00"]),
        ("Uhrzeit", ['"8,30"', '"9,05"'], ["08:30", "09:05"]),
        ("Sample time", ["830", "1445"], ["08:30", "14:45"]),
        ("time", ["8.30 am", "2.15 pm"], ["08:30", "14:15"]),
        ("time", ["08.30.00", "09.10.00"], ["08:30", "09:10"]),
        ("time", ["8:30", "9:45", "10.15"], ["08:30", "09:45", "10:15"]),
        ("hour", ["8.25", "8.5", "8.75"], ["08:15", "08:30", "08:45"]),
        ("hour", ["8", "8.5"], ["08:00", "08:30"]),
        ("time,Half", ["12:15,AM", "12:15,PM", "1:30,pm"], ["00:15", "12:15", "13:30"]),
        ("hour,minute,xm", ["8,5,a.m.", "8,5,p.m."], ["08:05", "20:05"]),
        ("time,Shift", ["12:15,AM", "15:00,PM"], ["12:15", "15:00"]),
    ],
)
@pytest.mark.parametrize("is_given", [False, True])
def test_ways_to_write_the_time_of_day(prepare, header, cells, clocks, is_given):
    header = f"date,{header}"
    table = with_times(header, *(f"2021-03-13,{cell}" for cell in cells))
    found = prepare(table, time_fields=header.split(",") if is_given else ())
    assert found["time"] == [f"2021-03-13T{clock}" for clock in clocks] and not found.warnings


@pytest.mark.parametrize(
    ("cell", "taken", "form", "other"),
    [("8.3", "08:30", "%H", "08:18"), ("8.50", "08:30", "%Y-%m-%d %H.%M", "08:50")],
)
def test_hours_with_two_meanings_draw_a_format_that_settles_it(prepare, cell, taken, form, other):
    table = with_times("date,hour", f"2021-03-13,{cell}")
    found, settled = prepare(table), prepare(table, time_format=form)
    assert found["time"] == [f"2021-03-13T{taken}"] and f"{form.split()[-1]}." in found.warnings
    assert settled["time"] == [f"2021-03-13T{other}"] and not settled.warnings


TWO_YEARS = [f"{year}{month:02}" for year in (2003, 2004) for month in range(1, 13)]


@pytest.mark.parametrize(
    ("name", "cells", "last"),
    [
        ("date", TWO_YEARS, "2004-12-01"),
        ("Month", TWO_YEARS[:3], "2003-03-01"),
        ("date", ["13032021", "1042021"], "2021-04-01"),
        ("date", ["03132021", "04012021"], "2021-04-01"),
        ("date", ["20210313"], "2021-03-13"),
        ("date", ["991231", "000101"], "2000-01-01"),
        ("date", ["311299", "10100"], "2000-01-01"),
        ("date_mmddyy", ["050312"], "2012-05-03"),
    ],
)
def test_digits_with_one_reading(prepare, name, cells, last):
    found = prepare(with_times(name, *cells))
    assert found["time"][-1] == last and not found.warnings


@pytest.mark.parametrize(
    ("cell", "form", "day"),
    [
        ("200301", "%Y%m", "2003-01-01"),
        ("200301", "%y%m%d", "2020-03-01"),
        ("050312", "%d%m%y", "2012-03-05"),
        ("50312", "%m%d%y", "2012-05-03"),
        ("190312", "%y%m%d", "2019-03-12"),
        ("01032021", "%m%d%Y", "2021-01-03"),
        ("032021", "%m%Y", "2021-03-01"),
    ],
)
def test_digits_with_several_readings_are_refused_with_formats_that_work(prepare, cell, form, day):
    with pytest.raises(DataError, match=f"TIME_FORMAT.*{form} if {cell} is {day}"):
        prepare(with_times("date", cell))
    assert prepare(with_times("date", cell), time_format=form)["time"] == [day]


def test_a_run_of_days_is_likelier_than_one_day_of_many_years(prepare):
    found = prepare(with_times("date", *(f"2103{day:02}" for day in range(1, 29))))
    assert found["time"][-1] == "2021-03-28" and "%d%m%y if 210301 is 2001-03-21" in found.warnings


def test_digits_that_are_no_dates_are_named(prepare):
    assert "plain count" in prepare(with_times("date", "777777", "888888")).warnings


def test_columns_named_by_digits(prepare):
    found = prepare("id,lon,lat,13032021,19032021,25032021\nA,1,2,3,4,5\nB,2,3,4,5,6\n")
    assert found["time"][:3] == ["2021-03-13", "2021-03-19", "2021-03-25"]


@pytest.mark.parametrize("names", ["day month year", "D M Y", "Date Mon Yr", "p q r"])
def test_chosen_fields_work_in_any_order(prepare, names):
    table = with_times(names.replace(" ", ","), "13,3,2021", "2,11,2020")
    for fields in itertools.permutations(names.split()):
        found = prepare(table, time_fields=fields)
        assert found["time"] == ["2021-03-13", "2020-11-02"] and not found.warnings


def test_chosen_fields_that_fit_two_orders(prepare):
    table = with_times("p,q,r,s", "2,3,2021,8")
    found = prepare(table, time_fields=list("pqrs"))
    assert found["time"] == ["2021-03-02T08:00"] and '"%m %d %Y"' in found.warnings
    found = prepare(table, time_fields=list("pqrs"), time_format="%m %d %Y")
    assert found["time"] == ["2021-02-03T08:00"] and not found.warnings


def test_the_day_of_the_month_may_be_called_date(prepare):
    assert prepare(with_times("Year,Month,Date", "2021,3,13"))["time"] == ["2021-03-13"]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Data,Hora UTC", ["2021/02/13,0000 UTC", "2021/03/13,0800 UTC"]),
        ("Date,Hour (PST)", ["2/13/2021,0100", "3/13/2021,0800"]),
        ("Datum,Uhrzeit", ["'13.02.2021','01:00'", "'13.03.2021','08:00'"]),
        ("Year,m,d,Time", ["2021,2,13,01:00", "2021,3,13,08:00"]),
        ("year,Miesiac,day,hour", ["2021,February,13,1", "2021,March,13,8"]),
        ("AAAAMMJJHH", ["2021021301", "2021031308"]),
    ],
)
def test_times_as_weather_services_write_them(prepare, header, rows):
    found = prepare(with_times(header, *rows))
    assert found["time"][1] == "2021-03-13T08:00" and not found.warnings


def test_a_date_that_needs_a_format_keeps_its_time_field(prepare):
    table = with_times("date,time", "13-03-21,08:00")
    assert prepare(table, time_format="%d-%m-%y")["time"] == ["2021-03-13T08:00"]


def test_the_other_algorithms_doubt_months_that_could_be_days():
    def warnings(cells, name="date", **options):
        said = []
        read_times(cells, name, progress=Progress(lambda text: None, said.append), **options)
        return "".join(said)

    assert "%Y%m" in warnings([190311, 190312])
    assert not warnings(TWO_YEARS) and not warnings([190311, 190312], "month")
    assert not warnings([190311, 190312], time_format="%Y%m")


def test_four_digits_are_hours_and_minutes_however_small(prepare):
    found = prepare(with_times("date,time", "2021-03-13,0005", "2021-03-13,0015"))
    assert found["time"] == ["2021-03-13T00:05", "2021-03-13T00:15"]
