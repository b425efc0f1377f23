"""From the arguments that the public functions share to a study and a grid."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..chain.settings import Mean
from ..data.columns import quoted
from ..data.durations import parse_duration
from ..data.observations import Observations
from ..data.steps import Times
from ..data.times import read_times_on
from ..errors import SettingsError
from ..extensions import vertical_name
from ..kriging.neighbourhoods.settings import Neighbourhood
from ..model.model import Model
from ..progress import Progress
from ..raster.covariates import CovariateRaster
from ..raster.grid import Extent, Grid, choose_grid
from ..raster.level import Level
from ..raster.polygons import Polygons
from ..study import Study, in_unit_of


def study_of_maps(
    observations: Observations,
    mean: Mean | None,
    model: Model | None,
    neighbourhood: Neighbourhood,
    when: tuple[Any, Any, str | float | None, bool],
    covariate_rasters: Mapping[str, str | os.PathLike[str]] | None,
    level: float | None,
    progress: Progress,
) -> Study:
    """From the arguments of `krige`. `when` is its start, end, step and period_mean."""
    start, end, step, period_mean = when
    observations, files = in_unit_of(model, observations, progress), covariate_rasters or {}
    pace = None if step is None else parse_duration(str(step), observations.axis, "step")
    first, last = _instant(observations, start, "start"), _instant(observations, end, "end")
    used, times = in_trend(files, files, model, progress), Times(first, last, pace, period_mean)
    rasters = [CovariateRaster(name, str(files[name])) for name in used if name in files]
    if level is not None:
        if (vertical := vertical_name(observations, model)) in (None, *files):
            raise SettingsError('"level" needs data with a `vertical`, and no raster for that.')
        rasters.append(Level(str(vertical), value=float(level)))
    return Study.of(observations, mean, model, None, neighbourhood, rasters, times, progress)


def grid_of_maps(
    study: Study,
    extent: Extent | None,
    pixel_size: float | None,
    crs: Any,
    mask: Any,
    progress: Progress,
) -> tuple[Grid, Polygons | None]:
    """With the mask, if there is one."""
    polygons = None if mask is None else Polygons.of([mask], crs or study.observations.crs)
    return choose_grid(study.observations, extent, pixel_size, crs, polygons, progress), polygons


def in_trend(
    given: Collection[str], able: Collection[str], model: Model | None, progress: Progress
) -> tuple[str, ...]:
    """The covariates of the model's mean; without one, those of the given that are able to be."""
    used = tuple(able) if model is None or model.mean is None else model.mean.covariates
    offered = model.mean.offered if model and model.mean else ()
    if idle := [name for name in given if name not in (*used, *offered)]:
        progress.warn(
            f"The covariates {quoted(idle)} have no effect, because the mean does not use them. "
            "Read them with the observations, and name them in `Mean(covariates=...)`."
        )
    return used


def _instant(observations: Observations, time: Any, name: str) -> float | None:
    if time is None:
        return None
    instants: Array = read_times_on(observations.axis, [time], name, None).values
    if np.isnan(instants[0]):
        raise SettingsError(f'"{name}" is {time!r}, which is no time. Write it like 2005-01-31.')
    return float(instants[0])
