"""What every report says about the observations and their mean."""

from __future__ import annotations

from ..chain.settings import Mean
from ..data.columns import counted, listed
from ..data.observations import Observations
from ..exploration.censored import censored_values
from ..model.describe import transform_name
from ..model.model import Model
from .text import number

_DEGREES = {1: "linear", 2: "quadratic"}
_PERIODS = {"season": "season", "month": "calendar month", "hour": "hour", "step": "time step"}


def data_line(observations: Observations) -> str:
    """Such as "23,230 observations at 69 stations and 365 times, 2005-01-01 to 2005-12-31"."""
    network, axis = observations.network, observations.axis
    period = " to ".join(dict.fromkeys(axis.labels(network.instants[[0, -1]])))
    unit = "" if axis.calendar else f" ({axis.unit})"
    count = int(network.station_of.max()) + 1 if network.has_stations else len(network.sites)
    places = counted(count, place_noun(observations))
    return (
        f"{counted(len(observations), 'observation')} at {places} "
        f"and {counted(len(network.times), 'time')}, {period}{unit}"
    )


def place_noun(observations: Observations) -> str:
    """What to call where an observation was made."""
    is_named = observations.stations is not None
    return "station" if is_named or observations.network.has_stations else "place"


def mean_facts(mean: Mean | None) -> list[tuple[str, str]]:
    """The trend and the transform, as rows for `facts`."""
    mean = (mean or Mean()).settled()
    return [("Mean", _trend(mean)), ("Transform", _transform(mean))]


def model_facts(model: Model, observations: Observations) -> list[tuple[str, str]]:
    """All that a model does beside its covariance, and why, as rows for `facts`."""
    mean = model.mean or Mean().settled()
    censored = censored_values(observations, mean)
    variance = ["Local: it follows the size of the errors."] if mean.local_variance else []
    if model.inflation != 1:
        variance.append(
            f"Multiplied by {number(model.inflation, 3)} for the uncertainty of the parameters."
        )
    statistic = "" if mean.transform == "none" else "The mean, in the data's units"
    if mean.statistic == "median":
        statistic = "The median, which is as likely too high as too low"
    return [
        *mean_facts(mean),
        ("Covariates not used", ", ".join(mean.dropped)),
        ("Censored", censored and f"{censored}, each taken as an upper limit"),
        ("Variance", " ".join(variance)),
        ("Prediction", statistic),
        ("Chosen by the fit", reasons_of(model)),
    ]


def reasons_of(model: Model) -> str:
    """Why the automatic choices fell as they did; empty if there were none."""
    return str((model.fit or {}).get("reasons") or "")


def treatment(model: Model) -> str:
    """In brief, such as "square root, zeros censored, local variance"; empty if all is plain."""
    mean = model.mean or Mean()
    parts = [
        transform_name(mean),
        "zeros censored" if mean.zeros == "censored" else "",
        "never below zero" if mean.non_negative else "",
        "local variance" if mean.local_variance else "",
        "median" if mean.statistic == "median" else "",
        f"variances × {number(model.inflation, 3)}" if model.inflation != 1 else "",
    ]
    return ", ".join(filter(None, parts))


def modelled_values(mean: Mean | None) -> str:
    """What a model's sills and nuggets are variances of."""
    if mean is not None and mean.standardise != "none":
        return "the standardised values"
    is_plain = mean is None or mean.settled().transform == "none"
    return "the values" if is_plain else "the transformed values"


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
    if mean.varying:
        terms.append(f"the effect of {listed(mean.varying, quote='')} changes with time")
    text = "; ".join(terms) or "an unknown constant"
    kind = "universal" if mean.has_trend else "ordinary"
    return f"{text[0].upper()}{text[1:]} ({kind} kriging)"


def _transform(mean: Mean) -> str:
    if mean.transform == "logit":
        return "Logit, between {} and {}".format(*map(number, mean.logit_limits))
    if name := transform_name(mean):
        return name[0].upper() + name[1:]
    return "None, but nothing is predicted below zero" if mean.non_negative else ""
