"""How wide the automatic window must be, found by comparing it with a much wider solve.

One kriging variance exceeds that of a wider solve by the mean squared difference of their
predictions. So the comparison needs no values, and is made on a small part of the network.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...chain.sample import Sample
from ...data.timeaxis import Duration
from ...model.describe import significant
from ...model.model import Model
from ..solvers.levels import expansion_for
from ..solvers.windows import Windows
from ..support import Places, Support
from .reach import (
    LARGEST_WINDOW,
    REVISITS,
    TOLERANCE,
    duration_of,
    for_probing,
    kriging_variances,
    places_between,
    typical_rows,
)
from .sight import StationWindow

_TRIAL_SITES, _TRIAL_VALUE_SITES, _WIDER_ROWS = 48, 6, 1200
_GAP_TOLERANCE = 0.04
"""By which the variance at a station in a long gap may be higher. That is 2% in its error."""
_QUICK_ROWS = 600
"""A window of so few rows may as well be wider."""
_CHEAP_ROWS, _AS_CLOSE = 440, 1.2
_AHEAD, _FORECAST_TOLERANCE = 10, 0.03
"""Revisits after the last time, and the gain in variance there that calls for levels."""
_EVERY_FIFTH, _GAP_SHARE = 5, 0.15
"""Which stations have a gap in the trial, and its greatest share of the record."""


@dataclass(frozen=True)
class WindowChoice:
    """A window, and how it compares."""

    window: StationWindow
    rows: int
    """In its largest system."""
    distance: float
    """Standard errors from the wider solve, as a root mean square."""
    is_close: bool


def choose_window(sample: Sample, model: Model, past_only: bool) -> WindowChoice | None:
    """The narrowest that is close, or else about as close as any that fits. None if none fits."""
    has_levels = expansion_for(sample, model) is not None

    def window(revisits: int, levels: bool = False) -> StationWindow:
        length = revisits * sample.revisit
        reach = duration_of(length, sample) if revisits else Duration(0, sample.time_unit)
        if reach.count > 500:  # it is only shown, so it may be rounded
            reach = Duration(significant(length, 3), sample.time_unit)
        return StationWindow(
            reach, past_only, wait=sample.revisit, revisits=revisits, has_levels=levels
        )

    if largest_system(sample, model, window(0)) > LARGEST_WINDOW:
        return None
    part = _middle_part(sample)
    spans = {r: typical_rows(part, window(r)) for r in REVISITS[1:]}
    widths = [0, 1, *(r for r, span in spans.items() if span.stop - span.start <= _WIDER_ROWS)]
    probes = _Probes(part, model, window(widths[-1], has_levels))
    # Start from the widest of the first three that is still quick.
    quick = sum(largest_system(sample, model, window(r)) <= _QUICK_ROWS for r in widths[1:3])
    widths = widths[quick:]
    kinds = [False, True] if has_levels else [False]
    rows = largest_system(sample, model, window(0, True))
    if has_levels and rows <= LARGEST_WINDOW and probes.forecast_needs(window(1, True), rows):
        kinds = [True]
    fitting = []
    for candidate in (window(r, levels) for r in widths for levels in kinds):
        if (rows := largest_system(sample, model, candidate)) <= LARGEST_WINDOW:
            fitting.append(WindowChoice(candidate, rows, *probes.judged(candidate, rows)))
            if fitting[-1].is_close:
                return fitting[-1]
    closest = min((choice.distance for choice in fitting), default=0.0)
    return next((each for each in fitting if each.distance <= _AS_CLOSE * closest), None)


def _cost(rows: int) -> float:
    """A cell's grows with the square of the rows, and so must a gain that is to pay for it."""
    return float(np.clip(rows / _CHEAP_ROWS, 1, 2.5) ** 2)


def largest_system(sample: Sample, model: Model, window: StationWindow) -> int:
    """How many rows and levels the fullest window has."""
    instants = sample.instants[:: max(1, len(sample) // 2000)]
    start, stop = window.rows(sample, instants, instants)
    widest = int(np.argmax(stop - start))
    plain = Windows(sample, model, replace(window, has_levels=False))
    return len(plain.members((start[widest], stop[widest]))) + window.has_levels * len(sample.sites)


def _middle_part(sample: Sample) -> Sample:
    """The sites around the middle one, enough for a usual number to report at the middle time."""
    distance = np.linalg.norm(sample.sites - np.median(sample.sites, axis=0), axis=1)
    lag = np.abs(sample.points.time - sample.points.time[len(sample) // 2])
    active = np.sort(distance[np.unique(sample.site_of[lag <= sample.revisit])])
    radius = active[_TRIAL_SITES] if len(active) > _TRIAL_SITES else np.inf
    radius = min(radius, np.sort(distance)[: 6 * _TRIAL_SITES][-1])
    is_taken = distance <= radius
    if sample.variables > 1:  # other variables' sites may far outnumber the value's
        own = np.unique(sample.site_of[sample.variable_of == 0])
        is_taken[own[np.argsort(distance[own])[:_TRIAL_VALUE_SITES]]] = True
    return for_probing(sample.subset(is_taken[sample.site_of]))


class _Probes:
    """Variances between the stations, and at every fifth in a long gap."""

    def __init__(self, part: Sample, model: Model, wider: StationWindow) -> None:
        middle = [len(part) // 2]
        instant, time = part.instants[middle], part.points.time[middle]
        [start], [stop] = wider.rows(part, instant, instant)
        is_gap = np.abs(part.points.time - time) <= _GAP_SHARE / 2 * np.ptp(part.times)
        is_gap[:start] = is_gap[stop:] = False
        is_gap &= part.site_of % _EVERY_FIFTH == 1
        down = np.unique(part.site_of[is_gap])
        places = np.vstack([places_between(part), part.sites[down]])
        self._sample, self._model = part.subset(~is_gap), model
        self._places, self._between = Places.points(places), len(places) - len(down)
        # A lone station has no places between, so its probes lie between its visits.
        self._time = time + wider.wait / 2 if len(part.sites) < 2 else time
        self._best = self._variances(wider, self._time)

    def forecast_needs(self, levels: StationWindow, rows: int) -> bool:
        """True if without them the last days' weather would be taken for the lasting mean."""
        time = self._sample.times[-1:] + _AHEAD * levels.wait
        plain = replace(levels, has_levels=False)
        worse, better = (self._variances(window, time)[0] for window in (plain, levels))
        return bool(worse > better * (1 + _FORECAST_TOLERANCE * _cost(rows)))

    def judged(self, window: StationWindow, rows: int) -> tuple[float, bool]:
        """Its distance from the wider solve, and whether that is close for so many rows."""
        excess, best = self._variances(window, self._time) - self._best, self._best + 1e-300
        allowed = TOLERANCE * _cost(rows) * best[0], _GAP_TOLERANCE * best.max()
        distance = np.sqrt(max(excess[0] / best[0], excess[1] / best.max(), 0.0))
        return float(distance), bool((excess <= allowed).all())

    def _variances(self, window: StationWindow, time: Array) -> Array:
        sample = self._sample
        instant = np.interp(time, sample.points.time, sample.instants)
        support = Support(self._places, instant[:, None], time[:, None])
        [start], [stop] = window.rows(sample, support.instants[0], support.instants[0])
        members = Windows(sample, self._model, window).members((start, stop))
        system = members.system(np.zeros((len(sample), 1)))
        found = kriging_variances(system, members.covariances(support), support, self._model)
        between, down = np.split(found, [self._between])
        return np.array([between.mean(), down.mean() if len(down) else 0.0])
