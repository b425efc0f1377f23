"""Fitting a model to a sample variogram: ordinary, weighted and generalised least squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Callable

import numpy as np
from scipy import optimize

from ...arrays import Array
from ...covariance.base import StationaryCovariance
from ...covariance.classical import Independent
from ...covariance.geometry import ISOTROPIC
from ...model.model import Model
from ...progress import Progress
from ...variography import SampleVariogram, model_values, sample_variogram
from ..parameter_space import ParameterSpace
from ..problem import Problem
from ..result import Estimate
from ..starts import best_of
from .bin_covariance import whitener

Residuals = Callable[[Array, SampleVariogram], Array]
"""From a model's values on the bins to the terms whose squares are summed."""

SECTORS = 8
_REFUSED = 1e3
_COST_SCALE = 20.0
"""So that one more parameter must cut the sum of squares by a tenth."""


class LeastSquares:
    """Fits models to one problem's variogram, split by direction for those that need it."""

    shapes = ("spherical", "gaussian")

    def __init__(
        self, problem: Problem, method: str, progress: Progress, rough: bool = False
    ) -> None:
        """A `rough` fit is only good enough to start another from."""
        self._problem, self._method, self._progress = problem, method, progress
        self._tolerance, self._most_steps = (1e-2, 10) if rough else (1e-6, 200)

    def explore(self, starts: Sequence[Model]) -> Estimate:
        """The best fit from all the starts. Generalised least squares begins as weighted."""
        return best_of(map(self._ordinary if self._method == "ols" else self._weighted, starts))

    def conclude(self, estimate: Estimate) -> Estimate:
        """For generalised least squares, two rounds of weights from the fit before."""
        for _ in range(2 if self._method == "gls" else 0):
            estimate = self._generalised(estimate.model)
        return estimate

    def _weighted(self, start: Model) -> Estimate:
        """Minimise the sum of pairs * (sample / model - 1)^2 (Cressie 1985)."""

        def residuals(expected: Array, variogram: SampleVariogram) -> Array:
            ratio = variogram.gamma / np.maximum(expected, 1e-6 * variogram.variance)
            return np.sqrt(variogram.pairs / variogram.pairs.sum()) * (ratio - 1)

        return self._fit(start, residuals, "wls", "Weighted least squares with Cressie's weights")

    def _ordinary(self, start: Model) -> Estimate:
        """Minimise the plain sum of squares over the bins."""

        def residuals(expected: Array, variogram: SampleVariogram) -> Array:
            return (variogram.gamma - expected) / (variogram.variance * math.sqrt(len(variogram)))

        return self._fit(start, residuals, "ols", "Ordinary least squares")

    def _generalised(self, pilot: Model) -> Estimate:
        """Weight by the inverse covariance of the bins under the pilot."""
        variogram = self._variogram_for(pilot)
        weights, note = whitener(self._problem.sample, variogram, pilot, self._progress)
        weights /= np.linalg.norm(weights @ model_values(pilot, variogram))

        def residuals(expected: Array, variogram: SampleVariogram) -> Array:
            return weights @ (variogram.gamma - expected)

        return self._fit(pilot, residuals, "gls", f"Generalised least squares, {note},")

    @cached_property
    def by_direction(self) -> SampleVariogram:
        """The variogram at short lags, split by compass direction."""
        bins = self._problem.variogram.bins
        settings = replace(
            self._problem.settings,
            distance_bins=min(bins.distance_bins, 10),
            time_lags=min(bins.time_lags, 4),
            azimuth=None,
        )
        quiet = self._progress.quiet()
        return sample_variogram(self._problem.sample, settings, quiet, sectors=SECTORS)

    def _variogram_for(self, model: Model) -> SampleVariogram:
        covariance = model.covariance
        directed = covariance.stationary and not isinstance(covariance, StationaryCovariance)
        variogram = self._problem.variogram
        if directed or model.geometry != ISOTROPIC:
            variogram = self.by_direction
        # Real correlation in time would drag down the sill of a model that has none.
        if isinstance(covariance, Independent) and (variogram.lag_bin == 0).any():
            return variogram.subset(variogram.lag_bin == 0)
        return variogram

    def _fit(self, start: Model, residuals: Residuals, method: str, title: str) -> Estimate:
        variogram, box = self._variogram_for(start), ParameterSpace(start, self._problem)

        def terms(vector: Array) -> Array:
            self._progress.check()
            if (model := box.model(vector)) is not None:
                with np.errstate(all="ignore"):
                    values = residuals(model_values(model, variogram), variogram)
                if np.isfinite(values).all():
                    return values
            return np.full(len(variogram), _REFUSED)

        vector, converged = self._minimise(terms, box)
        model, on_bounds = box.settled(vector)
        split = f", in {SECTORS} directions" if variogram.bins.sectors > 1 else ""
        return Estimate(
            model,
            method,
            f"{title} on {len(variogram)} bins of the sample variogram{split}.",
            cost=_COST_SCALE * math.log(float(np.sum(terms(vector) ** 2)) + 1e-12),
            converged=converged,
            fitted=box.paths,
            on_bounds=on_bounds,
        )

    def _minimise(self, terms: Callable[[Array], Array], box: ParameterSpace) -> tuple[Array, bool]:
        if not box.paths:
            return box.start, True
        # The solver sizes its first step by the start's distance from zero, so start at one.
        shift = box.start - 1
        inside = 1e-3 * np.minimum(box.upper - box.lower, 1.0)
        found = optimize.least_squares(
            lambda vector: terms(vector + shift),
            np.clip(box.start, box.lower + inside, box.upper - inside) - shift,
            bounds=(box.lower - shift, box.upper - shift),
            ftol=self._tolerance,
            xtol=self._tolerance,
            gtol=1e-8,
            max_nfev=self._most_steps,
        )
        return found.x + shift, bool(found.success)
