"""Krige to rasters."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterFileDestination,
)

from ..core.data.numbers import parse_numbers
from ..core.jobs.contours import check_contours
from ..core.jobs.maps import MapSettings
from ..core.progress import Progress
from ..core.raster.netcdf import write_netcdf
from ..core.report.fit import kriging_report
from .base import KrigingAlgorithm
from .groups import data, grid, mean, model, neighbourhood, series, times, uncertainty, vertical
from .inputs import Inputs
from .loading.contours import publish_contours
from .outputs import Outputs
from .parameters import LINES, advanced, flag, helped, model_copy, report_destination, sink, text
from .study import read_study_and_table
from .translation import tr


class Krige(KrigingAlgorithm):
    """The main job: a prediction map and a variance map for each time step."""

    def name(self) -> str:
        return "krige"

    def shortHelpString(self) -> str:
        return tr(
            "Makes a prediction map and a variance map for each time step, from observations at "
            "that time and around it. Choose a layer, a value and a time: the model, the "
            "neighbourhood, the steps and the grid are worked out from the data, and logged.\n"
            "The output folder holds a GeoTIFF for each map, prediction.vrt and variance.vrt with "
            "a band for each step, model.json, and series.qlr, which opens them all in QGIS."
        )

    def define(self) -> list[Any]:
        netcdf = QgsProcessingParameterFileDestination(
            "OUTPUT_NETCDF", tr("NetCDF cube"), tr("NetCDF files (*.nc)"), None, True, False
        )
        return [
            *data.parameters(),
            *times.parameters(),
            *grid.parameters(),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            *uncertainty.parameters(),
            *advanced(
                grid.cell_average(),
                flag(
                    "RESUME",
                    tr("Resume"),
                    tr(
                        "Keep the steps that an interrupted run left finished in the output "
                        "folder. They are kept only if the data and settings are unchanged."
                    ),
                    default=True,
                ),
                text(
                    "SCHEDULER",
                    tr("Dask scheduler"),
                    tr(
                        "The address of a Dask cluster to share the work with, such as "
                        "tcp://127.0.0.1:8786. Needs dask.distributed."
                    ),
                ),
            ),
            *series.parameters(),
            *advanced(
                model_copy(),
                report_destination(tr("The model, and how well it fits."), by_default=False),
                helped(netcdf, tr("All the maps in one CF NetCDF file, with a time axis.")),
                text(
                    "CONTOUR_LEVELS",
                    tr("Contour levels"),
                    tr("Such as 10, 20, 50. By default round values, the same for all steps."),
                ),
                sink(
                    tr("Contours"),
                    tr("Lines of equal prediction at each step, with level and time."),
                    LINES,
                    optional=True,
                    name="OUTPUT_CONTOURS",
                    by_default=False,
                ),
            ),
            QgsProcessingOutputRasterLayer("PREDICTION", tr("Prediction, a band for each step")),
            QgsProcessingOutputRasterLayer("VARIANCE", tr("Variance, a band for each step")),
            QgsProcessingOutputMultipleLayers("PREDICTION_LAYERS", tr("Prediction rasters")),
            QgsProcessingOutputMultipleLayers("VARIANCE_LAYERS", tr("Variance rasters")),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study, table = read_study_and_table(inputs, progress.part(0, 0.05), will_fit=True)
        cells, mask = grid.read_grid(inputs, study.observations, progress)
        settings = MapSettings(
            mask=mask,
            covariates=study.rasters,
            quantities=uncertainty.read_quantities(inputs, progress),
            cell_average=inputs["CELL_AVERAGE"],
            resume=inputs["RESUME"],
            scheduler=inputs["SCHEDULER"],
        )
        levels = parse_numbers(inputs["CONTOUR_LEVELS"] or "", tr("Contour levels"))
        if has_contours := outputs.wants("OUTPUT_CONTOURS"):
            check_contours(cells, levels)
        elif levels:
            progress.warn(tr('"Contour levels" has no effect while "Contours" is skipped.'))
        mapped = 0.85 if has_contours else 0.97
        maps, kriger, fit = study.write_maps(
            cells, outputs.folder, settings, progress.part(0.05, mapped)
        )
        for kind in ("prediction", "variance"):
            outputs.results[kind.upper()] = str(maps.bands[kind].vrt)
            outputs.results[f"{kind.upper()}_LAYERS"] = list(map(str, maps.bands[kind].files))
        series.publish(maps, inputs, outputs, progress, study.observations, table.feature_ids)
        outputs.write_model(kriger.model)
        if has_contours:
            crs = grid.read_crs(inputs)
            publish_contours(maps, levels, crs, outputs, progress.part(mapped, 0.97))
        if path := outputs.path("OUTPUT_NETCDF"):
            write_netcdf(maps, path, progress.part(0.97, 1))
            outputs.results["OUTPUT_NETCDF"] = str(path)
        outputs.write_report(lambda: kriging_report(kriger, fit, progress.quiet()))
