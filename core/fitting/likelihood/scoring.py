"""Maximising a likelihood by Fisher scoring within the limits of the search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Callable, Protocol

import numpy as np
from scipy import linalg, optimize

from ...arrays import Array
from ...errors import ModelError
from ...model.model import Model
from ...parallel import in_parts
from ...progress import SILENT, Progress
from ..parameter_space import ParameterSpace
from ..problem import Problem
from ..result import Estimate

MAX_ITERATIONS = 60
_NUDGE = 1e-5
_WORTH_THREADS = 40_000
_STALLED = 3
"""Steps that together must gain the tolerance."""
_LONGEST_STEP = 1.5
_SMALL = math.log(0.5)
_TELLING_ROWS = 1000
"""Costs count at most this many rows, lest large samples buy structure too slight to matter."""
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
class Iterate:
    """A point of the search with its value; the gradient and information are found on demand."""

    vector: Array
    value: float
    slopes: Callable[[], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where a search ended."""

    search: ParameterSpace
    vector: Array
    value: float
    information: Array
    converged: bool

    def estimate(
        self, method: str, description: str, count: int, variability: Array | None = None
    ) -> Estimate:
        """From `count` observations. `variability` is a composite score's covariance."""
        model, on_bounds = self.search.settled(self.vector)
        cost = -2 * self.value * min(1.0, _TELLING_ROWS / count)
        errors, fitted = self._standard_errors(on_bounds, variability), self.search.paths
        return Estimate(model, method, description, cost, self.converged, fitted, on_bounds, errors)

    def _standard_errors(
        self, held: tuple[str, ...], variability: Array | None
    ) -> dict[str, float]:
        """By the delta method, given those `held`. With `variability`, by Godambe's sandwich."""
        search, model = self.search, self.search.model(self.vector)
        free = np.array([path not in held for path in search.paths], dtype=bool)
        free &= np.diag(self.information) > 1e-8
        if model is None or not free.any():
            return {}
        both = np.ix_(free, free)
        information = self.information[both]
        covariance = np.linalg.inv(information + np.diag(1e-10 * np.diag(information)))
        if variability is not None:
            covariance = covariance @ variability[both] @ covariance
        slopes = derivatives(search.values, search, self.vector, search.values(model))[both]
        errors = np.sqrt(np.maximum(np.diag(slopes @ covariance @ slopes.T), 0.0))
        return dict(zip(compress(search.paths, free), map(float, errors)))


def derivatives(
    function: Callable[[Model], Array], search: ParameterSpace, vector: Array, at: Array
) -> Array:
    """Of a function whose value at `vector` is `at`, by differences: shape (values, parameters)."""
    slopes = np.zeros((len(vector), len(at)))

    def fill(index: int) -> None:
        row = slopes[index]
        inward = _NUDGE if vector[index] + _NUDGE <= search.upper[index] else -_NUDGE
        for nudge in (inward, -inward):
            if model := search.model(vector + nudge * (np.arange(len(vector)) == index)):
                with np.errstate(all="ignore"):
                    np.subtract(function(model), at, out=row)
                row /= nudge
                break
        if not math.isfinite(row.sum()):
            row[:] = 0.0

    in_parts(fill, len(vector), SILENT, len(at) > _WORTH_THREADS)
    return slopes.T


def _evaluated(objective: Objective, model: Model) -> tuple[Array, Evaluation | None]:
    with np.errstate(all="ignore"):
        table = objective.table(model)
    return table, objective.evaluate(table) if np.isfinite(table).all() else None


def maximise(
    objective: Objective,
    starts: Sequence[Model],
    problem: Problem,
    tolerance: float,
    progress: Progress,
) -> Maximum:
    """Fisher scoring from the likeliest of the starts. Near ties go to the earlier."""
    likeliest, highest = starts[0], -math.inf
    if len(starts) > 1:
        for model in starts:
            found = _evaluated(objective, model)[1]
            if found is not None and found.value > highest + 1e-3:
                likeliest, highest = model, found.value
    search = ParameterSpace(likeliest, problem)
    return fisher_scoring(partial(iterate_at, objective, search), search, tolerance, progress)


def iterate_at(objective: Objective, search: ParameterSpace, vector: Array) -> Iterate | None:
    """The objective at a point of the search, or None where it has no value."""
    if (model := search.model(vector)) is None:
        return None
    table, found = _evaluated(objective, model)
    if found is None:
        return None
    slopes = found.slopes
    return Iterate(
        vector, found.value, lambda: slopes(derivatives(objective.table, search, vector, table))
    )


def fisher_scoring(
    visit: Callable[[Array], Iterate | None],
    search: ParameterSpace,
    tolerance: float,
    progress: Progress,
) -> Maximum:
    """Step from the search's start until less than `tolerance` is left to gain."""
    if (best := visit(search.start)) is None:
        raise ModelError(
            "The starting model is not a valid covariance for these points, so it has no "
            "likelihood. Give it a nugget, or fix fewer of its parameters."
        )
    if not search.paths:
        return Maximum(search, best.vector, best.value, np.zeros((0, 0)), True)
    reach, values = _LONGEST_STEP, [best.value]
    for _ in range(MAX_ITERATIONS):
        gradient, information = best.slopes()
        while True:
            progress.check()
            step, promise = _step(gradient, information, best.vector, search, reach)
            if promise < tolerance * min(1.0, 4 * reach) or reach < 1e-4:
                return Maximum(search, best.vector, best.value, information, promise < tolerance)
            trial = visit(best.vector + step)
            gain = -math.inf if trial is None else trial.value - best.value
            if gain < 0.25 * promise:
                reach = float(np.abs(step).max()) / 3
            elif gain > 0.6 * promise:
                reach = min(2 * reach, _LONGEST_STEP)
            if trial is not None and gain > 0:
                best = trial
                break
        values.append(best.value)
        if len(values) > _STALLED and best.value - values[-1 - _STALLED] < tolerance:
            return Maximum(search, best.vector, best.value, information, True)
    return Maximum(search, best.vector, best.value, information, False)


def _step(
    gradient: Array, information: Array, vector: Array, search: ParameterSpace, reach: float
) -> tuple[Array, float]:
    """The best step within reach for the quadratic approximation, and the gain it promises."""
    ridge = _DAMPING + 1e-9 * np.diag(information)
    root = linalg.cholesky(information + np.diag(ridge))
    target = linalg.solve_triangular(root, gradient, trans="T")
    # Small variances and shares trade off at a constant sum, which is a straight ridge in the
    # parameters themselves. The large ones keep a ratio to a range, which is one in logarithms.
    additive = search.reaches_zero & (vector < _SMALL)
    ends = np.maximum(search.lower - vector, -reach), np.minimum(search.upper - vector, reach)
    limits = tuple(np.where(additive, np.expm1(end), end) for end in ends)
    step = np.clip(optimize.lsq_linear(root, target, limits, method="bvls").x, *limits)
    promise = float(gradient @ step - np.sum((root @ step) ** 2) / 2)
    step[additive] = np.log1p(step[additive])
    return step, promise
