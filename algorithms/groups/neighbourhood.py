"""Which observations each prediction uses."""

from __future__ import annotations

from ...core.data.durations import parse_duration
from ...core.data.timeaxis import TimeAxis
from ...core.kriging.neighbourhoods.settings import (
    MAX_NEIGHBOURS,
    MAX_SECTORS,
    NEIGHBOURHOODS,
    Neighbourhood,
)
from ..inputs import Inputs
from ..parameters import Parameter, advanced, choice, flag, integer, number, text
from ..translation import tr


def parameters() -> list[Parameter]:
    """All advanced."""
    return advanced(
        choice(
            "NEIGHBOURHOOD",
            tr("Neighbourhood"),
            tr(
                "All points is exact. A time window takes every observation close enough in time, "
                "and gives maps without seams. Nearest suits very many or scattered observations. "
                "Automatic picks what is accurate and fits in memory, and says so in the log."
            ),
            [tr("Automatic"), tr("All points"), tr("Time window"), tr("Nearest")],
        ),
        text(
            "TIME_WINDOW",
            tr("Time window"),
            tr("How far to look either side of the predicted time, inclusive, such as 3 days."),
        ),
        integer(
            "MAX_POINTS",
            tr("Maximum points"),
            tr("How many observations the nearest neighbourhood takes."),
            least=1,
            most=MAX_NEIGHBOURS,
        ),
        integer(
            "MIN_POINTS",
            tr("Minimum points"),
            tr("A target with fewer neighbours gets no value, and is counted in the log."),
            default=1,
            least=1,
        ),
        number(
            "RADIUS",
            tr("Radius (m)"),
            tr("Use only observations within this distance: metres, whatever the CRS's unit."),
            least=0,
        ),
        integer(
            "SECTORS",
            tr("Sectors"),
            tr("Share the neighbours among this many directions, so that no cluster takes all."),
            default=1,
            least=1,
            most=MAX_SECTORS,
        ),
        flag(
            "PAST_ONLY",
            tr("Use the past only"),
            tr("Use no value later than the predicted time, as a map made on the day would."),
        ),
    )


def read_neighbourhood(inputs: Inputs, axis: TimeAxis) -> Neighbourhood:
    """What is not set stays None, for `core` to work out."""
    window = inputs["TIME_WINDOW"]
    return Neighbourhood(
        kind=NEIGHBOURHOODS[inputs["NEIGHBOURHOOD"]],
        time_window=window and parse_duration(window, axis, tr("Time window")),
        max_points=inputs["MAX_POINTS"],
        min_points=inputs["MIN_POINTS"],
        radius=inputs["RADIUS"],
        sectors=inputs["SECTORS"],
        past_only=inputs["PAST_ONLY"],
    )
