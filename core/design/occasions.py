"""The steps at which the variance is worked out, and the rows that each is kriged from.

Few rows make one system, which is exact. Of many, each of some well-spread steps takes the rows
around it, with every station's nearest visits and its lasting level, as automatic maps do.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, one_of_each, renumbered, spread_fractions
from ..chain.sample import Sample
from ..data.network import Network
from ..data.steps import Step
from ..kriging.neighbourhoods.sight import StationWindow
from ..kriging.solvers.windows import Members, Windows
from ..model.model import Model

EXACT_ROWS = 3000
_USUAL_ROWS, _MANY_ROWS = 700, 1800
"""What a window grows to where the stations are few, and is cut to where they are many."""
_REVISITS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_FEWEST_STEPS, _MOST_STEPS, _MOST_WINDOWS = 12, 48, 20
_OPERATIONS = 5e10
"""Rows squared times targets, for the one exact system."""
_HELD_VALUES = 3.5e7
"""Rows squared, over all the windows."""
_NEAR_STEPS = 3
"""Either side of a window's own, at which a new site is taken to be visited."""


@dataclass(frozen=True)
class Occasion:
    """Steps that are kriged from the same rows."""

    steps: Sequence[Step]
    visits: Sequence[Step]
    """When a new site is measured, as far as these steps can tell."""


def choose_occasions(network: Network, steps: Sequence[Step], targets: int) -> list[Occasion]:
    """They depend on the sizes alone, so they are known before any model is."""
    if len(network) <= EXACT_ROWS:
        count = np.clip(_OPERATIONS / (len(network) ** 2 * targets), _FEWEST_STEPS, _MOST_STEPS)
        own = [steps[number] for number in spread(len(steps), int(count))]
        return [Occasion(own, own)]
    rows = max(_USUAL_ROWS, min(3 * len(network.sites), _most_rows(network)))
    count = min(_MOST_WINDOWS, int(_HELD_VALUES / rows**2))
    return [
        Occasion([steps[n]], steps[max(n - _NEAR_STEPS, 0) : n + _NEAR_STEPS + 1])
        for n in spread(len(steps), count)
    ]


def _most_rows(network: Network) -> int:
    return max(_MANY_ROWS, len(np.unique(network.station_of)))


def spread(count: int, most: int) -> Indices:
    """One from each of `most` equal runs, at a place in it that does not lock on to any cycle."""
    if count <= most:
        return np.arange(count)
    edges = np.arange(most + 1) * count // most
    return edges[:-1] + ((0.5 + spread_fractions(most)) % 1 * np.diff(edges)).astype(int)


class RowChoice:
    """The rows for any occasion of one sample."""

    def __init__(self, sample: Sample, model: Model) -> None:
        self._sample, self._model = sample, model
        self._window = StationWindow(wait=sample.revisit, revisits=0)
        has_levels = 3 * len(sample.sites) <= _MANY_ROWS and len(sample) > EXACT_ROWS
        self._plain = Windows(sample, model, self._window)
        self._levelled = Windows(sample, model, replace(self._window, has_levels=has_levels))

    def members(self, occasion: Occasion) -> Members:
        """Every station is among them."""
        sample = self._sample
        if len(sample) <= EXACT_ROWS:
            return Members(sample, self._model, np.arange(len(sample)))
        now = occasion.steps[0].instants

        def span(revisits: int) -> tuple[int, int]:
            [start], [stop] = replace(self._window, revisits=revisits).rows(sample, now, now)
            return int(start), int(stop)

        chosen = span(0)
        for wider in map(span, _REVISITS):
            if len(self._plain.members(wider)) > _USUAL_ROWS:
                break
            chosen = wider
        found = self._levelled.members(chosen)
        if len(found) <= _most_rows(sample):
            return found
        rows = found.rows[np.argsort(np.abs(sample.instants[found.rows] - now), kind="stable")]
        is_further = np.ones(len(rows), dtype=bool)
        is_further[one_of_each(renumbered(sample.station_of[rows]))] = False
        rows = rows[np.argsort(is_further, kind="stable")][: _most_rows(sample)]
        return Members(sample, self._model, np.sort(rows))


def stations_of(members: Members) -> Indices:
    """The station of each row, and then of each level."""
    sample = members.sample
    of_site = sample.station_of[one_of_each(sample.site_of)]
    return np.append(sample.station_of[members.rows], of_site[members.level_sites])
