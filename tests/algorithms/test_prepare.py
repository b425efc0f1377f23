"""`prepare` on layers and files, and what kriging makes of its result."""

import csv
import datetime
import html
import re
import zipfile

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsVectorLayer,
)
from support.qgis_runs import (
    ROOT,
    Log,
    column,
    csv_layer,
    csv_rows,
    memory_layer,
    raster,
    refusal,
    run,
)
from support.samples import HARD_CASES

SAMPLES = ROOT / "sample_data"
UTM = "EPSG:32632"


def prepare(**parameters):
    return run("prepare", **{"OUTPUT_REJECTED": "TEMPORARY_OUTPUT", **parameters})


def cells(layer, name):
    return [feature[name] for feature in layer.getFeatures()]


def times(layer, pattern="yyyy-MM-dd"):
    return [time.toString(pattern) for time in cells(layer, "time")]


def written(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def test_only_the_table_is_required_and_all_has_help(provider):
    parameters = provider.algorithm("prepare").parameterDefinitions()
    required = [p.name() for p in parameters if not p.flags() & p.Flag.FlagOptional]
    assert required == ["INPUT", "LAYOUT", "DECIMAL_SEPARATOR", "OUTPUT"]
    assert all(parameter.help() for parameter in parameters)


def test_three_pollutants_get_a_field_each():
    path = HARD_CASES / "three_pollutants.csv"
    layer = prepare(INPUT=csv_layer(path))["OUTPUT"]
    assert layer.fields().names() == ["station", "time", "pm25", "o3", "co"]
    assert layer.crs().authid() == UTM
    for name in ("pm25", "o3", "co"):
        expected = [float(row["value"]) for row in csv_rows(path) if row["parameter"] == name]
        assert cells(layer, name) == expected


@pytest.mark.parametrize("fields", [None, ["date", "time"], ["hour", "date"], "date;hhmm"])
def test_a_date_and_an_hour_are_joined(fields):
    path = HARD_CASES / "date_and_hour.csv"
    layer = prepare(INPUT=csv_layer(path), TIME_FIELDS=fields)["OUTPUT"]
    expected = [f"{row['date']} {row['time']}" for row in csv_rows(path)]
    assert times(layer, "yyyy-MM-dd HH:mm:ss") == expected


def test_a_column_per_date_and_a_column_per_station_give_the_same_points():
    by_date = prepare(INPUT=HARD_CASES / "column_per_date.csv", CRS=UTM)["OUTPUT"]
    rows = csv_rows(HARD_CASES / "column_per_date.csv")[:8]
    stations = memory_layer([(r["x"], r["y"]) for r in rows], name=[f"S{i}" for i in range(8)])
    by_station = prepare(INPUT=HARD_CASES / "column_per_station.csv", STATIONS=stations)["OUTPUT"]

    def points(layer):
        return {(f.geometry().asWkt(), f["time"], f["value"]) for f in layer.getFeatures()}

    assert (by_date.featureCount(), by_station.featureCount()) == (300, 96)
    assert points(by_station) < points(by_date) and by_station.crs() == by_date.crs()


@pytest.mark.parametrize("fields", [None, ["ym"]])
def test_year_dot_month_gives_36_months(fields):
    layer = prepare(INPUT=csv_layer(HARD_CASES / "year_dot_month.csv"), TIME_FIELDS=fields)[
        "OUTPUT"
    ]
    assert len(set(times(layer, "yyyy-MM"))) == 36


def test_non_detects_keep_their_limits():
    layer = prepare(INPUT=csv_layer(HARD_CASES / "non_detects.csv"))["OUTPUT"]
    below = column(layer, "value_below") == 1
    assert (len(below), below.sum()) == (240, 152) and set(column(layer, "value")[below]) == {1}


@pytest.mark.parametrize("opened", ["delimited", "ogr", "path"])
def test_rows_that_qgis_drops_are_used_or_rejected(tmp_path, opened):
    rows = [f"{'n/a' if i == 3 else i},2,2021-03-01,{i}" + "\r\n"[i % 2] for i in range(10)]
    path = written(tmp_path / "mixed.csv", "x,y,date,value\n" + "".join(rows))
    table = {"delimited": csv_layer, "ogr": lambda p: QgsVectorLayer(str(p)), "path": str}[opened]
    found = prepare(INPUT=table(path), CRS=UTM)
    assert cells(found["OUTPUT"], "value") == [0, 1, 2, 4, 5, 6, 7, 8, 9]
    [rejected] = found["OUTPUT_REJECTED"].getFeatures()
    assert rejected.attributes() == [
        5,
        "It has no usable coordinates",
        "n/a",
        "2",
        "2021-03-01",
        "3",
    ]
    assert "Used 9 of 10 rows" in found.log


def test_a_file_that_qgis_cannot_open_and_fields_by_the_names_it_gives(tmp_path):
    text = "Survey\t\t\t\t\nx\ty\tdate\ta\tb\n1\t2\t44256\t3\t4\n"
    path = written(tmp_path / "unicode.txt", text.encode("utf-16"))
    assert cells(prepare(INPUT=path, VALUE_FIELD="b")["OUTPUT"], "value") == [4]
    titled = QgsVectorLayer(str(written(tmp_path / "titled.csv", text)))
    layer = prepare(INPUT=titled, VALUE_FIELD=titled.fields()[3].name())["OUTPUT"]
    assert (cells(layer, "value"), times(layer)) == ([3], ["2021-03-01"])


def test_a_selection_and_a_filter_count(project):
    layer = project.addMapLayer(csv_layer(HARD_CASES / "three_pollutants.csv"))
    layer.selectByExpression("parameter <> 'co'")
    found = prepare(INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True))
    assert found["OUTPUT"].fields().names()[2:4] == ["pm25", "o3"]
    assert found["OUTPUT"].featureCount() == 200 and "as QGIS shows it" in found.warnings
    layer.setSubsetString("date = '2021-03-01'")
    assert prepare(INPUT=layer)["OUTPUT"].featureCount() == 20


def test_a_separator_that_only_the_layer_knows(tmp_path):
    path = written(tmp_path / "odd.csv", "x~y~date~value\n1~2~2021-03-01~3\n")
    assert cells(prepare(INPUT=csv_layer(path, options="&delimiter=~"))["OUTPUT"], "value") == [3]


def test_layers_keep_their_types_and_a_geopackage_takes_any_names(tmp_path):
    day = datetime.datetime(2021, 3, 1, 6)
    table = memory_layer(
        [None] * 3,
        kind="None",
        site=[7, 7, 8],
        when=[day] * 3,
        parameter=["PM2.5 (dry)", "fid", "fid"],
        value=[0.1, 1 / 3, None],
    )
    stations = memory_layer([(1, 2), (3, 4)], site=["007", "008"], fid=[5, 6], zip=["12", "13"])
    found = prepare(INPUT=table, STATIONS=stations, OUTPUT=tmp_path / "out.gpkg")
    layer = QgsVectorLayer(found["OUTPUT"])
    [point] = layer.getFeatures()
    assert layer.fields().names()[3:] == ["PM2.5 (dry)", "fid_2", "fid_3", "zip"]
    assert (point["station"], point.attributes()[3:]) == ("007", [0.1, 1 / 3, 5, "12"])
    assert times(layer, "dd HH:mm") == ["01 06:00"]
    assert cells(found["OUTPUT_REJECTED"], "reason") == ["It has no value"]


def test_a_workbook_with_a_title_units_and_totals(tmp_path):
    rows = [
        ["Survey", None, None, None],
        ["x", "y", "date", "zinc"],
        ["m", "m", None, "mg/l"],
        ["1", "2", "44256", "<0.5"],
        ["3", "4", "44257", "6"],
        ["Total", None, None, "6"],
    ]
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "book.xlsx"))
    sheet = book.CreateLayer("Sheet1")
    for number in range(1, 5):
        sheet.CreateField(ogr.FieldDefn(f"Field{number}"))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for i, cell in enumerate(row):
            feature.SetField(i, cell)
        sheet.CreateFeature(feature)
    del feature, sheet, book
    found = prepare(INPUT=tmp_path / "book.xlsx", CRS=UTM)
    assert cells(found["OUTPUT"], "value") == [0.5, 6] and not found.warnings
    assert cells(found["OUTPUT_REJECTED"], "row") == [1, 3, 6]


def workbook_with(path, results):
    """GDAL cannot write numbers and text into one column, so its file is changed afterwards."""
    plain = path.with_stem("plain")
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(plain))
    sheet = book.CreateLayer("Sheet1")
    for name, kind in {"x": ogr.OFTReal, "y": ogr.OFTReal, "year": ogr.OFTInteger}.items():
        sheet.CreateField(ogr.FieldDefn(name, kind))
    sheet.CreateField(ogr.FieldDefn("zinc", ogr.OFTInteger))
    for row in range(len(results)):
        feature = ogr.Feature(sheet.GetLayerDefn())
        for i, cell in enumerate([1.125, row, 2021, 9000 + row]):
            feature.SetField(i, cell)
        sheet.CreateFeature(feature)
    del feature, sheet, book
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            for mark, cell in enumerate(results, 9000):
                if isinstance(cell, str):
                    text = html.escape(cell)
                    xml = re.sub(
                        rf">\s*<v>{mark}</v>", f' t="inlineStr"><is><t>{text}</t></is>', xml
                    )
                    in_ods = f'"string"><text:p>{text}</text:p></table:table-cell>'
                    xml = re.sub(rf'"float" office:value="{mark}"\s*/>', in_ods, xml)
                xml = re.sub(rf'(?<=[>"]){mark}(?=[<"])', str(cell), xml)
            new.writestr(name, xml)
    return path


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
@pytest.mark.parametrize(
    ("results", "separator", "values"),
    [
        ([0.125, 1.125, "<0,05", 12.5], 0, [0.125, 1.125, 0.05, 12.5]),
        ([1.125, "<0,05", "<0,05", "<1,500"], 0, [1.125, 0.05, 0.05, 1.5]),
        ([0.125, 1.125, "<1,500"], 2, [0.125, 1.125, 1.5]),
    ],
)
def test_numeric_cells_beside_text_with_decimal_commas(
    tmp_path, ending, results, separator, values
):
    path = workbook_with(tmp_path / f"book.{ending}", results)
    found = prepare(INPUT=path, CRS=UTM, DECIMAL_SEPARATOR=separator)
    assert cells(found["OUTPUT"], "value") == values and not found.warnings
    assert cells(found["OUTPUT"], "value_below") == [isinstance(cell, str) for cell in results]
    assert {point.geometry().asPoint().x() for point in found["OUTPUT"].getFeatures()} == {1.125}


def test_numbers_typed_as_text_are_named_where_a_point_has_two_meanings(tmp_path):
    found = prepare(INPUT=workbook_with(tmp_path / "book.xlsx", ["1.125", "2,5"]), CRS=UTM)
    assert cells(found["OUTPUT"], "value") == [1125, 2.5] and '"1.125"' in found.warnings


FORMULAS = (
    "station,x,y,date,parameter,value,=note\n"
    "=1+1,1,2,2021-03-01,=A1,-3,@SUM(A1)\n"
    "-5,1,2,2021-03-01,+b,4,of:=1+1\n"
    "-2+3,1,2,=NOW(),+b,5,+cmd\n"
)


def test_text_stays_text_in_a_csv_file(tmp_path):
    files = {name: tmp_path / f"{name}.csv" for name in ("OUTPUT", "OUTPUT_REJECTED")}
    wrapped = {name: QgsProcessingOutputLayerDefinition(str(path)) for name, path in files.items()}
    prepare(INPUT=written(tmp_path / "in.csv", FORMULAS), **wrapped)
    points, rejected = (list(csv.reader(path.read_text().splitlines())) for path in files.values())
    assert points[0] == ["station", "time", "A1", "b", "note", "x", "y"]
    assert [points[1][i] for i in (0, 4)] == ["'=1+1", "'@SUM(A1)"]
    assert (float(points[1][2]), points[2][0]) == (-3, "-5")
    assert not any(cell.startswith(tuple("=+-@")) for row in rejected for cell in row)


@pytest.mark.parametrize(("ending", "formula"), [("xlsx", b"<f>"), ("ods", b"table:formula=")])
def test_text_stays_text_in_a_workbook(tmp_path, ending, formula):
    found = prepare(INPUT=written(tmp_path / "in.csv", FORMULAS), OUTPUT=tmp_path / f"out.{ending}")
    with zipfile.ZipFile(found["OUTPUT"]) as book:
        content = b"".join(map(book.read, book.namelist()))
    assert b">=1+1<" in content and formula not in content


def test_a_shapefile_may_not_lose_the_flags(tmp_path):
    table = HARD_CASES / "non_detects.csv"
    assert "GeoPackage" in refusal("prepare", INPUT=table, OUTPUT=tmp_path / "out.shp")
    assert "not found" in refusal("prepare", INPUT=tmp_path / "absent.csv")


def test_the_example_goes_from_the_laboratory_to_a_moving_plume(provider):
    import processing

    model, context = QgsProcessingModelAlgorithm(), QgsProcessingContext()
    assert model.fromFile(str(ROOT / "examples" / "laboratory_table_to_maps.model3"))
    assert model.validate() == (True, [])
    outputs = {d.description(): d.name() for d in model.destinationParameterDefinitions()}
    parameters = {
        "INPUT": str(SAMPLES / "site_results.csv"),
        "STATIONS": str(SAMPLES / "site_wells.csv"),
        "CRS": UTM,
        "VARIABLE": "Benzene",
        "PIXEL_SIZE": 5,
        **dict.fromkeys(outputs.values(), "TEMPORARY_OUTPUT"),
    }
    results = processing.run(model, parameters, feedback=Log(), context=context)
    assert results[outputs["Observations"]].featureCount() == 24 * 8 - 1
    assert cells(results[outputs["Rejected rows"]], "Result")[1:] == ["dry"]
    maps, x, y = raster(f"{results[outputs['Maps']]}/prediction.vrt")
    # The sample's plume starts at (70, 70) from the site's corner, and moves 9 m east each quarter.
    peaks = np.nanargmax(maps.reshape(len(maps), -1), axis=1)
    east, north = x.flat[peaks] - 500_000, y.flat[peaks] - 5_500_000
    assert len(maps) == 8
    assert np.hypot(east - 70 - 9 * np.arange(8), north - 70).max() < 36  # the wells' spacing
