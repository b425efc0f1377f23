"""The whole job: from a study to a folder of summary maps."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import LimitError
from ..files import require_replaceable
from ..jobs.cells import (
    CellSource,
    beyond_float32,
    has_station_at_a_centre,
    report_cells,
    require_cells,
)
from ..kriging.kriger import Kriger
from ..progress import Progress
from ..raster.backend import backend
from ..raster.grid import Grid
from ..raster.level import named_at_level
from ..raster.polygons import Polygons
from ..raster.writer import check_room
from ..study import Study
from .cycles import cycle_warnings
from .folder import file_of, replaced_files, writing_summary
from .maps import Account, PieceSummary
from .request import Period, SummaryRequest
from .sweep import Piece

MAX_PREDICTIONS = 2e10
"""Cells times single times: many hours of work."""
_PIECE_SIDE = 1024
_SAMPLE_SIZE = 50_000
_ROUGH = 0.25
"""A usual miss in a standard error from which the log warns."""


@dataclass(frozen=True, eq=False)
class SummaryMaps:
    """Maps in a folder. `files` is by kind: "mean", "trend_variance" and so on."""

    folder: Path
    grid: Grid
    request: SummaryRequest
    period: Period
    kriger: Kriger
    series: Array
    """The mean of each step's map."""
    samples: dict[str, Array]
    """By kind, the values of the same evenly spread cells."""
    notes: Sequence[str]
    warnings: Sequence[str]

    @property
    def files(self) -> dict[str, Path]:
        """The GeoTIFF of each kind."""
        return {kind: file_of(self.folder, kind) for kind in self.request.kinds}

    def read(self, kind: str = "trend") -> Array:
        """One map as an array (rows, columns), with NaN for NoData."""
        return backend().read(str(self.files[kind]), 1, self.grid.whole)


def write_summary(
    study: Study,
    grid: Grid,
    folder: str | os.PathLike[str],
    request: SummaryRequest,
    mask: Polygons | None,
    cell_average: bool,
    progress: Progress,
) -> SummaryMaps:
    """What cannot be done is refused before any model is fitted."""
    folder, data = Path(folder), study.observations
    request, period = request.settled(study.steps, progress), Period.of(study.steps, data.axis)
    _require_feasible(study, grid, folder, request, period)
    share = 0.05 if study.model else 0.3
    kriger, _ = study.kriger(progress.part(0, share))
    on_sites = not cell_average and has_station_at_a_centre(grid, data)
    account = Account(np.zeros((2, len(period.instants))))
    tiles, samples = list(grid.whole.pieces(_PIECE_SIDE)), []
    stride = math.ceil(grid.columns * grid.rows / _SAMPLE_SIZE)
    edges = share + (1 - share) * np.cumsum([0, *(t.width * t.height for t in tiles)]) / (
        grid.columns * grid.rows
    )
    name = named_at_level(data.name, study.rasters)
    with writing_summary(
        folder, grid, request.kinds, _tags(kriger, name, period, request)
    ) as writer:
        for tile, start, end in zip(tiles, edges, edges[1:]):
            source = CellSource(grid, kriger.sample.space, mask, study.rasters, cell_average)
            piece = Piece(tile, source, on_sites, period.times[0], progress)
            found = dict.fromkeys(request.kinds, np.empty(0))
            if len(piece):
                own = PieceSummary(kriger, period, request, piece, account)
                found = own.maps(progress.part(start, end))
            _count(np.array(list(found.values())), account)
            samples.append(np.array(list(found.values()))[:, ::stride])
            for kind, values in found.items():
                progress.check()
                whole = np.full(tile.height * tile.width, np.nan, np.float32)
                with np.errstate(over="ignore"):
                    whole[piece.numbers] = values
                writer.write(kind, tile, whole.reshape(tile.height, tile.width))
        require_cells(account.counts["total"])
        progress.check()
    report_cells(account.counts, progress)
    sampled = dict(zip(request.kinds, np.hstack(samples)))
    totals, counts = account.over_area
    series = period.by_step(totals / np.where(counts > 0, counts, np.nan))
    notes, warnings = _remarks(kriger, period, account, sampled, series)
    for note in notes:
        progress.info(note)
    for warning in warnings:
        progress.warn(warning)
    return SummaryMaps(folder, grid, request, period, kriger, series, sampled, notes, warnings)


def _require_feasible(
    study: Study, grid: Grid, folder: Path, request: SummaryRequest, period: Period
) -> None:
    study.require_rasters()
    for covariate in study.rasters:
        covariate.require_bands(study.steps)
    if (count := grid.columns * grid.rows * len(period.instants)) > MAX_PREDICTIONS:
        raise LimitError(
            f"{grid.columns:,} × {grid.rows:,} cells at {len(period.instants):,} times are "
            f"{count:,} predictions, and the limit is {MAX_PREDICTIONS:,.0f}. "
            'Raise "Pixel size", or ask for fewer steps.'
        )
    check_room(folder, grid, len(request.kinds))
    require_replaceable(replaced_files(folder, request.kinds))


def _tags(kriger: Kriger, name: str, period: Period, request: SummaryRequest) -> dict[str, str]:
    first, last = period.axis.labels(period.instants[[0, -1]])
    tags = {"variable": name, "start": first, "end": last}
    tags |= {"steps": str(len(period.steps)), "trend_per": period.unit}
    if kriger.sample.mean.statistic == "median":
        tags["statistic"] = "median"
    return tags if request.threshold is None else {**tags, "threshold": repr(request.threshold)}


def _count(maps: Array, account: Account) -> None:
    account.counts["cells"] += maps.shape[1]
    account.counts["incomplete"] += int(np.isnan(maps).any(axis=0).sum())
    # Only overflow is a loss: a chance may well be as good as 0.
    account.counts["beyond_float32"] += beyond_float32(np.maximum(np.abs(maps), 1.0))


def _remarks(
    kriger: Kriger, period: Period, account: Account, samples: dict[str, Array], series: Array
) -> tuple[list[str], list[str]]:
    """Notes and warnings, for the log and the report."""
    notes, warnings, counts = [], [], account.counts
    if "trend" in samples:
        notes.append(f"The trend is per {period.unit}, over the period mapped. It is no forecast.")
    if kriger.sample.mean.statistic == "median" and set(samples) != {"steps_above"}:
        notes.append(
            "The maps are medians, so the mean, the trend and the change are those of the medians. "
            'For expected values, set "Statistic" to the mean.'
        )
    if counts["incomplete"]:
        warnings.append(
            f"{counts['incomplete']:,} of {counts['cells']:,} cells lack a value at some step, and "
            'so have none in the summaries that need that step. Narrow "Start" and "End" to the '
            "steps that have values, or widen the neighbourhood."
        )
    for name, misses in account.misses.items():
        miss = float(np.expm1(np.mean(np.abs(misses)) / 2))
        text = (
            f"The variance of the {name} is solved at {len(misses):,} cells and interpolated to "
            f"the others. Left out, their standard errors were missed by {miss:.1%} on average."
        )
        if miss > _ROUGH:
            warnings.append(f'{text} To solve every cell, raise "Pixel size" or narrow "Extent".')
        else:
            notes.append(text)
    if account.used_runs:
        notes.append(
            "The times are too many to follow each one's error, so the errors' correlation is "
            "taken from a few runs of them."
        )
    if "trend" in samples or "change" in samples:
        variances = samples.get("trend_variance", np.empty(0))
        variances = variances[np.isfinite(variances)]
        error = math.sqrt(np.median(variances)) if len(variances) else 0.0
        warnings += cycle_warnings(period, series, error, kriger.sample.mean.period)
    return notes, warnings
