"""A quick cross-validation inside the blocks of a likelihood, to choose among candidates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..chain.transforms import Transform
from ..fitting.likelihood.blocks import BlockLikelihood
from ..kriging.prediction import Prediction
from ..model.model import Model
from ..validation.leave_out import without_groups
from ..validation.scores import Scores, ranked_probability_scores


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
    """Predict each block's own rows from the rest of the block."""
    sample = likelihood.pairs.sample
    labels = sample.station_of, sample.time_of, np.arange(len(sample))
    errors: tuple[list[Array], ...] = [], [], []
    whiteners = likelihood.whiteners(likelihood.table(model))
    for block, whitener in zip(likelihood.blocks, whiteners or ()):
        precision = whitener.T @ whitener
        if sample.design.shape[1]:
            total = precision.sum(axis=1)
            precision = precision - total[:, None] * (total / total.sum())
        weighted = precision @ likelihood.residuals[block.rows, None]
        for label, found in zip(labels, errors):
            own = label[block.rows] if np.ptp(label[block.rows]) else block.rows
            found.append(np.column_stack(without_groups(precision, weighted, own))[block.given :])
    return HeldOut(*map(_scores, errors))


def _scores(parts: list[Array]) -> Scores:
    error, variance = np.vstack([np.empty((0, 2)), *parts]).T
    none = np.zeros(len(error))
    found = Prediction.of(Transform(), none, np.maximum(variance, 0.0), none)
    return Scores.of(error, found.score(error), ranked_probability_scores(error, found))
