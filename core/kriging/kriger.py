"""Observations, a model and a neighbourhood, joined and ready to predict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Union

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, chunks
from ..chain.sample import Sample, build_sample
from ..data.crs import describe
from ..data.observations import Observations
from ..data.points import SAME_PLACE
from ..data.steps import Step
from ..errors import ModelError
from ..model.model import Model
from ..parallel import thread_map
from ..progress import LOGGED, Progress
from .batch import Batch, Covariates, Estimate, Scale, sliced
from .neighbourhoods.search import NeighbourSearch
from .neighbourhoods.settings import Neighbourhood
from .neighbourhoods.speed import search_speed, spreading_speed
from .plan import plan_neighbourhood
from .prediction import Prediction, assembled, report, tally
from .solvers.local import LocalSolver
from .solvers.shared import SharedSolver
from .solvers.solver import Workload
from .targets import Places

StepCovariates = Mapping[str, Union[Array, Sequence[Array]]]
"""By name: one array for all steps, or a list with one per step; each (n,), (n, r) or (n, r, q)."""

AUTOMATIC = Neighbourhood()
_STRONG_SKEW = 3.0
_WORTH_FOLDING = 8
_POINTS_PER_TASK = 8192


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


class Kriger:
    """Coordinates are in `observations.space.crs`, and times are instants on its axis."""

    def __init__(
        self,
        observations: Observations,
        model: Model,
        neighbourhood: Neighbourhood = AUTOMATIC,
        progress: Progress = LOGGED,
    ) -> None:
        self.observations, self.progress = observations, progress
        self.sample = sample = build_sample(
            observations, model.mean, model.time_unit, model.measurement_error, progress
        )
        self.model = _suited(model, observations, sample)
        self.plan = plan_neighbourhood(sample, self.model, neighbourhood, progress)
        # A few days cannot tell a season's cycle, and would carry their guess into a forecast.
        is_automatic = neighbourhood.kind == "automatic"
        overall = sample.trend.of_time_alone & (is_automatic and self.neighbourhood.kind != "all")
        self.scale = Scale(
            self.model,
            sample.axis,
            sample.trend,
            sample.coefficients,
            ~overall,
            sample.adjustment,
            sample.transform,
        )
        self.value_range = float(observations.values.min()), float(observations.values.max())
        self.description = self.plan.description
        self._search = None
        if self.plan.count is not None:
            speed, resolved = search_speed(sample, self.model), self.neighbourhood
            if is_automatic and neighbourhood.max_points is None:
                speed = max(speed, spreading_speed(sample, self.plan.count))
            shape = (self.plan.count, resolved.radius, resolved.sectors)
            self._search = progress.wait_for(
                lambda: NeighbourSearch(sample, self.model, speed, *shape)
            )
            if resolved.kind == "nearest":
                self.description += f"; one {model.time_unit[:-1]} counts as {speed:,.6g} m"
            self.description += "; stacked solves of shared neighbour sets"
        if overall.any():
            self.description += "; the trend in time is taken from all the data"
        self.solver = self.solver_for(sample.residuals[:, None])
        _note_skew(observations, sample, progress)
        chosen = " (automatic)" if is_automatic else ""
        progress.info(f"Neighbourhood{chosen}: {self.description}.")

    @property
    def neighbourhood(self) -> Neighbourhood:
        """The neighbourhood in use, with nothing left automatic."""
        return self.plan.neighbourhood

    def solver_for(self, residuals: Array) -> SharedSolver | LocalSolver:
        """A solver for other values (rows, columns) at the same places and times."""
        window, least = self.plan.window, self.neighbourhood.min_points
        sample = replace(self.sample, design=self.sample.design * self.scale.is_local)
        if self._search is None:
            return SharedSolver(sample, residuals, self.model, window, least)
        return LocalSolver(sample, residuals, self.model, self._search, window, least)

    def batches(
        self, steps: Sequence[Step], workload: Workload, progress: Progress
    ) -> Iterator[Batch]:
        """The steps in order, a few at a time, with all the work done that places do not affect."""
        workload = replace(workload, joint=not self.scale.is_linear)
        for some, prepared in self.solver.prepare(steps, workload, progress):
            yield Batch(some, self.scale, prepared)

    def at_points(
        self, x: Array, y: Array, instants: Array, covariates: Mapping[str, Array] | None = None
    ) -> Prediction:
        """Predict at points that each have a time of their own."""
        position = self.observations.space.positions(np.asarray(x, float), np.asarray(y, float))
        instants = np.asarray(instants, float)
        given = {name: _three_axes(values) for name, values in (covariates or {}).items()}
        valid = np.flatnonzero(np.isfinite(position).all(axis=1) & np.isfinite(instants))
        valid = valid[np.argsort(instants[valid], kind="stable")]
        parts = []
        for targets, is_step in self._runs(valid, instants):
            places = Places.points(position[targets])
            own = {name: values[targets] for name, values in given.items()}
            if is_step:
                step = Step(float(instants[targets[0]]))
                [part] = self._over(places, [step], [own], self.progress.part(0, 0))
            else:
                part = self._at_own_times(places, instants[targets], own)
            parts.append((targets, part))
            self.progress.advance(np.searchsorted(instants[valid], instants[targets[-1]]) / len(x))
        return self.reported([assembled(len(position), parts)])[0]

    def _runs(self, ordered: Indices, instants: Array) -> Iterator[tuple[Indices, bool]]:
        """Targets that share their time with enough others to be a step, then the rest."""
        _, starts, sizes = np.unique(instants[ordered], return_index=True, return_counts=True)
        is_step = (sizes >= _WORTH_FOLDING) & (self._search is None)
        for start, size in zip(starts[is_step], sizes[is_step]):
            yield ordered[start : start + size], True
        rest = ordered[~np.repeat(is_step, sizes)]
        for part in chunks(len(rest), _POINTS_PER_TASK):
            yield rest[part], False

    def _at_own_times(self, places: Places, instants: Array, covariates: Covariates) -> Prediction:
        support = self.scale.support(places, instants[:, None])
        estimate = Estimate(self.scale, support, covariates, support.prior(self.model))
        for answer in self.solver.answers(support, self.progress):
            estimate.add(answer)
        return estimate.prediction()

    def at_steps(
        self, x: Array, y: Array, steps: Sequence[Step], covariates: StepCovariates | None = None
    ) -> list[Prediction]:
        """Predict at the same points for each step."""
        position = self.observations.space.positions(np.asarray(x, float), np.asarray(y, float))
        return self.reported(self.over(Places.points(position), steps, covariates, self.progress))

    def over(
        self,
        places: Places,
        steps: Sequence[Step],
        covariates: StepCovariates | None,
        progress: Progress,
    ) -> list[Prediction]:
        """Predict points or areas for each step, and leave the log to `reported`."""
        valid = np.flatnonzero(np.isfinite(places.position).all(axis=(1, 2)))
        given = [
            {
                name: _three_axes(values[number] if isinstance(values, list) else values)[valid]
                for name, values in (covariates or {}).items()
            }
            for number in range(len(steps))
        ]
        if not len(valid):
            return [assembled(len(places), []) for _ in steps]
        found = self._over(places[valid], steps, given, progress)
        return [assembled(len(places), [(valid, part)]) for part in found]

    def _over(
        self,
        places: Places,
        steps: Sequence[Step],
        covariates: Sequence[Covariates],
        progress: Progress,
    ) -> list[Prediction]:
        on_sites = not places.are_areas and self.is_on_site(places.position[:, 0])
        count = places.position.shape[1]
        workload = Workload(len(places) * count, on_sites)
        parts, quiet = list(chunks(len(places), _POINTS_PER_TASK / count)), progress.quiet()
        found: list[Prediction] = []
        for batch in self.batches(steps, workload, progress):
            given = covariates[len(found) : len(found) + len(batch.steps)]
            tasks = ((batch, places[part], sliced(given, part), quiet) for part in parts)
            pieces = list(thread_map(lambda task: Batch.predict(*task), tasks, progress))
            found += [assembled(len(places), list(zip(parts, step))) for step in zip(*pieces)]
            progress.advance(len(found) / len(steps))
        return found

    def is_on_site(self, position: Array) -> bool:
        """True if any of the positions (n, d) may be a station's, where the nugget counts."""
        if self._search is not None or not self.model.nugget:
            return True  # it makes no difference then, so spare the search
        return bool(cKDTree(self.sample.sites).query(position)[0].min() < 10 * SAME_PLACE)

    def reported(self, predictions: list[Prediction]) -> list[Prediction]:
        """Log how many of the predictions needed special treatment, and pass them on."""
        counts = sum((tally(each, *self.value_range) for each in predictions), Counter[str]())
        report(counts, "predictions", self.progress)
        return predictions

    def explain(
        self, x: float, y: float, instant: float, covariates: Mapping[str, float] | None = None
    ) -> Explanation:
        """The neighbours and weights of one prediction. Weights act on the model's scale."""
        places = Places.points(self.observations.space.positions(np.array([x]), np.array([y])))
        given = {name: np.full((1, 1, 1), value) for name, value in (covariates or {}).items()}
        support = self.scale.support(places, np.array([[instant]]))
        prediction = self._at_own_times(places, np.array([instant]), given)
        design = self.scale.design(support, given)[0, 0] * self.scale.is_local
        rows, weights = self.solver.weights(support, design)
        source = self.sample.source[rows]
        return Explanation(
            self.observations.x[source],
            self.observations.y[source],
            self.sample.instants[rows],
            self.sample.observed[rows],
            weights,
            float(prediction.mean[0]),
            float(prediction.variance[0]),
        )


def _note_skew(observations: Observations, sample: Sample, progress: Progress) -> None:
    values = sample.observed
    if sample.mean.transform != "none" or values.min() < 0 or not np.ptp(values):
        return
    skewness = np.mean(((values - values.mean()) / values.std()) ** 3)
    if skewness > _STRONG_SKEW:
        advice = "log" if values.min() > 0 else "square root"
        progress.info(
            f'"{observations.name}" is strongly skewed (skewness {skewness:.1f}), so a few high '
            f'values dominate the maps and their variance. Try "Transform": {advice}.'
        )


def _three_axes(values: Array | Sequence[Array]) -> Array:
    array = np.asarray(values, dtype=float)
    return array.reshape(array.shape + (1,) * (3 - array.ndim))


def _suited(model: Model, observations: Observations, sample: Sample) -> Model:
    """The model in the observations' frame, once it is known to suit them."""
    space = observations.space
    model.require_valid_in(space.dimension, float(np.linalg.norm(np.ptp(sample.sites, axis=0))))
    if model.covariance.stationary:
        return replace(model, mean=sample.mean)
    if model.space is not None and model.space.crs and space.crs:
        own, given = describe(model.space.crs).name, describe(space.crs).name
        if own != given:
            raise ModelError(
                f"This model holds places in {own}, but the data are in {given}. "
                "Reproject the layer, or fit the model again."
            )
    return replace(model, mean=sample.mean, space=space)
