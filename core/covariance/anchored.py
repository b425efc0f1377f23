"""Non-stationary families that depend on an origin: Ma's, and Porcu and Mateu's.

Equation numbers are those of Martínez Ruiz (2008).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.points import Points
from .base import Covariance, StationaryCovariance, require_function_of_lag
from .classical import Separable, joint_distance
from .geometry import Geometry
from .parameters import (
    SHARE,
    Declared,
    Role,
    Scales,
    Unit,
    choice,
    constant,
    exponent,
    marginal,
    number,
    part,
    rate,
    scale,
    variance,
)
from .shapes import Gaussian, Ranged


def _origin_times(scales: Scales) -> tuple[float, float]:
    """So long before the data that they are nearly stationary, and just before them."""
    long = 10 * max(scales.duration, scales.step)
    return scales.first_time - long, scales.first_time - scales.step


@dataclass(frozen=True)
class Origin(Declared):
    """A place in map coordinates, and a time counted in the model's unit."""

    x: float = constant()
    y: float = constant()
    time: float = constant()

    def seen_from(self, points: Points, geometry: Geometry) -> Points:
        """The points, with positions and times counted from here."""
        centre = geometry.position_of(self.x, self.y, points.dimension)
        return Points(points.position - centre, points.time - self.time)


def _scaled(points: Points, factor: float) -> Points:
    return Points(factor * points.position, factor * points.time)


@dataclass(frozen=True)
class MaScaleMixture(Covariance):
    """C = sill * (L(r, |t1 - t2|) - L(r, |t1| + |t2|)) (4.82): variance grows from `origin_time`.

    Times are counted from the origin in time ranges, r = h / space_range, and
    L(r, t) = (1 + r)^-space_decay * (1 + t)^-time_decay * (1 + r + t)^-joint_decay.
    """

    family = "ma_scale_mixture"
    title = "Ma scale mixture (non-stationary)"

    sill: float = variance()
    space_range: float = scale(Unit.DISTANCE, 1.5)
    time_range: float = scale(Unit.DURATION, 1.5)
    space_decay: float = rate(1.0)
    time_decay: float = rate(1.0)
    joint_decay: float = rate(1.0)
    origin_time: float = constant()

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        return tuple(cls.start_with(scales, origin_time=time) for time in _origin_times(scales))

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        r = geometry.distance(a, b) / self.space_range
        ages = np.abs(a.time - self.origin_time) + np.abs(b.time - self.origin_time)
        change = self._laplace(r, np.abs(a.time - b.time)) - self._laplace(r, ages)
        return self.sill * (1 + r) ** -self.space_decay * change

    def _laplace(self, r: Array, duration: Array) -> Array:
        later = 1 + duration / self.time_range
        return later**-self.time_decay * (later + r) ** -self.joint_decay


@dataclass(frozen=True)
class MaAnchored(Covariance):
    """C = even_share * phi + (1 - even_share) * kappa (4.86 to 4.89), which is 0 at the origin.

    With g the variogram of `base`, phi = 2 g(a) + 2 g(b) - g(a + b) - g(a - b) and
    kappa = g(a + b) - g(a - b) belong to the parts of the process that are even and odd about the
    origin. Equal shares give the process minus its value there.
    """

    family = "ma_anchored"
    title = "Ma anchored (non-stationary)"

    base: StationaryCovariance = part(Covariance, require_function_of_lag)
    origin: Origin = part(Origin)
    even_share: float = number(SHARE, 0.1, (0.0, 1.0), default=0.5)

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        base = Separable.start(scales)
        origins = (Origin(*scales.centre, time) for time in _origin_times(scales))
        return tuple(cls.start_with(scales, base=base, origin=origin) for origin in origins)

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        a, b = self.origin.seen_from(a, geometry), self.origin.seen_from(b, geometry)
        zero = Points(np.zeros(a.dimension), np.zeros(()))
        apart, mirrored, own_a, own_b, at_zero = (
            self.base.between(p, q, geometry)
            for p, q in ((a, b), (a, _scaled(b, -1)), (a, zero), (b, zero), (zero, zero))
        )
        share = self.even_share
        return apart + (2 * share - 1) * mirrored + 2 * share * (at_zero - (own_a + own_b))


@dataclass(frozen=True)
class PorcuMateu(Covariance):
    """C = sill * joint(range * sqrt(psi)) (4.90): one variance, but ranges that vary with place.

    With g = (sqrt(h^2 + (speed u)^2) / range)^exponent and m = (g(2a) + g(2b)) / 2, the `form`
    "difference" is psi = m - g(a + b) + g(a - b) (4.91), and "ratio" is
    psi = 1 + m - (1 + g(a + b)) / (1 + g(a - b)) (4.92).
    """

    family = "porcu_mateu"
    title = "Porcu-Mateu (non-stationary)"

    sill: float = variance()
    speed: float = scale(Unit.SPEED)
    joint: Ranged = marginal(Role.JOINT, mixture=True)
    exponent: float = exponent()
    origin: Origin = part(Origin)
    form: str = choice(("difference", "ratio"), default="difference")

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        origin, joint = Origin(*scales.centre, _origin_times(scales)[0]), Gaussian(scales.distance)
        plain = cls.start_with(scales, origin=origin, joint=joint)
        wide = Gaussian(10 * scales.distance)
        return (plain, cls.start_with(scales, origin=origin, joint=wide, form="ratio"))

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        a, b = self.origin.seen_from(a, geometry), self.origin.seen_from(b, geometry)
        apart, mirrored, own_a, own_b = (
            self._variogram(p, _scaled(q, sign), geometry)
            for p, q, sign in ((a, b, 1), (a, b, -1), (a, a, -1), (b, b, -1))
        )
        # Both forms are written so that nothing large cancels between a point and itself.
        excess = (own_a + own_b) / 2 - mirrored
        if self.form == "ratio":
            psi = excess + (1 + mirrored) * apart / (1 + apart)
        else:
            psi = excess + apart
        return self.sill * self.joint(self.joint.range * np.sqrt(np.maximum(psi, 0.0)))

    def _variogram(self, a: Points, b: Points, geometry: Geometry) -> Array:
        apart = joint_distance(geometry.distance(a, b), a.time - b.time, self.speed)
        return (apart / self.joint.range) ** self.exponent
