"""Compare models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingParameterEnum

from ..core.covariance.registry import FAMILIES
from ..core.fitting.settings import FitSettings
from ..core.model.describe import summary
from ..core.progress import Progress
from ..core.report.comparison import comparison_report
from ..core.selection.compare import USUAL_FAMILIES, Entry
from .base import KrigingAlgorithm
from .compatibility import new_fields
from .groups import data, mean, model, neighbourhood, scheme
from .inputs import Inputs
from .outputs import Outputs
from .parameters import (
    TABLE,
    Parameter,
    advanced,
    helped,
    model_destination,
    report_destination,
    sink,
)
from .study import read_study
from .translation import tr

_SCORES = ("rmse", "mae", "bias", "rms_zscore", "coverage", "crps")
_LAST_SCORES = ("interval_score", "coverage_high")
"""At the end of the table, so that scripts can rely on the positions of the other fields."""


class Compare(KrigingAlgorithm):
    """Families ranked by cross-validation, and the best as a model file."""

    def name(self) -> str:
        return "compare"

    def shortHelpString(self) -> str:
        return tr(
            "Fits several model families to the same data, and ranks them by how well they "
            "predict observations that are left out. The closest fit to the variogram is often "
            "not the best predictor. AIC and BIC are given where the likelihoods can be compared."
        )

    def define(self) -> list[Parameter]:
        usual = [list(FAMILIES).index(name) for name in USUAL_FAMILIES]
        families = QgsProcessingParameterEnum(
            "FAMILIES", tr("Model families"), model.family_titles(), True, usual
        )
        return [
            *data.parameters(),
            helped(families, tr("The families to fit and rank. Each takes a few seconds.")),
            *advanced(model.method_parameter(), scheme.parameter()),
            *mean.parameters(),
            *neighbourhood.parameters(),
            sink(
                tr("Ranking"),
                tr("A row for each family, best first, with its scores or why it failed."),
                TABLE,
            ),
            model_destination(tr("The model that ranks first.")),
            report_destination(tr("The ranking, and the best model in detail.")),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.05))
        study = replace(study, fitting=FitSettings(method=model.read_method(inputs)))
        families = [list(FAMILIES)[number] for number in inputs["FAMILIES"]]
        comparison = study.compare(families, scheme.read_scheme(inputs), progress.part(0.05, 0.95))
        kinds = {"rank": "LongLong", "family": "QString"}
        kinds |= dict.fromkeys([*_SCORES, "aic", "bic"], "Double")
        kinds |= dict.fromkeys(["method", "model", "failure"], "QString")
        kinds |= dict.fromkeys(_LAST_SCORES, "Double")
        rows = (_attributes(rank, entry) for rank, entry in enumerate(comparison.rows, 1))
        outputs.write_features(new_fields(kinds), ((None, row) for row in rows))
        outputs.write_model(comparison.best.model)
        outputs.write_report(lambda: comparison_report(comparison, study.observations))


def _attributes(rank: int, entry: Entry) -> list[Any]:
    fit, scores = entry.fit, entry.scores
    numbers = [*(getattr(scores, name, None) for name in _SCORES), entry.aic, entry.bic]
    return [
        rank if scores else None,
        entry.family,
        *(None if number is None else float(number) for number in numbers),
        fit.method if fit else None,
        summary(fit.model) if fit else None,
        entry.failure or None,
        *(getattr(scores, name, None) for name in _LAST_SCORES),
    ]
