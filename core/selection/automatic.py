"""The automatic family: a short list of models, judged on observations that are left out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.base import Covariance
from ..covariance.classical import Metric, ProductSum, Separable, SumMetric
from ..covariance.geometry import Anisotropy
from ..covariance.parameters import parameters
from ..covariance.shapes import Exponential
from ..fitting.estimator import Estimator
from ..fitting.likelihood.blocks import BlockLikelihood
from ..fitting.likelihood.methods import MappingLikelihood
from ..fitting.result import Candidate, Estimate
from ..fitting.starts import model_of, rescaled, with_anisotropy, with_shape
from ..kriging.neighbourhoods.reach import suits_a_window
from ..model.describe import summary
from ..model.model import Model
from ..progress import Progress
from ..validation.scores import INTERVAL_95
from .held_out import HeldOut, Judge, judging_blocks

_PARAMETER_PRICE = 0.0005
"""The share by which each parameter must lower the score, beside what it gains by chance."""
_SLOW_PRICE = 0.002
"""The same for giving up the sum of products, with which all of many stations krige at once."""
_SLOWEST_PRICE = 0.02
"""The same where no time window can stand in for that, so that each cell needs its own solve."""
_LIKELIER = 6.0
"""The 95% point of chi-square with two degrees of freedom, for an azimuth and a ratio."""
_STRIPES = 0.15
"""A lower ratio draws stripes across the map, and mostly comes of a few wells in a row."""
_LEAST_SITES_FOR_DIRECTIONS = 10
_CANDIDATES = 8
_LEAST_ROWS_TO_CHOOSE = 30
"""The rule of thumb for a small sample, on which a choice would mostly follow chance."""


@dataclass(frozen=True, eq=False)
class _Trial:
    estimate: Estimate
    places: HeldOut
    score: float

    def beside(self, best: _Trial) -> Candidate:
        model, places, score = self.estimate.model, self.places, self.score / best.score
        title = summary(replace(model, nugget=0.0, measurement_error=0.0))
        z = np.where(places.rows.below, np.minimum(places.z, 0.0), places.z)
        rmse, coverage = np.sqrt(np.mean(z**2 * places.variance)), np.mean(abs(z) <= INTERVAL_95)
        scores = float(rmse), float(coverage), float(places.crps.mean())
        return Candidate(title, model, *scores, score, self is best)


def _is_clear_gain(estimate: Estimate, places: HeldOut, leader: _Trial) -> bool:
    is_likelier = estimate.cost < leader.estimate.cost - _LIKELIER
    is_inside = (estimate.model.anisotropy or Anisotropy(0.0, 1.0)).ratio > _STRIPES
    return is_likelier and is_inside and places.gain_over(leader.places)[1] > 1


def _judged(blocks: BlockLikelihood, model: Model) -> tuple[HeldOut, float]:
    """The places' errors, and a geometric mean of the CRPS of places, times and single rows.

    Places count twice, as maps matter most.
    """
    judge, sample = Judge(blocks, model), blocks.sample
    found = list(judge.without([sample.station_of, sample.time_of, np.arange(len(sample))]))
    with np.errstate(invalid="ignore"):
        score = float(np.prod([each.crps.mean() for each in found] ** np.array([0.5, 0.25, 0.25])))
    return found[0], score if math.isfinite(score) else math.inf


def choose_model(
    estimator: Estimator, anisotropy: bool, progress: Progress
) -> tuple[Estimate, tuple[Candidate, ...], str]:
    """The winner, all the candidates from best to worst, and the reason in words.

    The shapes are found with the separable family, and the other families are tried with them.
    With `anisotropy`, the winner is tried with that too.
    """
    problem, sample = estimator.problem, estimator.problem.sample
    method = MappingLikelihood(problem, True, progress)
    blocks = judging_blocks(problem, progress)
    ranked: list[_Trial] = []

    def enter(starts: list[Model], clearly: bool = False) -> Model:
        """Fit and score one more candidate. Returns the best model so far.

        If it must win `clearly`, its gain at places has to exceed its standard error, and its
        likelihood must pay for its parameters, which saw the rows that are left out.
        """
        estimate = method.explore([estimator.pinned(start) for start in starts])
        places, score = _judged(blocks, estimate.model)
        price = len(estimate.fitted) * (_PARAMETER_PRICE + 1 / blocks.count)
        if estimate.model.covariance.separable_terms() is None and sample.has_stations:
            price += _SLOW_PRICE if suits_a_window(sample) else _SLOWEST_PRICE
        if clearly and not _is_clear_gain(estimate, places, ranked[0]):
            score = max(score, ranked[0].score)
        ranked.append(_Trial(estimate, places, score * (1 + price)))
        ranked.sort(key=lambda trial: trial.score)
        progress.advance(len(ranked) / _CANDIDATES)
        return ranked[0].estimate.model

    leader = enter(list(rescaled(model_of(Separable.start(problem.scales), problem), problem)))
    if len(sample) >= _LEAST_ROWS_TO_CHOOSE:
        may_be_smooth = not sample.has_profiles
        in_space = may_be_smooth and len(sample.sites) > 2
        for name, varies in (("space", in_space), ("time", len(sample.times) > 2)):
            if varies:
                leader = enter(with_shape(leader, name, "matern", problem))
        if len(sample.sites) > 1 and len(sample.times) > 1:
            for starts in _relatives(leader):
                leader = enter(starts)
            if may_be_smooth and isinstance(getattr(leader.covariance, "joint", None), Exponential):
                leader = enter(with_shape(leader, "joint", "matern", problem))
        if anisotropy and sample.ground_count >= _LEAST_SITES_FOR_DIRECTIONS:
            enter(with_anisotropy(leader), clearly=True)
    candidates = tuple(trial.beside(ranked[0]) for trial in ranked)
    return ranked[0].estimate, candidates, _reason(candidates, len(ranked[0].places.mean))


def _reason(candidates: tuple[Candidate, ...], count: int) -> str:
    best, *others = candidates
    if not others:
        return f"Automatic model: {best.title}, as the data are too few to choose among families."
    behind = "; ".join(f"{other.title} {other.score - 1:+.1%}" for other in others)
    return (
        f"Automatic model: {best.title}. Of {len(candidates)} candidates it best predicted "
        f"{count:,} observations that were left out by place, by time and singly. "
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
