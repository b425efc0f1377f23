"""Stationary AR(p) processes, given by their partial autocorrelations.

Any partial autocorrelations in (-1, 1) give a stationary process, and every stationary process has
such, which is why they are the parameters and the coefficients are derived (Durbin and Levinson).
"""

from __future__ import annotations

import functools

import numpy as np

from ..arrays import Array

_LONGEST_TABLE = 2**22
_NEGLIGIBLE = 1e-18


def recursion(partial_correlations: tuple[float, ...]) -> tuple[Array, Array]:
    """The p coefficients, and the autocorrelations at lags 0 to p."""
    coefficients, correlations, unexplained = np.empty(0), np.ones(1), 1.0
    for partial in partial_correlations:
        following = coefficients @ correlations[:0:-1] + partial * unexplained
        correlations = np.append(correlations, following)
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        unexplained *= 1 - partial * partial
    return coefficients, correlations


def transition_matrix(partial_correlations: tuple[float, ...]) -> Array:
    """What takes the last p values, newest first, one step on."""
    matrix = np.eye(len(partial_correlations), k=-1)
    matrix[0] = recursion(partial_correlations)[0]
    return matrix


def autocorrelation(partial_correlations: tuple[float, ...], steps: Array) -> Array:
    """The correlation at a lag of `steps`, joined by straight lines between whole steps.

    That is the covariance of the process held constant over each step, with the steps' starts
    shifted at random, so it is valid for any times whatever.
    """
    reach = min(float(np.max(steps, initial=0.0)) + 2, _LONGEST_TABLE)
    table = _table(partial_correlations, max(64, 1 << int(reach).bit_length()))
    within = np.minimum(steps, len(table) - 1)
    whole = np.minimum(within.astype(np.intp), len(table) - 2)
    before = table[whole]
    return before + (within - whole) * (table[whole + 1] - before)


@functools.lru_cache(maxsize=16)
def _table(partial_correlations: tuple[float, ...], length: int) -> Array:
    """At least `length` autocorrelations, or fewer if they have died away by then."""
    order = len(partial_correlations)
    states = recursion(partial_correlations)[1][:order, None]
    leap = transition_matrix(partial_correlations)
    while states.shape[1] < length and np.abs(states[:, -1]).max() > _NEGLIGIBLE:
        states, leap = np.hstack([states, leap @ states]), leap @ leap
    return np.append(states[0], 0.0)
