"""Cell positions, masks, and names that could be taken for markup."""

import html
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY
from support.qgis_cases import krige, maps, model_file, network, reprojected, scratch
from support.qgis_runs import memory_layer, raster, refusal

DATA = network()


def mask(*shapes, crs="EPSG:32632", kind="MultiPolygon"):
    return memory_layer(shapes, crs, kind, name=["zone"] * len(shapes))


def test_a_plane_is_reproduced_at_the_cell_centres():
    data = DATA.but(x=(DATA.x - 4e5) / 1e3, y=(DATA.y - 55e5) / 1e3)
    inputs = data.inputs(value=data.x + 1000 * data.y)
    result = krige(inputs, SPACE_TREND=1, EXTENT="10,80,20,60", PIXEL_SIZE=10)
    x, y = np.meshgrid(np.arange(15, 80, 10), np.arange(55, 20, -10))
    assert maps(result).shape == (2, 5, 4, 7)
    np.testing.assert_allclose(maps(result)[0], [x + 1000 * y] * 5, rtol=1e-7)


def test_a_mask_with_two_parts_and_a_hole_in_another_crs():
    shape = (
        "MULTIPOLYGON(((7.7 49.7, 8.3 49.7, 8.3 50.2, 7.7 50.2, 7.7 49.7),"
        "(7.9 49.9, 8.1 49.9, 8.1 50.05, 7.9 50.05, 7.9 49.9)),"
        "((8.6 50.3, 8.9 50.3, 8.9 50.5, 8.6 50.3)))"
    )
    inputs = {**DATA.inputs(), "PIXEL_SIZE": 5000}
    masked = krige(inputs, MASK=mask(shape, crs="EPSG:4326"))
    centres = reprojected(*raster(masked["PREDICTION"])[1:], "EPSG:32632", "EPSG:4326")
    polygon = QgsGeometry.fromWkt(shape)
    inside = np.reshape([polygon.contains(QgsPointXY(*centre)) for centre in centres.T], (20, 20))
    assert 80 < inside.sum() < 120
    np.testing.assert_allclose(maps(masked), np.where(inside, maps(krige(inputs)), np.nan), 1e-6)


def test_an_invalid_mask_is_repaired():
    bow_tie = (
        "POLYGON((400000 5500000, 500000 5590000, 500000 5500000, 400000 5590000, 400000 5500000))"
    )
    result = krige(DATA.inputs(), MASK=mask(bow_tie, None, kind="Polygon"))
    filled = np.isfinite(maps(result)[0, 0])
    assert filled[2, 0] and filled[2, 4] and not filled[0, 2] and not filled[4, 2]
    assert "repaired" in result.warnings


def test_a_curved_mask():
    circle = (
        "CURVEPOLYGON Z(CIRCULARSTRING Z(420000 5550000 1, 480000 5550000 1, 420000 5550000 1))"
    )
    result = krige(DATA.inputs(), MASK=mask(circle, kind="CurvePolygonZ"))
    assert np.isfinite(maps(result)[0, 0]).sum() == 9


def test_the_grid_covers_the_whole_mask():
    shape = (
        "POLYGON((450000 5550000, 450103 5550000, 450103 5550047, 450000 5550047, 450000 5550000))"
    )
    result = krige(DATA.inputs(), MASK=mask(shape, kind="Polygon"), EXTENT=None, PIXEL_SIZE=10)
    dataset = gdal.Open(result["PREDICTION_LAYERS"][0])
    assert (dataset.RasterXSize, dataset.RasterYSize) == (11, 5)
    assert dataset.GetGeoTransform() == (450_000, 10, 0, 5_550_047, 0, -10)


@pytest.mark.parametrize("shapes", [(), ("POLYGON((0 0, 9 0, 9 9, 0 0))",)])
def test_a_mask_that_leaves_no_cell(shapes):
    assert "mask" in refusal(krige, DATA.inputs(), MASK=mask(*shapes, kind="Polygon"))


def test_odd_names_stay_text():
    name, folder = '<b>"x"', scratch("özgür's maps & 数据")
    result = krige(
        DATA.inputs(**{name: DATA.value}),
        VALUE_FIELD=name,
        OUTPUT=folder,
        OUTPUT_REPORT=folder / "report.html",
        OUTPUT_NETCDF=folder / "cube.nc",
    )
    assert not result.warnings
    np.testing.assert_array_equal(maps(result), maps(krige(DATA.inputs())))
    report = Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert name not in report and name in html.unescape(report)
    for path in (result["PREDICTION"], folder / "series.qlr"):
        assert not ElementTree.parse(path).findall(".//b")
    assert name in html.unescape((folder / "series.qlr").read_text(encoding="utf-8"))
    assert gdal.Open(result["PREDICTION_LAYERS"][0]).GetMetadataItem("variable") == name


def test_what_the_folder_holds():
    result = krige(DATA.inputs(), END="2005-01-29", MODEL=model_file(nugget=0.5))
    folder, days = Path(result["OUTPUT"]), ["2005-01-28", "2005-01-29"]
    assert json.loads((folder / "model.json").read_text())["nugget"] == 0.5
    assert (folder / "series.qlr").exists()
    moved = folder.rename(folder.with_name("moved"))
    for kind in ("prediction", "variance"):
        assert result[kind.upper()] == str(folder / f"{kind}.vrt")
        assert result[f"{kind.upper()}_LAYERS"] == [str(folder / f"{kind}_{d}.tif") for d in days]
        stack = gdal.Open(str(moved / f"{kind}.vrt"))
        assert [stack.GetRasterBand(band).GetDescription() for band in (1, 2)] == days
        last = gdal.Open(str(moved / f"{kind}_{days[1]}.tif"))
        np.testing.assert_array_equal(stack.ReadAsArray()[1], last.ReadAsArray())
    assert last.GetRasterBand(1).DataType == gdal.GDT_Float32
    assert last.GetRasterBand(1).GetNoDataValue() is not None
    assert last.GetMetadataItem("time") == days[1]
    assert last.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")
    assert QgsCoordinateReferenceSystem.fromWkt(last.GetProjection()).authid() == "EPSG:32632"
