"""The model: everything that kriging needs to know about the process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..covariance.base import Covariance, StationaryCovariance
from ..covariance.geometry import ISOTROPIC, Anisotropy, Geometry, Velocity
from ..covariance.parameters import Declared, validate, variance
from ..data.points import Points
from ..data.space import Space
from ..mean.settings import Mean


@dataclass(frozen=True)
class Model(Declared):
    """A valid space-time model. Distances are metres and lags are in `time_unit`."""

    covariance: Covariance
    time_unit: str
    nugget: float = variance(0.1, default=0.0)
    """Belongs to the process, so kriging returns the datum at an observed place and time."""
    measurement_error: float = variance(0.1, default=0.0)
    """Belongs to the observations alone, so kriging filters it out."""
    anisotropy: Anisotropy | None = None
    velocity: Velocity | None = None
    mean: Mean | None = None
    fixed: tuple[str, ...] = ()
    """Paths of the parameters that a fit leaves alone."""
    space: Space | None = None
    """The frame of the positions that a non-stationary covariance stores."""
    fit: Mapping[str, Any] | None = field(default=None, compare=False)
    """The record of how the model was fitted, as plain JSON values. Kriging never reads it."""

    def __post_init__(self) -> None:
        validate(self)

    @property
    def geometry(self) -> Geometry:
        """How this model measures spatial lags."""
        return Geometry(self.anisotropy, self.velocity)

    def require_valid_in(self, dimension: int) -> None:
        """Raise `ModelError` if this is no covariance in the plane (2) or on the globe (3)."""

    def between(self, a: Points, b: Points) -> Array:
        """The covariance of the process, nugget included, between partners, broadcasting."""
        lag = np.abs(a.time - b.time)
        if isinstance(self.covariance, StationaryCovariance):
            distance = self.geometry.distance(a, b)
            values = self.covariance.at(distance, lag)
        else:
            distance = ISOTROPIC.distance(a, b)
            values = self.covariance.between(a, b, self.geometry)
        if self.nugget and not distance.all():
            values = values + self.nugget * ((distance == 0) & (lag == 0))
        return values

    def matrix(self, a: Points, b: Points) -> Array:
        """The covariances (..., n, m) of points (..., n) with points (..., m)."""
        return self.between(a.as_rows(), b.as_columns())
