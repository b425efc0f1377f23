"""The times to predict at."""

from __future__ import annotations

from ...core.data.durations import parse_duration, parse_instant
from ...core.data.steps import Times
from ...core.data.timeaxis import TimeAxis
from ..inputs import Inputs
from ..parameters import Parameter, advanced, flag, text
from ..translation import tr

NAMES = ("START", "END", "STEP", "PERIOD_MEAN")


def parameters(period_means: bool = True) -> list[Parameter]:
    """Left alone, they give the observed times if those are few or regular, else about 100."""
    steps = [
        text(
            "START",
            tr("Start (such as 2005-01-31)"),
            tr(
                "The first time to predict at, such as 2005-01-31 or 2005-01-31T06:00, in UTC "
                "unless it has a zone. A number on a numeric axis. By default the data's start."
            ),
        ),
        text(
            "END",
            tr("End (inclusive)"),
            tr("The last time, inclusive. It may lie beyond the data, for a forecast."),
        ),
        text(
            "STEP",
            tr("Step (such as 1 day)"),
            tr(
                "Such as 6 hours, 3 days, 1 month or P1D. By default the observed times where "
                "they are few or regular, else a round step that gives at most about 100."
            ),
        ),
    ]
    period_mean = flag(
        "PERIOD_MEAN",
        tr("Mean over each step"),
        tr(
            "Predict the mean from each time until the next, with the variance of that mean: "
            "monthly means from daily data, for example."
        ),
    )
    return steps + advanced(period_mean) if period_means else steps


def read_times(inputs: Inputs, axis: TimeAxis) -> Times:
    """What is not set stays None, for `core` to work out."""
    start, end, step = inputs["START"], inputs["END"], inputs["STEP"]
    return Times(
        start=start and parse_instant(start, axis, tr("Start")),
        end=end and parse_instant(end, axis, tr("End")),
        step=step and parse_duration(step, axis, tr("Step")),
        period_mean=bool(inputs.get("PERIOD_MEAN")),
    )
