"""One cell of a finished series through time, and the nearest station's observations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.arrays import Array, Mask
from ...core.chain.settings import Mean
from ...core.chain.transforms import Transform, transform_of
from ...core.data.crs import transform
from ...core.errors import DataError
from ...core.model.file import read_model
from ...core.progress import Progress
from ...core.raster.backend import NODATA
from ...core.raster.series import MODEL, Series
from ...core.validation.scores import INTERVAL_95
from ..translation import tr
from .stations import Observed

_ENDS = ("quantile_0.025", "quantile_0.975")
_MOST_REALISATIONS = 20


@dataclass(frozen=True, eq=False)
class History:
    """Values for each step of the series, with NaN for NoData."""

    series: Series
    lines: Array
    """Shape (lines, steps): the prediction, or some realisations."""
    interval: Array | None = None
    """Shape (2, steps): the ends of the 95% interval."""
    approximate: bool = False
    """True for averages of transformed values, and for a median of 0: neither fixes the shape."""

    def not_below_zero(self) -> History:
        """For data that never are, under a model that does not know it."""
        if self.interval is None:
            return self
        return replace(self, interval=np.maximum(self.interval, np.minimum(self.lines[0], 0.0)))


@dataclass(frozen=True, eq=False)
class Station:
    """The observations at one place, in time order."""

    x: float
    y: float
    """In the observations' own space."""
    distance: float
    """Metres from the clicked place."""
    instants: Array
    values: Array
    undetected: Mask
    """True where the value is a detection limit."""
    name: str = ""


def history_at(folder: Path, x: float, y: float, crs: str | None, progress: Progress) -> History:
    """The cell that holds the place (x, y), which is given in `crs`."""
    series = Series.open(folder)
    cell = _cell_at(series, x, y, crs)

    def read(*kinds: str) -> Array:
        return np.array([_values(series.bands[kind].files, cell, progress) for kind in kinds])

    kriged = "prediction" in series.bands
    lines = read("prediction") if kriged else read(*list(series.bands)[:_MOST_REALISATIONS])
    if np.isnan(lines).all():
        raise DataError(tr("The maps have no value here. Click a coloured cell."))
    if not kriged:
        return History(series, lines)
    scale = transform_of(read_model(folder / MODEL).mean or Mean())
    is_average = (series.period_mean or series.cell_average) and not scale.is_linear
    if all(kind in series.bands for kind in _ENDS):
        return History(series, lines, read(*_ENDS), is_average)
    [values], [variances] = lines, read("variance")
    interval = _interval(scale, values, variances, series.is_median())
    is_open = series.is_median() and scale != Transform() and bool((values == 0).any())
    return History(series, lines, interval, is_average or is_open)


def _interval(scale: Transform, values: Array, variances: Array, are_medians: bool) -> Array:
    """From the Gaussian that gave the two maps."""
    known, ends = np.isfinite(values + variances), np.full((2, len(values)), np.nan)
    invert = scale.about_median if are_medians else scale.gaussian
    centre, spread = invert(values[known], variances[known])
    ends[:, known] = scale.inverse(centre + np.outer([-1, 1], INTERVAL_95 * np.sqrt(spread)))
    return ends


def nearest_station(observed: Observed, x: float, y: float, crs: str | None) -> Station | None:
    """The place nearest to (x, y), given in `crs`. None if none was observed at the maps' level."""
    observations, space = observed.data, observed.data.space
    if not (eligible := observed.on_the_maps()).any():
        return None
    target = space.positions(*transform(np.array([x]), np.array([y]), crs, space.crs))
    distances = np.linalg.norm(space.positions(observations.x, observations.y) - target, axis=1)
    station_of = observations.network.station_of[observations.network.row_of]
    nearest = int(np.argmin(np.where(eligible, distances, np.inf)))
    place = float(observations.x[nearest]), float(observations.y[nearest])
    rows = np.flatnonzero(eligible & (station_of == station_of[nearest]))
    rows = rows[np.argsort(observations.instants[rows], kind="stable")]
    distance = float(distances[nearest])
    name = str(observed.names[station_of[nearest]])
    below = np.zeros(len(rows), bool) if observations.below is None else observations.below[rows]
    readings = observations.instants[rows], observations.values[rows], below
    return Station(*place, distance, *readings, name)


def _cell_at(series: Series, x: float, y: float, crs: str | None) -> tuple[int, int]:
    grid = series.grid
    [east], [north] = grid.placed(np.array([x]), np.array([y]), crs)
    column, row = (east - grid.left) / grid.pixel_size, (grid.top - north) / grid.pixel_size
    if not (0 <= column < grid.columns and 0 <= row < grid.rows):
        raise DataError(tr("That place is outside the maps. Click a coloured cell."))
    return math.floor(column), math.floor(row)


def _values(files: Sequence[Path], cell: tuple[int, int], progress: Progress) -> Array:
    values = np.empty(len(files))
    for index, path in enumerate(files):
        progress.check()
        # Told that there are no side files, GDAL does not list the large folder each time.
        found = path.is_file() and gdal.OpenEx(str(path), gdal.OF_RASTER, sibling_files=[path.name])
        if not found:
            raise DataError(tr('The map "{0}" is missing or unreadable.').format(path))
        [values[index]] = np.frombuffer(found.ReadRaster(*cell, 1, 1), np.float32)
    return np.where(values == NODATA, np.nan, values)
