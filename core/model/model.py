"""The model: everything that kriging needs to know about the process."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..arrays import Array
from ..chain.settings import Mean
from ..covariance.base import Covariance, StationaryCovariance
from ..covariance.coregionalisation import Coregionalisation
from ..covariance.geometry import ISOTROPIC, Anisotropy, Geometry, Velocity, Vertical
from ..covariance.parameters import (
    Declared,
    Role,
    choice,
    parameters,
    part,
    validate,
    variance,
    walk,
)
from ..data.crs import agree, describe
from ..data.observations import Observations
from ..data.points import VARIABLE, Points
from ..data.space import Space
from ..data.timeaxis import TIME_UNITS, Duration
from ..errors import ModelError
from .secondary import Secondary, coregionalisation_of, require_linkable
from .values import unknown

REGIONAL_EXTENT = 5e6
"""Metres."""
_FREE_SETTINGS = ("zeros", "local_variance", "statistic", "non_negative")


@dataclass(frozen=True)
class Model(Declared):
    """A valid space-time model. Distances are metres and lags are in `time_unit`."""

    covariance: Covariance = part(Covariance)
    time_unit: str = choice(TIME_UNITS)
    nugget: float = variance(0.1, default=0.0)
    """Belongs to the process, so kriging returns the datum at an observed place and time."""
    measurement_error: float = variance(0.1, default=0.0)
    """Belongs to the observations alone, so kriging filters it out."""
    anisotropy: Anisotropy | None = part(Anisotropy, default=None)
    velocity: Velocity | None = part(Velocity, default=None)
    mean: Mean | None = None
    fixed: tuple[str, ...] = ()
    """Paths of the parameters that a fit leaves alone."""
    space: Space | None = None
    """The CRS of the places (x, y) that a non-stationary covariance stores; else the data's."""
    fit: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    """How the model was fitted and to what, as plain JSON values. It changes no prediction."""
    inflation: float = 1.0
    """A factor on every variance, for the uncertainty of parameters fitted to few observations."""
    vertical: Vertical | None = part(Vertical, default=None)
    secondary: tuple[Secondary, ...] | None = part(Secondary, many=True, default=None)
    """The other variables of a cokriging. All else describes the value, as it would alone."""
    unused: tuple[str, ...] = ()
    """Other variables that a fit was given, and found of no help."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", self.mean and self.mean.settled())
        validate(self)

    def check(self, path: str) -> None:
        if self.covariance.intrinsic and self.mean is not None and self.mean.known is not None:
            raise ModelError(
                "An unbounded variogram has no variance about a mean, so it cannot be used for "
                'simple kriging. Clear "Known mean", or choose another family.'
            )
        if self.vertical is not None or self.secondary:
            require_extensible(self.covariance, self.mean, bool(self.secondary))
        require_linkable(self.covariance, self.secondary or ())
        if self.vertical and self.mean and self.vertical.field not in self.mean.covariates:
            raise ModelError(
                f'"vertical.field" is "{self.vertical.field}", so the mean needs a trend in that. '
                'Add it to "mean.covariates".'
            )
        paths = [found.path for found in parameters(self)] if self.fixed else []
        for name in self.fixed:
            if name not in paths:
                raise ModelError(f'"fixed" lists {unknown(name, "parameter", paths)}')

    @property
    def geometry(self) -> Geometry:
        """How this model measures spatial lags."""
        return Geometry(self.anisotropy, self.velocity, self.time_unit, self.space, self.vertical)

    @property
    def vertical_field(self) -> str | None:
        """The covariate that is its vertical coordinate, if it has one."""
        return None if self.vertical is None else self.vertical.field

    @property
    def is_directed(self) -> bool:
        """True if the compass direction of a lag matters."""
        return self.anisotropy is not None or self.velocity is not None

    @property
    def alone(self) -> Model:
        """The value's own model, without the other variables."""
        if not self.secondary:
            return self
        fixed = tuple(path for path in self.fixed if not path.startswith("secondary."))
        return replace(self, secondary=None, fixed=fixed)

    @cached_property
    def coregionalisation(self) -> Coregionalisation:
        """The covariances among all its variables."""
        return coregionalisation_of(self.covariance, self.nugget, self.secondary or ())

    def require_valid_in(self, dimension: int, globe_span: float = 0.0) -> None:
        """Raise `ModelError` unless valid for positions with so many axes.

        `globe_span` is the width in metres of data on the globe. A region is so nearly flat that a
        joint shape for three dimensions serves there; the whole globe and time make four.
        """
        whole_globe = globe_span > REGIONAL_EXTENT
        for path, node, role in walk(self):
            node.check_dimension(path, 3 if self.vertical else dimension)
            if self.vertical and role is Role.JOINT and node.max_dimension < 4:
                raise ModelError(
                    f'"{path}shape" is "{node.shape}", which is not valid in three dimensions and '
                    "time. With a vertical coordinate, use exponential or matern."
                )
            if whole_globe and role is Role.JOINT and node.max_dimension < 4:
                raise ModelError(
                    f'"{path}shape" is "{node.shape}", which is not valid for data that span more '
                    f"than {REGIONAL_EXTENT / 1000:.0f} km of the globe. Use exponential or matern."
                )

    def on(self, observations: Observations) -> Model:
        """This model in the observations' frame. Raises `ModelError` if it cannot serve there."""
        space = observations.space
        if space.vertical not in (None, self.vertical_field):
            raise ModelError(
                f'The model has no scale for "{space.vertical}" as a vertical coordinate. Fit it '
                'again with "Vertical field" (VERTICAL_FIELD), or clear that.'
            )
        globe_span = observations.network.diagonal if space.on_globe else 0.0
        self.require_valid_in(space.dimension, globe_span)
        if self.covariance.stationary:
            return self
        own = self.space and self.space.crs
        if own and space.crs and not agree(space.crs, own, observations.x[:1], observations.y[:1]):
            raise ModelError(
                f"This model holds places in another CRS ({describe(own).name}) than the data's "
                f"({describe(space.crs).name}). Reproject the layer, or fit the model again."
            )
        return replace(self, space=space)

    def with_mean(self, mean: Mean) -> Model:
        """This model with `mean` if it has none. Against its own, a changed setting is an error.

        Settings that the model's parameters do not rest on are the exception, and overrule it.
        """
        if self.mean is None:
            return replace(self, mean=mean)
        plain, mean, changes = Mean().settled(), mean.settled(), {}
        for setting in fields(Mean):
            own, asked = getattr(self.mean, setting.name), getattr(mean, setting.name)
            is_covariates = setting.name == "covariates"
            was_offered = is_covariates and set(own) <= set(asked) <= set(self.mean.offered)
            if asked == getattr(plain, setting.name) or _same(own, asked) or was_offered:
                continue
            changes[setting.name] = asked
            if setting.name not in _FREE_SETTINGS:
                raise ModelError(
                    f'The model was made with the mean\'s "{setting.name}" set to {_shown(own)}, '
                    f"but the parameters ask for {_shown(asked)}. Clear that parameter, fit a new "
                    'model with it, or delete "mean" from the model file.'
                )
        return replace(self, mean=replace(self.mean, **changes)) if changes else self

    def between(self, a: Points, b: Points) -> Array:
        """The covariance of the process, nugget included, between partners, broadcasting."""
        lag = np.abs(a.time - b.time)
        if self.secondary and (VARIABLE in a.columns or VARIABLE in b.columns):
            distance = self.geometry.distance(a, b)
            return self.coregionalisation.with_nuggets(distance, lag, a.variable, b.variable)
        if isinstance(self.covariance, StationaryCovariance):
            return self.at(self.geometry.distance(a, b), lag)
        values = self.covariance.between(a, b, self.geometry)
        return self._with_nugget(values, ISOTROPIC.distance(a, b), lag) if self.nugget else values

    @property
    def is_function_of_lags(self) -> bool:
        """True if a pair's places fix its distance, and that and the time lag its covariance."""
        return isinstance(self.covariance, StationaryCovariance) and self.velocity is None

    def at(self, distance: Array, lag: Array) -> Array:
        """As `between`, for a stationary model and the value alone."""
        values = cast(StationaryCovariance, self.covariance).at(distance, lag)
        return self._with_nugget(values, distance, lag)

    def _with_nugget(self, values: Array, distance: Array, lag: Array) -> Array:
        if self.nugget and not lag.all() and not distance.all():
            return values + self.nugget * ((distance == 0) & (lag == 0))
        return values

    def matrix(self, a: Points, b: Points) -> Array:
        """The covariances (..., n, m) of points (..., n) with points (..., m)."""
        return self.between(a.as_rows(), b.as_columns())


def require_extensible(covariance: Covariance, mean: Mean | None, is_cokriging: bool) -> None:
    """Raise `ModelError` unless other variables, or else a vertical coordinate, can join these."""
    what = "Secondary variables" if is_cokriging else "A vertical coordinate"
    sill = " and has a sill" if is_cokriging else ""
    if not isinstance(covariance, StationaryCovariance) or (is_cokriging and covariance.intrinsic):
        raise ModelError(
            f'{what} cannot be combined with the family "{covariance.title}". Choose one that '
            f"depends on distance and time lag alone{sill}, such as "
            "the automatic one."
        )
    if mean is not None and mean.known is not None:
        raise ModelError(f'{what} cannot be combined with "Known mean" (KNOWN_MEAN). Clear one.')


def _same(own: Any, asked: Any) -> bool:
    if isinstance(own, tuple):
        return set(own) == set(asked)
    if isinstance(own, Duration) and "steps" not in (own.unit, asked.unit):
        return math.isclose(own.length_in(asked.unit), asked.count)
    return bool(own == asked)


def _shown(setting: Any) -> str:
    if isinstance(setting, tuple):
        return ", ".join(map(str, setting)) or "none"
    return "none" if setting is None else str(setting)
