"""Finding the few distinct pairs of times on which a covariance has to be evaluated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...model.model import Model


@dataclass(frozen=True, eq=False)
class TimePairs:
    """Pair `index[i]` of (`first`, `second`) has the covariances of the i-th pair asked for."""

    first: Array
    second: Array
    index: Indices

    def __len__(self) -> int:
        return len(self.first)


def distinct_pairs(model: Model, first: Array, second: Array) -> TimePairs:
    """Pairs of times (which broadcast), reduced to lags as far as the model allows."""
    first, second = np.broadcast_arrays(first, second)
    if not model.covariance.stationary:
        pairs, index = np.unique((first + 1j * second).ravel(), return_inverse=True)
        return TimePairs(pairs.real, pairs.imag, index.reshape(first.shape))
    lags = (first - second).ravel()
    if model.is_function_of_lags:
        lags = np.abs(lags)
    lags, index = np.unique(lags, return_inverse=True)
    # Hours counted in days give equal lags that differ in their last bits.
    rounding = 4 * np.spacing(max(np.abs(first).max(initial=0), np.abs(second).max(initial=0)))
    is_new = np.diff(lags, prepend=-np.inf) > rounding
    index = (np.cumsum(is_new) - 1)[index]
    return TimePairs(lags[is_new], np.zeros(is_new.sum()), index.reshape(first.shape))
