"""Sums of other covariances."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .base import Covariance, StationaryCovariance, Term, require_function_of_lag
from .classical import Separable
from .parameters import Scales, part


def weighted_terms(parts: Iterable[tuple[float, Covariance]]) -> tuple[Term, ...] | None:
    """The separable terms of a weighted sum of covariances, if each of them has such."""
    terms: list[Term] = []
    for weight, covariance in parts:
        own = covariance.separable_terms()
        if own is None:
            return None
        terms += (replace(term, weight=weight * term.weight) for term in own)
    return tuple(terms)


@dataclass(frozen=True)
class Nested(StationaryCovariance):
    """The sum of `terms`: independent processes at different scales."""

    family = "nested"
    title = "Nested"

    terms: tuple[StationaryCovariance, ...] = part(Covariance, require_function_of_lag, many=True)

    @property
    def intrinsic(self) -> bool:
        return any(term.intrinsic for term in self.terms)

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        plain = cls._of_separable_terms(scales, (0.3, 0.3), (2, 2))
        # Weather is wide and brief while the stations' own traits are local and lasting.
        crossed = cls._of_separable_terms(scales, (0.2, 10), (2, 0.7))
        three = cls._of_separable_terms(scales, (0.2, 20), (0.4, 0.3), (2, 1.5))
        return (plain, crossed, three)

    @classmethod
    def _of_separable_terms(cls, scales: Scales, *sizes: tuple[float, float]) -> Covariance:
        """Each size is a term's ranges in space and in time, as multiples of the typical ones."""
        share = scales.variance / len(sizes)
        own_scales = (
            Scales(share, wide * scales.distance, long * scales.duration) for wide, long in sizes
        )
        return cls(tuple(Separable.start_with(own) for own in own_scales))

    def at(self, distance: Array, lag: Array) -> Array:
        return np.asarray(sum(term.at(distance, lag) for term in self.terms))

    def separable_terms(self) -> tuple[Term, ...] | None:
        return weighted_terms((1.0, term) for term in self.terms)
