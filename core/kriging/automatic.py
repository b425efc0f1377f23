"""Filling in a neighbourhood's settings from the data and the model.

The choice never depends on the times or places asked for, so a day's map is the same alone or in a
series.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..data.timeaxis import Duration
from ..errors import LimitError
from ..mean.sample import Sample
from ..model.model import Model
from ..progress import Progress
from .algebra import combine
from .choice import best_route, factorise_all, require_fit
from .features import product_terms, spatial_factors
from .neighbourhood import MAX_NEIGHBOURS, Neighbourhood
from .support import Support
from .system import System
from .targets import Places
from .window import Window

WINDOW_TOLERANCE = 0.005
"""A window is wide enough if the widest affordable one lowers the variance by less than this."""
_SMALL = 600
_MOST_FEATURES = 1200
_MOST_OPERATIONS = 1.5e11
_MOST_BYTES = 1e9
_COMFORTABLE_WINDOW = 1500
_LARGEST_WINDOW = 3000
_REVISITS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 36)
_PROBES = 48


@dataclass(frozen=True)
class Plan:
    """A neighbourhood with nothing left automatic."""

    neighbourhood: Neighbourhood
    window: Window
    count: int | None
    """How many neighbours each target searches for; None if all of a step's targets share them."""
    description: str


def plan_neighbourhood(
    sample: Sample, model: Model, wanted: Neighbourhood, progress: Progress
) -> Plan:
    """Resolve `wanted`."""
    kind, window = wanted.kind, Window(wanted.time_window, wanted.past_only)
    if kind == "automatic":
        kind = _automatic_kind(sample, model, wanted)
    if kind == "nearest":
        return _nearest(sample, wanted, window)
    if wanted.max_points is not None or wanted.sectors > 1:
        progress.warn('"Maximum points" and "Sectors" apply only to the nearest neighbourhood.')
    if kind == "all":
        if wanted.time_window is not None:
            progress.warn('"Time window" does not apply when all points are used.')
        window = Window(None, wanted.past_only)
    elif wanted.time_window is None:
        window = progress.wait_for(lambda: _automatic_window(sample, model, wanted.past_only))
    resolved = replace(wanted, kind=kind, time_window=window.reach, max_points=None, sectors=1)
    instants = np.unique(sample.instants)
    start, stop = window.rows(sample, instants, instants)
    widest = np.argmax(stop - start)
    count = int(stop[widest] - start[widest])
    text = f"all {len(sample):,} points"
    if kind == "window":
        text = f"time window of ±{window.reach}, up to {count:,} points"
    if wanted.radius is not None:
        # A window between two observed times can hold one time more than any centred on one.
        count = min(len(sample), count + int(np.bincount(sample.time_of).max()))
        count = _most_within(sample, wanted.radius, count)
        return Plan(resolved, window, count, text + _limits(resolved))
    route = best_route(sample.subset(slice(start[widest], stop[widest])), model)
    require_fit(route, count)
    return Plan(resolved, window, None, f"{text}{_limits(resolved)}; {route.method}")


def _automatic_kind(sample: Sample, model: Model, wanted: Neighbourhood) -> str:
    if wanted.max_points is not None or wanted.sectors > 1 or wanted.radius is not None:
        return "nearest"
    if wanted.time_window is not None:
        instants = sample.instants[:: max(1, len(sample) // 1000)]
        start, stop = Window(wanted.time_window).rows(sample, instants, instants)
        return "window" if (stop - start).max() <= _LARGEST_WINDOW else "nearest"
    if len(sample) <= _SMALL or (not wanted.past_only and _all_points_are_cheap(sample, model)):
        return "all"
    if len(sample) < 2 * len(sample.sites):
        return "nearest"
    # Stations that report together: one revisit either side sees most of them, and is not huge.
    rows = _typical_rows(sample, Window(_duration(_revisit(sample), sample)))
    seen = len(np.unique(sample.site_of[rows]))
    together = seen >= 0.5 * len(sample.sites) and rows.stop - rows.start <= _LARGEST_WINDOW
    return "window" if together else "nearest"


def _all_points_are_cheap(sample: Sample, model: Model) -> bool:
    terms = product_terms(model, on_sites=False)
    if terms is None or len(spatial_factors(terms)) * len(sample.sites) > _MOST_FEATURES:
        return False
    route = best_route(sample, model)
    return route.operations <= _MOST_OPERATIONS and route.peak_bytes <= _MOST_BYTES


def _nearest(sample: Sample, wanted: Neighbourhood, window: Window) -> Plan:
    # A station's own series fills many places among the nearest, so stations need more.
    usual = 50 if len(sample) >= 2 * len(sample.sites) else 30
    count = wanted.max_points or min(max(usual, wanted.min_points), MAX_NEIGHBOURS)
    resolved = replace(wanted, kind="nearest", max_points=count)
    text = f"the {count} nearest points"
    if wanted.time_window is not None:
        text += f" within ±{wanted.time_window}"
    return Plan(resolved, window, count, text + _limits(resolved))


def _limits(neighbourhood: Neighbourhood) -> str:
    radius, sectors, least = neighbourhood.radius, neighbourhood.sectors, neighbourhood.min_points
    parts = [
        f", within {radius:,.10g} m" if radius else "",
        f", in {sectors} sectors" if sectors > 1 else "",
        f", at least {least}" if least > 1 else "",
        ", past only" if neighbourhood.past_only else "",
    ]
    return "".join(parts)


def _most_within(sample: Sample, radius: float, in_window: int) -> int:
    """A bound on the rows of a window that lie within `radius` of any place."""
    if in_window > MAX_NEIGHBOURS:
        # Whatever lies within the radius of a place lies within twice that of any one of them.
        tree = cKDTree(sample.points.position)
        in_window = min(
            in_window,
            int(tree.query_ball_point(sample.sites, 2 * radius, return_length=True).max()),
        )
    if in_window > MAX_NEIGHBOURS:
        raise LimitError(
            f"With a radius, each cell needs a solve of its own, here of up to {in_window:,} "
            f"points; the limit is {MAX_NEIGHBOURS:,}. Use the nearest neighbourhood, shorten the "
            "time window, or clear the radius."
        )
    return in_window


def _revisit(sample: Sample) -> float:
    """The usual time between two observations at one station, in the model's unit."""
    order = np.argsort(sample.site_of, kind="stable")
    gaps = np.diff(sample.points.time[order])[np.diff(sample.site_of[order]) == 0]
    if not len(gaps):
        gaps = np.diff(sample.times) if len(sample.times) > 1 else np.ones(1)
    return float(np.median(gaps))


def _duration(length: float, sample: Sample) -> Duration:
    """A length in the model's unit as a tidy duration, whole in some unit if it can be."""
    exact = Duration(length, sample.time_unit)
    finer = ("days", "hours", "minutes", "seconds") if sample.axis.calendar else ()
    for unit in (exact.unit, *(("months",) if exact.unit == "years" else ()), *finer):
        count = exact.length_in(unit)
        if abs(count - round(count)) < 1e-7 * count:
            return Duration(round(count), unit)
    return Duration(float(f"{length * 1.001:.4g}"), exact.unit)


def _typical_rows(sample: Sample, window: Window) -> slice:
    middle = sample.instants[[len(sample) // 2]]
    start, stop = window.rows(sample, middle, middle)
    return slice(int(start[0]), int(stop[0]))


def _automatic_window(sample: Sample, model: Model, past_only: bool) -> Window:
    """The narrowest window that predicts nearly as well as the widest affordable one."""
    revisit = _revisit(sample)
    windows: list[Window] = []
    for multiple in _REVISITS:
        window = Window(_duration(multiple * revisit, sample), past_only)
        rows = _typical_rows(sample, window)
        if windows and rows.stop - rows.start > _COMFORTABLE_WINDOW:
            break
        windows.append(replace(window, at_least=(rows.stop - rows.start) // 2))
    best = _probe_variance(sample, model, windows[-1])
    # One revisit either side cannot pin down a trend in time.
    timed = sample.mean.time_trend or sample.mean.harmonics
    for window in windows[1 if timed else 0 : -1]:
        if _probe_variance(sample, model, window) <= best * (1 + WINDOW_TOLERANCE):
            return window
    return windows[-1]


def _probe_variance(sample: Sample, model: Model, window: Window) -> float:
    """The mean ordinary kriging variance between the stations, at a typical time."""
    part = sample.subset(_typical_rows(sample, window))
    part = replace(part, design=part.design[:, :1])
    pairs = np.random.default_rng(0).integers(len(sample.sites), size=(2, _PROBES))
    between = 0.7 * sample.sites[pairs[0]] + 0.3 * sample.sites[pairs[1]]
    middle = [len(sample) // 2]
    support = Support(
        Places.points(between), sample.instants[middle, None], sample.points.time[middle, None]
    )
    system = System(part, factorise_all(part, model), np.zeros((len(part), 1)))
    projection = system.project(support.covariances(model, part.points.as_rows()))
    design = np.ones((_PROBES, 1, part.design.shape[1]))
    return float(combine(projection, design, support.prior(model)).covariance.mean())
