"""What every report says about the observations and their mean."""

from __future__ import annotations

from ..chain.settings import Mean
from ..data.columns import counted
from ..data.observations import Observations
from .text import number

_DEGREES = {1: "linear", 2: "quadratic"}
_PERIODS = {"season": "season", "month": "calendar month", "hour": "hour", "step": "time step"}


def data_line(observations: Observations) -> str:
    """Such as "23,230 observations at 69 places and 365 times, 2005-01-01 to 2005-12-31"."""
    network, axis = observations.network, observations.axis
    period = " to ".join(dict.fromkeys(axis.labels(network.instants[[0, -1]])))
    unit = "" if axis.calendar else f" ({axis.unit})"
    return (
        f"{counted(len(observations), 'observation')} at {counted(len(network.sites), 'place')} "
        f"and {counted(len(network.times), 'time')}, {period}{unit}"
    )


def mean_facts(mean: Mean | None) -> list[tuple[str, str]]:
    """The trend and the transform, as rows for `facts`."""
    mean = (mean or Mean()).settled()
    return [("Mean", _trend(mean)), ("Transform", _transform(mean))]


def value_unit(mean: Mean | None) -> str:
    """What a model's variances are the square of."""
    if mean is not None and mean.standardise != "none":
        return "(standardised value)"
    return "value" if mean is None or mean.settled().transform == "none" else "(transformed value)"


def _trend(mean: Mean) -> str:
    if mean.known is not None:
        return f"Known: {number(mean.known, 6)} (simple kriging)"
    terms = []
    if mean.standardise != "none":
        terms.append(f"standardised by {_PERIODS[mean.standardise]}")
    if mean.median_polish:
        terms.append("median polish")
    for degree, where in ((mean.space_trend, "space"), (mean.time_trend, "time")):
        if degree:
            terms.append(f"{_DEGREES[degree]} in {where}")
    if mean.harmonics:
        terms.append(f"{counted(mean.harmonics, 'harmonic')} of {mean.period or '1 year'}")
    if mean.covariates:
        terms.append(f"linear in {', '.join(mean.covariates)}")
    text = "; ".join(terms) or "an unknown constant"
    kind = "universal" if mean.has_trend else "ordinary"
    return f"{text[0].upper()}{text[1:]} ({kind} kriging)"


def _transform(mean: Mean) -> str:
    if mean.transform == "box_cox":
        power = mean.box_cox_lambda
        return "Box-Cox" if power is None else f"Box-Cox, λ = {number(power)}"
    if mean.transform == "logit":
        return "Logit, between {} and {}".format(*map(number, mean.logit_limits))
    return "" if mean.transform == "none" else mean.transform.replace("_", " ").capitalize()
