"""The quantiles of a weighted sum of back-transformed Gaussians, from draws of them.

Two moments do not fix such a sum. A few remote points of a plume make nearly all its variance and
none of its median, and a zone is dry only if all its points are. Every target gets the same
standard normal values, so results repeat, maps are smooth, and no target depends on another.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Callable, NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array, Indices, chunks
from ..chain.transforms import Transform
from .knots import SCORES, aimed, at_scores, scores_of
from .prediction import VAST

FEW_DRAWS, MANY_DRAWS = 256, 2048
"""For a cell or a period, of which a map has a great many; and for a zone."""
_VALUES_AT_ONCE = 1e5
_HARMLESS = 0.1
"""Up to this miss, two moments give a chance to about 0.02. From twice that, draws alone do."""
_JITTER = 1e-6


def unevenness(transform: Transform, mean: Array, variance: Array) -> Array:
    """Of each term: its deviation, and that times its relative deviation. Sum them for `doubt`."""
    with np.errstate(over="ignore", invalid="ignore"):
        product = variance / np.maximum(transform.room(mean), 1e-300)
    return np.array([np.sqrt(variance), np.where(variance >= VAST, np.inf, product)])


def doubt(transform: Transform, mean: Array, variance: Array, of_terms: Array) -> Array:
    """From 0 to 1, how far the quantiles of a sum with these moments must come from draws.

    Two moments fail if both the sum and its terms vary widely, or if they imply another skewness
    than the terms give it. A skewness is about three relative deviations, less what averages out.
    """
    if transform.is_linear:
        return np.zeros(len(mean))
    with np.errstate(over="ignore", invalid="ignore"):
        relative = np.sqrt(variance) / np.maximum(transform.room(mean), 1e-300)
        deviations, products = np.maximum(of_terms, 1e-300)
        of_each, left = products / deviations, np.sqrt(variance) / deviations
        miss = np.maximum(relative * of_each, np.abs(left * of_each - relative))
        share = np.nan_to_num(np.clip(miss / _HARMLESS - 1, 0.0, 1.0), nan=1.0)
    return np.where(np.isnan(mean), 0.0, share)


def even_scores(count: int) -> Array:
    """Standard normal values, in order, that each stand for an equal probability."""
    return special.ndtri((np.arange(count) + 0.5) / count)


@lru_cache(maxsize=4)
def _noise(size: int, count: int) -> Array:
    """Shape (size, count // 2). With its negative, each row holds the even scores."""
    generator = np.random.RandomState(0)  # whose stream is the same in every release of numpy
    scores = even_scores(count)[generator.rand(size, count // 2).argsort(axis=1)]
    return (scores * generator.choice([-1, 1], scores.shape)).astype(np.float32)


def correlated(covariance: Array, weights: Array, count: int) -> Array:
    """Draws (n, J, count) with variance 1 and the correlations of `covariance` (n, J, J).

    Their weighted sum, which decides most of the result, takes exactly the even scores.
    """
    size = covariance.shape[1]
    deviation = np.sqrt(np.maximum(np.einsum("njj->nj", covariance), 1e-150))
    correlation = np.clip(covariance / deviation[:, :, None] / deviation[:, None], -1.0, 1.0)
    correlation[:, np.arange(size), np.arange(size)] = 1 + _JITTER
    root = _roots(correlation).astype(np.float32)
    main = weights[:, None].astype(np.float32) @ root
    main /= np.maximum(np.linalg.norm(main, axis=2, keepdims=True), 1e-30)
    noise = _noise(size + 1, count)
    half = root @ noise[1:] + (root @ main.swapaxes(1, 2)) * (noise[0] - main @ noise[1:])
    return np.concatenate([half, -half], axis=2)


def _roots(correlation: Array) -> Array:
    try:
        return np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:  # rounding, next to a datum or under a very smooth model
        if len(correlation) > 1:
            return np.concatenate([_roots(each[None]) for each in correlation])
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0.0))[:, None]) @ vectors.swapaxes(1, 2)
        return root / np.linalg.norm(root, axis=2, keepdims=True)


class Terms(NamedTuple):
    """Those of n weighted sums; each array has shape (n, J)."""

    centre: Array
    deviation: Array
    """Of the Gaussian."""
    within: Array
    """A further variance, which averages out."""
    weights: Array

    def of(self, targets: slice | Indices) -> Terms:
        """Those of some of the sums."""
        return Terms(*(each[targets] for each in self))


class DrawnSums:
    """Draws of n weighted sums, to which terms are added a few at a time."""

    def __init__(self, transform: Transform, count: int, draws: int) -> None:
        self._transform = transform
        self._total = np.zeros((count, draws), np.float32)
        self._highest = np.full((count, draws), -np.inf, np.float32)

    def add(self, targets: slice, scores: Array, terms: Terms) -> None:
        """The terms of some of the sums, at `scores` (n, J, draws)."""
        used = terms.weights > 0
        centre, deviation, within = (
            np.where(used, each, unused).astype(np.float32)[..., None]
            for each, unused in zip(terms, (-np.inf, 0.0, 0.0))
        )
        values = scores * deviation
        values += centre
        with np.errstate(over="ignore", invalid="ignore"):
            values, highest = self._transform.smoothed(values, within)
            self._total[targets] += (terms.weights[:, None].astype(np.float32) @ values)[:, 0]
        self._highest[targets] = np.maximum(self._highest[targets], highest.max(axis=1))

    def _ordered(self) -> Array:
        """On the transformed scale. Where a sum is 0, or out of range, its highest term tells."""
        values = self._transform.forward(self._total)
        is_told = np.isfinite(values) & (np.abs(self._total) > 1e-36)
        return np.sort(np.where(is_told, values, self._highest), axis=1).astype(float)

    def knots(self) -> Array:
        """Shape (n, knots)."""
        ordered, grid = self._ordered(), even_scores(self._total.shape[1])
        knots = at_scores(ordered, SCORES[:, None], grid).T
        if not (knots <= (floor := self._transform.floor)).any():
            return knots
        return aimed(knots, floor, scores_of(ordered, np.full(len(knots), floor), grid))


def drawn_knots(
    transform: Transform, terms: Terms, scores: Callable[[slice], Array], draws: int
) -> Array:
    """`scores` gives the standard normal draws (n, J, draws) for some of the sums."""
    count, size = terms.centre.shape
    knots = np.empty((count, len(SCORES)))
    for part in chunks(count, _VALUES_AT_ONCE / draws):
        sums = DrawnSums(transform, part.stop - part.start, draws)
        for some in chunks(part.stop - part.start, _VALUES_AT_ONCE / (draws * size)):
            own = slice(part.start + some.start, part.start + some.stop)
            sums.add(some, scores(own), terms.of(own))
        knots[part] = sums.knots()
    return knots
