"""Filling in a neighbourhood's settings from the network and the model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...chain.sample import Sample
from ...errors import LimitError
from ...model.describe import length
from ...model.model import Model
from ...progress import Progress
from ..solvers.features import product_terms, spatial_factors
from ..solvers.routes import best_route, require_fit
from .reach import LARGEST_WINDOW, automatic_window
from .settings import MAX_NEIGHBOURS, Neighbourhood
from .speed import search_speed, spreading_speed
from .widening import WindowChoice, choose_window
from .widening_nearest import Sets, choose_sets
from .window import Window

_SMALL, _SMALL_AND_SCATTERED = 600, 1500
"""Rows that all together solve as fast as a usual window, and as each cell's nearest."""
_MOST_FEATURES = 1200
_MOST_OPERATIONS = 1.5e11
_MOST_BYTES = 1e9
_NOTICEABLE = 0.35
"""Standard errors. Closer than this, errors are at most 6% larger."""
_WORTH_ALL, _MOST_DENSE = 0.3, 3500
"""Standard errors by which fading may fall short, and the rows that can then be solved at once."""
_STACKED = "solved for each cell"
_NARROW, _FEW_ROWS = 4, 1500
"""Revisits and rows up to which a window is quicker than a fast solve of all points."""


@dataclass(frozen=True)
class Resolved:
    """Settings with nothing left automatic."""

    neighbourhood: Neighbourhood
    window: Window
    text: str
    count: int | None = None
    """How many rows each target searches for, if it does."""
    speed: float = 0.0
    fading: Sets = ()


def resolve(sample: Sample, model: Model, wanted: Neighbourhood, progress: Progress) -> Resolved:
    """Leave nothing automatic."""
    kind, window, choice = wanted.kind, Window(wanted.time_window, wanted.past_only), None
    if kind == "automatic":
        kind, choice = progress.wait_for(lambda: _automatic(sample, model, wanted))
    if kind == "nearest":
        return _nearest(sample, model, wanted, window)
    if kind == "fading":
        found, distance = progress.wait_for(lambda: _fading(sample, model, wanted, window))
        is_free = wanted.time_window is None and not wanted.past_only
        # A surface fitted to near rows alone runs wild beyond the data.
        falls_short = distance > _WORTH_ALL or sample.mean.space_trend
        if not (is_free and falls_short and len(sample) <= _MOST_DENSE):
            _warn_if_far(distance, progress)
            return found
        kind = "all"
    if choice is not None:
        return _with_all_stations(wanted, choice, progress)
    if kind == "all":
        window = Window(None, wanted.past_only)
    elif window.reach is None:
        window = progress.wait_for(lambda: automatic_window(sample, model, wanted.past_only))
    if window.at_least:
        window = replace(window, at_least=max(window.at_least, wanted.min_points))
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
        text += f"{_limits(resolved)}; {_STACKED}"
        return Resolved(resolved, window, text, count, _speed(sample, model, wanted, count))
    route = best_route(sample.subset(slice(start[widest], stop[widest])), model)
    require_fit(route, count)
    return Resolved(resolved, window, f"{text}{_limits(resolved)}; {route.method}")


def _automatic(
    sample: Sample, model: Model, wanted: Neighbourhood
) -> tuple[str, WindowChoice | None]:
    if wanted.max_points is not None or wanted.sectors > 1 or wanted.radius is not None:
        return "nearest", None
    if wanted.time_window is not None:
        instants = sample.instants[:: max(1, len(sample) // 1000)]
        start, stop = Window(wanted.time_window, wanted.past_only).rows(sample, instants, instants)
        return "window" if (stop - start).max() <= LARGEST_WINDOW else "fading", None
    is_regular = sample.has_stations and sample.shares_times
    if len(sample) <= (_SMALL if is_regular or wanted.past_only else _SMALL_AND_SCATTERED):
        return "all", None
    cheap = not wanted.past_only and _all_points_are_cheap(sample, model)
    choice = None
    if is_regular or (sample.has_stations and not cheap):
        choice = choose_window(sample, model, wanted.past_only)
    if choice is None:
        return "all" if cheap else "fading", None
    is_quick = choice.window.revisits <= _NARROW and choice.rows <= _FEW_ROWS
    # The effect of a covariate such as altitude changes with the weather, and a window follows it.
    local_effects = sample.mean.covariates or sample.mean.space_trend
    if cheap and not (choice.is_close and (is_quick or local_effects)):
        return "all", None
    return "window", choice


def _with_all_stations(wanted: Neighbourhood, choice: WindowChoice, progress: Progress) -> Resolved:
    window = replace(choice.window, at_least=wanted.min_points)
    resolved = replace(wanted, kind="window", time_window=window.reach)
    beyond = "nearest visits and lasting level" if window.has_levels else "nearest visits"
    text = f"time window of at least ±{window.reach}" if window.revisits else "the step's own time"
    rows = max(choice.rows, wanted.min_points)
    text += f" and each station's {beyond} beyond it, up to {rows:,} points{_limits(resolved)}"
    if window.has_levels:
        text += "; a level is one point, made of many observations"
    if not choice.is_close:
        _warn_if_far(choice.distance, progress)
    return Resolved(resolved, window, text)


def _warn_if_far(distance: float, progress: Progress) -> None:
    """Given the standard errors by which a wider solve would differ."""
    if distance > _NOTICEABLE:
        progress.warn(
            "The data are too many for the neighbourhood that this model calls for. A wider one "
            f"would move predictions by at least {distance:.1f} standard errors; the variances "
            "allow for that. To come closer, krige a smaller area or period, or choose the "
            'nearest neighbourhood with more "Maximum points".'
        )


def _all_points_are_cheap(sample: Sample, model: Model) -> bool:
    terms = product_terms(model, on_sites=False)
    if terms is None or len(spatial_factors(terms)) * len(sample.sites) > _MOST_FEATURES:
        return False
    route = best_route(sample, model)
    return route.operations <= _MOST_OPERATIONS and route.peak_bytes <= _MOST_BYTES


def _nearest(sample: Sample, model: Model, wanted: Neighbourhood, window: Window) -> Resolved:
    # A station's own series fills many places among the nearest, so stations need more.
    usual = 50 if sample.has_stations else 30
    count = wanted.max_points or min(max(usual, wanted.min_points), MAX_NEIGHBOURS)
    resolved = replace(wanted, kind="nearest", max_points=count)
    speed = _speed(sample, model, wanted, count)
    text = f"the {count} nearest points{_of_each(sample)}"
    text += f"{_search_in_words(resolved, speed, model)}; {_STACKED}"
    return Resolved(resolved, window, text, count, speed)


def _fading(
    sample: Sample, model: Model, wanted: Neighbourhood, window: Window
) -> tuple[Resolved, float]:
    """With its distance from a wider solve."""
    count = min(max(30, wanted.min_points + 1), MAX_NEIGHBOURS)
    resolved = replace(wanted, kind="nearest", max_points=count)
    speed = _speed(sample, model, wanted, count)
    sets, distance = choose_sets(sample, model, window, speed, count)
    text = f"the {count} nearest points{_of_each(sample)}"
    text += " and some further off, which fade out with distance"
    if wanted.time_window is not None:
        text += ","
    text += _search_in_words(resolved, speed, model)
    return Resolved(resolved, window, text, count, speed, sets), distance


def _of_each(sample: Sample) -> str:
    return " of each variable" if sample.variables > 1 else ""


def _speed(sample: Sample, model: Model, wanted: Neighbourhood, count: int) -> float:
    sample, is_free = sample.primary, wanted.kind == "automatic" and wanted.max_points is None
    return max(search_speed(sample, model), spreading_speed(sample, count) if is_free else 0.0)


def _search_in_words(neighbourhood: Neighbourhood, speed: float, model: Model) -> str:
    within = "" if neighbourhood.time_window is None else f" within ±{neighbourhood.time_window}"
    return f"{within}{_limits(neighbourhood)}; one {model.time_unit[:-1]} counts as {length(speed)}"


def _limits(neighbourhood: Neighbourhood) -> str:
    radius, sectors, least = neighbourhood.radius, neighbourhood.sectors, neighbourhood.min_points
    parts = [
        f", within {length(radius)}" if radius else "",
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
        near = tree.query_ball_point(sample.sites, 2 * radius, return_length=True)
        in_window = min(in_window, int(near.max()))
    if in_window > MAX_NEIGHBOURS:
        raise LimitError(
            f"With a radius, each cell needs a solve of its own, here of up to {in_window:,} "
            f"points; the limit is {MAX_NEIGHBOURS:,}. Use the nearest neighbourhood, shorten the "
            "time window, or clear the radius."
        )
    return in_window
