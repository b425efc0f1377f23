"""The moments of max(Y, 0)^power for a Gaussian Y, and the Gaussian that has given moments."""

from __future__ import annotations

import math
from functools import cache, partial

import numpy as np
from scipy import special

from ..arrays import Array

_LOWEST, _HIGHEST = -7.0, 60.0
"""Means, in standard deviations. Below is all zero, and above is no zero to speak of."""
_CLEAR = 8.5
"""Standard deviations above zero, from which the tail below it is lost in rounding."""


def rectified_moments(mean: Array, variance: Array, power: int) -> tuple[Array, Array]:
    """The mean and variance, for a power of 1, 2 or 3."""
    mean, variance = np.broadcast_arrays(mean, variance)
    square = mean * mean
    tail = _of_square if power == 2 else partial(_by_recursion, power=power)
    is_near = (square < _CLEAR**2 * variance) | (mean <= 0)
    if is_near.all():
        return tail(mean, variance)
    if power == 1:
        first, spread = mean.astype(float), variance.astype(float)
    elif power == 2:
        first, spread = square + variance, variance * (4 * square + 2 * variance)
    else:
        first = mean * (square + 3 * variance)
        spread = variance * (9 * square * (square + 4 * variance) + 15 * variance * variance)
    if is_near.any():
        first[is_near], spread[is_near] = tail(mean[is_near], variance[is_near])
    return first, spread


def _of_square(mean: Array, variance: Array) -> tuple[Array, Array]:
    """Those of Y^2, less the tail below 0; or, where the mean is below 0, the tail above."""
    z = np.abs(mean) / np.sqrt(np.maximum(variance, 1e-20 * mean * mean + 1e-300))
    chance, density, zz = special.ndtr(-z), np.exp(-z * z / 2) / math.sqrt(2 * math.pi), z * z
    second = np.maximum(variance * ((zz + 1) * chance - z * density), 0.0)
    fourth = variance**2 * ((zz * (zz + 6) + 3) * chance - z * (zz + 5) * density)
    square = mean * mean + variance
    spread = variance * (4 * square - 2 * variance) - fourth + 2 * square * second
    spread = np.maximum(np.where(mean < 0, fourth, spread) - second * second, 0.0)
    return np.where(mean < 0, second, square - second), spread


def _by_recursion(mean: Array, variance: Array, power: int) -> tuple[Array, Array]:
    """M(k) = mean * M(k - 1) + (k - 1) * variance * M(k - 2)."""
    deviation = np.sqrt(variance)
    z = np.clip(mean / np.maximum(deviation, 1e-150), -40.0, 40.0)
    chance = special.ndtr(z)
    moments = [chance, mean * chance + deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)]
    for order in range(2, 2 * power + 1):
        moments.append(mean * moments[-1] + (order - 1) * variance * moments[-2])
    first = np.maximum(moments[power], 0.0)
    return first, np.maximum(moments[-1] - first**2, 0.0)


def rectified_gaussian(mean: Array, variance: Array, power: float) -> tuple[Array, Array]:
    """The mean and variance of Y. The ratio of the moments given fixes the ratio of these."""
    z, log_first, log_ratio = _table(power)
    mean = np.maximum(mean, 1e-100)
    ratio = np.sqrt(variance) / mean
    at = -np.log(np.maximum(ratio, 1e-100))
    deviation = np.exp((np.log(mean) - np.interp(at, -log_ratio, log_first)) / power)
    centre, is_sharp = deviation * np.interp(at, -log_ratio, z), at > -log_ratio[-1]
    narrow = (ratio / power) ** 2
    root = (mean / (1 + power * (power - 1) / 2 * narrow)) ** (1 / power)
    return np.where(is_sharp, root, centre), np.where(is_sharp, root**2 * narrow, deviation**2)


@cache
def _table(power: float) -> tuple[Array, Array, Array]:
    """For variance 1: means, and logs of the first moment and of the coefficient of variation."""
    # A high power is skewed long after zero is out of reach, and weighs the upper tail more.
    z = np.sinh(np.linspace(math.asinh(_LOWEST), math.asinh(_HIGHEST * max(power / 3, 1)), 2000))
    nodes, weights = np.polynomial.legendre.leggauss(100)
    peak = (z + np.sqrt(z * z + 8 * power)) / 2
    low, high = np.maximum(z - 10, 0.0)[:, None], (peak + np.clip(peak + 4, 4, 10))[:, None]
    values = low + (high - low) * (nodes + 1) / 2
    logs = np.log(weights * (high - low) / math.sqrt(8 * math.pi)) - (values - z[:, None]) ** 2 / 2
    first, second = (special.logsumexp(logs + k * np.log(values), 1) for k in (power, 2 * power))
    return z, first, np.log(np.expm1(second - 2 * first)) / 2
