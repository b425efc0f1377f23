"""Marginal correlations. Ranges are scale parameters, as in gstat, with no factor of 3."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from .autoregression import autocorrelation
from .matern import MAX_SMOOTHNESS, matern
from .parameters import (
    POSITIVE,
    SHARE,
    Bounds,
    Declaration,
    Declared,
    Role,
    Scales,
    Unit,
    constant,
    decay,
    exponent,
    number,
    scale,
)


def smoothness(start: float, default: Any = dataclasses.MISSING) -> Any:
    """Matérn's nu: 0.5 is the exponential shape, and 5 is hard to tell from the Gaussian."""
    return number(Bounds(0, MAX_SMOOTHNESS, lower_open=True), start, (0.1, 5.0), default)


def partial_correlations() -> Any:
    """The field of an AR(p) process's partial autocorrelations at 1 to p steps."""
    bounds = Bounds(-1, 1, lower_open=True, upper_open=True)
    declaration = Declaration(Unit.NUMBER, bounds, 0.5, (-0.999, 0.999))
    return dataclasses.field(metadata={"parameter": declaration, "list": True})


def _nugget_share() -> Any:
    return number(SHARE, 0.1, (0.0, 0.99), default=0.0)


class Marginal(Declared):
    """rho(lag) = (1 - nugget_share) * continuous(lag) + nugget_share * [lag = 0]."""

    shape: ClassVar[str]
    """The name in model files."""
    title: ClassVar[str]
    max_dimension: ClassVar[float] = math.inf
    nugget_share: float

    @classmethod
    def start(cls, scales: Scales, role: Role) -> Marginal:
        """A member at the data's scales, for a fit to start from."""
        raise NotImplementedError

    def continuous(self, lag: Array) -> Array:
        """The correlation without the nugget."""
        raise NotImplementedError

    def __call__(self, lag: Array) -> Array:
        smooth = self.continuous(np.asarray(lag))
        if not self.nugget_share:
            return smooth
        return np.where(lag == 0, 1.0, (1 - self.nugget_share) * smooth)


@dataclass(frozen=True)
class Ranged(Marginal):
    """A marginal that is a curve in r = lag / range."""

    range: float = scale(Unit.LAG)
    nugget_share: float = _nugget_share()

    @classmethod
    def start(cls, scales: Scales, role: Role) -> Marginal:
        return cls(scales.duration if role is Role.TIME else scales.distance)

    def curve(self, r: Array) -> Array:
        """The correlation at `r` ranges."""
        raise NotImplementedError

    def continuous(self, lag: Array) -> Array:
        return self.curve(lag / self.range)


@dataclass(frozen=True)
class Exponential(Ranged):
    """exp(-r)."""

    shape = "exponential"
    title = "Exponential"

    def curve(self, r: Array) -> Array:
        return np.exp(-r)


@dataclass(frozen=True)
class Gaussian(Ranged):
    """exp(-r^2)."""

    shape = "gaussian"
    title = "Gaussian"

    def curve(self, r: Array) -> Array:
        return np.exp(-r * r)


@dataclass(frozen=True)
class Spherical(Ranged):
    """1 - 1.5 r + 0.5 r^3 below 1, and 0 beyond."""

    shape = "spherical"
    title = "Spherical"
    max_dimension = 3

    def curve(self, r: Array) -> Array:
        r = np.minimum(r, 1.0)
        return 1 + r * (0.5 * r * r - 1.5)


@dataclass(frozen=True)
class Matern(Ranged):
    """2^(1 - nu) / Gamma(nu) * r^nu * K_nu(r), where nu is the smoothness."""

    shape = "matern"
    title = "Matérn"

    smoothness: float = smoothness(1.0, default=0.5)

    def curve(self, r: Array) -> Array:
        return matern(r, self.smoothness)


@dataclass(frozen=True)
class Stable(Ranged):
    """exp(-r^exponent)."""

    shape = "stable"
    title = "Stable"

    exponent: float = exponent(default=1.0)

    def curve(self, r: Array) -> Array:
        return np.exp(-(r**self.exponent))


@dataclass(frozen=True)
class Cauchy(Ranged):
    """(1 + r^exponent)^-decay. The defaults give the rational quadratic."""

    shape = "cauchy"
    title = "Cauchy"

    exponent: float = exponent(default=2.0)
    decay: float = decay(1.0, default=1.0)

    def curve(self, r: Array) -> Array:
        return (1 + r**self.exponent) ** -self.decay


@dataclass(frozen=True)
class Wave(Ranged):
    """sin(r) / r."""

    shape = "wave"
    title = "Wave"
    max_dimension = 3

    def curve(self, r: Array) -> Array:
        return np.sinc(r / np.pi)


@dataclass(frozen=True)
class Periodic(Marginal):
    """exp(-u / range) * (1 - amplitude + amplitude * cos(2 pi u / period))."""

    shape = "periodic"
    title = "Damped periodic"
    max_dimension = 1

    range: float = scale(Unit.LAG)
    period: float = scale(Unit.LAG, 4.0)
    amplitude: float = number(SHARE, 0.5, (0.0, 1.0), default=1.0)
    nugget_share: float = _nugget_share()

    @classmethod
    def start(cls, scales: Scales, role: Role) -> Marginal:
        return cls(2 * scales.duration, 4 * max(scales.duration, scales.step), 0.5)

    def continuous(self, lag: Array) -> Array:
        swing = self.amplitude * (np.cos(2 * np.pi / self.period * lag) - 1)
        return np.exp(-lag / self.range) * (1 + swing)


@dataclass(frozen=True)
class Autoregressive(Marginal):
    """The autocorrelation of an AR(p) process, joined by straight lines between its steps."""

    shape = "autoregressive"
    title = "Autoregressive"
    max_dimension = 1

    partial_correlations: tuple[float, ...] = partial_correlations()
    step: float = constant(POSITIVE, default=1.0)
    nugget_share: float = _nugget_share()

    @classmethod
    def start(cls, scales: Scales, role: Role) -> Autoregressive:
        first = min(max(math.exp(-scales.step / scales.duration), 0.1), 0.99)
        return cls((first,), scales.step)

    def continuous(self, lag: Array) -> Array:
        return autocorrelation(self.partial_correlations, np.asarray(lag / self.step))


_ALL = (Exponential, Gaussian, Spherical, Matern, Stable, Cauchy, Wave, Periodic, Autoregressive)
SHAPES: dict[str, type[Marginal]] = {kind.shape: kind for kind in _ALL}


def shapes_for(field: dataclasses.Field[Any]) -> dict[str, type[Marginal]]:
    """The shapes that a family's marginal field may hold."""
    needed = 1 if field.metadata["role"] is Role.TIME else 3
    least = math.inf if field.metadata["mixture"] else needed
    return {name: kind for name, kind in SHAPES.items() if kind.max_dimension >= least}
