"""Fitting, predicting and checking."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ..chain.settings import Mean
from ..data import crs as reference
from ..data.numbers import read_numbers
from ..data.observations import Observations
from ..data.times import read_times_on
from ..errors import DataError
from ..extensions import check_levels
from ..fitting.settings import AUTOMATIC as AUTOMATIC_FIT
from ..fitting.settings import FitSettings
from ..jobs.contours import check_contours, require_geopackage, write_contours
from ..jobs.maps import MapSettings, Quantities
from ..kriging.neighbourhoods.settings import AUTOMATIC, Neighbourhood
from ..kriging.prediction import Prediction
from ..model.model import Model
from ..progress import LOGGED, Progress
from ..raster.grid import Extent
from ..raster.series import Series
from ..study import Study
from ..validation.crossvalidation import CrossValidation
from .arguments import grid_of_maps, in_trend, study_of_maps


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
    """Fit a model. No starting values are needed.

    Args:
        observations: From `read_observations`.
        family: Such as "separable" or "product_sum". By default the one that predicts best.
        method: "wls", "ols", "gls", "ml", "reml" or "composite". By default REML on blocks.
        mean: The transform and the trend. What it leaves automatic is chosen with the family.
        start: A model whose family, shapes, mean and fixed parameters are kept.
        fixed: Values to hold, by path, such as {"nugget": 0}. None holds that of `start`.
        anisotropy: Also fit a direction of longer range.
        velocity: Also fit a drift of the whole pattern.
        progress: Where messages go.

    Returns:
        The model. It records its mean, which kriging then uses.

    Example:
        >>> model = fit(data, family="separable", mean=Mean(transform="square_root"))
        >>> write_model(model, "pm10.json")
    """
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
    """Predict at points. A single time or number serves all of them.

    Args:
        observations: From `read_observations`.
        x: The points' eastings or longitudes, in the observations' CRS.
        y: Their northings or latitudes.
        times: Dates, ISO 8601 text, or numbers on a numeric axis.
        model: From `fit` or `read_model`. By default one is fitted.
        neighbourhood: Which observations each point uses.
        covariates: Their values at the points, by name; a vertical coordinate is one. They make
            the trend, unless the model has a mean.
        progress: Where messages go.
        mean: The rest of the mean, such as the transform or the statistic.

    Returns:
        The arrays `value` (the mean or the median, as a map shows it), `mean` and `variance`, with
        NaN for none; and the methods `quantile(probability)` and `exceedance(threshold)`.

    Example:
        >>> found = predict(data, [5e5, 6.5e5], [5.6e6, 5.8e6], "2005-01-02", model=model)
        >>> found.exceedance(50).shape
        (2,)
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
    mean = replace(mean, covariates=in_trend(others, mean.covariates or able, model, progress))
    study = Study.of(observations, mean, model, neighbourhood=neighbourhood, progress=progress)
    kriger, _ = study.kriger(progress.part(0, 0.5))
    if (vertical := study.observations.space.vertical) in given:
        check_levels(study.observations, given[vertical], progress)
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

    Args:
        observations: From `read_observations`.
        folder: Gets the maps, which replace those of an earlier run there.
        model: From `fit` or `read_model`. By default one is fitted.
        neighbourhood: Which observations each cell uses.
        start: The first time, by default that of the data.
        end: The last time, inclusive.
        step: Such as "6 hours" or "1 month". By default the data's own times, or a round step.
        period_mean: Predict the mean from each step until the next.
        extent: West, south, east and north, in `crs`. By default the mask's or the data's.
        pixel_size: In the unit of `crs`.
        crs: Of the maps, by default that of the observations.
        mask: A shapely geometry in `crs`. Cells outside it get no value.
        covariate_rasters: Files by name. They make the trend, unless the model has a mean. One
            that has the name of the vertical coordinate is the surface to map along.
        cell_average: Predict each cell's mean, and not its centre.
        standard_error: Also write the square root of the variance.
        quantiles: Also write these, such as (0.025, 0.975).
        threshold: Also write the probability of exceeding it.
        resume: Keep the steps that an interrupted run finished, if nothing has changed.
        executor: Any `concurrent.futures` executor, to do the tiles on.
        scheduler: Or the address of a Dask cluster.
        progress: Where messages go.
        mean: The transform and the trend, where the model does not bring its own.
        level: The depth or height to map, for data with a vertical coordinate.
        contours: A GeoPackage to write lines to. It needs GDAL's bindings.
        contour_levels: By default round values.

    Returns:
        The maps, as `Series.open(folder)` would give them.

    Example:
        >>> maps = krige(data, "maps", model=model, end="2005-01-02", pixel_size=20_000)
        >>> maps.labels
        ['2005-01-01', '2005-01-02']
    """
    when = start, end, step, period_mean
    study = study_of_maps(
        observations, mean, model, neighbourhood, when, covariate_rasters, level, progress
    )
    grid, polygons = grid_of_maps(study, extent, pixel_size, crs, mask, progress)
    quantities = Quantities(standard_error, tuple(quantiles), threshold)
    settings = MapSettings(
        polygons, study.rasters, quantities, cell_average, resume, scheduler, executor
    )
    levels = np.atleast_1d(contour_levels).astype(float).tolist()
    if contours is None:
        if levels:
            progress.warn("`contour_levels` has no effect without a file for `contours`.")
        return study.write_maps(grid, folder, settings, progress)[0]
    require_geopackage(contours)
    check_contours(grid, levels)
    series = study.write_maps(grid, folder, settings, progress.part(0, 0.85))[0]
    write_contours(series, levels, contours, progress.part(0.85, 1))
    return series


def cross_validate(
    observations: Observations,
    model: Model,
    *,
    neighbourhood: Neighbourhood = AUTOMATIC,
    scheme: str = "location",
    progress: Progress = LOGGED,
) -> CrossValidation:
    """Predict each observation with part of the data left out.

    Args:
        observations: From `read_observations`.
        model: From `fit` or `read_model`. It is not fitted again.
        neighbourhood: Which observations each prediction uses.
        scheme: What is left out: "location", "observation", "time", "blocks", "forecast" or "gaps".
        progress: Where messages go.

    Returns:
        The arrays `observed`, `prediction`, `variance`, `residual` and `zscore`; and `scores`, with
        `rmse`, `mae`, `bias`, `rms_zscore`, `coverage`, `crps`, `interval_score`, `coverage_high`
        and `count`.

    Example:
        >>> scores = cross_validate(data, model).scores
        >>> bool(0.9 < scores.coverage < 0.99)
        True
    """
    study = Study.of(observations, model=model, neighbourhood=neighbourhood, progress=progress)
    return study.cross_validate(scheme, progress=progress)[0]


def _column(cells: Any) -> Any:
    return [cells] if np.ndim(cells) == 0 else cells
