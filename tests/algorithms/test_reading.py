"""The same observations, however QGIS holds them."""

from functools import cache

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsField,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsVectorLayer,
)
from spacetime_kriging.algorithms.inputs import Inputs
from spacetime_kriging.algorithms.reading import points
from spacetime_kriging.algorithms.study import read_study_and_table
from spacetime_kriging.core.progress import SILENT
from support.qgis_cases import GRID, krige, maps, model_file, names, network, scratch
from support.qgis_runs import Log, csv_layer, refusal, run

DATA = network()
FIELDS = {"VALUE_FIELD": "value", "TIME_FIELD": "time"}


def table_file(suffix, rows=None, types="Real,Real,Date,Real"):
    """`DATA` with an empty value and an empty time before it, in the format of the suffix."""
    path = scratch("table.csv")
    rows = rows or [
        ("1", "2", "2005-01-28", ""),
        ("1", "2", "", "3"),
        *zip(DATA.x, DATA.y, DATA.dates, DATA.value),
    ]
    path.write_text("\n".join(["x,y,time,value", *(",".join(map(str, row)) for row in rows)]))
    if suffix == "csv":
        return path
    path.with_suffix(".csvt").write_text(types)
    source = gdal.OpenEx(
        str(path), gdal.OF_VECTOR, open_options=["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y"]
    )
    target = path.with_suffix(f".{suffix}")
    gdal.VectorTranslate(str(target), source, dstSRS="EPSG:32632", reproject=False)
    return target


@cache
def expected():
    return krige(DATA.inputs())


@pytest.fixture
def project():
    project = QgsProject()
    yield project
    project.clear()


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "shp", "geojson", "xlsx", "ods"])
def test_every_format_gives_the_same_rasters(suffix):
    import processing

    layer = table_file(suffix)
    if suffix == "csv":
        layer = csv_layer(layer)
    elif suffix in ("xlsx", "ods"):
        sheet = {"INPUT": str(layer), "XFIELD": "x", "YFIELD": "y", "TARGET_CRS": "EPSG:32632"}
        layer = processing.run("native:createpointslayerfromtable", {**sheet, "OUTPUT": "memory:"})[
            "OUTPUT"
        ]
    result = krige({"INPUT": layer, **FIELDS})
    assert names(result) == names(expected())
    np.testing.assert_array_equal(maps(result), maps(expected()))
    assert "Read 40 of 42 rows" in result.log


@pytest.mark.parametrize(
    "types", ["Real,Real,Date,Real", "Real,Real,DateTime,String", "Real,Real,String,Integer"]
)
def test_a_geopackage_read_in_bulk_equals_one_read_by_qgis(provider, monkeypatch, types):
    rows = [("", "", "", ""), ("1", "2", "", "3"), ("1", "2", "2005-01-28", "")]
    path = table_file("gpkg", [*rows, *zip(DATA.x, DATA.y, DATA.dates, range(40))], types)

    def read():
        parameters = {"INPUT": str(path), **FIELDS}
        context = QgsProcessingContext()
        return read_study_and_table(Inputs(provider.algorithm("fit"), parameters, context), SILENT)

    by_qgis, table = read()
    monkeypatch.setattr(points, "_WORTH_BULK", 0)
    if hasattr(gdal.ogr.Layer, "GetArrowStreamAsNumPy"):
        monkeypatch.delattr(points, "point_table")
    in_bulk, bulk_table = read()
    assert len(by_qgis.observations) == 40
    np.testing.assert_array_equal(bulk_table.feature_ids, table.feature_ids)
    for name in ("x", "y", "instants", "values", "rows"):
        np.testing.assert_array_equal(
            getattr(in_bulk.observations, name), getattr(by_qgis.observations, name)
        )


@pytest.mark.parametrize("restriction", ["selection", "filter", "limit", "edit"])
def test_only_what_the_layer_shows_is_read(project, monkeypatch, restriction):
    monkeypatch.setattr(points, "_WORTH_BULK", 0)
    source = layer = QgsVectorLayer(str(table_file("gpkg", types="Real,Real,DateTime,Real")))
    project.addMapLayer(layer)
    if restriction == "selection":
        layer.selectByIds(list(range(19)))
        source = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    elif restriction == "filter":
        layer.setSubsetString("fid <= 18")
    elif restriction == "limit":
        source = QgsProcessingFeatureSourceDefinition(layer.id(), False, 18)
    else:
        layer.startEditing()
        for feature_id in range(19, 43):
            layer.changeAttributeValue(feature_id, layer.fields().indexOf("value"), None)
    context = QgsProcessingContext()
    context.setProject(project)
    result = krige({"INPUT": source, **FIELDS}, context=context)
    np.testing.assert_array_equal(maps(result), maps(krige(DATA[:16].inputs())))


def test_a_virtual_field(monkeypatch):
    monkeypatch.setattr(points, "_WORTH_BULK", 0)
    layer = QgsVectorLayer(str(table_file("gpkg")))
    doubled = QgsField(layer.fields().field("value"))
    doubled.setName("doubled")
    layer.addExpressionField("2 * value", doubled)
    result = krige({"INPUT": layer, **FIELDS, "VALUE_FIELD": "doubled"})
    np.testing.assert_array_equal(maps(result)[0], 2 * maps(expected())[0])


def test_a_long_layer_whose_first_blocks_are_empty(monkeypatch):
    monkeypatch.setattr(points, "_BLOCK", 8)
    padded = DATA[np.r_[0:20, 0:40]]
    inputs = padded.inputs(time=[None] * 20 + DATA.dates, value=[None] * 20 + list(DATA.value))
    np.testing.assert_array_equal(maps(krige(inputs)), maps(expected()))


@pytest.mark.parametrize("kind", ["memory", "gpkg", "csv"])
def test_the_layer_may_be_removed_once_the_run_is_prepared(provider, project, kind):
    layer = {
        "memory": lambda: DATA.inputs()["INPUT"],
        "gpkg": lambda: QgsVectorLayer(str(table_file("gpkg"))),
        "csv": lambda: csv_layer(table_file("csv")),
    }[kind]()
    project.addMapLayer(layer)
    context, algorithm, log = QgsProcessingContext(), provider.algorithm("krige").create(), Log()
    context.setProject(project)
    parameters = {"INPUT": layer.id(), "MODEL": str(model_file()), "OUTPUT": str(scratch("maps"))}
    parameters |= {**FIELDS, **GRID}
    assert algorithm.prepare(parameters, context, log)
    project.removeAllMapLayers()
    results = algorithm.runPrepared(parameters, context, log)
    algorithm.postProcess(context, log)
    np.testing.assert_array_equal(maps(results), maps(expected()))


def test_parameters_as_the_command_line_and_the_model_designer_give_them():
    as_text = {"PIXEL_SIZE": "20000", "NEIGHBOURHOOD": "1", "PAST_ONLY": "false", "RADIUS": ""}
    result = krige(
        DATA.inputs(), **as_text, END=QgsProperty.fromExpression("to_date('2005-01-29')")
    )
    np.testing.assert_allclose(maps(result), maps(expected())[:, :2], rtol=1e-6)
    assert "Threshold" in refusal(krige, DATA.inputs(), THRESHOLD=float("nan"))
    assert "EPSG:99999" in refusal(krige, DATA.inputs(), TARGET_CRS="EPSG:99999")


def test_python_dates_and_lists_serve_as_text():
    result = krige(DATA.inputs(), END=DATA.dates[0], MISSING_VALUES=[-9, float(DATA.value[0])])
    assert names(result) == ["2005-01-28"] and "Read 39 of 40 rows" in result.log


def test_destinations_as_the_toolbox_gives_them():
    layer = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT")
    report = QgsProcessingOutputLayerDefinition(str(scratch("new folder") / "report.html"))
    result = run("crossvalidate", **DATA.inputs(), MODEL=model_file(), OUTPUT=layer)
    assert result["OUTPUT"].featureCount() == 40 and "OUTPUT_REPORT" not in result.results
    result = run("variogram", **DATA.inputs(), OUTPUT_REPORT=report)
    assert result["OUTPUT_REPORT"].endswith("new folder/report.html")
