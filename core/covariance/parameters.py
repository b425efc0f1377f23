"""Declared parameters. The file format, the fitters and the model form all read these."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass
from enum import Enum
from typing import Any, Callable, TypeVar

from ..errors import ModelError

D = TypeVar("D", bound="Declared")

MAX_ITEMS = 64
"""The longest list of terms, regions, nodes or lags."""


class Unit(Enum):
    """What a parameter measures, and so how it scales with the data."""

    VARIANCE = "variance"
    DISTANCE = "distance"
    DURATION = "duration"
    SPEED = "speed"
    DEGREES = "degrees"
    STRETCH = "stretch"
    """Metres for each unit of a vertical coordinate."""
    NUMBER = "number"
    LAG = "lag"
    """Declared by shapes: a duration in a time marginal, and a distance elsewhere."""


class Role(Enum):
    """The lag that a marginal correlation is a function of."""

    SPACE = "space"
    TIME = "time"
    JOINT = "joint"


@dataclass(frozen=True)
class Bounds:
    """An interval whose finite ends belong to it unless they are marked open."""

    lower: float = -math.inf
    upper: float = math.inf
    lower_open: bool = False
    upper_open: bool = False

    def __contains__(self, value: float) -> bool:
        above = value > self.lower if self.lower_open else value >= self.lower
        below = value < self.upper if self.upper_open else value <= self.upper
        return math.isfinite(value) and above and below

    def __str__(self) -> str:
        ends = []
        if math.isfinite(self.lower):
            ends.append(f"{'above' if self.lower_open else 'at least'} {self.lower:.10g}")
        if math.isfinite(self.upper):
            ends.append(f"{'below' if self.upper_open else 'at most'} {self.upper:.10g}")
        return " and ".join(ends) or "a finite number"


ANY = Bounds()
POSITIVE = Bounds(0, lower_open=True)
NON_NEGATIVE = Bounds(0)
SHARE = Bounds(0, 1)


@dataclass(frozen=True)
class Scales:
    """Typical sizes in the data. Starting values and search limits are multiples of them."""

    variance: float
    distance: float
    duration: float
    dimension: int = 2
    step: float = 1.0
    """The usual gap between observed times, in the model's time unit."""
    centre: tuple[float, float] = (0.0, 0.0)
    """A place in the middle of the data, as `Observations.x` and `.y` give places."""
    first_time: float = 0.0
    """The earliest time, as a coordinate in the model's time unit."""
    stretch: float = 1.0

    def of(self, unit: Unit) -> float:
        """The typical size of a parameter in `unit`."""
        return {
            Unit.VARIANCE: self.variance,
            Unit.DISTANCE: self.distance,
            Unit.DURATION: self.duration,
            Unit.SPEED: self.distance / self.duration,
            Unit.STRETCH: self.stretch,
        }.get(unit, 1.0)


@dataclass(frozen=True)
class Declaration:
    """A numeric parameter. `start` and `search` are multiples of `Scales.of(unit)`."""

    unit: Unit
    bounds: Bounds
    start: float
    search: tuple[float, float]
    """Where a fit looks: inside the bounds, and clear of numerically useless extremes."""


def parameter(
    unit: Unit, bounds: Bounds, start: float, search: tuple[float, float], default: Any = MISSING
) -> Any:
    """A dataclass field that is a numeric parameter. With a default, files may omit it."""
    declaration = Declaration(unit, bounds, start, search)
    return dataclasses.field(default=default, metadata={"parameter": declaration})


def variance(start: float = 1.0, default: Any = MISSING) -> Any:
    """A sill, which starts at the share `start` of the data's variance."""
    return parameter(Unit.VARIANCE, NON_NEGATIVE, start, (0.0, 100.0), default)


def scale(unit: Unit, start: float = 1.0) -> Any:
    """A range or a speed."""
    return parameter(unit, POSITIVE, start, (1e-3, 1e3))


def number(
    bounds: Bounds, start: float, search: tuple[float, float], default: Any = MISSING
) -> Any:
    """A parameter without a unit."""
    return parameter(Unit.NUMBER, bounds, start, search, default)


def exponent(default: Any = MISSING) -> Any:
    """The power of a lag: 1 is rough like the exponential shape, 2 smooth like the Gaussian."""
    return number(Bounds(0, 2, lower_open=True), 1.0, (0.1, 2.0), default)


def decay(start: float, default: Any = MISSING) -> Any:
    """The power with which a long tail falls."""
    return number(POSITIVE, start, (0.05, 20.0), default)


def rate(start: float) -> Any:
    """The strength of one factor of a correlation. 0 leaves the factor out."""
    return number(NON_NEGATIVE, start, (0.0, 20.0))


def signed(depth: int, default: Any = MISSING) -> Any:
    """A list (depth 1) or a table (2) of numbers of either sign."""
    declaration = Declaration(Unit.NUMBER, ANY, 0.0, (-30.0, 30.0))
    return dataclasses.field(default=default, metadata={"parameter": declaration, "depth": depth})


def marginal(role: Role, mixture: bool = False, start: float = 1.0) -> Any:
    """A marginal correlation at `start` typical ranges; with `mixture`, valid in all dimensions."""
    return dataclasses.field(metadata={"role": role, "mixture": mixture, "start": start})


def choice(options: tuple[Any, ...], default: Any = MISSING) -> Any:
    """A field that holds one of a few values. No optimiser changes it."""
    return dataclasses.field(default=default, metadata={"options": options})


def space_dimension() -> Any:
    """The `dimension` of a formula: 2 for the plane, 3 for the globe."""
    return choice((2, 3), default=2)


def constant(bounds: Bounds = ANY, depth: int = 0, default: Any = MISSING) -> Any:
    """A number (depth 0), list (1) or table (2) that no general-purpose optimiser changes."""
    return dataclasses.field(default=default, metadata={"constant": bounds, "depth": depth})


def part(
    kind: type[Declared],
    *checks: Callable[[Any, str], None],
    many: bool = False,
    default: Any = MISSING,
) -> Any:
    """Another declared object that passes the `checks`, or with `many` a tuple of them."""
    return dataclasses.field(
        default=default, metadata={"part": kind, "list": many, "checks": checks}
    )


class Declared:
    """Base of the frozen dataclasses whose fields are parameters or hold more of them."""

    def bounds_of(self, name: str) -> Bounds | None:
        """Bounds that depend on the other fields, for the few parameters that have such."""
        return None

    def check(self, path: str) -> None:
        """Raise `ModelError` for a fault that bounds cannot express. `path` prefixes key names."""

    def check_dimension(self, path: str, dimension: int) -> None:
        """Raise `ModelError` unless valid on a line (1), in the plane (2) or on the globe (3)."""
        if getattr(self, "dimension", 3) < dimension:
            raise ModelError(
                f'"{path}dimension" is 2, so the model is valid in the plane only, but distances '
                "here are measured on the globe or in depth too. Fit the model to this layer, set "
                '"dimension" to 3, or reproject the layer to a projected CRS.'
            )


@dataclass(frozen=True)
class Parameter:
    """One number in a model, at a dotted path such as `covariance.space.range`."""

    path: str
    value: float
    unit: Unit
    declaration: Declaration
    owner: Declared

    @property
    def name(self) -> str:
        """The name of the field: the last part of the path that is not a position in a list."""
        return self.path.rstrip(".0123456789" if self.index is not None else "").rpartition(".")[2]

    @property
    def index(self) -> int | None:
        """The position in its list, for a parameter that is one of a list."""
        last = self.path.rpartition(".")[2]
        return int(last) if last.isdigit() else None

    @property
    def bounds(self) -> Bounds:
        """The valid interval, given the other parameters' values."""
        return self.owner.bounds_of(self.name) or self.declaration.bounds


def walk(node: Any, path: str = "", role: Role | None = None) -> Iterator[tuple[str, Any, Any]]:
    """Every declared object in `node` as (path prefix, object, role), parts before the whole."""
    if isinstance(node, tuple):
        for index, item in enumerate(node):
            yield from walk(item, f"{path}{index}.", role)
    elif isinstance(node, Declared):
        for field in fields_of(node):
            inner_role = field.metadata.get("role", role)
            yield from walk(getattr(node, field.name), f"{path}{field.name}.", inner_role)
        yield path, node, role


def fields_of(node: Any) -> tuple[dataclasses.Field[Any], ...]:
    """The dataclass fields of a declared object or class."""
    return dataclasses.fields(node)


def _own_parameters(path: str, node: Declared, role: Role | None) -> Iterator[Parameter]:
    for field in fields_of(node):
        if declaration := field.metadata.get("parameter"):
            unit = declaration.unit
            if unit is Unit.LAG:
                unit = Unit.DURATION if role is Role.TIME else Unit.DISTANCE
            own = getattr(node, field.name)
            for place, value in _items(path + field.name, () if own is None else own):
                yield Parameter(place, value, unit, declaration, node)


def _items(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _items(f"{path}.{index}", item)
    else:
        yield path, value


def parameters(root: Declared) -> list[Parameter]:
    """All the numeric parameters in `root`."""
    return [found for place in walk(root) for found in _own_parameters(*place)]


def with_values(root: D, values: Mapping[str, Any]) -> D:
    """A copy with the values (numbers or whole parts) at the given paths replaced."""
    node: Any = root
    changes: dict[str, Any] = {}
    inner: dict[str, dict[str, Any]] = {}
    for path, value in values.items():
        head, _, rest = path.partition(".")
        if rest:
            inner.setdefault(head, {})[rest] = value
        else:
            changes[head] = value
    for head, nested in inner.items():
        old = node[int(head)] if isinstance(node, tuple) else getattr(node, head)
        whole: Any = changes.get(head, old)
        changes[head] = with_values(whole, nested)
    if isinstance(node, tuple):
        node = tuple(changes.get(str(index), item) for index, item in enumerate(node))
    else:
        node = dataclasses.replace(node, **changes)
    return node


def validate(root: Declared) -> None:
    """Raise `ModelError`, naming the key and its bound, unless every parameter is valid."""
    for path, node, role in walk(root):
        own = list(_own_parameters(path, node, role))
        for found in own:
            _require(found.path, found.value, found.declaration.bounds)
        for field in fields_of(node):
            _check_setting(path + field.name, getattr(node, field.name), field.metadata)
        node.check(path)
        # Dependent bounds come last, because they are computed from values now known to be valid.
        for found in own:
            bounds = node.bounds_of(found.name)
            if bounds and not _on_an_end(found.value, bounds):
                _require(found.path, found.value, bounds, ", given the other parameters")


def _on_an_end(value: float, bounds: Bounds) -> bool:
    """A computed bound is rounded, so a value that equals it as printed must pass."""
    ends = ((bounds.lower, bounds.lower_open), (bounds.upper, bounds.upper_open))
    return any(math.isclose(value, end, rel_tol=1e-9) for end, is_open in ends if not is_open)


def _check_setting(path: str, value: Any, metadata: Mapping[str, Any]) -> None:
    if value is None and "options" not in metadata:
        return
    if (metadata.get("list") or metadata.get("depth")) and not 1 <= len(value) <= MAX_ITEMS:
        raise ModelError(f'"{path}" has {len(value)} items, but it must have 1 to {MAX_ITEMS}.')
    if "options" in metadata and value not in metadata["options"]:
        options = ", ".join(map(str, metadata["options"]))
        raise ModelError(f'"{path}" is "{value}", but it must be one of {options}.')
    if "constant" in metadata:
        for place, item in _items(path, value):
            _require(place, item, metadata["constant"])
    for check in metadata.get("checks", ()):
        for place, item in _items(path, value):
            check(item, f"{place}.")


def _require(path: str, value: float, bounds: Bounds, condition: str = "") -> None:
    if value not in bounds:
        raise ModelError(f'"{path}" is {value:.12g}, but it must be {bounds}{condition}.')
