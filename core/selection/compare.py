"""Fitting several families to the same data, and ranking them by cross-validation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..chain.settings import Mean
from ..covariance.registry import FAMILIES
from ..data.observations import Observations
from ..errors import Cancelled, DataError, KrigingError
from ..fitting.problem import Problem
from ..fitting.result import Fit
from ..fitting.settings import AUTOMATIC, FitSettings
from ..kriging.neighbourhoods.settings import Neighbourhood
from ..progress import LOGGED, Progress
from ..validation.crossvalidation import cross_validate
from ..validation.schemes import SCHEMES, groups_of
from ..validation.scores import Scores
from .fit import fit_problem, prepare

USUAL_FAMILIES = (
    "metric",
    "separable",
    "product_sum",
    "sum_metric",
    "cressie_huang_matern",
    "gneiting",
)
MAX_TARGETS = 6000
"""Observations scored for each family. More would tell closer rivals apart, and take longer."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One family. If it could not be fitted or validated, `failure` says why."""

    family: str
    title: str
    fit: Fit | None = None
    scores: Scores | None = None
    aic: float | None = None
    bic: float | None = None
    """Given only where the likelihood can be compared with the others'."""
    failure: str = ""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The families from best to worst, failures last."""

    rows: tuple[Entry, ...]
    best: Fit
    scheme: str
    note: str
    """How they were ranked."""


def compare_families(
    observations: Observations,
    mean: Mean | None = None,
    families: Sequence[str] = (),
    method: str = AUTOMATIC,
    neighbourhood: Neighbourhood | None = None,
    scheme: str = "location",
    progress: Progress = LOGGED,
) -> Comparison:
    """Rank `families`, or else the usual ones, by their cross-validated CRPS."""
    wanted = [FitSettings(family, method) for family in dict.fromkeys(families or USUAL_FAMILIES)]
    problem = prepare(observations, mean, wanted[0], progress.part(0.0, 0.05))
    groups_of(problem.sample, scheme)  # refuses a scheme that cannot work, before any fit
    entries = []
    for index, settings in enumerate(wanted):
        part = progress.part(*(0.05 + 0.95 * end / len(wanted) for end in (index, index + 1)))
        entries.append(_entry(problem, settings, neighbourhood or Neighbourhood(), scheme, part))
    rows = sorted(_with_criteria(entries), key=_rank)
    best = rows[0]
    if best.fit is None or best.scores is None:
        raise DataError(f"No family could be fitted and validated. {best.title}: {best.failure}")
    note = (
        f'Ranked by the CRPS of {best.scores.count:,} observations under "{SCHEMES[scheme]}", '
        "which rewards small errors and honest variances. The models were not refitted. "
        + _criteria_note(rows)
    )
    progress.info(f"Best family: {best.title}. {note}")
    for warning in best.fit.warnings:
        progress.warn(warning)
    progress.advance(1.0)
    return Comparison(tuple(rows), best.fit, scheme, note)


def _entry(
    problem: Problem, settings: FitSettings, around: Neighbourhood, scheme: str, progress: Progress
) -> Entry:
    kind = FAMILIES.get(settings.family)
    entry = Entry(settings.family, kind.title if kind else "Automatic")
    hushed = progress.hushed()
    try:
        fit = fit_problem(problem, settings, hushed.part(0.0, 0.6), exact=False)
        scores = cross_validate(
            problem.observations, fit.model, around, scheme, hushed.part(0.6, 1.0), MAX_TARGETS
        ).scores
    except Cancelled:
        raise
    except KrigingError as error:
        progress.warn(f"{entry.title} is left out: {error}")
        return replace(entry, failure=str(error))
    progress.info(
        f"{entry.title}: RMSE {scores.rmse:.4g}, CRPS {scores.crps:.4g}, "
        f"{scores.coverage:.1%} inside the 95% interval."
    )
    return replace(entry, fit=fit, scores=scores)


def _rank(entry: Entry) -> tuple[bool, float]:
    return (True, 0.0) if entry.scores is None else (False, entry.scores.crps)


def _with_criteria(entries: list[Entry]) -> list[Entry]:
    """AIC and BIC for the largest set of fits that maximised the same likelihood."""
    likelihoods = [entry.fit.likelihood if entry.fit else None for entry in entries]
    bases = Counter(found.basis for found in likelihoods if found)
    common = max(bases, key=bases.__getitem__, default=None)
    return [
        replace(entry, aic=found.aic, bic=found.bic) if found and found.basis == common else entry
        for entry, found in zip(entries, likelihoods)
    ]


def _criteria_note(rows: list[Entry]) -> str:
    for row in rows:
        if row.aic is not None and row.fit and row.fit.likelihood:
            return f"AIC and BIC are given for the fits by {row.fit.likelihood.basis}."
    return "There is no AIC or BIC, because the method has no full likelihood."
