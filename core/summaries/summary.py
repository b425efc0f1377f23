"""The whole job: from a study to a folder of summary maps."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..data.observations import Observations
from ..errors import LimitError, SettingsError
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
_PARTLY = 0.2
"""The share of a step's times that may lie outside the data's period without a warning."""


@dataclass(frozen=True, eq=False)
class SummaryMaps:
    """Maps in a folder. `files` is by kind: "mean", "trend_variance" and so on."""

    folder: Path
    name: str
    """Of the values, with the level that was mapped."""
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
        if kind not in self.files:
            raise SettingsError(f'There is no "{kind}" map. Choose from {", ".join(self.files)}.')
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
    request = request.settled(study.steps, progress)
    period = Period.of(study.steps, data.axis)
    _require_feasible(study, grid, folder, request, period)
    share = 0.05 if study.model else 0.3
    kriger, _ = study.kriger(progress.part(0, share))
    on_sites = not cell_average and has_station_at_a_centre(grid, data)
    account = Account(np.zeros((2, len(period.instants))))
    tiles, samples = list(grid.whole.pieces(_PIECE_SIDE)), []
    stride = math.ceil(grid.columns * grid.rows / _SAMPLE_SIZE)
    cells_done = np.cumsum([0, *(tile.width * tile.height for tile in tiles)])
    edges = share + (1 - share) * cells_done / cells_done[-1]
    name = named_at_level(data.name, study.rasters)
    tags = _tags(kriger, name, period, request)
    with writing_summary(folder, grid, request.kinds, tags) as writer:
        for tile, start, end in zip(tiles, edges, edges[1:]):
            source = CellSource(grid, kriger.sample.space, mask, study.rasters, cell_average)
            piece = Piece(tile, source, on_sites, period.times[0], progress)
            found = dict.fromkeys(request.kinds, np.empty(0))
            if len(piece):
                own = PieceSummary(kriger, period, request, piece, account)
                found = own.maps(progress.part(start, end))
            maps = np.array(list(found.values()))
            _count(maps, account)
            samples.append(maps[:, ::stride].copy())  # a view would keep the whole piece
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
    return SummaryMaps(
        folder, name, grid, request, period, kriger, series, sampled, notes, warnings
    )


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


def _beyond_data(data: Observations, period: Period) -> Iterator[str]:
    """Maps there say more of the model than of the place."""
    ends = np.array([data.instants.min(), data.instants.max()])
    slack = np.median(np.diff(period.instants)) / 2 if len(period.instants) > 1 else 0.0
    is_outside = (period.instants < ends[0] - slack) | (period.instants > ends[1] + slack)
    if count := int(np.sum(period.by_step(is_outside) > _PARTLY)):
        yield (
            f"{count:,} of {len(period.steps):,} steps reach beyond the data "
            f"({' to '.join(data.axis.labels(ends))}). The maps there are extrapolated, and count "
            'in the summaries like any other. To leave them out, narrow "Start" and "End".'
        )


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
    below = kriger.observations.below
    if below is not None and below.any() and "trend" in samples:
        notes.append(
            "Where the maps lie below the detection limit, a trend is the model's and was not "
            "measured, however sure it seems."
        )
    if counts["incomplete"]:
        warnings.append(
            f"{counts['incomplete']:,} of {counts['cells']:,} cells lack a value at some step, and "
            'so have none in the summaries that need that step. Narrow "Start" and "End" to the '
            "steps that have values, widen the neighbourhood, or fill the rasters' gaps."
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
        warnings.append(
            "The job is too large to follow each time's error, so the variances come from a few "
            "runs of times. Where stations come and go, the trend's standard error may then be "
            'off by a third. For a better one, lengthen "Step", or narrow "Start" and "End".'
        )
    warnings += _beyond_data(kriger.observations, period)
    if "trend" in samples or "change" in samples:
        variances = samples.get("trend_variance", np.empty(0))
        variances = variances[np.isfinite(variances)]
        error = math.sqrt(np.median(variances)) if len(variances) else 0.0
        warnings += cycle_warnings(period, series, error, kriger.sample.mean.period)
    return notes, warnings
