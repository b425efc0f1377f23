"""One step of the planned run on a coarse grid, made by the run's own code."""

from __future__ import annotations

import math
import tempfile
from dataclasses import dataclass, replace

import numpy as np

from ...algorithms.loading.stations import Observed
from ...algorithms.translation import tr
from ...core.arrays import Array, some_of
from ...core.data.crs import transform
from ...core.errors import DataError
from ...core.jobs.maps import Quantities, write_maps
from ...core.kriging.kriger import Kriger
from ...core.model.model import Model
from ...core.progress import Progress
from ...core.raster.grid import Grid
from ...core.raster.level import LevelCovariate
from ...core.raster.series import Series
from .survey import Outlook

MOST_CELLS = 10_000
_MOST_DOTS = 1500


@dataclass(frozen=True, eq=False)
class Groundwork:
    """What all the sketches of the same data, model and neighbourhood share."""

    kriger: Kriger
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Sketch:
    """It is all in memory: the series' folder is gone."""

    series: Series
    files: dict[str, bytes]
    """A GeoTIFF for each kind of map."""
    dots: Array
    """Rows of x, y and value, in the grid's CRS. The value is NaN for other times' places."""
    groundwork: Groundwork
    warnings: tuple[str, ...]


def coarsened(grid: Grid, most: int = MOST_CELLS) -> Grid:
    """Cells an odd number of times as wide, so that each has the centre of one of the run's."""
    factor = math.ceil(math.sqrt(grid.columns * grid.rows / most)) | 1
    columns, rows = (max(1, (count + factor // 2) // factor) for count in (grid.columns, grid.rows))
    return replace(grid, pixel_size=factor * grid.pixel_size, columns=columns, rows=rows)


def sketch_step(
    plan: Outlook, model: Model, groundwork: Groundwork | None, index: int, progress: Progress
) -> Sketch:
    """With the warnings that a run would give for this step."""
    study, grid = plan.study, coarsened(plan.grid)
    said = list(groundwork.warnings if groundwork else ())
    progress = replace(progress, warn=said.append)
    if groundwork is None:
        if study.model is None:  # A run does not question the model that it has just fitted.
            kriger = Kriger(study.observations, model, study.neighbourhood, progress)
        else:
            kriger = study.kriger(progress)[0]
        groundwork = Groundwork(kriger, tuple(said))
    settings = replace(plan.settings, quantities=Quantities(standard_error=True), resume=False)
    step = study.steps[index]
    with tempfile.TemporaryDirectory(prefix="kriging_preview_") as folder:
        series = write_maps(groundwork.kriger, [step], grid, folder, settings, progress)
        files = {kind: band.files[0].read_bytes() for kind, band in series.bands.items()}
    if series.statistics["prediction"].minimum is None:
        text = tr("No cell gets a value at {0}. Widen the neighbourhood, or try another step.")
        raise DataError(text.format(series.labels[0]))
    data = study.observations
    level = next((each.value for each in study.rasters if isinstance(each, LevelCovariate)), None)
    is_now = (data.instants == step.instant) & (not step.period)
    is_now &= Observed(data, np.empty(0), level).on_the_maps()
    places = np.unique(data.network.site_of[data.network.row_of], return_index=True)[1]
    groups = (each[some_of(len(each), _MOST_DOTS)] for each in (places, np.flatnonzero(is_now)))
    rows = np.concatenate(list(groups))
    x, y = transform(data.x[rows], data.y[rows], data.space.crs, grid.crs)
    dots = np.column_stack([x, y, np.where(is_now[rows], data.values[rows], np.nan)])
    return Sketch(series, files, dots[np.isfinite(x)], groundwork, tuple(dict.fromkeys(said)))
