"""Summarise a period."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterEnum,
)

from ..core.progress import Progress
from ..core.raster.level import named_at_level
from ..core.summaries.report import summary_report
from ..core.summaries.request import SUMMARIES, SummaryRequest
from ..core.summaries.summary import write_summary
from .base import KrigingAlgorithm
from .groups import data, grid, mean, model, neighbourhood, series, times, uncertainty, vertical
from .inputs import Inputs
from .loading.faults import styling
from .loading.summaries import announce_summary, publish_summary, release_summary
from .loading.summary_styles import summary_titles
from .outputs import Outputs
from .parameters import advanced, helped, model_copy, report_destination
from .study import read_study
from .translation import tr


def _outputs() -> dict[str, str]:
    """The titles of the maps that are outputs, by kind."""
    kinds = SummaryRequest(SUMMARIES, threshold=0.0).kinds
    return {kind: summary_titles()[kind] for kind in kinds}


class Summarise(KrigingAlgorithm):
    """Weighted sums of the maps over time, with their variances."""

    writes_series = False

    def name(self) -> str:
        return "summarise"

    def shortHelpString(self) -> str:
        return tr(
            "Sums up a period in a few maps: the mean, the trend, the change from the first step "
            "to the last, and the expected number of steps above a threshold. Their variances "
            "allow for errors that last from step to step, which cell statistics of kriged maps "
            "cannot.\n"
            "The trend is the least squares slope per year, or per unit of a numeric time. It is "
            "that of the period mapped, and no forecast."
        )

    def define(self) -> list[Any]:
        titles = _outputs()
        options = [titles[name] for name in SUMMARIES]
        summaries = QgsProcessingParameterEnum(
            "SUMMARIES", tr("Summaries"), options, allowMultiple=True, optional=True
        )
        return [
            *data.parameters(),
            helped(summaries, tr("By default all, with the steps above if there is a threshold.")),
            uncertainty.threshold(
                tr("Count the steps at which the truth exceeds this, such as a legal limit.")
            ),
            *times.parameters(),
            *grid.parameters(),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            *advanced(uncertainty.standard_error(), uncertainty.statistic(), grid.cell_average()),
            *series.parameters(),
            report_destination(tr("Where the values rose and fell, and how surely.")),
            *advanced(model_copy()),
            *(QgsProcessingOutputRasterLayer(kind.upper(), text) for kind, text in titles.items()),
        ]

    def release(self, folder: Path, context: QgsProcessingContext, progress: Progress) -> None:
        release_summary(folder, context.project(), progress)

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        names = tuple(SUMMARIES[position] for position in inputs["SUMMARIES"] or ())
        request = SummaryRequest(names, inputs["THRESHOLD"], inputs["STANDARD_ERROR"])
        study = read_study(inputs, progress.part(0, 0.05), will_fit=True)
        name = named_at_level(study.observations.name, study.rasters)
        announce_summary(outputs.folder, name, progress)
        cells, mask = grid.read_grid(inputs, study.observations, progress)
        cell_average, share = inputs["CELL_AVERAGE"], progress.part(0.05, 0.98)
        summary = write_summary(study, cells, outputs.folder, request, mask, cell_average, share)
        outputs.results["OUTPUT"] = str(summary.folder)
        for kind in _outputs().keys() & summary.files:
            outputs.results[kind.upper()] = str(summary.files[kind])
        with styling(progress):
            publish_summary(summary, name, outputs.context, progress, inputs["LOAD_RESULTS"])
        outputs.write_model(summary.kriger.model)
        outputs.write_report(lambda: summary_report(summary))
