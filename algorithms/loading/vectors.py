"""Vector layers that play with the maps: writing them, and showing one step at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from osgeo import ogr, osr
from qgis.core import Qgis, QgsRuleBasedRenderer, QgsVectorLayer

from ...core.errors import OutputError
from ...core.files import whole_file
from ...core.raster.with_gdal import checked
from ..translation import tr
from .timeline import Timeline

SHOWN_FROM, SHOWN_UNTIL = "shown_from", "shown_until"
"""Fields that hold a step's entries in `Timeline.starts` and `Timeline.ends`."""
_FIELD_TYPES = {str: ogr.OFTString, int: ogr.OFTInteger64, float: ogr.OFTReal}
_BANDS_PLAY_SINCE = 33800


def write_steps(
    path: Path,
    crs: str | None,
    timeline: Timeline,
    steps: Sequence[int],
    shapes: Sequence[str],
    columns: Mapping[str, Sequence[Any]],
) -> None:
    """A FlatGeobuf file with a feature for each of `steps` (not none), whose shapes are WKT.

    Unlike a GeoPackage it has no side files, so it can be replaced while a layer has it open.
    """
    columns = {
        **columns,
        SHOWN_FROM: [timeline.starts[step] for step in steps],
        SHOWN_UNTIL: [timeline.ends[step] for step in steps],
    }
    with whole_file(path) as unfinished:
        # Under any other ending, the driver makes a folder.
        named = unfinished.with_suffix(".fgb")
        try:
            with checked():
                _write(named, path.stem, crs, shapes, columns)
            named.replace(unfinished)
        finally:
            named.unlink(missing_ok=True)


def _write(
    path: Path,
    name: str,
    crs: str | None,
    shapes: Sequence[str],
    columns: Mapping[str, Sequence[Any]],
) -> None:
    driver = ogr.GetDriverByName("FlatGeobuf")
    dataset = driver and driver.CreateDataSource(str(path))
    reference = osr.SpatialReference(crs) if crs else None
    kind = ogr.CreateGeometryFromWkt(shapes[0]).GetGeometryType()
    layer = None if dataset is None else dataset.CreateLayer(name, reference, kind)
    if layer is None:
        raise RuntimeError("GDAL cannot make a FlatGeobuf file")
    for field, cells in columns.items():
        layer.CreateField(ogr.FieldDefn(field, _FIELD_TYPES[type(cells[0])]))
    feature = ogr.Feature(layer.GetLayerDefn())
    for shape, *row in zip(shapes, *columns.values()):
        feature.SetGeometryDirectly(ogr.CreateGeometryFromWkt(shape))
        for index, cell in enumerate(row):
            feature.SetField(index, cell)
        feature.SetFID(-1)
        layer.CreateFeature(feature)


def open_vector(path: Path, name: str) -> QgsVectorLayer:
    """Without a style, and without a question if it has no CRS."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(str(path), name, "ogr", options)
    if not layer.isValid():
        raise OutputError(tr("QGIS cannot open {0}.").format(path))
    return layer


def follow_maps(layer: QgsVectorLayer, timeline: Timeline, as_bands: bool) -> None:
    """Have a styled layer draw only the features of the step whose map is showing.

    `as_bands` says that the maps are the bands of one layer. QGIS's own filter by date fields
    would not do: it reads them in the machine's time zone, and draws every step in a map that
    has no time or a long one, where the rasters show just one.
    """
    renderer = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
    # On the root, the filter is no entry in the legend, and outlasts changes to the rules.
    renderer.rootRule().setFilterExpression(_is_shown(timeline, as_bands))
    layer.setRenderer(renderer)
    layer.temporalProperties().setMode(Qgis.VectorTemporalMode.RedrawLayerOnly)
    layer.temporalProperties().setIsActive(True)


def _is_shown(timeline: Timeline, as_bands: bool) -> str:
    """`Timeline.step_shown` as an expression. Its first two cases only make it quicker."""
    first, last = timeline.starts[0], timeline.ends[-1] - 1
    begin = "floor(epoch(@map_start_time) / 1000)"
    end = "ceil(epoch(@map_end_time) / 1000) - 1"
    moment = f"max({begin}, min({end}, {last if as_bands else first}))"
    cases = [
        (f'"{SHOWN_UNTIL}" * 1000 <= epoch(@map_start_time)', "false"),
        (f'"{SHOWN_FROM}" * 1000 > epoch(@map_end_time)', "false"),
        ("@map_start_time IS NULL", f'"{SHOWN_FROM}" = {first}'),
    ]
    if as_bands:  # an older QGIS, which opens the same project, stays at the first band
        cases.append((f"@qgis_version_no < {_BANDS_PLAY_SINCE}", f'"{SHOWN_FROM}" = {first}'))
    whens = " ".join(f"WHEN {condition} THEN {result}" for condition, result in cases)
    return f'CASE {whens} ELSE "{SHOWN_FROM}" <= {moment} AND "{SHOWN_UNTIL}" > {moment} END'
