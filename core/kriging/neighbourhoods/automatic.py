"""Filling in a neighbourhood's settings from the network and the model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...chain.sample import Sample
from ...errors import LimitError
from ...model.model import Model
from ...progress import Progress
from ..solvers.features import product_terms, spatial_factors
from ..solvers.routes import best_route, require_fit
from .reach import LARGEST_WINDOW, automatic_window, suits_a_window
from .settings import MAX_NEIGHBOURS, Neighbourhood
from .window import Window

Resolved = tuple[Neighbourhood, Window, "int | None", str]
"""The settings, the window, how many rows a target searches for if any, and all that in words."""
_SMALL = 600
"""Rows that all together solve as fast as one window of a usual network."""
_MOST_FEATURES = 1200
_MOST_OPERATIONS = 1.5e11
_MOST_BYTES = 1e9


def resolve(sample: Sample, model: Model, wanted: Neighbourhood, progress: Progress) -> Resolved:
    """Leave nothing automatic."""
    kind, window = wanted.kind, Window(wanted.time_window, wanted.past_only)
    if kind == "automatic":
        kind, window = progress.wait_for(lambda: _automatic(sample, model, wanted))
    if kind == "nearest":
        return _nearest(sample, wanted, window)
    if kind == "all":
        window = Window(None, wanted.past_only)
    elif window.reach is None:
        window = progress.wait_for(lambda: automatic_window(sample, model, wanted.past_only))[0]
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
        return resolved, window, count, text + _limits(resolved)
    route = best_route(sample.subset(slice(start[widest], stop[widest])), model)
    require_fit(route, count)
    return resolved, window, None, f"{text}{_limits(resolved)}; {route.method}"


def _automatic(sample: Sample, model: Model, wanted: Neighbourhood) -> tuple[str, Window]:
    given = Window(wanted.time_window, wanted.past_only)
    if wanted.max_points is not None or wanted.sectors > 1 or wanted.radius is not None:
        return "nearest", given
    if wanted.time_window is not None:
        instants = sample.instants[:: max(1, len(sample) // 1000)]
        start, stop = given.rows(sample, instants, instants)
        return "window" if (stop - start).max() <= LARGEST_WINDOW else "nearest", given
    if len(sample) <= _SMALL:
        return "all", given
    cheap = not wanted.past_only and _all_points_are_cheap(sample, model)
    if not suits_a_window(sample):
        return "all" if cheap else "nearest", given
    window, is_narrow = automatic_window(sample, model, wanted.past_only)
    # The effect of a covariate such as altitude changes with the weather, and a window follows it.
    local_effects = sample.mean.covariates or sample.mean.space_trend
    return ("all", given) if cheap and not (is_narrow or local_effects) else ("window", window)


def _all_points_are_cheap(sample: Sample, model: Model) -> bool:
    terms = product_terms(model, on_sites=False)
    if terms is None or len(spatial_factors(terms)) * len(sample.sites) > _MOST_FEATURES:
        return False
    route = best_route(sample, model)
    return route.operations <= _MOST_OPERATIONS and route.peak_bytes <= _MOST_BYTES


def _nearest(sample: Sample, wanted: Neighbourhood, window: Window) -> Resolved:
    # A station's own series fills many places among the nearest, so stations need more.
    usual = 50 if sample.has_stations else 30
    count = wanted.max_points or min(max(usual, wanted.min_points), MAX_NEIGHBOURS)
    resolved = replace(wanted, kind="nearest", max_points=count)
    text = f"the {count} nearest points"
    if wanted.time_window is not None:
        text += f" within ±{wanted.time_window}"
    return resolved, window, count, text + _limits(resolved)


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
