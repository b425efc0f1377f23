"""Fitting by maximum likelihood and REML."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...kriging.solvers.routes import MAX_BYTES, best_route
from ...kriging.solvers.system import System
from ...model.model import Model
from ...progress import Progress
from ..parameter_space import ParameterSpace
from ..problem import Problem
from ..result import Estimate, Likelihood
from . import partition
from .blocks import BlockLikelihood
from .scoring import (
    Iterate,
    Maximum,
    derivatives,
    estimate_of,
    fisher_scoring,
    iterate_at,
    likeliest,
)

EXPLORING_ROWS = 4000
FINAL_ROWS = 25_000
EXACT_ROWS = 1000
"""Up to this many rows make one block. More are exact if their factorisation is cheap enough."""
EXACT_OPERATIONS = 3e10
_TITLES = {"ml": "Maximum likelihood", "reml": "REML"}


class LikelihoodFitter:
    """Maximises the likelihood of one layout of blocks."""

    def __init__(
        self,
        problem: Problem,
        blocks: partition.Partition,
        method: str,
        stationary: bool,
        progress: Progress,
    ) -> None:
        self._problem, self._partition, self._method = problem, blocks, method
        self._progress = progress
        self.objective = BlockLikelihood(
            problem.sample,
            blocks.blocks,
            problem.scales.step,
            stationary,
            method == "reml",
            progress,
        )

    def fit(self, starts: Sequence[Model], tolerance: float) -> Estimate:
        """Climb from the likeliest of the starts."""
        box = ParameterSpace(likeliest(self.objective, starts), self._problem)
        maximum = fisher_scoring(
            partial(iterate_at, self.objective, box), box, tolerance, self._progress
        )
        how, count, total = (
            self._partition.approximation,
            self._partition.count,
            len(self._problem.sample),
        )
        how = f"approximated by {how}" if how else "exact"
        rows = f"all {total:,}" if count == total else f"{count:,} of the {total:,}"
        return _estimate(self._problem, box, maximum, self._method, f"{how}, on {rows}", count)


def _estimate(
    problem: Problem, box: ParameterSpace, maximum: Maximum, method: str, how: str, count: int
) -> Estimate:
    basis = f"{_TITLES[method]}, {how} observations"
    estimate = estimate_of(box, maximum, method, f"{basis}.", count)
    if estimate.model.covariance.intrinsic and "approximated" in how:
        basis += ", of differences"
    parameters = len(box.paths) + (problem.sample.design.shape[1] if method == "ml" else 0)
    return replace(estimate, likelihood=Likelihood(maximum.value, count, parameters, basis))


class FullLikelihood:
    """The methods "ml" and "reml": exact where that is affordable, else Vecchia's approximation."""

    shapes = ("matern", "spherical", "gaussian")

    def __init__(
        self, problem: Problem, method: str, stationary: bool, exact: bool, progress: Progress
    ) -> None:
        """Without `exact`, a large sample keeps the one approximation that serves every family."""
        self._problem, self._method, self._stationary = problem, method, stationary
        self._exact, self._progress = exact, progress
        self._explorer = self._fitter(EXPLORING_ROWS, partition.WHOLE_ROWS)

    def _fitter(self, rows: int, whole_rows: int) -> LikelihoodFitter:
        problem, progress = self._problem, self._progress
        blocks = partition.whole(problem)
        if len(problem.sample) > whole_rows:
            blocks = partition.vecchia(problem, _affordable(rows, self._stationary), progress)
        return LikelihoodFitter(problem, blocks, self._method, self._stationary, progress)

    def explore(self, starts: Sequence[Model]) -> Estimate:
        """A quick fit, for choosing among structures."""
        return self._explorer.fit(starts, 0.05)

    def conclude(self, estimate: Estimate) -> Estimate:
        """The final fit."""
        problem, model = self._problem, estimate.model
        count, route = len(problem.sample), best_route(problem.sample, model)
        fitter = self._explorer
        if count > partition.WHOLE_ROWS:
            fitter = self._fitter(FINAL_ROWS, EXACT_ROWS)
        cheap = route.operations <= EXACT_OPERATIONS and route.peak_bytes <= MAX_BYTES / 4
        if count <= EXACT_ROWS or not (cheap and self._exact):
            return fitter.fit([model], 0.002 if count <= EXACT_ROWS else 0.02)
        box = ParameterSpace(fitter.fit([model], 0.2).model, problem)
        visit = partial(self._exact_iterate, box, fitter.objective)
        maximum = fisher_scoring(visit, box, 0.05, self._progress)
        how = f"exact ({route.method}), on all {count:,}"
        return _estimate(problem, box, maximum, self._method, how, count)

    def _exact_iterate(
        self, box: ParameterSpace, rough: BlockLikelihood, vector: Array
    ) -> Iterate | None:
        """The gradient is by differences; the approximation's information sizes the steps."""
        model, near = box.model(vector), iterate_at(rough, box, vector)
        if model is None or near is None:
            return None
        value, guide = self._exact_value(model), near.slopes
        gradient = partial(derivatives, self._exact_value, box, vector, value)
        scale = len(self._problem.sample) / rough.count
        return Iterate(vector, float(value[0]), lambda: (gradient()[0], scale * guide()[1]))

    def _exact_value(self, model: Model) -> Array:
        sample = self._problem.sample

        def value() -> float:
            system = System(sample, best_route(sample, model).build())
            return system.log_likelihood(self._method == "reml")

        return np.array([self._progress.wait_for(value)])


class MappingLikelihood:
    """The automatic method: REML on the blocks that matter for maps, in bounded time."""

    shapes = ("matern", "spherical")

    def __init__(self, problem: Problem, stationary: bool, progress: Progress) -> None:
        self._problem, self._stationary, self._progress = problem, stationary, progress
        self._explorer = self.fitter(EXPLORING_ROWS, phase=0.25)

    def fitter(self, rows: int, phase: float) -> LikelihoodFitter:
        """For about so many rows; phases a half apart get different ones from a large sample."""
        problem, progress = self._problem, self._progress
        blocks = partition.for_mapping(
            problem, _affordable(rows, self._stationary), progress, phase
        )
        return LikelihoodFitter(problem, blocks, "reml", self._stationary, progress)

    def explore(self, starts: Sequence[Model]) -> Estimate:
        """A quick fit, for choosing among structures."""
        return self._explorer.fit(starts, _tolerance(self._explorer))

    def conclude(self, estimate: Estimate) -> Estimate:
        """The final fit, on more of the data."""
        fitter = self._explorer
        if fitter.objective.count < len(self._problem.sample):
            # Without repeated pairs of stations, every covariance must be evaluated on its own.
            repeated = len(fitter.objective.pairs) < 40 * fitter.objective.count
            fitter = self.fitter(FINAL_ROWS if repeated else FINAL_ROWS // 2, phase=0.5)
        return fitter.fit([estimate.model], _tolerance(fitter) / 2)


def _tolerance(fitter: LikelihoodFitter) -> float:
    """A gain in log-likelihood too small to show in any prediction."""
    return max(0.02, 1e-4 * fitter.objective.count)


def _affordable(rows: int, stationary: bool) -> int:
    return rows if stationary else rows // 4
