"""One family by one method: the pilot fit, the shapes, the geometry and the final estimate."""

from __future__ import annotations

from dataclasses import replace

from ..covariance.base import Covariance
from ..model.model import Model
from ..progress import Progress
from . import starts
from .least_squares import LeastSquares
from .problem import Problem
from .result import Estimate
from .settings import FitSettings

SHAPES_TRIED = ("spherical", "gaussian")


class Estimator:
    """Fits families to one problem, sharing what they can."""

    def __init__(self, problem: Problem, settings: FitSettings, progress: Progress) -> None:
        self._problem, self._settings, self._progress = problem, settings, progress
        self._squares = LeastSquares(problem, progress)

    def of_family(self, family: type[Covariance]) -> Estimate:
        """Fit a family from nothing."""
        fitter = (
            self._squares.ordinary if self._settings.method == "ols" else self._squares.weighted
        )
        first, *others = starts.family_starts(family, self._problem)
        best = starts.best_of(fitter, [*starts.rescaled(first, self._problem), *others])
        best = starts.best_shapes(fitter, best, SHAPES_TRIED, self._problem)
        return self._finished(fitter, best)

    def from_model(self, start: Model) -> Estimate:
        """Fit the free parameters of a model."""
        fitter = (
            self._squares.ordinary if self._settings.method == "ols" else self._squares.weighted
        )
        space = start.space or (None if start.covariance.stationary else self._problem.space)
        start = replace(start, mean=self._problem.sample.mean, space=space, fit=None)
        best = starts.best_of(fitter, [start, *starts.at_data_scales(start, self._problem)])
        return self._finished(fitter, best)

    def _finished(self, fitter: starts.Fitter, best: Estimate) -> Estimate:
        if self._settings.velocity and best.model.velocity is None:
            best = starts.best_of(fitter, starts.with_velocity(best.model, self._problem))
        if self._settings.anisotropy and best.model.anisotropy is None:
            best = starts.best_of(fitter, starts.with_anisotropy(best.model))
        return self._squares.generalised(best.model) if self._settings.method == "gls" else best
