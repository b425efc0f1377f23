"""One family by one method: the starts, the shapes, the geometry and the final estimate.

The criteria have several optima, and no optimiser can change a shape. So quick fits settle one
choice after another, each from the best so far, and only the winner gets the costly final fit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..chain.sample import Sample
from ..covariance.base import Covariance
from ..covariance.classical import Separable
from ..covariance.geometry import Velocity
from ..covariance.parameters import walk
from ..covariance.shapiro_botha import ShapiroBotha
from ..errors import SettingsError
from ..model.model import Model
from ..progress import Progress
from . import starts
from .least_squares.methods import LeastSquares
from .least_squares.shapiro_botha import fit_shapiro_botha
from .likelihood.composite import CompositeLikelihood
from .likelihood.methods import FullLikelihood, MappingLikelihood
from .problem import Problem
from .regional import REGIONAL_FAMILIES, PartByPart
from .result import Estimate
from .settings import AUTOMATIC, LEAST_SQUARES, METHODS, FitSettings
from .starts import Method
from .velocity import velocity_from_asymmetry

_VELOCITY = ("velocity.east", "velocity.north")
_OWN_FITTER = (ShapiroBotha, *REGIONAL_FAMILIES)
"""No general optimiser can search their nodes, seasons or regions."""
_STOPPED = 0.25
"""Of the asymmetry's speed. That speed is rough, so only a fit far below it is overruled."""
_HELD_VELOCITY = (
    "The velocity comes from the asymmetry of the variogram alone. A fit to all pairs would stop "
    "it, because the stations have lasting traits of their own, which a velocity moves too. "
    "Cross-validate the model with and without the velocity."
)


@dataclass(frozen=True)
class Estimator:
    """Fits families to one problem."""

    problem: Problem
    settings: FitSettings
    progress: Progress
    exact: bool = True
    """Without it, the likelihoods of a large sample are all approximated in one way."""

    def pinned(self, model: Model) -> Model:
        """The model with the parameters that the settings fix."""
        return starts.pinned(model, self.settings.fixed, self.problem)

    def of_family(self, family: type[Covariance]) -> Estimate:
        """Fit a family from nothing."""
        if family in _OWN_FITTER:
            return self._with_own_fitter(family, None)
        models = [self.pinned(model) for model in starts.family_starts(family, self.problem)]
        method = self._method(models[0])
        best = starts.best_of(self._from_afar(method, [model]) for model in models)
        self.progress.advance(0.3)
        return self._concluded(method, starts.best_shapes(method, best))

    def from_model(self, start: Model) -> Estimate:
        """Fit the free parameters of a model, keeping its structure."""
        space = start.space or (None if start.covariance.stationary else self.problem.sample.space)
        start = replace(start.alone, mean=self.problem.sample.mean, space=space, fit=None)
        vertical = start.vertical or starts.vertical_of(self.problem)
        start = self.pinned(replace(start, inflation=1.0, vertical=vertical, unused=()))
        if isinstance(start.covariance, _OWN_FITTER):
            return self._with_own_fitter(type(start.covariance), start)
        method = self._method(start)
        models = [*starts.at_data_scales(start, self.problem), start]
        return self._concluded(method, self._from_afar(method, models))

    def from_choice(self, chosen: Estimate) -> Estimate:
        """Finish the automatic choice with the method that was asked for."""
        method = self._method(chosen.model)
        if self.settings.method != AUTOMATIC:
            chosen = self._from_afar(method, [chosen.model])
        return self._concluded(method, chosen)

    def _method(self, template: Model) -> Method:
        problem, progress, name = self.problem, self.progress, self.settings.method
        covariance = template.covariance
        if name in (*LEAST_SQUARES, "composite") and problem.sample.below.any():
            name = "reml"
            self._substitute(name, "a pair of values has no difference where one is censored")
        if name in LEAST_SQUARES and template.vertical is not None:
            name = "reml"
            self._substitute(name, "a variogram's bins cannot tell a vertical scale")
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
        return FullLikelihood(problem, name, covariance.stationary, self.exact, progress)

    def _substitute(self, name: str, reason: str) -> None:
        asked = METHODS[self.settings.method]
        self.progress.warn(f'The method is "{METHODS[name]}" and not "{asked}": {reason}.')

    def _from_afar(self, method: Method, models: list[Model]) -> Estimate:
        """Search from scaled copies, and for a likelihood from a least squares fit as well."""
        found = [*starts.rescaled(models[0], self.problem), *models[1:]]
        if not isinstance(method, LeastSquares) and models[0].covariance.stationary:
            pilot = LeastSquares(self.problem, "wls", self.progress, rough=True)
            found.append(pilot.explore(models[:1]).model)
        return method.explore(found)

    def _concluded(self, method: Method, best: Estimate) -> Estimate:
        """The final fit. Velocity and anisotropy join only now, as each needs several starts."""
        sample, own_fixed, warnings = self.problem.sample, best.model.fixed, []
        self.progress.advance(0.5)
        moves = any(isinstance(node, Velocity) for _, node, _ in walk(best.model))
        if self.settings.velocity and not moves:
            if len(sample.sites) > 1 and len(sample.times) > 1:
                best = method.explore(starts.with_velocity(best.model, self.problem))
            else:
                warnings.append("No velocity was fitted: it needs several places and times.")
        if set(_VELOCITY) <= set(best.fitted):
            shown = velocity_from_asymmetry(self.problem, self.progress)
            if shown is not None and _speed(best.model.velocity) <= _STOPPED * _speed(shown):
                held = replace(best.model, velocity=shown, fixed=(*best.model.fixed, *_VELOCITY))
                best = method.explore([held, *starts.at_data_scales(held, self.problem)])
                warnings.append(_HELD_VELOCITY)
        if self.settings.anisotropy and best.model.anisotropy is None:
            if len(sample.sites) > 2:
                best = method.explore(starts.with_anisotropy(best.model))
            else:
                warnings.append("No anisotropy was fitted: it needs at least three places.")
        self.progress.advance(0.6)
        best = method.conclude(best)
        return replace(best, model=replace(best.model, fixed=own_fixed), warnings=tuple(warnings))

    def _with_own_fitter(self, family: type[Covariance], start: Model | None) -> Estimate:
        """These fitters search no geometry, so it comes from a separable fit."""
        problem, settings = self.problem, self.settings
        if problem.sample.space.vertical:
            raise SettingsError(
                f'The family "{family.title}" cannot be fitted with a "Vertical field" '
                "(VERTICAL_FIELD). Choose another family, such as the automatic one."
            )
        if start is None and (settings.fixed or settings.anisotropy or settings.velocity):
            # Only a first fit gives the nodes or parts that a geometry or a fixed value can join.
            start = self.pinned(self._own_fit(family, None).model)
        if start is not None and (settings.anisotropy or settings.velocity):
            plain = Estimator(problem, replace(settings, fixed={}), self.progress.quiet())
            found = plain.of_family(Separable).model
            start = replace(start, anisotropy=start.anisotropy or found.anisotropy)
            start = replace(start, velocity=start.velocity or found.velocity)
        return self._own_fit(family, start)

    def _own_fit(self, family: type[Covariance], start: Model | None) -> Estimate:
        problem, progress = self.problem, self.progress
        if problem.sample.below.any():
            progress.warn(
                "This family is fitted with a stand-in for each censored value, so its variances "
                "may be too small. The automatic family respects the censoring."
            )
        if family is ShapiroBotha:
            if self.settings.method not in (AUTOMATIC, "wls"):
                self._substitute("wls", "the weights of a Shapiro-Botha model are found that way")
            description = "Non-negative least squares with iterated Cressie weights."
            return Estimate(fit_shapiro_botha(problem, start, progress), "wls", description)
        parts: list[Estimate] = []

        def fit_part(sample: Sample, template: Model) -> Model:
            own = Problem.of(problem.observations, sample, problem.settings, progress.quiet())
            method = Estimator(own, self.settings, progress.quiet())._method(template)
            parts.append(method.explore(list(starts.rescaled(template, own))))
            return parts[-1].model

        model = PartByPart(problem, fit_part, progress).fit(family, start)
        name = parts[-1].method
        description = f"{METHODS[name]}, for each part on its own observations."
        return Estimate(model, name, description, converged=all(p.converged for p in parts))


def _speed(velocity: Velocity | None) -> float:
    return math.hypot(velocity.east, velocity.north) if velocity else 0.0
