"""Fitting a model to observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..blas import single_threaded_blas
from ..chain.chain import Chain
from ..chain.sample import Sample
from ..chain.settings import Mean
from ..covariance.classical import Separable
from ..covariance.registry import FAMILIES
from ..data.observations import Observations
from ..errors import DataError
from ..fitting.estimator import Estimator
from ..fitting.problem import Problem
from ..fitting.result import Candidate, Estimate, Fit, finish
from ..fitting.settings import AUTOMATIC, FitSettings
from ..fitting.starts import model_of
from ..kriging.solvers.linalg import STABILISER
from ..progress import LOGGED, Progress
from .automatic import choose_model
from .cokriging import Linker
from .expert import Expert

MIN_OBSERVATIONS = 5
"""One each for the mean, a sill, two ranges and a nugget."""


def fit_model(
    observations: Observations,
    mean: Mean | None = None,
    settings: FitSettings | None = None,
    progress: Progress = LOGGED,
) -> Fit:
    """Estimate a model of the residuals from the mean. No starting values are needed."""
    settings = settings or FitSettings()
    problem = prepare(observations, mean, settings, progress.part(0.0, 0.1))
    if (expert := _expert(problem, mean or Mean(), settings)) is not None:
        with single_threaded_blas():
            chosen = expert.mean(problem, progress.part(0.1, 0.3))
        problem = _under(chosen, problem, settings, progress.part(0.3, 0.35))
        with single_threaded_blas():
            problem = expert.distance(problem, progress.part(0.35, 0.35))
    fit = fit_problem(problem, settings, progress.part(0.35 if expert else 0.1, 1.0), expert=expert)
    progress.advance(1.0)
    return fit


def helpful_covariates(
    observations: Observations, mean: Mean, settings: FitSettings, progress: Progress
) -> tuple[str, ...]:
    """Those of the mean's that `fit_model` would keep."""
    problem = prepare(observations, mean, settings, progress)
    if (expert := _expert(problem, mean, settings)) is None:
        return mean.covariates
    with single_threaded_blas():
        return expert.mean(problem, progress).covariates


def _expert(problem: Problem, asked: Mean, settings: FitSettings) -> Expert | None:
    if not settings.chooses_the_model or asked.known is not None or _is_flat(problem.sample):
        return None
    return Expert(asked, min(float(problem.observations.values.min()), settings.lowest))


def prepare(
    observations: Observations, mean: Mean | None, settings: FitSettings, progress: Progress
) -> Problem:
    """The sample and its variogram, which fits of several families can share."""
    settings.require_complete()
    unit, error = observations.axis.unit, 0.0
    if (start := settings.start) is not None:
        mean = start.with_mean(mean or Mean()).mean
        unit, error = start.time_unit, start.measurement_error
    if (fixed_error := settings.fixed.get("measurement_error")) is not None:
        error = max(fixed_error, 0.0)
    sample = Chain(observations, mean, unit, error, progress).sample
    needed = MIN_OBSERVATIONS + max(sample.design.shape[1] - 1, 0)
    if len(sample) < (2 if _is_flat(sample) else needed):
        raise DataError(
            f"There are too few observations to fit a model: {len(sample)} at distinct places "
            f"and times, where at least {needed} are needed. Add data, or give a model file."
        )
    if start is not None and (start.vertical or not observations.space.vertical):
        start.on(observations)
    return Problem.of(observations, sample, settings.variogram, progress)


def _under(mean: Mean, problem: Problem, settings: FitSettings, progress: Progress) -> Problem:
    """The problem for another mean. The variogram is kept if the residuals are the same."""
    data, unit = problem.observations, problem.sample.time_unit
    sample = Chain(data, mean, unit, progress=progress.quiet()).sample
    if np.array_equal(sample.residuals, problem.sample.residuals):
        return replace(problem, sample=sample)
    return Problem.of(problem.observations, sample, settings.variogram, progress.hushed())


def fit_problem(
    problem: Problem,
    settings: FitSettings,
    progress: Progress,
    exact: bool = True,
    expert: Expert | None = None,
) -> Fit:
    """Fit prepared data. Without `exact`, large likelihoods are all approximated in one way."""
    if _is_flat(problem.sample):
        return _flat_fit(problem, progress)
    # A fit is thousands of small factorisations, which more threads would only slow down.
    with single_threaded_blas():
        share = 0.4 if problem.observations.secondary else 1.0
        estimator = Estimator(problem, settings, progress.part(0.0, share), exact)
        estimate, candidates, reason = _of_the_value(estimator, expert)
        if estimate.model.vertical and "nugget" not in estimate.model.fixed:
            # Levels that follow their trend exactly would leave the kriging system singular.
            nugget = max(estimate.model.nugget, STABILISER * problem.scales.variance)
            estimate = replace(estimate, model=replace(estimate.model, nugget=nugget))
        links = ""
        if problem.observations.secondary:
            linker = Linker(estimate, problem, settings, progress.part(share, 1.0))
            alone, estimate = estimate.model.covariance, linker.linked()
            if type(estimate.model.covariance) is not type(alone):
                reason += (
                    " That was for the value alone. With the other variables it becomes "
                    f"{estimate.model.covariance.title.lower()}, so that a lasting pattern that "
                    "they show is not taken for their bias."
                )
            links = " ".join(linker.findings)
        reasons = " ".join(expert.reasons) if expert else ""
        return finish(estimate, problem, progress, candidates, reason, reasons, links)


def _of_the_value(
    estimator: Estimator, expert: Expert | None
) -> tuple[Estimate, tuple[Candidate, ...], str]:
    """With the automatic choice's candidates and reason, if there was one."""
    settings, progress = estimator.settings, estimator.progress
    if settings.start is not None:
        return estimator.from_model(settings.start), (), ""
    if settings.family != AUTOMATIC:
        return estimator.of_family(FAMILIES[settings.family]), (), ""
    directions = expert is not None and not settings.anisotropy
    winner, candidates, reason = choose_model(estimator, directions, progress.part(0.0, 0.6))
    estimate = replace(estimator, progress=progress.part(0.4, 1.0)).from_choice(winner)
    if expert is not None:
        if directions:
            expert.explain_direction(estimate.model)
        model = expert.model(estimate.model, estimator.problem, progress)
        estimate = replace(estimate, model=model)
    return estimate, candidates, reason


def _is_flat(sample: Sample) -> bool:
    """True if the mean leaves nothing but rounding errors."""
    rounding = 1e-13 * np.abs(sample.values).max() + 1e-9 * np.std(sample.values)
    return bool(np.abs(sample.residuals).max() <= rounding)


def _flat_fit(problem: Problem, progress: Progress) -> Fit:
    size = float(np.abs(problem.sample.values).max()) or 1.0
    problem = replace(problem, scales=replace(problem.scales, variance=(1e-9 * size) ** 2))
    model = model_of(Separable.start(problem.scales), problem)
    explained = problem.sample.mean.has_trend or problem.sample.mean.median_polish
    cause = "The trend explains the values exactly" if explained else "All values are equal"
    warning = (
        f"{cause}, so there is no variation to fit a model to. Predictions are the mean, "
        "and their variance is next to zero."
    )
    model = replace(model, unused=tuple(each.name for each in problem.observations.secondary))
    estimate = Estimate(model, "wls", "Nothing was fitted; this is a placeholder.")
    return finish(replace(estimate, warnings=(warning,)), problem, progress)
