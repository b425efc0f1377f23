"""A velocity read from the variogram's asymmetry alone: pairs differ least along the motion.

A station's own lasting traits do not move, but a model's velocity moves everything. So a fit to
all pairs may stop a real motion to keep those traits in place. They cancel from the asymmetry.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import optimize

from ..arrays import Array
from ..covariance.classical import Separable
from ..covariance.geometry import Velocity
from ..covariance.parameters import Unit
from ..progress import Progress
from ..variography import model_values
from .least_squares.methods import LeastSquares
from .problem import Problem
from .starts import family_starts

_CLEAR = 0.5
"""The share of the asymmetry that a velocity must explain. Less would let more noise pass."""
_LEAST_BINS = 8
"""Pairs of opposite bins: four for each component, which would fit fewer by chance."""


def velocity_from_asymmetry(problem: Problem, progress: Progress) -> Velocity | None:
    """The velocity that gives a separable model the sample's asymmetry, if that is a clear one."""
    squares = LeastSquares(problem, "wls", progress)
    at_rest = squares.explore(family_starts(Separable, problem)).model
    variogram = squares.by_direction
    # The first lag only: weather changes as it travels, so later ones understate its speed.
    forth, back = (half.ravel() for half in np.split(variogram.entries[1:2, :, 1:], 2, axis=1))
    both = (forth >= 0) & (back >= 0)
    forth, back = forth[both], back[both]
    if len(forth) < _LEAST_BINS:
        return None
    weights = np.sqrt(np.minimum(variogram.pairs[forth], variogram.pairs[back]))
    weights = weights / (np.linalg.norm(weights) * variogram.variance)
    speed = problem.scales.of(Unit.SPEED)

    def unexplained(vector: Array) -> Array:
        progress.check()
        moving = replace(at_rest, velocity=Velocity(*(speed * (vector - 1))))
        misses = variogram.gamma - model_values(moving, variogram)
        return np.asarray(weights * (misses[forth] - misses[back]))

    found = optimize.least_squares(unexplained, np.ones(2), gtol=1e-14)
    if np.sum(found.fun**2) > (1 - _CLEAR) * np.sum(unexplained(np.ones(2)) ** 2):
        return None
    return Velocity(*map(float, speed * (found.x - 1)))
