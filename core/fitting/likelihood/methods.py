"""Fitting by maximum likelihood and REML."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...kriging.patches import WHOLE_ROWS
from ...kriging.solvers.routes import MAX_BYTES, best_route
from ...kriging.solvers.system import System
from ...model.model import Model
from ...progress import Progress
from ..parameter_space import ParameterSpace
from ..problem import Problem
from ..result import Estimate, Likelihood
from ..settings import METHODS
from ..starts import Method
from .blocks import BlockLikelihood
from .partition import Partition, for_mapping, vecchia, whole
from .scoring import Iterate, Maximum, derivatives, fisher_scoring, iterate_at, maximise

EXPLORING_ROWS, FINAL_ROWS = 4000, 25_000
"""Judgements that bound a fit's time. Standard errors shrink only as the root of the rows."""
EXACT_ROWS, EXACT_OPERATIONS = 1000, 3e10
"""So many rows make one block. More are exact if their factorisation is as cheap as this."""
_CENSORED_ROUNDS = 12
"""Of fitting the pseudo-values to the model, and the model to them. About four are usual."""


class _BlockMethod(Method):
    """Maximises a `BlockLikelihood`. The subclasses choose its blocks."""

    def __init__(self, problem: Problem, name: str, stationary: bool, progress: Progress) -> None:
        super().__init__(problem, progress)
        self._name, self._stationary = name, stationary

    def _affordable(self, rows: int) -> int:
        """Fewer for a non-stationary model, whose covariances are each evaluated on their own."""
        return rows if self._stationary else rows // 4

    def _on(self, partition: Partition) -> BlockLikelihood:
        restricted = self._name == "reml"
        return BlockLikelihood(self.problem, partition, self._stationary, restricted, self.progress)

    def _fit(
        self,
        blocks: BlockLikelihood,
        starts: Sequence[Model],
        tolerance: float,
        is_rival: bool = False,
    ) -> Estimate:
        blocks.settle(starts[0])
        found = maximise(blocks, starts, self.problem, tolerance, self.progress)
        rounds = _CENSORED_ROUNDS if blocks.sample.below.any() and not is_rival else 0
        for _ in range(rounds):
            model, before = found.search.model(found.vector) or starts[0], found.value
            blocks.settle(model)
            found = maximise(blocks, [model], self.problem, tolerance, self.progress)
            if abs(found.value - before) < 2 * tolerance:
                break
        how = f"approximated by {blocks.approximation}" if blocks.approximation else "exact"
        return self._estimate(found, how, blocks.count)

    def _estimate(self, found: Maximum, how: str, count: int) -> Estimate:
        sample = self.problem.sample
        rows = "all" if count == len(sample) else f"{count:,} of the"
        basis = f"{METHODS[self._name]}, {how}, on {rows} {len(sample):,} observations"
        estimate = found.estimate(self._name, f"{basis}.", count)
        if estimate.model.covariance.intrinsic and "approximated" in how:
            basis += ", of differences"
        parameters = len(estimate.fitted) + (sample.design.shape[1] if self._name == "ml" else 0)
        return replace(estimate, likelihood=Likelihood(found.value, count, parameters, basis))


class FullLikelihood(_BlockMethod):
    """The methods "ml" and "reml": exact where that is affordable, else Vecchia's approximation."""

    def __init__(
        self, problem: Problem, name: str, stationary: bool, exact: bool, progress: Progress
    ) -> None:
        """Without `exact`, a large sample keeps the one approximation that serves every family."""
        super().__init__(problem, name, stationary, progress)
        self._exact, self._quick = exact, self._blocks(EXPLORING_ROWS, WHOLE_ROWS)

    def _blocks(self, rows: int, whole_rows: int) -> BlockLikelihood:
        if len(self.problem.sample) <= whole_rows:
            return self._on(whole(self.problem))
        return self._on(vecchia(self.problem, self._affordable(rows), self.progress))

    def explore(self, starts: Sequence[Model]) -> Estimate:
        return self._fit(self._quick, starts, 0.05)

    def conclude(self, estimate: Estimate) -> Estimate:
        sample, model = self.problem.sample, estimate.model
        count, route = len(sample), best_route(sample, model)
        blocks = self._blocks(FINAL_ROWS, EXACT_ROWS) if count > WHOLE_ROWS else self._quick
        cheap = route.operations <= EXACT_OPERATIONS and route.peak_bytes <= MAX_BYTES / 4
        if count <= EXACT_ROWS or not (cheap and self._exact) or sample.below.any():
            return self._fit(blocks, [model], 0.002 if count <= EXACT_ROWS else 0.02)
        search = ParameterSpace(self._fit(blocks, [model], 0.2).model, self.problem)
        visit = partial(self._exact_iterate, search, blocks)
        found = fisher_scoring(visit, search, 0.05, self.progress)
        return self._estimate(found, f"exact ({route.method})", count)

    def _exact_iterate(
        self, search: ParameterSpace, rough: BlockLikelihood, vector: Array
    ) -> Iterate | None:
        """The gradient is by differences; the approximation's information sizes the steps."""
        model, near = search.model(vector), iterate_at(rough, search, vector)
        if model is None or near is None:
            return None
        value, guide = self._exact_value(model), near.slopes
        gradient = partial(derivatives, self._exact_value, search, vector, value)
        scale = len(self.problem.sample) / rough.count
        return Iterate(vector, float(value[0]), lambda: (gradient()[0], scale * guide()[1]))

    def _exact_value(self, model: Model) -> Array:
        sample = self.problem.sample

        def value() -> float:
            system = System(sample, best_route(sample, model).build())
            return system.log_likelihood(self._name == "reml")

        return np.array([self.progress.wait_for(value)])


class MappingLikelihood(_BlockMethod):
    """The automatic method: REML on the blocks that matter for maps, in bounded time."""

    shapes = ("matern", "spherical")

    def __init__(self, problem: Problem, stationary: bool, progress: Progress) -> None:
        super().__init__(problem, "reml", stationary, progress)
        self._quick = self._blocks(EXPLORING_ROWS, phase=0.25)

    def _blocks(self, rows: int, phase: float) -> BlockLikelihood:
        """For about so many rows; phases a half apart get different ones from a large sample."""
        return self._on(for_mapping(self.problem, self._affordable(rows), self.progress, phase))

    def for_problem(self, problem: Problem) -> MappingLikelihood:
        """On the same blocks, for the same rows under another chain."""
        other = copy(self)
        other.problem, other._quick = problem, self._quick.of_sample(problem.sample)
        return other

    def explore(self, starts: Sequence[Model]) -> Estimate:
        # In a large sample, a rival of a fitted model hardly moves the pseudo-values again.
        is_rival = self._quick.is_settled and len(self._quick.blocks) > 1
        return self._fit(self._quick, starts, _tolerance(self._quick), is_rival)

    def conclude(self, estimate: Estimate) -> Estimate:
        blocks = self._quick
        if blocks.count < len(self.problem.sample):
            # Without repeated pairs of stations, every covariance must be evaluated on its own.
            # Several variables make each block larger, and memory grows with its square.
            is_light = len(blocks.pairs) < 40 * blocks.count and blocks.sample.variables == 1
            blocks = self._blocks(FINAL_ROWS if is_light else FINAL_ROWS // 2, phase=0.5)
        return self._fit(blocks, [estimate.model], _tolerance(blocks) / 2)


def _tolerance(blocks: BlockLikelihood) -> float:
    """A gain in log-likelihood too small to show in any prediction."""
    return max(0.02, 1e-4 * blocks.count)
