"""What every algorithm starts from: the observations, their mean, and any model file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..core.data.observations import Observations
from ..core.fitting.fit import fit_model
from ..core.fitting.result import Fit
from ..core.mean.settings import Mean
from ..core.model.describe import summary
from ..core.model.file import read_model
from ..core.model.model import Model
from ..core.progress import Progress
from .groups import data
from .groups.mean import read_mean
from .groups.model import FITTING, read_fit_settings
from .inputs import Inputs, RasterFile
from .translation import tr


@dataclass(frozen=True, eq=False)
class Study:
    """The data, mean and model groups, read together because each bears on the others."""

    observations: Observations
    """With a column for each of the mean's covariates."""
    mean: Mean
    model: Model | None
    """From the model file, with `mean` as its mean."""
    rasters: Mapping[str, RasterFile]
    """For those covariates that have one."""
    rows: int
    """How many points the layer had, usable or not."""


def read_study(inputs: Inputs, progress: Progress) -> Study:
    """Read the layer, and the model file if the algorithm has one."""
    model = read_model(inputs["MODEL"]) if inputs.get("MODEL") else None
    recorded = model.mean.covariates if model and model.mean else ()
    fields = inputs["COVARIATE_FIELDS"] or [
        name for name in recorded if inputs["INPUT"].fields.lookupField(name) >= 0
    ]
    rasters = _paired(recorded or fields, inputs["COVARIATE_RASTERS"] or [])
    table = data.read_table(inputs, fields, progress.part(0, 0.8))
    observations = data.observations_in(table, inputs, fields, progress)
    if model is not None and not inputs["TIME_UNIT"]:
        observations = _in_unit_of(model, observations, progress)
    names = list(dict.fromkeys([*(inputs["COVARIATE_FIELDS"] or recorded), *rasters]))
    mean = read_mean(inputs, observations.axis, names, progress)
    if model is not None:
        model = model.with_mean(mean)
        mean = model.mean or mean
    return Study(observations, mean, model, rasters, len(table.x))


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


def _paired(names: Sequence[str], rasters: Sequence[RasterFile]) -> dict[str, RasterFile]:
    """Rasters by covariate: first by name, then in order. Those left over keep their own name."""
    pairs: dict[str, RasterFile] = {}
    by_lower_case = {name.lower(): name for name in names}
    others = []
    for raster in rasters:
        if name := by_lower_case.pop(raster.name.lower(), None):
            pairs[name] = raster
        else:
            others.append(raster)
    free = [name for name in names if name not in pairs]
    for number, raster in enumerate(others):
        name = free[number] if number < len(free) else raster.name
        pairs[f"{name} {number + 1}" if name in pairs else name] = raster
    return pairs


def _in_unit_of(model: Model, observations: Observations, progress: Progress) -> Observations:
    """Numbers without a unit count what the model counts."""
    if observations.axis.unit != "steps" or model.time_unit == "steps":
        return observations
    message = tr(
        'The times are taken to be {0}, like the model\'s. If they are not, set "Time unit".'
    )
    progress.warn(message.format(model.time_unit))
    return replace(observations, axis=replace(observations.axis, unit=model.time_unit))
