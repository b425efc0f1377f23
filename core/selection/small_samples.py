"""Wider intervals for a model whose parameters rest on few observations.

Two things are missing from a kriging variance. The prediction moves with the parameters, which adds
about twice the variance of that move (Harville and Jeske 1992). And the variance is itself
uncertain, which turns the normal quantile into Student's. Both are measured by predicting each
station from the others, under parameters that lie either side of their estimates.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..fitting.likelihood.blocks import BlockLikelihood
from ..fitting.likelihood.partition import whole
from ..fitting.likelihood.scoring import iterate_at
from ..fitting.parameter_space import ParameterSpace
from ..fitting.problem import Problem
from ..kriging.patches import WHOLE_ROWS
from ..model.describe import significant
from ..model.model import Model
from ..progress import Progress
from .held_out import HeldOut, Judge

_UNKNOWN = 1.5
"""The standard error, in logarithms, of a parameter about which the data say nothing."""
_NUDGE = 0.5
"""Standard errors. A longer step would leave the region where the likelihood is quadratic."""
_CHOICES = 2
"""The family and the shapes. Like a parameter on a bound, each adds 1 / n, as in a regression."""
_LEAST_FREEDOM = 3.0
_MOST_LOSS = 1.0
"""Of held-out log-likelihood. For exact data, the widening costs about a third of it."""
_NEGLIGIBLE = 1.02


def inflation(problem: Problem, model: Model, progress: Progress) -> float:
    """The factor on the variances; 1 for more rows than make one exact likelihood."""
    if len(problem.sample) > WHOLE_ROWS:
        return 1.0
    blocks = BlockLikelihood(problem, whole(problem), True, True, progress)
    fitted, search = Judge(blocks, model).places(), ParameterSpace(model, problem)
    if (found := iterate_at(blocks, search, search.start)) is None:
        return 1.0
    # One on a bound stays there: pushed across it, the others would leave their ridge.
    free = np.array([path not in search.settled(search.start)[1] for path in search.paths])
    information, directions = np.linalg.eigh(found.slopes()[1][np.ix_(free, free)])
    moves = changes = 0.0
    exact = ~fitted.rows.below
    for direction in (directions / np.sqrt(np.maximum(information, 0.0) + _UNKNOWN**-2)).T:
        for nudge in (_NUDGE, -_NUDGE):
            vector = search.start.copy()
            vector[free] += nudge * direction
            is_inside = (search.lower <= vector).all() and (vector <= search.upper).all()
            nudged = search.model(vector) if is_inside else None
            moved = Judge(blocks, nudged or model).places()
            if np.isfinite(moved.variance).all():
                move = (moved.mean - fitted.mean) ** 2 / fitted.variance
                change = np.log(moved.variance / fitted.variance) ** 2
                moves += float(move[exact].mean()) / (2 * nudge**2)
                changes += float(change[exact].mean()) / (2 * nudge**2)
    freedom = max(2 / (changes + 1e-9), _LEAST_FREEDOM)
    unmeasured = (np.sum(~free) + _CHOICES) / np.sum(exact)
    student = special.stdtrit(freedom, 0.975) / special.ndtri(0.975)
    factor = (1 + 2 * moves + unmeasured) * student**2
    factor = _within_the_evidence(float(factor), fitted)
    return significant(float(factor), 3) if factor > _NEGLIGIBLE else 1.0


def _within_the_evidence(factor: float, fitted: HeldOut) -> float:
    """Many non-detects fix the chance of exceeding their limit, however open the parameters are."""
    if not fitted.rows.below.any():
        return factor
    factors = np.geomspace(1.0, factor, 50)[:, None]
    z = fitted.z / np.sqrt(factors)
    terms = np.where(fitted.rows.below, special.log_ndtr(z), -(z * z + np.log(factors)) / 2)
    likelihoods = terms.sum(axis=1)
    return float(factors[likelihoods >= likelihoods[0] - _MOST_LOSS].max())
