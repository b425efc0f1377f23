"""What every covariance family provides."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable, ClassVar, TypeVar, cast

import numpy as np

from ..arrays import Array
from ..data.points import Points
from ..errors import ModelError
from .geometry import Geometry
from .parameters import Declared, Role, Scales, fields_of
from .shapes import Exponential, shapes_for

Correlation = Callable[[Array], Array]
C = TypeVar("C", bound="Covariance")


@dataclass(frozen=True)
class Term:
    """weight * space(h) * time(u), where a missing factor is 1. The factors can be pickled.

    Only the generalised sum of products can have a negative weight.
    """

    weight: float
    space: Correlation | None
    time: Correlation | None


class Covariance(Declared):
    """A covariance between any two points in space and time."""

    family: ClassVar[str]
    """The name in model files."""
    title: ClassVar[str]
    """The name shown to users."""
    stationary: ClassVar[bool] = False
    """True if only the lag matters (its direction may), not where or when the points are."""

    @property
    def intrinsic(self) -> bool:
        """True if this is minus an unbounded variogram, so valid only with an unknown mean."""
        return False

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        """Valid members at the data's scales for a fit to try: in each basin, of each structure."""
        return (cls.start_with(scales),)

    @classmethod
    def start(cls: type[C], scales: Scales) -> C:
        """The first and plainest of `starts`."""
        return cast(C, cls.starts(scales)[0])

    @classmethod
    def start_with(cls: type[C], scales: Scales, **given: Any) -> C:
        """The member with the declared starting values, but for the fields that are `given`."""
        values: dict[str, Any] = {}
        for field in fields_of(cls):
            if declaration := field.metadata.get("parameter"):
                values[field.name] = declaration.start * scales.of(declaration.unit)
            elif role := field.metadata.get("role"):
                typical = scales.duration if role is Role.TIME else scales.distance
                values[field.name] = Exponential(field.metadata["start"] * typical)
            elif field.name == "dimension":
                values[field.name] = scales.dimension
        return cls(**{**values, **given})

    def check(self, path: str) -> None:
        for field in fields_of(self):
            if "role" in field.metadata:
                shape, allowed = getattr(self, field.name).shape, shapes_for(field)
                if shape not in allowed:
                    raise ModelError(
                        f'"{path}{field.name}.shape" is "{shape}", which gives no valid covariance '
                        f"there. Use one of {', '.join(allowed)}."
                    )

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        """The covariance of each point of `a` with its partner in `b`, broadcasting."""
        raise NotImplementedError

    def separable_terms(self) -> tuple[Term, ...] | None:
        """This covariance as a sum of products, if it is one. Kriging is much faster then."""
        return None

    def metric_speed(self) -> float | None:
        """Metres that count as one time unit, for the families that have a `speed`."""
        return getattr(self, "speed", None)


class StationaryCovariance(Covariance):
    """A covariance that is a function of distance and absolute time lag."""

    stationary = True

    def at(self, distance: Array, lag: Array) -> Array:
        """C(h, u), in the broadcast shape of the two."""
        raise NotImplementedError

    def between(self, a: Points, b: Points, geometry: Geometry) -> Array:
        return self.at(geometry.distance(a, b), np.abs(a.time - b.time))


def require_function_of_lag(covariance: Covariance, path: str) -> None:
    """Refuse a part that is not a function of distance and time lag, where one is needed."""
    if not isinstance(covariance, StationaryCovariance):
        raise ModelError(
            f'"{path}family" is "{covariance.family}", but only a family that depends on nothing '
            "but distance and time lag can stand there. Make it the model's own covariance."
        )


def require_bounded(covariance: Covariance, path: str) -> None:
    """Refuse an unbounded variogram as a part that needs a variance."""
    if covariance.intrinsic:
        raise ModelError(
            f'"{path}family" is an unbounded variogram, but a family with a sill is needed there.'
        )
