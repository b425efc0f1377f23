"""Values of the Gaussian field that are known only to lie below a limit: non-detects and dry days.

Expectation propagation (Minka 2001) stands a pseudo-value with an error variance of its own in for
each. They are chosen so that each value's posterior has the mean and the variance that it would
have with the true constraint in place of its own pseudo-value. Kriging then needs nothing new.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array, Mask
from ..linear import lower_product, product, whitener_of

NO_INFORMATION = 1e5
"""The most that a pseudo-value's error variance may be, as a multiple of what was known before."""
VAGUE = 1e3
"""Sills of prior variance that leave a trend open, as kriging does."""
_DAMPING = 0.6
"""All are updated at once, and correlated ones would overshoot with a full step."""
_TOLERANCE = 0.02
"""Standard deviations by which no posterior mean may still want to move."""
_MOST_SWEEPS = 60
_TOBIT_SWEEPS = 25


def truncation(z: Array) -> tuple[Array, Array]:
    """How far the mean of a standard normal falls, and its variance, once it is known below z."""
    z = np.minimum(np.maximum(z, -300.0), 30.0)
    fall = math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
    return fall, np.minimum(fall * (fall + z), 1 - 1e-6)


def filled_in(limits: Array, below: Mask, design: Array, own: Mask, known: float) -> Array:
    """Each censored value's expectation under a Tobit regression on the `own` rows.

    It ignores the neighbours, so it serves only where there is no model yet, and for the trend.
    """
    values, solve = limits - known, np.linalg.pinv(design[own])
    bound, deviation = values[below], float(np.std(values[own])) or 1.0
    for _ in range(_TOBIT_SWEEPS):
        mean = design @ (solve @ values[own])
        fall, loss = truncation((bound - mean[below]) / deviation)
        values[below] = mean[below] - deviation * fall
        squares = np.sum((values - mean)[own] ** 2) + deviation**2 * np.sum((1 - loss)[own[below]])
        deviation = math.sqrt(squares / own.sum()) or deviation
    return values + known


@dataclass(frozen=True, eq=False)
class PseudoValues:
    """One entry for each row. An exact row keeps its value, and has 0 in the other columns."""

    values: Array
    variances: Array
    log_factors: Array
    """Their sum turns the pseudo-values' Gaussian log-likelihood into that of the censored data."""


def pseudo_values(
    covariance: Array, mean: Array, values: Array, below: Mask, start: PseudoValues | None = None
) -> PseudoValues:
    """For Gaussian rows whose `values` are limits where `below`.

    Raises `np.linalg.LinAlgError` unless the covariance is positive definite.
    """
    found = PseudoValues(values.copy(), *np.zeros((2, len(values))))
    if not below.any():
        return found
    centre, prior = _given_exact_rows(covariance, values - mean, below)
    centre += mean[below]
    limit = values[below] - centre
    precision, shift = _site(limit, 0 * limit, prior.diagonal())
    precision, shift = _DAMPING * precision, _DAMPING * shift
    if start is not None:
        precision = 1 / start.variances[below]
        shift = precision * (start.values[below] - centre)
    damping, last = _DAMPING, math.inf
    for _ in range(_MOST_SWEEPS):
        cavity, spread = _cavities(prior, shift / precision, 1 / precision)
        new_precision, new_shift = _site(limit, cavity, spread)
        now, wanted = (
            (cavity / spread + s) / (1 / spread + p)
            for p, s in ((precision, shift), (new_precision, new_shift))
        )
        change = float(np.max(np.abs(wanted - now) / np.sqrt(spread)))
        damping, last = max(damping * (0.7 if change > last else 1.0), 0.15), change
        precision += damping * (new_precision - precision)
        shift += damping * (new_shift - shift)
        if change < _TOLERANCE:
            break
    value, total = shift / precision, spread + 1 / precision
    found.values[below], found.variances[below] = centre + value, 1 / precision
    gaussian = -0.5 * (np.log(2 * math.pi * total) + (value - cavity) ** 2 / total)
    found.log_factors[below] = special.log_ndtr((limit - cavity) / np.sqrt(spread)) - gaussian
    return found


def _given_exact_rows(covariance: Array, values: Array, below: Mask) -> tuple[Array, Array]:
    """The mean and the covariance of the censored rows."""
    exact, censored = np.flatnonzero(~below), np.flatnonzero(below)
    prior = covariance[censored][:, censored]
    if not len(exact):
        return np.zeros(len(censored)), prior
    rows = covariance[exact]
    whitener = whitener_of(rows[:, exact])
    cross = lower_product(whitener, rows[:, censored])
    return cross.T @ (whitener @ values[exact]), prior - product(cross.T, cross)


def _cavities(prior: Array, values: Array, variances: Array) -> tuple[Array, Array]:
    """The mean and the variance of each row, given the pseudo-values of all the others."""
    matrix = prior.copy()
    matrix.flat[:: len(matrix) + 1] += variances
    whitener = whitener_of(matrix)
    total = 1 / np.einsum("ij,ij->j", whitener, whitener)
    mean = values - total * (whitener.T @ (whitener @ values))
    return mean, np.maximum(total - variances, 1e-9 * total)


def _site(limit: Array, mean: Array, variance: Array) -> tuple[Array, Array]:
    """The precision, and precision times value, that move a Gaussian as its truncation does."""
    deviation = np.sqrt(variance)
    z = np.maximum((limit - mean) / deviation, -300.0)
    fall, loss = truncation(z)
    precision = np.maximum(loss / (1 - loss), 1 / NO_INFORMATION) / variance
    return precision, precision * (mean - deviation / (fall + z))
