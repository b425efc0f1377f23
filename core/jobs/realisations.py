"""A raster for each realisation and step."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.steps import Step
from ..errors import SettingsError
from ..kriging.flags import tally
from ..kriging.kriger import Kriger
from ..parallel import thread_map
from ..progress import LOGGED, Progress
from ..raster.covariates import Covariate
from ..raster.grid import Grid
from ..raster.polygons import Polygons
from ..raster.series import Series
from ..raster.writer import SeriesWriter, check_room
from ..simulation.conditional import Simulation, SimulationSettings, require_few_enough
from .cells import CellSource, beyond_float32, report_cells, require_cells
from .maps import planned_series


def check_simulation(
    grid: Grid, steps: Sequence[Step], count: int, folder: str | os.PathLike[str]
) -> None:
    """Refuse at once what cannot be done."""
    if steps[0].period:
        raise SettingsError("Simulate the single steps, and average those over each period.")
    require_few_enough(grid.columns * grid.rows * len(steps))
    check_room(str(folder), grid, count * len(steps))


def write_realisations(
    kriger: Kriger,
    steps: Sequence[Step],
    grid: Grid,
    folder: str | os.PathLike[str],
    settings: SimulationSettings,
    mask: Polygons | None = None,
    covariates: Sequence[Covariate] = (),
    progress: Progress = LOGGED,
) -> Series:
    """Write the output folder."""
    check_simulation(grid, steps, settings.count, folder)
    source = CellSource(grid, kriger.sample.space, mask, covariates)
    cells = source.cells(grid.whole, steps, progress)
    require_cells(len(cells.numbers))
    kinds = [f"realisation_{number + 1:03}" for number in range(settings.count)]
    planned = planned_series(kriger, steps, grid, folder)
    with SeriesWriter(planned, kinds, "simulation", resume=False) as writer:

        def write(task: tuple[int, int, Array]) -> None:
            step, first, values = task
            for kind, each in zip(kinds[first:], cells.spread(values)):
                writer.write(kind, step, grid.whole, each)

        targets = steps, cells.places, cells.covariates
        simulation = Simulation(kriger, *targets, settings, progress.part(0, 0.5))
        for first, values, flags in simulation.realisations(progress):
            if not first:
                counts = tally(flags.ravel(), np.empty(0), kriger.limits)
                counts["beyond_float32"] = beyond_float32(values)
                report_cells(counts, progress)
            tasks = ((step, first, values[:, step]) for step in range(len(steps)))
            deque(thread_map(write, tasks, progress), maxlen=0)
            progress.advance(0.5 + (first + len(values)) / settings.count / 2)
        return writer.publish(kriger.model)
