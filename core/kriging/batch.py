"""From a solver's answers to predictions: adding the trend back and undoing the transform."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Mask, chunks
from ..chain.adjustments import Adjustment
from ..chain.transforms import Transform
from ..chain.trend import Trend
from ..data.steps import Step
from ..data.timeaxis import TimeAxis
from ..model.model import Model
from ..progress import Progress
from .algebra import combine
from .prediction import Flag, Prediction, assembled, count_flags
from .solvers.solver import Answer, Prepared
from .support import Support
from .targets import Places

Covariates = Mapping[str, Array]
"""By name, values that broadcast to (targets, times, positions)."""

_VALUES_AT_ONCE = 16384
_JOINT_VALUES_AT_ONCE = 2e5


def sliced(covariates: Sequence[Covariates], part: slice) -> list[Covariates]:
    """Each step's covariates for some of the targets."""
    return [{name: values[part] for name, values in step.items()} for step in covariates]


@dataclass(frozen=True, eq=False)
class Scale:
    """What turns kriged residuals into the data's units. Small enough to send to any worker."""

    model: Model
    axis: TimeAxis
    trend: Trend
    coefficients: Array
    is_local: Mask
    """The trend's columns that each neighbourhood estimates afresh."""
    adjustment: Adjustment
    transform: Transform

    @property
    def is_linear(self) -> bool:
        """True if the prediction of an average can be had by kriging the average."""
        return type(self.transform) is Transform and self.adjustment.standardisation is None

    def support(self, places: Places, instants: Array) -> Support:
        """Targets at instants of shape (1, r) or (n, 1)."""
        times = self.axis.coordinates(instants, self.model.time_unit)
        return Support(places, instants, times, joint=not self.is_linear)

    def design(self, support: Support, covariates: Covariates) -> Array:
        """Shape (n, J, columns)."""
        columns = np.moveaxis(self.trend.design(support.points, covariates), -1, 0)
        return np.moveaxis(support.reduce(columns), 0, -1)

    def adjustments(self, support: Support) -> tuple[Array, Array]:
        """The offset and scale of the transformed values, each (n, J)."""
        offset, scale = self.adjustment.at(support.points, support.instants[:, :, None])
        if not offset.ndim:
            return np.zeros((1, 1)), np.ones((1, 1))
        return support.reduce(offset), support.reduce(np.broadcast_to(scale, offset.shape))


class Estimate:
    """Collects the answers for one support: Gaussian values on the model's scale."""

    def __init__(
        self, scale: Scale, support: Support, covariates: Covariates, prior: Array, columns: int = 1
    ) -> None:
        self._scale, self._support, self._prior = scale, support, prior
        self._design = scale.design(support, covariates)
        self.residuals = np.full((len(support), support.width, columns), np.nan)
        self.covariance = np.full(prior.shape, np.nan)
        self._flags = np.full(len(support), Flag.TOO_FEW.value, dtype=np.uint8)

    def add(self, answer: Answer) -> None:
        """Take the answer for some targets."""
        targets = answer.targets
        design = self._design[targets] * self._scale.is_local
        kriged = combine(answer.projection, design, self._prior[targets])
        self.residuals[targets], self.covariance[targets] = kriged.mean, kriged.covariance
        flags = kriged.fell_back * np.uint8(Flag.FELL_BACK)
        self._flags[targets] = flags + answer.stabilised * np.uint8(Flag.STABILISED)

    def transformed(self, residuals: Array) -> Array:
        """Residuals (..., n, J) with the trend and adjustments put back."""
        scale = self._scale
        trend = np.einsum("njp,p->nj", self._design, scale.coefficients)
        offset, factor = scale.adjustments(self._support)
        return offset + factor * (residuals + trend + (scale.trend.mean.known or 0.0))

    def _all_flags(self) -> Indices:
        if not self._scale.trend.mean.covariates:
            return self._flags
        missing = np.isnan(self._design).any(axis=(1, 2))
        return np.where(missing, np.uint8(Flag.NO_COVARIATE), self._flags)

    def counts(self) -> Counter[str]:
        """How many targets needed which special treatment."""
        return count_flags(self._all_flags())

    def prediction(self) -> Prediction:
        """In the data's units."""
        support, transform = self._support, self._scale.transform
        mean = self.transformed(self.residuals[..., 0])
        factor = self._scale.adjustments(support)[1]
        variance = np.einsum("njj->nj", self.covariance)
        # At a datum the terms cancel, and what is left is rounding error of either sign.
        variance = np.where(variance < 1e-13 * np.einsum("njj->nj", self._prior), 0.0, variance)
        variance = np.maximum(variance, 0.0) * factor**2
        flags = self._all_flags()
        if support.width == 1:
            mean, variance = mean[:, 0], variance[:, 0]
            return Prediction(
                *transform.moments(mean, variance), (transform, mean, variance), flags
            )
        return self._average(mean, variance, np.broadcast_to(factor, mean.shape), flags)

    def _average(self, mean: Array, variance: Array, factor: Array, flags: Indices) -> Prediction:
        """The average of back-transformed values, from their joint distribution."""
        support, transform = self._support, self._scale.transform
        # The nugget averages out over an area, yet it still raises each skewed value's mean.
        own = self._scale.model.between(support.points, support.points)
        nugget = support.reduce(own) - np.einsum("njj->nj", self._prior)
        variance = variance + np.maximum(nugget, 0.0) * factor**2
        covariance = self.covariance * factor[:, :, None] * factor[:, None]
        covariance, weights = transform.covariance(mean, variance, covariance), support.weights
        average = np.einsum("nj,nj->n", weights, transform.moments(mean, variance)[0])
        spread = np.maximum(np.einsum("ni,nij,nj->n", weights, covariance, weights), 0.0)
        return Prediction(average, spread, transform.matching(average, spread), flags)


@dataclass(frozen=True, eq=False)
class Batch:
    """Some steps, ready to be predicted anywhere. It can be pickled, and shared among threads."""

    steps: Sequence[Step]
    scale: Scale
    prepared: Prepared
    columns: int = 1

    def predict(
        self, places: Places, covariates: Sequence[Covariates], progress: Progress
    ) -> list[Prediction]:
        """One prediction per step, given the covariates of each."""
        size = max(self.scale.support(places, step.instants[None]).width for step in self.steps)
        parts: list[list[tuple[slice | Indices, Prediction]]] = [[] for _ in self.steps]
        for part in chunks(len(places), min(_VALUES_AT_ONCE, _JOINT_VALUES_AT_ONCE / size**2)):
            own = sliced(covariates, part)
            for found, estimate in zip(parts, self.estimate(places[part], own, progress)):
                found.append((part, estimate.prediction()))
        return [assembled(len(places), found) for found in parts]

    def estimate(
        self, places: Places, covariates: Sequence[Covariates], progress: Progress
    ) -> list[Estimate]:
        """As `predict`, but all at once and still on the model's scale."""
        model = self.scale.model
        supports = [self.scale.support(places, step.instants[None]) for step in self.steps]
        priors: dict[bytes, Array] = {}
        estimates = []
        for support, own in zip(supports, covariates):
            progress.check()
            origin = support.times[0, 0] if model.covariance.stationary else 0.0
            key = (support.times - origin).tobytes()
            if key not in priors:
                priors[key] = support.prior(model)
            estimates.append(Estimate(self.scale, support, own, priors[key], self.columns))
        for number, answer in self.prepared.answers(supports, progress):
            estimates[number].add(answer)
        return estimates
