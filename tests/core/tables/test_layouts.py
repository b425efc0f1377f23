"""Tables in the shapes that agencies and laboratories use. The numbers are made up."""

import pytest
from spacetime_kriging.core.errors import DataError

STATIONS = "code,name,lon,lat,height\nA1,Hill,8,50,300\nB2,Vale,9,51,20\n"


def test_a_column_per_station(prepare):
    table = "Date,a1 ,B2 (mg/l),C3,Mean\n,ug/l,,ug/l,\n"
    table += "2021-03-01,1500,2,9,4\n2021-03-02,,<3,,3\n2021-03-03,,1,,1\n"
    found = prepare(table, STATIONS)
    assert found["station"] == ["A1", "B2", "B2", "B2"]
    assert (found["value"], found["value_below"]) == ([1.5, 2, 3, 1], [0, 0, 1, 0])
    assert (found["x"], found["height"]) == ([8, 9, 9, 9], [300, 20, 20, 20])
    assert found.rejected[3] == 'Used in part. Station "C3" is not in "stations.csv"'


def test_a_column_per_station_by_name_with_flags_and_a_time_in_parts(prepare):
    table = "year,month,Hill,Hill flag,Vale,Vale flag\n2021,1,1,<,2,\n2021,2,3,,4,U\n"
    found = prepare(table, STATIONS)
    assert found["time"] == ["2021-01-01", "2021-01-01", "2021-02-01", "2021-02-01"]
    assert (found["value"], found["value_below"]) == ([1, 2, 3, 4], [1, 0, 0, 1])


def test_stations_that_are_numbers_head_the_columns(prepare):
    table = "date,101,102\n2021-03-01,1.5,2\n2021-03-02,3,4\n"
    found = prepare(table, "id,x,y\n101,1,2\n102,3,4\n")
    assert (found["station"], found["value"]) == (["101", "102"] * 2, [1.5, 2, 3, 4])


def test_coordinates_in_rows_under_the_stations(prepare):
    found = prepare(",A,B\nlat,50.5,51.5\nlon,8.5,9.5\n2021-03-01,1,2\n2021-03-02,3,4\n")
    assert (found["x"], found["value"]) == ([8.5, 9.5] * 2, [1, 2, 3, 4]) and not found.warnings


@pytest.mark.parametrize(
    ("first", "second", "times"),
    [
        ("2019", "2020", ["2019-01-01", "2020-01-01"]),
        ("X2021.03.01", "X2021.03.02", ["2021-03-01", "2021-03-02"]),
        ("pm10_2019", "pm10_2020", ["2019-01-01", "2020-01-01"]),
        ("Mar 2021", "Apr 2021", ["2021-03-01", "2021-04-01"]),
        ("1/22/20", "1/23/20", ["2020-01-22", "2020-01-23"]),
        ("44256", "44257", ["2021-03-01", "2021-03-02"]),
        ("2021_03", "2021_04", ["2021-03-01", "2021-04-01"]),
    ],
)
def test_a_column_per_time(prepare, first, second, times):
    found = prepare(f"Levels\nsite,{first},{second}\nA1,1.5,2\nB2,3,4\n", STATIONS)
    assert (found["time"], found["value"]) == (times * 2, [1.5, 2, 3, 4])


def test_a_column_per_variable_and_year(prepare):
    found = prepare("id,x,y,no2_2019,no2_2020,o3_2019,o3_2020\n1,5,6,1,2,3,4\n2,7,8,5,6,7,8\n")
    assert (found["no2"], found["o3"]) == ([1, 2, 5, 6], [3, 4, 7, 8])


def test_a_column_per_time_beside_a_variable(prepare):
    found = prepare("site,parameter,unit,2019,2020\nA1,Zn,mg/l,1,2\nA1,Cu,ug/l,3,4\n", STATIONS)
    assert (found["Zn"], found["Cu"]) == ([1, 2], [3, 4])
    assert found.prepared.units == {"Zn": "mg/l", "Cu": "ug/l"}


def test_a_column_per_month(prepare):
    found = prepare("Station,Year,Jan,Feb,Mar,Annual\nA1,2020,1,2,3,6\nB2,2021,4,,6,10\n", STATIONS)
    assert found["time"] == ["2020-01-01", "2020-02-01", "2020-03-01", "2021-01-01", "2021-03-01"]


def test_a_column_per_day(prepare):
    days = range(1, 32)
    header = ";".join(f"D{day:02};V{day:02}" for day in days)
    row = ";".join(f"{day};V" for day in days)
    found = prepare(f"ESTACION;ANO;MES;{header}\nA1;2021;02;{row}\n", STATIONS)
    assert found["value"] == list(range(1, 29)) and found["time"][-1] == "2021-02-28"
    assert '"D29", "D30", "D31"' in found.rejected[2]


def test_a_column_per_hour(prepare):
    hours = range(1, 25)
    names, values = ",".join(f"H{hour:02}" for hour in hours), ",".join(map(str, hours))
    table = f"site,date,{names}\nA1,2021-03-01,{values}\n"
    assert prepare(table, STATIONS)["time"][::23] == ["2021-03-01T01:00", "2021-03-02"]


def test_a_water_quality_export_with_limits_in_fields_of_their_own(prepare):
    table = (
        "ActivityStartDate,ActivityStartTime/Time,MonitoringLocationIdentifier,"
        "ResultDetectionConditionText,CharacteristicName,ResultMeasureValue,"
        "ResultMeasure/MeasureUnitCode,AnalysisStartDate,"
        "DetectionQuantitationLimitMeasure/MeasureValue,"
        "DetectionQuantitationLimitMeasure/MeasureUnitCode\n"
        "2021-03-01,10:30:00,A1,,Lead,2.5,ug/l,2021-03-09,,\n"
        "2021-03-01,10:30:00,A1,,Zinc,12,ug/l,2021-03-09,,\n"
        "2021-03-02,11:00:00,B2,Not Detected,Lead,,,2021-03-09,0.001,mg/l\n"
        "2021-03-03,11:00:00,B2,,Lead,4,ug/l,2021-03-09,0.001,mg/l\n"
    )
    stations = "MonitoringLocationIdentifier,LatitudeMeasure,LongitudeMeasure\nA1,40,-75\nB2,41,-76"
    found = prepare(table, stations)
    assert found["time"] == ["2021-03-01T10:30", "2021-03-02T11:00", "2021-03-03T11:00"]
    assert (found["Lead"], found["Lead_below"]) == ([2.5, 1, 4], [0, 1, 0])


def test_an_archive_with_the_qualifier_beside_the_result(prepare):
    table = (
        "@id,sample.samplingPoint.notation,sample.sampleDateTime,determinand.label,"
        "determinand.notation,resultQualifier.notation,result,determinand.unit.label,"
        "sample.samplingPoint.easting,sample.samplingPoint.northing\n"
        "r1,AN-1,2021-03-01T09:15:00,Ammonia(N),0111,<,0.03,mg/l,510000,290000\n"
        "r2,AN-1,2021-03-01T09:15:00,pH,0061,,7.9,phunits,510000,290000\n"
        "r3,AN-2,2021-03-02T10:00:00,Ammonia(N),0111,,0.2,mg/l,520000,280000\n"
    )
    found = prepare(table, crs=27700)
    assert (found["station"], found["pH"]) == (["AN-1", "AN-2"], [7.9, None])
    assert found["Ammonia(N)_below"] == [1, 0] and not found.warnings


def test_a_laboratory_file_that_flags_what_was_detected(prepare):
    table = (
        "sys_loc_code,sample_date,chemical_name,result_value,result_unit,detect_flag,"
        "reporting_detection_limit\nA1,13/03/2021,TCE,,ug/l,N,0.5\nA1,13/03/2021,PCE,3,ug/l,Y,0.5\n"
    )
    found = prepare(table, STATIONS)
    assert (found["TCE"], found["TCE_below"], found["PCE"]) == ([0.5], [1], [3])


def test_tab_separated_with_a_long_preamble_and_a_row_of_formats(prepare):
    table = "# A note, with commas, 1, 2, 3\n" * 300 + (
        "agency_cd\tsite_no\tlev_dt\tlev_tm\tlev_va\n5s\t15s\t10d\t5d\t12s\n"
        "GS\t0123\t2021-03-01\t10:00\t4.5\nGS\t0124\t2021-03-02\t\t5.5\n"
    )
    found = prepare(table, "site_no,dec_lat_va,dec_long_va\n123,40,-75\n124,41,-76\n")
    assert (found["time"], found["value"]) == (["2021-03-01T10:00", "2021-03-02"], [4.5, 5.5])


def test_a_weather_service_file_with_padding_and_codes(prepare):
    table = "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n" + "".join(
        f"   {n};20210301{h:02};  3; {t};  80.{h};eor\n"
        for n, h, t in [(44, 0, 1.5), (44, 1, -999), (73, 0, 2.5)]
    )
    stations = "Stations_id;geoBreite;geoLaenge\n00044;52.93;8.23\n00073;48.61;13.05\n"
    found = prepare(table, stations, value_field="tt_tu", missing_values=[-999])
    assert (found["station"], found["value"]) == (["00044", "00073"], [1.5, 2.5])
    assert found.rejected == {3: "The value is a code for none"}
    assert "MISSING_VALUES" in prepare(table, stations, value_field="TT_TU").warnings


def test_an_ocean_file_with_a_row_of_units_and_longitudes_to_380(prepare):
    table = (
        "time,latitude,longitude,temp\nUTC,degrees_north,degrees_east,degree_C\n"
        "2016-01-10T08:03:00Z,-39.5,20.5,13\n2016-01-11T08:03:00Z,-40,379.5,14\n"
        "2016-01-11T08:03:00Z,-99.999,-999.999,14\n"
    )
    found = prepare(table)
    assert (found["x"], found.prepared.units) == ([20.5, 19.5], {"value": "degree_C"})
    assert found.rejected == {2: "A row of units", 5: "It has no usable coordinates"}


def test_a_column_per_variable_keeps_each_and_the_stations_height(prepare):
    rows = ["A,1,2,30,2021-03-01,5,ND", "A,1,2,30,2021-03-02,6,7", "B,3,4,9,2021-03-01,<1,8"]
    found = prepare("\n".join(["site,x,y,elevation,date,NO2 (ppb),Zn [mg/l]", *rows]))
    assert found.prepared.units == {"NO2": "ppb", "Zn": "mg/l"}
    assert (found["Zn"], found["Zn_below"], found["elevation"]) == (
        [None, 7, 8],
        [1, 0, 0],
        [30, 30, 9],
    )


def test_degrees_minutes_and_seconds_and_points_as_text(prepare):
    found = prepare("lat;lon;date;value\n52°30'36\"N;8°15'W;2021-03-01;1\n10.5 S;3 E;2021-03-01;2")
    assert found["y"] == pytest.approx([52.51, -10.5]) and found["x"] == [-8.25, 3]
    assert prepare("geom,date,value\nPOINT (1.5 2),2021-03-01,3\n")["x"] == [1.5]


def test_stations_that_cannot_be_placed_are_rejected_each_for_its_reason(prepare):
    stations = "well,x,y\nMW 1,1,2\nMW-2,3,4\nTwice,5,6\nTwice,7,8\nLost,,\n"
    names = [" mw1", "MW2", "Twice", "Lost", ""]
    found = prepare("well,date,value\n" + "".join(f"{n},2021-03-01,1\n" for n in names), stations)
    assert found["station"] == ["MW 1"]
    endings = ['which has "MW-2"', "several places", "no usable coordinates", "names no station"]
    assert all(words in found.rejected[row] for row, words in enumerate(endings, 3))


def test_a_field_that_two_tables_share_by_chance_is_not_the_station(prepare):
    stations = "id,name,region,x,y\n1,Hill,North,1,2\n2,Vale,North,3,4\n3,Moor,South,5,6\n"
    table = "id,place,region,date,value\n1,Moor,South,2021-03-01,2\n2,Hill,North,2021-03-01,3\n"
    assert prepare(table, stations)["x"] == [5, 1]


@pytest.mark.parametrize(
    ("table", "stations", "options", "words"),
    [
        ("date,A1,B2\n2021-03-01,1,2", None, {}, "STATIONS"),
        ("site,date,value\nQ,2021-03-01,1", STATIONS, {}, 'none of the stations.*"Q"'),
        ("x,y,value\n1,2,3", None, {}, "TIME_FIELDS"),
        ("x,y,date,note\n1,2,2021-03-01,a", None, {}, "VALUE_FIELD"),
        ("x,y,date,v\n1,2,2021-03-01,3", None, {"value_field": "w"}, 'no field "w"'),
        ("x,y,date,v\n1,2,2021-03-01,3", None, {"layout": "times"}, "named after a time"),
        ("x,y,date,v\n5e5,5e6,2021-03-01,3", None, {"crs": 4326}, "metres or feet"),
    ],
)
def test_refusals_name_a_way_on(prepare, table, stations, options, words):
    with pytest.raises(DataError, match=words):
        prepare(table, stations, **options)
