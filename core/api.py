"""The main jobs as plain functions, with the same defaults as the Processing algorithms."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .arrays import Array
from .chain.settings import Mean
from .data import crs as reference
from .data.durations import parse_duration
from .data.numbers import read_numbers
from .data.observations import Observations
from .data.steps import choose_steps
from .data.times import read_times_on
from .errors import DataError, SettingsError
from .fitting.settings import AUTOMATIC as AUTOMATIC_FIT
from .fitting.settings import FitSettings
from .jobs.maps import MapSettings, Quantities, check_size, write_maps
from .kriging.kriger import AUTOMATIC, Kriger
from .kriging.neighbourhoods.settings import Neighbourhood
from .kriging.prediction import Prediction
from .model.model import Model
from .progress import LOGGED, Progress
from .raster.covariates import Covariate, CovariateRaster, with_covariates
from .raster.grid import Extent, choose_grid
from .raster.polygons import Polygons
from .raster.series import Series
from .selection.fit import fit_model
from .validation import crossvalidation


def fit(
    observations: Observations,
    *,
    family: str = AUTOMATIC_FIT,
    method: str = AUTOMATIC_FIT,
    mean: Mean | None = None,
    start: Model | None = None,
    fixed: Mapping[str, float | None] | None = None,
    anisotropy: bool = False,
    velocity: bool = False,
    progress: Progress = LOGGED,
) -> Model:
    """Fit a model. It records its `mean`, which kriging then uses."""
    if start is not None:
        mean = start.with_mean(mean or Mean()).mean
    settings = FitSettings(family, method, start, anisotropy, velocity, fixed=fixed or {})
    return fit_model(observations, mean or Mean(), settings, progress).model


def predict(
    observations: Observations,
    x: Any,
    y: Any,
    times: Any,
    *,
    model: Model | None = None,
    neighbourhood: Neighbourhood = AUTOMATIC,
    covariates: Mapping[str, Any] | None = None,
    progress: Progress = LOGGED,
) -> Prediction:
    """Predict at points in the observations' CRS. A single time or number serves all the points."""
    columns = {"x": x, "y": y, **(covariates or {})}
    numbers = [read_numbers(_column(cells), name).values for name, cells in columns.items()]
    instants = read_times_on(observations.axis, _column(times), "times", None, progress).values
    try:
        instants, east, north, *extra = np.broadcast_arrays(instants, *numbers)
    except ValueError:
        raise DataError("x, y, times and the covariates must be equally long.") from None
    east, north = reference.transform(east, north, observations.crs, observations.space.crs)
    model = model or fit(observations, progress=progress.part(0, 0.5))
    kriger = Kriger(observations, model, neighbourhood, progress)
    return kriger.at_points(east, north, instants, dict(zip(covariates or {}, extra)))


def krige(
    observations: Observations,
    folder: str | os.PathLike[str],
    *,
    model: Model | None = None,
    neighbourhood: Neighbourhood = AUTOMATIC,
    start: Any = None,
    end: Any = None,
    step: str | float | None = None,
    period_mean: bool = False,
    extent: Extent | None = None,
    pixel_size: float | None = None,
    crs: Any = None,
    mask: Any = None,
    covariate_rasters: Mapping[str, str | os.PathLike[str]] | None = None,
    cell_average: bool = False,
    standard_error: bool = False,
    quantiles: Sequence[float] = (),
    threshold: float | None = None,
    resume: bool = True,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress = LOGGED,
) -> Series:
    """Write a prediction and a variance raster for each time step.

    `extent` (west, south, east, north), `pixel_size` and `mask` (a shapely geometry) are in `crs`,
    which defaults to the observations'. Without a model, one is fitted, with the covariate
    rasters in its trend.
    """
    pace = None if step is None else parse_duration(str(step), observations.axis, "step")
    first, last = _instant(observations, start, "start"), _instant(observations, end, "end")
    steps = choose_steps(observations, first, last, pace, period_mean, progress)
    polygons = None if mask is None else Polygons.of([mask], crs or observations.crs)
    grid = choose_grid(observations, extent, pixel_size, crs, polygons, progress)
    rasters = [CovariateRaster(name, str(path)) for name, path in (covariate_rasters or {}).items()]
    covariates = [Covariate(raster, observations, steps) for raster in rasters]
    quantities = Quantities(standard_error, tuple(quantiles), threshold)
    settings = MapSettings(
        polygons, covariates, quantities, cell_average, resume, scheduler, executor
    )
    check_size(grid, steps, settings, os.fspath(folder))
    observations = with_covariates(observations, covariates, progress)
    mean, fitting = Mean(covariates=tuple(covariate_rasters or ())), 0.0 if model else 0.3
    model = model or fit(observations, mean=mean, progress=progress.part(0, fitting))
    kriger = Kriger(observations, model, neighbourhood, progress)
    return write_maps(kriger, steps, grid, folder, settings, progress.part(fitting, 1))


def cross_validate(
    observations: Observations,
    model: Model,
    *,
    neighbourhood: Neighbourhood = AUTOMATIC,
    scheme: str = "location",
    progress: Progress = LOGGED,
) -> crossvalidation.CrossValidation:
    """Predict each observation without its location, observation, time, block or future."""
    return crossvalidation.cross_validate(observations, model, neighbourhood, scheme, progress)


def _column(cells: Any) -> Any:
    return [cells] if np.ndim(cells) == 0 else cells


def _instant(observations: Observations, time: Any, name: str) -> float | None:
    if time is None:
        return None
    instants: Array = read_times_on(observations.axis, [time], name, None).values
    if np.isnan(instants[0]):
        raise SettingsError(f'"{name}" is {time!r}, which is no time. Write it like 2005-01-31.')
    return float(instants[0])
