"""Predicting rows without their own group: by closed form where a window is shared."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Indices, chunks
from ..kriging.algebra import combine
from ..kriging.kriger import Kriger
from ..kriging.solvers.local import LocalSolver
from ..kriging.solvers.shared import SharedSolver
from ..kriging.solvers.system import System
from ..kriging.support import Support
from ..kriging.targets import Places
from ..parallel import thread_map
from ..progress import Progress

Errors = tuple[Indices, Array, Array]
"""Rows, their value minus its prediction, and that error's variance; on the model's scale."""

_ROWS_PER_BLOCK = 96
_ROWS_PER_TASK = 4096


def held_out_errors(
    kriger: Kriger, groups: Indices, targets: Indices, progress: Progress
) -> tuple[Array, Array]:
    """The error and its variance, measurement error included, for each target row, or NaN."""
    solver, quiet = kriger.solver, progress.quiet()
    if isinstance(solver, SharedSolver):
        least = kriger.neighbourhood.min_points
        tasks = _tasks(solver, groups, targets, least, progress)
        found = thread_map(lambda task: _by_closed_form(*task), tasks, progress)
    else:
        parts = (targets[part] for part in chunks(len(targets), _ROWS_PER_TASK))
        found = thread_map(lambda rows: _by_search(solver, groups, rows, quiet), parts, progress)
    error, variance = np.full((2, len(groups)), np.nan)
    done = 0
    for rows, *columns in found:
        error[rows], variance[rows] = columns
        done += len(rows)
        progress.advance(done / len(targets))
    return error[targets], variance[targets]


def _by_search(solver: LocalSolver, groups: Indices, rows: Indices, progress: Progress) -> Errors:
    sample = solver.sample
    points = sample.points[rows]
    support = Support(
        Places.points(points.position), sample.instants[rows, None], points.time[:, None]
    )
    prior, design = support.prior(solver.model), sample.design[rows, None]
    mean, variance = np.full((2, len(rows)), np.nan)
    for answer in solver.answers(support, progress, leave_out=(groups, groups[rows])):
        kriged = combine(answer.projection, design[answer.targets], prior[answer.targets])
        mean[answer.targets] = kriged.mean[:, 0, 0]
        variance[answer.targets] = np.maximum(kriged.covariance[:, 0, 0], 0.0)
    return rows, solver.residuals[rows, 0] - mean, variance + sample.noise(solver.model)[rows]


def _tasks(
    solver: SharedSolver, groups: Indices, targets: Indices, least: int, progress: Progress
) -> Iterator[tuple[System, int, list[list[Indices]], Indices]]:
    """A window's system and first row, blocks of whole groups of its rows, and its targets."""
    by_window = solver.groups(solver.sample.instants[targets])
    for (start, stop), system in solver.systems(list(by_window), progress):
        own, labels = targets[by_window[start, stop]] - start, groups[start:stop]
        rows = np.flatnonzero(np.isin(labels, labels[own]))
        rows = rows[np.argsort(labels[rows], kind="stable")]
        members = np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1)
        members = [group for group in members if stop - start - len(group) >= least]
        size = _ROWS_PER_BLOCK * len(members) / len(rows)
        blocks = [members[part] for part in chunks(len(members), size)]
        # Two threads on one window would each invert its factor, so only a lone one is shared.
        for part in chunks(len(blocks), len(blocks) if len(by_window) > 1 else 1):
            yield system, start, blocks[part], own


def _by_closed_form(
    system: System, start: int, blocks: list[list[Indices]], targets: Indices
) -> Errors:
    parts = zip(*(_block_errors(system, members) for members in blocks))
    rows, error, variance = map(np.concatenate, parts)
    wanted = np.isin(rows, targets)
    return start + rows[wanted], error[wanted], variance[wanted]


def _block_errors(system: System, members: list[Indices]) -> Errors:
    rows, sizes = np.concatenate(members), np.array([len(group) for group in members])
    precision, weighted = system.precision(rows)
    error, variance = np.empty((2, len(rows)))
    firsts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        index = firsts[sizes == size, None] + np.arange(size)
        covariance = _inverse(precision[index[:, :, None], index[:, None]], system)
        error[index] = np.einsum("gij,gj->gi", covariance, weighted[index])
        variance[index] = np.einsum("gii->gi", covariance)
    return rows, error, variance


def _inverse(blocks: Array, system: System) -> Array:
    """NaN for a group without which the trend is undetermined: its block is singular."""
    if system.sample.design.shape[1] <= 1:
        return np.linalg.inv(blocks)
    factor = system.factorisation
    typical_variance = np.exp(factor.log_determinant / factor.size)
    regular = np.linalg.eigvalsh(blocks)[:, 0] * typical_variance > 1e-9
    inverse = np.full(blocks.shape, np.nan)
    inverse[regular] = np.linalg.inv(blocks[regular])
    return inverse
