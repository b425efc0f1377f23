"""Realisations on a grid, conditioned by kriging: z = field + kriged (data - field at the data)."""

from __future__ import annotations

import os
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks
from ..data.steps import Step
from ..errors import LimitError, ModelError, SettingsError
from ..jobs.cells import Cells, CellSource, beyond_float32, has_station_at_a_centre, report_cells
from ..jobs.maps import planned_series, require_cells
from ..kriging.batch import Batch, Estimate, sliced
from ..kriging.kriger import Kriger
from ..kriging.neighbourhoods.speed import search_speed
from ..kriging.solvers.solver import Workload
from ..parallel import thread_map
from ..progress import LOGGED, Progress
from ..raster.covariates import Covariate, require_rasters
from ..raster.grid import Grid
from ..raster.polygons import Polygons
from ..raster.series import Series
from ..raster.writer import SeriesWriter, check_room
from .field import Field, Nodes
from .sequential import NEIGHBOURS

MAX_POINTS = 5_000_000
_VALUES_AT_ONCE = 2e7
_REALISATIONS_AT_ONCE = 64
_TASK_VALUES = 65536


@dataclass(frozen=True)
class SimulationSettings:
    """The same seed gives the same realisations, and asking for more only adds to them."""

    count: int = 10
    seed: int = 1
    conditional: bool = True
    mask: Polygons | None = None
    covariates: Sequence[Covariate] = ()

    def __post_init__(self) -> None:
        if self.count < 1 or self.seed < 0:
            raise SettingsError('"Realisations" must be at least 1, and "Seed" at least 0.')

    @property
    def kinds(self) -> list[str]:
        """The names of the realisations, as their files begin."""
        return [f"realisation_{number + 1:03}" for number in range(self.count)]


def check_simulation(
    grid: Grid,
    steps: Sequence[Step],
    settings: SimulationSettings,
    folder: str | os.PathLike[str] | None = None,
) -> int:
    """About how many bytes the realisations will take. Refuses at once what cannot be done."""
    if steps[0].period:
        raise SettingsError("Simulate the single steps, and average those over each period.")
    _require_few_enough(grid.columns * grid.rows * len(steps))
    return check_room(None if folder is None else str(folder), grid, settings.count * len(steps))


def _require_few_enough(points: int) -> None:
    if points > MAX_POINTS:
        raise LimitError(
            f"A realisation would have {points:,} values, and the limit is {MAX_POINTS:,}. "
            'Raise "Pixel size", or ask for fewer steps.'
        )


def write_realisations(
    kriger: Kriger,
    steps: Sequence[Step],
    grid: Grid,
    folder: str | os.PathLike[str],
    settings: SimulationSettings,
    progress: Progress = LOGGED,
) -> Series:
    """Write a folder with a map for each realisation and step."""
    require_rasters(kriger.sample.mean.covariates, settings.covariates)
    check_simulation(grid, steps, settings, folder)
    source = CellSource(grid, kriger.observations.space, settings.mask, settings.covariates)
    cells = source.cells(grid.whole, steps, progress)
    require_cells(len(cells.numbers))
    on_sites = has_station_at_a_centre(grid, kriger.observations)
    simulation = Simulation(kriger, steps, cells, settings, on_sites, progress.part(0, 0.5))
    planned, kinds = planned_series(kriger, steps, grid, folder), settings.kinds
    with SeriesWriter(planned, kinds, "simulation", resume=False) as writer:

        def write(task: tuple[int, int, Array]) -> None:
            step, first, values = task
            for kind, each in zip(kinds[first:], cells.spread(values)):
                writer.write(kind, step, grid.whole, each)

        for first, values in simulation.realisations(progress):
            tasks = ((step, first, values[:, step]) for step in range(len(steps)))
            deque(thread_map(write, tasks, progress), maxlen=0)
            progress.advance(0.5 + (first + len(values)) / settings.count / 2)
        return writer.publish(kriger.model)


class Simulation:
    """One field over the cells and the observations that any step's neighbourhood can reach."""

    def __init__(
        self,
        kriger: Kriger,
        steps: Sequence[Step],
        cells: Cells,
        settings: SimulationSettings,
        on_sites: bool,
        progress: Progress,
    ) -> None:
        if kriger.model.covariance.intrinsic:
            raise ModelError(
                "An unbounded variogram gives a field no variance to simulate. "
                "Choose a family with a sill."
            )
        self._kriger, self._steps, self._cells, self._settings = kriger, steps, cells, settings
        self._workload = Workload(len(cells.numbers), on_sites)
        sample, instants = kriger.sample, np.array([step.instant for step in steps])
        start, stop = kriger.plan.window.rows(sample, instants, instants)
        self._rows = slice(start.min(), stop.max()) if settings.conditional else slice(0, 0)
        times = sample.axis.coordinates(instants, sample.time_unit)
        nodes = Nodes.of(sample.points[self._rows], cells.places.position[:, 0], times)
        _require_few_enough(len(nodes.site))
        self._of_rows, self._of_cells = nodes.of_rows, nodes.of_cells
        self._field = Field(nodes, kriger.model, search_speed(sample, kriger.model), progress)
        method = f"in sequence, each given its {NEIGHBOURS} nearest, which is an approximation"
        method = "exactly" if self._field.is_exact else method
        progress.info(f"Each realisation draws {self._field.size:,} values {method}.")

    def realisations(self, progress: Progress) -> Iterator[tuple[int, Array]]:
        """A few at a time: the first one's number, and values (realisations, steps, cells)."""
        settings = self._settings
        size = max(self._field.values_held, len(self._kriger.sample))
        for part in chunks(settings.count, min(_REALISATIONS_AT_ONCE, _VALUES_AT_ONCE / size)):
            numbers = range(part.start, part.stop)
            generators = [np.random.default_rng([settings.seed, number]) for number in numbers]
            drawn = self._field.draw(generators, progress)
            values = np.ascontiguousarray(drawn[self._of_cells].transpose(2, 0, 1))
            counts: Counter[str] = Counter()
            for step, cells, estimate in self._estimates(drawn, generators, progress):
                residuals = values[:, step, cells, None]
                if settings.conditional:
                    residuals += estimate.residuals.transpose(2, 0, 1)
                    counts.update(estimate.counts())
                transformed = estimate.transformed(residuals)[..., 0]
                values[:, step, cells] = self._kriger.scale.transform.inverse(transformed)
            if part.start == 0:
                counts["beyond_float32"] = beyond_float32(values)
                report_cells(counts, progress)
            yield part.start, values

    def _estimates(
        self, drawn: Array, generators: list[np.random.Generator], progress: Progress
    ) -> Iterator[tuple[int, slice, Estimate]]:
        kriger, cells, count = self._kriger, self._cells, len(generators)
        if not self._settings.conditional:
            for number, step in enumerate(self._steps):
                support = kriger.scale.support(cells.places, step.instants[None])
                prior = support.prior(kriger.model)
                estimate = Estimate(kriger.scale, support, cells.covariates[number], prior)
                yield number, slice(None), estimate
            return
        sample, rows = kriger.sample, self._rows
        errors = np.column_stack([each.standard_normal(len(self._of_rows)) for each in generators])
        misfit = np.repeat(sample.residuals[:, None], count, axis=1)
        misfit[rows] -= (
            drawn[self._of_rows] + np.sqrt(sample.noise(kriger.model))[rows, None] * errors
        )
        first, parts = 0, list(chunks(len(cells.numbers), min(16384, _TASK_VALUES / count)))
        for steps, prepared in kriger.solver_for(misfit).prepare(
            self._steps, self._workload, progress
        ):
            batch = Batch(steps, kriger.scale, prepared, count)
            given = cells.covariates[first : first + len(steps)]
            tasks = ((batch, cells.places[p], sliced(given, p), progress.quiet()) for p in parts)
            for part, found in zip(
                parts, thread_map(lambda t: Batch.estimate(*t), tasks, progress)
            ):
                yield from ((first + number, part, each) for number, each in enumerate(found))
            first += len(steps)
