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
from ...model.model import Model
from ...progress import Progress
from ...variography import SampleVariogram, model_values, sample_variogram
from ..parameter_space import ParameterSpace
from ..problem import Problem
from ..result import Estimate
from ..settings import METHODS
from ..starts import Method, best_of
from .bin_covariance import whitener

SECTORS = 8
"""The points of the compass. More would resolve a direction better, on fewer pairs each."""
_REFUSED = 1e3
"""Each bin's residual under a model that is not valid: far beyond any real one."""
_COST_SCALE = 20.0
"""So that one more parameter must cut the sum of squares by a tenth."""


class LeastSquares(Method):
    """Fits models to one problem's variogram, split by direction for those that need it."""

    shapes = ("spherical", "gaussian")

    def __init__(
        self, problem: Problem, name: str, progress: Progress, rough: bool = False
    ) -> None:
        """A `rough` fit is only good enough to start another from."""
        super().__init__(problem, progress)
        self._name = name
        self._tolerance, self._most_steps = (1e-2, 10) if rough else (1e-6, 200)

    def explore(self, starts: Sequence[Model]) -> Estimate:
        """The best fit from all the starts. Generalised least squares begins as weighted."""
        name = "ols" if self._name == "ols" else "wls"
        return best_of(self._fit(start, name) for start in starts)

    def conclude(self, estimate: Estimate) -> Estimate:
        """For generalised least squares, two rounds of weights from the fit before."""
        if self._name == "gls":
            for _ in range(2):
                estimate = self._fit(estimate.model, "gls")
        return estimate

    def _residuals(
        self, name: str, start: Model, variogram: SampleVariogram
    ) -> tuple[Callable[[Array], Array], str]:
        """From a model's values on the bins to the terms whose squares are summed; and in words."""
        gamma, variance = variogram.gamma, variogram.variance
        if name == "ols":
            return lambda model: (gamma - model) / (variance * math.sqrt(len(gamma))), ""
        if name == "wls":  # the sum of pairs * (sample / model - 1)^2 (Cressie 1985)
            root, least = np.sqrt(variogram.pairs / variogram.pairs.sum()), 1e-6 * variance
            how = " with Cressie's weights"
            return lambda model: root * (gamma / np.maximum(model, least) - 1), how
        weights, note = whitener(self.problem.sample, variogram, start, self.progress)
        weights /= np.linalg.norm(weights @ model_values(start, variogram))
        return lambda model: weights @ (gamma - model), f", {note},"

    @cached_property
    def by_direction(self) -> SampleVariogram:
        """The variogram at short lags, split by compass direction."""
        bins = self.problem.variogram.bins
        settings = replace(
            self.problem.settings,
            distance_bins=min(bins.distance_bins, 10),
            time_lags=min(bins.time_lags, 4),
            azimuth=None,
        )
        quiet = self.progress.quiet()
        return sample_variogram(self.problem.sample, settings, quiet, sectors=SECTORS)

    def _variogram_for(self, model: Model) -> SampleVariogram:
        covariance = model.covariance
        directed = covariance.stationary and not isinstance(covariance, StationaryCovariance)
        variogram = self.problem.variogram
        if directed or model.is_directed:
            variogram = self.by_direction
        # Real correlation in time would drag down the sill of a model that has none.
        if isinstance(covariance, Independent) and (variogram.lag_bin == 0).any():
            return variogram.subset(variogram.lag_bin == 0)
        return variogram

    def _fit(self, start: Model, name: str) -> Estimate:
        variogram, search = self._variogram_for(start), ParameterSpace(start, self.problem)
        residuals, how = self._residuals(name, start, variogram)

        def terms(vector: Array) -> Array:
            self.progress.check()
            if (model := search.model(vector)) is not None:
                with np.errstate(all="ignore"):
                    values = residuals(model_values(model, variogram))
                if np.isfinite(values).all():
                    return values
            return np.full(len(variogram), _REFUSED)

        vector, converged = self._minimise(terms, search)
        model, on_bounds = search.settled(vector)
        split = f", in {SECTORS} directions" if variogram.bins.sectors > 1 else ""
        description = (
            f"{METHODS[name]}{how} on {len(variogram)} bins of the sample variogram{split}."
        )
        cost = _COST_SCALE * math.log(float(np.sum(terms(vector) ** 2)) + 1e-12)
        return Estimate(model, name, description, cost, converged, search.paths, on_bounds)

    def _minimise(
        self, terms: Callable[[Array], Array], search: ParameterSpace
    ) -> tuple[Array, bool]:
        if not search.paths:
            return search.start, True
        # The solver sizes its first step by the start's distance from zero, so start at one.
        shift = search.start - 1
        inside = 1e-3 * np.minimum(search.upper - search.lower, 1.0)
        found = optimize.least_squares(
            lambda vector: terms(vector + shift),
            np.clip(search.start, search.lower + inside, search.upper - inside) - shift,
            bounds=(search.lower - shift, search.upper - shift),
            ftol=self._tolerance,
            xtol=self._tolerance,
            gtol=1e-8,
            max_nfev=self._most_steps,
        )
        return found.x + shift, bool(found.success)
