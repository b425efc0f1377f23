"""Quick fits of one simple family under different means, all judged on the same rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..chain.chain import Chain
from ..chain.sample import Sample
from ..chain.settings import Mean
from ..covariance.classical import Separable
from ..covariance.parameters import Unit, parameters, with_values
from ..fitting.likelihood.methods import MappingLikelihood
from ..fitting.problem import Problem
from ..fitting.starts import model_of, rescaled
from ..model.model import Model
from ..progress import Progress
from .held_out import Judge, judging_blocks


@dataclass(frozen=True, eq=False)
class MeanTrial:
    """A mean, with the rows under it and a separable model of them."""

    mean: Mean
    sample: Sample
    model: Model
    judge: Judge


class MeanTrials:
    """Each fit starts from the one before."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self._method = MappingLikelihood(problem, True, progress)
        self._blocks = judging_blocks(problem, progress)
        self._last: MeanTrial | None = None

    def of(self, mean: Mean) -> MeanTrial:
        """Fit and judge one more."""
        first = self._problem
        unit, quiet = first.sample.time_unit, self._progress.quiet()
        sample = Chain(first.observations, mean, unit, progress=quiet).sample
        variance = first.scales.variance * _spread(sample) / _spread(first.sample)
        problem = replace(first, sample=sample, scales=replace(first.scales, variance=variance))
        starts = list(rescaled(model_of(Separable.start(problem.scales), problem), problem))
        if (last := self._last) is not None:
            ratio = _spread(sample) / _spread(last.sample)
            sills = {
                p.path: p.value * ratio for p in parameters(last.model) if p.unit is Unit.VARIANCE
            }
            starts = [with_values(last.model, {**sills, "mean": sample.mean}), starts[0]]
        model = self._method.for_problem(problem).explore(starts).model
        self._last = MeanTrial(mean, sample, model, Judge(self._blocks.of_sample(sample), model))
        return self._last


def _spread(sample: Sample) -> float:
    return float(np.var(sample.residuals)) or 1e-300
