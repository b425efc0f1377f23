"""Maximising a likelihood by Fisher scoring inside the search's box."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Protocol

import numpy as np
from scipy import linalg, optimize

from ...arrays import Array
from ...errors import ModelError
from ...model.model import Model
from ...progress import Progress
from ..parameter_space import ParameterSpace
from ..result import Estimate

MAX_ITERATIONS = 60
_NUDGE = 1e-5
_STALLED = 3
"""Steps that together must gain the tolerance."""
_LONGEST_STEP = 1.5
_SMALL = math.log(0.5)
_TELLING_ROWS = 1000
"""A gain in likelihood that only more observations than this could detect is of no real use."""
_DAMPING = 0.02
"""Keeps a parameter about which the data say next to nothing from wandering."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A log-likelihood at one point."""

    value: float
    slopes: Callable[[Array], tuple[Array, Array]]
    """From the derivatives (entries, parameters) of the table to the gradient and information."""


class Objective(Protocol):
    """A log-likelihood that depends on the model through one table of numbers."""

    def table(self, model: Model) -> Array:
        """The numbers."""

    def evaluate(self, table: Array) -> Evaluation | None:
        """None if they are no valid covariances."""


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where a climb ended."""

    vector: Array
    value: float
    information: Array
    converged: bool


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point of the search with its value; the gradient and information are found on demand."""

    vector: Array
    value: float
    slopes: Callable[[], tuple[Array, Array]]


def derivatives(
    function: Callable[[Model], Array], box: ParameterSpace, vector: Array, at: Array
) -> Array:
    """Of a function whose value at `vector` is `at`, by differences: shape (values, parameters)."""
    slopes = np.zeros((len(vector), len(at)))
    for index, row in enumerate(slopes):
        inward = _NUDGE if vector[index] + _NUDGE <= box.upper[index] else -_NUDGE
        for nudge in (inward, -inward):
            if model := box.model(vector + nudge * (np.arange(len(vector)) == index)):
                with np.errstate(all="ignore"):
                    np.subtract(function(model), at, out=row)
                row /= nudge
                break
        if not math.isfinite(row.sum()):
            row[:] = 0.0
    return slopes.T


def _evaluated(objective: Objective, model: Model) -> tuple[Array, Evaluation | None]:
    with np.errstate(all="ignore"):
        table = objective.table(model)
    return table, objective.evaluate(table) if np.isfinite(table).all() else None


def likeliest(objective: Objective, models: Sequence[Model]) -> Model:
    """The model with the highest value. Near ties go to the earlier."""
    best, highest = models[0], -math.inf
    for model in models if len(models) > 1 else ():
        found = _evaluated(objective, model)[1]
        if found is not None and found.value > highest + 1e-3:
            best, highest = model, found.value
    return best


def iterate_at(objective: Objective, box: ParameterSpace, vector: Array) -> Iterate | None:
    """The objective at a point of the box, or None where it has no value."""
    if (model := box.model(vector)) is None:
        return None
    table, found = _evaluated(objective, model)
    if found is None:
        return None
    slopes = found.slopes
    return Iterate(
        vector, found.value, lambda: slopes(derivatives(objective.table, box, vector, table))
    )


def fisher_scoring(
    visit: Callable[[Array], Iterate | None],
    box: ParameterSpace,
    tolerance: float,
    progress: Progress,
) -> Maximum:
    """Climb from the search's start until less than `tolerance` is left to gain."""
    if (current := visit(box.start)) is None:
        raise ModelError(
            "The starting model is not a valid covariance for these points, so it has no "
            "likelihood. Give it a nugget, or fix fewer of its parameters."
        )
    if not box.paths:
        return Maximum(current.vector, current.value, np.zeros((0, 0)), True)
    reach, values = _LONGEST_STEP, [current.value]
    for _ in range(MAX_ITERATIONS):
        gradient, information = current.slopes()
        while True:
            progress.check()
            step, promise = _step(gradient, information, current.vector, box, reach)
            if promise < tolerance * min(1.0, 4 * reach) or reach < 1e-4:
                return Maximum(current.vector, current.value, information, promise < tolerance)
            trial = visit(current.vector + step)
            gain = -math.inf if trial is None else trial.value - current.value
            if gain < 0.25 * promise:
                reach = float(np.abs(step).max()) / 3
            elif gain > 0.6 * promise:
                reach = min(2 * reach, _LONGEST_STEP)
            if trial is not None and gain > 0:
                current = trial
                break
        values.append(current.value)
        if len(values) > _STALLED and current.value - values[-1 - _STALLED] < tolerance:
            return Maximum(current.vector, current.value, information, True)
    return Maximum(current.vector, current.value, information, False)


def _step(
    gradient: Array, information: Array, vector: Array, box: ParameterSpace, reach: float
) -> tuple[Array, float]:
    """The best step within reach for the quadratic approximation, and the gain it promises."""
    ridge = _DAMPING + 1e-9 * np.diag(information)
    root = linalg.cholesky(information + np.diag(ridge))
    target = linalg.solve_triangular(root, gradient, trans="T")
    # Small variances and shares trade off at a constant sum, which is a straight ridge in the
    # parameters themselves. The large ones keep a ratio to a range, which is one in logarithms.
    additive = box.reaches_zero & (vector < _SMALL)
    ends = np.maximum(box.lower - vector, -reach), np.minimum(box.upper - vector, reach)
    limits = tuple(np.where(additive, np.expm1(end), end) for end in ends)
    step = np.clip(optimize.lsq_linear(root, target, limits, method="bvls").x, *limits)
    promise = float(gradient @ step - np.sum((root @ step) ** 2) / 2)
    step[additive] = np.log1p(step[additive])
    return step, promise


def estimate_of(
    box: ParameterSpace,
    maximum: Maximum,
    method: str,
    description: str,
    count: int,
    variability: Array | None = None,
) -> Estimate:
    """The estimate from `count` observations. `variability` is a composite score's covariance."""
    model, on_bounds = box.settled(maximum.vector)
    return Estimate(
        model,
        method,
        description,
        cost=-2 * maximum.value * min(1.0, _TELLING_ROWS / count),
        converged=maximum.converged,
        fitted=box.paths,
        on_bounds=on_bounds,
        standard_errors=_standard_errors(box, maximum, on_bounds, variability),
    )


def _standard_errors(
    box: ParameterSpace, maximum: Maximum, on_bounds: tuple[str, ...], variability: Array | None
) -> dict[str, float]:
    """By the delta method, given those on a bound. With `variability`, by Godambe's sandwich."""
    model = box.model(maximum.vector)
    free = np.array([path not in on_bounds for path in box.paths], dtype=bool)
    free &= np.diag(maximum.information) > 1e-8
    if model is None or not free.any():
        return {}
    information = maximum.information[np.ix_(free, free)]
    covariance = np.linalg.inv(information + np.diag(1e-10 * np.diag(information)))
    if variability is not None:
        covariance = covariance @ variability[np.ix_(free, free)] @ covariance
    slopes = derivatives(box.values, box, maximum.vector, box.values(model))
    slopes = slopes[np.ix_(free, free)]
    errors = np.sqrt(np.maximum(np.diag(slopes @ covariance @ slopes.T), 0.0))
    paths = [path for path, kept in zip(box.paths, free) if kept]
    return dict(zip(paths, map(float, errors)))
