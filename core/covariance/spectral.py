"""Non-separable families built from a spectrum: Cressie and Huang's, Gneiting's and Stein's.

Throughout, r = h / space_range, tau = u / time_range, psi = 1 + tau^time_exponent, and d is the
`dimension` of space. Equation numbers are those of Martínez Ruiz (2008).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from .base import Covariance, StationaryCovariance
from .matern import matern
from .parameters import (
    NON_NEGATIVE,
    POSITIVE,
    SHARE,
    Role,
    Scales,
    Unit,
    exponent,
    marginal,
    number,
    scale,
    space_dimension,
    variance,
)
from .shapes import Marginal, smoothness


def widening(lag: Array, time_range: float, time_exponent: float) -> Array:
    """psi, which is 1 at no lag and grows with it."""
    return 1 + (lag / time_range) ** time_exponent


@dataclass(frozen=True)
class CressieHuangGaussian(StationaryCovariance):
    """C = sill * psi^(-d/2) * exp(-r^2 / psi) (4.16, 4.17): a smooth field that diffuses."""

    family = "cressie_huang_gaussian"
    title = "Cressie-Huang Gaussian"

    sill: float = variance()
    space_range: float = scale(Unit.DISTANCE)
    time_range: float = scale(Unit.DURATION)
    time_exponent: float = exponent()
    dimension: int = space_dimension()

    def at(self, distance: Array, lag: Array) -> Array:
        psi = widening(lag, self.time_range, self.time_exponent)
        rate = -1 / (psi * self.space_range**2)
        return self.sill * psi ** (-self.dimension / 2) * np.exp(distance * distance * rate)


@dataclass(frozen=True)
class CressieHuangCauchy(StationaryCovariance):
    """C = sill * psi / (psi^2 + r^2)^((d + 1) / 2) (4.18, 4.19): smooth, with long tails."""

    family = "cressie_huang_cauchy"
    title = "Cressie-Huang Cauchy"

    sill: float = variance()
    space_range: float = scale(Unit.DISTANCE, 1.5)
    time_range: float = scale(Unit.DURATION, 2.0)
    time_exponent: float = exponent()
    dimension: int = space_dimension()

    def at(self, distance: Array, lag: Array) -> Array:
        psi = widening(lag, self.time_range, self.time_exponent)
        square = psi * psi + (distance / self.space_range) ** 2
        return self.sill * psi / (square * (np.sqrt(square) if self.dimension == 2 else square))


@dataclass(frozen=True)
class CressieHuangMatern(StationaryCovariance):
    """C = sill * (1 + tau^2)^-nu * k^(d/2) * M(r * sqrt(k * (1 + tau^2))) (4.20).

    Here k = c / (c + tau^2), c is the `interaction`, and c = 1 is separable.
    """

    family = "cressie_huang_matern"
    title = "Cressie-Huang Matérn"

    sill: float = variance()
    space_range: float = scale(Unit.DISTANCE)
    time_range: float = scale(Unit.DURATION)
    smoothness: float = smoothness(0.6)
    interaction: float = number(POSITIVE, 1.0, (1e-3, 1e3))
    dimension: int = space_dimension()

    def at(self, distance: Array, lag: Array) -> Array:
        square = (lag / self.time_range) ** 2
        k = self.interaction / (self.interaction + square)
        in_time = self.sill * (1 + square) ** -self.smoothness * k ** (self.dimension / 2)
        rate = np.sqrt(k * (1 + square)) / self.space_range
        return in_time * matern(distance * rate, self.smoothness)


@dataclass(frozen=True)
class Gneiting(StationaryCovariance):
    """C = sill * psi^(-decay - b d / 2) * space(h / psi^(b / 2)) (4.31, 4.32).

    b is the `interaction`: how much wider the spatial pattern gets with the lag. 0 is separable.
    """

    family = "gneiting"
    title = "Gneiting"

    sill: float = variance()
    space: Marginal = marginal(Role.SPACE, mixture=True)
    time_range: float = scale(Unit.DURATION)
    time_exponent: float = exponent()
    interaction: float = number(SHARE, 0.5, (0.0, 1.0))
    decay: float = number(NON_NEGATIVE, 0.5, (0.0, 10.0))
    dimension: int = space_dimension()

    def at(self, distance: Array, lag: Array) -> Array:
        psi = widening(lag, self.time_range, self.time_exponent)
        in_time = self.sill * psi ** -(self.decay + self.interaction * self.dimension / 2)
        return in_time * self.space(distance * psi ** (-self.interaction / 2))


@dataclass(frozen=True)
class Stein(StationaryCovariance):
    """The covariance with spectrum ((1 + |w|^2)^2 + v^2)^-2 in three dimensions and time.

    It is smoother away from the origin than at it, so kriging weights have no ridges along the
    axes (example 4.23).
    """

    family = "stein"
    title = "Stein"

    sill: float = variance()
    space_range: float = scale(Unit.DISTANCE, 0.5)
    time_range: float = scale(Unit.DURATION)

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        # So smooth a curve fits rough data either with a large nugget or with a short range.
        ranges = (0.5 * scales.distance, 0.1 * scales.distance)
        return tuple(cls.start_with(scales, space_range=size) for size in ranges)

    def at(self, distance: Array, lag: Array) -> Array:
        r = distance / self.space_range
        tau = np.maximum(lag / self.time_range, 1e-200)
        root = np.sqrt(tau)
        shift = r / (2 * root)
        bell = np.exp(-tau - shift * shift)
        rising = special.erfcx(root + shift) * bell
        falling = special.erfc(root - shift) * np.exp(-r)
        # Near r = 0 the quotient loses its digits, and its limit is exact enough.
        near = r < 1e-5
        limit = 2 * (special.erfc(root) - np.exp(-tau) / (math.sqrt(math.pi) * root))
        quotient = np.where(near, limit, (rising - falling) / np.where(near, 1.0, r))
        even = 0.5 * (rising * (1 - r) + falling * (1 + r)) + 2 / math.sqrt(math.pi) * root * bell
        return self.sill * (even + 2 * tau * tau * quotient)
