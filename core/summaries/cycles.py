"""Whether a seasonal or a daily cycle passes for a trend."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..data.timeaxis import Duration
from ..report.text import number
from .request import Period

_YEAR, _DAY = Duration(1, "years"), Duration(1, "days")
_FEWEST, _ENOUGH = 0.15, 1.95
"""Cycles. Over fewer, nobody takes the slope for a lasting one; over more, data tell them apart."""
_CLEAR = 15.0
"""Chi-square of a cycle's two terms, which noise reaches once in two thousand times."""
_NOTICEABLE = 0.5
"""Standard errors of the trend."""


def cycle_warnings(
    period: Period, series: Array, error: float, stated: Duration | None
) -> Iterator[str]:
    """From the area's mean at each step, the trend's usual standard error, and the mean's cycle."""
    axis, instants = period.axis, period.instants - period.instants[0]
    cycles = {"a seasonal cycle": _YEAR, "a daily cycle": _DAY} if axis.unit != "steps" else {}
    is_new = stated not in cycles.values()
    if stated is not None and is_new and (stated.unit == "steps") == (axis.unit == "steps"):
        cycles[f"the cycle of {stated}"] = stated
    for name, cycle in cycles.items():
        turns = instants / cycle.length_in("seconds" if axis.calendar else axis.unit)
        waves = np.array([period.by_step(wave(2 * np.pi * turns)) for wave in (np.cos, np.sin)])
        if np.ptp(waves, axis=1).max() < 0.2:
            continue  # the steps are means over whole cycles, or all fall at the same point of one
        advice = (
            f'Set "Step" to {cycle} with "Mean over each step", and map whole cycles, at least two.'
        )
        count = turns[-1] * len(turns) / (len(turns) - 1)
        if _FEWEST <= count < _ENOUGH:
            yield (
                f"The period is too short to tell a trend from {name}, so the trend and the "
                f"change include whatever part of one it covers. {advice}"
            )
        elif count >= _ENOUGH and abs(bias := _bias(period, waves, series)) > _NOTICEABLE * error:
            yield (
                f"The maps have {name}, which adds about {number(bias, 2)} per {period.unit} to "
                f"the trend, and may be part of the change too. {advice}"
            )


def _bias(period: Period, waves: Array, series: Array) -> float:
    """The slope of the cycle that a regression finds; 0 unless it is clearly there."""
    known = np.isfinite(series)
    if known.sum() < 6:
        return 0.0
    line = np.vander(period.elapsed[known], 2)

    def fitted(design: Array) -> tuple[Array, float]:
        terms = np.linalg.lstsq(design, series[known], rcond=1e-9)[0]
        return terms, float(np.sum((series[known] - design @ terms) ** 2))

    (plain, before), (cyclic, after) = fitted(line), fitted(np.hstack([line, waves.T[known]]))
    is_clear = (before - after) * (known.sum() - 4) > _CLEAR * after
    return float(plain[0] - cyclic[0]) if is_clear else 0.0
