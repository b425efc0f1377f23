"""A quick likelihood, to choose among models whose form no optimiser can search."""

from __future__ import annotations

import math

from ...arrays import Array
from ...model.model import Model
from ...progress import Progress
from ..problem import Problem
from . import partition
from .blocks import BlockLikelihood

_ROWS = 1000


class QuickLikelihood:
    """The log-likelihood of a fixed part of the data, at short lags and at long ones."""

    def __init__(self, problem: Problem, stationary: bool, progress: Progress) -> None:
        sample, step = problem.sample, problem.scales.step
        blocks = partition.for_mapping(problem, _ROWS, progress).blocks
        if len(sample) > partition.WHOLE_ROWS:
            blocks = blocks + partition.vecchia(problem, _ROWS, progress).blocks
        self._likelihood = BlockLikelihood(sample, blocks, step, stationary, False, progress)

    def of(self, model: Model) -> float:
        """Minus infinity for a model that is singular on the data."""
        return self._value(self._likelihood.table(model))

    def with_more_nugget(self, model: Model, extras: Array) -> list[float]:
        """The same for the model with each of `extras` added to its nugget."""
        table, values = self._likelihood.table(model), []
        for extra in extras:
            raised = table.copy()
            raised[len(self._likelihood.pairs) :] += extra
            values.append(self._value(raised))
        return values

    def _value(self, table: Array) -> float:
        found = self._likelihood.evaluate(table)
        return -math.inf if found is None else found.value
