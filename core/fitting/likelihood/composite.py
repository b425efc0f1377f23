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
from .pairs import PairTable
from .partition import compact_groups
from .scoring import Evaluation, derivatives, estimate_of, fisher_scoring, iterate_at, likeliest

EXPLORING_PAIRS = 150_000
FINAL_PAIRS = 800_000
GROUPS = 32
"""The variance of the score is estimated from this many compact groups of observations."""
_CUT_OFFS = (1.0, 0.5, 0.25)
"""As shares of the sample variogram's reach."""
_LEAST_PAIRS = 100


class _Differences:
    """The composite log-likelihood, scaled to count as much as one term for each observation."""

    def __init__(
        self,
        problem: Problem,
        first: Indices,
        second: Indices,
        stationary: bool,
        progress: Progress,
    ) -> None:
        sample, self._progress = problem.sample, progress
        self.first, self.second = first, second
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
            scores, roots = self.terms(table, of_table)
            return scores.sum(axis=0), roots.T @ roots

        return Evaluation(
            -self.weight * float(np.sum(np.log(table) + self._halves / table)) / 2, slopes
        )

    def terms(self, table: Array, of_table: Array) -> tuple[Array, Array]:
        """Each pair's score, and the square root of its information."""
        relative = of_table / table[:, None]
        scores = relative * (self.weight * (self._halves / table - 1) / 2)[:, None]
        return scores, relative * np.sqrt(self.weight / 2)


class CompositeLikelihood:
    """The method "composite". The cut-offs are those that make the estimates most precise."""

    shapes = ("matern", "spherical", "gaussian")

    def __init__(self, problem: Problem, template: Model, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self._stationary = template.covariance.stationary
        bins = problem.variogram.bins
        self._reach = bins.max_distance, bins.max_lag
        if isinstance(template.covariance, Independent):
            self._reach = bins.max_distance, bins.lag_step / 2
        self._explorer = self._within(*self._reach, EXPLORING_PAIRS)

    def _within(self, distance: float, lag: float, most: int) -> _Differences:
        points = self._problem.sample.points
        batches = ClosePairs(points, distance, lag, 2 * most).batches(self._progress.quiet())
        first, second = map(np.concatenate, zip(*batches))
        order = np.lexsort((second, first))
        first, second = first[order], second[order]
        length = np.linalg.norm(points.position[first] - points.position[second], axis=1)
        near = length <= distance * (1 + 1e-9)
        if not near.any():
            raise DataError(
                "No two observations are close enough for a composite likelihood. "
                "Choose another method or family."
            )
        return _Differences(
            self._problem, first[near], second[near], self._stationary, self._progress
        )

    def explore(self, starts: Sequence[Model]) -> Estimate:
        """A quick fit with the widest cut-offs."""
        return self._fit(self._explorer, self._reach, starts, 0.01)

    def conclude(self, estimate: Estimate) -> Estimate:
        """The final fit, with the best cut-offs under that estimate."""
        reach = self._best_reach(estimate) if estimate.fitted else self._reach
        return self._fit(self._within(*reach, FINAL_PAIRS), reach, [estimate.model], 0.001)

    def _best_reach(self, pilot: Estimate) -> tuple[float, float]:
        """The least trace of the inverse of Godambe's information."""
        box = ParameterSpace(pilot.model, self._problem)
        scores, roots = self._terms(self._explorer, box, box.start)
        free = np.array([path not in pilot.on_bounds for path in box.paths])
        scores, roots = scores[:, free], roots[:, free]
        distance, lag = self._explorer.lags()
        traces = {self._reach: np.inf}
        for wide, long in itertools.product(_CUT_OFFS, repeat=2):
            reach = wide * self._reach[0], long * self._reach[1]
            kept = (distance <= reach[0] * (1 + 1e-9)) & (lag <= reach[1])
            if kept.sum() >= _LEAST_PAIRS:
                information = roots[kept].T @ roots[kept]
                inverse = np.linalg.inv(information + 1e-9 * np.eye(len(information)))
                variability = self._variability(self._explorer, scores, kept)
                # A parameter that the cut-offs hide must count against them, but not without end.
                variances = np.maximum(np.diag(inverse @ variability @ inverse), np.diag(inverse))
                traces[reach] = round(float(np.minimum(variances, 10.0).sum()), 6)
        return min(traces, key=traces.__getitem__)

    def _terms(
        self, pairs: _Differences, box: ParameterSpace, vector: Array
    ) -> tuple[Array, Array]:
        table = pairs.table(box.model(vector) or box.template)
        return pairs.terms(table, derivatives(pairs.table, box, vector, table))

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
        return compact_groups(self._problem, GROUPS, self._progress)

    def _fit(
        self,
        pairs: _Differences,
        reach: tuple[float, float],
        starts: Sequence[Model],
        tolerance: float,
    ) -> Estimate:
        box = ParameterSpace(likeliest(pairs, starts), self._problem)
        maximum = fisher_scoring(partial(iterate_at, pairs, box), box, tolerance, self._progress)
        scores = self._terms(pairs, box, maximum.vector)[0]
        unit = self._problem.sample.time_unit
        description = (
            f"Composite likelihood of {len(pairs.first):,} differences, from the pairs within "
            f"{quantity(reach[0], Unit.DISTANCE, unit)} and "
            f"{quantity(reach[1], Unit.DURATION, unit)}."
        )
        variability = self._variability(pairs, scores, slice(None))
        return estimate_of(box, maximum, "composite", description, pairs.count, variability)
