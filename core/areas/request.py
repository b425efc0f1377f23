"""The whole job: from a study to the areas above a limit."""

from __future__ import annotations

import math

from ..data.observations import Observations
from ..errors import LimitError, SettingsError
from ..progress import Progress
from ..raster.grid import Grid
from ..raster.level import named_at_level
from ..raster.polygons import Polygons
from ..study import Study
from .intervals import Chance
from .measure import AreaJob, MappedCells
from .result import AreasAbove

SEED = 1
MAX_CELLS_IN_MAP, MAX_CELLS_IN_ALL = 2_000_000, 2_000_000_000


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
    name = named_at_level(data.name, study.rasters)
    found = AreasAbove.of(data, name, kriger.model, grid, threshold, study.steps, *measured)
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
