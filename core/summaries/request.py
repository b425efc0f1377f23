"""What is to be summarised, as weights on single times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..data.steps import Step
from ..data.timeaxis import TimeAxis
from ..errors import LimitError, SettingsError
from ..progress import Progress

SUMMARIES = ("mean", "trend", "change", "steps_above")
YEAR = 365.25 * 86400
MAX_TIMES = 100_000


@dataclass(frozen=True)
class SummaryRequest:
    """Without `names`, all the summaries that the steps and the threshold allow."""

    names: tuple[str, ...] = ()
    threshold: float | None = None
    standard_error: bool = False

    def __post_init__(self) -> None:
        for name in self.names:
            if name not in SUMMARIES:
                raise SettingsError(f'"{name}" is no summary. Choose from {", ".join(SUMMARIES)}.')
        if self.threshold is not None and not math.isfinite(self.threshold):
            raise SettingsError('"Threshold" must be a finite number.')
        if self.threshold is None and "steps_above" in self.names:
            raise SettingsError(
                'Counting the steps above needs a "Threshold" (THRESHOLD). Give one, or leave '
                'that out of "Summaries".'
            )

    def settled(self, steps: Sequence[Step], progress: Progress) -> SummaryRequest:
        """With the names filled in. Refuses those that these steps cannot give."""
        impossible = {"trend", "change"} if len(steps) < 2 else set()
        if asked := sorted(impossible.intersection(self.names)):
            raise SettingsError(
                f"A {' or a '.join(asked)} needs at least two steps, and there is one. Widen "
                '"Start" and "End", shorten "Step", or leave that out of "Summaries".'
            )
        if impossible and not self.names:
            progress.warn("There is only one step, so there is no trend and no change.")
        if self.threshold is None:
            impossible.add("steps_above")
        elif self.names and "steps_above" not in self.names:
            progress.warn('"Threshold" has no effect unless "Summaries" has the steps above it.')
        wanted = set(self.names or SUMMARIES) - impossible
        names = tuple(name for name in SUMMARIES if name in wanted)
        threshold = self.threshold if "steps_above" in names else None
        return replace(self, names=names, threshold=threshold)

    @property
    def kinds(self) -> list[str]:
        """The names of the maps, which are those of their files."""
        kinds = []
        for name in self.names:
            kinds.append(name)
            if name != "steps_above":
                kinds.append(f"{name}_variance")
                if self.standard_error:
                    kinds.append(f"{name}_standard_error")
            if name == "trend":
                kinds.append("trend_probability")
        return kinds


@dataclass(frozen=True, eq=False)
class Period:
    """The steps, taken apart into the single times that they stand for."""

    steps: Sequence[Step]
    axis: TimeAxis
    instants: Array
    step_of: Array
    shares: Array
    """Of each time in its step."""

    @classmethod
    def of(cls, steps: Sequence[Step], axis: TimeAxis) -> Period:
        """Raises `LimitError` if the times are too many."""
        counts = [len(step.instants) for step in steps]
        if sum(counts) > MAX_TIMES:
            raise LimitError(
                f"The steps' periods hold {sum(counts):,} times, and the limit is {MAX_TIMES:,}. "
                'Narrow "Start" and "End", or turn off "Mean over each step".'
            )
        instants = np.concatenate([step.instants for step in steps])
        shares = np.concatenate([step.shares for step in steps])
        return cls(steps, axis, instants, np.repeat(np.arange(len(steps)), counts), shares)

    @property
    def times(self) -> list[Step]:
        """A step for each single time."""
        return [Step(instant) for instant in self.instants.tolist()]

    @property
    def unit(self) -> str:
        """What the trend is per."""
        if self.axis.calendar:
            return "year"
        return "unit of time" if self.axis.unit == "steps" else self.axis.unit[:-1]

    def by_step(self, values: Array) -> Array:
        """Each step's mean, of a value for each time."""
        return np.bincount(self.step_of, self.shares * values)

    @property
    def elapsed(self) -> Array:
        """In `unit`, from the first time to each step. A period counts at its middle."""
        return self.by_step(self.instants - self.instants[0]) / (YEAR if self.axis.calendar else 1)

    def weights(self, name: str) -> Array:
        """Of each time in the "mean", the "trend" or the "change"."""
        count = len(self.steps)
        if name == "trend":
            centred = self.elapsed - self.elapsed.mean()
            of_steps = centred / (centred @ centred)
        elif name == "change":
            of_steps = np.r_[-1.0, np.zeros(count - 2), 1.0]
        else:
            of_steps = np.full(count, 1 / count)
        return np.asarray(of_steps[self.step_of] * self.shares)
