"""Values that stop at a bound."""

from __future__ import annotations

import numpy as np

from ..data.observations import Observations
from .findings import Finding

_FEWEST_AT_BOUND, _SHARE_AT_BOUND, _PILED = 5, 0.02, 3.0
"""Rows, their share, and times as often as the next values occur, which rounding would not give."""
_FEWEST_DISTINCT = 12
"""Fewer are classes or counts, of which any may be the commonest."""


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
