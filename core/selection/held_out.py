"""A quick cross-validation inside the blocks of a likelihood, to choose among candidates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..chain.transforms import Transform
from ..fitting.likelihood.blocks import BlockLikelihood
from ..model.model import Model
from ..validation.scores import Scores, ranked_probability_scores, standard_scores


@dataclass(frozen=True)
class HeldOut:
    """On the model's scale. Where no place or time recurs, leaving one out is leaving a row out."""

    places: Scores
    times: Scores
    rows: Scores

    @property
    def score(self) -> float:
        """A geometric mean of the three CRPS, in which places count twice, as maps matter most."""
        crps = np.array([self.places.crps, self.times.crps, self.rows.crps])
        score = float(np.prod(crps ** np.array([0.5, 0.25, 0.25])))
        return score if math.isfinite(score) else math.inf


def held_out(likelihood: BlockLikelihood, model: Model) -> HeldOut:
    """Predict each block's own rows from the rest of the block (Dubrule 1983)."""
    sample = likelihood.pairs.sample
    labels = sample.site_of, sample.time_of, np.arange(len(sample))
    errors: tuple[list[Array], ...] = [], [], []
    whiteners = likelihood.whiteners(likelihood.table(model))
    for block, whitener in zip(likelihood.blocks, whiteners or ()):
        precision = whitener.T @ whitener
        if sample.design.shape[1]:
            total = precision.sum(axis=1)
            precision = precision - total[:, None] * (total / total.sum())
        weighted = precision @ likelihood.residuals[block.rows]
        for label, found in zip(labels, errors):
            own = label[block.rows] if np.ptp(label[block.rows]) else block.rows
            found.append(_without_groups(precision, weighted, own)[:, block.given :])
    return HeldOut(*map(_scores, errors))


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
