"""Values that lie on a circle, such as the direction of the wind."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, some_of
from ..data.observations import Observations
from ..tables import vocabulary
from .findings import Finding
from .surroundings import Surroundings

DIRECTIONS = "Directions"
_SAMPLE = 2000
_FEWEST_WRAPS, _SHARE_OF_WRAPS = 10, 0.005
_MOST_CODES = 3
"""For a calm, a variable wind and no reading."""
_COMPASS = 16
"""So few distinct values are a compass's points, of which the last may be an eighth from north."""


class Circle(NamedTuple):
    """One way to write directions."""

    start: float
    turn: float
    radians: str
    """An expression, with a place for the field."""

    def holds(self, values: Array) -> Mask:
        """Allowing for a rounded pi."""
        return np.abs((values - self.start) / self.turn - 0.5) <= 0.501


_CIRCLES = (
    Circle(0, 360, "radians({})"),
    Circle(-180, 360, "radians({})"),
    Circle(0, math.tau, "{}"),
    Circle(-math.pi, math.tau, "{}"),
)
_TENS = Circle(0, 36, "radians(10 * {})")


def circle_of(data: Observations, surroundings: Surroundings) -> Circle | None:
    """The values must reach both its ends, and jump between them. A name only lowers the bar."""
    is_named = vocabulary.DIRECTION.is_in(data.name)
    values = data.values[data.network.source]
    for circle in (*_CIRCLES, _TENS) if is_named else _CIRCLES:
        inside, turns = circle.holds(values), (values - circle.start) / circle.turn
        if not _stops_at_the_ends(turns, inside):
            continue
        # Zero may be north, or a calm.
        readings = [inside & (values != 0), inside] if np.any(values == 0) else [inside]
        for known in readings:
            if _wraps(data, surroundings, np.where(known, turns, np.nan), is_named):
                return circle
    return None


def directions(data: Observations, circle: Circle) -> Finding:
    """The warning."""
    angle = circle.radians.format(f'"{data.name}"')
    return Finding(
        DIRECTIONS,
        f'The values of "{data.name}" look like directions, and kriging takes the mean of 359° '
        "and 1° for 180°.",
        f"Krige the components sin({angle}) and cos({angle}), each times the speed if there is "
        "one, and join their maps with atan2. A calm has 0 for both.",
    )


def _stops_at_the_ends(turns: Array, inside: Mask) -> bool:
    """Only codes and a few faults lie outside, and no tail runs on."""
    if inside.mean() < 0.5:
        return False
    outside, counts = np.unique(turns[~inside], return_counts=True)
    faults = np.sort(counts)[:-_MOST_CODES].sum()
    return bool(faults <= 0.01 * len(turns) and np.sum(np.abs(outside - 0.5) < 0.7) <= 1)


def _wraps(data: Observations, surroundings: Surroundings, turns: Array, is_named: bool) -> bool:
    """`turns` has each network row's share of the circle, or NaN."""
    network, known = data.network, np.flatnonzero(np.isfinite(turns))
    if not len(known):
        return False
    rows = known[some_of(len(known), _SAMPLE)]
    reach = 0.09 if is_named else 0.045  # the share of the circle that counts as each end
    if len(np.unique(turns[rows])) <= _COMPASS + 1:
        reach = 0.13
    ends = turns[known] < reach, turns[known] > 1 - reach
    # A hot well's values, or a few faults, may lie at the upper end by chance.
    places = min(len(np.unique(network.site_of[known[end]])) for end in ends)
    if places < min(2 if is_named else 3, len(network.sites)):
        return False
    padded = np.append(turns, np.nan)  # which -1 picks
    for others in (surroundings.nearby(rows), surroundings.at_own_place(rows, either_side=1)):
        gaps = np.abs(padded[others] - turns[rows, None])
        wraps, opposite = np.sum(gaps > 5 / 6), np.sum(np.abs(gaps - 0.5) < 1 / 6)
        # Even unrelated values on a line jump from end to end only a twelfth as often as half way.
        least = max(_FEWEST_WRAPS, _SHARE_OF_WRAPS * np.isfinite(gaps).sum(), opposite / 3)
        is_even = min(end.mean() for end in ends) > reach / 3
        if wraps >= (max(2, opposite / 20) if is_named and is_even else least):
            return True
    return False
