"""Where fits start, what they hold fixed, and the search over starting points and shapes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ..covariance.base import Covariance
from ..covariance.geometry import Anisotropy, Velocity, Vertical
from ..covariance.parameters import Role, Unit, fields_of, parameters, walk, with_values
from ..covariance.shapes import SHAPES, Exponential, Ranged, Spherical
from ..errors import ModelError, SettingsError
from ..model.model import Model
from ..model.values import unknown
from ..progress import Progress
from .parameter_space import free_parameters
from .problem import Problem
from .result import Estimate
from .settings import MODEL_PARTS

_PARAMETER_PRICE = 2.0
"""Akaike's, on the scale of `Estimate.cost`."""
_SHAPE_MARGIN = 2.0
"""Another shape must gain as much as one more parameter, since trying several flatters the best."""
_NUGGET_SHARE = 0.05
"""Only a start: small, but off the bound at zero."""
_SHAPE_WITH = {"smoothness": "matern", "exponent": "stable"}


class Method:
    """A way to estimate parameters: quick fits choose a structure, and a final fit follows."""

    shapes: tuple[str, ...] = ("matern", "spherical", "gaussian")
    """Those that it tries beside the exponential."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.problem, self.progress = problem, progress

    def explore(self, starts: Sequence[Model]) -> Estimate:
        """A quick fit from starts of one structure. Its costs can be compared with each other."""
        raise NotImplementedError

    def conclude(self, estimate: Estimate) -> Estimate:
        """The final fit."""
        raise NotImplementedError


def model_of(covariance: Covariance, problem: Problem) -> Model:
    """A starting model around a covariance, with small nuggets wherever they can be fitted."""
    model = Model(
        covariance,
        problem.sample.time_unit,
        nugget=0.1 * problem.scales.variance,
        mean=problem.sample.mean,
        space=None if covariance.stationary else problem.sample.space,
        vertical=vertical_of(problem),
    )
    shares = [found for found in free_parameters(model, problem) if found.name == "nugget_share"]
    with suppress(ModelError):
        return with_values(model, {found.path: _NUGGET_SHARE for found in shares})
    return model


def vertical_of(problem: Problem) -> Vertical | None:
    """A start for the vertical scale, if the data have such a coordinate."""
    name = problem.sample.space.vertical
    return None if name is None else Vertical(name, problem.scales.stretch)


def family_starts(family: type[Covariance], problem: Problem) -> list[Model]:
    """The family's own starting members."""
    return [model_of(covariance, problem) for covariance in family.starts(problem.scales)]


def rescaled(model: Model, problem: Problem) -> Iterator[Model]:
    """The model, and copies whose ranges are shorter or longer, to reach other basins."""
    yield model
    free = free_parameters(model, problem)
    for space, time in ((0.2, 0.2), (3.0, 3.0), (0.2, 3.0)):
        factors = {Unit.DISTANCE: space, Unit.DURATION: time, Unit.SPEED: space / time}
        with suppress(ModelError):
            yield with_values(model, {p.path: p.value * factors.get(p.unit, 1.0) for p in free})
    for found in free:
        if found.unit is Unit.STRETCH:
            yield from (with_values(model, {found.path: f * found.value}) for f in (0.1, 10.0))


def at_data_scales(start: Model, problem: Problem) -> Iterator[Model]:
    """A user's model with its free sills and ranges reset, in case they are far from the data."""
    values = {
        found.path: found.declaration.start * problem.scales.of(found.unit)
        for found in free_parameters(start, problem)
        if found.unit is not Unit.NUMBER and "velocity" not in found.path
    }
    with suppress(ModelError):
        yield with_values(start, values)


def with_anisotropy(model: Model) -> list[Model]:
    """Starts along several axes."""
    return [replace(model, anisotropy=Anisotropy(azimuth, 0.7)) for azimuth in (10, 70, 130)]


def with_velocity(model: Model, problem: Problem) -> list[Model]:
    """Starts in four directions: at rest, most covariances have no derivative."""
    speed = 0.3 * problem.scales.of(Unit.SPEED)
    headings = ((1, 0), (0, 1), (-1, 0), (0, -1))
    return [replace(model, velocity=Velocity(speed * x, speed * y)) for x, y in headings]


def _penalised(estimate: Estimate) -> float:
    """The cost with a price on each parameter."""
    return estimate.cost + _PARAMETER_PRICE * len(estimate.fitted)


def best_of(estimates: Iterable[Estimate]) -> Estimate:
    """The lowest penalised cost. Near ties go to the earlier, so that rounding cannot decide."""
    best, *others = estimates
    for estimate in others:
        if _penalised(estimate) < _penalised(best) - 0.01:
            best = estimate
    return best


def best_shapes(method: Method, best: Estimate) -> Estimate:
    """Try other shapes in each marginal in turn, and keep those that fit clearly better."""
    for field in fields_of(best.model.covariance):
        path = f"covariance.{field.name}"
        if "role" not in field.metadata or f"{path}.range" not in best.fitted:
            continue
        base, problem = best.model, method.problem
        if problem.sample.has_profiles and field.metadata["role"] is not Role.TIME:
            continue
        for shape in method.shapes:
            has_four = field.metadata["role"] is Role.JOINT and problem.scales.dimension > 2
            if has_four and SHAPES[shape].max_dimension < 4:
                continue
            with suppress(ModelError):
                trial = method.explore(with_shape(base, field.name, shape, problem))
                if _penalised(trial) < _penalised(best) - _SHAPE_MARGIN:
                    best = trial
    return best


def with_shape(model: Model, name: str, shape: str, problem: Problem) -> list[Model]:
    """Starts with another shape in one marginal: at the old range, and at the data's scale."""
    marginal = reshaped(getattr(model.covariance, name), shape)
    typical = problem.scales.duration if name.startswith("time") else problem.scales.distance
    changes = [{}, {"range": typical}]
    if shape == "matern":
        changes[1:] = [{"range": r / 3, "smoothness": 1.5} for r in (marginal.range, typical)]
    return [with_values(model, {f"covariance.{name}": with_values(marginal, c)}) for c in changes]


def reshaped(marginal: Ranged, shape: str) -> Ranged:
    """Another shape with about the same reach. Matérn and stable start as the exponential."""
    kind = SHAPES[shape]
    if not issubclass(kind, Ranged) or type(marginal) is kind:
        raise ModelError(f'A marginal cannot be reshaped as "{shape}".')
    return kind(marginal.range * (2.0 if kind is Spherical else 1.0), marginal.nugget_share)


def pinned(model: Model, fixed: Mapping[str, float | None], problem: Problem) -> Model:
    """The model with these parameters set and fixed. None keeps the value that it has.

    The model gains the geometry, or takes the shape, that a fixed parameter belongs to.
    """
    if not fixed:
        return model
    own = ("covariance", *MODEL_PARTS)
    fixed = {p if p.partition(".")[0] in own else f"covariance.{p}": v for p, v in fixed.items()}
    parts = {path.partition(".")[0] for path in fixed}
    if "anisotropy" in parts and model.anisotropy is None:
        model = with_anisotropy(model)[0]
    if "velocity" in parts and model.velocity is None:
        model = with_velocity(model, problem)[0]
    for prefix, node, _ in list(walk(model)):
        for name, shape in _SHAPE_WITH.items():
            if prefix + name in fixed and isinstance(node, Exponential):
                model = with_values(model, {prefix[:-1]: reshaped(node, shape)})
    paths = [found.path for found in parameters(model)]
    for path in fixed:
        if path not in paths:
            raise SettingsError(f"The fixed parameters include {unknown(path, 'parameter', paths)}")
    values = {path: value for path, value in fixed.items() if value is not None}
    return with_values(model, {**values, "fixed": tuple(dict.fromkeys((*model.fixed, *fixed)))})
