"""Summarise a period."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterEnum,
    QgsProcessingUtils,
)

from ..core.progress import Progress
from ..core.summaries.report import summary_report
from ..core.summaries.request import SUMMARIES, SummaryRequest
from ..core.summaries.summary import SummaryMaps, write_summary
from .base import KrigingAlgorithm
from .groups import data, grid, mean, model, neighbourhood, series, times, uncertainty, vertical
from .inputs import Inputs
from .outputs import Outputs
from .parameters import advanced, flag, helped, model_destination, number, report_destination
from .study import read_study
from .translation import tr


def _titles() -> dict[str, str]:
    """The maps that are outputs, by kind."""
    return {
        "mean": tr("Mean"),
        "mean_variance": tr("Variance of the mean"),
        "trend": tr("Trend"),
        "trend_variance": tr("Variance of the trend"),
        "trend_probability": tr("Probability of a rise"),
        "change": tr("Change"),
        "change_variance": tr("Variance of the change"),
        "steps_above": tr("Steps above the threshold"),
    }


class Summarise(KrigingAlgorithm):
    """Weighted sums of the maps over time, with their variances."""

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
        titles = _titles()
        options = [titles[name] for name in SUMMARIES]
        summaries = QgsProcessingParameterEnum(
            "SUMMARIES", tr("Summaries"), options, allowMultiple=True, optional=True
        )
        shared = {each.name(): each for each in uncertainty.parameters()}
        return [
            *data.parameters(),
            helped(summaries, tr("By default all, with the steps above if there is a threshold.")),
            number(
                "THRESHOLD",
                tr("Threshold"),
                tr("Count the steps at which the truth exceeds this, such as a legal limit."),
            ),
            *times.parameters(),
            *grid.parameters(),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            shared["STANDARD_ERROR"],
            shared["STATISTIC"],
            *advanced(
                flag(
                    "CELL_AVERAGE",
                    tr("Cell averages"),
                    tr("Predict each cell's mean, not its centre. The variance is then smaller."),
                )
            ),
            *series.parameters(),
            report_destination(tr("Where the values rose and fell, and how surely.")),
            *advanced(model_destination(tr("The model that was used."), by_default=False)),
            *(QgsProcessingOutputRasterLayer(kind.upper(), text) for kind, text in titles.items()),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        names = tuple(SUMMARIES[position] for position in inputs["SUMMARIES"] or ())
        request = SummaryRequest(names, inputs["THRESHOLD"], inputs["STANDARD_ERROR"])
        study = read_study(inputs, progress.part(0, 0.05), will_fit=True)
        cells, mask = grid.read_grid(inputs, study.observations, progress)
        how = request, mask, inputs["CELL_AVERAGE"]
        summary = write_summary(study, cells, outputs.folder, *how, progress.part(0.05, 0.98))
        outputs.results["OUTPUT"] = str(summary.folder)
        for kind in _titles().keys() & summary.files:
            outputs.results[kind.upper()] = str(summary.files[kind])
        if inputs["LOAD_RESULTS"] and outputs.context.project() is not None:
            _load_on_completion(summary, outputs.context)
        outputs.write_model(summary.kriger.model)
        outputs.write_report(lambda: summary_report(summary))


def _load_on_completion(summary: SummaryMaps, context: QgsProcessingContext) -> None:
    for kind, title in _titles().items():
        if kind in summary.files:
            name = f"{summary.kriger.observations.name}: {title}"
            details = QgsProcessingContext.LayerDetails(
                name, context.project(), kind.upper(), QgsProcessingUtils.LayerHint.Raster
            )
            details.forceName = True
            context.addLayerToLoadOnCompletion(str(summary.files[kind]), details)
