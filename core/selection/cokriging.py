"""Linking secondary variables to a fitted model of the value, one after another.

Each gets weights on the earlier variables, and a product-sum covariance of its own, which also
holds a sensor's lasting bias. All is fitted by REML. The value's parameters move too, since many
sensors tell its ranges better than a few stations do.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..chain.chain import Chain
from ..chain.joint import JointChain
from ..chain.sample import Sample
from ..chain.settings import Mean
from ..covariance.classical import ProductSum, Separable
from ..covariance.parameters import Scales, parameters
from ..covariance.parts import all_parts_of
from ..covariance.shapes import Exponential
from ..data.observations import Observations
from ..errors import DataError
from ..fitting.likelihood.blocks import BlockLikelihood
from ..fitting.likelihood.methods import MappingLikelihood
from ..fitting.problem import Problem
from ..fitting.result import Estimate
from ..fitting.settings import AUTOMATIC, FitSettings
from ..model.chains import linked_chains
from ..model.describe import significant
from ..model.model import Model, require_extensible
from ..model.secondary import Secondary
from ..progress import Progress
from ..validation.schemes import KEPT
from .held_out import JUDGING_ROWS, HeldOut, Judge, judging_blocks
from .secondary_mean import choose_companion

_FEWEST_ROWS = 10
_WORTHWHILE, _CLEAR = 0.01, 1.0
"""A variable's least gain in held-out CRPS: as a share, and in standard errors."""
_SURE = 2.5
"""Standard errors for its weight; and for the gain of a weight for each part, since the lasting
levels of a few stations often agree with anything by chance."""
_A_COPY = 1e-4
"""The share of a variable's variance that rounding in another unit may leave unexplained."""
_NEAR_VISITS = 2.5
"""Of another variable, either side of the value's times. Those further off say little of a link."""


@dataclass(frozen=True, eq=False)
class _Gain:
    """In held-out CRPS: where no variable is measured, and where only the value is not."""

    between: tuple[float, float]
    beside: tuple[float, float]

    def exceeds(self, standard_errors: float) -> bool:
        pairs = self.between, self.beside
        return any(share >= _WORTHWHILE and sure > standard_errors for share, sure in pairs)

    def in_words(self) -> str:
        between, beside = self.between[0], self.beside[0]
        if beside - between < _WORTHWHILE:
            return f"errors at stations that are left out fall by {between:.0%}"
        elsewhere = f"by {between:.0%}" if between >= _WORTHWHILE else "hardly"
        return (
            f"errors fall by {beside:.0%} where it was measured itself, and {elsewhere} at other "
            "places, judged at the value's own times"
        )


class Linker:
    """From an estimate of the value alone. `findings` collects a sentence on each variable."""

    def __init__(
        self, estimate: Estimate, problem: Problem, settings: FitSettings, progress: Progress
    ) -> None:
        self._estimate, self._problem = estimate, problem
        self._settings, self._progress = settings, progress
        data, model = problem.observations, estimate.model
        require_extensible(model.covariance, model.mean, is_cokriging=True)
        error = model.measurement_error
        self._value = Chain(data, model.mean, model.time_unit, error, progress.quiet())
        self._chains: dict[str, tuple[Chain, float]] = {}
        """Of the variables that are linked so far, each with its scale."""
        self.findings: list[str] = []

    def linked(self) -> Estimate:
        """With the secondary variables; where the model is chosen too, with those that help."""
        estimate, start = self._estimate, self._settings.start
        model = estimate.model
        given = [each.trusted for each in self._problem.observations.secondary]
        fixed = model.fixed
        if start is not None and start.secondary:
            self._chains = linked_chains(given, start, self._value, self._progress)
            given = [each for each in given if each.name not in self._chains]
            fixed = tuple(dict.fromkeys([*fixed, *start.fixed]))
            model = replace(model, secondary=start.secondary, fixed=fixed)
        if self._settings.method != AUTOMATIC:  # which then has the last word on the value
            model = _holding(model, [found.path for found in parameters(model.alone)])
        for number, data in enumerate(given):
            model = self._with_one_more(model, data)
            self._progress.advance((number + 1) / (len(given) + 1))
        if not model.secondary:
            return replace(estimate, model=replace(estimate.model, unused=model.unused))
        method = self._method(self._chains)
        if self._settings.chooses_the_model and self._settings.method == AUTOMATIC:
            model = _with_a_lasting_pattern(model, method.problem.sample)
        found = method.conclude(Estimate(model, "reml", ""))
        model = replace(found.model, fixed=fixed)
        if self._settings.method == AUTOMATIC:
            return replace(found, model=model, warnings=estimate.warnings)
        description = f"{estimate.description} The other variables: {found.description}"
        return replace(estimate, model=model, description=description)

    def _with_one_more(self, model: Model, data: Observations) -> Model:
        """The model with this variable linked, or else listed as unused."""
        name = data.name
        if len(data.network) < _FEWEST_ROWS or not np.ptp(data.values):
            raise DataError(
                f'The secondary variable "{name}" needs at least {_FEWEST_ROWS} observations that '
                'are not all equal. Remove it from "Secondary fields" (SECONDARY_FIELDS).'
            )
        if original := self._original_of(data):
            self.findings.append(f'"{name}" only repeats "{original}", and is not used.')
            return replace(model, unused=(*model.unused, name))
        companion = choose_companion(data, self._value, self._problem.scales, self._progress)
        sample = companion.chain.sample
        scale = significant(self._value.sample.residuals.std() / (sample.residuals.std() or 1.0), 3)
        chains = {**self._chains, name: (companion.chain, scale)}
        start = partial(_start, model, name, sample.mean, scale, self._problem.scales)
        best, gain, helps = _best_link(self._method(chains), start, companion.correlation)
        was_unused = self._settings.start is not None and name in self._settings.start.unused
        if not helps and (self._settings.chooses_the_model or was_unused):
            self.findings.append(f'"{name}" did not help, and is not used.')
            return replace(model, unused=(*model.unused, name))
        verdict = f"helps: {gain.in_words()} (in CRPS)" if helps else "does not clearly help"
        self.findings.append(f'"{name}" {verdict}.')
        self._chains = chains
        return replace(best, fixed=model.fixed)

    def _original_of(self, data: Observations) -> str | None:
        """A variable in use that has all its rows, in another unit at most: no fit bears both."""
        value = self._problem.observations
        for other in (value, *(each for each in value.secondary if each.name in self._chains)):
            if data.rows is None or other.rows is None or not np.isin(data.rows, other.rows).all():
                continue
            values = other.values[np.searchsorted(other.rows, data.rows)]
            if np.ptp(values) and 1 - np.corrcoef(values, data.values)[0, 1] ** 2 < _A_COPY:
                return other.name
        return None

    def _method(self, chains: dict[str, tuple[Chain, float]]) -> MappingLikelihood:
        problem, sample = self._problem, _near_the_value(JointChain(self._value, chains).sample)
        steps = (chain.sample.revisit for chain, _ in chains.values() if chain.sample.has_stations)
        scales = replace(problem.scales, step=min([problem.scales.step, *steps]))
        joint = replace(problem, sample=sample, scales=scales)
        return MappingLikelihood(joint, True, self._progress)


def _start(
    model: Model,
    name: str,
    mean: Mean,
    scale: float,
    scales: Scales,
    weight: float,
    own_share: float,
) -> Model:
    """With one more variable, which follows the value by `weight`. Earlier links are held.

    `own_share` is the share of its spatial variance that belongs to each station alone.
    """
    earlier, left = model.secondary or (), (1 - weight**2) * scales.variance
    space, time = Exponential(scales.distance, own_share), Exponential(scales.duration)
    own = ProductSum(0.4 * left, 0.3 * left, 0.05 * left, space, time)
    weights = ((weight,), *[(0.0,)] * len(earlier))
    added = Secondary(name, own, weights, 0.25 * left, (0.0,) * len(weights), mean, scale)
    links = [found.path for found in parameters(model) if found.path.startswith("secondary")]
    return replace(_holding(model, links), secondary=(*earlier, added))


def _best_link(
    method: MappingLikelihood, start: Callable[[float, float], Model], correlation: float
) -> tuple[Model, _Gain, bool]:
    """Fit the last variable of the starts: the model, its gain over no link, and if that counts."""
    sizes = np.clip(correlation * np.array([1.0, 1.3]), -0.95, 0.95).tolist()
    found = method.explore([start(size, share) for size in sizes for share in (0.05, 0.8)])
    blocks = judging_blocks(method.problem, method.progress, 2 * JUDGING_ROWS)
    unlinked = _held_out(blocks, start(0.0, 0.05))
    best, outcome = found.model, _held_out(blocks, found.model)

    *earlier, last = best.secondary or ()
    error = found.standard_errors.get(f"secondary.{len(earlier)}.weights.0.0", np.inf)
    is_related = abs(last.weights[0][0]) > _SURE * error
    parts = len(list(all_parts_of(best.covariance)))
    if parts > 1:
        # Variables may share their weather, and differ in what lasts at a place.
        apart = replace(last, weights=(last.weights[0] * parts, *last.weights[1:]))
        rival = method.explore([replace(best, secondary=(*earlier, apart))]).model
        rival_outcome = _held_out(blocks, rival)
        if _gain(rival_outcome, outcome).exceeds(_SURE):
            best, outcome, is_related = rival, rival_outcome, True
    gain = _gain(outcome, unlinked)
    return best, gain, gain.exceeds(_CLEAR if is_related else _SURE)


def _with_a_lasting_pattern(model: Model, sample: Sample) -> Model:
    """A few stations seldom show one, and without it the sensors' would count as their bias."""
    own = model.covariance
    if not isinstance(own, Separable) or len(sample.times) <= 2 or sample.ground_count == 1:
        return model
    sills = 0.75 * own.sill, 0.2 * own.sill, 0.05 * own.sill
    return replace(model, covariance=ProductSum(*sills, own.space, own.time))


def _holding(model: Model, paths: list[str]) -> Model:
    return replace(model, fixed=tuple(dict.fromkeys([*model.fixed, *paths])))


def _near_the_value(sample: Sample) -> Sample:
    """A fit reads only so many rows, and the value must be well among them."""
    times, time = sample.primary.times, sample.points.time
    after = np.searchsorted(times, time).clip(0, len(times) - 1)
    lag = np.minimum(np.abs(times[after] - time), np.abs(times[np.maximum(after - 1, 0)] - time))
    is_near = sample.variable_of == 0
    for variable in range(1, sample.variables):
        own = sample.variable_of == variable
        as_many = np.sort(lag[own])[: len(sample.primary)][-1]  # as the value has rows
        reach = max(_NEAR_VISITS * sample.subset(own).revisit, as_many)
        is_near |= own & (lag <= reach)
    return sample if is_near.all() else sample.subset(is_near)


def _held_out(blocks: BlockLikelihood, model: Model) -> list[HeldOut]:
    """Leaves the value's stations out: with all their variables, and with the value alone."""
    judge, sample = Judge(blocks, model), blocks.sample
    stations = sample.station_of if np.ptp(sample.primary.station_of) else sample.time_of
    # The rows that stay are of no interest, and cost least one by one.
    singly = KEPT - np.arange(len(sample))
    groupings = [stations, np.where(sample.variable_of == 0, stations, singly)]
    columns = sample.design[:, 1:][:, ~sample.chain.trend.of_time_alone[1:]]
    return [each.subset(each.rows.variable_of == 0) for each in judge.without(groupings, columns)]


def _gain(better: list[HeldOut], worse: list[HeldOut]) -> _Gain:
    rows = better[0].rows
    clusters = rows.station_of if len(np.unique(rows.station_of)) > 2 else rows.time_of
    return _Gain(*(a.gain_over(b, clusters) for a, b in zip(better, worse)))
