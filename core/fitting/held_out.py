"""A quick cross-validation inside the blocks of a likelihood, to choose among candidates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..mean.transforms import Transform
from ..model.model import Model
from ..validation.scores import Scores, ranked_probability_scores, standard_scores
from .blocks import BlockLikelihood


@dataclass(frozen=True)
class HeldOut:
    """On the model's scale: with whole places left out where possible, and single observations."""

    first: Scores
    singly: Scores

    @property
    def score(self) -> float:
        """A geometric mean of the two CRPS. Mapping counts twice as much as filling gaps."""
        score = float(np.cbrt(self.first.crps) ** 2 * np.cbrt(self.singly.crps))
        return score if math.isfinite(score) else math.inf


def held_out(likelihood: BlockLikelihood, model: Model) -> HeldOut:
    """Predict each block's own rows from the rest of the block (Dubrule 1983)."""
    sample = likelihood.pairs.sample
    by_place, singly = [], []
    for block, whitener in zip(
        likelihood.blocks, likelihood.whiteners(likelihood.table(model)) or []
    ):
        precision = whitener.T @ whitener
        if sample.design.shape[1]:
            total = precision.sum(axis=1)
            precision -= np.outer(total, total / total.sum())
        weighted, own = precision @ likelihood.residuals[block.rows], slice(block.given, None)
        alone = np.array([weighted, np.ones(len(weighted))]) / precision.diagonal()
        singly.append(alone[:, own])
        site = sample.site_of[block.rows]
        if 1 < len(np.unique(site)) < len(site):
            alone = _without_groups(precision, weighted, site)
        by_place.append(alone[:, own])
    return HeldOut(_scores(by_place), _scores(singly))


def _without_groups(precision: Array, weighted: Array, labels: Indices) -> Array:
    """The errors and their variances, shape (2, rows), when rows with one label go together."""
    order = np.argsort(labels, kind="stable")
    _, firsts, sizes = np.unique(labels[order], return_index=True, return_counts=True)
    found = np.empty((2, len(labels)))
    for size in np.unique(sizes):
        rows = order[firsts[sizes == size, None] + np.arange(size)]
        covariance = np.linalg.inv(precision[rows[:, :, None], rows[:, None]])
        found[0, rows] = np.einsum("gij,gj->gi", covariance, weighted[rows])
        found[1, rows] = np.einsum("gii->gi", covariance)
    return found


def _scores(parts: list[Array]) -> Scores:
    error, variance = np.hstack([np.empty((2, 0)), *parts])
    variance = np.maximum(variance, 0.0)
    crps = ranked_probability_scores(error, Transform(), np.zeros(len(error)), variance)
    return Scores.of(error, standard_scores(error, variance), crps)
