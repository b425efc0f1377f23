"""Area above a limit."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsWkbTypes

from ..core.areas.report import areas_report
from ..core.areas.request import SEED, areas_of
from ..core.areas.result import FIELDS
from ..core.progress import Progress
from .base import KrigingAlgorithm
from .groups import data, grid, mean, model, neighbourhood, times, uncertainty, vertical
from .inputs import Inputs
from .loading.areas import publish_areas
from .loading.faults import styling
from .loading.stepped import STEP
from .outputs import Outputs
from .parameters import POLYGONS, Parameter, advanced, model_copy, report_destination, seed, sink
from .study import read_study
from .tables import cells, step_columns
from .translation import tr


class AreaAbove(KrigingAlgorithm):
    """A plume's outline, area and total through time."""

    def name(self) -> str:
        return "areaabove"

    def shortHelpString(self) -> str:
        return tr(
            "Outlines where the value is more likely than not above a limit, at each time step. "
            "It gives the area above the limit in square metres, and the total there (value times "
            "area), each with a 90% interval. The report plots both through time.\n"
            "Ground far from any station may be above the limit too, and counts towards the "
            "expected area. Give a mask to keep to the ground that matters."
        )

    def define(self) -> list[Parameter]:
        return [
            *data.parameters(),
            uncertainty.threshold(tr("The limit, in the unit of the values."), optional=False),
            *times.parameters(),
            *grid.parameters(),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            *advanced(
                uncertainty.statistic(
                    tr(
                        "What the total is: its mean, or its median, which rare extremes far from "
                        "the stations do not sway. Automatic takes the one that the maps show."
                    )
                ),
                seed(tr("The same seed, data and settings give the same intervals."), SEED),
            ),
            sink(
                tr("Area above the limit"),
                tr("A multipolygon for each step, with its time, its areas and its totals."),
                POLYGONS,
            ),
            report_destination(tr("The area and the total through time, with their intervals.")),
            *advanced(model_copy()),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.03), will_fit=True)
        lattice, mask = grid.read_grid(inputs, study.observations, progress)
        share = progress.part(0.03, 0.97)
        found = areas_of(study, lattice, mask, inputs["THRESHOLD"], inputs["SEED"], share)
        columns = step_columns(study.steps, study.observations.axis)
        columns |= {name: ("Double", cells(getattr(found, name))) for name in FIELDS}
        columns[STEP] = "LongLong", list(range(1, len(study.steps) + 1))
        if outputs.ending("OUTPUT") == ".shp":
            message = tr('A Shapefile cuts "expected_area" to "expected_a". A GeoPackage does not.')
            progress.info(message)
        shapes, crs = map(_geometry, found.polygons), grid.read_crs(inputs)
        outputs.write_columns(columns, shapes, QgsWkbTypes.Type.MultiPolygon, crs)
        if source := outputs.results.get("OUTPUT"):
            with styling(progress):
                publish_areas(found, found.name, source, outputs.context, progress)
        outputs.write_model(found.model)
        outputs.write_report(lambda: areas_report(found))


def _geometry(polygons: Any) -> QgsGeometry:
    """Old releases of shapely write an empty multipolygon as a collection."""
    if polygons.is_empty:
        return QgsGeometry.fromWkt("MultiPolygon EMPTY")
    geometry = QgsGeometry()
    geometry.fromWkb(polygons.wkb)
    return geometry
