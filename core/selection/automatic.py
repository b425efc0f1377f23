"""The automatic family: a short list of models, judged on observations that are left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..covariance.base import Covariance
from ..covariance.classical import Metric, ProductSum, Separable, SumMetric
from ..covariance.parameters import parameters
from ..covariance.shapes import Exponential
from ..fitting.estimator import Estimator
from ..fitting.likelihood.methods import MappingLikelihood
from ..fitting.problem import Problem
from ..fitting.result import Candidate, Estimate
from ..fitting.starts import family_starts, rescaled, with_shape
from ..kriging.neighbourhoods.reach import suits_a_window
from ..model.describe import summary
from ..model.model import Model
from ..progress import Progress
from .held_out import HeldOut, held_out

JUDGING_ROWS = 6000
_PARAMETER_PRICE = 0.0005
"""The share by which each parameter must lower the score, beside what it gains by chance."""
_SLOW_PRICE = 0.002
"""The same for giving up the sum of products, with which all of many stations krige at once."""
_SEAMS_PRICE = 0.02
"""The same where no time window can stand in for that, so that the maps would have seams."""
_CANDIDATES = 7
_LEAST_ROWS_TO_CHOOSE = 30


@dataclass(frozen=True, eq=False)
class Selection:
    """The winner, those it beat, and the reason in words."""

    estimate: Estimate
    candidates: tuple[Candidate, ...]
    reason: str


@dataclass(frozen=True, eq=False)
class _Trial:
    estimate: Estimate
    errors: HeldOut
    score: float


def choose_model(estimator: Estimator, problem: Problem, progress: Progress) -> Selection:
    """Find the shapes with the separable family, and then try the other families with them."""
    contest = _Contest(estimator, problem, progress)
    [first] = family_starts(Separable, problem)
    contest.enter(list(rescaled(first, problem)))
    sample = problem.sample
    if len(sample) >= _LEAST_ROWS_TO_CHOOSE:
        for name, varies in (("space", len(sample.sites) > 2), ("time", len(sample.times) > 2)):
            if varies:
                contest.enter(with_shape(contest.best.estimate.model, name, "matern", problem))
        if len(sample.sites) > 1 and len(sample.times) > 1:
            separable = contest.best.estimate.model
            for starts in _relatives(separable):
                contest.enter(starts)
            best = contest.best.estimate.model
            if isinstance(getattr(best.covariance, "joint", None), Exponential):
                contest.enter(with_shape(best, "joint", "matern", problem))
    return contest.choice()


class _Contest:
    def __init__(self, estimator: Estimator, problem: Problem, progress: Progress) -> None:
        self._estimator, self._problem, self._progress = estimator, problem, progress
        self._method = MappingLikelihood(problem, True, progress)
        self._judge = self._method.fitter(JUDGING_ROWS, phase=0.75).objective
        self._trials: list[_Trial] = []

    @property
    def best(self) -> _Trial:
        return min(self._trials, key=lambda trial: trial.score)

    def enter(self, starts: list[Model]) -> None:
        estimate = self._method.explore([self._estimator.pinned(start) for start in starts])
        errors, sample = held_out(self._judge, estimate.model), self._problem.sample
        price = len(estimate.fitted) * (_PARAMETER_PRICE + 1 / self._judge.count)
        if estimate.model.covariance.separable_terms() is None and sample.has_stations:
            price += _SLOW_PRICE if suits_a_window(sample) else _SEAMS_PRICE
        self._trials.append(_Trial(estimate, errors, errors.score * (1 + price)))
        self._progress.advance(len(self._trials) / _CANDIDATES)

    def choice(self) -> Selection:
        best = self.best
        candidates = tuple(
            Candidate(
                summary(replace(trial.estimate.model, nugget=0.0, measurement_error=0.0)),
                trial.estimate.model,
                trial.errors.places.rmse,
                trial.errors.places.coverage,
                trial.errors.places.crps,
                trial.score / best.score,
                trial is best,
            )
            for trial in sorted(self._trials, key=lambda trial: trial.score)
        )
        return Selection(best.estimate, candidates, _reason(candidates, best.errors))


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
    families: list[list[tuple[Covariance, float]]] = [
        [(Metric(sill, speed * factor, joint), jump) for factor in (1.0, 3.0)],
        [
            (ProductSum(0.9 * sill, 0.05 * sill, 0.05 * sill, space, time), 0.0),
            (ProductSum(0.65 * sill, 0.3 * sill, 0.05 * sill, space, brief), 0.0),
        ],
        [
            (
                SumMetric(0.8 * sill, 0.15 * sill, 0.05 * sill, speed * f, local, lasting, joint),
                jump / 2,
            )
            for f in (1.0, 3.0)
        ],
    ]
    for starts in families:
        yield [replace(model, covariance=c, nugget=model.nugget + more) for c, more in starts]
