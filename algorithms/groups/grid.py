"""The cells of the output rasters."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
)

from ...core.data.observations import Observations
from ...core.errors import SettingsError
from ...core.progress import Progress
from ...core.raster.grid import Grid, choose_grid
from ...core.raster.polygons import Polygons
from ..compatibility import wkt_of
from ..inputs import Inputs
from ..parameters import POLYGONS, Parameter, advanced, flag, helped, number, source
from ..reading.polygons import polygons_of
from ..translation import tr


def parameters() -> list[Parameter]:
    """Left alone, they cover the observations in their own CRS."""
    main = [
        helped(
            QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True),
            tr(
                "The grid starts at its top left corner, and grows right and down to cover it. "
                "By default the extent of the mask, or else of the observations."
            ),
        ),
        pixel_size(
            tr("In the output CRS's unit, so degrees for lon/lat. By default a round size.")
        ),
    ]
    return main + advanced(
        mask(tr("Cells outside these polygons are NoData. Observations outside are still used.")),
        helped(
            QgsProcessingParameterCrs("TARGET_CRS", tr("Output CRS"), optional=True),
            tr("By default that of the observations. It does not change distances or models."),
        ),
    )


def pixel_size(help_text: str) -> Parameter:
    """`PIXEL_SIZE`."""
    return number("PIXEL_SIZE", tr("Pixel size"), help_text, least=0)


def mask(help_text: str) -> Parameter:
    """`MASK`."""
    return source("MASK", tr("Mask"), help_text, POLYGONS, optional=True)


def cell_average() -> Parameter:
    """`CELL_AVERAGE`."""
    return flag(
        "CELL_AVERAGE",
        tr("Cell averages"),
        tr("Predict each cell's mean, not its centre. The variance is then smaller."),
    )


def read_crs(inputs: Inputs) -> QgsCoordinateReferenceSystem:
    """That of the outputs."""
    return inputs["TARGET_CRS"] or inputs["INPUT"].crs


def read_mask(inputs: Inputs, observations: Observations, progress: Progress) -> Polygons | None:
    """None if there is no mask."""
    if (layer := inputs["MASK"]) is None:
        return None
    return polygons_of(layer, layer.read(progress.quiet()), observations, progress)


def read_grid(
    inputs: Inputs, observations: Observations, progress: Progress
) -> tuple[Grid, Polygons | None]:
    """The grid, and the mask if there is one."""
    crs, polygons = read_crs(inputs), read_mask(inputs, observations, progress)
    extent = inputs["EXTENT"] and _extent_in(crs, inputs)
    grid = choose_grid(observations, extent, inputs["PIXEL_SIZE"], wkt_of(crs), polygons, progress)
    return grid, polygons


def _extent_in(
    crs: QgsCoordinateReferenceSystem, inputs: Inputs
) -> tuple[float, float, float, float]:
    box, own_crs = inputs["EXTENT"].rectangle, inputs["EXTENT"].crs
    if crs.isValid() and own_crs.isValid() and crs != own_crs:
        transform = QgsCoordinateTransform(own_crs, crs, inputs.transform_context)
        try:
            box = transform.transformBoundingBox(box)
        except QgsCsException:
            message = tr("The extent lies where the output CRS is undefined. Make it smaller.")
            raise SettingsError(message) from None
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
