"""Sample variogram."""

from __future__ import annotations

from ..core.chain.chain import Chain
from ..core.exploration.censored import stand_in_note
from ..core.extensions import refuse_secondary
from ..core.progress import Progress
from ..core.report.variogram import variogram_report
from ..core.variography import VariogramSettings, sample_variogram
from .base import KrigingAlgorithm
from .compatibility import new_fields
from .groups import bins, data, mean
from .inputs import Inputs
from .outputs import Outputs
from .parameters import TABLE, Parameter, report_destination, sink
from .study import read_study
from .translation import tr

_COLUMNS = {"time_lag": "Double", "distance": "Double", "pairs": "LongLong", "gamma": "Double"}


class Variogram(KrigingAlgorithm):
    """A table with a row for each bin that holds a pair."""

    def name(self) -> str:
        return "variogram"

    def shortHelpString(self) -> str:
        return tr(
            "Shows how unlike two observations are, by their distance and their time lag: half "
            "the mean squared difference in each bin. With a trend or covariates, it is the "
            "variogram of the residuals. It works for stations and for scattered times."
        )

    def define(self) -> list[Parameter]:
        return [
            *data.parameters(),
            *bins.parameters(for_fitting=False),
            *mean.parameters(),
            sink(
                tr("Variogram"),
                tr(
                    "A row for each bin: its mean time_lag (in the time unit) and distance (m), "
                    "its pairs, and gamma, which for the covariogram is the covariance."
                ),
                TABLE,
            ),
            report_destination(tr("The variogram as curves and as a surface.")),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.3))
        refuse_secondary(study.observations, tr("The sample variogram"))
        axis = study.observations.axis
        settings = bins.read_bins(inputs, axis)
        if settings.azimuth is None and settings.tolerance != VariogramSettings.tolerance:
            progress.warn(tr('"Angle tolerance" has no effect without a "Direction".'))
        sample = Chain(study.observations.trusted, study.mean, axis.unit, progress=progress).sample
        variogram = sample_variogram(sample, settings, progress.part(0.3, 0.9))
        progress.info(variogram.description)
        if note := stand_in_note(study.observations, study.mean):
            progress.info(note)
        progress.advance(0.9)
        rows = zip(*(getattr(variogram, column).tolist() for column in _COLUMNS))
        outputs.write_features(new_fields(_COLUMNS), ((None, row) for row in rows))
        outputs.write_report(lambda: variogram_report(variogram, study.observations, study.mean))
