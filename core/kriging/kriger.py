"""Observations, a chain and a plan, joined and ready to predict."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Callable, TypeVar, Union

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask, chunks
from ..chain.sample import Sample
from ..data.observations import Observations
from ..data.points import SAME_PLACE
from ..data.steps import Step
from ..model.chains import chain_for
from ..model.model import Model
from ..parallel import thread_map
from ..progress import LOGGED, Progress
from .averages import predictors
from .batch import Batch, Kriged
from .field_stages import FieldStages
from .flags import DataRange, Flag, report, tally
from .neighbourhoods.anchors import search_for
from .neighbourhoods.reach import LARGEST_WINDOW
from .neighbourhoods.settings import AUTOMATIC, Neighbourhood
from .periods import PeriodBatch
from .plan import Plan
from .prediction import Prediction
from .solvers.local import LocalSolver
from .solvers.routes import MAX_BYTES, best_route
from .solvers.shared import SharedSolver
from .solvers.solver import Workload
from .support import Columns, Places, StepColumns, Support, by_step, taken

T = TypeVar("T")
B = TypeVar("B", bound=Union[Batch, PeriodBatch])
Solver = Union[SharedSolver, LocalSolver]
_WORTH_FOLDING = 8
_POINTS_PER_TASK = 8192
_SCATTERED_PASTS = 100


@dataclass(frozen=True, eq=False)
class Explanation:
    """The observations behind one prediction, with their kriging weights."""

    x: Array
    y: Array
    instants: Array
    values: Array
    weights: Array
    prediction: float
    variance: float
    source: Indices
    """Each one's position among the observations."""
    others: int
    """How many observations of secondary variables count too."""


class Kriger:
    """Coordinates are in `observations.space.crs`, and times are instants on its axis."""

    def __init__(
        self,
        observations: Observations,
        model: Model,
        neighbourhood: Neighbourhood = AUTOMATIC,
        progress: Progress = LOGGED,
        floor_is_a_guess: bool = False,
        tells_neighbourhood: bool = True,
    ) -> None:
        model = model.on(observations)
        self.observations = observations.with_vertical(model.vertical_field)
        self.chain = chain_for(self.observations, model, progress)
        sample, self._field_stages = self.chain.sample, None
        if FieldStages.are_needed(sample):
            self._field_stages = FieldStages(sample, model, remember=neighbourhood.past_only)
            sample = self._field_stages.fit(sample, np.ones(len(sample), dtype=bool), progress)
        self.sample = sample
        self.model = replace(model, mean=sample.mean)
        """As a file should record it, with an estimated Box-Cox lambda."""
        floor_is_a_guess = floor_is_a_guess and not self.chain.censors
        self.limits = DataRange.of(observations.values, observations.below, floor_is_a_guess)
        self._plan(neighbourhood, progress if tells_neighbourhood else progress.hushed())

    def within(self, neighbourhood: Neighbourhood, progress: Progress) -> Kriger:
        """The same rows and chain, with another neighbourhood."""
        other = copy(self)
        other._plan(neighbourhood, progress)
        return other

    def _plan(self, neighbourhood: Neighbourhood, progress: Progress) -> None:
        sample = self.sample
        self.plan = plan = Plan.of(sample, self.model, neighbourhood, progress)
        self._search = progress.wait_for(lambda: search_for(sample, plan)) if plan.count else None
        self.solver = self.solver_for(sample)
        self.is_automatic = neighbourhood.kind == "automatic"
        title = "Neighbourhood (automatic)" if self.is_automatic else "Neighbourhood"
        progress.info(f"{title}: {plan.description}.")

    @property
    def leans_on_all_rows(self) -> bool:
        """True if every prediction depends on the values of rows outside its neighbourhood."""
        return self._learns or not all(self.plan.is_local)

    @property
    def has_field_stages(self) -> bool:
        """True with censoring or a local variance."""
        return self._field_stages is not None

    @property
    def _learns(self) -> bool:
        return self.chain.learns or self.has_field_stages

    def fitted(self, own: Mask, progress: Progress) -> Sample:
        """All the rows, under every stage of the chain as fitted to those that are its `own`."""
        sample = self.chain.fit(own)
        if self._field_stages is None:
            return sample
        return self._field_stages.fit(sample, own, progress)

    def solver_for(self, sample: Sample, residuals: Array | None = None) -> Solver:
        """For the rows under any fit of the chain; perhaps with other values (rows, columns)."""
        residuals = sample.residuals[:, None] if residuals is None else residuals
        if not np.isfinite(sample.residuals).all():
            # Rows that a fold's chain cannot map are none of its own, or else it predicts nothing.
            sample = replace(sample, errors=np.nan_to_num(sample.errors))
            residuals = np.where(np.isfinite(residuals), residuals, 0.0)
        if self._search is None:
            return SharedSolver(sample, self.plan, residuals)
        return LocalSolver(sample, self.plan, residuals, self._search)

    def longest_period(self, step: Step) -> int:
        """How many of a period's times one solve can serve in full."""
        if isinstance(self.solver, LocalSolver):
            return self.solver.anchored.times_served(step)
        [start], [stop] = self.plan.window.rows(self.sample, step.instants[:1], step.instants[-1:])
        rows = self.sample.subset(slice(start, stop))
        if len(rows) <= LARGEST_WINDOW or best_route(rows, self.plan.model).peak_bytes <= MAX_BYTES:
            return len(step.instants)
        return max(2, len(step.instants) * LARGEST_WINDOW // (2 * len(rows)))

    def has_long_period(self, steps: Sequence[Step]) -> bool:
        """True if the automatic neighbourhood cannot serve some step's period in one solve."""
        return self.is_automatic and any(self.longest_period(s) < len(s.period) for s in steps)

    def _pasts(self, instants: Array) -> Indices:
        """How many of the first rows the chain may be fitted to, for each target's last instant."""
        if not self.plan.window.past_only or not (self._learns or len(self.plan.is_local) > 1):
            return np.full(len(instants), len(self.sample))
        pasts = self.plan.window.rows(self.sample, instants, instants)[1]
        if self.chain.learns or len(self.plan.is_local) > 1 or self.sample.shares_times:
            return pasts
        # A local variance alone is not worth fitting again after each scattered row.
        stride = math.ceil(len(self.sample) / _SCATTERED_PASTS)
        is_rounded = (pasts > stride) & (pasts < len(self.sample))
        return np.where(is_rounded, pasts - pasts % stride, pasts)

    def _fitted_to_first(self, count: int, progress: Progress) -> Sample:
        if count in (0, len(self.sample)):  # without rows, there are no neighbours either
            return self.sample
        return self.fitted(np.arange(len(self.sample)) < count, progress)

    def batches(
        self,
        steps: Sequence[Step],
        workload: Workload,
        progress: Progress,
        values: Callable[[Sample], Array] | None = None,
    ) -> Iterator[Batch]:
        """The steps in order, a few at a time, with all the work done that places do not affect.

        `values` gives the columns to krige in place of the residuals.
        """
        joint = workload.joint and not self.sample.chain.is_linear
        pasts = self._pasts(np.array([step.instants[-1] for step in steps]))
        for past, run in groupby(zip(pasts, steps), lambda pair: pair[0]):
            sample, solver = self._fitted_to_first(past, progress), self.solver
            if values is not None or sample is not self.sample:
                solver = self.solver_for(sample, values and values(sample))
            own, width = [step for _, step in run], solver.residuals.shape[1]
            for some, prepared in solver.prepare(own, replace(workload, joint=joint), progress):
                yield Batch(some, self.plan, sample.chain, sample.axis, prepared, joint, width)

    def at_points(
        self,
        x: Array,
        y: Array,
        instants: Array,
        covariates: Mapping[str, Array] | None = None,
        progress: Progress = LOGGED,
    ) -> Prediction:
        """Predict at points that each have a time of their own."""
        [given], instants = by_step(covariates or {}, 1), np.asarray(instants, float)
        position = self.places_at(x, y, given).position[:, 0]
        valid = np.flatnonzero(np.isfinite(position).all(axis=1) & np.isfinite(instants))
        valid = valid[np.argsort(instants[valid], kind="stable")]
        parts, done = [], 0
        for targets, is_step in self._runs(valid, instants):
            places, own = Places.points(position[targets]), taken(given, targets)
            share = progress.part(done / len(valid), (done + len(targets)) / len(valid))
            done += len(targets)
            if is_step:
                [part] = self.over(places, [Step(float(instants[targets[0]]))], [own], share)
            else:
                part = self._at_own_times(self.support(places, instants[targets], own), share)
            parts.append((targets, part))
        return self.reported([Prediction.joined(len(position), parts)], progress)[0]

    def places_at(self, x: Array, y: Array, columns: Columns) -> Places:
        """Points, at the level that their columns give if the model has a vertical coordinate."""
        ground = Places.points(self.sample.positions(x, y))
        return Places(self.sample.space.lifted(ground.position, columns), ground.weights)

    def _runs(self, ordered: Indices, instants: Array) -> Iterator[tuple[Indices, bool]]:
        """Targets that share their time with enough others to be a step, then the rest."""
        _, starts, sizes = np.unique(instants[ordered], return_index=True, return_counts=True)
        is_step = (sizes >= _WORTH_FOLDING) & (self._search is None)
        for start, size in zip(starts[is_step], sizes[is_step]):
            yield ordered[start : start + size], True
        rest = ordered[~np.repeat(is_step, sizes)]
        for part in chunks(len(rest), _POINTS_PER_TASK):
            yield rest[part], False

    def support(self, places: Places, instants: Array, columns: Columns) -> Support:
        """Points with an instant each."""
        times = self.sample.axis.coordinates(instants, self.sample.time_unit)
        return Support(places, instants[:, None], times[:, None], columns=columns)

    def _at_own_times(self, support: Support, progress: Progress) -> Prediction:
        def predict(solver: Solver, targets: Indices) -> tuple[Indices, Prediction]:
            own = support[targets]
            kriged = Kriged(self.plan, solver.sample.chain, own, own.prior(self.plan.model))
            for answer in solver.answers(own, progress):
                kriged.add(answer)
            return targets, kriged.prediction()

        pasts, parts = self._pasts(support.instants[:, 0]), []
        again = pasts < len(self.sample) if self.leans_on_all_rows else np.zeros(len(pasts), bool)
        if not again.all():
            targets, found = predict(self.solver, np.flatnonzero(~again))
            parts.append((targets, found))
            fell_back = targets[found.flags & Flag.FELL_BACK.value > 0]
            again[fell_back] = pasts[fell_back] < len(self.sample)
        if len(distinct := np.unique(pasts[again])) > 100:
            progress.info(f"The mean is fitted again to each of {len(distinct):,} pasts.")
        for done, past in enumerate(distinct):
            solver = self.solver_for(self._fitted_to_first(past, progress))
            parts.append(predict(solver, np.flatnonzero(again & (pasts == past))))
            progress.advance(done / len(distinct))
        progress.advance(1.0)
        return Prediction.joined(len(support), parts)

    def at_steps(
        self,
        x: Array,
        y: Array,
        steps: Sequence[Step],
        covariates: StepColumns | None = None,
        progress: Progress = LOGGED,
    ) -> list[Prediction]:
        """Predict at the same points for each step."""
        columns = by_step(covariates or {}, len(steps))
        places = self.places_at(x, y, columns[0])
        return self.reported(self.over(places, steps, columns, progress), progress)

    def over(
        self, places: Places, steps: Sequence[Step], columns: Sequence[Columns], progress: Progress
    ) -> list[Prediction]:
        """Predict points or areas for each step, and leave the log to `reported`."""
        found: list[list[tuple[slice | Indices, Prediction]]] = [[] for _ in steps]
        batches = partial(predictors, self, steps, progress=progress)
        predicted = self._on_all_cores(_predict, batches, places, steps, columns, progress)
        for step, targets, part in predicted:
            found[step].append((targets, part))
        return [Prediction.joined(len(places), parts) for parts in found]

    def in_parts(
        self,
        places: Places,
        steps: Sequence[Step],
        columns: Sequence[Columns],
        progress: Progress,
        joint: bool = True,
        values: Callable[[Sample], Array] | None = None,
    ) -> Iterator[tuple[int, Indices, Kriged]]:
        """A step's number, some of the valid places, and their kriging on the model's scale."""

        def batches(workload: Workload) -> Iterator[Batch]:
            return self.batches(steps, replace(workload, joint=joint), progress, values)

        return self._on_all_cores(Batch.krige, batches, places, steps, columns, progress)

    def _on_all_cores(
        self,
        work: Callable[[B, Places, Sequence[Columns], Progress], list[T]],
        batches: Callable[[Workload], Iterator[B]],
        places: Places,
        steps: Sequence[Step],
        columns: Sequence[Columns],
        progress: Progress,
    ) -> Iterator[tuple[int, Indices, T]]:
        valid = np.flatnonzero(np.isfinite(places.position).all(axis=(1, 2)))
        if not len(valid):
            return
        count, first = places.position.shape[1], 0
        on_sites = not places.are_areas and self._is_on_site(places.position[valid, 0])
        is_one_task = len(valid) <= _POINTS_PER_TASK // count
        for batch in batches(Workload(len(valid) * count, on_sites, True, count, is_one_task)):
            size = _POINTS_PER_TASK / max(count, batch.value_columns / 8)
            parts = [valid[p] for p in chunks(len(valid), size)]
            own = columns[first : first + len(batch.steps)]
            tasks = (
                (batch, places[p], [taken(c, p) for c in own], progress.quiet()) for p in parts
            )
            for part, found in zip(parts, thread_map(lambda task: work(*task), tasks, progress)):
                yield from ((first + number, part, each) for number, each in enumerate(found))
            first += len(batch.steps)
            progress.advance(first / len(steps))

    def _is_on_site(self, position: Array) -> bool:
        """True if any of the positions (n, d) may be a station's, where the nugget counts."""
        if self._search is not None or not self.model.nugget:
            return True  # it makes no difference then, so spare the search
        return bool(cKDTree(self.sample.sites).query(position)[0].min() < 10 * SAME_PLACE)

    def reported(self, predictions: list[Prediction], progress: Progress) -> list[Prediction]:
        """Log how many of the predictions needed special treatment, and pass them on."""
        counts = (tally(each.flags, each.value, self.limits) for each in predictions)
        report(sum(counts, Counter[str]()), "predictions", progress)
        return predictions

    def explain(
        self,
        x: float,
        y: float,
        instant: float,
        covariates: Mapping[str, float] | None = None,
        progress: Progress = LOGGED,
    ) -> Explanation:
        """The value's neighbours in one prediction, and their weights on the model's scale."""
        given = {name: np.full((1, 1, 1), value) for name, value in (covariates or {}).items()}
        places = self.places_at(np.array([x]), np.array([y]), given)
        support, sample = self.support(places, np.array([instant]), given), self.sample
        found = self._at_own_times(support, progress)
        design = sample.chain.trend.design(support.points).ravel()
        rows, weights = self.solver.weights(support, design)
        is_value = sample.variable_of[rows] == 0
        rows, weights = rows[is_value], weights[is_value]
        x_of, y_of = (c[sample.source[rows]] for c in (self.observations.x, self.observations.y))
        own = sample.instants[rows], sample.observed[rows], weights
        result = float(found.value[0]), float(found.variance[0])
        return Explanation(x_of, y_of, *own, *result, sample.source[rows], int(np.sum(~is_value)))


def _predict(
    batch: Batch | PeriodBatch, places: Places, columns: Sequence[Columns], progress: Progress
) -> list[Prediction]:
    return batch.predict(places, columns, progress)
