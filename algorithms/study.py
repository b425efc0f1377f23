"""What every algorithm starts from: the observations, their mean, and any model file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..core.arrays import Indices
from ..core.chain.settings import Mean
from ..core.data.observations import Observations
from ..core.data.steps import Step
from ..core.fitting.result import Fit
from ..core.kriging.kriger import Kriger
from ..core.model.describe import summary
from ..core.model.file import read_model
from ..core.model.model import Model
from ..core.progress import Progress
from ..core.raster.covariates import Covariate, CovariateRaster, with_covariates
from ..core.report.fit import fit_report, model_report
from ..core.selection.fit import fit_model
from .groups import data
from .groups.mean import read_mean
from .groups.model import FITTING, read_fit_settings
from .groups.neighbourhood import read_neighbourhood
from .groups.times import read_steps
from .inputs import Inputs
from .reading.points import PointTable
from .translation import tr


@dataclass(frozen=True, eq=False)
class Study:
    """The data, mean, model and times groups, read together because each bears on the others."""

    observations: Observations
    """With a column for each of the mean's covariates."""
    mean: Mean
    model: Model | None
    """From the model file, with `mean` as its mean."""
    rasters: Sequence[Covariate]
    """For those covariates that have one."""
    steps: Sequence[Step]
    """Empty unless the algorithm predicts at steps."""
    table: PointTable
    """The layer's points, usable or not."""

    @property
    def rows(self) -> int:
        """How many points the layer has."""
        return len(self.table.x)

    def rows_of(self, observations: Indices) -> Indices:
        """The rows of `table` that some of the observations came from."""
        rows = self.observations.rows
        return observations if rows is None else rows[observations]


def read_study(inputs: Inputs, progress: Progress) -> Study:
    """Read the layer, and the model file if the algorithm has one."""
    model = read_model(inputs["MODEL"]) if inputs.get("MODEL") else None
    recorded = model.mean.covariates if model and model.mean else ()
    fields = inputs["COVARIATE_FIELDS"] or [
        name for name in recorded if inputs["INPUT"].fields.lookupField(name) >= 0
    ]
    table = data.read_table(inputs, fields, progress.part(0, 0.8))
    observations = data.observations_in(table, inputs, fields, progress)
    if model is not None and not inputs["TIME_UNIT"]:
        observations = _in_unit_of(model, observations, progress)
    uses_steps = "STEP" in inputs and not inputs.get("TARGET_TIME_FIELD")
    steps = read_steps(inputs, observations, progress) if uses_steps else []
    paired = _paired(recorded or fields, inputs["COVARIATE_RASTERS"] or [], progress)
    rasters = [Covariate(raster, observations, steps) for raster in paired]
    names = dict.fromkeys([*(inputs["COVARIATE_FIELDS"] or recorded), *(r.name for r in rasters)])
    mean = read_mean(inputs, observations.axis, list(names), progress)
    if model is not None:
        model = model.with_mean(mean)
        mean = model.mean or mean
    observations = with_covariates(observations, rasters, progress)
    return Study(observations, mean, model, rasters, steps, replace(table, columns={}))


def model_for(study: Study, inputs: Inputs, progress: Progress) -> tuple[Model, Fit | None]:
    """The model file as it is, or else a fitted model with its fit."""
    if study.model is None:
        settings = read_fit_settings(inputs, study.observations.axis)
        fit = fit_model(study.observations, study.mean, settings, progress)
        return fit.model, fit
    if ignored := [name for name in FITTING if inputs[name]]:
        message = tr(
            'The model file is used as it is, so these have no effect: {0}. "Fit model" refits it.'
        )
        progress.warn(message.format(", ".join(ignored)))
    progress.info(tr("Model from the file: {0}.").format(summary(study.model)))
    return study.model, None


def kriger_for(
    study: Study, inputs: Inputs, fitting: Progress, predicting: Progress | None = None
) -> tuple[Kriger, Callable[[], str]]:
    """The kriger, and a function that writes the report on its model."""
    observations = study.observations
    neighbourhood = read_neighbourhood(inputs, observations.axis)
    model, fit = model_for(study, inputs, fitting)
    kriger = Kriger(observations, model, neighbourhood, predicting or fitting.part(1, 1))
    if fit is None:
        return kriger, lambda: model_report(
            kriger.model, observations, kriger.description, fitting.quiet()
        )
    return kriger, lambda: fit_report(fit, observations, kriger.description)


def _paired(
    names: Sequence[str], rasters: Sequence[CovariateRaster], progress: Progress
) -> list[CovariateRaster]:
    """The rasters under their covariates' names: matched by name, and else in order.

    Those left over are covariates of their own.
    """
    pairs: dict[str, CovariateRaster] = {}
    unpaired, others = {name.lower(): name for name in names}, []
    for raster in rasters:
        if name := unpaired.pop(raster.name.lower(), None):
            pairs[name] = raster
        else:
            others.append(raster)
    for name, raster in zip(unpaired.values(), others):
        progress.info(tr('The raster "{0}" gives the covariate "{1}".').format(raster.name, name))
        pairs[name] = raster
    for raster in others[len(unpaired) :]:
        pairs[f"{raster.name} {len(pairs) + 1}" if raster.name in pairs else raster.name] = raster
    return [replace(raster, name=name) for name, raster in pairs.items()]


def _in_unit_of(model: Model, observations: Observations, progress: Progress) -> Observations:
    """Numbers without a unit count what the model counts."""
    if observations.axis.unit != "steps" or model.time_unit == "steps":
        return observations
    message = tr(
        'The times are taken to be {0}, like the model\'s. If they are not, set "Time unit".'
    )
    progress.warn(message.format(model.time_unit))
    return replace(observations, axis=replace(observations.axis, unit=model.time_unit))
