"""The shape of the values' distribution, and the transform that it calls for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..chain.sample import Sample
from ..chain.settings import Mean
from ..data.observations import Observations
from .verdict import is_flat

_MILDLY_SKEWED, _SKEWED = 0.5, 1.0
"""The usual rule of thumb for skewness."""
_MANY_ZEROS = 0.1


@dataclass(frozen=True)
class Summary:
    """The usual figures of a column."""

    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    mean: float
    standard_deviation: float
    skewness: float

    @classmethod
    def of(cls, values: Array) -> Summary:
        """Of any column."""
        least, lower, median, upper, most = np.quantile(values, np.linspace(0, 1, 5)).tolist()
        mean, deviation = float(values.mean()), float(values.std())
        return cls(least, lower, median, upper, most, mean, deviation, skewness(values))


@dataclass(frozen=True)
class Distribution:
    """Of the values as they were read, and of the residuals that a model would describe."""

    values: Summary
    residuals: Summary
    finding: str
    advice: str


def describe_distribution(observations: Observations, sample: Sample) -> Distribution:
    """Summaries, with a suggestion if the residuals are far from symmetric."""
    values, residuals = Summary.of(observations.values), Summary.of(sample.residuals)
    if is_flat(sample.residuals, sample.values):
        finding = "Nothing varies beyond the mean and trend."
        return Distribution(values, residuals, finding, "Check that the value field is right.")
    # Without a transform, the stand-ins lie far below zero and hide the skew.
    is_hidden = bool(sample.below.any()) and sample.mean.transform == "none"
    skew = values.skewness if is_hidden else residuals.skewness
    shape = "mildly skewed" if abs(skew) < _SKEWED else "skewed"
    if abs(skew) < _MILDLY_SKEWED:
        shape = "fairly symmetric"
    subject = "values" if is_hidden or sample.mean == Mean().settled() else "residuals"
    finding = f"The {subject} are {shape} (skewness {skew:.1f})."
    advice = _advice(observations.values, sample, skew)
    zeros = float(np.mean(observations.values == 0))
    if zeros >= _MANY_ZEROS:
        finding += f" {zeros:.0%} of the values are zero."
        if values.minimum == 0 and sample.mean.zeros != "censored":
            advice += (
                ' If a zero means that none fell, "Zeros" can treat it so; automatic tries it.'
            )
    return Distribution(values, residuals, finding, advice)


def _advice(values: Array, sample: Sample, skew: float) -> str:
    transformed = sample.mean.transform != "none"
    could_help = skew >= _MILDLY_SKEWED and values.min() >= 0 and not transformed
    if abs(skew) < _SKEWED and not could_help:
        return "Keep this transform." if transformed else "No transform is needed."
    caution = "check the extreme values, and the coverage of the intervals in cross-validation."
    if transformed:
        return f"This transform does not make them symmetric. Try automatic, or else {caution}"
    if skew < 0:
        return f"The long tail is of low values, which a log or root would lengthen: {caution}"
    if values.min() < 0:
        return f"Negative values rule out a log or a root, so {caution}"
    options = {"square root": skewness(np.sqrt(values))}
    if values.min() > 0:
        options["log"] = skewness(np.log(values))
    best = min(options, key=lambda name: abs(options[name]))
    return (
        'Leave "Transform" and the model on automatic, which takes the scale that predicts best. '
        f"If you choose the family yourself, try the {best} transform, which brings the skewness "
        f"to {options[best]:.1f}."
    )


def skewness(values: Array) -> float:
    """The third standardised moment, and zero for constant values."""
    if is_flat(values, values):
        return 0.0
    return float(np.mean(((values - values.mean()) / values.std()) ** 3))
