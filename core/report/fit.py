"""The report of a model: fitted, or taken from a file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ..covariance.parameters import Parameter, Unit, parameters
from ..data.observations import Observations
from ..errors import DataError
from ..exploration.censored import stand_in_note
from ..fitting.coefficients import trend_coefficients
from ..fitting.result import Fit
from ..fitting.settings import LEAST_SQUARES, METHODS
from ..kriging.kriger import Kriger
from ..kriging.solvers.system import Coefficient
from ..model.describe import parameter_label, practical_ranges, quantity, significant, summary
from ..model.file import model_to_json
from ..model.model import Model
from ..progress import SILENT, Progress
from ..variography import sample_variogram
from .cokriging import cokriging_section
from .data import data_line, model_facts, modelled_values, place_noun
from .markup import Html, callout, facts, folded, hint, join, page, paragraph, section, table, tag
from .text import number, percent, score, tenths
from .variogram import variogram_views

_AGAINST = "The model against the sample variogram"


def fit_report(fit: Fit, observations: Observations, kriging: str = "") -> str:
    """The parameters and the evidence for them. `kriging` describes a neighbourhood, if any."""
    return page(
        f"Model of {observations.name}",
        data_line(observations),
        fit_overview(fit, observations, kriging),
        section("Parameters", parameter_table(fit.model, fit.standard_errors)),
        section(_AGAINST, fit_views(fit, observations)),
        cokriging_section(fit.model, observations),
        section("Mean and trend", _coefficients(fit.coefficients, fit.coefficients_note)),
        section("Why this model", _candidates(fit, place_noun(observations))),
    )


def kriging_report(kriger: Kriger, fit: Fit | None, progress: Progress = SILENT) -> str:
    """On a run's fit; or on its model file, against the variogram of the data that it served."""
    model, sample, observations = kriger.model, kriger.sample, kriger.observations
    kriging = kriger.plan.description
    if fit is not None:
        return fit_report(fit, observations, kriging)
    try:
        variogram = sample_variogram(sample.primary, None, progress, model=model)
        views = variogram_views(variogram, model)
    except DataError as error:
        views = paragraph(str(error))
    origin = ("Origin", "A model file, used as it is.")
    return page(
        f"Model of {observations.name}",
        data_line(observations),
        callout(tag("strong", summary(model))),
        facts([origin, *model_facts(model, observations), ("Neighbourhood", kriging)]),
        section("Parameters", parameter_table(model, {})),
        section(_AGAINST, hint(stand_in_note(observations, model.mean)), views),
        cokriging_section(model, observations),
        section("Mean and trend", _coefficients(*trend_coefficients(sample, model, progress))),
    )


def fit_overview(fit: Fit, observations: Observations, kriging: str = "") -> Html:
    """The model in a line, any warnings, and how it was fitted."""
    likelihood = ""
    if (found := fit.likelihood) is not None:
        likelihood = f"{tenths(found.value)}; AIC {tenths(found.aic)}; BIC {tenths(found.bic)}"
    about = [
        ("Method", fit.description or METHODS[fit.method]),
        *model_facts(fit.model, observations),
        ("Log-likelihood", likelihood),
        ("Neighbourhood", kriging),
    ]
    warnings = (callout(warning, warning=True) for warning in fit.warnings)
    return join(callout(tag("strong", summary(fit.model))), *warnings, facts(about))


def fit_views(fit: Fit, observations: Observations) -> Html:
    """The model against the sample variogram."""
    caution = (
        "This model was fitted to the observations, not to these dots. It may pass far from those "
        "at long lags, which matter little to kriging: judge it by cross-validation."
    )
    note = hint(stand_in_note(observations, fit.model.mean))
    views = join(note, variogram_views(fit.variogram, fit.model))
    return views if fit.method in LEAST_SQUARES else join(paragraph(caution), views)


def parameter_table(model: Model, standard_errors: Mapping[str, float]) -> Html:
    """Each parameter with its unit, and the whole model as a file."""
    ranges = practical_ranges(model)

    def shown(found: Parameter, value: float | None, digits: int = 4) -> str:
        if value is None:
            return ""
        if math.isinf(value):
            return "unlimited"
        if found.unit is Unit.VARIANCE:
            return number(value, digits)
        return quantity(significant(value, digits), found.unit, model.time_unit)

    rows = [
        (
            parameter_label(found) + (" (fixed)" if found.path in model.fixed else ""),
            shown(found, found.value),
            shown(found, standard_errors.get(found.path), 2),
            shown(found, ranges.get(found.path), 3),
        )
        for found in parameters(model.alone)
    ]
    variances = f"Sills, the nugget and the error are variances of {modelled_values(model.mean)}."
    meaning = (
        "A range is the scale in the formula, as in gstat. The practical range is the lag at "
        "which that part's correlation has fallen to 5%, or for the spherical shape to zero."
    )
    return join(
        table(("Parameter", "Value", "Standard error", "Practical range"), rows),
        hint(f"{variances} {meaning}" if ranges else variances),
        folded("The model file", tag("pre", model_to_json(model))),
    )


def _coefficients(coefficients: Sequence[Coefficient], note: str) -> Html:
    """The trend's terms, with standard errors."""
    if not coefficients:
        return Html()
    rows = []
    for term in coefficients:
        reach = 1.96 * term.standard_error
        interval = f"{number(term.value - reach)} to {number(term.value + reach)}"
        rows.append((term.name, number(term.value), number(term.standard_error, 2), interval))
    if len(coefficients) > 1:
        note += (
            " The mean is the trend's average over the observations. A term whose interval holds "
            "zero may not be needed."
        )
    return join(table(("Term", "Coefficient", "Standard error", "95% interval"), rows), hint(note))


def _candidates(fit: Fit, place: str) -> Html:
    if not fit.candidates:
        return paragraph(fit.choice)
    ranked = sorted(fit.candidates, key=lambda candidate: candidate.score)
    rows = [
        (c.title, score(c.rmse), percent(c.coverage), score(c.crps), f"{c.score:.3f}")
        for c in ranked
    ]
    header = ("Candidate", "RMSE", "Inside 95% interval", "CRPS", "Score")
    chosen = next((index for index, candidate in enumerate(ranked) if candidate.chosen), None)
    return join(
        paragraph(fit.choice),
        table(header, rows, marked=chosen),
        hint(
            f"Errors are of predictions at {place}s that were left out, after any transform. A "
            "lower score is better, and the chosen candidate is marked."
        ),
    )
