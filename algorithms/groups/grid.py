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
from ..parameters import POLYGONS, Parameter, advanced, helped, number, source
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
        number(
            "PIXEL_SIZE",
            tr("Pixel size"),
            tr("In the output CRS's unit, so degrees for lon/lat. By default a round size."),
            least=0,
        ),
    ]
    return main + advanced(
        source(
            "MASK",
            tr("Mask"),
            tr("Cells outside these polygons are NoData. Observations outside are still used."),
            POLYGONS,
            optional=True,
        ),
        helped(
            QgsProcessingParameterCrs("TARGET_CRS", tr("Output CRS"), optional=True),
            tr("By default that of the observations. It does not change distances or models."),
        ),
    )


def read_grid(
    inputs: Inputs, observations: Observations, progress: Progress
) -> tuple[Grid, Polygons | None]:
    """The grid, and the mask if there is one."""
    crs, layer = inputs["TARGET_CRS"] or inputs["INPUT"].crs, inputs["MASK"]
    mask = layer and polygons_of(layer, layer.read(progress.quiet()), observations, progress)
    extent = inputs["EXTENT"] and _extent_in(crs, inputs)
    return choose_grid(
        observations, extent, inputs["PIXEL_SIZE"], wkt_of(crs), mask, progress
    ), mask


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
