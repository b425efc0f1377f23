"""Covariates from rasters of any CRS and resolution, interpolated bilinearly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices
from ..data import crs as reference
from ..data.observations import Observations
from ..data.steps import Step
from ..errors import DataError
from ..progress import Progress
from .backend import NoData, backend
from .bandtimes import band_spans
from .grid import Tile

_READ_SIZE = 1024


@dataclass(frozen=True)
class CovariateRaster:
    """A raster for the covariate `name`. `crs` and `no_data` override the file's own."""

    name: str
    path: str
    crs: str | None = None
    no_data: tuple[NoData, ...] = ()
    """One per band, or none."""


class Covariate:
    """An opened covariate raster: one band for all times, or bands that each have a time span."""

    def __init__(
        self, raster: CovariateRaster, observations: Observations, steps: Sequence[Step] = ()
    ) -> None:
        self.name, self.path, self._axis = raster.name, raster.path, observations.axis
        try:
            self.info = replace(backend().info(raster.path), no_data=raster.no_data)
        except OSError as error:
            raise self._unreadable(error) from None
        self.crs = raster.crs or self.info.crs
        self.is_static = len(self.info.descriptions) == 1
        if not self.is_static:
            self._starts, self._ends = band_spans(raster.name, self.info, observations, steps)

    def bands_at(self, instants: Array) -> Indices:
        """The band (from 1) for each instant, and 0 where there is none."""
        if self.is_static:
            return np.ones(len(instants), dtype=int)
        order = np.argsort(self._starts)
        band = order[np.searchsorted(self._starts[order], instants, side="right") - 1]
        return np.where(
            (self._starts[band] <= instants) & (instants < self._ends[band]), band + 1, 0
        )

    def require_bands(self, steps: Sequence[Step]) -> None:
        """Raise `DataError` unless there is a band for every step."""
        for step in steps:
            if not self.bands_at(step.instants).all():
                [label] = self._axis.labels(np.array([step.instant]))
                raise DataError(
                    f'The raster for "{self.name}" has no band for {label}: a band serves only its '
                    "own period or the times near it. Add one (a copy of another will do), use a "
                    'raster of one band for all times, or narrow "Start" and "End".'
                )

    def at_times(
        self, x: Array, y: Array, crs: str | None, instants: Array, progress: Progress
    ) -> Array:
        """Values at points that each have a time of their own; NaN where there is none."""
        column, row = self._pixels(x, y, crs)
        bands, values = self.bands_at(instants), np.full(len(x), np.nan)
        for band in np.unique(bands[bands > 0]):
            here = bands == band
            values[here] = self._sample(int(band), column[here], row[here], progress)
        return values

    def at_steps(
        self, x: Array, y: Array, crs: str | None, steps: Sequence[Step], progress: Progress
    ) -> list[Array]:
        """For points (n, q), one array (n, times or 1, q) per step."""
        self.require_bands(steps)
        column, row = self._pixels(x.ravel(), y.ravel(), crs)
        bands = [self.bands_at(step.instants) for step in steps]
        values = {
            band: self._sample(int(band), column, row, progress).reshape(x.shape)[:, None]
            for band in np.unique(np.concatenate(bands))
        }
        return [
            np.hstack([values[band] for band in own]) if np.ptp(own) else values[own[0]]
            for own in bands
        ]

    def _pixels(self, x: Array, y: Array, crs: str | None) -> tuple[Array, Array]:
        x, y = reference.transform(x, y, crs, self.crs)
        left, across, shear_x, top, shear_y, down = self.info.geotransform
        if self.crs and reference.describe(self.crs).in_degrees:
            x = x - 360.0 * np.floor((x - min(left, left + across * self.info.width)) / 360.0)
        column, row = np.linalg.inv([[across, shear_x], [shear_y, down]]) @ [x - left, y - top]
        return column, row

    def _sample(self, band: int, column: Array, row: Array, progress: Progress) -> Array:
        width, height = self.info.width, self.info.height
        no_data = self.info.no_data[band - 1] if self.info.no_data else NoData()
        values = np.full(len(row), np.nan)
        inside = np.flatnonzero((column >= 0) & (column <= width) & (row >= 0) & (row <= height))
        piece_of = row[inside] // _READ_SIZE * (width + 1) + column[inside] // _READ_SIZE
        for piece in np.unique(piece_of):
            progress.check()
            points = inside[piece_of == piece]
            across = np.clip(column[points] - 0.5, 0, width - 1)
            down = np.clip(row[points] - 0.5, 0, height - 1)
            left, top = int(across.min()), int(down.min())
            right, bottom = int(np.ceil(across.max())), int(np.ceil(down.max()))
            tile = Tile(top, left, bottom - top + 1, right - left + 1)
            try:
                cells = backend().read(self.path, band, tile, no_data.as_in_file)
            except OSError as error:
                raise self._unreadable(error) from None
            values[points] = _bilinear(no_data.blanked(cells), across - left, down - top)
        return values

    def _unreadable(self, error: OSError) -> DataError:
        return DataError(
            f'The raster for "{self.name}" cannot be read ({error}). Export it to a GeoTIFF first.'
        )


def _bilinear(cells: Array, across: Array, down: Array) -> Array:
    """NaN in a cell without a value. Beside one, the cells that have values share its weight."""
    cells = np.pad(np.where(np.isfinite(cells), cells, np.nan), ((0, 1), (0, 1)), mode="edge")
    left, top = across.astype(int), down.astype(int)
    total, weight = np.zeros((2, len(across)))
    for row, row_share in ((top, 1 - (down - top)), (top + 1, down - top)):
        for column, share in ((left, 1 - (across - left)), (left + 1, across - left)):
            value = cells[row, column]
            known = ~np.isnan(value)
            total += np.where(known, value * share * row_share, 0.0)
            weight += known * share * row_share
    own = cells[(down + 0.5).astype(int), (across + 0.5).astype(int)]
    return total / np.where(np.isnan(own), np.nan, weight)


def paired(
    names: Sequence[str], rasters: Sequence[CovariateRaster], progress: Progress
) -> list[CovariateRaster]:
    """The rasters under their covariates' names: by name, else in order, else under their own."""
    pairs: dict[str, CovariateRaster] = {}
    unpaired, others = {name.lower(): name for name in names}, []
    for raster in rasters:
        if name := unpaired.pop(raster.name.lower(), None):
            pairs[name] = raster
        else:
            others.append(raster)
    for name, raster in zip(unpaired.values(), others):
        progress.info(f'The raster "{raster.name}" gives the covariate "{name}".')
        pairs[name] = raster
    for raster in others[len(unpaired) :]:
        pairs[f"{raster.name} {len(pairs) + 1}" if raster.name in pairs else raster.name] = raster
    return [replace(raster, name=name) for name, raster in pairs.items()]


def paired_again(
    used: Sequence[str],
    offered: Sequence[str],
    rasters: Sequence[CovariateRaster],
    progress: Progress,
) -> list[CovariateRaster]:
    """For a model that uses only some of what it was offered: rasters for all, or for those."""
    dropped = {name.lower() for name in offered if name not in used}
    others = [raster for raster in rasters if raster.name.lower() not in dropped]
    if len(others) <= len(used):
        return paired(used, others, progress)
    return paired(offered or used, rasters, progress)


def with_covariates(
    observations: Observations, covariates: Sequence[Covariate], progress: Progress
) -> Observations:
    """Sample the rasters that no field is paired with, and skip points where one has no value."""
    for covariate in covariates:
        if covariate.name in observations.covariates:
            continue
        place = (observations.x, observations.y, observations.space.crs)
        values = covariate.at_times(*place, observations.instants, progress)
        known = np.isfinite(values)
        if not known.any():
            raise DataError(
                f'The raster for "{covariate.name}" has no value at any observation. '
                "Check its extent, its CRS and the times of its bands."
            )
        if not known.all():
            progress.warn(
                f"{np.sum(~known):,} of {len(known):,} observations were skipped: the raster for "
                f'"{covariate.name}" has no value at their place or time. To keep them, pair it '
                "with a field, or extend it: a band for a month or a year serves no other."
            )
        columns = {**observations.covariates, covariate.name: values}
        observations = replace(observations, covariates=columns).subset(known)
    return observations
