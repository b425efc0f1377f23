"""The way in, for Processing and for the Python API."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

from ..api import study_of_maps
from ..chain.settings import Mean
from ..data.observations import Observations
from ..errors import LimitError, SettingsError
from ..kriging.neighbourhoods.settings import AUTOMATIC, Neighbourhood
from ..model.model import Model
from ..progress import LOGGED, Progress
from ..raster.grid import Extent, Grid, choose_grid
from ..raster.polygons import Polygons
from ..study import Study
from .intervals import Chance
from .measure import AreaJob, MappedCells
from .result import AreasAbove

SEED = 1
MAX_CELLS_IN_MAP, MAX_CELLS_IN_ALL = 2_000_000, 2_000_000_000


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
    """Where and over how large an area the value is above `threshold`, at each time step.

    The same `seed` gives the same intervals. The other arguments are those of `krige`.

    The result has an entry for each step in `labels`, `polygons` (shapely multipolygons in `crs`,
    where exceeding is more likely than not) and these arrays: `area` (of the polygon, in m²),
    `expected_area`, `area_low` and `area_high` (5 and 95%), and `total` (value times m², over the
    ground above the threshold) with `total_low` and `total_high`.

        found = core.area_above(data, 50, start="2005-02-01", end="2005-02-14")
        print(found.labels[0], found.area_low[0], found.expected_area[0], found.area_high[0])
    """
    when = start, end, step, period_mean
    study = study_of_maps(
        observations, mean, model, neighbourhood, when, covariate_rasters, level, progress
    )
    polygons = None if mask is None else Polygons.of([mask], crs or observations.crs)
    grid = choose_grid(study.observations, extent, pixel_size, crs, polygons, progress)
    return areas_of(study, grid, polygons, threshold, seed, progress)


def areas_of(
    study: Study, grid: Grid, mask: Polygons | None, threshold: float, seed: int, progress: Progress
) -> AreasAbove:
    """What cannot be done is refused before any model is fitted."""
    if threshold is None or not math.isfinite(threshold):
        raise SettingsError('"Threshold" must be a finite number, such as a legal limit.')
    study.require_rasters()
    _require_few_enough(grid, len(study.steps))
    for raster in study.rasters:
        raster.require_bands(study.steps)
    data, chance = study.observations, Chance.of(seed)
    cells = MappedCells(data, study.steps, grid, mask, study.rasters, progress)
    if not grid.crs:
        progress.warn("The points have no CRS, so areas take their coordinates to be metres.")
    _check_threshold(data, threshold, progress)
    share = 0.05 if study.model else 0.2
    kriger, _ = study.kriger(progress.part(0, share))
    if kriger.observations.space != data.space:  # the fit has made a covariate a coordinate
        cells = MappedCells(kriger.observations, study.steps, grid, mask, study.rasters, progress)
    measured = AreaJob(kriger, cells, threshold, chance).run(study.steps, progress.part(share, 1))
    found = AreasAbove.of(data, kriger.model, grid, threshold, study.steps, *measured)
    for caution in found.cautions:
        progress.warn(caution)
    if found.remark:
        progress.info(found.remark)
    return found


def _require_few_enough(grid: Grid, steps: int) -> None:
    cells = grid.columns * grid.rows
    if cells > MAX_CELLS_IN_MAP:
        raise LimitError(
            f"The grid has {cells:,} cells, and the limit for areas is {MAX_CELLS_IN_MAP:,}. "
            'Raise "Pixel size", or narrow "Extent".'
        )
    if cells * steps > MAX_CELLS_IN_ALL:
        raise LimitError(
            f"{steps:,} steps of {cells:,} cells are {cells * steps:,} values, and the limit for "
            f'areas is {MAX_CELLS_IN_ALL:,}. Raise "Pixel size", or ask for fewer steps.'
        )


def _check_threshold(data: Observations, threshold: float, progress: Progress) -> None:
    lowest, highest = data.values.min(), data.values.max()
    if not lowest <= threshold <= highest:
        progress.warn(
            f'"Threshold" is {threshold:g}, outside the range of "{data.name}" ({lowest:g} to '
            f"{highest:g}), so the areas rest on the model's tails. Check its unit."
        )
