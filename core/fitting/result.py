"""What a fit gives back: the estimate, its trend and warnings, the log and the file's record."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ..chain.sample import Sample
from ..covariance.parameters import Parameter, parameters
from ..data.observations import Observations
from ..errors import DataError
from ..kriging.solvers.linalg import STABILISER
from ..kriging.solvers.system import Coefficient
from ..model.describe import parameter_label, quantity, significant, summary
from ..model.model import Model
from ..progress import Progress
from ..variography import SampleVariogram, misfit, sample_variogram
from .coefficients import trend_coefficients
from .problem import Problem

_FEW_EXACT = 10
FEW_OBSERVATIONS = 30
"""The rule of thumb for a small sample. It only decides a warning."""


@dataclass(frozen=True)
class Likelihood:
    """A maximised Gaussian log-likelihood, of the transformed values."""

    value: float
    observations: int
    parameters: int
    basis: str
    """What it is the likelihood of. Only values on the same basis can be compared."""

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * self.parameters - 2 * self.value

    @property
    def bic(self) -> float:
        """Schwarz's criterion; lower is better."""
        return self.parameters * math.log(self.observations) - 2 * self.value


@dataclass(frozen=True, eq=False)
class Estimate:
    """What one method makes of one family."""

    model: Model
    method: str
    """A key of `METHODS`, never automatic."""
    description: str
    """How the method was carried out, with any approximation."""
    cost: float = 0.0
    """What was minimised, on a scale where one more parameter must gain about 2."""
    converged: bool = True
    fitted: tuple[str, ...] = ()
    """Paths of the parameters that were searched."""
    on_bounds: tuple[str, ...] = ()
    """Paths of those that ended on a limit of the search."""
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    """By path. Least squares gives none, nor does a parameter on a limit."""
    likelihood: Likelihood | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Candidate:
    """A model that the automatic choice tried, with its errors on the transformed scale."""

    title: str
    model: Model
    rmse: float
    coverage: float
    crps: float
    """These three are of predictions at places that were left out."""
    score: float
    """What decided: held-out CRPS as a multiple of the best candidate's; lower is better."""
    chosen: bool


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How a model stands against the data, whatever the method."""

    variogram: SampleVariogram
    misfit: float
    """Cressie's weighted sum of squares against `variogram`."""
    coefficients: tuple[Coefficient, ...]
    coefficients_note: str
    """How the coefficients were estimated."""


@dataclass(frozen=True, eq=False)
class Fit(Estimate, Diagnostics):
    """A fitted model and the evidence for it. `model.fit` holds the same as plain values."""

    candidates: tuple[Candidate, ...] = ()
    choice: str = ""
    """Why the automatic choice fell as it did."""
    reasons: str = ""
    """What else was chosen, such as the transform, and why."""
    links: str = ""
    """Whether each secondary variable helps."""


def finish(
    estimate: Estimate,
    problem: Problem,
    progress: Progress,
    candidates: tuple[Candidate, ...] = (),
    choice: str = "",
    reasons: str = "",
    links: str = "",
) -> Fit:
    """Complete a fit, and log it."""
    model, variogram = estimate.model, problem.variogram
    if model.vertical is not None:
        with suppress(DataError):  # the fitted scale may leave no pair within reach
            quiet = progress.quiet()
            variogram = sample_variogram(problem.sample, problem.settings, quiet, model=model)
    trend = trend_coefficients(problem.sample, model.alone, progress)
    fit = Fit(variogram, misfit(model, variogram), *trend, **vars(estimate))
    natural, stopped = _on_bounds(fit, problem)
    bounds = f" On a bound of the valid range: {_listed(natural, model)}." if natural else ""
    fit = replace(
        fit,
        description=fit.description + bounds,
        warnings=(*fit.warnings, *_warnings(fit, stopped, problem.sample)),
        candidates=candidates,
        choice=choice,
        reasons=reasons,
        links=links,
    )
    _log(fit, progress)
    return replace(fit, model=replace(model, fit=_record(fit, problem)))


def _on_bounds(estimate: Estimate, problem: Problem) -> tuple[list[Parameter], list[Parameter]]:
    """Those on an end of their valid range, such as no nugget, and those the search stopped."""
    natural: list[Parameter] = []
    stopped: list[Parameter] = []
    for found in parameters(estimate.model.alone):
        if found.path in estimate.on_bounds:
            ends = np.array([found.bounds.lower, found.bounds.upper])
            # A model with a vertical scale keeps a trace of a nugget, for stability alone.
            trace = STABILISER * problem.scales.variance if found.path == "nugget" else 0.0
            is_natural = np.isclose(found.value, ends, rtol=0.011, atol=trace).any()
            (natural if is_natural else stopped).append(found)
    return natural, stopped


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
    for varies, one, axis in (
        (len(sample.times) > 1, "time", "time"),
        (np.ptp(sample.ground, axis=0).any(), "place", "space"),
    ):
        if not varies:
            yield (
                f"All observations are from one {one}, so the model's behaviour in {axis} is a "
                f"placeholder. Predict at that {one} only."
            )
    if sample.below.any() and (exact := int(np.sum(~sample.below))) < _FEW_EXACT:
        yield (
            f"All but {exact} of the observations are censored, which is too few to tell how high "
            "the values go. Use a longer period, or a model file from similar data."
        )
    if len(sample) < FEW_OBSERVATIONS:
        yield (
            f"{len(sample)} observations are too few for a reliable model, so the variances are "
            "rough. Use more data, or a model file from similar data."
        )


def _log(fit: Fit, progress: Progress) -> None:
    if fit.reasons:
        progress.info(f"Automatic choices: {fit.reasons}")
    if fit.choice:
        progress.info(fit.choice)
    if fit.links:
        progress.info(f"Cokriging: {fit.links}")
    progress.info(f"Fitted model: {summary(fit.model)}. {fit.description}")
    shown = [found for found in parameters(fit.model.alone) if found.value]
    progress.info(f"Parameters: {_listed(shown, fit.model)}.")
    if len(fit.coefficients) > 1:
        terms = (f"{c.name} {c.value:.4g} ± {c.standard_error:.2g}" for c in fit.coefficients)
        progress.info(f"Trend, with standard errors: {', '.join(terms)}.")
    for warning in fit.warnings:
        progress.warn(warning)


def _record(fit: Fit, problem: Problem) -> dict[str, Any]:
    record: dict[str, Any] = {
        "method": fit.method,
        "description": fit.description,
        "observations": len(problem.sample),
        "data": _fitted_to(problem.observations),
        "converged": fit.converged,
        "misfit": fit.misfit,
        "on_bounds": list(fit.on_bounds),
        "standard_errors": dict(fit.standard_errors),
        "coefficients": [asdict(coefficient) for coefficient in fit.coefficients],
        "choice": fit.choice,
        "reasons": fit.reasons,
        "links": fit.links,
        "warnings": list(fit.warnings),
    }
    if (likelihood := fit.likelihood) is not None:
        record.update(log_likelihood=likelihood.value, aic=likelihood.aic, bic=likelihood.bic)
    return {key: value for key, value in record.items() if value not in ("", [], {})}


def _fitted_to(data: Observations) -> dict[str, Any]:
    return {
        "field": data.name,
        "average": significant(data.values.mean(), 4),
        "standard_deviation": significant(data.values.std(), 4),
        "stated_errors": data.errors is not None,
        "stations": int(data.network.station_of.max()) + 1,
        "period": data.axis.labels(data.network.instants[[0, -1]]),
    }
