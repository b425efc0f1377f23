"""The generalised sum of products of Martínez Ruiz (2008), and its admissible weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..arrays import Array
from .base import Covariance, StationaryCovariance, Term
from .parameters import (
    ANY,
    Bounds,
    Role,
    Scales,
    marginal,
    number,
    space_dimension,
    variance,
)
from .shapes import Exponential, Gaussian, Marginal, Matern

_HUGE_LOG = 700.0


@dataclass(frozen=True)
class SumOfProducts(StationaryCovariance):
    """C = sill * (weight * space_1 * time_1 + (1 - weight) * space_2 * time_2) (4.71).

    This is a covariance wherever its spectrum is not negative, which allows weights outside [0, 1]
    and so negative covariances.
    """

    family = "sum_of_products"
    title = "Generalised sum of products"

    sill: float = variance()
    space_1: Marginal = marginal(Role.SPACE)
    time_1: Marginal = marginal(Role.TIME)
    space_2: Marginal = marginal(Role.SPACE)
    time_2: Marginal = marginal(Role.TIME)
    weight: float = number(ANY, 0.5, (-10.0, 10.0))
    dimension: int = space_dimension()

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        crossed = cls._sized(scales, (2, 0.7, 0.2, 10), 0.7)
        plain = cls._sized(scales, (2, 2, 0.4, 0.4), 0.5)
        return (plain, crossed, cls._sized(scales, (1.2, 2, 1, 1), -0.3))

    @classmethod
    def _sized(cls, scales: Scales, sizes: tuple[float, ...], weight: float) -> Covariance:
        """`sizes` are the four marginals' ranges, as multiples of the typical ones."""
        units = (scales.distance, scales.duration) * 2
        space_1, time_1, space_2, time_2 = (Exponential(s * u) for s, u in zip(sizes, units))
        return cls(scales.variance, space_1, time_1, space_2, time_2, weight, scales.dimension)

    def bounds_of(self, name: str) -> Bounds | None:
        """(4.72), from the least and greatest ratio of the two products' spectra."""
        if name != "weight":
            return None
        in_space = _log_ratio_limits(self.space_1, self.space_2, self.dimension)
        in_time = _log_ratio_limits(self.time_1, self.time_2, 1)
        least, greatest = in_space[0] + in_time[0], in_space[1] + in_time[1]
        upper = -1 / math.expm1(least) if least < 0 else math.inf
        if greatest > _HUGE_LOG:
            return Bounds(0.0, upper)
        return Bounds(-1 / math.expm1(greatest) if greatest > 0 else -math.inf, upper)

    def check_dimension(self, path: str, dimension: int) -> None:
        # A weight that is admissible in three dimensions serves there, whatever `dimension` says.
        if self.weight not in (replace(self, dimension=3).bounds_of("weight") or ANY):
            super().check_dimension(path, dimension)

    def at(self, distance: Array, lag: Array) -> Array:
        first = self.sill * self.weight * self.time_1(lag) * self.space_1(distance)
        return first + self.sill * (1 - self.weight) * self.time_2(lag) * self.space_2(distance)

    def separable_terms(self) -> tuple[Term, ...]:
        return (
            Term(self.sill * self.weight, self.space_1, self.time_1),
            Term(self.sill * (1 - self.weight), self.space_2, self.time_2),
        )


@dataclass(frozen=True)
class _Spectrum:
    """A spectral density in x = |w|^2: (1 + x a^2)^-power for Matérn, exp(-x a^2 / 4) if None."""

    log_peak: float
    log_range: float
    power: float | None

    @classmethod
    def of(cls, shape: Marginal, dimension: int) -> _Spectrum | None:
        if not isinstance(shape, (Exponential, Gaussian, Matern)):
            return None
        log_range = math.log(shape.range)
        if isinstance(shape, Gaussian):
            return cls(dimension * (log_range - math.log(2)), log_range, None)
        nu = shape.smoothness if isinstance(shape, Matern) else 0.5
        power = nu + dimension / 2
        return cls(dimension * log_range + math.lgamma(power) - math.lgamma(nu), log_range, power)

    def log_density(self, x: float, unit: float) -> float:
        """At x in multiples of exp(-2 unit)."""
        scaled = x * self._square(unit)
        return self.log_peak - (self.power * math.log1p(scaled) if self.power else scaled / 4)

    def slope_line(self, unit: float) -> tuple[float, float]:
        """(a, b) such that the slope of `log_density` is -1 / (a + b x)."""
        if self.power is None:
            return 4 / self._square(unit), 0.0
        return 1 / (self.power * self._square(unit)), 1 / self.power

    def _square(self, unit: float) -> float:
        return math.exp(2 * min(max(self.log_range - unit, -100), 100))


def _log_ratio_limits(first: Marginal, second: Marginal, dimension: int) -> tuple[float, float]:
    """The least and greatest log of first's spectrum over second's. Unknown ones are infinite.

    A nugget is a part of the spectrum beyond every frequency, so it gives one more ratio.
    """
    n1, n2 = first.nugget_share, second.nugget_share
    ratios = [_log(n1) - _log(n2)] if n1 or n2 else []
    if max(n1, n2) < 1:
        ratios += (_log(1 - n1) - _log(1 - n2) + r for r in _extremes(first, second, dimension))
    elif n1 != n2:
        ratios.append(_log(1 - n1) - _log(1 - n2))
    return min(0.0, *ratios), max(0.0, *ratios)


def _log(share: float) -> float:
    return math.log(share) if share > 0 else -math.inf


def _extremes(first: Marginal, second: Marginal, dimension: int) -> list[float]:
    """The log ratio of two continuous spectra at zero, at infinity and where it turns."""
    one, two = _Spectrum.of(first, dimension), _Spectrum.of(second, dimension)
    if one == two and (one is not None or first == second):
        return [0.0]
    if one is None or two is None:
        return [-math.inf, math.inf]
    unit = one.log_range
    (a1, b1), (a2, b2) = one.slope_line(unit), two.slope_line(unit)
    ratios = [one.log_peak - two.log_peak]
    if b1 != b2:
        turn = max((a2 - a1) / (b1 - b2), 0.0)
        ratios.append(one.log_density(turn, unit) - two.log_density(turn, unit))
        return [*ratios, math.copysign(math.inf, b1 - b2)]
    if one.power is None:
        return [*ratios, math.copysign(math.inf, two.log_range - one.log_range)]
    return [*ratios, ratios[0] + 2 * one.power * (two.log_range - one.log_range)]
