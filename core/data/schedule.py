"""The rhythm of a set of times: their usual step, and the unit natural to them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .timeaxis import UNIT_SECONDS, Duration, TimeAxis, as_datetimes

_CLOCK_UNITS = ("days", "hours", "minutes", "seconds")
_USUAL_SHARE = 0.25
"""Of the gaps, that the commonest must make up for the times to have a rhythm."""


def usual_step(instants: Array, axis: TimeAxis) -> Duration:
    """The commonest gap between successive distinct times; for scattered times, the median gap.

    Monthly and yearly data get calendar steps. A single time gets one unit.
    """
    times = np.unique(instants)
    if len(times) < 2:
        return Duration(1, axis.unit)
    if not axis.calendar:
        return Duration(_usual_gap(times)[0], axis.unit)
    months = _month_numbers(times)
    if months is not None:
        gap = _usual_gap(months)[0]
        return Duration(gap / 12, "years") if _are_years(months) else Duration(gap, "months")
    gap, rhythmic = _usual_gap(times)
    if rhythmic:
        unit = next((unit for unit in _CLOCK_UNITS if gap % UNIT_SECONDS[unit] == 0), "seconds")
        return Duration(gap / UNIT_SECONDS[unit], unit)
    unit = _unit_below(gap)
    return Duration(float(f"{gap / UNIT_SECONDS[unit]:.2g}"), unit)


def natural_unit(instants: Array) -> str:
    """The unit in which lags between calendar instants read best."""
    times = np.unique(instants)
    if len(times) < 2:
        return "days"
    months = _month_numbers(times)
    if months is not None:
        return "years" if _are_years(months) else "months"
    gap, rhythmic = _usual_gap(times)
    # The gaps between scattered times say how many there are, not how fast things change.
    return _unit_below(max(gap, float(np.ptp(times)) / (10_000 if rhythmic else 100)))


def _usual_gap(times: Array) -> tuple[float, bool]:
    """The gap, and whether it recurs often enough to be a rhythm."""
    gaps = np.diff(times).astype(float)
    # Times far from zero carry rounding noise, which must not tell equal gaps apart.
    decimals = 14 - int(np.ceil(np.log10(float(np.abs(times).max()))))
    rounded = np.round(gaps, min(decimals, 300))
    distinct, counts = np.unique(np.where(rounded > 0, rounded, gaps), return_counts=True)
    if counts.max() == 1 and distinct[-1] < 2**53 and not np.any(distinct % 1):
        # No gap recurs, but the times may lie on a lattice: 2004, 2010 and 2014 on one of 2 years.
        lattice = float(np.gcd.reduce(distinct.astype(np.int64)))
        if np.median(distinct) <= 6 * lattice:
            return lattice, True
    if counts.max() >= _USUAL_SHARE * len(gaps):
        return float(distinct[counts.argmax()]), True
    return float(f"{np.median(gaps):.3g}"), False


def _unit_below(seconds: float) -> str:
    return next((unit for unit in _CLOCK_UNITS if UNIT_SECONDS[unit] <= seconds), "seconds")


def _month_numbers(times: Array) -> Array | None:
    """Months since 1970, if each time stands for its month: all on one day, the last, or mid."""
    if np.diff(times).min() < 28 * 86400:
        return None
    moments = as_datetimes(times)
    months = moments.astype("datetime64[M]")
    since_start, until_end = moments - months, (months + 1) - moments
    day = np.timedelta64(1, "D")
    in_middle = np.all(np.abs((since_start - until_end) / day) <= 3)
    if np.ptp(since_start / day) <= 1 / 24 or np.ptp(until_end / day) <= 1 / 24 or in_middle:
        return months.astype(np.int64)
    return None


def _are_years(months: Array) -> bool:
    return not np.any(np.diff(months) % 12)
