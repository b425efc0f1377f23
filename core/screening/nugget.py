"""Close neighbours that differ, under a model which holds that they cannot."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, shuffled, some_of
from ..chain.sample import Sample
from ..model.describe import length
from ..model.model import Model
from .findings import Finding

_MOST_ROWS = 20_000
_IMPOSSIBLE = 30.0
"""Standard deviations of a pair's difference."""
_MOST_MISFIT = 100.0
"""Times too little variance for any two rows. Beyond, the model is for another unit altogether."""


def missing_nugget(sample: Sample, model: Model) -> Finding | None:
    """Kriging then draws a steep slope through the pair, and carries it far beyond the data."""
    sample = sample.primary
    if len(sample.sites) < 3:
        return None
    nearest = cKDTree(sample.sites).query(sample.sites, [2])[1][:, 0]
    keys = sample.time_of.astype(np.int64) * len(sample.sites) + sample.site_of
    wanted = keys - sample.site_of + nearest[sample.site_of]
    partners = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    first = np.flatnonzero((keys[partners] == wanted) & ~sample.below & ~sample.below[partners])
    if not len(first):
        return None
    first = first[some_of(len(first), _MOST_ROWS)]
    second, noise = partners[first], sample.noise(model.measurement_error)

    def variance(rows: Indices, others: Indices) -> Array:
        a, b = sample.points[rows], sample.points[others]
        own = model.between(a, a) + model.between(b, b) + noise[rows] + noise[others]
        return own - 2 * model.between(a, b)

    squares = (sample.residuals[first] - sample.residuals[second]) ** 2
    anywhere = some_of(len(sample), _MOST_ROWS)
    usual = float(np.mean(variance(anywhere, anywhere[shuffled(len(anywhere))])))
    scores = squares / np.maximum(variance(first, second), 1e-12 * usual + 1e-300)
    scores[squares > _MOST_MISFIT * usual] = 0.0
    worst = int(scores.argmax())
    pair = np.array([first[worst], second[worst]])
    if scores[worst] < _IMPOSSIBLE**2 or squares[worst] < 0.01 * usual:
        return None
    distance = np.linalg.norm(np.subtract(*sample.points.position[pair]))
    return Finding(
        "Nugget",
        f"The model has {'too small a' if model.nugget else 'no'} nugget, but places "
        f"{length(float(distance))} apart read {sample.observed[pair[0]]:.6g} and "
        f"{sample.observed[pair[1]]:.6g} on {sample.axis.labels(sample.instants[pair])[0]}, so "
        "predictions can swing far beyond the data.",
        "Add a nugget to the model, or fit one.",
    )
