"""From a solver's answers to predictions: back along the chain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, Mask, chunks
from ..chain.chain import FittedChain
from ..data.points import REGION, Points
from ..data.steps import Step
from ..data.timeaxis import TimeAxis
from ..progress import Progress
from .algebra import combine
from .draws import FEW_DRAWS, MANY_DRAWS, Terms
from .flags import Flag
from .plan import Plan
from .prediction import Prediction
from .solvers.solver import Answer, Prepared
from .sums import of_cell, of_joint
from .support import CELL_POINTS, Columns, Places, Support, taken

UNMATCHED = 1e-4
"""Standard deviations of a trend column. Less of it than this is left unmatched by rounding."""
_VALUES_AT_ONCE = 16384
_JOINT_VALUES_AT_ONCE = 2e5


class Kriged:
    """Collects the answers for one support, as Gaussian residuals on the model's scale."""

    def __init__(
        self, plan: Plan, chain: FittedChain, support: Support, prior: Array, columns: int = 1
    ) -> None:
        self._plan, self._chain, self._support, self._prior = plan, chain, support, prior
        # A constant mean has one design for all.
        some = support if len(chain.trend.names) > 1 else support[:1]
        by_column = np.moveaxis(chain.trend.design(some.points), -1, 0)
        design = np.moveaxis(some.reduce(by_column), 0, -1)
        self.design = np.broadcast_to(design, (len(support), *design.shape[1:]))
        # These take no memory until `set`, which mostly brings them whole.
        self.residuals = np.broadcast_to(np.nan, (len(support), support.width, columns))
        self.covariance = np.broadcast_to(np.nan, prior.shape)
        self.unmatched = np.broadcast_to(0.0, self.design.shape)
        self.flags = np.full(len(support), Flag.TOO_FEW.value, dtype=np.uint8)

    def add(self, answer: Answer) -> None:
        """Take the answer for some targets."""
        own = answer.targets
        self.set(own, *combine(answer.projection, self.design[own], self._prior[own]))
        self.flags[own] += answer.stabilised * np.uint8(Flag.STABILISED)

    def set(self, targets: slice | Indices, mean: Array, covariance: Array, left: Array) -> None:
        """Take what `combine` gives."""
        self.residuals = _with(self.residuals, targets, mean)
        self.covariance = _with(self.covariance, targets, covariance)
        self.unmatched = _with(self.unmatched, targets, left)
        self.flags[targets] = 0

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

    def within(self) -> Array:
        """Shape (n, J): the variance on the model's scale that averages out over an area."""
        points = self._support.points
        total = self._support.reduce(self._plan.model.between(points, points))
        return np.maximum(total - np.einsum("njj->nj", self._prior), 0.0)

    def prediction(
        self, noise: Array | float = 0.0, roots: Array | None = None, quantiles: bool = True
    ) -> Prediction:
        """In the data's units. With `noise` (n, 1), of measurements that have that variance.

        Without `quantiles`, only an average's `value` and moments are to be relied on.
        """
        support, transform = self._support, self._chain.transform
        mean, covariance = self.gaussian(roots)
        variance, prior = (np.einsum("njj->nj", each) for each in (covariance, self._prior))
        # At a datum the terms cancel, and what is left is rounding error of either sign.
        if (is_rounding := (variance < 1e-13 * prior) | (variance < 0)).any():
            variance = np.where(is_rounding, 0.0, variance)
        variance = variance + noise if np.any(noise) else variance
        base, scale = variance[:, 0], np.ones(())
        if self._chain.affines:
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
        flags = self._flags(np.asarray(is_lost.any(axis=1)))
        if flags.any() and (lost := flags & Flag.NO_MEAN.value > 0).any():
            mean[lost] = variance[lost] = np.nan
        statistic = self._chain.trend.mean.statistic
        if support.size == 1 or self._chain.is_linear:
            found = Prediction.of(transform, mean[:, 0], variance[:, 0], flags)
        else:
            shaped = quantiles or statistic == "median"
            # What averages out over an area still raises each skewed value's mean.
            within = self.within() * scale**2
            if support.joint:
                weights, scale = support.weights, scale + 0 * mean
                base = np.einsum("ni,nij,nj->n", weights, covariance, weights).clip(0.0)
                terms = Terms(mean, np.sqrt(variance), within, weights)
                draws = MANY_DRAWS if support.position.shape[1] > CELL_POINTS else FEW_DRAWS
                covariance = covariance * scale[:, :, None] * scale[:, None]
                found = of_joint(transform, terms, covariance, flags, draws if shaped else 0)
            else:
                found = of_cell(transform, mean[:, 0], variance[:, 0], within[:, 0], flags, shaped)
        return replace(found, model_variance=base).shown_as(statistic)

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
        flags = np.where(is_lost, np.uint8(Flag.NO_MEAN), flags) if is_lost.any() else flags.copy()
        if trend.mean.covariates:
            flags[np.isnan(self.design).any(axis=(1, 2))] = Flag.NO_COVARIATE
        return flags


def _with(whole: Array, targets: slice | Indices, part: Array) -> Array:
    """With `part` at the targets. Arrays that are only lent are read-only, and so get copied."""
    if isinstance(targets, slice) and targets.indices(len(whole)) == (0, len(whole), 1):
        return np.broadcast_to(part, whole.shape)
    whole = whole if whole.flags.writeable else whole.copy()
    whole[targets] = part
    return whole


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
    steep: float = math.inf
    """Cells across which the model's variogram rises by more are joint in any case."""

    def predict(
        self, places: Places, columns: Sequence[Columns], progress: Progress, quantiles: bool = True
    ) -> list[Prediction]:
        """One prediction per step, given the targets' columns at each. See `Kriged.prediction`."""
        parts: list[list[tuple[slice | Indices, Prediction]]] = [[] for _ in self.steps]
        for batch, part in self._parts(places):
            own = [taken(each, part) for each in columns]
            for found, kriged in zip(parts, batch.krige(places[part], own, progress)):
                found.append((part, kriged.prediction(quantiles=quantiles)))
        return [Prediction.joined(len(places), found) for found in parts]

    def _parts(self, places: Places) -> Iterator[tuple[Batch, slice | Indices]]:
        """Few enough targets to krige at once, and the batch that is to do it."""
        may_part = not self.joint and self.steep < math.inf
        is_steep = self._are_steep(places) if may_part else np.zeros(0, dtype=bool)
        if not is_steep.any():
            yield from ((self, part) for part in chunks(len(places), self._at_once(places)))
            return
        for batch, chosen in ((self, ~is_steep), (replace(self, joint=True), is_steep)):
            own = np.flatnonzero(chosen)
            yield from ((batch, own[part]) for part in chunks(len(own), batch._at_once(places)))

    def _at_once(self, places: Places) -> float:
        size = max(self._support(places, step, {}).width for step in self.steps)
        return min(_VALUES_AT_ONCE, _JOINT_VALUES_AT_ONCE / size**2)

    def _are_steep(self, places: Places) -> Mask:
        """From a cell's first point to the others, leaving out the nugget."""
        support = self._support(places, self.steps[0], {})
        first, time = support.position[:, :1], support.times[:1, :1]
        near = self.plan.model.between(Points(first, time), Points(places.position, time))
        return np.asarray(np.ptp(near, axis=1) > self.steep)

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
