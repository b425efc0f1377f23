"""The variance of weighted sums of the maps at single cells, in the data's units.

Each value is a function of a Gaussian error. In Hermite polynomials, the part of order k of two
values has the k-th power of their errors' correlation (Mehler's formula). There are three ways:

- joint: from the correlation of every pair of times.
- sums: order 1 from the variance of one weighted sum of errors. For the higher orders, the
  correlation at each lag is one that explains a few such variances.
- runs: for jobs too large for either, the correlation at each lag from a few runs of times.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize, special

from ..arrays import Array, Indices, chunks
from ..chain.transforms import Transform
from ..data.points import Points
from ..data.steps import Step
from ..kriging.batch import Kriged
from ..kriging.kriger import Kriger
from ..kriging.support import Columns, Places, taken
from ..linear import product
from ..progress import Progress
from .errors import PlaceSums, SumErrors
from .sweep import LARGEST

FEWEST_CELLS = 60
_ENOUGH_CELLS = 200
_MOST_JOINT, _RUNS, _RUN = 128, 6, 8
_OVER_BUDGET = 8.0
_NEGLIGIBLE = 1e-10
_NODES, _NODE_WEIGHTS = special.roots_hermitenorm(96)
_HERMITE = np.array(
    [
        special.eval_hermitenorm(order, _NODES) / math.sqrt(math.factorial(order))
        for order in range(1, 41)
    ]
) * (_NODE_WEIGHTS / _NODE_WEIGHTS.sum())


@dataclass(frozen=True, eq=False)
class _Marginals:
    """The maps at n places, by place and time."""

    centre: Array
    spread: Array
    variance: Array
    deviation: Array
    """On the model's scale."""
    design: Array
    trend_errors: Array
    transforms: dict[Transform, list[int]]
    """Each with its times. They differ only where each past estimates a power of its own."""

    def orders(self, place: int) -> Array:
        """Shape (orders, times): the Hermite coefficients. The last stands for all further ones."""
        centre, deviation = self.centre[place], np.sqrt(self.spread[place])
        if all(map(_is_identity, self.transforms)):
            return deviation[None]
        values = centre[:, None] + deviation[:, None] * _NODES
        with np.errstate(over="ignore"):
            for transform, times in self.transforms.items():
                values[times] = transform.inverse(values[times])
        values = np.fmin(values, LARGEST)
        found = product(_HERMITE, (values - values[:, len(_NODES) // 2, None]).T)
        variance, total = self.variance[place], np.sum(found**2, axis=0)
        found *= np.sqrt(np.minimum(variance / np.maximum(total, 1e-300), 1.0))
        found = np.vstack([found, np.sqrt(np.maximum(variance - total, 0.0))])
        matters = (found**2 > _NEGLIGIBLE * variance).any(axis=1)
        return np.asarray(found[: 1 + np.flatnonzero(np.r_[True, matters[1:]]).max()])

    def per_error(self, place: int, times: Indices | slice = slice(None)) -> Array:
        """One over the deviation on the model's scale; 0 at a datum."""
        deviation = self.deviation[place, times]
        return (deviation > 0) / np.where(deviation > 0, deviation, 1.0)


class SumVariances:
    """For sums with the `weights` (sums, times), at as many `cells` as `budget` seconds allow."""

    def __init__(
        self,
        kriger: Kriger,
        instants: Array,
        weights: Array,
        typical: Places,
        cells: int,
        budget: float,
        progress: Progress,
    ) -> None:
        self._kriger, self._instants, self._weights = kriger, instants, weights
        count, self._times = len(instants), np.arange(len(instants))
        is_curved = not _is_identity(kriger.sample.chain.transform)
        self._probes = _probes_for(weights) if is_curved else weights
        self._errors = SumErrors(kriger, instants, typical, progress)
        first, each = self._errors.costs(len(self._probes))
        summing = first + min(cells, FEWEST_CELLS) * each
        jointly = min(cells, _ENOUGH_CELLS) * self._errors.costs(count)[1]
        if summing > _OVER_BUDGET * budget and count > _RUNS * _RUN:
            starts = (2 * np.arange(_RUNS) + 1) * count // (2 * _RUNS) - _RUN // 2
            self.way, self._times = "runs", (starts[:, None] + np.arange(_RUN)).ravel()
            self._errors = SumErrors(kriger, instants[self._times], typical, progress)
        elif count <= len(self._probes) or (
            is_curved and count <= _MOST_JOINT and jointly <= budget
        ):
            self.way = "joint"
        else:
            self.way = "sums"
        self._width = len(self._probes) if self.way == "sums" else len(self._times)
        self.affordable = max(FEWEST_CELLS, int(budget / self._errors.costs(self._width)[1]))
        """How many cells."""

    @property
    def takes_moments(self) -> bool:
        """True if the maps' own moments tell `at` all that kriging its places again would."""
        plan = self._kriger.plan
        return self.way != "joint" and not (plan.trend_covariance or plan.window.past_only)

    def at(
        self, places: Places, columns: Sequence[Columns], moments: Array | None, progress: Progress
    ) -> Array:
        """The covariances (n, sums, sums), at places that have a value at every time."""
        found = np.empty((len(places), len(self._weights), len(self._weights)))
        size = min(self._errors.at_once(self._width), 2e6 / len(self._instants))
        passes = math.ceil(len(places) / size)
        finish = {"joint": self._joint, "sums": self._summed, "runs": self._by_runs}[self.way]
        for part in chunks(len(places), math.ceil(len(places) / passes)):
            share = progress.part(part.start / len(places), part.stop / len(places)).hushed()
            own = [taken(each, part) for each in columns]
            if moments is None:
                maps = self._marginals(places[part], own, share.part(0, 0.3))
            else:
                maps = self._from_moments(places[part], own, moments[:, part], share)
            errors = self._of_errors(places[part], maps, share.part(0.3, 1))
            for number, covariance in enumerate(errors):
                progress.check()
                found[part][number] = finish(covariance, maps.orders(number))
        return found

    def _from_moments(
        self, places: Places, columns: Sequence[Columns], moments: Array, progress: Progress
    ) -> _Marginals:
        kriger, chain = self._kriger, self._kriger.sample.chain
        no_prior = np.zeros((len(places), 1, 1))
        designs = []
        for instant, own in zip(self._instants[:, None], columns):
            progress.check()
            support = kriger.support(places, instant, own)
            designs.append(Kriged(kriger.plan, chain, support, no_prior).design)
        design = np.hstack(designs)
        centre, spread, variance, base = np.fmin(moments, LARGEST)
        no_trend_errors, transforms = design[..., :0], {chain.transform: list(range(len(columns)))}
        return _Marginals(
            centre, spread, variance, np.sqrt(base), design, no_trend_errors, transforms
        )

    def _marginals(
        self, places: Places, columns: Sequence[Columns], progress: Progress
    ) -> _Marginals:
        kriger, steps = self._kriger, [Step(each) for each in self._instants.tolist()]
        shape = len(places), len(steps)
        moments, design = np.zeros((4, *shape)), np.zeros((*shape, kriger.sample.design.shape[1]))
        of_trend = np.zeros((*shape, len(kriger.plan.trend_covariance)))
        transform_at: dict[int, Transform] = {}
        for time, own, kriged in kriger.in_parts(places, steps, columns, progress, joint=False):
            found = kriged.prediction(quantiles=False).as_term()
            variance, deviation = np.fmin(found.variance, LARGEST), np.sqrt(found.model_variance)
            moments[:, own, time] = found.centre, found.spread, variance, deviation
            design[own, time] = kriged.design[:, 0]
            of_trend[own, time] = kriged.trend_errors()[:, 0]
            transform_at[time] = found.transforms[0][1]
        transforms: dict[Transform, list[int]] = {}
        for time, transform in transform_at.items():
            transforms.setdefault(transform, []).append(time)
        centre, spread, variance, deviation = np.nan_to_num(moments)
        return _Marginals(centre, spread, variance, deviation, design, of_trend, transforms)

    def _of_errors(self, places: Places, maps: _Marginals, progress: Progress) -> Array:
        """The errors' correlations; or for "sums", the covariances of the parts of order 1."""
        times, numbers = self._times, range(len(places))
        if self.way == "sums":
            slopes = np.array([maps.orders(n)[0] * maps.per_error(n) for n in numbers])
            weights = slopes[:, :, None] * self._probes.T
        else:
            weights = np.array([np.diag(maps.per_error(n, times)) for n in numbers])
        found = self._errors.covariances(
            PlaceSums(places, weights, maps.design[:, times]), progress
        )
        of_trend = np.einsum("ntj,ntk->njk", weights, maps.trend_errors[:, times])
        return np.asarray(found + np.einsum("nik,njk->nij", of_trend, of_trend))

    def _joint(self, correlation: Array, orders: Array) -> Array:
        correlation, total = np.clip(correlation, -1.0, 1.0), np.zeros_like(correlation)
        for each in orders[::-1]:
            total = (total + np.outer(each, each)) * correlation
        return product(product(self._weights, total), self._weights.T)

    def _summed(self, first_order: Array, orders: Array) -> Array:
        count = len(self._weights)
        if len(orders) == 1:
            return first_order[:count, :count]
        by_lag = _correlation_behind(first_order, self._probes * orders[0])
        return first_order[:count, :count] + self._by_lag(by_lag, orders, first=2)

    def _by_runs(self, correlation: Array, orders: Array) -> Array:
        """Beyond a run, it fades to that between the runs as the field's own covariance does."""
        size, run = np.sqrt(correlation.diagonal().clip(0.0)), np.arange(len(self._times)) // _RUN
        lags = np.abs(self._times[:, None] - self._times).ravel()
        group = np.where((run[:, None] == run).ravel(), lags, _RUN)
        pairs = np.bincount(group, np.outer(size, size).ravel() + 1e-300)
        *near, far = np.bincount(group, correlation.ravel()) / pairs
        sample = self._kriger.sample
        times = sample.axis.coordinates(self._instants, sample.time_unit)
        place = sample.sites[:1]
        field = self._kriger.plan.model.between(Points(place, times[:1]), Points(place, times))
        field = field - field[lags[group == _RUN]].mean()
        fading = np.clip(field[_RUN:] / (field[_RUN - 1] if field[_RUN - 1] > 0 else np.inf), -1, 1)
        by_lag = np.r_[near, far + max(near[-1] - far, 0.0) * fading]
        return self._by_lag(np.clip(by_lag, -1.0, 1.0), orders, first=1)

    def _by_lag(self, correlation: Array, orders: Array, first: int) -> Array:
        """The orders from `first` on, for errors whose correlation follows the lag in steps."""
        count, powers = len(correlation), np.arange(first, len(orders) + 1)[:, None]
        half = fft.next_fast_len(count, real=True)
        # Padding with zeros would make a lasting correlation end abruptly, and so seem invalid.
        padded = np.pad(np.r_[1.0, correlation[1:]], (0, half + 1 - count), "edge")
        length, spectra = 2 * half, np.maximum(fft.dct(padded**powers, 1), 0.0)
        terms = self._weights[:, None] * orders[first - 1 :]
        smoothed = fft.irfft(fft.rfft(terms, length) * spectra, length)[..., :count]
        return product(terms.reshape(len(terms), -1), smoothed.reshape(len(terms), -1).T)


def _is_identity(transform: Transform) -> bool:
    return type(transform) is Transform


def _probes_for(weights: Array) -> Array:
    """With further sums that tell errors that last from those that fade and those that pass."""
    number, size = np.arange(weights.shape[1]), np.abs(weights[0])
    halves = [size * np.sign(number - number.mean())] if len(weights) == 1 else []
    return np.vstack([weights, *halves, size * (-1.0) ** number])


def _correlation_behind(covariance: Array, terms: Array) -> Array:
    """By lag: a mix of fading correlations that gives the `terms`' sums this covariance."""
    count, identity = terms.shape[1], np.eye(len(terms))
    combinations = np.vstack([identity, np.diff(identity, axis=0)])
    wanted = np.einsum("ci,ij,cj->c", combinations, covariance, combinations)
    spectra = np.abs(fft.rfft(combinations @ terms, 2 * count)) ** 2
    pairs = fft.irfft(spectra)[:, :count] * np.r_[1.0, np.full(count - 1, 2.0)]
    ranges = np.r_[1e-3, np.geomspace(1, 2 * count, 6), np.inf]
    shapes, usable = np.exp(-np.arange(count)[:, None] / ranges), wanted > 0
    misses = product(pairs, shapes)[usable] / wanted[usable, None]
    # The shares add up to one, and a little ridge settles what the few sums leave open.
    system = np.vstack([misses, np.full(len(ranges), 10.0), 0.03 * np.eye(len(ranges))])
    target = np.r_[np.ones(len(misses)), 10.0, np.zeros(len(ranges))]
    shares = optimize.nnls(system, target, maxiter=1000)[0]
    return shapes @ shares / shares.sum()
