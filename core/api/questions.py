"""Trends, areas above a limit, and the network."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..areas.request import SEED, areas_of
from ..areas.result import AreasAbove
from ..arrays import Array
from ..chain.settings import Mean
from ..data.observations import Observations
from ..design.request import review_of
from ..design.review import NetworkReview
from ..errors import DataError
from ..kriging.neighbourhoods.settings import AUTOMATIC, Neighbourhood
from ..model.model import Model
from ..progress import LOGGED, Progress
from ..raster.grid import Extent
from ..raster.polygons import Polygons
from ..summaries.request import SummaryRequest
from ..summaries.summary import SummaryMaps, write_summary
from .arguments import grid_of_maps, study_of_maps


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
        >>> summary = summarise(data, "summary", model=model, pixel_size=50_000)
        >>> surely_fell = summary.read("trend_probability") < 0.05
    """
    names = (summaries,) if isinstance(summaries, str) else tuple(summaries)
    request = SummaryRequest(names, threshold, standard_error)
    when = start, end, step, period_mean
    study = study_of_maps(
        observations, mean, model, neighbourhood, when, covariate_rasters, level, progress
    )
    grid, polygons = grid_of_maps(study, extent, pixel_size, crs, mask, progress)
    return write_summary(study, grid, folder, request, polygons, cell_average, progress)


def area_above(
    observations: Observations,
    threshold: float,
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
    mean: Mean | None = None,
    seed: int = SEED,
    level: float | None = None,
    progress: Progress = LOGGED,
) -> AreasAbove:
    """Where, and over how large an area, the value is above a limit at each time step.

    Args:
        observations: From `read_observations`.
        threshold: The limit, in the unit of the values.
        seed: The same one gives the same intervals.

    The other arguments are those of `krige`.

    Returns:
        An entry for each step in `labels`, in `polygons` (shapely multipolygons in `crs`, where
        exceeding is more likely than not) and in these arrays: `area` (of the polygon, in m²),
        `expected_area`, `area_low` and `area_high` (5 and 95%), and `total` (value times m², over
        the ground above the threshold) with `total_low` and `total_high`.

    Example:
        >>> found = area_above(data, 20, model=model, end="2005-01-02", pixel_size=50_000)
        >>> bool(found.area_low[0] <= found.expected_area[0] <= found.area_high[0])
        True
    """
    when = start, end, step, period_mean
    study = study_of_maps(
        observations, mean, model, neighbourhood, when, covariate_rasters, level, progress
    )
    grid, polygons = grid_of_maps(study, extent, pixel_size, crs, mask, progress)
    return areas_of(study, grid, polygons, threshold, seed, progress)


def review_network(
    observations: Observations,
    *,
    add: int | None = None,
    candidates: tuple[Any, Any] | None = None,
    threshold: float | None = None,
    mask: Any = None,
    pixel_size: float | None = None,
    start: Any = None,
    end: Any = None,
    step: str | float | None = None,
    model: Model | None = None,
    mean: Mean | None = None,
    covariate_rasters: Mapping[str, str | os.PathLike[str]] | None = None,
    level: float | None = None,
    progress: Progress = LOGGED,
) -> NetworkReview:
    """Which stations would be missed least, and where new ones would help most.

    Args:
        observations: From `read_observations`.
        add: How many sites to propose. By default none, or five with candidates or a threshold.
        candidates: Their x and their y, in the observations' CRS. By default a grid in the mask.
        threshold: Put new sites where it is least certain whether this is exceeded.
        mask: A shapely geometry to average the variance over. By default the stations' hull.
        pixel_size: Of the cells in it.

    The other arguments are those of `krige`.

    Returns:
        An entry for each station in `stations` (its name), `x`, `y`, `loss` (the relative rise in
        mean variance without it), `drop_order` (from 1) and `rise` (without it and all before it);
        and for each new site, in order, in `new_x`, `new_y` and `gain`.

    Example:
        >>> found = review_network(data, add=2, model=model, pixel_size=50_000)
        >>> len(found.new_x)
        2
    """
    when = start, end, step, False
    study = study_of_maps(
        observations, mean, model, AUTOMATIC, when, covariate_rasters, level, progress
    )
    polygons = None if mask is None else Polygons.of([mask], observations.crs)
    offered = None if candidates is None else _coordinates(candidates)
    return review_of(study, polygons, pixel_size, add, offered, threshold, progress)


def _coordinates(candidates: tuple[Any, Any]) -> tuple[Array, Array]:
    try:
        x, y = np.array(candidates, dtype=float).reshape(len(candidates), -1)
    except (TypeError, ValueError):
        raise DataError("Give the candidates as (x, y): two equally long lists.") from None
    return x, y
