"""Linking secondary variables to a fitted model of the value, one after another.

Each gets weights on the earlier variables, and a product-sum covariance of its own, which also
holds a sensor's lasting bias. All is fitted by REML. The value's parameters move too, since many
sensors tell its ranges better than a few stations do.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..chain.chain import Chain
from ..chain.joint import JointChain
from ..chain.sample import Sample
from ..covariance.classical import ProductSum
from ..covariance.parameters import parameters
from ..covariance.parts import all_parts_of
from ..covariance.shapes import Exponential
from ..data.observations import Observations
from ..errors import DataError
from ..fitting.likelihood.methods import MappingLikelihood
from ..fitting.problem import Problem
from ..fitting.result import Estimate
from ..fitting.settings import AUTOMATIC, FitSettings
from ..model.chains import linked_chains
from ..model.model import Model, require_extensible
from ..model.secondary import Secondary
from ..progress import Progress
from ..validation.schemes import KEPT
from .held_out import JUDGING_ROWS, HeldOut, Judge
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
    """For the problem of the value. `findings` collects a sentence on each variable."""

    def __init__(self, problem: Problem, settings: FitSettings, progress: Progress) -> None:
        self._problem, self._settings, self._progress = problem, settings, progress
        self._chains: dict[str, tuple[Chain, float]] = {}
        self.findings: list[str] = []

    def linked(self, estimate: Estimate) -> Estimate:
        """With the secondary variables; where the model is chosen too, with those that help."""
        problem, start, model = self._problem, self._settings.start, estimate.model
        require_extensible(model.covariance, model.mean, is_cokriging=True)
        self._value = Chain(
            problem.observations,
            model.mean,
            model.time_unit,
            model.measurement_error,
            self._progress.quiet(),
        )
        given = [each.trusted for each in problem.observations.secondary]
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
        found = self._method(self._chains).conclude(Estimate(model, "reml", ""))
        model = replace(found.model, fixed=fixed)
        if self._settings.method == AUTOMATIC:
            return replace(found, model=model, warnings=estimate.warnings)
        description = f"{estimate.description} The other variables: {found.description}"
        return replace(estimate, model=model, description=description)

    def _with_one_more(self, model: Model, data: Observations) -> Model:
        name, scales, earlier = data.name, self._problem.scales, model.secondary or ()
        if len(data.network) < _FEWEST_ROWS or not np.ptp(data.values):
            raise DataError(
                f'The secondary variable "{name}" needs at least {_FEWEST_ROWS} observations that '
                'are not all equal. Remove it from "Secondary fields" (SECONDARY_FIELDS).'
            )
        if original := self._original_of(data):
            self.findings.append(f'"{name}" only repeats "{original}", and is not used.')
            return replace(model, unused=(*model.unused, name))
        companion = choose_companion(data, self._value, scales, self._progress)
        sample = companion.chain.sample
        scale = float(f"{self._value.sample.residuals.std() / (sample.residuals.std() or 1.0):.3g}")
        chains = {**self._chains, name: (companion.chain, scale)}
        method = self._method(chains)
        held = _holding(
            model, [p.path for p in parameters(model) if p.path.startswith("secondary")]
        )

        def start(weight: float, own_share: float) -> Model:
            left = (1 - weight**2) * scales.variance
            space = Exponential(scales.distance, own_share)
            own = ProductSum(
                0.4 * left, 0.3 * left, 0.05 * left, space, Exponential(scales.duration)
            )
            weights = ((weight,), *[(0.0,)] * len(earlier))
            added = Secondary(
                name, own, weights, 0.25 * left, (0.0,) * len(weights), sample.mean, scale
            )
            return replace(held, secondary=(*earlier, added))

        sizes = np.clip(companion.correlation * np.array([1.0, 1.3]), -0.95, 0.95).tolist()
        found = method.explore([start(size, share) for size in sizes for share in (0.05, 0.8)])
        judge = _Judging(method)
        without = judge.of(start(0.0, 0.05))
        best, outcome = found.model, judge.of(found.model)
        error = found.standard_errors.get(f"secondary.{len(earlier)}.weights.0.0", np.inf)
        is_related = abs((best.secondary or ())[-1].weights[0][0]) > _SURE * error
        if len(parts := list(all_parts_of(model.covariance))) > 1:
            # Variables may share their weather, and differ in what lasts at a place.
            *others, last = best.secondary or ()
            apart = replace(last, weights=(last.weights[0] * len(parts), *last.weights[1:]))
            apart_model = method.explore([replace(best, secondary=(*others, apart))]).model
            if _gain(rival := judge.of(apart_model), outcome).exceeds(_SURE):
                best, outcome, is_related = apart_model, rival, True
        gain = _gain(outcome, without)
        helps = gain.exceeds(_CLEAR if is_related else _SURE)
        if not helps and self._settings.chooses_the_model:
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
        return MappingLikelihood(
            replace(problem, sample=sample, scales=scales), True, self._progress
        )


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
        reach = max(
            _NEAR_VISITS * sample.subset(own).revisit, np.sort(lag[own])[: len(sample.primary)][-1]
        )
        is_near |= own & (lag <= reach)
    return sample if is_near.all() else sample.subset(is_near)


class _Judging:
    """Leaves the value's stations out: with all their variables, and with the value alone."""

    def __init__(self, method: MappingLikelihood) -> None:
        self._blocks = method.blocks(2 * JUDGING_ROWS, phase=0.75)

    def of(self, model: Model) -> list[HeldOut]:
        judge, sample = Judge(self._blocks, model), self._blocks.sample
        stations = sample.station_of if np.ptp(sample.primary.station_of) else sample.time_of
        # The rows that stay are of no interest, and cost least one by one.
        singly = KEPT - np.arange(len(sample))
        groupings = [stations, np.where(sample.variable_of == 0, stations, singly)]
        columns = sample.design[:, 1:][:, ~sample.chain.trend.of_time_alone[1:]]
        return [
            each.subset(each.rows.variable_of == 0) for each in judge.without(groupings, columns)
        ]


def _gain(better: list[HeldOut], worse: list[HeldOut]) -> _Gain:
    rows = better[0].rows
    clusters = rows.station_of if len(np.unique(rows.station_of)) > 2 else rows.time_of
    return _Gain(*(a.gain_over(b, clusters) for a, b in zip(better, worse)))
