"""A non-stationary blend of local stationary models (Martínez Ruiz 2008, 4.80)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from ..data.points import Points
from ..errors import ModelError
from .base import Covariance, require_bounded
from .classical import Separable
from .geometry import Geometry
from .parameters import POSITIVE, Declared, Scales, constant, part


@dataclass(frozen=True)
class Region(Declared):
    """A local covariance and its centre: a place in map coordinates, a time, or both."""

    covariance: Covariance = part(Covariance, require_bounded)
    x: float | None = constant(default=None)
    y: float | None = constant(default=None)
    time: float | None = constant(default=None)


@dataclass(frozen=True)
class KernelMixture(Covariance):
    """C(a, b) = the sum over regions of w(a) * w(b) * the region's covariance.

    The squares of the weights are Gaussian kernels around the centres, scaled to add up to 1. So
    the variance anywhere is a weighted mean of the local variances, however far the centres are.
    """

    family = "kernel_mixture"
    title = "Regional kernel mixture"

    regions: tuple[Region, ...] = part(Region, many=True)
    bandwidth: float | None = constant(POSITIVE, default=None)
    """The kernel's standard deviation in metres, if the regions have places."""
    time_bandwidth: float | None = constant(POSITIVE, default=None)
    """The same in time, if the regions have times."""

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        return (cls((Region(Separable.start(scales), *scales.centre),), scales.distance),)

    def check(self, path: str) -> None:
        if self.bandwidth is None and self.time_bandwidth is None:
            raise ModelError(f'"{path}bandwidth" or "{path}time_bandwidth" must be given.')
        for index, region in enumerate(self.regions):
            for key, width in (("x", "bandwidth"), ("y", "bandwidth"), ("time", "time_bandwidth")):
                if (getattr(region, key) is None) != (getattr(self, width) is None):
                    raise ModelError(
                        f'"{path}regions.{index}.{key}" and "{path}{width}" go together: '
                        "give both or neither."
                    )

    def shares(self, points: Points, geometry: Geometry) -> Array:
        """How much each region counts at the points; shape (regions, ...), adding up to 1."""
        squares = []
        for region in self.regions:
            square = np.zeros(())
            if self.bandwidth and region.x is not None and region.y is not None:
                centre = geometry.position_of(region.x, region.y, points.dimension)
                square = (((points.position - centre) / self.bandwidth) ** 2).sum(axis=-1)
            if self.time_bandwidth and region.time is not None:
                square = square + ((points.time - region.time) / self.time_bandwidth) ** 2
            squares.append(square)
        return np.asarray(special.softmax(-0.5 * np.array(squares), axis=0))

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        of_a, of_b = (np.sqrt(self.shares(points, geometry)) for points in (a, b))
        local = (region.covariance.between(a, b, geometry) for region in self.regions)
        return np.asarray(sum(at_a * at_b * own for at_a, at_b, own in zip(of_a, of_b, local)))
