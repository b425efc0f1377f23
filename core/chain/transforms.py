"""Transforms of skewed data, and the way back to the data's units.

Kriging gives a Gaussian Y on the transformed scale. Results are the moments of inverse(Y), not
inverse(mean of Y), which would be the median and so too low for skewed data.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ..arrays import Array, Mask
from ..errors import DataError
from .settings import Mean

_NODES, _WEIGHTS = special.roots_hermitenorm(48)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_HERMITE_ORDERS = range(1, 17)


class Transform:
    """No transform, and the base of the others."""

    def forward(self, values: Array) -> Array:
        """Values on the transformed scale. Those outside the domain go to its nearer end."""
        return values

    def inverse(self, transformed: Array) -> Array:
        """Values in the data's units."""
        return transformed

    def slope(self, values: Array) -> Array:
        """The derivative of `forward`, which carries measurement errors across."""
        return np.ones_like(values)

    def require_domain(self, values: Array, name: str) -> None:
        """Raise `DataError` if any value cannot be transformed."""

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """The mean and variance of inverse(Y)."""
        return mean, variance

    def covariance(self, mean: Array, variance: Array, covariance: Array) -> Array:
        """The covariances (..., J, J) of inverse(Y) for J jointly Gaussian values."""
        return covariance

    def matching(self, mean: Array, variance: Array) -> tuple[Transform, Array, Array]:
        """A transformed Gaussian with these moments, for quantiles of an average."""
        return self, mean, variance

    def quantile(self, gaussian_quantile: Array) -> Array:
        """The quantile in the data's units."""
        return self.inverse(gaussian_quantile)


class _Curved(Transform):
    """A non-linear transform. Moments come from Gauss-Hermite quadrature unless overridden."""

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        deviation, median = np.sqrt(variance), self.inverse(mean)
        first, second = np.zeros_like(median), np.zeros_like(median)
        for node, weight in zip(_NODES, _WEIGHTS):
            change = self.inverse(mean + node * deviation) - median
            first += weight * change
            second += weight * change * change
        return median + first, np.maximum(second - first * first, 0.0)

    def covariance(self, mean: Array, variance: Array, covariance: Array) -> Array:
        # Mehler's formula: a power series in the correlation, with Hermite coefficients.
        deviation = np.sqrt(variance)
        values = self.inverse(mean[..., None] + deviation[..., None] * _NODES)
        correlation = covariance / np.maximum(_outer(deviation), np.finfo(float).tiny)
        correlation = np.clip(correlation, -1.0, 1.0)
        total = np.zeros_like(covariance)
        for order in reversed(_HERMITE_ORDERS):
            coefficient = values @ (_WEIGHTS * special.eval_hermitenorm(order, _NODES))
            total = (total + _outer(coefficient) / math.factorial(order)) * correlation
        return total

    def matching(self, mean: Array, variance: Array) -> tuple[Transform, Array, Array]:
        mean = np.maximum(mean, 1e-100)
        log_variance = np.log1p(variance / mean**2)
        return Logarithm(), np.log(mean) - log_variance / 2, log_variance


class Logarithm(_Curved):
    """The natural logarithm."""

    def forward(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0.0))

    def inverse(self, transformed: Array) -> Array:
        return np.exp(transformed)

    def slope(self, values: Array) -> Array:
        return 1 / values

    def require_domain(self, values: Array, name: str) -> None:
        advice = "Use the square root, which accepts zero, or add a constant to the field."
        _refuse(values, values <= 0, name, "The log transform needs values above 0", advice)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        expected = np.exp(mean + variance / 2)
        return expected, expected**2 * np.expm1(variance)

    def covariance(self, mean: Array, variance: Array, covariance: Array) -> Array:
        return _outer(np.exp(mean + variance / 2)) * np.expm1(covariance)


class SquareRoot(_Curved):
    """The square root. E[Y^2] = mean^2 + variance holds whatever the distribution of Y."""

    def forward(self, values: Array) -> Array:
        return np.where(values < 0, -np.inf, np.sqrt(np.abs(values)))

    def inverse(self, transformed: Array) -> Array:
        return transformed * transformed

    def slope(self, values: Array) -> Array:
        return 0.5 / np.sqrt(_away_from_zero(values))

    def require_domain(self, values: Array, name: str) -> None:
        _refuse(values, values < 0, name, "The square root needs values of 0 or more", _NEGATIVES)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        return mean * mean + variance, variance * (4 * mean * mean + 2 * variance)

    def covariance(self, mean: Array, variance: Array, covariance: Array) -> Array:
        return covariance * (4 * _outer(mean) + 2 * covariance)

    def quantile(self, gaussian_quantile: Array) -> Array:
        # A root below zero is a dry day; squaring it would put the quantiles out of order.
        return self.inverse(np.maximum(gaussian_quantile, 0.0))


@dataclass(frozen=True)
class BoxCox(_Curved):
    """(z^power - 1) / power. Roots below the domain come back as 0."""

    power: float

    def forward(self, values: Array) -> Array:
        inside = special.boxcox(np.abs(values), self.power)
        return np.where(values < 0, -np.inf, inside)

    def inverse(self, transformed: Array) -> Array:
        return np.maximum(1 + self.power * transformed, 0.0) ** (1 / self.power)

    def slope(self, values: Array) -> Array:
        return _away_from_zero(values) ** (self.power - 1)

    def require_domain(self, values: Array, name: str) -> None:
        _refuse(values, values < 0, name, "Box-Cox needs values of 0 or more", _NEGATIVES)


@dataclass(frozen=True)
class Logit(_Curved):
    """log((z - lower) / (upper - z)), for shares and percentages."""

    lower: float
    upper: float

    def forward(self, values: Array) -> Array:
        return special.logit(np.clip((values - self.lower) / (self.upper - self.lower), 0, 1))

    def inverse(self, transformed: Array) -> Array:
        return self.lower + (self.upper - self.lower) * special.expit(transformed)

    def slope(self, values: Array) -> Array:
        return (self.upper - self.lower) / ((values - self.lower) * (self.upper - values))

    def require_domain(self, values: Array, name: str) -> None:
        need = f"The logit needs values strictly between {self.lower:g} and {self.upper:g}"
        advice = "Set the logit's limits a little outside the data's range."
        _refuse(values, (values <= self.lower) | (values >= self.upper), name, need, advice)

    def matching(self, mean: Array, variance: Array) -> tuple[Transform, Array, Array]:
        # Newton steps from the delta method, treating the two moments as independent.
        centre, spread = self.forward(mean), variance * self.slope(mean) ** 2
        for _ in range(12):
            reached, reached_variance = self.moments(centre, spread)
            centre = centre + self.forward(mean) - self.forward(reached)
            spread = spread * variance / np.maximum(reached_variance, np.finfo(float).tiny)
        return self, centre, spread


_NEGATIVES = 'Remove them, list their codes in "Missing values", or add a constant to the field.'


def transform_of(mean: Mean) -> Transform:
    """The transform that a mean names. A Box-Cox lambda must already be set."""
    if mean.transform == "box_cox":
        return BoxCox(mean.box_cox_lambda) if mean.box_cox_lambda else Logarithm()
    if mean.transform == "logit":
        return Logit(*mean.logit_limits)
    return {"none": Transform, "log": Logarithm, "square_root": SquareRoot}[mean.transform]()


def estimate_box_cox(values: Array, design: Array, name: str) -> float:
    """The lambda in [0, 2] whose trend residuals are most nearly Gaussian, to two decimals.

    Negative lambdas are left out because the back-transformed mean is then infinite. Zeros have
    no likelihood, so the positive values decide, and lambda then stays at 0.25 or above.
    """
    BoxCox(1.0).require_domain(values, name)
    positive = values > 0
    if len(np.unique(values[positive])) < 3:
        return 1.0
    logs = np.log(values[positive])
    relative = np.exp(logs - logs.mean())  # with geometric mean 1, the Jacobian drops out
    basis = np.linalg.qr(design[positive])[0]

    def residual_sum(power: float) -> float:
        transformed = special.boxcox(relative, power)
        return float(np.sum((transformed - basis @ (basis.T @ transformed)) ** 2))

    lowest = 0.0 if positive.all() else 0.25
    best = optimize.minimize_scalar(residual_sum, bounds=(lowest, 2.0), method="bounded")
    return round(float(best.x), 2)


def _outer(vector: Array) -> Array:
    return vector[..., :, None] * vector[..., None, :]


def _away_from_zero(values: Array) -> Array:
    """Zeros as the smallest positive value, where a root's slope would be infinite."""
    positive = values[values > 0]
    return np.maximum(values, positive.min() if len(positive) else 1.0)


def _refuse(values: Array, outside: Mask, name: str, need: str, advice: str) -> None:
    if outside.any():
        raise DataError(
            f'{need}, but {int(outside.sum()):,} of "{name}" are not '
            f"(for example {values[outside][0]:g}). {advice}"
        )
