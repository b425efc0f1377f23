"""The Gaussian likelihood as a product of blocks, each conditioned on a few other observations.

One block with nothing given is the exact likelihood. With K = L L' for the given rows followed by
the block's own, the last rows R of inverse(L) whiten the block's conditional density.
"""

from __future__ import annotations

import math
from contextlib import suppress
from copy import copy
from typing import Callable, TypeVar

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...chain.censoring import VAGUE, PseudoValues, pseudo_values
from ...chain.sample import Sample
from ...kriging.patches import WHOLE_ROWS
from ...kriging.solvers.system import log_likelihood
from ...linear import half_gram, product, whitener_of
from ...model.model import Model
from ...parallel import in_parts
from ...progress import Progress
from ..problem import Problem
from .pairs import PairTable
from .partition import Partition, RowBlock, for_mapping, vecchia
from .scoring import Evaluation

T = TypeVar("T")
_WORTH_THREADS = 180
"""Rows in a block. On fewer, threads spend more on taking turns than they gain."""
_JITTER = 1e-8
_INTRINSIC_SHIFT = 1e4
"""Data variances added everywhere to minus a variogram, to make it a covariance."""
_QUICK_ROWS = 1000
"""Few, as dozens of models are compared on them. More would tell closer rivals apart."""


class BlockLikelihood:
    """The log-likelihood with the trend profiled out; REML if `restricted`."""

    def __init__(
        self,
        problem: Problem,
        partition: Partition,
        stationary: bool,
        restricted: bool,
        progress: Progress,
    ) -> None:
        sample, blocks = problem.sample, partition.blocks
        self.approximation = partition.approximation
        used = np.unique(np.concatenate([block.rows for block in blocks]))
        self.blocks = [RowBlock(np.searchsorted(used, block.rows), block.given) for block in blocks]
        self._used = used
        self._restricted, self._progress = restricted, progress
        self.count = sum(len(block.rows) - block.given for block in blocks)
        below = {size: np.tril_indices(size, -1) for size in {len(b.rows) for b in blocks}}
        first, second = (
            np.concatenate([block.rows[below[len(block.rows)][end]] for block in self.blocks])
            for end in (0, 1)
        )
        self.pairs = PairTable(sample.subset(used), first, second, problem.scales.step, stationary)
        self._entries, offset = [], 0
        for block in self.blocks:
            first, second = below[len(block.rows)]
            entries = np.diag(len(self.pairs) + block.rows)
            entries[first, second] = self.pairs.index[offset : offset + len(first)]
            entries[second, first] = entries[first, second]
            self._entries.append(entries)
            offset += len(first)
        self._all_entries = np.concatenate([entries.ravel() for entries in self._entries])
        sizes = np.array([len(block.rows) for block in blocks])
        self._row_starts = np.concatenate([[0], np.cumsum(np.repeat(sizes, sizes))])
        self._is_large = bool(sizes.mean() > _WORTH_THREADS)
        self._take(sample)

    def _take(self, sample: Sample) -> None:
        self.sample = rows = sample.subset(self._used)
        self._variance = float(np.mean(sample.residuals**2))
        self.pseudo = [
            PseudoValues(rows.residuals[block.rows], *np.zeros((2, len(block.rows))))
            for block in self.blocks
        ]
        """Each block's residuals, with pseudo-values for censored rows once they are settled."""
        self.is_settled = False

    def _each(self, work: Callable[[int], T]) -> list[T]:
        """For the number of each block."""
        return in_parts(work, len(self.blocks), self._progress, self._is_large)

    def of_sample(self, sample: Sample) -> BlockLikelihood:
        """The same blocks, of the same rows under another chain."""
        other = copy(self)
        other._take(sample)
        return other

    def settle(self, model: Model) -> None:
        """Fit the pseudo-values of censored rows to a model.

        With those held, the likelihood is Gaussian, and has the censored likelihood's gradient.
        """
        rows, table = self.sample, self.table(model)
        if not rows.below.any() or (whiteners := self.whiteners(table)) is None:
            return
        limits, trend = rows.limits - rows.values + rows.residuals, self._trend(whiteners)[0]
        openness = VAGUE * self._variance if len(self.blocks) == 1 else 0.0

        def settled(number: int) -> PseudoValues:
            block, entries, start = self.blocks[number], self._entries[number], self.pseudo[number]
            design, own = rows.design[block.rows], block.rows
            matrix = table.take(entries) + openness * design @ design.T
            with suppress(np.linalg.LinAlgError):
                known = start if self.is_settled else None
                return pseudo_values(matrix, design @ trend, limits[own], rows.below[own], known)
            return start

        self.pseudo = self._each(settled)
        self.is_settled = all(
            each.variances[rows.below[block.rows]].all()
            for block, each in zip(self.blocks, self.pseudo)
        )

    def table(self, model: Model) -> Array:
        """The distinct covariances, and then each row's variance."""
        self._progress.check()
        variances = self.pairs.variances(model, self.sample) + _JITTER * self._variance
        values = np.concatenate([self.pairs.covariances(model), variances])
        return values + _INTRINSIC_SHIFT * self._variance if model.covariance.intrinsic else values

    def whiteners(self, table: Array) -> list[Array] | None:
        """inverse(L) of each block, or None if one is not positive definite."""

        def whitener(number: int) -> Array:
            matrix = table.take(self._entries[number])
            matrix.flat[:: len(matrix) + 1] += self.pseudo[number].variances
            return whitener_of(matrix)

        try:
            return self._each(whitener)
        except np.linalg.LinAlgError:
            return None

    def evaluate(self, table: Array) -> Evaluation | None:
        """The log-likelihood for a table of covariances."""
        if (whiteners := self.whiteners(table)) is None:
            return None
        trend, spread, gram, whitened = self._trend(whiteners)
        combinations, columns = np.append(-trend, 1.0)[:, None], len(trend)
        diagonal = [w.diagonal()[block.given :] for w, block in zip(whiteners, self.blocks)]
        determinant = -2 * np.log(np.concatenate(diagonal)).sum()
        squares = np.sum((self.own(whitened) @ combinations) ** 2)
        value = log_likelihood(self.count, determinant, squares, gram if self._restricted else None)
        value += float(self.own([each.log_factors for each in self.pseudo]).sum())
        if self._restricted:
            combinations = np.hstack([combinations, np.vstack([spread, np.zeros(columns)])])
        combined = [z @ combinations for z in whitened]
        return Evaluation(value, lambda slopes: self._slopes(whiteners, combined, slopes))

    def own(self, columns: list[Array]) -> Array:
        """From an entry for each row of each block, those of the blocks' own rows."""
        return np.concatenate([each[block.given :] for each, block in zip(columns, self.blocks)])

    def _trend(self, whiteners: list[Array]) -> tuple[Array, Array, Array, list[Array]]:
        """Its coefficients, their covariance's root, X' inverse(K) X, and [X z] whitened."""
        whitened = [
            product(whitener, np.column_stack([self.sample.design[block.rows], pseudo.values]))
            for whitener, block, pseudo in zip(whiteners, self.blocks, self.pseudo)
        ]
        own = self.own(whitened)
        design, columns = own[:, :-1], own.shape[1] - 1
        # A faint prior keeps the trend defined where the blocks are only a sample of the data.
        gram = design.T @ design + 1e-10 / self._variance * np.eye(columns)
        spread = np.linalg.inv(np.linalg.cholesky(gram)).T if columns else gram
        return spread @ (spread.T @ (design.T @ own[:, -1])), spread, gram, whitened

    def _slopes(
        self, whiteners: list[Array], whitened: list[Array], slopes: Array
    ) -> tuple[Array, Array]:
        """The gradient and the average information, for whitened residuals (and REML's columns).

        With a = inverse(K) z from the given rows alone and b = R' R z, the derivative by K is
        (b (b + 2 a)' - R' R) / 2. The columns R dK (a + b / sqrt(2)) have the Fisher information
        as the expectation of their products.
        """
        weights, probes = np.empty((2, len(self._all_entries)))
        starts = np.cumsum([0, *(whitener.size for whitener in whiteners)])

        def fill(number: int) -> None:
            whitener, given, z = whiteners[number], self.blocks[number].given, whitened[number]
            a = product(whitener[:given].T, z[:given])
            b = product(whitener[given:].T, z[given:])
            own = slice(*starts[number : number + 2])
            # dK is symmetric, so one triangle of R' R counts twice, but for its diagonal.
            half = half_gram(whitener, given).T
            half.flat[:: len(z) + 1] /= 2
            np.subtract(product(b / 2, (b + 2 * a).T).ravel(), half.ravel(), out=weights[own])
            probes[own].reshape(half.shape)[:] = a[:, 0] + b[:, 0] / math.sqrt(2)

        self._each(fill)
        shape = len(self._row_starts) - 1, len(slopes)
        moved = sparse.csr_matrix((probes, self._all_entries, self._row_starts), shape) @ slopes
        totals = np.bincount(self._all_entries, weights, len(slopes))
        parts = np.split(moved, np.cumsum([len(block.rows) for block in self.blocks])[:-1])
        scores = np.concatenate(
            [product(w[b.given :], part) for w, b, part in zip(whiteners, self.blocks, parts)]
        )
        return product(slopes.T, totals), product(scores.T, scores)


class QuickLikelihood(BlockLikelihood):
    """On a few rows, at short lags and at long ones: for forms that no optimiser can search."""

    def __init__(self, problem: Problem, stationary: bool, progress: Progress) -> None:
        blocks = for_mapping(problem, _QUICK_ROWS, progress).blocks
        if len(problem.sample) > WHOLE_ROWS:
            blocks += vecchia(problem, _QUICK_ROWS, progress).blocks
        super().__init__(problem, Partition(blocks), stationary, False, progress)

    def of(self, model: Model) -> float:
        """The log-likelihood; minus infinity for a model that is singular on the data."""
        return self.with_more_nugget(model, np.zeros(1))[0]

    def with_more_nugget(self, model: Model, extras: Array) -> list[float]:
        """The same for the model with each of `extras` added to its nugget."""
        table = self.table(model)
        is_variance = np.arange(len(table)) >= len(self.pairs)
        evaluations = (self.evaluate(table + extra * is_variance) for extra in extras)
        return [found.value if found else -math.inf for found in evaluations]
