"""From a few cells that are solved exactly to all the others, by what the maps say of each.

The variance of a sum follows the maps' own variances closely, sharp dips at the stations included.
What is left is smooth in a few features of a cell, and is kriged in their space.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Array, Indices, chunks, shuffled, some_of
from ..linear import precision_of, product, whitener_of
from ..progress import Progress

_MOST_ANCHORS, _MOST_PAIRS = 1000, 2e7
_CANDIDATES, _TO_TUNE = 50_000, 160
_SWEEPS = (4.0, 2.0, 2.0)
"""The factors by which each round tries to change each scale."""
_LEAST_NOISE = 1e-6


def standardised(features: Array) -> Array:
    """Columns with mean 0 and variance 1, or all 0."""
    spread = features.std(axis=0)
    is_flat = spread <= 1e-9 * (1 + np.abs(features).max(axis=0))
    return (features - features.mean(axis=0)) / np.where(is_flat, np.inf, spread)


def choose_anchors(features: Array, count: int, cells: int) -> Indices:
    """Half at random, and half the cells least like any so far, so that none lies far outside."""
    # Interpolating costs a little for each pair of a cell and an anchor.
    count = min(count, _MOST_ANCHORS, max(_TO_TUNE, int(_MOST_PAIRS / cells)))
    pool = some_of(len(features), _CANDIDATES)
    pool = np.union1d(pool, [features.argmin(axis=0), features.argmax(axis=0)])
    own, chosen = features[pool], shuffled(len(pool))[: count // 2].tolist()
    distance = np.full(len(pool), np.inf)
    for number in range(count):
        if number == len(chosen):
            chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, cdist(own[chosen[number], None], own, "sqeuclidean")[0])
    return pool[np.unique(chosen)]


def interpolated(
    features: Array, anchors: Indices, values: Array, progress: Progress
) -> tuple[Array, Array]:
    """The values at all the cells, and each anchor's miss when it is left out."""
    if len(anchors) < 2 or not np.ptp(values):
        return np.full(len(features), values.mean() if len(values) else 0.0), 0 * values
    own, centred = features[anchors], values - values.mean()
    some = some_of(len(own), _TO_TUNE)
    scales = _likeliest(own[some], centred[some], progress)
    precision = precision_of(whitener_of(_matrix(own, scales)))
    dual, found = product(precision, centred), np.empty(len(features))
    for part in chunks(len(features), 2e5 / len(own)):
        progress.check()
        found[part] = product(_kernel(features[part], own, scales), dual)
    margin = np.ptp(values) / 10
    found = np.clip(found + values.mean(), values.min() - margin, values.max() + margin)
    return found, dual / precision.diagonal()


def _kernel(first: Array, second: Array, scales: Array) -> Array:
    """Matérn 3/2 and a plane. `scales` are one for each feature, the plane's and the noise's."""
    distance = cdist(first * scales[:-2], second * scales[:-2])
    return (1 + distance) * np.exp(-distance) + 1 + scales[-2] * product(first, second.T)


def _matrix(features: Array, scales: Array) -> Array:
    noise = scales[-1] ** 2 + _LEAST_NOISE
    return _kernel(features, features, scales) + noise * np.eye(len(features))


def _likeliest(features: Array, values: Array, progress: Progress) -> Array:
    """The scales, changed one at a time."""

    def deviance(scales: Array) -> float:
        whitener = whitener_of(_matrix(features, scales))
        squares = np.sum(product(whitener, values) ** 2) + 1e-300
        return float(len(values) * np.log(squares) - 2 * np.log(whitener.diagonal()).sum())

    scales = np.r_[np.full(features.shape[1], 0.25), 0.1, 0.03]
    best = deviance(scales)
    for factor in _SWEEPS:
        progress.check()
        for number in range(len(scales)):
            for change in (1 / factor, factor):
                trial = scales * np.where(np.arange(len(scales)) == number, change, 1.0)
                if (score := deviance(trial)) < best:
                    scales, best = trial, score
                    break
    return scales
