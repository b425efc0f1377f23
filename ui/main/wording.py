"""The analyst's words and units for what Processing names in its own."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsUnitTypes

from ...algorithms.translation import tr
from ...core.model.describe import length
from ...core.raster.grid import Grid

_UNITS = QgsUnitTypes.DistanceUnit


def labels() -> dict[str, str]:
    """For the parameters whose own label is too long for the dock, or too technical."""
    return {
        "START": tr("Start"),
        "END": tr("End"),
        "STEP": tr("Step"),
        "SPACE_TREND": tr("Trend in space"),
        "TIME_TREND": tr("Trend in time"),
        "HARMONICS": tr("Seasonal harmonics"),
        "PERIOD": tr("Length of the cycle"),
        "LOGIT_LOWER": tr("Lower limit"),
        "LOGIT_UPPER": tr("Upper limit"),
        "ERROR_FIELD": tr("Error field"),
    }


def unit_of(crs: QgsCoordinateReferenceSystem) -> str:
    """Of the coordinates, such as "m" or "degrees"."""
    if not crs.isValid() or crs.mapUnits() == _UNITS.DistanceUnknownUnit:
        return tr("map units")
    return "m" if crs.mapUnits() == _UNITS.DistanceMeters else QgsUnitTypes.toString(crs.mapUnits())


def cell_size(grid: Grid) -> str:
    """Such as "5 km" or "0.05 degrees"."""
    unit = unit_of(QgsCoordinateReferenceSystem.fromWkt(grid.crs or ""))
    return length(grid.pixel_size) if unit == "m" else f"{grid.pixel_size:g} {unit}"
