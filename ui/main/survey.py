"""What a run with the present settings would read and write, found out in the background."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...algorithms.groups.grid import read_grid
from ...algorithms.groups.neighbourhood import read_neighbourhood
from ...algorithms.groups.times import read_times
from ...algorithms.groups.uncertainty import read_quantities
from ...algorithms.inputs import Inputs
from ...algorithms.study import read_study, read_study_and_table
from ...algorithms.translation import tr
from ...core.arrays import some_of
from ...core.chain.transforms import transform_of
from ...core.data.crs import transform
from ...core.data.observations import Observations
from ...core.data.steps import choose_steps, pace_of
from ...core.data.timeaxis import Duration
from ...core.exploration.censored import censored_values
from ...core.extensions import check_surface
from ...core.jobs.maps import MapSettings, check_size
from ...core.model.describe import length, significant
from ...core.progress import Progress
from ...core.raster.grid import Grid
from ...core.report.data import data_line
from ...core.report.text import number
from ...core.study import Study

_FEWEST_ACROSS = 8
"""Cells along the longer side of anything that looks like a map."""
_MOST_SITES = 5000


@dataclass(frozen=True, eq=False)
class Survey:
    """The data as the algorithms read them, and the mean that is asked for."""

    study: Study
    summary: str
    warnings: Mapping[str, list[int]]
    """Each with the ids of the features at fault, if it is of only some."""
    digest: str
    """Changes with any number that a fit would see."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """The run as it would be: its study, and the maps that it would write."""

    study: Study
    grid: Grid
    settings: MapSettings
    step: Duration
    size: int
    """In bytes, roughly."""
    warnings: tuple[str, ...]

    @property
    def first(self) -> float:
        """The instant of the first step."""
        return self.study.steps[0].instant

    @property
    def last(self) -> float:
        """The instant of the last step."""
        return self.study.steps[-1].instant

    @property
    def steps(self) -> int:
        """How many there are."""
        return len(self.study.steps)


def survey_data(inputs: Inputs, progress: Progress) -> Survey:
    """Read the layer, and sum it up."""
    said: list[str] = []
    try:
        study, table = read_study_and_table(inputs, replace(progress, warn=said.append))
    finally:
        inputs.close()
    warnings: dict[str, list[int]] = {text: [] for text in said}
    if screening := study.screening:
        for finding in screening.findings:
            features = screening.origin.ids_of(screening.observations, finding.rows)
            warnings[str(finding)] = features.tolist()
    data = study.observations
    lowest = int(data.values.argmin())
    is_limit = data.below is not None and data.below[data.values == data.values[lowest]].any()
    summary = tr("{0}. Usual step {1}; values from {2} to {3}.").format(
        data_line(data),
        data.with_vertical(None).network.schedule.step,
        "<" * bool(is_limit) + number(float(data.values[lowest])),
        number(float(data.values.max())),
    )
    used = [each.rows for each in (data, *data.secondary) if each.rows is not None]
    if skipped := len(table.x) - len(np.unique(np.concatenate(used))):
        summary += " " + tr("Rows skipped: {0:,}.").format(skipped)
    if undetected := censored_values(data, None):
        summary += " " + tr("Censored: {0}.").format(undetected)
    for other in data.secondary:
        summary += " " + tr("With {0:,} values of {1}.").format(len(other), other.name)
    return Survey(study, summary, warnings, _digest(data))


def _digest(data: Observations) -> str:
    digest = hashlib.sha256(f"{data.axis.unit} {data.space.on_globe}".encode())
    columns = [data.x, data.y, data.instants, data.values, data.errors, data.below, data.suspect]
    columns += [data.covariates[name] for name in sorted(data.covariates)]
    for column in columns:
        digest.update(b"none" if column is None else column.tobytes())
    for other in data.secondary:
        digest.update(_digest(other).encode())
    return digest.hexdigest()[:20]


def plan_maps(
    study: Study | None, inputs: Inputs, folder: str | None, progress: Progress
) -> Outlook:
    """Raises what the run would refuse at its start. Without `study`, it is read as a run does."""
    of_times: list[str] = []
    of_grid: list[str] = []
    try:
        study = study or read_study(inputs, progress.quiet(), will_fit=True)
        data, steps = study.observations, study.steps
        if not inputs["COVARIATE_RASTERS"]:  # whose bands were paired with the steps when read
            times, visits = read_times(inputs, data.axis), data.with_vertical(None)
            steps = choose_steps(visits, *times, progress=replace(progress, warn=of_times.append))
        grid, mask = read_grid(inputs, data, replace(progress, warn=of_grid.append))
    finally:
        inputs.close()
    study = replace(study, steps=steps, neighbourhood=read_neighbourhood(inputs, data.axis))
    study.require_rasters()
    check_surface(data, study.model, study.rasters, replace(progress, warn=of_grid.append))
    if study.mean.settled().transform != "none":
        measured = data.values if data.below is None else data.values[~data.below]
        transform_of(study.mean).require_domain(measured, data.name)
    settings = MapSettings(mask, study.rasters, read_quantities(inputs), inputs["CELL_AVERAGE"])
    size = check_size(grid, steps, settings, folder)
    if max(grid.columns, grid.rows) < _FEWEST_ACROSS:
        if not any("Pixel size" in warning for warning in of_grid):
            of_grid.append(tr('So few cells make no map. Lower "Pixel size", or clear it.'))
    elif (gap := _gap(grid, data)) > data.network.diagonal > 0:
        text = tr('The mapped area is about {0} from the data. Check "Mask" and "Extent".')
        of_grid.append(text.format(length(significant(gap, 2))))
    return Outlook(
        study, grid, settings, pace_of(steps, data.with_vertical(None)), size, (*of_times, *of_grid)
    )


def _gap(grid: Grid, data: Observations) -> float:
    """Roughly how far the grid is from the nearest observation; 0 if it holds one."""
    rows, space = some_of(len(data), _MOST_SITES), data.space
    west, south, east, north = grid.extent
    x, y = transform(data.x[rows], data.y[rows], space.crs, grid.crs)
    if np.any((x >= west) & (x <= east) & (y >= south) & (y <= north)):
        return 0.0
    x, y = np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9))
    nodes = space.positions(*transform(x.ravel(), y.ravel(), grid.crs, space.crs))
    sites = space.positions(data.x[rows], data.y[rows])
    gaps = np.sqrt(((nodes[:, None] - sites) ** 2).sum(axis=-1))
    return float(np.nanmin(gaps)) if np.isfinite(gaps).any() else 0.0
