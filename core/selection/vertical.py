"""Whether a covariate such as altitude predicts better as part of the distance too."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import one_of_each
from ..chain.chain import Chain
from ..covariance.classical import Separable
from ..covariance.parameters import with_values
from ..fitting.likelihood.methods import MappingLikelihood
from ..fitting.problem import Problem
from ..fitting.starts import model_of, rescaled
from ..progress import Progress
from .held_out import Judge, judging_blocks

_FEWEST_SITES = 15
"""Among fewer, any covariate can part the places that happen to differ."""
_LIKELIER = 3.84
"""The 95% point of chi-square with one degree of freedom, for the scale."""
_WORTHWHILE = 0.01
"""The share of the CRPS that pays for slower maps."""
_FLAT = 1e-6


def with_best_vertical(problem: Problem, progress: Progress) -> tuple[Problem, float]:
    """The problem with the covariate that gains most as its vertical, if any does; and the gain."""
    sample, best = problem.sample, (problem, 0.0)
    if sample.space.vertical or len(sample.sites) < _FEWEST_SITES:
        return best
    data = problem.observations
    for name in sample.mean.covariates:
        column, site_of = data.covariates[name], sample.site_of[sample.row_of]
        # What changes at a place is no coordinate, and a class such as "urban" is none either.
        is_fixed = np.array_equal(column, column[one_of_each(site_of)][site_of])
        others = (each.covariates.get(name, np.nan) for each in data.secondary)
        has_all = all(np.isfinite(each).all() for each in others)
        if is_fixed and sample.has_stations and has_all and len(np.unique(column)) >= _FEWEST_SITES:
            best = max(best, _tried(problem, name, progress), key=lambda each: each[1])
    return best


def _tried(flat: Problem, name: str, progress: Progress) -> tuple[Problem, float]:
    data = flat.observations.with_vertical(name)
    sample = Chain(data, flat.sample.mean, flat.sample.time_unit, progress=progress.quiet()).sample
    scales = replace(flat.scales, dimension=3, stretch=sample.usual_stretch)
    problem = replace(flat, observations=data, sample=sample, scales=scales)
    method = MappingLikelihood(problem, True, progress)
    flattened = {"vertical.scale": _FLAT * scales.stretch, "fixed": ("vertical.scale",)}
    start = with_values(model_of(Separable.start(scales), problem), flattened)
    without = method.explore(list(rescaled(start, problem)))
    starts = ({"vertical.scale": f * scales.stretch, "fixed": ()} for f in (0.3, 1.0, 3.0))
    found = method.explore([with_values(without.model, each) for each in starts])
    blocks = judging_blocks(problem, progress)
    lifted, plain = (Judge(blocks, each.model).places() for each in (found, without))
    share, sureness = lifted.gain_over(plain)
    if found.cost > without.cost - _LIKELIER or share < _WORTHWHILE or sureness < 1:
        return flat, 0.0
    stretch = found.model.vertical.scale if found.model.vertical else scales.stretch
    return replace(problem, scales=replace(scales, stretch=stretch)), share
