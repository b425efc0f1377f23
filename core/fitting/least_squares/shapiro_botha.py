"""Fitting the flexible model of Fernández-Casal, González-Manteiga and Febrero-Bande (2003).

For given nodes the variogram is linear in the weights and the nugget, so non-negative least squares
finds them, with Cressie's weights iterated. The nodes' spacing is searched on a grid.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ...arrays import Array
from ...covariance.shapiro_botha import Basis, ShapiroBotha, kernel
from ...data.points import Points
from ...model.model import Model
from ...progress import Progress
from ..likelihood.blocks import QuickLikelihood
from ..problem import Problem

MOST_NODES = 12
"""On each axis. More would follow the bins closer, noise and all, and slow kriging down."""
LEAST_NUGGET = 1e-4
"""As a share of the data's variance. Without any, the model is singular on enough points."""
_HIGHEST_FREQUENCIES = np.geomspace(0.3, math.pi / 2, 6)
"""In radians a bin. Waves shorter than four bins follow the bins' noise, and are overconfident."""
_REJECTED = 5.4
"""The loss of log-likelihood that rejects a nugget: half of chi-squared(1) at the 0.1% level."""


def fit_shapiro_botha(problem: Problem, start: Model | None, progress: Progress) -> Model:
    """Fit nodes, weights and nugget. A start gives the bases; else the likeliest are taken."""
    template = start or Model(
        ShapiroBotha.start(problem.scales), problem.sample.time_unit, mean=problem.sample.mean
    )
    bases: list[tuple[Basis, Basis]] = list(
        itertools.product(("any", problem.scales.dimension), ("any", 3, 1))
    )
    if start is not None and isinstance(start.covariance, ShapiroBotha):
        bases = [(start.covariance.space_basis, start.covariance.time_basis)]
    likelihood = QuickLikelihood(problem, True, progress)
    fits = [
        _guarded(_WeightSolver(problem, template, *pair, progress), likelihood) for pair in bases
    ]
    return max(fits, key=likelihood.of) if len(fits) > 1 else fits[0]


def _guarded(solver: _WeightSolver, likelihood: QuickLikelihood) -> Model:
    """The best fit whose nugget the observations themselves do not reject.

    The bins say little about the shortest lags, where the model is infinitely smooth. So least
    squares may leave next to no nugget, and kriging variances that are far too small.
    """
    fit = solver.search()
    if "nugget" in fit.model.fixed:
        return fit.model
    extras = np.append(0.0, solver.variance * np.geomspace(LEAST_NUGGET, 1.0, 24))
    for _ in range(3):
        values = np.array(likelihood.with_more_nugget(fit.model, extras))
        extra = extras[np.argmax(values >= values.max() - _REJECTED)]
        if not extra:
            break
        fit = solver.at(fit.frequencies, fit.model.nugget + float(extra))
    return fit.model


@dataclass(frozen=True)
class _Solution:
    misfit: float
    frequencies: tuple[float, float]
    model: Model


class _WeightSolver:
    """Least squares for one pair of bases, on the variogram in units of the data's variance."""

    def __init__(
        self, problem: Problem, template: Model, space: Basis, time: Basis, progress: Progress
    ) -> None:
        self._template, self._bases, self._progress = template, (space, time), progress
        self._variogram = variogram = problem.variogram
        self.variance = problem.scales.variance
        self._error = (template.measurement_error + variogram.known_error) / self.variance
        angle = np.radians(variogram.directions)
        offset = variogram.distance[:, None, None] * np.stack([np.sin(angle), np.cos(angle)], -1)
        later = Points(offset, variogram.time_lag[:, None])
        self._distances = template.geometry.distance(later, Points(np.zeros(2), np.zeros(1)))

    def search(self) -> _Solution:
        """The best spacing on a coarse grid, and then on a finer one around it."""
        fixed = "nugget" in self._template.fixed
        nugget = self._template.nugget if fixed else LEAST_NUGGET * self.variance
        grid = list(itertools.product(_HIGHEST_FREQUENCIES, repeat=2))
        for step in (1.17, 1.0):
            best = min((self.at(pair, nugget, rounds=2) for pair in grid), key=_rounded_misfit)
            near = (
                {f / step, f, min(f * step, _HIGHEST_FREQUENCIES[-1])} for f in best.frequencies
            )
            grid = list(itertools.product(*map(sorted, near)))
        return self.at(best.frequencies, nugget)

    def at(
        self, frequencies: tuple[float, ...], least_nugget: float, rounds: int = 20
    ) -> _Solution:
        """The weights for the nodes up to the two highest frequencies."""
        self._progress.check()
        variogram, (space_basis, time_basis) = self._variogram, self._bases
        space = _nodes(space_basis, frequencies[0], variogram.distance, variogram.distance_bin)
        time = _nodes(time_basis, frequencies[1], variogram.time_lag, variogram.lag_bin)
        in_space = kernel(space_basis, self._distances[..., None] * space).mean(axis=1)
        in_time = kernel(time_basis, variogram.time_lag[:, None] * time)
        columns = 1 - (in_space[:, :, None] * in_time[:, None, :]).reshape(len(variogram), -1)
        # The product of the two zero nodes is a constant, so the nugget takes its column.
        columns[:, 0] = 0.0 if "nugget" in self._template.fixed else 1.0
        shares, misfit = self._solve(columns, least_nugget / self.variance + self._error, rounds)
        nugget = least_nugget
        if "nugget" not in self._template.fixed:
            nugget += float(shares[0]) * self.variance
        shares[0] = 0.0
        weights = shares.reshape(len(space), len(time)) * self.variance
        used_space, used_time = weights.sum(axis=1) > 0, weights.sum(axis=0) > 0
        if not used_space.any():  # a pure nugget still needs a node on each axis
            used_space[0] = used_time[0] = True
        covariance = ShapiroBotha(
            space_basis,
            time_basis,
            tuple(space[used_space].tolist()),
            tuple(time[used_time].tolist()),
            tuple(map(tuple, weights[used_space][:, used_time].tolist())),
        )
        model = replace(self._template, covariance=covariance, nugget=nugget)
        return _Solution(misfit, (frequencies[0], frequencies[1]), model)

    def _solve(self, columns: Array, floor: float, rounds: int) -> tuple[Array, float]:
        gamma, root = self._variogram.gamma / self.variance, np.sqrt(self._variogram.pairs)
        expected = np.maximum(gamma, 0.05)
        for _ in range(rounds):
            weight, previous = root / root.max() / expected, expected
            shares = _non_negative(columns * weight[:, None], (gamma - floor) * weight)
            expected = np.maximum(columns @ shares + floor, 1e-6)
            if np.allclose(expected, previous, rtol=1e-6, atol=0):
                break
        return shares, float(np.sum((root * (gamma / expected - 1)) ** 2))


def _rounded_misfit(fit: _Solution) -> float:
    """Near ties go to the earlier, so that the data's units cannot decide."""
    return round(math.log(fit.misfit + 1e-9), 4)


def _nodes(basis: Basis, highest: float, lags: Array, bins: Array) -> Array:
    """Zero, and about as many frequencies as there are bins."""
    count = min(len(np.unique(bins[lags > 0])), MOST_NODES - 1)
    if not count:
        return np.zeros(1)
    top = highest * max(bins.max(), 1) / lags.max()
    if basis == "any" and count > 1:
        # Bells differ by the ratio of their widths, and may be narrower than a bin.
        return np.append(0.0, np.geomspace(0.25 * highest / lags.max(), 2.5 * top, count))
    return np.linspace(0.0, top, count + 1)


def _non_negative(matrix: Array, target: Array) -> Array:
    """A faint ridge picks one answer among the equally good, and lets the solver end."""
    count = matrix.shape[1]
    ridge = 1e-5 * np.abs(matrix).max(initial=1e-9) * np.eye(count)
    stacked = np.block([[matrix, target[:, None]], [ridge, np.zeros((count, 1))]])
    upper = np.asarray(np.linalg.qr(stacked, mode="r"))
    return np.asarray(optimize.nnls(upper[:count, :-1], upper[:count, -1], maxiter=100 * count)[0])
