"""A secondary variable's mean: the value's trend, and the transform that suits the two best."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import some_of
from ..chain.chain import Chain
from ..chain.sample import Sample
from ..chain.settings import AUTOMATIC, Mean
from ..covariance.parameters import Scales
from ..data.observations import Observations
from ..errors import DataError
from ..model.chains import secondary_chain
from ..progress import Progress
from .transform import candidates

_MOSTLY = 0.9
"""The share of its rows that must have a covariate, for the others to be given up."""
_CLEARLY = 0.95
"""Of the unexplained variance. Short of that, the value's own transform is kept."""
_PAIRS = 5000
_SHARED = ("space_trend", "time_trend", "harmonics", "period", "median_polish", "standardise")
_OF_TRANSFORM = ("transform", "box_cox_lambda", "logit_limits")
"""Settings of the value's mean: those that another variable takes, and those that it tries."""


@dataclass(frozen=True, eq=False)
class Companion:
    """A secondary variable under its chosen mean."""

    chain: Chain
    correlation: float
    """Of the value's rows with its nearest ones."""


def choose_companion(
    data: Observations, value: Chain, scales: Scales, progress: Progress
) -> Companion:
    """Cokriging is linear, so the best scale is the one on which the relation is straight."""
    like = value.sample.mean
    covariates = tuple(
        name
        for name in like.covariates
        if name in data.covariates and np.isfinite(data.covariates[name]).mean() >= _MOSTLY
    )
    trend = replace(
        Mean(covariates=covariates, varying=tuple(n for n in like.varying if n in covariates)),
        **{name: getattr(like, name) for name in _SHARED},
    )
    free = candidates(replace(trend, transform=AUTOMATIC), data, float(data.values.min()))
    free = [replace(mean, non_negative=False) for mean in free]
    zeros = "censored" if like.zeros == "censored" and data.values.min() == 0 else AUTOMATIC
    same = replace(trend, zeros=zeros, **{name: getattr(like, name) for name in _OF_TRANSFORM})
    best: Companion | None = None
    for mean in dict.fromkeys([same, *free]):
        with suppress(DataError):
            chain = secondary_chain(data, mean, value, progress.quiet())
            found = Companion(chain, _correlation(value.sample, chain.sample, scales))
            if best is None or 1 - found.correlation**2 < _CLEARLY * (1 - best.correlation**2):
                best = found
    # If none will do, the plainest says why.
    return best or Companion(secondary_chain(data, trend, value, progress), 0.0)


def _correlation(value: Sample, other: Sample, scales: Scales) -> float:
    own, others = (
        np.column_stack([points.position / scales.distance, points.time / scales.duration])
        for points in (each.stretched(scales.stretch).points for each in (value, other))
    )
    rows = some_of(len(own), _PAIRS)
    distance, nearest = cKDTree(others, balanced_tree=False).query(own[rows])
    is_near = distance <= max(np.median(distance), 1.0)
    a, b = value.residuals[rows[is_near]], other.residuals[nearest[is_near]]
    return float(np.corrcoef(a, b)[0, 1]) if np.ptp(a) and np.ptp(b) else 0.0
