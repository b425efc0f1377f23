"""Distributions of any shape, as quantiles on the transformed scale at fixed normal scores.

A Gaussian's lie on a straight line, so straight lines join them, and carry on beyond the last.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array

SCORES = np.linspace(-3.0, 3.0, 25)


def at_scores(knots: Array, scores: Array, grid: Array = SCORES) -> Array:
    """The values (..., n) of n rows of knots, which stand at the scores of `grid`."""
    knots, grid = _extended(knots, grid)
    left, rows = np.searchsorted(grid[1:-1], scores), np.arange(len(knots))
    low, high = knots[rows, left], knots[rows, left + 1]
    return low + (high - low) * (scores - grid[left]) / np.diff(grid)[left]


def scores_of(knots: Array, values: Array, grid: Array = SCORES) -> Array:
    """The inverse of `at_scores`, for one value in each row."""
    knots, grid = _extended(knots, grid)
    left, rows = np.sum(knots[:, 1:-1] <= values[:, None], axis=1), np.arange(len(knots))
    low, high = knots[rows, left], knots[rows, left + 1]
    return grid[left] + np.diff(grid)[left] * (values - low) / np.maximum(high - low, 1e-75)


def aimed(knots: Array, floor: float, reached: Array) -> Array:
    """With the knots below `floor` on a line that meets it at the score `reached`.

    They all stand for 0, so they serve only to give the chance of that.
    """
    if np.isinf(floor):
        return knots
    first = np.argmax(knots > floor, axis=1)[:, None]
    run = SCORES[first] - reached[:, None]
    slope = (np.take_along_axis(knots, first, axis=1) - floor) / np.maximum(run, 1e-12)
    is_aimed = (np.arange(len(SCORES)) < first) & (run > 0)
    return np.where(is_aimed, floor + slope * (SCORES - reached[:, None]), knots)


def _extended(knots: Array, grid: Array) -> tuple[Array, Array]:
    """With one more at either end. Its slope is over a whole score, as the last draws are noisy."""
    inner = np.searchsorted(grid, grid[0] + 1)
    ends = knots[:, [0, -1]]
    ends = ends + (ends - knots[:, [inner, -1 - inner]]) / (grid[inner] - grid[0])
    return np.hstack([ends[:, :1], knots, ends[:, 1:]]), np.r_[grid[0] - 1, grid, grid[-1] + 1]
