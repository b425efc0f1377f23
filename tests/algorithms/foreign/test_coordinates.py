"""Site grids, the antimeridian and the project's datum transformations."""

import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsDatumTransform,
    QgsMesh,
    QgsMeshLayer,
    QgsPointXY,
    QgsProcessingContext,
)
from spacetime_kriging.core.data.crs import ChosenOperation, choose_operations, transform
from spacetime_kriging.core.raster.writer import SeriesWriter
from support.qgis_cases import krige, krige_at, maps, network, scratch
from support.qgis_runs import Log, raster, refusal

SITE = 'LOCAL_CS["Site grid",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


@pytest.fixture(autouse=True)
def no_operation_is_left():
    yield
    choose_operations(())


def test_a_site_grid_becomes_a_cube():
    path, extent = scratch("site.nc"), "400000,500000,5500000,5600000"
    result = krige(network().inputs(f"WKT:{SITE}"), EXTENT=extent, OUTPUT_NETCDF=path)
    name = f'NETCDF:"{path}":prediction'
    for found, expected in zip(raster(name), raster(result["PREDICTION"])):
        np.testing.assert_array_equal(found, expected)
    assert "Site grid" in gdal.Open(name).GetProjection()


@pytest.mark.parametrize("west", [178.75, 179.0, 178.0, 179.75])
def test_a_cube_across_180_degrees_is_a_mesh_of_its_own_cells(west):
    data, path = network(), scratch("fiji.nc")
    longitude = (west + (data.x - 4e5) / 5e4 + 180) % 360 - 180
    inputs = data.but(x=longitude, y=(data.y - 55e5) / 1e5 - 17).inputs("EPSG:4326")
    grid = {"EXTENT": f"{west},{west + 2.5},-17,-16", "PIXEL_SIZE": 0.25}
    result = krige(inputs, **grid, OUTPUT_NETCDF=path)
    layer, mesh = QgsMeshLayer(str(path), "cube", "mdal"), QgsMesh()
    layer.dataProvider().populateMesh(mesh)
    widths = [np.ptp([mesh.vertex(v).x() for v in mesh.face(f)]) for f in range(mesh.faceCount())]
    np.testing.assert_allclose(widths, np.full(9 * 3, 0.25))
    values, x, _ = raster(f'NETCDF:"{path}":prediction')
    np.testing.assert_array_equal(values, maps(result)[0])
    np.testing.assert_allclose(x % 360, raster(result["PREDICTION"])[1])


def context_with(source, target, pipeline):
    systems = [QgsCoordinateReferenceSystem(crs) for crs in (source, target)]
    chosen, context = QgsCoordinateTransformContext(), QgsProcessingContext()
    chosen.addCoordinateOperation(*systems, pipeline)
    context.setTransformContext(chosen)
    return context


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize(
    ("own", "other"),
    [("EPSG:32632", "EPSG:23032"), ("EPSG:32632", "EPSG:4230"), ("EPSG:3857", "EPSG:4230")],
)
def test_targets_are_where_the_project_draws_them(own, other, is_reversed):
    pair = (other, own) if is_reversed else (own, other)
    offered = QgsDatumTransform.operations(*map(QgsCoordinateReferenceSystem, pair))
    usual = next(each.proj for each in offered if re.search("x=-?87 .y=-?98", each.proj))
    context, data = context_with(*pair, re.sub("(y=-?)98", r"\g<1>107", usual)), network()
    systems = map(QgsCoordinateReferenceSystem, (own, other))
    drawn = QgsCoordinateTransform(*systems, context.transformContext())
    points = [tuple(drawn.transform(QgsPointXY(x, y))) for x, y in zip(data.x[:8], data.y[:8])]
    arguments = data.inputs(own), points, data.dates[:8], other
    # The variance grows by about 4e-4 for each metre from a station.
    assert krige_at(*arguments, context=context)[2].max() < 2e-5
    assert krige_at(*arguments)[2].min() > 4e-4


def test_a_transformation_whose_grid_is_missing_is_named():
    context = context_with("EPSG:32632", "EPSG:23032", "+proj=hgridshift +grids=absent.gsb")
    data = network()
    arguments = data.inputs(), [(45e4, 555e4)], data.dates[:1], "EPSG:23032"
    assert "Install the grid" in refusal(krige_at, *arguments, context=context)


@pytest.mark.parametrize("may_fall_back", [False, True])
def test_where_a_transformation_gives_nothing_the_usual_one_serves_if_allowed(may_fall_back):
    place = np.array([9.0, 170.0]), np.array([50.0, 0.0]), "EPSG:4230", "EPSG:4326"
    usual = transform(*place)[0]
    steps = ["unitconvert +xy_in=deg +xy_out=rad", "ortho +R=1", "ortho +R=1 +lat_0=0 +inv"]
    steps.append("unitconvert +xy_in=rad +xy_out=deg")
    near_side = "+proj=pipeline" + "".join(f" +step +proj={step}" for step in steps)
    choose_operations([ChosenOperation(*place[2:], near_side, may_fall_back)])
    expected = [9, usual[1] if may_fall_back else np.nan]
    np.testing.assert_allclose(transform(*place)[0], expected, atol=1e-8)


ED50 = {"TARGET_CRS": "EPSG:23032", "EXTENT": "400000,500000,5500000,5600000 [EPSG:23032]"}
ELSEWHERE = ChosenOperation("EPSG:32632", "EPSG:23032", "+proj=affine +xoff=-3000")


def shifted_by(metres):
    return context_with("EPSG:32632", "EPSG:23032", f"+proj=affine +xoff={metres}")


def test_a_run_warns_if_the_transformations_change_under_it():
    inputs, log = network().inputs(), Log()
    assert "transformations" not in krige(inputs, **ED50, context=shifted_by(3000)).warnings
    log.progressChanged.connect(lambda _: choose_operations([ELSEWHERE]))
    result = krige(inputs, **ED50, context=shifted_by(3000), feedback=log)
    assert "datum transformations changed during this run" in result.warnings


@pytest.mark.parametrize(
    ("changed_meanwhile", "metres", "resumes"),
    [(False, 3000, True), (False, 6000, False), (True, 3000, False)],
)
def test_a_run_resumes_only_steps_of_its_own_transformations(
    monkeypatch, changed_meanwhile, metres, resumes
):
    inputs, folder, log = network(6, 35).inputs(), scratch("maps"), Log()
    enter, finish = SeriesWriter.__enter__, SeriesWriter.finish

    def enter_as_another_run_starts(writer):
        if changed_meanwhile:
            choose_operations([ELSEWHERE])
        return enter(writer)

    with monkeypatch.context() as patch:
        patch.setattr(SeriesWriter, "__enter__", enter_as_another_run_starts)
        patch.setattr(SeriesWriter, "finish", lambda *step: (finish(*step), log.cancel()))
        krige(inputs, **ED50, OUTPUT=folder, context=shifted_by(3000), feedback=log)
    assert any(folder.glob(".unfinished*/*.done"))
    result = krige(inputs, **ED50, OUTPUT=folder, context=shifted_by(metres))
    fresh = krige(inputs, **ED50, context=shifted_by(metres))
    np.testing.assert_allclose(maps(result), maps(fresh), rtol=1e-6)
    assert ("Resuming" in result.log) == resumes


@pytest.mark.parametrize(
    ("crs", "size", "said"),
    [
        ("EPSG:32632", 4000, "4 km (WGS 84 / UTM zone 32N)"),
        ("EPSG:32632", 800, "800 m ("),
        ("EPSG:4326", 0.25, "0.25° (WGS 84)"),
        ("EPSG:2263", 20000, "20000 US survey feet ("),
    ],
)
def test_the_log_gives_the_cells_in_an_analysts_units(crs, size, said):
    result = krige(network(days=2).inputs(), TARGET_CRS=crs, PIXEL_SIZE=size, EXTENT=None)
    assert f"cells of {said}" in result.log
