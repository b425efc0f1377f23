"""Which searches fading neighbours need, found by comparing them with a much wider solve.

One search finds what is near in space and time together. A part of the field that lasts calls for
the same place at any time too, and a part that the whole area shares for the same time anywhere.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, some_of, spread_fractions
from ...chain.sample import Sample
from ...data.points import Points
from ...model.model import Model
from ...progress import SILENT
from ..solvers.dense import Dense, covariance_matrix
from ..solvers.system import System
from ..support import Places, Support
from .fading import FadingSearch, faded, scales
from .reach import for_probing, kriging_variances
from .search import Query
from .window import Window

Sets = tuple[tuple[float, int], ...]
"""The speed and the count of each search."""
_OTHER_SPEEDS, _OTHER_COUNT = (1 / 30, 30.0), 20
_WIDER_COUNT, _PROBES = 130, 16
_WORTHWHILE = 0.04
"""The share by which a further search must lower the variance."""
_MOST_SITES = 20_000


def choose_sets(
    sample: Sample, model: Model, window: Window, speed: float, count: int
) -> tuple[Sets, float]:
    """With the standard errors by which a wider solve would differ."""
    sets = ((speed, count), *((speed * factor, _OTHER_COUNT) for factor in _OTHER_SPEEDS))
    sample = for_probing(sample.primary)
    search, support = FadingSearch(sample, model, sets), _probes(sample)
    instants, points = support.instants[:, 0], Points(support.position[:, 0], support.times[:, 0])
    query = Query(points, *window.rows(sample, instants, instants))

    def variances(numbers: list[int], least: int = 0) -> Array:
        found = search.with_sets(numbers, least).nearest(query, SILENT)
        rows, fading = faded(found, len(sample))
        targets = (support[k : k + 1] for k in range(len(support)))
        return np.array([_variance(sample, model, *each) for each in zip(targets, rows, fading)])

    best = variances([0, 1, 2], max(_WIDER_COUNT, 2 * count))
    if not (is_known := best > 0).any():
        return sets[:1], 0.0

    def ratio(numbers: list[int]) -> float:
        return float(np.nanmean(variances(numbers)[is_known] / best[is_known]))

    chosen, current = [0], ratio([0])
    for number in (1, 2):
        if not current > 1 + 2 * _WORTHWHILE:
            break
        more = ratio([*chosen, number])
        if more < current - _WORTHWHILE:
            chosen, current = [*chosen, number], more
    return tuple(sets[number] for number in chosen), max(current - 1, 0.0) ** 0.5


def _probes(sample: Sample) -> Support:
    """Beside some sites, at the times of other rows."""
    sites = sample.sites[some_of(len(sample.sites), _MOST_SITES)]
    position = sites[some_of(len(sites), _PROBES)]
    apart = np.sort(np.linalg.norm(sites - position[:, None], axis=2), axis=1)
    position[:, 0] += apart[:, min(2, len(sites) - 1)] / 2 * (len(sites) / len(sample.sites)) ** 0.5
    rows = (len(sample) * (0.1 + 0.8 * spread_fractions(len(position)))).astype(int)
    return Support(
        Places.points(position), sample.instants[rows, None], sample.points.time[rows, None]
    )


def _variance(sample: Sample, model: Model, target: Support, rows: Array, fading: Array) -> float:
    if not (is_present := np.isfinite(fading)).any():
        return np.nan
    part = sample.subset(rows[is_present])
    covariances = target.covariances(model, part.points.as_rows())
    matrix = covariance_matrix(part, model)
    errors = fading[is_present] * scales(matrix.diagonal(), covariances[:, 0, 0])
    system = System(part, Dense(part, model, matrix, errors))
    return float(kriging_variances(system, covariances, target, model)[0])
