"""What to give beside the prediction and its variance."""

from __future__ import annotations

from ...core.data.numbers import parse_numbers
from ...core.jobs.maps import Quantities
from ...core.progress import SILENT, Progress
from ..inputs import Inputs
from ..parameters import Parameter, added_choice, advanced, flag, number, text
from ..translation import tr


def parameters() -> list[Parameter]:
    """All advanced. The first three each add a raster for every step, or a field."""
    return advanced(
        standard_error(),
        text(
            "QUANTILES",
            tr("Quantiles"),
            tr("Probabilities between 0 and 1. For a 90% interval, give 0.05, 0.95."),
        ),
        threshold(
            tr("Also give the probability that the truth exceeds this, such as a legal limit.")
        ),
        statistic(),
    )


def standard_error() -> Parameter:
    """`STANDARD_ERROR`."""
    return flag(
        "STANDARD_ERROR",
        tr("Standard error"),
        tr("Also give the square root of the variance, which is in the value's unit."),
    )


def threshold(help_text: str, optional: bool = True) -> Parameter:
    """`THRESHOLD`, which each algorithm puts to its own use."""
    parameter = number("THRESHOLD", tr("Threshold"), help_text)
    if not optional:
        parameter.setFlags(parameter.flags() & ~Parameter.Flag.FlagOptional)
    return parameter


def statistic(help_text: str | None = None) -> Parameter:
    """`STATISTIC`. It is read with the mean, which the model file records."""
    of_maps = tr(
        "What the prediction is. They differ only under a transform. The mean gives right "
        "totals. The median is as likely too high as too low, and keeps a plume where the "
        "wells are. Automatic takes the mean, unless an automatic log makes it mislead."
    )
    options = [tr("Automatic"), tr("Mean"), tr("Median")]
    return added_choice("STATISTIC", tr("Statistic"), help_text or of_maps, options)


def read_quantities(inputs: Inputs, progress: Progress = SILENT) -> Quantities:
    """What was asked for."""
    quantiles = sorted(set(parse_numbers(inputs["QUANTILES"] or "", tr("Quantiles"))))
    if inputs["THRESHOLD"] is not None:
        message = tr("Exceedance is the probability that {0} is above {1:.15g}.")
        progress.info(message.format(inputs["VALUE_FIELD"], inputs["THRESHOLD"]))
    return Quantities(inputs["STANDARD_ERROR"], tuple(quantiles), inputs["THRESHOLD"])
