"""How far fading neighbours fall short of a solve with ten times as many."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from ..arrays import Array, some_of
from ..progress import Progress
from .algebra import combine
from .neighbourhoods.fading import FadingSearch
from .solvers.local import LocalSolver
from .support import Places, Support

_PROBES, _WIDER = 24, 300


def distance_from_wider(solver: LocalSolver, search: FadingSearch, progress: Progress) -> float:
    """In standard errors, half way from some rows to a neighbouring site."""
    sample, wide = solver.sample, copy(search.near)
    wide.count = min(max(_WIDER, 2 * search.count), len(sample))
    rows = some_of(len(sample), _PROBES)
    position = sample.points.position[rows]
    apart = np.linalg.norm(
        sample.sites[some_of(len(sample.sites), 20_000)] - position[:, None], axis=2
    )
    spacing = np.sort(apart, axis=1)[:, min(2, apart.shape[1] - 1)]
    position[:, 0] += spacing / 2 * np.sqrt(apart.shape[1] / len(sample.sites))
    when = sample.instants[rows, None], sample.points.time[rows, None]
    support = Support(Places.points(position), *when)

    def variances(solver: LocalSolver) -> Array:
        found, prior = np.full(len(rows), np.nan), support.prior(solver.model)
        for answer in solver.answers(support, progress):
            own = answer.targets
            found[own] = combine(answer.projection, sample.design[rows[own], None], prior[own])[
                1
            ].ravel()
        return found

    wider = LocalSolver(sample, replace(solver.plan, fades=False), solver.residuals, wide)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = variances(solver) / variances(wider)
    ratios = ratios[np.isfinite(ratios)]
    return float(np.sqrt(max(np.median(ratios) - 1, 0.0))) if len(ratios) else 0.0
