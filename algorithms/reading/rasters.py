"""Raster layers as `core` takes them."""

from __future__ import annotations

import math

from qgis.core import QgsRasterLayer, QgsRasterRange

from ...core.errors import SettingsError
from ...core.raster.backend import NoData
from ...core.raster.covariates import CovariateRaster
from ..compatibility import wkt_of
from ..translation import tr


def covariate_of(layer: QgsRasterLayer) -> CovariateRaster:
    """The layer's file, with the CRS and the NoData that its properties give it."""
    if layer.providerType() != "gdal":
        message = tr('The covariate "{0}" is not a raster file. Export it as a GeoTIFF first.')
        raise SettingsError(message.format(layer.name()))
    return CovariateRaster(layer.name(), layer.source(), wkt_of(layer.crs()), no_data_of(layer))


def no_data_of(layer: QgsRasterLayer) -> tuple[NoData, ...]:
    """One for each band, or none if the layer leaves NoData as its file has it."""
    provider = layer.dataProvider()
    bands = tuple(
        NoData(
            tuple(map(_ends, provider.userNoDataValues(band))),
            provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band),
        )
        for band in range(1, layer.bandCount() + 1)
    )
    return bands if any(band != NoData() for band in bands) else ()


def _ends(values: QgsRasterRange) -> tuple[float, float]:
    """Both inclusive. QGIS leaves an end open with NaN."""

    def inclusive(end: float, outwards: float) -> float:
        if math.isnan(end):
            return outwards
        return end if values.contains(end) else math.nextafter(end, -outwards)

    return inclusive(values.min(), -math.inf), inclusive(values.max(), math.inf)
