"""Kriging rows without their own group: by closed form where a window is shared."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices, chunks, one_of_each
from ..chain.sample import Sample
from ..kriging.algebra import Projection, combine, without_groups
from ..kriging.kriger import Solver
from ..kriging.solvers.local import LocalSolver
from ..kriging.solvers.shared import SharedSolver, Solved
from ..kriging.solvers.windows import Members, Span
from ..kriging.support import Places, Support
from ..parallel import thread_map
from ..progress import Progress

_ROWS_PER_BLOCK = 96
_ROWS_PER_TASK = 4096
_SINGULAR = 1e-9
"""A precision below this share of the usual one means that the rest leave the trend open."""


def support_of(sample: Sample, rows: Indices) -> Support:
    """Rows as targets."""
    points = sample.points[rows]
    columns = {name: values[:, None, None] for name, values in points.columns.items()}
    when = sample.instants[rows, None], points.time[:, None]
    return Support(Places.points(points.position), *when, columns=columns)


def krige_without(
    solver: Solver,
    groups: Indices,
    targets: Indices,
    progress: Progress,
    column: Indices | None = None,
) -> Array:
    """For each target row: its kriged residual, the variance, and the design left unmatched.

    All are NaN where too few neighbours remain. `column` picks each row's among the solver's
    value columns.
    """
    picks = np.zeros(len(groups), dtype=int) if column is None else column
    if isinstance(solver, SharedSolver):
        tasks = _tasks(solver, groups, targets, progress)
        found = thread_map(lambda task: _by_closed_form(solver, picks, *task), tasks, progress)
    else:
        parts, quiet = (targets[p] for p in chunks(len(targets), _ROWS_PER_TASK)), progress.quiet()
        found = thread_map(lambda rows: _by_search(solver, groups, rows, quiet), parts, progress)
    table, done = np.full((len(groups), 2 + solver.sample.design.shape[1]), np.nan), 0
    for rows, part in found:
        table[rows], done = part, done + len(rows)
        progress.advance(min(done / len(targets), 1.0))
    return table[targets]


def _combined(
    solver: Solver, rows: Indices, projection: Projection, column: Indices | int
) -> Array:
    prior = support_of(solver.sample, rows).prior(solver.model)
    mean, covariance, unmatched = combine(projection, solver.sample.design[rows, None], prior)
    return np.column_stack(
        [mean[np.arange(len(rows)), 0, column], covariance[:, 0], unmatched[:, 0]]
    )


def _by_search(
    solver: LocalSolver, groups: Indices, rows: Indices, progress: Progress
) -> tuple[Indices, Array]:
    table = np.full((len(rows), 2 + solver.sample.design.shape[1]), np.nan)
    support = support_of(solver.sample, rows)
    for answer in solver.answers(support, progress, leave_out=(groups, groups[rows])):
        table[answer.targets] = _combined(solver, rows[answer.targets], answer.projection, 0)
    return rows, table


def _tasks(
    solver: SharedSolver, groups: Indices, targets: Indices, progress: Progress
) -> Iterator[tuple[Solved, Indices, Indices, list[Indices]]]:
    """A window's system, its members' labels, its targets, and blocks of the targets' groups.

    A station's level goes with the station. Where only some of its rows are left out, those
    stay out of the levels, and the visits beyond them join the window, as if they had been removed.
    """
    by_window, site_of = solver.groups(solver.sample.instants[targets]), solver.sample.site_of
    label_of_site = groups[one_of_each(site_of)]
    label_of_site[site_of[groups != label_of_site[site_of]]] = -1
    is_part = label_of_site[site_of] < 0

    left_out = {span: np.unique(groups[targets[own]]) for span, own in by_window.items()}

    def members_of(span: Span) -> Members:
        return solver.windows.members(
            span, lambda rows: is_part[rows] & np.isin(groups[rows], left_out[span])
        )

    for span, solved in solver.systems(list(by_window), progress, members_of):
        labels = np.append(groups[solved[0].rows], label_of_site[solved[0].level_sites])
        rows = np.flatnonzero(np.isin(labels, left_out[span]))
        rows = rows[np.argsort(labels[rows], kind="stable")]
        members = np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1)
        fewest = solver.plan.neighbourhood.min_points
        members = [group for group in members if len(labels) - len(group) >= fewest]
        size = _ROWS_PER_BLOCK * len(members) / len(rows)
        blocks = [np.concatenate(members[part]) for part in chunks(len(members), size)]
        own = np.searchsorted(solved[0].rows, targets[by_window[span]])
        # Two threads on one window would each invert its factor, so only a lone one is shared.
        for part in chunks(len(blocks), len(blocks) if len(by_window) > 1 else 1):
            yield solved, labels, own, blocks[part]


def _by_closed_form(
    solver: SharedSolver,
    column: Indices,
    solved: Solved,
    labels: Indices,
    targets: Indices,
    blocks: list[Indices],
) -> tuple[Indices, Array]:
    members, system = solved
    factor, width = system.factorisation, system.sample.design.shape[1]
    least = 0.0
    if sum(solver.plan.is_local) > 1:  # any rows determine a constant alone
        least = _SINGULAR * np.exp(-factor.log_determinant / factor.size)
    parts = [without_groups(*system.precision(rows), labels[rows], least) for rows in blocks]
    rows = np.concatenate(blocks)
    wanted = np.isin(rows, targets)
    rows = rows[wanted]
    errors, variances = (np.concatenate(each)[wanted] for each in zip(*parts))
    own, noise = members.rows[rows], system.sample.noise(solver.model.measurement_error)[rows]
    kriged = solver.residuals[own, column[own]] - errors[np.arange(len(rows)), width + column[own]]
    table = np.column_stack([kriged, variances - noise, errors[:, :width]])
    for label in np.unique(labels[rows[np.isnan(variances)]]):
        others, here = members.rows[labels[: len(members.rows)] != label], labels[rows] == label
        rest, system = solver.solved(replace(members, rows=others, levels=None))
        projection = system.project(rest.covariances(support_of(solver.sample, own[here])))
        table[here] = _combined(solver, own[here], projection, column[own[here]])
    return own, table
