"""Where fits start, and the search over starting points and shapes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Callable

from ..covariance.base import Covariance
from ..covariance.geometry import Anisotropy, Velocity
from ..covariance.parameters import Role, Unit, fields_of, parameters, with_values
from ..covariance.shapes import SHAPES, Ranged, Spherical
from ..errors import ModelError
from ..model.model import Model
from .parameter_space import unidentifiable
from .problem import Problem
from .result import Estimate

Fitter = Callable[[Sequence[Model]], Estimate]
"""Improves on the best of some starting models, keeping its structure."""

MARGIN = 2.0
"""What another shape must gain, beside the price of its parameters."""
_NUGGET_SHARE = 0.05


def model_of(covariance: Covariance, problem: Problem) -> Model:
    """A starting model around a covariance, with small nuggets wherever they can be fitted."""
    model = Model(
        covariance,
        problem.sample.time_unit,
        nugget=0.1 * problem.scales.variance,
        mean=problem.sample.mean,
        space=None if covariance.stationary else problem.sample.space,
    )
    held = unidentifiable(model, problem)
    shares = [p for p in parameters(model) if p.name == "nugget_share" and p.path not in held]
    with suppress(ModelError):
        return with_values(model, {found.path: _NUGGET_SHARE for found in shares})
    return model


def family_starts(family: type[Covariance], problem: Problem) -> list[Model]:
    """The family's own starting members."""
    return [model_of(covariance, problem) for covariance in family.starts(problem.scales)]


def rescaled(model: Model, problem: Problem) -> Iterator[Model]:
    """The model, and copies whose ranges are shorter or longer, to reach other basins."""
    yield model
    held = {*model.fixed, *unidentifiable(model, problem)}
    free = [found for found in parameters(model) if found.path not in held]
    for space, time in ((0.2, 0.2), (3.0, 3.0), (0.2, 3.0)):
        factors = {Unit.DISTANCE: space, Unit.DURATION: time, Unit.SPEED: space / time}
        with suppress(ModelError):
            yield with_values(model, {p.path: p.value * factors.get(p.unit, 1.0) for p in free})


def at_data_scales(start: Model, problem: Problem) -> Iterator[Model]:
    """A user's model with its free sills and ranges reset, in case they are far from the data."""
    held = {*start.fixed, *unidentifiable(start, problem)}
    values = {
        found.path: found.declaration.start * problem.scales.of(found.unit)
        for found in parameters(start)
        if found.path not in held and found.unit is not Unit.NUMBER and "velocity" not in found.path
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
    return estimate.cost + 2 * len(estimate.fitted)


def best_of(estimates: Iterable[Estimate]) -> Estimate:
    """The lowest penalised cost. Near ties go to the earlier, so that rounding cannot decide."""
    best, *others = estimates
    for estimate in others:
        if _penalised(estimate) < _penalised(best) - 0.01:
            best = estimate
    return best


def best_shapes(
    fitter: Fitter, best: Estimate, shapes: tuple[str, ...], problem: Problem
) -> Estimate:
    """Try other shapes in each marginal in turn, and keep those that fit clearly better."""
    for field in fields_of(best.model.covariance):
        path = f"covariance.{field.name}"
        if "role" not in field.metadata or f"{path}.range" not in best.fitted:
            continue
        base = best.model
        for shape in shapes:
            on_globe = field.metadata["role"] is Role.JOINT and problem.sample.space.on_globe
            if on_globe and SHAPES[shape].max_dimension < 4:
                continue
            with suppress(ModelError):
                trial = fitter(with_shape(base, field.name, shape, problem))
                if _penalised(trial) < _penalised(best) - MARGIN:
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
