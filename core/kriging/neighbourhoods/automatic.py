"""Filling in a neighbourhood's settings from the network and the model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...chain.sample import Sample
from ...errors import LimitError
from ...model.model import Model
from ...progress import Progress
from ..solvers.features import product_terms, spatial_factors
from ..solvers.routes import best_route, require_fit
from .reach import LARGEST_WINDOW, automatic_window
from .settings import MAX_NEIGHBOURS, Neighbourhood
from .widening import WindowChoice, choose_window
from .window import Window

_SMALL, _SMALL_AND_SCATTERED = 600, 1500
"""Rows that all together solve as fast as a usual window, and as each cell's nearest."""
_MOST_FEATURES = 1200
_MOST_OPERATIONS = 1.5e11
_MOST_BYTES = 1e9
_NOTICEABLE = 0.35
"""Standard errors. Closer than this, errors are at most 6% larger."""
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
    fades: bool = False


def resolve(sample: Sample, model: Model, wanted: Neighbourhood, progress: Progress) -> Resolved:
    """Leave nothing automatic."""
    kind, window, choice = wanted.kind, Window(wanted.time_window, wanted.past_only), None
    if kind == "automatic":
        kind, choice = progress.wait_for(lambda: _automatic(sample, model, wanted))
    if kind in ("nearest", "fading"):
        return _nearest(sample, wanted, window, kind == "fading")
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
        return Resolved(resolved, window, text + _limits(resolved), count)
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
    text += (
        f" and each station's {beyond} beyond it, up to {choice.rows:,} points{_limits(resolved)}"
    )
    if not choice.is_close:
        warn_if_far(choice.distance, progress)
    return Resolved(resolved, window, text)


def warn_if_far(distance: float, progress: Progress) -> None:
    """Given the standard errors by which a wider solve would differ."""
    if distance > _NOTICEABLE:
        progress.warn(
            "The data are too many for the neighbourhood that this model calls for. A wider one "
            f"would move predictions by about {distance:.1f} standard errors; the variances allow "
            "for that. To come closer, krige a smaller area or period at a time, or choose the "
            'nearest neighbourhood with more "Maximum points".'
        )


def _all_points_are_cheap(sample: Sample, model: Model) -> bool:
    terms = product_terms(model, on_sites=False)
    if terms is None or len(spatial_factors(terms)) * len(sample.sites) > _MOST_FEATURES:
        return False
    route = best_route(sample, model)
    return route.operations <= _MOST_OPERATIONS and route.peak_bytes <= _MOST_BYTES


def _nearest(sample: Sample, wanted: Neighbourhood, window: Window, fades: bool) -> Resolved:
    # A station's own series fills many places among the nearest, so stations need more.
    usual = 50 if sample.has_stations and not fades else 30
    count = wanted.max_points or min(max(usual, wanted.min_points + fades), MAX_NEIGHBOURS)
    resolved = replace(wanted, kind="nearest", max_points=count)
    text = f"the {count} nearest points"
    if fades:
        beyond = "the nearest stations' visits" if sample.has_stations else "a few further off"
        text += f" and {beyond}, which fade out with distance"
    if wanted.time_window is not None:
        text += f"{',' * fades} within ±{wanted.time_window}"
    return Resolved(resolved, window, text + _limits(resolved), count, fades)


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
