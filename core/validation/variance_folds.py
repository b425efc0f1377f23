"""A local variance for rows that are left out, learnt without them."""

from __future__ import annotations

from typing import Optional

import numpy as np

from ..arrays import Indices
from ..chain.variance import LocalVariance
from ..kriging.kriger import Kriger
from ..kriging.prediction import Prediction
from ..progress import Progress
from .schemes import dealt

Learnt = dict[bytes, Optional[LocalVariance]]
"""One model's, by the rows that each saw. They serve under any neighbourhood."""
_FEWEST_FOLDS, _PRIMES = 7, (11, 17, 31, 53, 101)
_VARIANCE_ROWS, _MOST_PASTS = 2e5, 400
"""Rows times folds, and pasts, for which learning it takes a few seconds."""


def with_local_variance(
    kriger: Kriger,
    found: Prediction,
    groups: Indices,
    rows: Indices,
    stops: Indices,
    progress: Progress,
    learnt: Learnt,
) -> Prediction:
    """Each fold's own. If that costs too much, some groups share one that saw none of them."""
    sample, factors = kriger.sample, np.ones(len(rows))
    most = affordable_folds(len(sample), _VARIANCE_ROWS)
    if kriger.plan.window.past_only:
        # Nothing but its own time is unknown to a forecast, and each past adds little to the last.
        if np.array_equal(groups, sample.time_of):
            groups, stops = 0 * groups, np.searchsorted(sample.time_of, sample.time_of[rows])
        stops = _rounded_down(stops, max(most, _MOST_PASTS // min(groups.max() + 1, _FEWEST_FOLDS)))
        most = min(most, max(_FEWEST_FOLDS, _MOST_PASTS // len(np.unique(stops))))
    groups = groups if groups.max() < most else dealt(groups, min(most, _PRIMES[0]))
    folds = by_key(stops.astype(np.int64) * (groups.max() + 1) + groups[rows])
    for done, fold in enumerate(folds):
        own = np.arange(len(sample)) < stops[fold[0]]
        own &= (groups != groups[rows[fold[0]]]) | (not groups.any())
        if (key := np.packbits(own).tobytes()) not in learnt:
            learnt[key] = kriger.fitted(own, progress.quiet()).chain.variance if own.any() else None
        if (local := learnt[key]) is not None:
            factors[fold] = local.at(sample.points[rows[fold]], found.centre[fold])
        progress.advance((done + 1) / len(folds))
    return found.widened(factors)


def affordable_folds(rows: int, budget: float) -> int:
    """A prime, so that dealing groups out in turn falls in step with no network or cycle."""
    return max([_FEWEST_FOLDS, *(count for count in _PRIMES if count * rows <= budget)])


def _rounded_down(stops: Indices, most: int) -> Indices:
    """To at `most` so many different ones."""
    distinct = np.unique(stops)
    kept = distinct[:: -(-len(distinct) // most)]
    return kept[np.searchsorted(kept, stops, side="right") - 1]


def by_key(keys: Indices) -> list[Indices]:
    """The positions of each distinct key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
