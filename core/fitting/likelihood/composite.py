"""Weighted composite likelihood of differences (Martínez Ruiz 2008, 3.37).

Each pair within two cut-offs gives the density of its difference, a normal with variance 2 gamma.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from ...arrays import Array, Indices, Mask
from ...covariance.classical import Independent
from ...covariance.parameters import Unit
from ...errors import DataError
from ...model.describe import quantity
from ...model.model import Model
from ...progress import Progress
from ...variography.pairs import ClosePairs
from ..parameter_space import ParameterSpace
from ..problem import Problem
from ..result import Estimate
from ..starts import Method
from .pairs import PairTable
from .partition import compact_groups
from .scoring import Evaluation, derivatives, maximise

EXPLORING_PAIRS, FINAL_PAIRS = 150_000, 800_000
"""Judgements that bound the time. Pairs share observations, so more add ever less."""
GROUPS = 32
"""Of the jackknife. More would steady it, but smaller groups are less nearly independent."""
_CUT_OFFS = (1.0, 0.5, 0.25)
"""As shares of the sample variogram's reach."""
_LEAST_PAIRS = 100
"""Cut-offs that leave fewer are not tried, lest noise in their jackknife make them win."""


class _Differences:
    """The composite log-likelihood, scaled to count as much as one term for each observation."""

    def __init__(
        self,
        problem: Problem,
        reach: tuple[float, float],
        most: int,
        stationary: bool,
        progress: Progress,
    ) -> None:
        """Of about `most` pairs at most, within the `reach` in distance and in time."""
        sample, self.reach, self._progress = problem.sample, reach, progress
        points = sample.points
        batches = ClosePairs(points, *reach, 2 * most).batches(progress.quiet())
        first, second = map(np.concatenate, zip(*batches))
        order = np.lexsort((second, first))
        first, second = first[order], second[order]
        length = np.linalg.norm(points.position[first] - points.position[second], axis=1)
        near = length <= reach[0] * (1 + 1e-9)
        if not near.any():
            raise DataError(
                "No two observations are close enough for a composite likelihood. "
                "Choose another method or family."
            )
        self.first, self.second = first, second = first[near], second[near]
        self._pairs = PairTable(sample, first, second, problem.scales.step, stationary)
        self._halves = (sample.residuals[first] - sample.residuals[second]) ** 2 / 2
        self._floor = 1e-9 * problem.scales.variance
        self.count = min(len(sample), len(first))
        self.weight = self.count / len(first)

    def lags(self) -> tuple[Array, Array]:
        distance, lag = self._pairs.lags
        return distance[self._pairs.index], lag[self._pairs.index]

    def table(self, model: Model) -> Array:
        self._progress.check()
        variances = self._pairs.variances(model)
        gamma = (variances[self.first] + variances[self.second]) / 2
        return np.maximum(gamma - self._pairs.covariances(model)[self._pairs.index], self._floor)

    def evaluate(self, table: Array) -> Evaluation:
        def slopes(of_table: Array) -> tuple[Array, Array]:
            scores, roots = self._terms(table, of_table)
            return scores.sum(axis=0), roots.T @ roots

        value = -self.weight * float(np.sum(np.log(table) + self._halves / table)) / 2
        return Evaluation(value, slopes)

    def terms_at(self, search: ParameterSpace, vector: Array) -> tuple[Array, Array]:
        """Each pair's score, and the square root of its information."""
        table = self.table(search.model(vector) or search.template)
        return self._terms(table, derivatives(self.table, search, vector, table))

    def _terms(self, table: Array, of_table: Array) -> tuple[Array, Array]:
        relative = of_table / table[:, None]
        scores = relative * (self.weight * (self._halves / table - 1) / 2)[:, None]
        return scores, relative * np.sqrt(self.weight / 2)


class CompositeLikelihood(Method):
    """The method "composite". The cut-offs are those that make the estimates most precise."""

    def __init__(self, problem: Problem, template: Model, progress: Progress) -> None:
        super().__init__(problem, progress)
        covariance, bins = template.covariance, problem.variogram.bins
        lag = bins.lag_step / 2 if isinstance(covariance, Independent) else bins.max_lag
        self._within = partial(
            _Differences, problem, stationary=covariance.stationary, progress=progress
        )
        self._widest = self._within((bins.max_distance, lag), EXPLORING_PAIRS)

    def explore(self, starts: Sequence[Model]) -> Estimate:
        return self._fit(self._widest, starts, 0.01)

    def conclude(self, estimate: Estimate) -> Estimate:
        reach = self._best_reach(estimate) if estimate.fitted else self._widest.reach
        return self._fit(self._within(reach, FINAL_PAIRS), [estimate.model], 0.001)

    def _best_reach(self, pilot: Estimate) -> tuple[float, float]:
        """The least trace of the inverse of Godambe's information."""
        pairs, search = self._widest, ParameterSpace(pilot.model, self.problem)
        free = np.array([path not in pilot.on_bounds for path in search.paths])
        scores, roots = (terms[:, free] for terms in pairs.terms_at(search, search.start))
        distance, lag = pairs.lags()
        traces = {pairs.reach: np.inf}
        for wide, long in itertools.product(_CUT_OFFS, repeat=2):
            reach = wide * pairs.reach[0], long * pairs.reach[1]
            kept = (distance <= reach[0] * (1 + 1e-9)) & (lag <= reach[1])
            if kept.sum() >= _LEAST_PAIRS:
                information = roots[kept].T @ roots[kept]
                inverse = np.linalg.inv(information + 1e-9 * np.eye(len(information)))
                variability = self._variability(pairs, scores, kept)
                # A parameter that the cut-offs hide must count against them, but not without end.
                variances = np.maximum(np.diag(inverse @ variability @ inverse), np.diag(inverse))
                traces[reach] = round(float(np.minimum(variances, 10.0).sum()), 6)
        return min(traces, key=traces.__getitem__)

    def _variability(self, pairs: _Differences, scores: Array, kept: Mask | slice) -> Array:
        """The covariance of the total score, by a jackknife that leaves out a group at a time."""
        first, second = self._groups[pairs.first[kept]], self._groups[pairs.second[kept]]
        sums = np.empty((GROUPS, scores.shape[1]))
        for total, column in zip(sums.T, scores[kept].T):
            total[:] = np.bincount(first, column, GROUPS)
            total += np.bincount(second, column * (first != second), GROUPS)
        sums -= sums.mean(axis=0)
        return sums.T @ sums

    @cached_property
    def _groups(self) -> Indices:
        return compact_groups(self.problem, GROUPS, self.progress)

    def _fit(self, pairs: _Differences, starts: Sequence[Model], tolerance: float) -> Estimate:
        found = maximise(pairs, starts, self.problem, tolerance, self.progress)
        scores = pairs.terms_at(found.search, found.vector)[0]
        reach, unit = pairs.reach, self.problem.sample.time_unit
        description = (
            f"Composite likelihood of {len(pairs.first):,} differences, from the pairs within "
            f"{quantity(reach[0], Unit.DISTANCE, unit)} and "
            f"{quantity(reach[1], Unit.DURATION, unit)}."
        )
        variability = self._variability(pairs, scores, slice(None))
        return found.estimate("composite", description, pairs.count, variability)
