"""The rhythm that most rows keep, so that a few readings off schedule change nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Mask
from .timeaxis import CLOCK_UNITS, UNIT_SECONDS, Duration, TimeAxis, as_datetimes

_MOST = 0.9
"""Of the rows, that must keep a rhythm. A second schedule in the same table holds more."""
_USUAL_SHARE = 0.25
"""Of the gaps, that the commonest must make up; and of a rhythm's beats, that must have rows."""
_LOOSE, _TIGHT = 1 / 3, 1 / 20
"""Of a station's wait: the longest round, and the longest pause in one that cannot be parted."""
_LOOSE_CLOCK = 120.0
"""Seconds by which the clocks of stations that report together may differ."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """When rows arrive."""

    step: Duration
    """The commonest gap between times, or else the median. Months and years follow the calendar."""
    origin: float | None
    """An instant on the beat, if the rows keep a rhythm."""
    times: Array
    """The distinct instants, but for those off that beat which have only a few rows."""
    unit: str
    """In which lags read best."""

    @property
    def has_rhythm(self) -> bool:
        """True if most rows are on the beat of `step`."""
        return self.origin is not None

    @classmethod
    def of(cls, instants: Array, axis: TimeAxis) -> Schedule:
        """From each row's instant. A single time gets a step of one unit."""
        times, rows = np.unique(instants, return_counts=True)
        if len(times) < 2:
            return cls(Duration(1, axis.unit), float(times[0]), times, axis.unit)
        on_beat = _stand_for_months(times, rows) if axis.calendar else None
        if on_beat is not None:
            months = as_datetimes(times[on_beat]).astype("datetime64[M]").astype(np.int64)
            gap, _, kept = _beat(months, rows[on_beat])
            on_beat[np.flatnonzero(on_beat)] = kept
            gaps = np.diff(months[kept] if kept.any() else months)
            unit = "months" if np.any(gaps % 12) else "years"
            step = Duration(gap / (12 if unit == "years" else 1), unit)
        else:
            gap, recurs, on_beat = _beat(times, rows)
            step, unit = Duration(gap, axis.unit), axis.unit
            if axis.calendar:
                whole = next((u for u in CLOCK_UNITS if gap % UNIT_SECONDS[u] == 0), "seconds")
                unit = whole if recurs else _unit_below(gap)
                count = gap / UNIT_SECONDS[unit]
                step = Duration(count if recurs else float(f"{count:.2g}"), unit)
                # Gaps between scattered times say how many there are, not how fast things change.
                least = float(np.ptp(times)) / (10_000 if recurs else 100)
                unit = _unit_below(max(gap, least, _between_reports(times)))
        if not on_beat.any():
            return cls(step, None, times, unit)
        return cls(step, float(times[on_beat][0]), times[on_beat | _is_busy(rows)], unit)


def about(gap: float, axis: TimeAxis) -> Duration:
    """A gap between instants, rounded to be read."""
    if not axis.calendar:
        return Duration(float(f"{gap:.3g}"), axis.unit)
    unit = next((u for u in ("years", "months") if _is_nearly_whole(gap / UNIT_SECONDS[u])), None)
    unit = unit or _unit_below(1.01 * gap)
    count = gap / UNIT_SECONDS[unit]
    is_whole = count >= 10 or _is_nearly_whole(count)
    return Duration(round(count) if is_whole else float(f"{count:.2g}"), unit)


def _is_nearly_whole(count: float) -> bool:
    return count > 0.5 and abs(count - round(count)) < 0.05


def rounds_of(instants: Array, site_of: Indices, wait: float, axis: TimeAxis) -> Array:
    """Each sorted row's round as an instant, or nothing unless the stations report in rounds.

    They do if clocks are a little out, if some come a day late, or if weeks start anew each year.
    """
    if len(found := _rounds(instants, site_of, wait, axis)):
        return found
    # A few visits between the rounds must not join them up.
    _, time_of, rows = np.unique(instants, return_inverse=True, return_counts=True)
    is_busy = _is_busy(rows)[time_of]
    if is_busy.all():
        return found
    rounds = np.unique(_rounds(instants[is_busy], site_of[is_busy], wait, axis))
    if not len(rounds):
        return found
    nearest = rounds[np.searchsorted((rounds[1:] + rounds[:-1]) / 2, instants)]
    is_near = np.abs(nearest - instants) < _LOOSE * wait
    return np.where(is_near, nearest, instants) if is_near.mean() >= _MOST else found


def _rounds(instants: Array, site_of: Indices, wait: float, axis: TimeAxis) -> Array:
    """Parts the rows at long pauses, and at shorter ones where a part is too long or revisits."""
    gaps = np.diff(instants, prepend=-np.inf)
    is_first = gaps > _LOOSE * wait
    for _ in range(2):
        starts, round_of = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        sizes = np.diff(starts, append=len(instants))
        first, last = instants[starts], instants[starts + sizes - 1]
        stride = int(site_of.max()) + 1
        places = np.bincount(np.unique(round_of * stride + site_of) // stride)
        are_several = (last - first >= _LOOSE * wait) | (places < 0.75 * sizes)
        is_first |= are_several[round_of] & (gaps > _TIGHT * wait)
        if is_first.sum() == len(starts):
            break
    is_full = len(starts) > 1 and np.median(np.diff(first)) > 0.75 * wait
    longest = np.max(last - first)
    if not is_full or places.sum() < 0.95 * len(instants) or longest >= _LOOSE * wait:
        return np.empty(0)
    if not longest:
        return instants
    # A round's instant is its middle, its start or a round time: the first that gives a rhythm.
    choices = [instants[starts + sizes // 2], first]
    if axis.calendar:
        slack = min(longest, 60)
        for grain in (60, 3600):  # the time at which the clocks were meant to report
            meant = np.round(choices[0] / grain) * grain
            is_meant = (meant >= first - slack) & (meant <= last + slack) & (grain < 1.1 * wait)
            position = 0 if longest <= grain == 60 <= wait / 5 else len(choices)
            choices.insert(position, np.where(is_meant, meant, choices[0]))
    regular = (each for each in choices if len(each) > 2 and Schedule.of(each, axis).has_rhythm)
    return next(regular, choices[0])[round_of]


def _between_reports(times: Array) -> float:
    """The usual gap once the seconds by which clocks differ are overlooked; 0 if it is not so."""
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > _LOOSE_CLOCK)
    lengths = times[np.append(starts[1:], len(times)) - 1] - times[starts]
    if len(starts) < 5 or not 0 < lengths.max() <= _LOOSE_CLOCK:
        return 0.0
    return float(np.median(np.diff(times[starts])) + lengths.max())


def whole_steps(times: Array, step: float) -> Indices | None:
    """Sorted times as whole numbers of steps from the first, if they are such."""
    steps = (times - times[0]) / step
    whole = np.round(steps)
    return whole.astype(np.int64) if np.abs(steps - whole).max() < 1e-6 else None


def _is_busy(rows: Indices) -> Mask:
    """The times with over a quarter of the usual number of rows."""
    return 4 * rows > np.median(np.repeat(rows, rows))


def _beat(times: Array, rows: Indices) -> tuple[float, bool, Mask]:
    """The usual gap, whether it recurs, and the times on its beat: none, unless most rows are."""
    is_busy = _is_busy(rows)
    if is_busy.sum() < 3 or rows[is_busy].sum() < _MOST * rows.sum():
        is_busy[:] = True
    gap, recurs = _usual_gap(times[is_busy])
    phases = (times - times[0]) / gap % 1
    distinct, phase_of = np.unique(np.round(phases, 5) % 1, return_inverse=True)
    commonest = distinct[np.bincount(phase_of, rows).argmax()]
    on_beat = np.abs((phases - commonest + 0.5) % 1 - 0.5) < 1e-5
    filled = is_busy.sum() > _USUAL_SHARE * np.ptp(times[is_busy]) / gap
    return gap, recurs, on_beat & (filled and rows[on_beat].sum() >= _MOST * rows.sum())


def _usual_gap(times: Array) -> tuple[float, bool]:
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
    return next((unit for unit in CLOCK_UNITS if UNIT_SECONDS[unit] <= seconds), "seconds")


def _stand_for_months(times: Array, rows: Indices) -> Mask | None:
    """The times on one day of their months, on the last or in the middle, if most rows are."""
    moments = as_datetimes(times)
    months, day = moments.astype("datetime64[M]"), np.timedelta64(1, "D")
    since, until = (moments - months) / day, (months + np.timedelta64(1, "M") - moments) / day
    kinds = [np.abs(days - np.median(np.repeat(days, rows))) <= 1 / 24 for days in (since, until)]
    for alike in (*kinds, np.abs(since - until) <= 3):
        apart = alike.sum() > 1 and np.diff(times[alike]).min() >= 28 * 86400
        if apart and rows[alike].sum() >= _MOST * rows.sum():
            return alike
    return None
