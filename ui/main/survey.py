"""What a run with the present settings would read and write, found out in the background."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...algorithms.groups.grid import read_grid
from ...algorithms.groups.neighbourhood import read_neighbourhood
from ...algorithms.groups.times import read_times
from ...algorithms.groups.uncertainty import read_quantities
from ...algorithms.inputs import Inputs
from ...algorithms.study import read_study_and_table
from ...algorithms.translation import tr
from ...core.data.steps import choose_steps, pace_of
from ...core.data.timeaxis import Duration
from ...core.exploration.censored import censored_values
from ...core.jobs.maps import MapSettings, check_size
from ...core.model.model import Model
from ...core.progress import Progress
from ...core.raster.grid import Grid
from ...core.report.data import data_line
from ...core.report.text import number
from ...core.study import Study


@dataclass(frozen=True, eq=False)
class Survey:
    """The data as the algorithms read them."""

    study: Study
    summary: str
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Outlook:
    """The maps that a run would write."""

    first: float
    last: float
    steps: int
    step: Duration
    grid: Grid
    maps: int
    size: int
    """In bytes, roughly."""


def survey_data(inputs: Inputs, progress: Progress) -> Survey:
    """Read the layer, and sum it up."""
    warnings: list[str] = []
    try:
        study, table = read_study_and_table(inputs, replace(progress, warn=warnings.append))
    finally:
        inputs.close()
    data = study.observations
    lowest = int(data.values.argmin())
    is_limit = data.below is not None and data.below[data.values == data.values[lowest]].any()
    skipped = len(table.x) - len(data)
    summary = tr("{0}. Usual step {1}; values from {2} to {3}. {4}").format(
        data_line(data),
        data.network.schedule.step,
        "<" * bool(is_limit) + number(float(data.values[lowest])),
        number(float(data.values.max())),
        tr("Rows skipped: {0:,}.").format(skipped) if skipped else tr("No row skipped."),
    )
    if undetected := censored_values(data, None):
        summary += " " + tr("Censored: {0}.").format(undetected)
    return Survey(study, summary, tuple(warnings))


def plan_maps(
    study: Study, model: Model | None, inputs: Inputs, folder: str | None, progress: Progress
) -> Outlook:
    """The steps and the grid. Raises what the run itself would refuse before it starts."""
    data = study.observations
    try:
        steps = choose_steps(data, *read_times(inputs, data.axis), progress=progress)
        grid, mask = read_grid(inputs, data, progress)
    finally:
        inputs.close()
    read_neighbourhood(inputs, data.axis)
    mean = study.mean if model is None else model.with_mean(study.mean).mean or study.mean
    replace(study, mean=mean).require_rasters()
    settings = MapSettings(mask, study.rasters, read_quantities(inputs))
    size = check_size(grid, steps, settings, folder)
    maps = len(steps) * len(settings.quantities.kinds)
    return Outlook(
        steps[0].instant, steps[-1].instant, len(steps), pace_of(steps, data), grid, maps, size
    )
