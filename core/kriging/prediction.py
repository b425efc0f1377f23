"""A prediction as one distribution, so that maps, scores and realisations cannot disagree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy import special

from ..arrays import Array, Indices, Mask
from ..chain.transforms import Transform
from ..errors import SettingsError
from .flags import Flag
from .knots import SCORES, at_scores, scores_of

VAST = 1e38
"""The most variance that a raster holds. Far from a plume's wells, a lognormal's can be more."""
_COLUMNS = ("mean", "variance", "centre", "spread", "model_variance", "flags")


@dataclass(frozen=True, eq=False)
class Prediction:
    """For each target, an inverse transform of a Gaussian, or of `knots`. NaN is no value.

    `mean` and `variance` are in the data's units.
    """

    mean: Array
    variance: Array
    centre: Array
    spread: Array
    """The Gaussian's mean and variance."""
    model_variance: Array
    """The kriging variance itself, before the chain has scaled it."""
    flags: Indices
    transforms: Sequence[tuple[slice | Indices, Transform]]
    """Each with its targets. They differ only where each fold estimates a power of its own."""
    medians: Mask | bool = False
    """Where the median stands for the distribution, and not the mean."""
    knots: Array | None = None
    """Shape (targets, knots), for averages that are no transformed Gaussian. NaN for the rest."""
    scatter: Array | None = None
    """Shape (targets, 3), for cells as terms of a longer sum: as the first three of `Terms`."""

    @property
    def value(self) -> Array:
        """What the maps show: the mean, or the median if that is the statistic."""
        if not np.any(self.medians):
            return self.mean
        return np.where(self.medians, self.quantile(0.5), self.mean)

    def shown_as(self, statistic: str) -> Prediction:
        """With "median", or else the mean, as its `value`."""
        if statistic != "median":
            return self
        return replace(self, medians=True, variance=np.minimum(self.variance, VAST))

    def as_term(self) -> Prediction:
        """For a longer sum: with the variance that `shown_as` had cut short."""
        if not np.any(self.medians) or not (is_cut := self.variance >= VAST).any():
            return self
        with np.errstate(invalid="ignore"):
            whole = self.transforms[0][1].moments(self.centre, self.spread)[1]
        return replace(self, variance=np.where(is_cut, np.fmax(whole, VAST), self.variance))

    @classmethod
    def of(cls, transform: Transform, centre: Array, spread: Array, flags: Indices) -> Prediction:
        """From the Gaussian."""
        moments = transform.moments(centre, spread)
        return cls(*moments, centre, spread, spread, flags, [(slice(None), transform)])

    @classmethod
    def of_average(
        cls, transform: Transform, mean: Array, variance: Array, flags: Indices
    ) -> Prediction:
        """From the two moments of an average of transformed values."""
        centre, spread = transform.gaussian(mean, variance)
        return cls(mean, variance, centre, spread, spread, flags, [(slice(None), transform)])

    def reshaped(self, shares: Array, knots_of: Callable[[Indices], Array]) -> Prediction:
        """With other quantiles, as far as each target's share; given for those that have one."""
        if not len(rows := np.flatnonzero(shares)):
            return self
        own, share = knots_of(rows), shares[rows, None]
        with np.errstate(invalid="ignore"):
            plain = self.centre[rows, None] + np.sqrt(self.spread[rows, None]) * SCORES
            own = np.where(share < 1, plain + share * (own - plain), own)
        knots = np.full((len(self.mean), len(SCORES)), np.nan)
        knots[rows] = own
        return replace(self, knots=knots)

    @classmethod
    def joined(cls, count: int, parts: Sequence[tuple[slice | Indices, Prediction]]) -> Prediction:
        """From pieces; a later one overrules. Targets in none have no valid place or time."""
        if len(parts) == 1 and isinstance(whole := parts[0][0], slice) and whole == slice(0, count):
            return parts[0][1]
        columns = [*np.full((5, count), np.nan), np.full(count, Flag.NO_PLACE, dtype=np.uint8)]
        kinds = list(dict.fromkeys(each for _, part in parts for _, each in part.transforms))
        kind_of, numbers, medians = np.zeros(count, int), np.arange(count), np.zeros(count, bool)
        for targets, part in parts:
            medians[targets] = part.medians
            for column, name in zip(columns, _COLUMNS):
                column[targets] = getattr(part, name)
            if len(kinds) > 1:
                for own, transform in part.transforms:
                    kind_of[numbers[targets][own]] = kinds.index(transform)
        mean, variance, centre, spread, base, flags = columns
        transforms = [(np.flatnonzero(kind_of == k), each) for k, each in enumerate(kinds)]
        tables = (_joined_table(count, parts, name) for name in ("knots", "scatter"))
        return cls(mean, variance, centre, spread, base, flags, transforms, medians, *tables)

    def widened(self, factor: Array) -> Prediction:
        """Of points, with the Gaussian's variance multiplied."""
        spread, mean, variance = self.spread * factor, self.mean.copy(), self.variance.copy()
        for own, transform in self.transforms:
            mean[own], variance[own] = transform.moments(self.centre[own], spread[own])
        return replace(self, mean=mean, variance=variance, spread=spread)

    def draw(self, scores: Array) -> Array:
        """The values (..., targets) at standard normal scores. Random scores give realisations."""
        with np.errstate(over="ignore"):
            return self._each(lambda t, v: t.inverse(v), self.transformed(scores))

    def transformed(self, scores: Array) -> Array:
        """As `draw`, but still on the transformed scale."""
        if self.knots is None:
            return self.centre + scores * np.sqrt(self.spread)
        with np.errstate(invalid="ignore"):  # where the moments overflow
            plain = self.centre + scores * np.sqrt(self.spread)
        return np.where(np.isnan(self.knots[:, 0]), plain, at_scores(self.knots, scores))

    def score(self, values: Array | float) -> Array:
        """The standard normal scores of values. No miss is 0 even where there is no variance."""
        transformed = self._each(lambda t, v: t.forward(v), values + np.zeros(len(self.mean)))
        with np.errstate(invalid="ignore"):  # where the moments overflow
            scores = (transformed - self.centre) / np.sqrt(np.maximum(self.spread, 1e-150))
        if self.knots is None:
            return scores
        return np.where(np.isnan(self.knots[:, 0]), scores, scores_of(self.knots, transformed))

    def quantile(self, probability: float) -> Array:
        """The value that the truth stays below with this probability."""
        require_probability(probability)
        return self.draw(special.ndtri(probability))

    def exceedance(self, threshold: float) -> Array:
        """The probability that the truth is above `threshold`."""
        score = self.score(threshold)
        is_sure = (self.spread == 0) & (self.knots is None or np.isnan(self.knots[:, 0]))
        return np.where(is_sure, score < 0, special.ndtr(-score))

    def measured(self, errors: Array) -> Prediction:
        """Of measurements whose errors have mean 0 and these variances, in the data's units."""
        centre, spread = self.centre.copy(), self.spread.copy()
        if errors.any():
            for own, transform in self.transforms:
                bias, variance = transform.carried(self.mean[own], np.sqrt(errors[own]))
                centre[own] += bias
                spread[own] += variance
        return replace(self, variance=self.variance + errors, centre=centre, spread=spread)

    def _each(self, function: Callable[[Transform, Array], Array], values: Array) -> Array:
        if len(self.transforms) == 1:
            return function(self.transforms[0][1], values)
        for own, transform in self.transforms:
            values[..., own] = function(transform, values[..., own])
        return values


def _joined_table(
    count: int, parts: Sequence[tuple[slice | Indices, Prediction]], name: str
) -> Array | None:
    tables = [getattr(part, name) for _, part in parts]
    if not (widths := [each.shape[1] for each in tables if each is not None]):
        return None
    joined = np.full((count, widths[0]), np.nan)
    for (targets, _), table in zip(parts, tables):
        joined[targets] = np.nan if table is None else table
    return joined


def require_probability(probability: float) -> None:
    """Raise `SettingsError` unless a quantile exists for it."""
    if not 0 < probability < 1:
        raise SettingsError(
            f"A quantile must be between 0 and 1, not {probability:g}. For 95%, give 0.95."
        )
