"""The main job: a raster per step and quantity, computed in tiles and written as they come."""

from __future__ import annotations

import math
import os
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..data.steps import Step, spans_of
from ..errors import SettingsError
from ..kriging.averages import predictors
from ..kriging.batch import Batch
from ..kriging.flags import DataRange, tally
from ..kriging.kriger import Kriger
from ..kriging.periods import PeriodBatch
from ..kriging.prediction import Prediction, require_probability
from ..kriging.solvers.solver import Workload
from ..parallel import thread_map
from ..progress import LOGGED, Progress
from ..raster.backend import TILE
from ..raster.covariates import Covariate
from ..raster.grid import Grid, Tile
from ..raster.level import named_at_level
from ..raster.polygons import Polygons
from ..raster.series import Series
from ..raster.writer import SeriesWriter, check_room
from .cells import (
    Cells,
    CellSource,
    beyond_float32,
    has_station_at_a_centre,
    report_cells,
    require_cells,
)
from .fingerprint import fingerprint
from .workers import Workers, workers_for

MAX_QUANTILES = 20
_TASK_SIDE = 128


@dataclass(frozen=True)
class Quantities:
    """The maps wanted beside the prediction and the variance."""

    standard_error: bool = False
    quantiles: tuple[float, ...] = ()
    threshold: float | None = None

    def __post_init__(self) -> None:
        if len(self.quantiles) > MAX_QUANTILES:
            raise SettingsError(f"Ask for at most {MAX_QUANTILES} quantiles.")
        for probability in self.quantiles:
            require_probability(probability)
        if self.threshold is not None and not math.isfinite(self.threshold):
            raise SettingsError('"Threshold" must be a finite number.')

    @property
    def kinds(self) -> list[str]:
        """The names of the maps, as their files begin."""
        kinds = ["prediction", "variance", *(["standard_error"] if self.standard_error else [])]
        kinds += [f"quantile_{float(probability)!r}" for probability in sorted(set(self.quantiles))]
        return kinds if self.threshold is None else [*kinds, "exceedance"]

    def of(self, prediction: Prediction) -> Array:
        """Shape (kinds, targets)."""
        rows = [prediction.value, prediction.variance]
        if self.standard_error:
            rows.append(np.sqrt(prediction.variance))
        rows += [prediction.quantile(probability) for probability in sorted(set(self.quantiles))]
        if self.threshold is not None:
            rows.append(prediction.exceedance(self.threshold))
        return np.array(rows)


@dataclass(frozen=True)
class MapSettings:
    """Everything about the maps but their grid and times."""

    mask: Polygons | None = None
    covariates: Sequence[Covariate] = ()
    quantities: Quantities = Quantities()
    cell_average: bool = False
    resume: bool = True
    scheduler: str | None = None
    executor: Executor | None = None


def check_size(
    grid: Grid, steps: Sequence[Step], settings: MapSettings, folder: str | Path | None = None
) -> int:
    """About how many bytes the maps will take. Refuses at once what cannot be done."""
    for covariate in settings.covariates:
        covariate.require_bands(steps)
    filled = 1.0
    if settings.mask is not None:
        west, south, east, north = grid.extent
        x, y = np.meshgrid(np.linspace(west, east, 50), np.linspace(south, north, 50))
        filled = float(settings.mask.contain(x.ravel(), y.ravel(), grid.crs).mean())
    return check_room(folder, grid, len(steps) * len(settings.quantities.kinds), filled)


def planned_series(
    kriger: Kriger,
    steps: Sequence[Step],
    grid: Grid,
    folder: str | os.PathLike[str],
    cell_average: bool = False,
) -> Series:
    """The series that a run will fill."""
    data, periods = kriger.observations, bool(steps[0].period)
    statistic = "median" if kriger.sample.mean.statistic == "median" else "mean"
    meaning = periods, statistic, cell_average and not kriger.sample.chain.transform.is_linear
    return Series(Path(folder), data.name, grid, data.axis, spans_of(steps, data), {}, *meaning)


def write_maps(
    kriger: Kriger,
    steps: Sequence[Step],
    grid: Grid,
    folder: str | os.PathLike[str],
    settings: MapSettings = MapSettings(),
    progress: Progress = LOGGED,
) -> Series:
    """Krige every step on the grid, and write the output folder."""
    check_size(grid, steps, settings, Path(folder))
    decisive = (list(steps), grid, settings.quantities, settings.cell_average)
    name = fingerprint(kriger, settings.mask, settings.covariates, *decisive)
    planned = planned_series(kriger, steps, grid, folder, settings.cell_average)
    planned = replace(planned, name=named_at_level(planned.name, settings.covariates))
    planned = replace(planned, threshold=settings.quantities.threshold)
    writer = SeriesWriter(planned, settings.quantities.kinds, name, settings.resume)
    with workers_for(settings.executor, settings.scheduler, progress) as workers, writer:
        if writer.finished:
            progress.info(
                f"Resuming an interrupted run: {len(writer.finished):,} of {len(steps):,} steps "
                "were finished with the same data and settings, and are kept."
            )
        if todo := [number for number in range(len(steps)) if number not in writer.finished]:
            _Run(kriger, grid, settings, workers, writer, progress).fill(steps, todo)
        require_cells(writer.counts()["total"])
        report_cells(writer.counts(), progress)
        progress.check()
        return writer.publish(kriger.model)


@dataclass(frozen=True, eq=False)
class _Task:
    """A task, but for its batch."""

    cells: Cells
    quantities: Quantities
    limits: DataRange
    progress: Progress


def _compute(task: tuple[Batch | PeriodBatch, _Task]) -> tuple[Array, list[Counter[str]]]:
    """Maps (steps, kinds, height, width) and each step's counts. It may run on another machine."""
    batch, tile = task
    shapes = bool(tile.quantities.quantiles) or tile.quantities.threshold is not None
    predictions = batch.predict(tile.cells.places, tile.cells.covariates, tile.progress, shapes)
    maps = np.array([tile.cells.spread(tile.quantities.of(each)) for each in predictions])
    counts = [tally(each.flags, each.value, tile.limits) for each in predictions]
    for own, each in zip(counts, predictions):
        if not np.any(each.medians):  # one far below every detection limit may as well be 0
            own["beyond_float32"] = beyond_float32(each.mean, each.variance)
    return maps, counts


@dataclass(frozen=True, eq=False)
class _Run:
    kriger: Kriger
    grid: Grid
    settings: MapSettings
    workers: Workers
    writer: SeriesWriter
    progress: Progress

    def fill(self, steps: Sequence[Step], todo: Sequence[int]) -> None:
        """Tiles come back in order. They are gathered into panels, which are written whole."""
        sent: deque[tuple[Sequence[int], Tile, Tile]] = deque()
        kinds, whole = len(self.settings.quantities.kinds), self.grid.whole
        total = len(steps) * whole.width * whole.height
        done = total - len(todo) * whole.width * whole.height
        counts: dict[int, Counter[str]] = {number: Counter() for number in todo}
        tasks = self._tasks(steps, todo, sent)
        for maps, tallies in self.workers.map(_compute, tasks, self.progress):
            numbers, panel, tile = sent.popleft()
            if (tile.row, tile.column) == (panel.row, panel.column):
                values = np.empty((len(numbers), kinds, panel.height, panel.width), np.float32)
            values[(..., *tile.within(panel))] = maps
            for number, each in zip(numbers, tallies):
                counts[number].update(each)
            if _ends(tile, panel):
                self._write(numbers, panel, values)
            if _ends(tile, whole):
                for number in numbers:
                    self.writer.finish(number, counts.pop(number))
            done += len(numbers) * tile.width * tile.height
            self.progress.advance(done / total)

    def _tasks(
        self,
        steps: Sequence[Step],
        todo: Sequence[int],
        sent: deque[tuple[Sequence[int], Tile, Tile]],
    ) -> Iterator[tuple[Batch | PeriodBatch, _Task]]:
        kriger, grid, settings = self.kriger, self.grid, self.settings
        space = kriger.observations.space
        source = CellSource(grid, space, settings.mask, settings.covariates, settings.cell_average)
        on_sites = not settings.cell_average and has_station_at_a_centre(grid, kriger.observations)
        points = source.points_per_cell
        targets = grid.columns * grid.rows * points
        workload = Workload(targets, on_sites, points_per_target=points, is_grid=points == 1)
        quiet = self.workers.progress_for_tasks(self.progress)
        panel_side = TILE * (2 if len(settings.quantities.kinds) <= 4 else 1)
        remaining = [steps[number] for number in todo]
        for batch in predictors(kriger, remaining, workload, self.progress):
            numbers, todo = todo[: len(batch.steps)], todo[len(batch.steps) :]
            for panel in grid.whole.pieces(panel_side):
                for tile in panel.pieces(_TASK_SIDE):
                    cells = source.cells(tile, batch.steps, self.progress)
                    sent.append((numbers, panel, tile))
                    yield batch, _Task(cells, settings.quantities, kriger.limits, quiet)

    def _write(self, numbers: Sequence[int], panel: Tile, values: Array) -> None:
        def write(step: tuple[int, Array]) -> None:
            for kind, each in zip(self.settings.quantities.kinds, step[1]):
                self.writer.write(kind, step[0], panel, each)

        deque(thread_map(write, zip(numbers, values), self.progress), maxlen=0)


def _ends(inner: Tile, outer: Tile) -> bool:
    rows, columns = inner.within(outer)
    return (rows.stop, columns.stop) == (outer.height, outer.width)
