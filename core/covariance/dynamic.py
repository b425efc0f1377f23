"""Families that say how the field evolves: by autoregression, or carried by a changing wind."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.points import Points
from .base import Covariance, StationaryCovariance, Term
from .geometry import Geometry, Velocity
from .parameters import (
    NON_NEGATIVE,
    POSITIVE,
    Bounds,
    Role,
    Scales,
    Unit,
    constant,
    marginal,
    number,
    parameter,
    part,
    scale,
    variance,
)
from .shapes import Autoregressive, Marginal, partial_correlations

_HIGHEST_ORDER_TRIED = 3
"""A judgement: order 2 can already oscillate, and each order costs one more fit."""


@dataclass(frozen=True)
class Dynamic(StationaryCovariance):
    """Y(t) = a1 Y(t - step) + ... + ap Y(t - p step) + a new, spatially correlated field.

    `sill` is the variance of Y itself. Kriging with it is the Kalman smoother.
    """

    family = "dynamic"
    title = "Dynamic (autoregressive)"

    sill: float = variance()
    space: Marginal = marginal(Role.SPACE)
    partial_correlations: tuple[float, ...] = partial_correlations()
    step: float = constant(POSITIVE, default=1.0)

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        first = Autoregressive.start(scales, Role.TIME).partial_correlations
        return tuple(
            cls.start_with(scales, partial_correlations=first + (0.0,) * more, step=scales.step)
            for more in range(_HIGHEST_ORDER_TRIED)
        )

    @property
    def time(self) -> Autoregressive:
        """The correlation in time."""
        return Autoregressive(self.partial_correlations, self.step)

    def at(self, distance: Array, lag: Array) -> Array:
        return self.sill * self.time(lag) * self.space(distance)

    def separable_terms(self) -> tuple[Term, ...]:
        return (Term(self.sill, self.space, self.time),)


@dataclass(frozen=True)
class RandomVelocity(Covariance):
    """C = sill * E exp(-|s - V u|^2 / space_range^2), for a Gaussian velocity V (4.79).

    With S the covariance matrix of V and B = I + 2 u^2 S / space_range^2, that is
    sill * det(B)^(-1/2) * exp(-m' inverse(B) m), where m = (s - mean_velocity u) / space_range.
    """

    family = "random_velocity"
    title = "Random velocity"
    stationary = True

    sill: float = variance()
    space_range: float = scale(Unit.DISTANCE)
    mean_velocity: Velocity = part(Velocity)
    east_spread: float = parameter(Unit.SPEED, NON_NEGATIVE, 0.8, (1e-3, 1e2))
    north_spread: float = parameter(Unit.SPEED, NON_NEGATIVE, 0.8, (1e-3, 1e2))
    """The standard deviations of the velocity's components."""
    correlation: float = number(Bounds(-1, 1), 0.0, (-0.95, 0.95), default=0.0)

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        return (cls.start_with(scales, mean_velocity=Velocity(0.0, 0.0)),)

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        u = (a.time - b.time) / self.space_range
        x, y, *up = (offset / self.space_range for offset in geometry.offsets(a, b))
        mean = geometry.stretched(np.array([self.mean_velocity.east, self.mean_velocity.north]))
        x, y = x - mean[0] * u, y - mean[1] * u
        root = np.array(geometry.stretched(self._spread_root()))
        (xx, xy), (_, yy) = 2 * root @ root.T
        square = u * u
        determinant = 1 + square * (xx + yy + square * max(xx * yy - xy * xy, 0.0))
        form = (1 + square * yy) * x * x - 2 * square * xy * x * y + (1 + square * xx) * y * y
        exponent = form / determinant + sum(height * height for height in up)
        return np.asarray(self.sill / np.sqrt(determinant) * np.exp(-exponent))

    def _spread_root(self) -> Array:
        """Two velocities whose sum, with independent standard normal factors, has covariance S."""
        own = self.north_spread * math.sqrt(1 - self.correlation**2)
        return np.array([[self.east_spread, self.north_spread * self.correlation], [0.0, own]])
