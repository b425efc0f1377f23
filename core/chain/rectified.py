"""The moments of max(Y, 0)^power for a Gaussian Y, and the Gaussian that has given moments."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import special

from ..arrays import Array

_LOWEST, _HIGHEST = -7.0, 60.0
"""Means, in standard deviations. Below is all zero, and above is no zero to speak of."""


def rectified_moments(mean: Array, variance: Array, power: int) -> tuple[Array, Array]:
    """By the recursion M(k) = mean * M(k - 1) + (k - 1) * variance * M(k - 2)."""
    deviation = np.sqrt(variance)
    z = np.clip(mean / np.maximum(deviation, 1e-150), -40.0, 1e4)
    chance = special.ndtr(z)
    moments = [chance, mean * chance + deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)]
    for order in range(2, 2 * power + 1):
        moments.append(mean * moments[-1] + (order - 1) * variance * moments[-2])
    first = np.maximum(moments[power], 0.0)
    # Where the spread is tiny the difference has no digits left, and the delta method is exact.
    spread = np.where(
        z < 1e4, moments[-1] - first**2, (power * mean ** (power - 1)) ** 2 * variance
    )
    return first, np.maximum(spread, 0.0)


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
