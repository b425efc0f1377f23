"""Marginal correlations. Ranges are scale parameters, as in gstat, with no factor of 3."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from ..arrays import Array
from .parameters import EXPONENT, POSITIVE, SHARE, Declared, Unit, parameter, scale


@dataclass(frozen=True)
class Marginal(Declared):
    """rho(lag) = (1 - nugget_share) * curve(lag / range) + nugget_share * [lag = 0]."""

    shape: ClassVar[str]

    range: float = scale(Unit.LAG)
    nugget_share: float = parameter(Unit.NUMBER, SHARE, 0.1, (0.0, 0.99), default=0.0)

    def curve(self, r: Array) -> Array:
        """The correlation at `r` ranges."""
        raise NotImplementedError

    def __call__(self, lag: Array) -> Array:
        smooth = self.curve(np.asarray(lag) / self.range)
        if not self.nugget_share:
            return smooth
        return np.where(lag == 0, 1.0, (1 - self.nugget_share) * smooth)


@dataclass(frozen=True)
class Exponential(Marginal):
    """exp(-r)."""

    shape = "exponential"

    def curve(self, r: Array) -> Array:
        return np.exp(-r)


@dataclass(frozen=True)
class Gaussian(Marginal):
    """exp(-r^2)."""

    shape = "gaussian"

    def curve(self, r: Array) -> Array:
        return np.exp(-r * r)


@dataclass(frozen=True)
class Spherical(Marginal):
    """1 - 1.5 r + 0.5 r^3 below 1, and 0 beyond."""

    shape = "spherical"

    def curve(self, r: Array) -> Array:
        r = np.minimum(r, 1.0)
        return 1 + r * (0.5 * r * r - 1.5)


@dataclass(frozen=True)
class Matern(Marginal):
    """2^(1 - nu) / Gamma(nu) * r^nu * K_nu(r), where nu is the smoothness."""

    shape = "matern"

    smoothness: float = parameter(Unit.NUMBER, POSITIVE, 1.0, (0.1, 5.0), default=0.5)

    def curve(self, r: Array) -> Array:
        nu, safe = self.smoothness, np.maximum(r, 1e-30)
        value = 2 ** (1 - nu) / special.gamma(nu) * safe**nu * special.kv(nu, safe)
        return np.where(r == 0, 1.0, value)


@dataclass(frozen=True)
class Stable(Marginal):
    """exp(-r^exponent)."""

    shape = "stable"

    exponent: float = parameter(Unit.NUMBER, EXPONENT, 1.0, (0.1, 2.0), default=1.0)

    def curve(self, r: Array) -> Array:
        return np.exp(-(r**self.exponent))
