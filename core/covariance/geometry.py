"""Anisotropy, transport and depth: how the lag between two points is measured."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..data.points import SAME_PLACE, Points
from ..data.space import Space
from ..errors import ModelError
from .parameters import ANY, Bounds, Declared, Unit, number, parameter, scale


@dataclass(frozen=True)
class Anisotropy(Declared):
    """Ranges hold along `azimuth` (clockwise from north), and are `ratio` as long across it."""

    azimuth: float = parameter(Unit.DEGREES, ANY, 45.0, (-180.0, 360.0))
    ratio: float = number(Bounds(0, 1, lower_open=True), 0.7, (0.05, 1.0))


@dataclass(frozen=True)
class Velocity(Declared):
    """The motion of the whole pattern, in metres per time unit."""

    east: float = parameter(Unit.SPEED, ANY, 0.0, (-10.0, 10.0))
    north: float = parameter(Unit.SPEED, ANY, 0.0, (-10.0, 10.0))


@dataclass(frozen=True)
class Vertical(Declared):
    """A third coordinate. One unit of the covariate `field` counts as `scale` metres."""

    field: str
    scale: float = scale(Unit.STRETCH)


@dataclass(frozen=True)
class Geometry:
    """The velocity moves a spatial lag first; the anisotropy then stretches it."""

    anisotropy: Anisotropy | None = None
    velocity: Velocity | None = None
    time_unit: str = field(default="steps", compare=False)
    space: Space | None = field(default=None, compare=False)
    """The unit and the frame of the points, for the families that know dates and places."""
    vertical: Vertical | None = None

    def position_of(self, x: float, y: float, dimension: int) -> Array:
        """The position, shape (dimension,), of a place that a model gives in map coordinates."""
        space = self.space or Space()
        if space.dimension != dimension:
            raise ModelError(
                "This model depends on places, and they are in another CRS than the data. "
                "Fit it to this layer, or reproject the layer."
            )
        return space.positions(np.asarray(float(x)), np.asarray(float(y)))

    def stretched(self, position: Array) -> list[Array]:
        """The components of positions (..., d), in axes where the covariance is isotropic."""
        east, north, *up = (position[..., axis].copy() for axis in range(position.shape[-1]))
        if self.vertical is not None:
            up[-1] = up[-1] * self.vertical.scale
        return [*self._turned(east, north), *up]

    def _turned(self, east: Array, north: Array) -> list[Array]:
        if self.anisotropy is None:
            return [east, north]
        angle = math.radians(self.anisotropy.azimuth)
        sine, cosine = math.sin(angle), math.cos(angle)
        across = (cosine * east - sine * north) / self.anisotropy.ratio
        return [across, sine * east + cosine * north]

    def offsets(self, a: Points, b: Points) -> list[Array]:
        """The components of the moved and stretched lag from `b` to `a`."""
        if self.vertical is not None and a.dimension != b.dimension:
            raise ModelError("The model has a vertical coordinate, which these places lack.")
        parts = [p - q for p, q in zip(self.stretched(a.position), self.stretched(b.position))]
        if self.velocity is not None:
            lag = a.time - b.time
            motion = self._turned(*np.array([self.velocity.east, self.velocity.north]))
            parts[:2] = [part - speed * lag for part, speed in zip(parts, motion)]
        return parts

    def distance(self, a: Points, b: Points) -> Array:
        """The length of `offsets`: the h of every formula."""
        total, *others = (np.asarray(part) for part in self.offsets(a, b))
        total *= total
        for part in others:
            part *= part
            total += part
        np.sqrt(total, out=total)
        total[total < SAME_PLACE] = 0.0
        return total


ISOTROPIC = Geometry()
