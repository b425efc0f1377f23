"""A factor on the kriging variance that follows the level, the depth, the time and the region.

It is learnt from the squared z-scores of leaving each station out, one part after another, each on
what the others leave. The kriging weights do not change, so every fast solve still applies.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable, TypeVar

import numpy as np

from ..arrays import Array, renumbered
from ..data.network import Network
from ..data.points import REGION, Points
from .censoring import truncation
from .sample import Sample
from .smoothing import (
    Curve,
    Profile,
    Ratios,
    Surface,
    smooth_in_depth,
    smooth_in_space,
    smooth_in_time,
    standard_gain,
)

Part = TypeVar("Part")
_STRENGTHS = (5.0, 15.0, 50.0, 150.0)
"""Observations' worth of belief that a time is like any other."""
_OVERALL_STRENGTH, _RIDGE = 10.0, 2.0
_LEVEL_QUANTILES = (0.01, 0.99)
_LARGEST_SQUARE = 25.0
"""No row counts for more than five standard errors, lest one faulty reading decide."""
FEWEST_SCORES = 30
_CLEAR = 1.0
"""Standard errors by which a part must improve the held-out likelihood."""


@dataclass(frozen=True, eq=False)
class ZScores:
    """Of rows that were each predicted without their station."""

    rows: Network
    levels: Array
    """The predictions, on the transformed scale."""
    squares: Array
    weights: Array
    """How much each says of the variance: 1, or less for a censored row."""
    usual_error: float
    """A standard error, on the scale of the levels."""

    @classmethod
    def of(cls, rows: Sample, mean: Array, variance: Array) -> ZScores:
        """From the Gaussians on the model's scale. A censored row's z is that of its limit.

        Its expected square is 1 - z * fall, which is the same evidence as a square of fall^2 on a
        weight of the variance's loss. A limit far above the prediction then has no weight.
        """
        z = (rows.limits - mean) / np.sqrt(variance)
        offset, scale = rows.chain.at(rows.points)
        fall, loss = truncation(z)
        evidence = np.where(rows.below, fall, z) ** 2, np.where(rows.below, loss, 1.0)
        usual = float(np.median(scale * np.sqrt(variance)))
        return cls(rows, offset + scale * mean, *evidence, usual)


@dataclass(frozen=True)
class LevelCurve:
    """Log-quadratic in the prediction, and level beyond the predictions that it was fitted to."""

    low: float
    high: float
    coefficients: tuple[float, ...]

    def design(self, level: Array) -> Array:
        """The level, from -1 to 1."""
        return 2 * (np.clip(level, self.low, self.high) - self.low) / (self.high - self.low) - 1

    def at(self, level: Array) -> Array:
        """The factor."""
        return np.exp(np.polynomial.polynomial.polyval(self.design(level), self.coefficients))


@dataclass(frozen=True, eq=False)
class LocalVariance:
    """The product of whichever parts proved their worth."""

    overall: float = 1.0
    by_level: LevelCurve | None = None
    by_time: tuple[Curve, ...] = ()
    """Perhaps one for episodes and one for seasons."""
    by_region: Surface | None = None
    by_depth: tuple[Profile, ...] = ()
    is_learnt: bool = True
    """False if the scores were too few."""

    @property
    def follows(self) -> list[str]:
        """The parts that it has, in words."""
        parts = {
            "the level": self.by_level,
            "the depth": self.by_depth,
            "the time": self.by_time,
            "the region": self.by_region,
        }
        return [name for name, part in parts.items() if part]

    def at(self, points: Points, level: Array | None = None) -> Array:
        """The factor for points; without the part of the `level` if that is not given."""
        factor = np.asarray(self.overall)
        for curve in self.by_time:
            factor = factor * curve.at(points.time)
        for profile in self.by_depth:
            factor = factor * profile.at(points.position[..., -1])
        if self.by_region is not None:
            known = points.columns.get(REGION)
            factor = factor * (self.by_region.at(points.position) if known is None else known)
        return factor if level is None else factor * self.at_level(level)

    def at_level(self, level: Array) -> Array:
        """The part that follows the prediction."""
        return np.ones(()) if self.by_level is None else self.by_level.at(level)


def fit_local_variance(scores: ZScores, revisit: float) -> tuple[LocalVariance, Array]:
    """The factor, and each row's factor as learnt from other parts of the area."""
    factors = np.ones(len(scores.squares))
    if scores.weights.sum() < FEWEST_SCORES:
        return LocalVariance(is_learnt=False), factors
    first = _size(_left(scores, factors).totals, scores.weights)
    factors *= first

    def kept(
        smooth: Callable[[Ratios], tuple[Part, Array] | None], bar: float = _CLEAR
    ) -> Part | None:
        ratios = _left(scores, factors)
        if (found := smooth(ratios)) is None:
            return None
        sums = ratios.totals, ratios.weights
        gains = deviance(np.ones(1), *sums) - deviance(found[1], *sums)
        if standard_gain(gains, scores.rows.station_of) <= bar:
            return None
        factors[:] *= found[1]
        return found[0]

    def curves(
        smooth: Callable[[Ratios], tuple[Part, Array] | None], second_bar: float
    ) -> tuple[Part, ...]:
        if (curve := kept(smooth)) is None:
            return ()
        return (curve,) if (second := kept(smooth, second_bar)) is None else (curve, second)

    by_level = kept(partial(_by_level, scores))
    # A restless layer's scores are cut as if they were faults, so a second curve always follows.
    by_depth = curves(partial(smooth_in_depth, strengths=_STRENGTHS), -np.inf)
    by_time = curves(partial(smooth_in_time, revisit=revisit, strengths=_STRENGTHS), _CLEAR)
    by_region = kept(smooth_in_space)
    last = _size(_left(scores, factors).totals, scores.weights)
    last /= first ** _chance_share(first, scores)
    return LocalVariance(first * last, by_level, by_time, by_region, by_depth), factors * last


def _chance_share(size: float, scores: ZScores) -> float:
    """How much of the overall size's logarithm may be chance, as the James-Stein estimator has it.

    A station's errors last, so few stations say little about it, however long their records.
    """
    stations = len(np.unique(scores.rows.station_of))
    chance = 2 / scores.weights.sum() + (0.5 / stations if stations > 1 else 0.0)
    return float(min(1.0, chance / (np.log(size) ** 2 + 1e-300)))


def _size(squares: Array, weights: Array) -> float:
    return float((squares.sum() + _OVERALL_STRENGTH) / (weights.sum() + _OVERALL_STRENGTH))


def _left(scores: ZScores, factors: Array) -> Ratios:
    """What the factors so far leave unexplained."""
    squares = scores.squares / factors
    squares = np.minimum(squares, _LARGEST_SQUARE * _size(squares, scores.weights))
    return Ratios(scores.rows, squares, scores.weights, 1.0, deviance)


def _by_level(scores: ZScores, ratios: Ratios) -> tuple[LevelCurve, Array] | None:
    """A gamma regression. Each row's value comes from the other half of the stations."""
    levels = scores.levels
    order = np.argsort(levels, kind="stable")
    shares = np.cumsum(ratios.weights[order]) / ratios.weights.sum()
    low, high = levels[order[np.searchsorted(shares, _LEVEL_QUANTILES)]]
    # Predictions that hardly differ do so mostly by the value that each has left out.
    if not high - low > 2 * scores.usual_error:
        return None
    curve = LevelCurve(float(low), float(high), ())
    design = np.vander(curve.design(levels), 3, increasing=True)
    groups = ratios.rows.station_of if np.ptp(ratios.rows.station_of) else ratios.rows.time_of
    half = renumbered(groups) % 2
    own, *halves = (
        _gamma_regression(design[rows], ratios.totals[rows], ratios.weights[rows])
        for rows in (half >= 0, half == 1, half == 0)
    )
    held_out = np.exp(np.einsum("np,np->n", design, np.array(halves)[half]))
    return replace(curve, coefficients=tuple(own.tolist())), held_out


def _gamma_regression(design: Array, squares: Array, weights: Array) -> Array:
    """By Fisher scoring, with a ridge worth a few observations."""
    ridge, found = _RIDGE * np.eye(design.shape[1]), np.zeros(design.shape[1])
    inverse = np.linalg.inv(design.T * weights @ design + ridge)
    for _ in range(30):
        step = inverse @ (design.T @ (squares * np.exp(-design @ found) - weights) - ridge @ found)
        found += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 1e-3:
            break
    return found


def deviance(factor: Array, squares: Array, weights: Array) -> Array:
    """Minus twice the Gaussian log-likelihood of z-scores whose variance is `factor`."""
    return weights * np.log(factor) + squares / factor
