"""A quick cross-validation for the automatic choices: each block's rows, from the rest of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Array, Indices, Mask
from ..chain.sample import Sample
from ..chain.smoothing import standard_gain
from ..chain.variance import LocalVariance, ZScores, fit_local_variance
from ..fitting.likelihood.blocks import BlockLikelihood
from ..fitting.likelihood.partition import for_mapping
from ..fitting.problem import Problem
from ..kriging.algebra import without_groups
from ..kriging.prediction import Prediction
from ..linear import precision_of
from ..model.model import Model
from ..progress import Progress

JUDGING_ROWS = 6000
"""A judgement. More rows would tell closer rivals apart, and take longer."""
_OPEN = 100.0
"""The prior variance of a block's own coefficients, in variances of the data."""


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The Gaussian, on the model's scale, of each row without its group."""

    rows: Sample
    mean: Array
    variance: Array

    @property
    def z(self) -> Array:
        """Of each value; for a censored row, of its limit."""
        return (self.rows.limits - self.mean) / np.sqrt(self.variance)

    @property
    def crps(self) -> Array:
        """Of each row. With censoring, nothing counts below the usual limit, or a row's own."""
        z, deviation, rows = self.z, np.sqrt(self.variance), self.rows
        total = _squared_below(z) + _squared_below(-z)
        if rows.below.any():
            usual = np.minimum(np.median(rows.limits[rows.below]), rows.limits)
            total -= _squared_below(np.where(rows.below, z, (usual - self.mean) / deviation))
        return total * deviation

    def subset(self, rows: Mask) -> HeldOut:
        """Some of the rows."""
        return HeldOut(self.rows.subset(rows), self.mean[rows], self.variance[rows])

    def gain_over(self, other: HeldOut, clusters: Indices | None = None) -> tuple[float, float]:
        """In CRPS: as a share, and in standard errors. A station's rows count as one."""
        gains = other.crps - self.crps
        clusters = self.rows.station_of if clusters is None else clusters
        return float(gains.sum() / other.crps.sum()), standard_gain(gains, clusters)

    def with_local_variance(self, revisit: float) -> tuple[HeldOut, LocalVariance, ZScores]:
        """With factors that were learnt from other rows, and what they were learnt from."""
        scores = ZScores.of(self.rows, self.mean, self.variance)
        local, factors = fit_local_variance(scores, revisit)
        return replace(self, variance=self.variance * factors), local, scores

    def in_data_units(self) -> Prediction:
        """Back along the chain."""
        chain = self.rows.chain
        offset, scale = chain.at(self.rows.points)
        with np.errstate(over="ignore", invalid="ignore"):
            centre, spread = offset + scale * self.mean, self.variance * scale**2
            return Prediction.of(chain.transform, centre, spread, flags=np.zeros(len(self.mean)))


def _squared_below(z: Array) -> Array:
    """The integral of the squared normal distribution function, up to z."""
    chance, density = special.ndtr(z), np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return chance * (z * chance + 2 * density) - special.ndtr(np.sqrt(2) * z) / np.sqrt(np.pi)


def judging_blocks(
    problem: Problem, progress: Progress, rows: int = JUDGING_ROWS
) -> BlockLikelihood:
    """For a `Judge`. Of a large sample, they hold other rows than the quick fits have seen."""
    partition = for_mapping(problem, rows, progress, phase=0.75)
    return BlockLikelihood(problem, partition, stationary=True, restricted=True, progress=progress)


class Judge:
    """Leaves rows out under one model."""

    def __init__(self, blocks: BlockLikelihood, model: Model) -> None:
        blocks.settle(model)
        self._blocks, self.sample = blocks, blocks.sample
        whiteners = blocks.whiteners(blocks.table(model))
        self._precisions = [precision_of(whitener) for whitener in whiteners or ()]
        own = blocks.own([block.rows for block in blocks.blocks])
        self._order = np.argsort(own)
        self._rows = self.sample.subset(own[self._order])

    @property
    def covariates(self) -> Array:
        """Their columns of the design, for the rows of `sample`."""
        design = self.sample.design
        return design[:, design.shape[1] - len(self.sample.mean.covariates) :]

    def places(self, columns: Array | None = None, added: Array | None = None) -> HeldOut:
        """Each station left out."""
        return next(self.without([self.sample.station_of], columns, added))

    def without(
        self, groupings: Sequence[Indices], columns: Array | None = None, added: Array | None = None
    ) -> Iterator[HeldOut]:
        """For each way to label the rows of `sample`. With one label, a block's rows go singly.

        Each block has its own mean, and its own coefficients for `columns`, which are the
        covariates unless given. `added` is put back into the residuals first.
        """
        blocks, sample = self._blocks, self.sample
        columns = self.covariates if columns is None else columns
        added = np.zeros(len(sample)) if added is None else added
        systems = [
            self._projected(precision, columns[block.rows])
            for precision, block in zip(self._precisions, blocks.blocks)
        ]
        for labels in groupings:
            parts = [np.tile([0.0, np.inf], (len(block.rows), 1)) for block in blocks.blocks]
            for part, precision, block, pseudo in zip(parts, systems, blocks.blocks, blocks.pseudo):
                own = labels[block.rows] if np.ptp(labels[block.rows]) else block.rows
                weighted = precision @ (pseudo.values + added[block.rows])[:, None]
                errors, variances = without_groups(precision, weighted, own)
                part[:, 0] = pseudo.values - errors[:, 0]
                part[:, 1] = np.maximum(variances - pseudo.variances, 1e-12 * np.abs(variances))
            mean, variance = blocks.own(parts)[self._order].T
            yield HeldOut(self._rows, mean + self._rows.values - self._rows.residuals, variance)

    def _projected(self, precision: Array, columns: Array) -> Array:
        if not self.sample.design.shape[1]:
            return precision
        design = np.column_stack([np.ones(len(columns)), columns])
        prior = np.eye(design.shape[1]) / (_OPEN * np.var(self.sample.residuals) or 1.0)
        prior[0, 0] = 0.0  # the mean is wholly open
        solved = precision @ design
        return precision - solved @ np.linalg.solve(design.T @ solved + prior, solved.T)
