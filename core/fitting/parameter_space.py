"""A model's free parameters as one vector in a box, free of units."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..covariance.classical import Independent
from ..covariance.parameters import Parameter, Role, Unit, parameters, walk, with_values
from ..errors import ModelError
from ..model.model import Model
from .problem import Problem

_COVARIANCE = "covariance."
_ON_LIMIT = 1e-4
_NEAR_LIMIT = 5e-3
"""On a flat ridge, a parameter that is running away can stop this far short of its limit."""
_INSIDE = 1e-9
_SOME_REVISITS = 1.2
"""Rows per place. A fifth of the places seen twice are no stations, but show what is their own."""


@dataclass(frozen=True)
class _Axis:
    """One coordinate: the logarithm of a positive parameter, or a signed one as it is.

    An offset lets a variance or a share reach zero. If the bounds depend on other parameters, the
    coordinate is the fraction of the way from one to the other.
    """

    path: str
    size: float
    offset: float | None
    low: float
    high: float
    dependent: bool

    @classmethod
    def of(cls, found: Parameter, size: float) -> _Axis:
        low, high = (end * size for end in found.declaration.search)
        dependent = found.owner.bounds_of(found.name) is not None
        if not dependent:
            low, high = min(low, found.value), max(high, found.value)
        offset = None if low < 0 else 0.0 if low > 0 else 0.02
        if found.unit is Unit.DEGREES:
            size = math.degrees(1.0)
        return cls(found.path, size, offset, low, high, dependent)

    def coordinate(self, value: float) -> float:
        relative = value / self.size
        return relative if self.offset is None else math.log(relative + self.offset)

    def value(self, coordinate: float) -> float:
        relative = coordinate if self.offset is None else math.exp(coordinate) - self.offset
        return min(max(relative * self.size, self.low), self.high)

    def interval(self, found: Parameter) -> tuple[float, float]:
        """The coordinates of the dependent bounds, a hair inside them."""
        ends = np.clip([found.bounds.lower, found.bounds.upper], self.low, self.high)
        low, high = map(self.coordinate, ends)
        return low + _INSIDE * (high - low), high - _INSIDE * (high - low)

    def extent(self, found: Parameter) -> tuple[float, float, float]:
        """The coordinates of the lower limit, of the parameter's value and of the upper limit."""
        start = self.coordinate(min(max(found.value, self.low), self.high))
        if not self.dependent:
            return self.coordinate(self.low), start, self.coordinate(self.high)
        low, high = self.interval(found)
        return 0.0, min(max((start - low) / (high - low or 1.0), 0.0), 1.0), 1.0


class ParameterSpace:
    """The free parameters of `template`, with the limits of their search."""

    def __init__(self, template: Model, problem: Problem) -> None:
        self.template = template
        free = free_parameters(template, problem)
        self._axes = [_Axis.of(found, problem.scales.of(found.unit)) for found in free]
        self.paths = tuple(found.path for found in free)
        self._dependent = np.array([axis.dependent for axis in self._axes], dtype=bool)
        offset = np.array([bool(axis.offset) for axis in self._axes], dtype=bool)
        self.reaches_zero = offset & ~self._dependent
        extents = [axis.extent(found) for axis, found in zip(self._axes, free)]
        self.lower, self.start, self.upper = np.reshape(extents, (-1, 3)).T

    def model(self, vector: Array) -> Model | None:
        """The model at a point of the box, or None if its family refuses it."""
        pairs = list(zip(self._axes, map(float, vector)))
        values = {axis.path: axis.value(x) for axis, x in pairs if not axis.dependent}
        try:
            for axis, fraction in pairs:
                if axis.dependent:
                    low, high = axis.interval(self._parameter(axis.path, values))
                    values[axis.path] = axis.value(low + fraction * (high - low))
            return with_values(self.template, values)
        except ModelError:
            return None

    def _parameter(self, path: str, values: dict[str, float]) -> Parameter:
        # A covariance, unlike a model, can be built before all its values are valid.
        prefix = path[: path.index(_COVARIANCE)] + _COVARIANCE  # a secondary variable has its own
        own = {p.removeprefix(prefix): v for p, v in values.items() if p.startswith(prefix)}
        start = next(node for place, node, _ in walk(self.template) if place == prefix)
        return next(p for p in parameters(with_values(start, own)) if prefix + p.path == path)

    def settled(self, vector: Array) -> tuple[Model, tuple[str, ...]]:
        """The model at a valid point, with values next to a limit put on it, and their paths."""
        at_lower, at_upper = vector < self.lower + _ON_LIMIT, vector > self.upper - _ON_LIMIT
        snapped = np.where(at_lower, self.lower - _ON_LIMIT * ~self._dependent, vector)
        snapped = np.where(at_upper, self.upper + _ON_LIMIT * ~self._dependent, snapped)
        model = self.model(snapped) or self.model(vector) or self.template
        if model.anisotropy is not None and "anisotropy.azimuth" in self.paths:
            model = with_values(model, {"anisotropy.azimuth": model.anisotropy.azimuth % 180})
        at_upper |= vector > self.upper - _NEAR_LIMIT
        return model, tuple(path for path, end in zip(self.paths, at_lower | at_upper) if end)

    def values(self, model: Model) -> Array:
        """The free parameters in their own units."""
        return np.array([found.value for found in parameters(model) if found.path in self.paths])


def free_parameters(model: Model, problem: Problem) -> list[Parameter]:
    """Those that are not fixed, duplicate no other, and bear on some pair of these data."""
    sample = problem.sample
    sites, times = len(sample.sites), len(sample.times)
    held = set(model.fixed) if "nugget" in model.fixed else {*model.fixed, "measurement_error"}
    # A marginal's nugget is told from the model's by pairs at one place, or at one time.
    shared = {
        Role.SPACE: times > 1 and sites > 1 and len(sample) >= _SOME_REVISITS * sites,
        Role.TIME: times > 1 and sites > 1 and sample.shares_times,
        Role.JOINT: False,
    }
    idle_roles = {role for role, n in ((Role.SPACE, sites), (Role.TIME, times)) if n == 1}
    for path, node, role in walk(model):
        if isinstance(node, Independent):
            held.add(path + "space.nugget_share")
        if role is not None and not shared[role]:
            held.add(path + "nugget_share")
        if role in idle_roles:
            held.update(found.path for found in parameters(model) if found.path.startswith(path))
    idle_units = {Unit.DISTANCE, Unit.DEGREES, Unit.SPEED} if sites == 1 else set()
    idle_units |= {Unit.DURATION, Unit.SPEED} if times == 1 else set()
    return [p for p in parameters(model) if p.path not in held and p.unit not in idle_units]
