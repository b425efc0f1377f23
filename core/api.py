"""The main jobs as plain functions, with the same defaults as the Processing algorithms."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import Array
from .chain.settings import Mean
from .data import crs as reference
from .data.columns import quoted
from .data.durations import parse_duration
from .data.numbers import read_numbers
from .data.observations import Observations
from .data.steps import Times
from .data.times import read_times_on
from .errors import DataError, SettingsError
from .extensions import check_levels, vertical_name
from .fitting.settings import AUTOMATIC as AUTOMATIC_FIT
from .fitting.settings import FitSettings
from .jobs.contours import check_contours, require_geopackage, write_contours
from .jobs.maps import MapSettings, Quantities
from .kriging.neighbourhoods.settings import AUTOMATIC, Neighbourhood
from .kriging.prediction import Prediction
from .model.model import Model
from .progress import LOGGED, Progress
from .raster.covariates import CovariateRaster
from .raster.grid import Extent, choose_grid
from .raster.level import Level
from .raster.polygons import Polygons
from .raster.series import Series
from .study import Study, in_unit_of
from .summaries.request import SummaryRequest
from .summaries.summary import SummaryMaps, write_summary
from .validation.crossvalidation import CrossValidation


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
    fitting = FitSettings(family, method, None, anisotropy, velocity, fixed=fixed or {})
    study = Study.of(observations, mean, start, fitting, progress=progress)
    return study.fit(progress).model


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
    mean: Mean | None = None,
) -> Prediction:
    """Predict at points in the observations' CRS. A single time or number serves all the points.

    `covariates` are their values there. They make the trend, unless the model has a mean.
    `mean` sets the rest, such as the transform or the statistic.
    """
    columns = {"x": x, "y": y, **(covariates or {})}
    numbers = [read_numbers(_column(cells), name).values for name, cells in columns.items()]
    instants = read_times_on(observations.axis, _column(times), "times", None, progress).values
    try:
        instants, east, north, *extra = np.broadcast_arrays(instants, *numbers)
    except ValueError:
        raise DataError("x, y, times and the covariates must be equally long.") from None
    east, north = reference.transform(east, north, observations.crs, observations.space.crs)
    given, are_apart = dict(zip(covariates or {}, extra)), np.unique(east + 1j * north).size > 1
    # Released scripts give one number for several places, and count on its adding no trend.
    able = [
        n for n in given if n in observations.covariates and (np.ndim(columns[n]) or not are_apart)
    ]
    mean = mean or Mean()
    others = [name for name in given if name != observations.space.vertical]
    mean = replace(mean, covariates=_in_trend(others, mean.covariates or able, model, progress))
    study = Study.of(observations, mean, model, neighbourhood=neighbourhood, progress=progress)
    kriger, _ = study.kriger(progress.part(0, 0.5))
    check_levels(
        study.observations, given.get(study.observations.space.vertical or "", east[:0]), progress
    )
    return kriger.at_points(east, north, instants, given, progress.part(0.5, 1))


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
    mean: Mean | None = None,
    level: float | None = None,
    contours: str | os.PathLike[str] | None = None,
    contour_levels: Sequence[float] = (),
) -> Series:
    """Write a prediction and a variance raster for each time step.

    `extent` (west, south, east, north), `pixel_size` and `mask` (a shapely geometry) are in `crs`,
    which defaults to the observations'. Without a model, one is fitted, with the covariate
    rasters in its trend. Data with a vertical coordinate are mapped at a `level`, or along the
    covariate raster of that name. `contours` is a GeoPackage for lines at `contour_levels`.
    """
    when = start, end, step, period_mean
    study = study_of_maps(
        observations, mean, model, neighbourhood, when, covariate_rasters, level, progress
    )
    polygons = None if mask is None else Polygons.of([mask], crs or observations.crs)
    grid = choose_grid(study.observations, extent, pixel_size, crs, polygons, progress)
    quantities = Quantities(standard_error, tuple(quantiles), threshold)
    options = cell_average, resume, scheduler, executor
    settings = MapSettings(polygons, study.rasters, quantities, *options)
    levels = [float(level) for level in contour_levels]
    if contours is None:
        if levels:
            progress.warn("`contour_levels` has no effect without a file for `contours`.")
        return study.write_maps(grid, folder, settings, progress)[0]
    require_geopackage(contours)
    check_contours(grid, levels)
    series = study.write_maps(grid, folder, settings, progress.part(0, 0.85))[0]
    write_contours(series, levels, contours, progress.part(0.85, 1))
    return series


def summarise(
    observations: Observations,
    folder: str | os.PathLike[str],
    *,
    summaries: Sequence[str] = (),
    threshold: float | None = None,
    model: Model | None = None,
    mean: Mean | None = None,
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
    level: float | None = None,
    progress: Progress = LOGGED,
) -> SummaryMaps:
    """Write maps that sum up the steps of `krige`, with variances that allow for lasting errors.

    Args:
        observations: From `read_observations`.
        folder: Gets a GeoTIFF for each map.
        summaries: Any of "mean", "trend", "change" and "steps_above". By default all that apply.
        threshold: "steps_above" is the expected number of steps that exceed it.

    The other arguments are those of `krige`. The trend is the least squares slope per year, or per
    unit of a numeric time. It is that of the period mapped, and no forecast.

    Returns:
        The maps, with `files[kind]` and `read(kind)`. Beside the summaries, the kinds are
        "mean_variance", "trend_variance", "change_variance" and "trend_probability" (of a rise).

    Example:
        summary = summarise(data, "summary", summaries=["trend"], pixel_size=10_000)
        surely_fell = summary.read("trend_probability") < 0.05
    """
    names = (summaries,) if isinstance(summaries, str) else tuple(summaries)
    request, when = (
        SummaryRequest(names, threshold, standard_error),
        (start, end, step, period_mean),
    )
    study = study_of_maps(
        observations, mean, model, neighbourhood, when, covariate_rasters, level, progress
    )
    polygons = None if mask is None else Polygons.of([mask], crs or observations.crs)
    grid = choose_grid(study.observations, extent, pixel_size, crs, polygons, progress)
    return write_summary(study, grid, folder, request, polygons, cell_average, progress)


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
    """From the arguments that the public functions share with `krige`."""
    start, end, step, period_mean = when
    observations, files = in_unit_of(model, observations, progress), covariate_rasters or {}
    pace = None if step is None else parse_duration(str(step), observations.axis, "step")
    first, last = _instant(observations, start, "start"), _instant(observations, end, "end")
    used, times = _in_trend(files, files, model, progress), Times(first, last, pace, period_mean)
    rasters = [CovariateRaster(name, str(files[name])) for name in used if name in files]
    if level is not None:
        if (vertical := vertical_name(observations, model)) in (None, *files):
            raise SettingsError('"level" needs data with a `vertical`, and no raster for that.')
        rasters.append(Level(str(vertical), value=float(level)))
    return Study.of(observations, mean, model, None, neighbourhood, rasters, times, progress)


def cross_validate(
    observations: Observations,
    model: Model,
    *,
    neighbourhood: Neighbourhood = AUTOMATIC,
    scheme: str = "location",
    progress: Progress = LOGGED,
) -> CrossValidation:
    """Predict each observation without its location, observation, time, block, future or run."""
    study = Study.of(observations, model=model, neighbourhood=neighbourhood, progress=progress)
    return study.cross_validate(scheme, progress=progress)[0]


def _in_trend(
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


def _column(cells: Any) -> Any:
    return [cells] if np.ndim(cells) == 0 else cells


def _instant(observations: Observations, time: Any, name: str) -> float | None:
    if time is None:
        return None
    instants: Array = read_times_on(observations.axis, [time], name, None).values
    if np.isnan(instants[0]):
        raise SettingsError(f'"{name}" is {time!r}, which is no time. Write it like 2005-01-31.')
    return float(instants[0])
