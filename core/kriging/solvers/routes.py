"""Choosing the cheapest exact factorisation that fits in memory."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ...chain.sample import Sample
from ...errors import LimitError
from ...model.model import Model
from .dense import Dense
from .factorisation import Factorisation
from .kronecker import Kronecker, shared_spatial_factor, usual_noise
from .state import State
from .state_space import StateSpace

MAX_BYTES = 4e9
"""The most memory that one factorisation may take."""
_ALWAYS_DENSE = 1000
"""Up to this many rows, nothing is much faster than the dense factorisation or as accurate."""


@dataclass(frozen=True)
class Route:
    """One way to factorise a sample, with rough costs."""

    method: str
    operations: float
    peak_bytes: float
    build: Callable[[], Factorisation]


def best_route(sample: Sample, model: Model) -> Route:
    """The route with the fewest operations among those that fit, or else the smallest."""
    count = len(sample)
    routes = [Route(Dense.method, count**3, 32.0 * count**2, partial(Dense, sample, model))]
    if count <= _ALWAYS_DENSE or sample.variables > 1:
        return routes[0]
    if (spatial := shared_spatial_factor(model)) is not None:
        sites, times = len(sample.sites), len(sample.times)
        odd = sites * times - count + int((usual_noise(sample, model)[1] > 0).sum())
        operations = 12.0 * sites**3 + 20.0 * times**3 + odd**3 + 4.0 * odd**2 * times
        size = 48.0 * sites**2 + 72.0 * times**2 + 40.0 * odd**2 + 32.0 * odd * times
        build = partial(Kronecker, sample, model, spatial)
        routes.append(Route(Kronecker.method, operations, size, build))
    if (state := State.of(sample, model)) is not None:
        routes.append(_state_space_route(sample, model, state))
    return min(routes, key=lambda route: (max(route.peak_bytes, MAX_BYTES), route.operations))


def _state_space_route(sample: Sample, model: Model, state: State) -> Route:
    rows = np.bincount(sample.time_of).astype(float)
    width = state.size + rows
    # A step costs as much in Python's own overhead as it does for about 80 stations.
    operations = float((1e7 + 5 * rows * width**2 + 200 * width**2).sum())
    size = 8 * float(rows @ width) + 64.0 * (state.size + len(sample.sites)) ** 2
    return Route(StateSpace.method, operations, size, partial(StateSpace, sample, model, state))


def require_fit(route: Route, count: int) -> None:
    """Raise `LimitError` if the route needs too much memory."""
    if route.peak_bytes > MAX_BYTES:
        raise LimitError(
            f"Solving {count:,} observations at once would need {route.peak_bytes / 1e9:,.1f} GB "
            f"of memory with this model, and the limit is {MAX_BYTES / 1e9:g} GB. Use the "
            "automatic or nearest neighbourhood, or a shorter time window; for means, a shorter "
            '"Step".'
        )


def factorise_all(sample: Sample, model: Model) -> Factorisation:
    """Factorise the covariance of all the sample's rows, exactly."""
    route = best_route(sample, model)
    require_fit(route, len(sample))
    return route.build()
