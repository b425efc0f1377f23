"""Times from several fields; variables, units and non-detects."""

import pytest
from spacetime_kriging.core.errors import DataError, SettingsError
from spacetime_kriging.core.tables.units import measure_of


def with_times(header, *rows):
    return f"x,y,{header},value\n" + "".join(f"1,2,{row},3.5\n" for row in rows)


def results(*rows):
    lines = (f"W,1,2,2021-03-{day:02},{row}\n" for day, row in enumerate(rows, 1))
    return "well,x,y,date,analyte,result,unit\n" + "".join(lines)


@pytest.mark.parametrize(
    ("header", "rows", "times"),
    [
        ("date,hour", ["2021-03-01,1", "2021-03-01,24"], ["2021-03-01T01:00", "2021-03-02"]),
        (
            "date,time",
            ["2021-03-01,30", "2021-03-01,1330"],
            ["2021-03-01T00:30", "2021-03-01T13:30"],
        ),
        (
            "date,time",
            ["2021-03-01,12:15 AM", "2021-03-01,1 pm"],
            ["2021-03-01T00:15", "2021-03-01T13:00"],
        ),
        ("Date,Time", ["44256,0.25", "44256,0.75"], ["2021-03-01T06:00", "2021-03-01T18:00"]),
        ("Datum,Uhrzeit", ["13.03.2021,24:00"], ["2021-03-14"]),
        (
            "date,time",
            ["2021-03-01,08:00-09:00", "2021-03-01,23:00-24:00"],
            ["2021-03-01T08:00", "2021-03-01T23:00"],
        ),
        (
            "date,time",
            ["2021-03-01,02:00-05:00", "2021-03-01,03:00-05:00"],
            ["2021-03-01T07:00", "2021-03-01T08:00"],
        ),
        ("day,month,year", ["2,3,2021"], ["2021-03-02"]),
        ("YY,MM,DD,hh,mm", ["2021,03,02,04,50"], ["2021-03-02T04:50"]),
        ("Year,Month", ["2021,March", "2021,Dec"], ["2021-03-01", "2021-12-01"]),
        ("year,doy", ["2020,366", "2021,32"], ["2020-12-31", "2021-02-01"]),
        ("year,day", ["2020,366", "2021,32"], ["2020-12-31", "2021-02-01"]),
        ("year,week", ["2020,53", "2021,1", "2019,1"], ["2020-12-28", "2021-01-04", "2018-12-31"]),
        ("year,quarter", ["2020,Q4", "2021,Q1"], ["2020-10-01", "2021-01-01"]),
        ("ym", ["2018.01", "2018.1", "2018.11"], ["2018-01-01", "2018-10-01", "2018-11-01"]),
        ("date", ["2020366", "2021001"], ["2020-12-31", "2021-01-01"]),
        (
            "date",
            ["40122", "2009-11-06", "40124.5"],
            ["2009-11-05", "2009-11-06", "2009-11-07T12:00"],
        ),
        ("timestamp", ["1614556800"], ["2021-03-01"]),
        ("time", ["2018.25", "2018.5"], [2018.25, 2018.5]),
        ("day", ["0", "45"], [0, 45]),
        ("seconds", ["40000", "41000"], [40000, 41000]),
        ("Analysis date,Sample date", ["2021-04-01,2021-03-01"], ["2021-03-01"]),
        (
            "Date Local,Time Local,Date GMT,Time GMT",
            ["2021-03-01,22:00,2021-03-02,03:00"],
            ["2021-03-02T03:00"],
        ),
    ],
)
def test_the_time_is_worked_out(prepare, header, rows, times):
    assert prepare(with_times(header, *rows))["time"] == times


def test_fields_whose_names_say_nothing_go_by_their_order(prepare):
    found = prepare(
        with_times("a,b,c,d", "2021,3,2,5", "2021,3,2,6", "2021,2,30,6"), time_fields=list("abcd")
    )
    assert found["time"] == ["2021-03-02T05:00", "2021-03-02T06:00"]
    assert "No time can be read" in found.rejected[4]


def test_a_format_is_for_the_date_or_for_all_the_fields(prepare):
    table = with_times("date,clock", "01/02/2021,13:30")
    with pytest.raises(DataError, match="TIME_FORMAT"):
        prepare(table)
    for pattern in ("%d/%m/%Y", "%d/%m/%Y %H:%M"):
        assert prepare(table, time_format=pattern)["time"] == ["2021-02-01T13:30"]


def test_a_date_with_its_own_time_of_day_keeps_it(prepare):
    table = with_times("date,hour", "2021-03-01 13:30,13")
    assert prepare(table)["time"] == ["2021-03-01T13:30"]


@pytest.mark.parametrize(
    ("first", "second", "ratio"),
    [
        ("mg/L", "µg/l", 1000),
        ("MG/L", "ug l-1", 1000),
        ("g/m³", "mg/l", 1),
        ("mg m-3", "Micrograms/cubic meter", 1000),
        ("mg/kg", "ng/g", 1000),
        ("ppm", "Parts per billion", 1000),
        ("mM", "umol/L", 1000),
        ("feet", "metres", 0.3048),
        ("in", "mm", 25.4),
        ("mg/l as N", "ug/L as N", 1000),
    ],
)
def test_units_that_convert(first, second, ratio):
    first, second = measure_of(first), measure_of(second)
    assert first.kind == second.kind and float(first.size / second.size) == ratio


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        *[("mg/l", unit) for unit in ("mg/kg", "ppm", "mmol/l", "mg/l as N", "NTU", "m")],
        *[("ug/m3", "ppb"), ("mm", "mM"), ("degC", "degF"), ("m AOD", "m bgl")],
    ],
)
def test_units_that_do_not_convert_are_never_mixed(prepare, usual, other):
    found = prepare(results(f"A,1,{usual}", f"A,2,{other}", f"A,3,{usual}", "B,4,m"))
    assert found["A"] == [1, 3, None]
    assert found.rejected == {3: f'"A" in "{other}" cannot be converted to "{usual}"'}


def test_each_variable_has_its_own_commonest_unit_and_limits_follow_it(prepare):
    rows = ["A,1,mg/l", "a ,2,mg/L", "A,ND<300,ug/l", "B,5,ug/l", "B,6,ug/l", "B,7 mg/l,", "A,4,"]
    found = prepare(results(*rows))
    assert (found["A"][:3], found["A_below"][:3]) == ([1, 2, 0.3], [0, 0, 1])
    assert found["B"][3:] == [5, 6, 7000] and "B_below" not in found.prepared.fields
    assert "no unit" in found.rejected[8]


def test_what_laboratories_write_for_a_value(prepare):
    cells = ["ND", "<0.5", "0.2 U", "3 J", ">2400", "dry", "", "<LOD"]
    found = prepare(results(*(f"A,{cell},mg/l" for cell in cells)))
    assert found["value"] == [None, 0.5, 0.2, 3, 2400, None]
    assert found["value_below"] == [1, 1, 1, 0, 0, 1]
    assert found.rejected == {7: "The value cannot be read as a number", 8: "It has no value"}
    assert "above a limit" in found.warnings


def test_splitting_keeps_repeats_and_depths_apart(prepare):
    rows = ["0,Co,1", "5,CO,2", "5,Co,3", "0,CO,4", "0,Co,5"]
    found = prepare(
        "x,y,date,depth,parameter,value\n" + "".join(f"1,2,2021-03-01,{r}\n" for r in rows)
    )
    assert (found["depth"], found["Co"], found["CO_2"]) == ([0, 5, 0], [1, 3, 5], [4, 2, None])


def test_a_field_that_may_name_variables_is_pointed_out(prepare):
    table = with_times("date,what", "2021-03-01,a", "2021-03-01,b")
    assert '"what" tells them apart' in prepare(table).warnings
    assert list(prepare(table, variable_field="what").prepared.units) == ["a", "b"]


def test_variables_give_way_to_the_fixed_fields(prepare):
    found = prepare(results("time,1,s", "Zn,<2,mg/l", "Zn_below,3,mg/l"))
    assert list(found.prepared.units) == ["time_2", "Zn", "Zn_below_2"]


@pytest.mark.parametrize(
    ("header", "row", "value"),
    [
        ("Sample,Zinc", "17,2.5", 2.5),
        ("duration,Air quality index", "01:30,42", 42),
        ("T", "11.5", 11.5),
        ("mm", "2.5", 2.5),
        ("value,result", "0.25,<0.5", 0.5),
    ],
)
def test_names_that_could_mislead(prepare, header, row, value):
    found = prepare(f"x,y,date,{header}\n1,2,2021-03-01,{row}\n")
    assert (found["time"], found["value"]) == (["2021-03-01"], [value])


def test_mixed_time_zones_draw_a_warning(prepare):
    table = with_times("datetime,tz_cd", "2021-03-01 10:00,EST", "2021-07-01 10:00,EDT")
    assert "several time zones" in prepare(table).warnings
    assert "time zones" not in prepare(table.replace("EDT", "EST")).warnings


def test_spellings_of_one_variable_are_one_field(prepare):
    names = ["Nitrate", "Nitrate", "NITRATE.", "Ｎｉｔｒａｔｅ", "PM2.5", "PM 2.5", "PM25"]
    found = prepare(results(*(f"{name},1,mg/l" for name in names)))
    assert list(found.prepared.units) == ["Nitrate", "PM2.5", "PM25"]


def test_a_code_that_was_stored_in_single_precision_is_still_one(prepare):
    table = results("Zn,2.5,mg/l", "Zn,-999.9000244140625,mg/l", "Zn,3.5,mg/l")
    assert "of -999.9" in prepare(table).warnings
    found = prepare(table, missing_values=[-999.9])
    assert found["value"] == [2.5, 3.5] and list(found.rejected) == [3]
    with pytest.raises(SettingsError, match="Missing values"):
        prepare(table, missing_values=["none", -999.9])


@pytest.mark.parametrize("step", [1, -1])
def test_a_variable_never_has_the_name_of_a_flag(prepare, step):
    found = prepare(results(*["Zn_below,7.5,mg/l", "Zn,<0.5,mg/l"][::step]))
    assert found["Zn"][::step] == [None, 0.5] and found["Zn_below"][::step] == [None, 1]
    assert found["Zn_below_2"][::step] == [7.5, None]
