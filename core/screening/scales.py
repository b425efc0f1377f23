"""Values that do not lie on an open line: directions, and values that stop at a bound."""

from __future__ import annotations

import numpy as np

from ..arrays import some_of
from ..data.observations import Observations
from ..tables import vocabulary
from .findings import Finding
from .surroundings import Surroundings

DIRECTIONS = "Directions"
_SAMPLE = 2000
_FEWEST_WRAPS, _SHARE_OF_WRAPS = 10, 0.01
_FEWEST_AT_BOUND, _SHARE_AT_BOUND, _PILED = 5, 0.02, 3.0
"""Rows, their share, and times as often as the next values occur, which rounding would not give."""
_FEWEST_DISTINCT = 12
"""Fewer are classes or counts, of which any may be the commonest."""


def directions(data: Observations, surroundings: Surroundings) -> Finding | None:
    """Degrees of a circle: by the field's name, or because neighbours jump from end to end."""
    values = data.values
    low, high = np.quantile(values, [0.01, 0.99])  # a calm may be written as 999
    if not (0 <= low <= high <= 360 or -180 <= low <= high <= 180) or high - low < 90:
        return None
    if not vocabulary.DIRECTION.is_in(data.name):
        rows, source = some_of(len(data.network), _SAMPLE), data.network.source
        others = surroundings.nearby(rows)
        gaps = np.abs(values[source[others]] - values[source[rows], None])[others >= 0]
        wraps, opposite = np.sum(gaps > 300), np.sum(np.abs(gaps - 180) < 60)
        ends = low % 180 < 15 and (high - 1e-9) % 180 > 165
        if not ends or wraps < max(_FEWEST_WRAPS, _SHARE_OF_WRAPS * len(gaps), opposite / 2):
            return None
    return Finding(
        DIRECTIONS,
        f'The values of "{data.name}" look like directions, and kriging takes the mean of 359° '
        "and 1° for 180°.",
        f'Krige the components sin(radians("{data.name}")) and cos(radians("{data.name}")), '
        "each times the speed if there is one, and join their maps with atan2.",
    )


def upper_bound(data: Observations) -> Finding | None:
    """Saturation, or the end of an instrument's range. A fit looks after a bound at zero itself."""
    values = data.values if data.below is None else data.values[~data.below]
    top = values.max()
    count = int(np.sum(values == top))
    if count < max(_FEWEST_AT_BOUND, _SHARE_AT_BOUND * len(data)):
        return None
    distinct, counts = np.unique(values, return_counts=True)
    # A station that always reads the same, or a row entered many times, is no bound.
    network, rows = data.network, data.network.row_of[data.values == top]
    if len(distinct) < _FEWEST_DISTINCT or len(np.unique(network.site_of[rows])) < 2:
        return None
    if top not in (1, 100) and count < _PILED * counts[-6:-1].mean():
        return None
    if top - distinct[-2] > np.ptp(distinct[:-1]):  # a code for "no value", and no end of a scale
        return None
    return Finding(
        "Bound",
        f'"{data.name}" stops at {top:g} in {count:,} rows, so its maps can pass {top:g}.',
        f'Krige {top:g} - "{data.name}" with "Zeros" (ZEROS) as "none fell", and subtract the '
        f"maps from {top:g}. A logit with its limit just beyond {top:g} makes large errors.",
    )
