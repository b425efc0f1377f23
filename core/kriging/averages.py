"""Which way a run takes to its averages: one joint prediction, or something cheaper."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..data.points import Points
from ..data.steps import Step
from ..progress import Progress
from .batch import Batch
from .periods import PeriodBatch, part_of
from .solvers.solver import Workload
from .support import CELL_POINTS

if TYPE_CHECKING:
    from .kriger import Kriger

_ALWAYS_JOINT, _MOST_JOINT_IN_MAPS = 8, 128
"""Values in one average. Predicting them jointly costs their square."""
_STEEP, _STEEP_LOG = 0.2, 0.05
"""The cheap way's most variogram across a cell: as a share of the data's variance, and in logs."""


def predictors(
    kriger: Kriger, steps: Sequence[Step], workload: Workload, progress: Progress
) -> Iterator[Batch | PeriodBatch]:
    """As `Kriger.batches`, where only the predictions are wanted."""
    points = workload.points_per_target
    size = points * max(len(step.instants) for step in steps)
    # A chosen neighbourhood keeps its one joint solve, as far as that can be afforded.
    is_free = kriger.is_automatic or kriger.has_field_stages
    is_free |= size > _MOST_JOINT_IN_MAPS and not workload.is_one_task
    if points > CELL_POINTS or size <= _ALWAYS_JOINT or not is_free:
        return kriger.batches(steps, workload, progress)
    workload = replace(workload, joint=False)
    is_long = kriger.has_long_period(steps)
    if size == points:
        return _of_single_times(kriger, steps, workload, progress)
    if kriger.sample.chain.is_linear and not is_long:
        return kriger.batches(steps, workload, progress)
    return (_map_by_map(kriger, step, workload, progress) for step in steps)


def _of_single_times(
    kriger: Kriger, steps: Sequence[Step], workload: Workload, progress: Progress
) -> Iterator[Batch]:
    """The cheap way takes the scatter in a cell from the model, and not from the data around it."""
    sample, batches = kriger.sample, kriger.batches(steps, workload, progress)
    if workload.points_per_target == 1 or sample.chain.transform.is_linear:
        return batches
    steep = _STEEP * float(np.var(sample.values))
    steep = min(steep, _STEEP_LOG) if sample.mean.is_logarithmic else steep
    return (replace(batch, steep=steep) for batch in batches)


def _map_by_map(kriger: Kriger, step: Step, workload: Workload, progress: Progress) -> PeriodBatch:
    count, most = len(step.instants), kriger.longest_period(step)
    lengths = (most // 2, most) if most < count else (count,)
    runs = [slice((count - length) // 2, (count + length) // 2) for length in lengths]
    parts = (part_of(step, step.shares, run) for run in runs)
    averages = [next(kriger.batches([part], workload, progress.quiet())) for part in parts]
    single = [Step(t) for t in step.instants.tolist()]
    times = _of_single_times(kriger, single, workload, progress.quiet())
    # One task can take each time as it comes, and need not hold them all.
    held = times if workload.is_one_task else list(times)
    fading = persistence(kriger, step)
    return PeriodBatch([step], kriger.sample.chain, held, list(zip(runs, averages)), fading)


def persistence(kriger: Kriger, step: Step) -> float:
    """The correlation at one place from one of a period's times to the next."""
    sample = kriger.sample
    times = sample.axis.coordinates(step.instants[:2], sample.time_unit)
    points = Points(sample.sites[[0] * len(times)], times)
    matrix = kriger.plan.model.matrix(points, points)
    return float(np.clip(matrix[0, -1] / matrix[0, 0], 0, 1)) if matrix[0, 0] > 0 else 1.0
