"""One family by one method: the starts, the shapes, the geometry and the final estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from ..chain.sample import Sample
from ..covariance.base import Covariance
from ..covariance.classical import Separable
from ..covariance.geometry import Velocity
from ..covariance.parameters import walk
from ..covariance.shapiro_botha import ShapiroBotha
from ..model.model import Model
from ..progress import Progress
from . import starts
from .fixed import pinned
from .least_squares.methods import LeastSquares
from .least_squares.shapiro_botha import fit_shapiro_botha
from .likelihood.composite import CompositeLikelihood
from .likelihood.methods import FullLikelihood, MappingLikelihood
from .problem import Problem
from .regional import REGIONAL_FAMILIES, fit_regional
from .result import Estimate
from .settings import AUTOMATIC, LEAST_SQUARES, METHODS, FitSettings
from .velocity import velocity_from_asymmetry

_VELOCITY = ("velocity.east", "velocity.north")
_STOPPED = 0.25
_HELD_VELOCITY = (
    "The velocity comes from the asymmetry of the variogram alone. A fit to all pairs would stop "
    "it, because the stations have lasting traits of their own, which a velocity moves too. "
    "Cross-validate the model with and without the velocity."
)


class Method(Protocol):
    """A way to estimate parameters."""

    @property
    def shapes(self) -> tuple[str, ...]:
        """Those that it tries beside the exponential."""

    def explore(self, starts: Sequence[Model]) -> Estimate:
        """A quick fit from starts of one structure. Its costs can be compared with each other."""

    def conclude(self, estimate: Estimate) -> Estimate:
        """The final fit."""


class Estimator:
    """Fits families to one problem."""

    def __init__(
        self, problem: Problem, settings: FitSettings, progress: Progress, exact: bool = True
    ) -> None:
        """Without `exact`, the likelihoods of a large sample are all approximated in one way."""
        self._problem, self._settings, self._progress = problem, settings, progress
        self._exact = exact

    def pinned(self, model: Model) -> Model:
        """The model with the parameters that the settings fix."""
        return pinned(model, self._settings.fixed, self._problem)

    def of_family(self, family: type[Covariance]) -> Estimate:
        """Fit a family from nothing."""
        if family is ShapiroBotha or family in REGIONAL_FAMILIES:
            return self._special(family, None)
        models = [self.pinned(model) for model in starts.family_starts(family, self._problem)]
        method = self._method(models[0])
        best = starts.best_of(self._from_afar(method, [model]) for model in models)
        self._progress.advance(0.3)
        best = starts.best_shapes(method.explore, best, method.shapes, self._problem)
        return self._concluded(method, best)

    def from_model(self, start: Model) -> Estimate:
        """Fit the free parameters of a model, keeping its structure."""
        space = start.space or (None if start.covariance.stationary else self._problem.sample.space)
        start = self.pinned(replace(start, mean=self._problem.sample.mean, space=space, fit=None))
        family = type(start.covariance)
        if family is ShapiroBotha or family in REGIONAL_FAMILIES:
            return self._special(family, start)
        method = self._method(start)
        models = [*starts.at_data_scales(start, self._problem), start]
        return self._concluded(method, self._from_afar(method, models))

    def from_choice(self, chosen: Estimate) -> Estimate:
        """Finish the automatic choice with the method that was asked for."""
        method = self._method(chosen.model)
        if self._settings.method != AUTOMATIC:
            chosen = self._from_afar(method, [chosen.model])
        return self._concluded(method, chosen)

    def _method(self, template: Model) -> Method:
        problem, progress, name = self._problem, self._progress, self._settings.method
        covariance = template.covariance
        if name in LEAST_SQUARES and not covariance.stationary:
            name = "composite"
            self._substitute(name, "a variogram cannot tell how a covariance changes with place")
        if name == "ml" and covariance.intrinsic:
            name = "reml"
            self._substitute(name, "an unbounded variogram has a likelihood for differences only")
        if name == AUTOMATIC:
            return MappingLikelihood(problem, covariance.stationary, progress)
        if name == "composite":
            return CompositeLikelihood(problem, template, progress)
        if name in LEAST_SQUARES:
            return LeastSquares(problem, name, progress)
        return FullLikelihood(problem, name, covariance.stationary, self._exact, progress)

    def _substitute(self, name: str, reason: str) -> None:
        asked = METHODS[self._settings.method]
        self._progress.warn(f'The method is "{METHODS[name]}" and not "{asked}": {reason}.')

    def _from_afar(self, method: Method, models: list[Model]) -> Estimate:
        """Search from scaled copies, and for a likelihood from a least squares fit as well."""
        found = [*starts.rescaled(models[0], self._problem), *models[1:]]
        if not isinstance(method, LeastSquares) and models[0].covariance.stationary:
            pilot = LeastSquares(self._problem, "wls", self._progress, rough=True)
            found.append(pilot.explore(models[:1]).model)
        return method.explore(found)

    def _concluded(self, method: Method, best: Estimate) -> Estimate:
        sample, own_fixed, warnings = self._problem.sample, best.model.fixed, []
        self._progress.advance(0.5)
        moves = any(isinstance(node, Velocity) for _, node, _ in walk(best.model))
        if self._settings.velocity and not moves:
            if len(sample.sites) > 1 and len(sample.times) > 1:
                best = method.explore(starts.with_velocity(best.model, self._problem))
            else:
                warnings.append("No velocity was fitted: it needs several places and times.")
        if set(_VELOCITY) <= set(best.fitted):
            best = self._with_clear_velocity(method, best)
            warnings += [_HELD_VELOCITY] if best.model.fixed != own_fixed else []
        if self._settings.anisotropy and best.model.anisotropy is None:
            if len(sample.sites) > 2:
                best = method.explore(starts.with_anisotropy(best.model))
            else:
                warnings.append("No anisotropy was fitted: it needs at least three places.")
        self._progress.advance(0.6)
        best = method.conclude(best)
        return replace(best, model=replace(best.model, fixed=own_fixed), warnings=tuple(warnings))

    def _with_clear_velocity(self, method: Method, free: Estimate) -> Estimate:
        """The method's own velocity, unless it all but stops one that the data clearly show."""
        shown = velocity_from_asymmetry(self._problem, self._progress)
        if shown is None or _speed(free.model.velocity) > _STOPPED * _speed(shown):
            return free
        held = replace(free.model, velocity=shown, fixed=(*free.model.fixed, *_VELOCITY))
        return method.explore([held, *starts.at_data_scales(held, self._problem)])

    def _special(self, family: type[Covariance], start: Model | None) -> Estimate:
        """The families with a fitter of their own. Their geometry comes from a separable fit."""
        problem, settings = self._problem, self._settings
        if start is None and (settings.fixed or settings.anisotropy or settings.velocity):
            start = self.pinned(self._own_fit(family, None).model)
        if start is not None and (settings.anisotropy or settings.velocity):
            plain = Estimator(problem, replace(settings, fixed={}), self._progress.quiet())
            found = plain.of_family(Separable).model
            anisotropy, velocity = (
                start.anisotropy or found.anisotropy,
                start.velocity or found.velocity,
            )
            start = replace(start, anisotropy=anisotropy, velocity=velocity)
        return self._own_fit(family, start)

    def _own_fit(self, family: type[Covariance], start: Model | None) -> Estimate:
        problem, progress = self._problem, self._progress
        if family is ShapiroBotha:
            if self._settings.method not in (AUTOMATIC, "wls"):
                self._substitute("wls", "the weights of a Shapiro-Botha model are found that way")
            description = "Non-negative least squares with iterated Cressie weights."
            return Estimate(fit_shapiro_botha(problem, start, progress), "wls", description)
        parts: list[Estimate] = []

        def fit_part(sample: Sample, template: Model) -> Model:
            own = problem.on(sample, progress.quiet())
            method = Estimator(own, self._settings, progress.quiet())._method(template)
            parts.append(method.explore(list(starts.rescaled(template, own))))
            return parts[-1].model

        model = fit_regional(family, problem.observations, problem, start, fit_part, progress)
        name = parts[-1].method
        description = f"{METHODS[name]}, for each part on its own observations."
        return Estimate(model, name, description, converged=all(p.converged for p in parts))


def _speed(velocity: Velocity | None) -> float:
    return math.hypot(velocity.east, velocity.north) if velocity else 0.0
