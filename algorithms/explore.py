"""Explore data."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ..core.exploration.explore import explore
from ..core.progress import Progress
from ..core.report.exploration import exploration_report
from .base import KrigingAlgorithm
from .groups import data, mean, model
from .inputs import Inputs
from .outputs import Outputs
from .parameters import Parameter, report_destination
from .study import read_study
from .translation import tr

_P_VALUES = ("P_INDEPENDENCE", "P_MODEL", "P_SEPARABILITY", "P_SYMMETRY")
"""In the order of `Exploration.verdicts`."""


class Explore(KrigingAlgorithm):
    """A report on the data, and the p-values of four tests."""

    def name(self) -> str:
        return "explore"

    def shortHelpString(self) -> str:
        return tr(
            "A first look at the data: their coverage in space and time, distribution, trends, "
            "cycles and variogram cloud. It tests for spatial dependence, for separability, for "
            "drift and, given a model file, whether that model describes the data, and says what "
            "to do next. A test that the data do not allow has no p-value."
        )

    def define(self) -> list[Parameter]:
        file_help = tr("A model to test against the data. Its mean and transform are used too.")
        titles = (
            tr("p-value of spatial independence"),
            tr("p-value of the given model"),
            tr("p-value of separability"),
            tr("p-value of full symmetry"),
        )
        return [
            *data.parameters(),
            *(found for found in model.parameters(file_help) if found.name() == "MODEL"),
            *mean.parameters(),
            report_destination(tr("The findings, the plots behind them, and what to do next.")),
            *map(QgsProcessingOutputNumber, _P_VALUES, titles),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.2))
        found = explore(study.observations, study.mean, study.model, progress.part(0.2, 0.7))
        outputs.results.update(zip(_P_VALUES, (verdict.p_value for verdict in found.verdicts)))
        outputs.write_report(lambda: exploration_report(found))
