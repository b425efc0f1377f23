"""From a solver's answers to predictions: back along the chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, Mask, chunks
from ..chain.chain import FittedChain
from ..data.points import REGION
from ..data.steps import Step
from ..data.timeaxis import TimeAxis
from ..progress import Progress
from .algebra import combine
from .flags import Flag
from .plan import Plan
from .prediction import Prediction
from .solvers.solver import Answer, Prepared
from .support import Columns, Places, Support, taken

UNMATCHED = 1e-4
"""Standard deviations of a trend column. Less of it than this is left unmatched by rounding."""
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS /= _WEIGHTS.sum()
_VALUES_AT_ONCE = 16384
_JOINT_VALUES_AT_ONCE = 2e5


class Kriged:
    """Collects the answers for one support, as Gaussian residuals on the model's scale."""

    def __init__(
        self, plan: Plan, chain: FittedChain, support: Support, prior: Array, columns: int = 1
    ) -> None:
        self._plan, self._chain, self._support, self._prior = plan, chain, support, prior
        design = np.moveaxis(chain.trend.design(support.points), -1, 0)
        self.design = np.moveaxis(support.reduce(design), 0, -1)
        self.residuals = np.full((len(support), support.width, columns), np.nan)
        self.covariance = np.full(prior.shape, np.nan)
        self.unmatched = np.zeros(self.design.shape)
        self.flags = np.full(len(support), Flag.TOO_FEW.value, dtype=np.uint8)

    def add(self, answer: Answer) -> None:
        """Take the answer for some targets."""
        own = answer.targets
        self.set(own, *combine(answer.projection, self.design[own], self._prior[own]))
        self.flags[own] += answer.stabilised * np.uint8(Flag.STABILISED)

    def set(self, targets: slice | Indices, mean: Array, covariance: Array, left: Array) -> None:
        """Take what `combine` gives."""
        self.residuals[targets], self.covariance[targets] = mean, covariance
        self.unmatched[targets], self.flags[targets] = left, 0

    def trend_errors(self, roots: Array | None = None) -> Array:
        """Shape (n, J, k): the overall trend's error is this times k standard normal values.

        `roots` stand in for the chain's own, one for each target.
        """
        if not self._plan.trend_covariance:
            return self.unmatched[..., :0]
        values, vectors = np.linalg.eigh(self._plan.trend_covariance)
        root = (self._chain.trend.root if roots is None else roots) @ vectors
        return self.unmatched @ (root * np.sqrt(np.maximum(values, 0.0)))

    def gaussian(self, roots: Array | None = None) -> tuple[Array, Array]:
        """The mean (n, J) and the covariance on the model's scale, with the trend."""
        errors, covariance = self.trend_errors(roots), self.covariance
        if errors.size:
            covariance = covariance + errors @ errors.swapaxes(1, 2)
        return self.residuals[..., 0] + self._chain.trend.at(self.design), covariance

    def prediction(self, noise: Array | float = 0.0, roots: Array | None = None) -> Prediction:
        """In the data's units. With `noise` (n, 1), of measurements that have that variance."""
        support, transform = self._support, self._chain.transform
        mean, covariance = self.gaussian(roots)
        variance, prior = (np.einsum("njj->nj", each) for each in (covariance, self._prior))
        # At a datum the terms cancel, and what is left is rounding error of either sign.
        variance = np.maximum(np.where(variance < 1e-13 * prior, 0.0, variance), 0.0) + noise
        base = variance[:, 0]
        offset, scale = self._chain.at(support.points)
        if offset.ndim:
            offset, scale = support.reduce(offset), support.reduce(scale + 0 * offset)
        mean = offset + scale * mean
        scale = scale * np.sqrt(self._factor(mean))
        variance = variance * scale**2
        is_lost = np.isnan(mean)
        if self._plan.trend_covariance and not transform.is_linear:
            # A skewed mean grows with its variance, until it only says that the trend is open.
            of_trend = np.einsum("njj->nj", covariance - self.covariance) * scale**2
            with np.errstate(over="ignore", invalid="ignore"):
                means = [
                    transform.moments(mean, np.maximum(variance - each, 0.0))[0]
                    for each in (0.0, of_trend)
                ]
            is_lost |= (of_trend > prior * scale**2) & ~(means[0] <= 2 * means[1])
        flags = self._flags(is_lost.any(axis=1))
        if (lost := flags & Flag.NO_MEAN.value > 0).any():
            mean[lost] = variance[lost] = np.nan
        if support.size == 1 or self._chain.is_linear:
            found = Prediction.of(transform, mean[:, 0], variance[:, 0], flags)
        else:
            found = self._average(mean, variance, covariance, scale, flags)
        return replace(found, model_variance=base).shown_as(self._chain.trend.mean.statistic)

    def _average(
        self, mean: Array, variance: Array, covariance: Array, scale: Array, flags: Indices
    ) -> Prediction:
        """Of the values in the data's units. `scale` is that of the errors."""
        support, transform = self._support, self._chain.transform
        # The nugget averages out over an area, yet it still raises each skewed value's mean.
        within = support.reduce(self._plan.model.between(support.points, support.points))
        within = np.maximum(within - np.einsum("njj->nj", self._prior), 0.0) * scale**2
        if not support.joint:
            # The discrete Gaussian model: a cell's points scatter about its own Gaussian mean.
            means = transform.moments(mean + np.sqrt(variance) * _NODES, within)[0]
            spread = (means - means @ _WEIGHTS[:, None]) ** 2 @ _WEIGHTS
            average = transform.moments(mean, variance + within)[0][:, 0]
            return Prediction.of_average(transform, average, spread, flags)
        variance, scale = variance + within, scale + 0 * mean
        covariance = covariance * scale[:, :, None] * scale[:, None]
        covariance, weights = transform.covariance(mean, variance, covariance), support.weights
        average = np.einsum("nj,nj->n", weights, transform.moments(mean, variance)[0])
        spread = np.maximum(np.einsum("ni,nij,nj->n", weights, covariance, weights), 0.0)
        return Prediction.of_average(transform, average, spread, flags)

    def _factor(self, level: Array) -> Array:
        """On the variance (n, J), for the parameters' uncertainty and the local variance."""
        factor, local = np.asarray(self._plan.model.inflation), self._chain.variance
        if local is None:
            return factor
        return factor * self._support.reduce(local.at(self._support.points)) * local.at_level(level)

    def _flags(self, has_no_value: Mask) -> Indices:
        trend, flags = self._chain.trend, self.flags
        is_lost = has_no_value & (flags != Flag.TOO_FEW.value)
        if self.unmatched.any():
            local = np.abs(self.unmatched[..., list(self._plan.is_local)])
            flags = flags | (local > UNMATCHED).any(axis=(1, 2)) * np.uint8(Flag.FELL_BACK)
            is_lost |= (np.abs(self.unmatched @ trend.unknown) > UNMATCHED).any(axis=(1, 2))
        flags = np.where(is_lost, np.uint8(Flag.NO_MEAN), flags)
        if trend.mean.covariates:
            flags[np.isnan(self.design).any(axis=(1, 2))] = Flag.NO_COVARIATE
        return flags


@dataclass(frozen=True, eq=False)
class Batch:
    """Some steps, ready to be predicted anywhere. It can be pickled, and shared among threads."""

    steps: Sequence[Step]
    plan: Plan
    chain: FittedChain
    axis: TimeAxis
    prepared: Prepared
    joint: bool
    value_columns: int = 1

    def predict(
        self, places: Places, columns: Sequence[Columns], progress: Progress
    ) -> list[Prediction]:
        """One prediction per step, given the targets' columns at each."""
        size = max(self._support(places, step, {}).width for step in self.steps)
        parts: list[list[tuple[slice | Indices, Prediction]]] = [[] for _ in self.steps]
        for part in chunks(len(places), min(_VALUES_AT_ONCE, _JOINT_VALUES_AT_ONCE / size**2)):
            own = [taken(each, part) for each in columns]
            for found, kriged in zip(parts, self.krige(places[part], own, progress)):
                found.append((part, kriged.prediction()))
        return [Prediction.joined(len(places), found) for found in parts]

    def krige(self, places: Places, columns: Sequence[Columns], progress: Progress) -> list[Kriged]:
        """As `predict`, but all at once and still on the model's scale."""
        model, local = self.plan.model, self.chain.variance
        if local is not None and local.by_region is not None:
            regional = local.by_region.at(places.position)[:, None]
            columns = [{**each, REGION: regional} for each in columns]
        supports = [self._support(places, *each) for each in zip(self.steps, columns)]
        priors: dict[bytes, Array] = {}
        found = []
        for support in supports:
            progress.check()
            origin = support.times[0, 0] if model.covariance.stationary else 0.0
            key = (support.times - origin).tobytes() + support.shares.tobytes()
            if key not in priors:
                priors[key] = support.prior(model)
            found.append(Kriged(self.plan, self.chain, support, priors[key], self.value_columns))
        for number, answer in self.prepared.answers(supports, progress):
            found[number].add(answer)
        return found

    def _support(self, places: Places, step: Step, columns: Columns) -> Support:
        times = self.axis.coordinates(step.instants[None], self.plan.model.time_unit)
        return Support(places, step.instants[None], times, self.joint, columns, step.shares)
