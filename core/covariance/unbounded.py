"""Variograms without a sill. `at` is minus the variogram, which serves if the mean is unknown."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array
from .base import Covariance, StationaryCovariance
from .classical import joint_distance
from .parameters import POSITIVE, Bounds, Scales, Unit, constant, number, scale, variance


@dataclass(frozen=True)
class Linear(StationaryCovariance):
    """gamma = semivariance * sqrt(h^2 + (speed u)^2) / distance."""

    family = "linear"
    title = "Linear variogram"

    semivariance: float = variance(0.5)
    distance: float = constant(POSITIVE)
    """Where the variogram equals `semivariance`. It only sets the unit, so it is not fitted."""
    speed: float = scale(Unit.SPEED)

    @property
    def intrinsic(self) -> bool:
        return True

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        return (cls.start_with(scales, distance=scales.distance),)

    def at(self, distance: Array, lag: Array) -> Array:
        return -self.semivariance / self.distance * joint_distance(distance, lag, self.speed)


@dataclass(frozen=True)
class Power(Linear):
    """gamma = semivariance * (sqrt(h^2 + (speed u)^2) / distance)^exponent."""

    family = "power"
    title = "Power variogram"

    exponent: float = number(Bounds(0, 2, lower_open=True, upper_open=True), 0.8, (0.05, 1.95))

    def at(self, distance: Array, lag: Array) -> Array:
        r = joint_distance(distance, lag, self.speed) / self.distance
        return -self.semivariance * r**self.exponent
