"""Non-separable families that are mixtures of separable ones: De Iaco's and Ma's.

Throughout, r = h / space_range, tau = u / time_range and psi = 1 + tau^time_exponent. Equation and
example numbers are those of Martínez Ruiz (2008).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .base import Covariance, StationaryCovariance
from .matern import matern
from .parameters import (
    ANY,
    Bounds,
    Role,
    Scales,
    Unit,
    decay,
    exponent,
    marginal,
    number,
    rate,
    scale,
    space_dimension,
    variance,
)
from .shapes import Marginal, smoothness
from .spectral import widening


@dataclass(frozen=True)
class DeIaco(StationaryCovariance):
    """C = joint_sill (1 + A + B)^-p + space_sill (1 + A)^-p + time_sill (1 + B)^-p.

    A = r^space_exponent, B = tau^time_exponent and p is the `decay`: a product-sum integrated over
    its ranges (example 4.12).
    """

    family = "de_iaco"
    title = "De Iaco integrated product-sum"

    joint_sill: float = variance(0.6)
    space_sill: float = variance(0.2)
    time_sill: float = variance(0.2)
    space_range: float = scale(Unit.DISTANCE, 1.5)
    time_range: float = scale(Unit.DURATION, 1.5)
    space_exponent: float = exponent()
    time_exponent: float = exponent()
    decay: float = decay(2.0)

    def at(self, distance: Array, lag: Array) -> Array:
        a = (distance / self.space_range) ** self.space_exponent
        psi = widening(lag, self.time_range, self.time_exponent)
        joint = self.joint_sill * (psi + a) ** -self.decay
        return joint + self.space_sill * (1 + a) ** -self.decay + self.time_sill * psi**-self.decay


@dataclass(frozen=True)
class MaMatern(StationaryCovariance):
    """C = sill * psi^-nu * M(r * sqrt(psi)) (example 4.14): the pattern narrows with the lag."""

    family = "ma_matern"
    title = "Ma Matérn"

    sill: float = variance()
    space_range: float = scale(Unit.DISTANCE)
    time_range: float = scale(Unit.DURATION, 0.5)
    time_exponent: float = exponent()
    smoothness: float = smoothness(0.8)

    def at(self, distance: Array, lag: Array) -> Array:
        psi = widening(lag, self.time_range, self.time_exponent)
        r = distance * (np.sqrt(psi) / self.space_range)
        return self.sill * psi**-self.smoothness * matern(r, self.smoothness)


@dataclass(frozen=True)
class MaPoisson(StationaryCovariance):
    """C = sill * exp(space_rate (s - 1) + time_rate (t - 1) + joint_rate (s t - 1)).

    s and t are the marginals, raised to powers with a bivariate Poisson law (example 4.17).
    """

    family = "ma_poisson"
    title = "Ma Poisson"

    sill: float = variance()
    space_rate: float = rate(1.0)
    time_rate: float = rate(1.0)
    joint_rate: float = rate(2.0)
    space: Marginal = marginal(Role.SPACE, start=3)
    time: Marginal = marginal(Role.TIME, start=3)

    def at(self, distance: Array, lag: Array) -> Array:
        time = self.time(lag)
        offset = self.time_rate * (time - 1) - self.space_rate - self.joint_rate
        slope = self.space_rate + self.joint_rate * time
        return self.sill * np.exp(slope * self.space(distance) + offset)


@dataclass(frozen=True)
class MaNegativeBinomial(StationaryCovariance):
    """C = sill * (p / (1 - (1 - p) * space(h) * time(u)))^decay (example 4.18)."""

    family = "ma_negative_binomial"
    title = "Ma negative binomial"

    sill: float = variance()
    probability: float = number(Bounds(0, 1, lower_open=True, upper_open=True), 0.4, (0.01, 0.99))
    decay: float = decay(3.0)
    space: Marginal = marginal(Role.SPACE, start=4)
    time: Marginal = marginal(Role.TIME, start=4)

    def at(self, distance: Array, lag: Array) -> Array:
        odds = (1 - self.probability) / self.probability
        return self.sill * (1 + odds * (1 - self.space(distance) * self.time(lag))) ** -self.decay


@dataclass(frozen=True)
class MaLinear(StationaryCovariance):
    """C = sill * (weight G1 + (1 - weight) G2), G = psi^(-d/2) space(h / sqrt(psi)) (4.50, 4.52).

    The two differ in their time range alone. The weight may leave [0, 1], and a negative one gives
    negative covariances.
    """

    family = "ma_linear"
    title = "Ma linear combination"

    sill: float = variance()
    space: Marginal = marginal(Role.SPACE, mixture=True)
    time_range_1: float = scale(Unit.DURATION, 1.5)
    time_range_2: float = scale(Unit.DURATION, 0.4)
    time_exponent: float = exponent()
    weight: float = number(ANY, 0.5, (-10.0, 10.0))
    dimension: int = space_dimension()

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        # The weight's upper bound jumps where the exponent passes 1, so try either side.
        return tuple(cls.start_with(scales, time_exponent=power) for power in (0.8, 1.5))

    def bounds_of(self, name: str) -> Bounds | None:
        if name == "time_range_2":
            return Bounds(0, self.time_range_1, lower_open=True, upper_open=True)
        if name != "weight":
            return None
        # Up to an exponent of 1 the extreme weight gives a mixture of Matérn 3/2 correlations in
        # tau^exponent. The bounds are sharp but for the upper one at exponents inside (1, 2).
        ratio = min(self.time_range_2 / self.time_range_1, 1 - 1e-9)
        upper = 1 / max(1 - ratio**self.time_exponent, 1e-9) if self.time_exponent <= 1 else 1.0
        return Bounds(ratio / (ratio - 1), upper)

    def at(self, distance: Array, lag: Array) -> Array:
        slow = self._term(self.weight, self.time_range_1, distance, lag)
        return slow + self._term(1 - self.weight, self.time_range_2, distance, lag)

    def _term(self, weight: float, time_range: float, distance: Array, lag: Array) -> Array:
        shrink = widening(lag, time_range, self.time_exponent) ** -0.5
        return self.sill * weight * shrink**self.dimension * self.space(distance * shrink)
