"""The automatic family: a short list of models, judged on observations that are left out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..chain.transforms import Transform
from ..covariance.base import Covariance
from ..covariance.classical import Metric, ProductSum, Separable, SumMetric
from ..covariance.parameters import parameters
from ..covariance.shapes import Exponential
from ..fitting.estimator import Estimator
from ..fitting.likelihood.blocks import BlockLikelihood
from ..fitting.likelihood.methods import MappingLikelihood
from ..fitting.result import Candidate, Estimate
from ..fitting.starts import model_of, rescaled, with_shape
from ..kriging.neighbourhoods.reach import suits_a_window
from ..kriging.prediction import Prediction
from ..model.describe import summary
from ..model.model import Model
from ..progress import Progress
from ..validation.leave_out import without_groups
from ..validation.scores import Scores, ranked_probability_scores

JUDGING_ROWS = 6000
"""A judgement, like the prices below. More rows would tell closer rivals apart, and take longer."""
_PARAMETER_PRICE = 0.0005
"""The share by which each parameter must lower the score, beside what it gains by chance."""
_SLOW_PRICE = 0.002
"""The same for giving up the sum of products, with which all of many stations krige at once."""
_SEAMS_PRICE = 0.02
"""The same where no time window can stand in for that, so that the maps would have seams."""
_CANDIDATES = 7
_LEAST_ROWS_TO_CHOOSE = 30
"""The rule of thumb for a small sample, on which a choice would mostly follow chance."""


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
    """A quick cross-validation: each block's own rows, from the rest of the block."""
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


@dataclass(frozen=True, eq=False)
class _Trial:
    estimate: Estimate
    errors: HeldOut
    score: float

    def beside(self, best: _Trial) -> Candidate:
        model, places, score = self.estimate.model, self.errors.places, self.score / best.score
        title = summary(replace(model, nugget=0.0, measurement_error=0.0))
        return Candidate(
            title, model, places.rmse, places.coverage, places.crps, score, self is best
        )


def choose_model(
    estimator: Estimator, progress: Progress
) -> tuple[Estimate, tuple[Candidate, ...], str]:
    """The winner, all the candidates from best to worst, and the reason in words.

    The shapes are found with the separable family, and the other families are tried with them.
    """
    problem, sample = estimator.problem, estimator.problem.sample
    method = MappingLikelihood(problem, True, progress)
    judge = method.blocks(JUDGING_ROWS, phase=0.75)
    ranked: list[_Trial] = []

    def enter(starts: list[Model]) -> Model:
        """Fit and score one more candidate. Returns the best model so far."""
        estimate = method.explore([estimator.pinned(start) for start in starts])
        errors = held_out(judge, estimate.model)
        price = len(estimate.fitted) * (_PARAMETER_PRICE + 1 / judge.count)
        if estimate.model.covariance.separable_terms() is None and sample.has_stations:
            price += _SLOW_PRICE if suits_a_window(sample) else _SEAMS_PRICE
        ranked.append(_Trial(estimate, errors, errors.score * (1 + price)))
        ranked.sort(key=lambda trial: trial.score)
        progress.advance(len(ranked) / _CANDIDATES)
        return ranked[0].estimate.model

    leader = enter(list(rescaled(model_of(Separable.start(problem.scales), problem), problem)))
    if len(sample) >= _LEAST_ROWS_TO_CHOOSE:
        for name, varies in (("space", len(sample.sites) > 2), ("time", len(sample.times) > 2)):
            if varies:
                leader = enter(with_shape(leader, name, "matern", problem))
        if len(sample.sites) > 1 and len(sample.times) > 1:
            for starts in _relatives(leader):
                leader = enter(starts)
            if isinstance(getattr(leader.covariance, "joint", None), Exponential):
                enter(with_shape(leader, "joint", "matern", problem))
    candidates = tuple(trial.beside(ranked[0]) for trial in ranked)
    return ranked[0].estimate, candidates, _reason(candidates, ranked[0].errors)


def _reason(candidates: tuple[Candidate, ...], errors: HeldOut) -> str:
    best, *others = candidates
    if not others:
        return f"Automatic model: {best.title}, as the data are too few to choose among families."
    behind = "; ".join(f"{other.title} {other.score - 1:+.1%}" for other in others)
    return (
        f"Automatic model: {best.title}. Of {len(candidates)} candidates it best predicted "
        f"{errors.places.count:,} observations that were left out by place, by time and singly. "
        "The score is CRPS, which rewards small errors and honest variances, with a small price on "
        "complexity. "
        f"The others scored worse: {behind}."
    )


def _relatives(model: Model) -> Iterator[list[Model]]:
    """Starts for each of the other families, made from a fitted separable model."""
    known = {found.path: found.value for found in parameters(model.covariance)}
    sill, speed = known["sill"], known["space.range"] / known["time.range"]
    space, time = (getattr(model.covariance, name) for name in ("space", "time"))
    joint = replace(space, nugget_share=0.0)
    brief = replace(time, range=time.range / 3)
    local = Exponential(space.range / 3, space.nugget_share)
    lasting = Exponential(time.range, time.nugget_share)
    jump = sill * space.nugget_share
    speeds = speed, 3 * speed

    def around(covariance: Covariance, more_nugget: float = 0.0) -> Model:
        return replace(model, covariance=covariance, nugget=model.nugget + more_nugget)

    yield [around(Metric(sill, each, joint), jump) for each in speeds]
    yield [
        around(ProductSum(0.9 * sill, 0.05 * sill, 0.05 * sill, space, time)),
        around(ProductSum(0.65 * sill, 0.3 * sill, 0.05 * sill, space, brief)),
    ]
    sills = 0.8 * sill, 0.15 * sill, 0.05 * sill
    yield [around(SumMetric(*sills, each, local, lasting, joint), jump / 2) for each in speeds]
