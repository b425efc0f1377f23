"""The times of the maps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, round_up
from ..errors import LimitError, SettingsError
from ..progress import LOGGED, Progress
from .columns import counted
from .network import Network
from .observations import Observations
from .schedule import Schedule
from .timeaxis import UNIT_SECONDS, Duration, TimeAxis, as_datetimes

MAX_STEPS = 50_000
_FEW = 100
_MOST_BY_DEFAULT = 10_000
_MOST_IN_PERIOD = 800
_SCATTERED_IN_PERIOD = 12
_ROWS_FOR_A_STEP = 500
"""A short window of scattered times gets finer steps than the whole only if each has so many."""
_STEADY, _SELDOM = 0.9, 5
"""The share of gaps that are alike in spells; and the gaps in a station's wait that are no beat."""
_ROUND_STEPS = [
    Duration(count, unit)
    for unit, counts in {
        "seconds": (1, 2, 5, 10, 15, 30),
        "minutes": (1, 2, 5, 10, 15, 30),
        "hours": (1, 2, 3, 6, 12),
        "days": (1, 2, 7, 14),
        "months": (1, 2, 3, 6),
    }.items()
    for count in counts
]


@dataclass(frozen=True)
class Step:
    """One map's time: an instant, or the mean over the instants in `period`."""

    instant: float
    period: tuple[float, ...] = ()
    end: float | None = None
    """Of the period, exclusive."""
    weights: tuple[float, ...] = ()
    """Of the period's instants; equal if not given. Signed ones make a slope or a difference."""

    @property
    def shares(self) -> Array:
        """The weight of each of `instants`."""
        return np.array(self.weights or [1 / len(self.instants)] * len(self.instants))

    @property
    def instants(self) -> Array:
        """The instants that are averaged, in order."""
        return np.array(self.period or (self.instant,))


class Times(NamedTuple):
    """The arguments of `choose_steps`."""

    start: float | None = None
    end: float | None = None
    step: Duration | None = None
    period_mean: bool = False


def choose_steps(
    observations: Observations,
    start: float | None = None,
    end: float | None = None,
    step: Duration | None = None,
    period_mean: bool = False,
    progress: Progress = LOGGED,
) -> list[Step]:
    """Steps from `start` to `end`, both inclusive, with whatever is not given taken from the data.

    With `period_mean`, each stands for the mean from its time up to the next step's.
    """
    axis, network = observations.axis, observations.network
    observed, origin = network.schedule.times, network.schedule.origin
    rhythm = None if origin is None else network.schedule.step
    if start is not None and end is not None and end < start:
        raise SettingsError('"End" is before "Start". Swap them, or clear one.')
    if step is not None and not step.count > 0:
        raise SettingsError('"Step" must be longer than zero.')
    if period_mean and step is None:
        raise SettingsError('Means over a period need a "Step", such as 1 month.')
    known = np.append(observed, network.far_surveys)
    first = min(known.min(), math.inf if end is None else end) if start is None else start
    last = max(known.max(), first) if end is None else end

    if start is None or end is None:
        _note_odd_times(network, progress)
    surveys = np.empty(0) if step else _between(network.far_surveys, first, last)
    if len(surveys):  # they get steps of their own, and the long gap beside them gets none
        first = observed[0] if surveys[0] < observed[0] else first
        last = observed[-1] if surveys[-1] > observed[-1] else last
        progress.info(
            f"A survey far from the other times ({axis.labels(surveys[:1])[0]}) is mapped too. "
            'For the time between, set "Step".'
        )
    instants = None if step else _observed_steps(network, first, last, rhythm, progress)
    if instants is None:
        round_start = start is None and (period_mean or step is None or rhythm is None)
        step = step or _default_step(network, first, last)
        if round_start:
            floor = _floor(first, step, axis)
            later = float(axis.shifted(floor, step, 1))
            first = floor if period_mean or floor == first or later > last else later
        instants = _sequence(first, last, step, axis)
    instants = np.union1d(instants, surveys)
    labels = axis.labels(instants[[0, -1]])
    span = f"{len(instants):,} steps from {labels[0]} to {labels[1]}"
    pace = f", every {step}" if step else ""
    progress.info(f"Times: {span}{pace}." if len(instants) > 1 else f"Time: {labels[0]}.")
    if step is None or not period_mean:
        return [Step(float(instant)) for instant in instants]
    ends = axis.shifted(first, step, np.arange(len(instants)) + 1)
    steps = [_period(*span, origin or 0.0, rhythm, axis) for span in zip(instants, ends)]
    most = max(len(each.period) for each in steps)
    progress.info(f"Each step is the mean over {step}, of up to {most:,} times.")
    if rhythm is not None and _count(first, ends[0], rhythm, axis) > _MOST_IN_PERIOD:
        progress.warn(
            f"A period holds more than {_MOST_IN_PERIOD} of the data's times, so its mean is that "
            'of a sample of them. For the exact mean, average the means of a shorter "Step".'
        )
    return steps


def _between(instants: Array, first: float, last: float) -> Array:
    return instants[(instants >= first) & (instants <= last)]


def _slack(instants: Array | float) -> float:
    return 64 * float(np.spacing(np.abs(instants).max()))


def _count(first: float, last: float, step: Duration, axis: TimeAxis) -> float:
    """About how many steps fit between two instants."""
    return (last - first) / step.length_in("seconds" if axis.calendar else axis.unit)


def _sequence(first: float, last: float, step: Duration, axis: TimeAxis) -> Array:
    count = _count(first, last, step, axis)
    if count >= MAX_STEPS:
        raise LimitError(
            f"A step of {step} over this period gives {count + 1:,.0f} maps, and the limit is "
            f'{MAX_STEPS:,}. Lengthen "Step", or narrow "Start" and "End".'
        )
    instants = axis.shifted(first, step, np.arange(int(count) + 2))
    instants = instants[instants <= last + _slack(instants)]
    if len(set(axis.labels(instants))) < len(instants):
        raise SettingsError(f"A step of {step} is too short to tell the times apart. Lengthen it.")
    # 3 * 0.1 must be the 0.3 that was observed, or the nugget would not count there.
    return instants if axis.calendar else np.array([float(t) for t in axis.labels(instants)])


def _note_odd_times(network: Network, progress: Progress) -> None:
    odd = int(np.sum(~np.isin(network.instants[~network.far_times], network.schedule.times)))
    if odd > len(network) / 10:  # only rounds keep a rhythm with so many rows off its beat
        progress.info(f"The stations report in rounds, every {network.schedule.step}.")
    elif odd:
        progress.info(
            f"The data come every {network.schedule.step}, but for {counted(odd, 'row')}. Those "
            "are used, and get no step of their own."
        )


def _observed_steps(
    network: Network, first: float, last: float, rhythm: Duration | None, progress: Progress
) -> Array | None:
    """The observed times, if few or regular, or else the campaigns. A rhythm carries on beyond."""
    observed, axis = network.schedule.times, network.axis
    if first >= last:
        return np.array([first] if first == last else [])
    inside = _between(observed, first, last)
    if rhythm is None or _is_only_a_calendar(network):
        if len(inside) and 1 < len(network.rounds) < _MOST_BY_DEFAULT:
            # A round's own instant may lie just outside its readings, but not outside a window.
            edges = (
                -math.inf if first == observed[0] else first,
                math.inf if last == observed[-1] else last,
            )
            if len(rounds := _between(network.rounds, *edges)):
                if len(rounds) < len(inside):
                    progress.info(
                        'The stations report in rounds, so each gets a step. For more, set "Step".'
                    )
                return rounds
        if 0 < len(inside) < _MOST_BY_DEFAULT and _comes_in_spells(network):
            return inside
        are_thin = not network.shares_times and (len(observed) > _FEW or network.comes_in_campaigns)
        if len(inside) > _FEW or are_thin:
            inside = _between(network.campaigns, first, last)
            if not len(inside):
                return None
            progress.info('The data come in campaigns, so each gets a step. For more, set "Step".')
        return inside if len(inside) else None
    if (count := _count(first, last, rhythm, axis)) >= _MOST_BY_DEFAULT:
        is_mostly_gap = 0 < len(inside) < min(_MOST_BY_DEFAULT, (1 - _STEADY) * count)
        return inside if is_mostly_gap and first >= observed[0] and last <= observed[-1] else None
    if len(inside) and first == inside[0] and last <= observed[-1]:
        return inside
    origin = network.schedule.origin
    if origin is not None and first == observed[0] < origin <= last:  # an early first survey
        return np.append(observed[observed < origin], _sequence(origin, last, rhythm, axis))
    return _sequence(first, last, rhythm, axis)


def _comes_in_spells(network: Network) -> bool:
    """True for stations that report steadily, but with long breaks: daily in each July, say."""
    gaps = np.diff(network.schedule.times)
    if not (network.has_stations and network.shares_times and len(gaps)):
        return False
    return bool(np.mean(np.isclose(gaps, np.median(gaps))) >= _STEADY)


def _is_only_a_calendar(network: Network) -> bool:
    """True if the rows keep a daily beat only as dates must: each station is visited far less."""
    times = network.schedule.times
    if len(times) <= _FEW or network.shares_times or not network.has_stations:
        return False
    return len(network.sites) > 1 and bool(network.wait >= _SELDOM * np.median(np.diff(times)))


def _default_step(network: Network, first: float, last: float) -> Duration:
    """A round one. A window says nothing of how fast the data change, so it seldom refines it."""
    window, whole = last - first, float(np.ptp(network.schedule.times))
    rows = len(_between(network.instants, first, last))
    least = max(window / _FEW, min(whole / _FEW, window * _ROWS_FOR_A_STEP / max(rows, 1)))
    step = _round_step(least, network.axis)
    while _count(first, last, step, network.axis) < 1 - 1e-9:
        least = min(least, window) / 1.5
        step = _round_step(least, network.axis)
    return step


def _round_step(least: float, axis: TimeAxis) -> Duration:
    if not axis.calendar:
        return Duration(round_up(least), axis.unit)
    if least < 0.5:
        return Duration(round_up(least), "seconds")
    years = Duration(max(1, round_up(least / UNIT_SECONDS["years"])), "years")
    return next((step for step in _ROUND_STEPS if step.length_in("seconds") >= least), years)


def _floor(instant: float, step: Duration, axis: TimeAxis) -> float:
    """The last round time at or before an instant: the start of its day, month, quarter..."""
    if axis.calendar and step.unit in ("months", "years"):
        months = max(1, int(step.length_in("months") + 1e-9))
        month = int(as_datetimes(np.array(instant)).astype("datetime64[M]").astype(np.int64))
        if 12 % months == 0 or months > 12:
            month -= month % min(months, 12)
        return float(axis.shifted(0.0, Duration(1, "months"), month))
    length = min(step.length_in("seconds"), 86400) if axis.calendar else step.length_in(axis.unit)
    return min(instant, math.floor(instant / length + 1e-9) * length)


def _period(
    start: float, end: float, origin: float, rhythm: Duration | None, axis: TimeAxis
) -> Step:
    """The data's own times within the period, gaps included, or else evenly spread ones."""
    count = _SCATTERED_IN_PERIOD
    if rhythm is not None and _count(start, end, rhythm, axis) > _MOST_IN_PERIOD:
        count = _MOST_IN_PERIOD - 3  # a prime, so as not to beat with a daily cycle
    elif rhythm is not None:
        before, after = (int(_count(origin, edge, rhythm, axis)) for edge in (start, end))
        instants = axis.shifted(origin, rhythm, np.arange(before - 2, after + 3))
        slack = _slack(instants)
        instants = instants[(instants >= start - slack) & (instants < end - slack)]
        if len(instants):
            return Step(float(start), tuple(instants.tolist()), float(end))
    spread = start + (np.arange(count) + 0.5) / count * (end - start)
    return Step(float(start), tuple(spread.tolist()), float(end))


def pace_of(steps: Sequence[Step], observations: Observations) -> Duration:
    """The usual time from one map to the next; for a single map, the data's."""
    if len(steps) == 1:
        return observations.network.schedule.step
    return Schedule.of(np.array([step.instant for step in steps]), observations.axis).step


def spans_of(steps: Sequence[Step], observations: Observations) -> list[tuple[float, float]]:
    """When each map is shown in an animation: from its own time until the next one's."""
    instants, axis = np.array([step.instant for step in steps]), observations.axis
    end = steps[-1].end
    if end is None:
        end = float(axis.shifted(instants[-1], pace_of(steps, observations), 1))
    return list(zip(instants.tolist(), [*instants[1:].tolist(), end]))
