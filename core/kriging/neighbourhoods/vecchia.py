"""Vecchia's (1988) approximation: each value is conditioned on its nearest earlier ones alone.

In a random order a field fills in from coarse to fine, so the early values carry the long ranges
and the late ones the short. Likelihoods and simulation both rest on this.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, Indices


def nearest_earlier(
    trees: Sequence[cKDTree], groups: Array, turns: Indices, own_turns: Indices, candidates: int
) -> Indices:
    """For groups of points (g, m, d), the trees' points of an earlier turn, nearest first.

    Each point of a group proposes its nearest `candidates`. Those that are later come last, as -1.
    """
    found = [tree.query(groups, min(tree.n, candidates)) for tree in trees]
    distance, near = (np.concatenate(each, -1).reshape(len(groups), -1) for each in zip(*found))
    is_later = turns[near] >= own_turns[:, None]
    order = np.argsort(np.where(is_later, np.inf, distance), axis=1, kind="stable")
    return np.take_along_axis(np.where(is_later, -1, near), order, 1)
