"""From an estimate to a finished fit: the trend, the warnings, the log and the file's record."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..chain.sample import Sample
from ..covariance.parameters import Parameter, parameters
from ..data.observations import Observations
from ..model.describe import parameter_label, quantity, summary
from ..model.model import Model
from ..progress import Progress
from ..variography import misfit
from .coefficients import trend_coefficients
from .problem import Problem
from .result import Candidate, Estimate, Fit

FEW_OBSERVATIONS = 30


def finish(
    estimate: Estimate,
    problem: Problem,
    progress: Progress,
    candidates: tuple[Candidate, ...] = (),
    choice: str = "",
) -> Fit:
    """Complete a fit, and log it."""
    model = estimate.model
    coefficients, note = trend_coefficients(problem.sample, model, progress)
    natural, artificial = _on_bounds(estimate)
    description = estimate.description
    if natural:
        description += f" On a bound of the valid range: {_listed(natural, model)}."
    fit = Fit(
        model=model,
        variogram=problem.variogram,
        method=estimate.method,
        description=description,
        converged=estimate.converged,
        misfit=misfit(model, problem.variogram),
        standard_errors=estimate.standard_errors,
        likelihood=estimate.likelihood,
        coefficients=coefficients,
        coefficients_note=note,
        warnings=(*estimate.warnings, *_warnings(estimate, artificial, problem.sample)),
        candidates=candidates,
        choice=choice,
    )
    _log(fit, progress)
    return replace(fit, model=replace(model, fit=_record(fit, estimate, problem)))


def _on_bounds(estimate: Estimate) -> tuple[list[Parameter], list[Parameter]]:
    """Those on an end of their valid range, such as no nugget, and those the search stopped."""
    natural: list[Parameter] = []
    artificial: list[Parameter] = []
    for found in parameters(estimate.model):
        if found.path in estimate.on_bounds:
            ends = np.array([found.bounds.lower, found.bounds.upper])
            is_natural = np.isclose(found.value, ends, rtol=0.011, atol=0).any()
            (natural if is_natural else artificial).append(found)
    return natural, artificial


def _listed(found: list[Parameter], model: Model) -> str:
    return ", ".join(
        f"{parameter_label(p).lower()} {quantity(p.value, p.unit, model.time_unit)}" for p in found
    )


def _warnings(estimate: Estimate, stopped: list[Parameter], sample: Sample) -> Iterator[str]:
    if not estimate.converged:
        yield (
            "The fit did not converge, so its parameters may not be the best. "
            "Cross-validate it, or try a simpler family or another method."
        )
    if stopped:
        yield (
            f"The fit ended on a bound of its search: {_listed(stopped, estimate.model)}. The data "
            "do not determine this, so do not interpret it; the maps are seldom affected."
        )
    if len(sample.times) == 1:
        yield (
            "All observations are from one time, so the model's behaviour in time is a "
            "placeholder. Predict at that time only."
        )
    if len(sample.sites) == 1:
        yield (
            "All observations are from one place, so the model's behaviour in space is a "
            "placeholder. Predict at that place only."
        )
    if len(sample) < FEW_OBSERVATIONS:
        yield (
            f"{len(sample)} observations are too few for a reliable model, so the variances are "
            "rough. Use more data, or a model file from similar data."
        )


def _log(fit: Fit, progress: Progress) -> None:
    if fit.choice:
        progress.info(fit.choice)
    progress.info(f"Fitted model: {summary(fit.model)}. {fit.description}")
    shown = [found for found in parameters(fit.model) if found.value]
    progress.info(f"Parameters: {_listed(shown, fit.model)}.")
    if len(fit.coefficients) > 1:
        terms = (f"{c.name} {c.value:.4g} ± {c.standard_error:.2g}" for c in fit.coefficients)
        progress.info(f"Trend, with standard errors: {', '.join(terms)}.")
    for warning in fit.warnings:
        progress.warn(warning)


def _record(fit: Fit, estimate: Estimate, problem: Problem) -> dict[str, Any]:
    record: dict[str, Any] = {
        "method": fit.method,
        "description": fit.description,
        "observations": len(problem.sample),
        "data": _fitted_to(problem.observations),
        "converged": fit.converged,
        "misfit": fit.misfit,
        "on_bounds": list(estimate.on_bounds),
        "standard_errors": dict(fit.standard_errors),
        "coefficients": [asdict(coefficient) for coefficient in fit.coefficients],
        "choice": fit.choice,
        "warnings": list(fit.warnings),
    }
    if (likelihood := fit.likelihood) is not None:
        record.update(log_likelihood=likelihood.value, aic=likelihood.aic, bic=likelihood.bic)
    return {key: value for key, value in record.items() if value not in ("", [], {})}


def _fitted_to(data: Observations) -> dict[str, Any]:
    return {
        "field": data.name,
        "average": float(f"{data.values.mean():.4g}"),
        "standard_deviation": float(f"{data.values.std():.4g}"),
        "stated_errors": data.errors is not None,
        "stations": int(data.network.station_of.max()) + 1,
        "period": data.axis.labels(data.network.instants[[0, -1]]),
    }
