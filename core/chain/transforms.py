"""Transforms of skewed data, and the way back to the data's units.

Kriging gives a Gaussian Y on the transformed scale. Results are the moments of inverse(Y), not
inverse(mean of Y), which would be the median and so too low for skewed data.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import optimize, special

from ..arrays import Array, Mask
from ..errors import DataError
from .rectified import rectified_gaussian, rectified_moments
from .settings import Mean

LEAST_POWER_WITH_ZEROS = 0.25
"""Of an estimated Box-Cox lambda. Nearer the log, a zero would lie far below all other values."""
_NODES, _WEIGHTS = special.roots_hermitenorm(48)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_HERMITE = np.array(
    [
        _WEIGHTS * special.eval_hermitenorm(k, _NODES) / math.factorial(k) ** 0.5
        for k in range(1, 17)
    ]
)
"""Times a function's values at the nodes, its coefficients in orthonormal Hermite polynomials."""


@dataclass(frozen=True)
class Transform:
    """No transform, and the base of the others."""

    is_linear: ClassVar[bool] = True
    """True if an average can be kriged as it is, and transformed back afterwards."""

    def forward(self, values: Array) -> Array:
        """Values on the transformed scale. Those outside the domain are infinite."""
        return values

    def inverse(self, transformed: Array) -> Array:
        """Values in the data's units. It never falls, so it keeps quantiles in order."""
        return transformed

    @property
    def floor(self) -> float:
        """On the transformed scale, the level at and below which all comes back as 0."""
        return -math.inf

    def room(self, levels: Array) -> Array:
        """How far each level is from the end of the domain."""
        return levels

    def carried(self, levels: Array, deviations: Array) -> tuple[Array, Array]:
        """The bias and variance, after the transform, of errors with mean 0 about true levels."""
        return 0 * deviations, deviations**2

    def require_domain(self, values: Array, name: str) -> None:
        """Raise `DataError` if any value cannot be transformed."""

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """The mean and variance of inverse(Y)."""
        return mean, variance

    def covariance(self, mean: Array, variance: Array, covariance: Array) -> Array:
        """The covariances (..., J, J) of inverse(Y) for J jointly Gaussian values."""
        return covariance

    def shared_variance(self, mean: Array, variance: Array, shared: Array) -> Array:
        """The variance of the mean of many inverse(Y), whose Y have only `shared` in common."""
        return shared

    def smoothed(self, centre: Array, within: Array) -> tuple[Array, Array]:
        """Quickly, the mean of inverse(Y) if Y has variance `within`; and the top Y that counts."""
        if not within.any():
            return self.inverse(centre), centre
        step = np.sqrt(3 * within)  # three Hermite nodes
        top = centre + step
        return (self.inverse(centre - step) + 4 * self.inverse(centre) + self.inverse(top)) / 6, top

    def gaussian(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """The inverse of `moments`."""
        return mean, variance

    def about_median(self, median: Array, variance: Array) -> tuple[Array, Array]:
        """The Gaussian whose inverse has this median and variance, by bisection."""
        centre = self.forward(median)
        low, high = np.full(len(median), -230.0), np.full(len(median), 230.0)  # log variances
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(40):
                middle = (low + high) / 2
                is_low = self.moments(centre, np.exp(middle))[1] < variance
                low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return centre, np.exp(low)


class _Curved(Transform):
    """A non-linear transform. Moments come from Gauss-Hermite quadrature unless overridden."""

    is_linear = False

    def _slope(self, levels: Array, deviations: Array) -> Array:
        raise NotImplementedError

    def carried(self, levels: Array, deviations: Array) -> tuple[Array, Array]:
        # The bias is that of an error of one deviation either way, kept well inside the domain so
        # that a vast error does not bring a vast correction.
        reach = np.minimum(deviations, 0.6 * self.room(levels))
        either_way = (self.forward(levels + reach) + self.forward(levels - reach)) / 2
        bias = either_way - self.forward(levels)
        return bias, (deviations * self._slope(levels, deviations)) ** 2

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
        for weights in _HERMITE[::-1]:
            total += _outer(values @ weights)
            total *= correlation
        return total

    def shared_variance(self, mean: Array, variance: Array, shared: Array) -> Array:
        # Mehler's formula again. The orders that it leaves out are known together, from the total.
        values = self.inverse(mean[..., None] + np.sqrt(variance)[..., None] * _NODES)
        correlation = shared / np.maximum(variance, np.finfo(float).tiny)
        squares = (values @ _HERMITE.T) ** 2
        total = self.moments(mean, variance)[1] - squares.sum(axis=-1)
        for order in reversed(range(len(_HERMITE))):
            total = total * correlation + squares[..., order]
        return np.maximum(total * correlation, 0.0)


class Logarithm(_Curved):
    """The natural logarithm."""

    def forward(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0.0))

    def inverse(self, transformed: Array) -> Array:
        return np.exp(transformed)

    def _slope(self, levels: Array, deviations: Array) -> Array:
        return 1 / levels

    def require_domain(self, values: Array, name: str) -> None:
        advice = "Use the square root, which accepts zero, or add a constant to the field."
        _refuse(values, values <= 0, name, "The log transform needs values above 0", advice)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):  # the median may still be of use
            expected = np.exp(mean + variance / 2)
            return expected, expected**2 * np.expm1(variance)

    def covariance(self, mean: Array, variance: Array, covariance: Array) -> Array:
        return _outer(np.exp(mean + variance / 2)) * np.expm1(covariance)

    def shared_variance(self, mean: Array, variance: Array, shared: Array) -> Array:
        return self.moments(mean + (variance - shared) / 2, shared)[1]

    def smoothed(self, centre: Array, within: Array) -> tuple[Array, Array]:
        centre = centre + within / 2 if within.any() else centre
        return np.exp(centre), centre

    def gaussian(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        mean = np.maximum(mean, 1e-100)
        with np.errstate(over="ignore", invalid="ignore"):
            spread = np.log1p(variance / mean**2)
            return np.log(mean) - spread / 2, spread


@dataclass(frozen=True)
class _Root(_Curved):
    """A power of the value, shifted and scaled. What falls below that of 0 comes back as 0."""

    power: float

    @property
    def floor(self) -> float:
        return float(self.forward(np.zeros(1))[0])

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        degree = round(1 / self.power)
        if degree not in (1, 3) or abs(degree * self.power - 1) > 1e-9:
            return super().moments(mean, variance)
        zero, one = self.forward(np.array([0.0, 1.0]))
        if (zero, one) == (0, 1):
            return rectified_moments(mean, variance, degree)
        return rectified_moments((mean - zero) / (one - zero), variance / (one - zero) ** 2, degree)

    def gaussian(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        centre, spread = rectified_gaussian(mean, variance, 1 / self.power)
        zero, one = self.forward(np.array([0.0, 1.0]))
        return zero + (one - zero) * centre, (one - zero) ** 2 * spread

    def require_domain(self, values: Array, name: str) -> None:
        advice = (
            'Remove them, list their codes in "Missing values", or add a constant to the field.'
        )
        need = "A root or Box-Cox needs" if self.power != 1 else "Censored zeros and Box-Cox need"
        _refuse(values, values < 0, name, f"{need} values of 0 or more", advice)


@dataclass(frozen=True)
class Rectified(_Root):
    """No transform, for values that stop at zero."""

    power: float = 1.0

    def forward(self, values: Array) -> Array:
        return np.where(values < 0, -np.inf, values)

    def inverse(self, transformed: Array) -> Array:
        return np.maximum(transformed, 0.0)

    def carried(self, levels: Array, deviations: Array) -> tuple[Array, Array]:
        return Transform().carried(levels, deviations)


class NonNegative(Rectified):
    """The same where zero is seldom near, so that it need only be applied to an average itself."""

    is_linear = True


class BoxCox(_Root):
    """(z^power - 1) / power."""

    def forward(self, values: Array) -> Array:
        return np.where(values < 0, -np.inf, special.boxcox(np.abs(values), self.power))

    def inverse(self, transformed: Array) -> Array:
        return np.maximum(1 + self.power * transformed, 0.0) ** (1 / self.power)

    def _slope(self, levels: Array, deviations: Array) -> Array:
        # At 0 a root's slope is infinite. This floor gives the square root its rise over one error.
        return self._derivative(np.maximum(levels, deviations / 4 + (deviations == 0)))

    def _derivative(self, levels: Array) -> Array:
        return levels ** (self.power - 1)


@dataclass(frozen=True)
class SquareRoot(BoxCox):
    """The square root itself, without Box-Cox's shift and factor."""

    power: float = 0.5

    def forward(self, values: Array) -> Array:
        return np.where(values < 0, -np.inf, np.sqrt(np.abs(values)))

    def inverse(self, transformed: Array) -> Array:
        return np.maximum(transformed, 0.0) ** 2

    def _derivative(self, levels: Array) -> Array:
        return 0.5 / np.sqrt(levels)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        return rectified_moments(mean, variance, 2)


@dataclass(frozen=True)
class Logit(_Curved):
    """log((z - lower) / (upper - z)), for shares and percentages."""

    lower: float
    upper: float

    def forward(self, values: Array) -> Array:
        return special.logit(np.clip((values - self.lower) / (self.upper - self.lower), 0, 1))

    def inverse(self, transformed: Array) -> Array:
        return self.lower + (self.upper - self.lower) * special.expit(transformed)

    def _slope(self, levels: Array, deviations: Array) -> Array:
        return (self.upper - self.lower) / ((levels - self.lower) * (self.upper - levels))

    def room(self, levels: Array) -> Array:
        return np.minimum(levels - self.lower, self.upper - levels)

    def require_domain(self, values: Array, name: str) -> None:
        need = f"The logit needs values strictly between {self.lower:g} and {self.upper:g}"
        advice = (
            "Set the logit's limits outside the data's range, by about 5% of it: a limit that is "
            "only just outside makes large errors."
        )
        _refuse(values, self.room(values) <= 0, name, need, advice)

    def gaussian(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        # Each step would be exact for a lognormal, which this is near either limit.
        def as_lognormal(mean: Array, variance: Array) -> Array:
            return np.log1p(variance * self._slope(mean, variance) ** 2)

        centre = target = self.forward(mean)
        spread = wanted = as_lognormal(mean, variance)
        for _ in range(60):
            reached = self.moments(centre, spread)
            ratio = wanted / np.maximum(as_lognormal(*reached), np.finfo(float).tiny)
            shift, change = target - self.forward(reached[0]), spread * (ratio - 1)
            centre, spread = centre + shift + np.tanh(target / 2) * change / 2, spread + change
            if not (np.abs(shift) + np.abs(change) > 1e-8).any():
                break
        return centre, spread


def transform_of(mean: Mean) -> Transform:
    """The transform that a mean names. A Box-Cox lambda that is still open counts as 1."""
    if mean.is_logarithmic:
        return Logarithm()
    if mean.transform == "box_cox":
        return BoxCox(mean.box_cox_lambda or 1.0)
    if mean.transform == "square_root":
        return SquareRoot()
    if mean.transform == "logit":
        return Logit(*mean.logit_limits)
    if mean.zeros == "censored":
        return Rectified()
    return NonNegative() if mean.non_negative else Transform()


def estimate_box_cox(values: Array, design: Array) -> float:
    """The lambda in [0, 2] whose trend residuals are most nearly Gaussian, to two decimals.

    Negative lambdas are left out because the back-transformed mean is then infinite. Zeros have
    no likelihood, so the positive values decide.
    """
    positive = values > 0
    if len(np.unique(values[positive])) < 3:
        return 1.0
    logs = np.log(values[positive])
    relative = np.exp(logs - logs.mean())  # with geometric mean 1, the Jacobian drops out
    basis = np.linalg.qr(design[positive] if design.size else np.ones((len(logs), 1)))[0]

    def residual_sum(power: float) -> float:
        transformed = special.boxcox(relative, power)
        return float(np.sum((transformed - basis @ (basis.T @ transformed)) ** 2))

    lowest = 0.0 if positive.all() else LEAST_POWER_WITH_ZEROS
    best = optimize.minimize_scalar(residual_sum, bounds=(lowest, 2.0), method="bounded")
    return round(float(best.x), 2)


def _outer(vector: Array) -> Array:
    return vector[..., :, None] * vector[..., None, :]


def _refuse(values: Array, outside: Mask, name: str, need: str, advice: str) -> None:
    if outside.any():
        raise DataError(
            f'{need}, but {int(outside.sum()):,} of "{name}" are not '
            f"(for example {values[outside][0]:g}). {advice}"
        )
