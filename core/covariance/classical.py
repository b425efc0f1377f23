"""The families that combine a spatial and a temporal marginal directly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .base import StationaryCovariance, Term
from .parameters import Role, Unit, marginal, scale, variance
from .shapes import Marginal


def joint_distance(distance: Array, lag: Array, speed: float) -> Array:
    """sqrt(h^2 + (speed * u)^2); `np.hypot` gives the same several times slower."""
    return np.sqrt(distance * distance + (speed * lag) ** 2)


@dataclass(frozen=True)
class Metric(StationaryCovariance):
    """C(h, u) = sill * joint(sqrt(h^2 + (speed * u)^2)): time is one more distance."""

    family = "metric"
    title = "Metric"

    sill: float = variance()
    speed: float = scale(Unit.SPEED)
    joint: Marginal = marginal(Role.JOINT)

    def at(self, distance: Array, lag: Array) -> Array:
        return self.sill * self.joint(joint_distance(distance, lag, self.speed))


@dataclass(frozen=True)
class Separable(StationaryCovariance):
    """C(h, u) = sill * space(h) * time(u): the same spatial pattern at every time lag."""

    family = "separable"
    title = "Separable"

    sill: float = variance()
    space: Marginal = marginal(Role.SPACE)
    time: Marginal = marginal(Role.TIME)

    def at(self, distance: Array, lag: Array) -> Array:
        return self.sill * self.space(distance) * self.time(lag)

    def separable_terms(self) -> tuple[Term, ...]:
        return (Term(self.sill, self.space, self.time),)


@dataclass(frozen=True)
class ProductSum(StationaryCovariance):
    """C(h, u) = joint_sill * space(h) * time(u) + space_sill * space(h) + time_sill * time(u)."""

    family = "product_sum"
    title = "Product-sum"

    joint_sill: float = variance(0.6)
    space_sill: float = variance(0.2)
    time_sill: float = variance(0.2)
    space: Marginal = marginal(Role.SPACE)
    time: Marginal = marginal(Role.TIME)

    def at(self, distance: Array, lag: Array) -> Array:
        time = self.time(lag)
        spatial_sill = self.joint_sill * time + self.space_sill
        return spatial_sill * self.space(distance) + self.time_sill * time

    def separable_terms(self) -> tuple[Term, ...]:
        return (
            Term(self.joint_sill, self.space, self.time),
            Term(self.space_sill, self.space, None),
            Term(self.time_sill, None, self.time),
        )


@dataclass(frozen=True)
class SumMetric(StationaryCovariance):
    """C(h, u) = a metric covariance + space_sill * space(h) + time_sill * time(u)."""

    family = "sum_metric"
    title = "Sum-metric"

    joint_sill: float = variance(0.6)
    space_sill: float = variance(0.2)
    time_sill: float = variance(0.2)
    speed: float = scale(Unit.SPEED)
    space: Marginal = marginal(Role.SPACE)
    time: Marginal = marginal(Role.TIME)
    joint: Marginal = marginal(Role.JOINT)

    def at(self, distance: Array, lag: Array) -> Array:
        joint = self.joint_sill * self.joint(joint_distance(distance, lag, self.speed))
        return joint + self.space_sill * self.space(distance) + self.time_sill * self.time(lag)


@dataclass(frozen=True)
class Sum(StationaryCovariance):
    """C(h, u) = space_sill * space(h) + time_sill * time(u): a fixed map plus a common series.

    Four observations at two stations and two times are linearly dependent, so it needs a nugget.
    """

    family = "sum"
    title = "Sum"

    space_sill: float = variance(0.4)
    time_sill: float = variance(0.4)
    space: Marginal = marginal(Role.SPACE)
    time: Marginal = marginal(Role.TIME)

    def at(self, distance: Array, lag: Array) -> Array:
        return self.space_sill * self.space(distance) + self.time_sill * self.time(lag)

    def separable_terms(self) -> tuple[Term, ...]:
        return (Term(self.space_sill, self.space, None), Term(self.time_sill, None, self.time))


def same_time(lag: Array) -> Array:
    """The correlation of white noise."""
    return np.asarray(np.equal(lag, 0), dtype=float)


@dataclass(frozen=True)
class Independent(StationaryCovariance):
    """C(h, u) = sill * space(h) * [u = 0]: each time is kriged from its own observations."""

    family = "independent"
    title = "Independent times"

    sill: float = variance()
    space: Marginal = marginal(Role.SPACE)

    def at(self, distance: Array, lag: Array) -> Array:
        return self.sill * same_time(lag) * self.space(distance)

    def separable_terms(self) -> tuple[Term, ...]:
        return (Term(self.sill, self.space, same_time),)
