"""Fit model."""

from __future__ import annotations

from ..core.progress import Progress
from ..core.report.fit import fit_report
from .base import KrigingAlgorithm
from .groups import bins, data, mean, model
from .inputs import Inputs
from .outputs import Outputs
from .parameters import Parameter, model_destination, report_destination
from .study import read_study
from .translation import tr


class FitModel(KrigingAlgorithm):
    """A model file, for the other algorithms to use."""

    def name(self) -> str:
        return "fit"

    def shortHelpString(self) -> str:
        return tr(
            "Fits a space-time covariance model and saves it, with its trend and transform, as a "
            "file that the other algorithms use and that you can edit. No starting values are "
            "needed. Left on automatic, it chooses the family and the method, and says why."
        )

    def define(self) -> list[Parameter]:
        start_help = tr(
            "A model to start from. Its family, shapes and mean are kept, and so are the "
            'parameters that it lists as "fixed", or that "Fixed parameters" names.'
        )
        return [
            *data.parameters(),
            *model.parameters(start_help),
            *mean.parameters(),
            *bins.parameters(for_fitting=True),
            model_destination(tr("The fitted model, as JSON."), optional=False),
            report_destination(tr("The parameters, and the model against the sample variogram.")),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.1), will_fit=True)
        fit = study.fit(progress.part(0.1, 0.95))
        outputs.write_model(fit.model)
        outputs.write_report(lambda: fit_report(fit, study.observations))
