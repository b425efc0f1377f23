"""Fields that change what a row means, whatever they are called."""

import pytest


def table(header, *rows):
    lines = (f"W{i % 2},{i % 2},2,2021-03-{i + 1:02},{row}\n" for i, row in enumerate(rows))
    return f"well,lon,lat,date,{header}\n" + "".join(lines)


@pytest.mark.parametrize("name", ["parameter", "Wskaznik"])
def test_a_variable_with_one_row_among_thousands_is_split_off(prepare, name):
    rows = [f"{i},1,2021-03-01,{'Zinc' if i == 1001 else 'Nitrate'},{i}\n" for i in range(3000)]
    found = prepare(f"x,y,date,{name},value\n" + "".join(rows))
    assert [value for value in found["Zinc"] if value] == [1001] and found["Nitrate"][1001] is None


@pytest.mark.parametrize(
    ("name", "below", "detected"),
    [
        ("Znak", "<", ""),
        ("", "<", "="),
        ("Q", "U", "J"),
        ("Status", "ND", "D"),
        ("Comment", "below detection limit", "turbid"),
        ("Detection", "No", "Yes"),
        ("Not detected", "Y", "N"),
        ("Nachgewiesen", "nein", "ja"),
        ("<LOD", "1", "0"),
        ("Above LOQ", "FALSE", "TRUE"),
    ],
)
def test_non_detects_are_marked(prepare, name, below, detected):
    found = prepare(table(f"{name},Zinc", f"{below},0.5", f"{detected},3", f"{detected},4"))
    assert (found["value"], found["value_below"]) == ([0.5, 3, 4], [1, 0, 0])
    assert not found.warnings


@pytest.mark.parametrize(("yes", "no"), [("Y", "N"), ("1", "0"), ("", "U"), ("", "ND")])
def test_a_field_that_might_mark_non_detects_is_named(prepare, yes, no):
    rows = [f"{no},0.5", f"{no},0.5", f"{yes},3", f"{yes},4"]
    assert '"Wykryto" holds' in prepare(table("Wykryto,result", *rows)).warnings


def test_fields_about_the_station_mark_nothing(prepare):
    rows = ["ND,U,Y,1", "SD,R,N,2", "ND,U,Y,3", "SD,R,N,4"]
    found = prepare(table("state,setting,active,value", *rows))
    assert "value_below" not in found.prepared.fields and not found.warnings


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("a,Zn,b,Cu", ["<,1,,2", ",3,<,4"]),
        ("Zn,flag,Cu,flag", ["1,U,2,", "3,,4,U"]),
        ("Zn (mg/l),Cu (mg/l),Q_Cu,Q_Zn", ["1,2,,<", "3,4,<,"]),
    ],
)
def test_each_flag_goes_with_its_own_values(prepare, header, rows):
    found = prepare(table(header, *rows))
    assert (found["Zn_below"], found["Cu_below"]) == ([1, 0], [0, 1]) and not found.warnings


@pytest.mark.parametrize(("header", "row"), [("Zn,sign,Cu", "1,<,2"), ("Zn,Cu,sign", "1,2,<")])
def test_a_flag_without_an_evident_owner_is_named(prepare, header, row):
    found = prepare(table(header, row))
    assert '"sign"' in found.warnings and '"Zn flag"' in found.warnings


def test_units_are_known_by_their_cells(prepare):
    found = prepare(table("value,Jednostka", "1,mg/l", "2,mg/l", "500,µg/l"))
    assert (found["value"], found.prepared.units) == ([1, 2, 0.5], {"value": "mg/l"})
    assert prepare(table("level,in", "1,m", "2,m", "50,cm"))["value"] == [1, 2, 0.5]
    assert prepare(table("depth,in,value", "1,m,1", "2,m,2", "50,cm,3"))["value"] == [1, 2, 3]


def test_each_unit_goes_with_its_own_values(prepare):
    rows = ["1,mg/l,2,ug/l", "1,mg/l,2,ug/l", "500,ug/l,1,mg/l"]
    found = prepare(table("Zn,Unit,Cu,Unit", *rows))
    assert (found["Zn"], found["Cu"]) == ([1, 1, 0.5], [2, 2, 1000])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Latitude (°S),Longitude (°W)", "33.5,70.25"),
        ("lat_south,LongitudeWest", "33.5,70.25"),
        ("lat,NS,lon,EW", "33.5,S,70.25,W"),
        ("lat,a,lon,b", "33.5,S,70.25,W"),
        ("lat,lon,lat_hem,lon_hem", "33.5,70.25,South,West"),
        ("lat,lon,hemisphere", "33.5,70.25,SW"),
        ("lat,NS,lon,EW", "-33.5,S,-70.25,W"),
        ("lat_deg,lat_min,lon_deg,lon_min", "-33,30,-70,15"),
        ("LATD,LATM,LATS,LOND,LONM,LONS", "-33,29,60,-70,15,0"),
        ("Lat,min,sec,,Lon,min,sec,", "33,30,0,S,70,15,,W"),
        ("Lat °S,Lat ',Lon °W,Lon '", "33,30.0,70,15.0"),
    ],
)
def test_a_place_in_the_south_west(prepare, header, row):
    found = prepare(f"{header},date,Zinc\n{row},2021-03-01,1.5\n")
    assert (found["x"], found["y"], found["value"]) == ([-70.25], [-33.5], [1.5])
    assert list(found.prepared.fields) == ["station", "value"] and not found.warnings


def test_signs_on_both_sides_of_zero(prepare):
    rows = "0,30,N,-0,30,2021-03-01,1\n0,30,S,0,30,2021-03-01,2\n"
    found = prepare("lat_d,lat_m,NS,lon_d,lon_m,date,value\n" + rows)
    assert (found["x"], found["y"]) == ([-0.5, 0.5], [0.5, -0.5])
    found = prepare("time,lat,lon,t\nUTC,degrees_north,degrees_west,°C\n2021-03-01,40,70,1\n")
    assert (found["x"], found["y"]) == ([-70], [40])


def test_doubtful_hemispheres_are_named(prepare):
    found = prepare("lat,lon (°W),date,value\n40,-70,2021-03-01,1\n")
    assert found["x"] == [-70] and "negative already" in found.warnings
    found = prepare("lat,lon,date,value,side\n40,70,2021-03-01,1,S\n")
    assert found["y"] == [40] and '"side"' in found.warnings


@pytest.mark.parametrize(
    "names",
    [
        "Nitrate,Chloride conc,Sulfate",
        "depth_to_water,snow_depth,Secchi depth",
        "Cd,Nd,N",
        "Depth below ground,wave period,Particle number",
    ],
)
def test_every_measured_field_is_a_variable(prepare, names):
    found = prepare(table(f"sample no,depth,{names}", "1,5,1.5,2.5,3.5", "2,6,4.5,5.5,6.5"))
    assert list(found.prepared.units) == names.split(",")
    assert 'Not taken as values: "sample no", "depth".' in found.log


def test_a_depth_is_the_value_if_nothing_else_is(prepare):
    assert prepare(table("depth", "1.5", "2.5"))["value"] == [1.5, 2.5]


def test_figures_about_a_concentration_are_no_variables(prepare):
    found = prepare(table("PM10 Concentration,AQI,Obs Count,Percent Complete", "1.5,9,24,100"))
    assert (found["value"], found["AQI"]) == ([1.5], [9])


def test_measurements_that_a_split_loses_are_named(prepare):
    rows = "1,2,2021-03-01,Zn,1,0.5\n1,2,2021-03-01,Cu,2,0.7\n"
    assert '"filtered" are left' in prepare("x,y,date,analyte,result,filtered\n" + rows).warnings


def test_a_limit_keeps_its_number_among_other_decimal_marks(prepare):
    found = prepare(table("value", "0.125", "1.5", '"<0,05"', "<1.2.3"))
    assert found["value"] == [0.125, 1.5, 0.05] and "mixes decimal" in found.warnings
    assert found.rejected == {5: "The value cannot be read as a number"}


@pytest.mark.parametrize("mark", ["< seuil de quantification", '"U,H"', "U*"])
def test_longer_ways_to_mark_a_non_detect(prepare, mark):
    assert prepare(table("value,qualifier", f"1,{mark}", "2,H"))["value_below"] == [1, 0]


@pytest.mark.parametrize(
    ("name", "fit", "unfit"),
    [("Validity", "1", "-1"), ("Lab qualifier", "J", "R"), ("Type", "Normal", "Field blank")],
)
def test_rows_that_are_marked_as_unfit_are_named(prepare, name, fit, unfit):
    found = prepare(table(f"value,{name}", f"1,{fit}", f"2,{unfit}"))
    assert f'"{name}" is "{unfit}" for 1 value' in found.warnings
    assert not prepare(table(f"value,{name}", f"1,{fit}", f"2,{fit}")).warnings


def test_coordinates_from_two_zones_are_named(prepare):
    rows = "zone,x,y,date,value\n32,700000,5500000,2021-03-01,5\n33,300000,5500000,2021-03-01,6\n"
    assert '"zone" holds "32", "33"' in prepare(rows, crs=32632).warnings
    assert not prepare(rows.replace("33,", "32,"), crs=32632).warnings


def test_a_humidity_is_no_hour_and_units_need_no_space(prepare):
    found = prepare(table("NO2 (ugm-3),HR", "5.5,45", "6.5,52"))
    assert (found["time"][0], found["HR"]) == ("2021-03-01", [45, 52])
    assert prepare(table("value,unit", "1,ugm-3", "2,ugm-3", "1,mg/m3"))["value"] == [1, 2, 1000]


def test_a_variable_that_was_never_detected_is_no_flag(prepare):
    found = prepare(table("Benzene,Toluene", "1,<LOD", "2,<LOD", "3,n.s."))
    assert found["Toluene_below"] == [1, 1, None] and "Benzene_below" not in found.prepared.fields


def test_the_result_as_reported_is_preferred_to_its_number(prepare):
    found = prepare(table("Result,Result text", "0.25,<0.5", "2,2"))
    assert (found["value"], found["value_below"]) == ([0.5, 2], [1, 0])


def test_manganese_is_no_minute_and_a_status_does_not_part_a_value_from_its_unit(prepare):
    found = prepare(table("hour,Fe,status,unit,Mn,status,unit", "8,1,P,mg/l,20,P,ug/l"))
    assert found["time"] == ["2021-03-01T08:00"]
    assert found.prepared.units == {"Fe": "mg/l", "Mn": "ug/l"}


@pytest.mark.parametrize("name", ["under_ice", "Below standard", "NAPL detected"])
def test_a_question_about_something_else_marks_no_non_detect(prepare, name):
    found = prepare(table(f"Zinc,{name}", "1,Y", "2,N", "3,N"))
    assert "value_below" not in found.prepared.fields
    assert f'"{name}" is not taken to mark' in found.warnings


@pytest.mark.parametrize("name", ["DETECT_FLAG", "Zinc detected", "Is detected (Y/N)"])
def test_a_question_about_the_value_marks_non_detects(prepare, name):
    found = prepare(table(f"Zinc,{name}", "1,N", "2,Y", "3,Y"))
    assert found["value_below"] == [1, 0, 0] and not found.warnings


def test_a_legal_limit_is_no_limit_of_detection(prepare):
    rows = "ND,50,0.5", "2,50,0.5", "3,50,0.5"
    assert prepare(table("value,legal limit,LOD", *rows))["value"] == [0.5, 2, 3]
    assert prepare(table("value,Action limit,batch", *rows))["value"] == [None, 2, 3]


def test_a_letter_after_one_coordinate_moves_no_station(prepare):
    found = prepare("lat,lon,matrix,date,value\n50,8,W,2021-03-01,1\n")
    assert found["x"] == [8] and '"matrix" holds "W"' in found.warnings


def test_a_heading_that_explains_the_sign_changes_none(prepare):
    found = prepare("Lat (S -ve),Longitude (west negative),date,value\n50,8,2021-03-01,1\n")
    assert (found["x"], found["y"]) == ([8], [50]) and not found.warnings
