"""Trends and cycles that are left in the residuals.

Each is judged by the share of variance that it explains. A p-value from regression would assume
independent observations, and so find nearly everything significant.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..chain.sample import Sample
from ..data.observations import Observations
from ..data.timeaxis import Duration
from ..progress import Progress
from .verdict import is_flat

NOTABLE = 0.05
"""The share of variance worth modelling. Judged: a lower one would pick up chance trends."""
_CYCLES = {
    "Yearly cycle": Duration(1, "years"),
    "Weekly cycle": Duration(7, "days"),
    "Daily cycle": Duration(1, "days"),
}
_HARMONICS = 2
"""Judged: the second lets a cycle be lopsided, and more would begin to fit noise."""
_MONDAY = 4 * 86400.0
"""The first one of 1970."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """What one more term in the mean would do."""

    name: str
    kind: str
    """One of space, time, cycle and covariate."""
    against: Array
    """For each row: its x and y, instant, phase (0 to 1) or covariate."""
    share: float
    """Of the residuals' variance, adjusted for what as many random columns would explain."""
    setting: str
    """How to add the term."""

    @property
    def notable(self) -> bool:
        """True if it is worth adding."""
        return self.share >= NOTABLE


def find_patterns(
    observations: Observations, sample: Sample, progress: Progress
) -> tuple[Pattern, ...]:
    """Each pattern that the data's extent allows, taken on its own."""
    if is_flat(sample.residuals, sample.values):
        return ()
    patterns = []
    for name, kind, against, setting in _candidates(observations, sample):
        progress.check()
        columns = against.reshape(len(sample), -1)
        if kind == "space":
            columns = sample.points.position[:, : len(sample.chain.trend.axes)]
        elif kind == "cycle":
            angles = 2 * np.pi * columns * np.arange(1, _HARMONICS + 1)
            columns = np.column_stack([np.cos(angles), np.sin(angles)])
        share = _explained(sample.residuals, columns)
        patterns.append(Pattern(name, kind, against, share, setting))
    return tuple(patterns)


def _candidates(
    observations: Observations, sample: Sample
) -> Iterator[tuple[str, str, Array, str]]:
    # A plane through a handful of stations fits their own levels, and says little about a trend.
    if len(sample.sites) > 5:
        places = np.column_stack([observations.x, observations.y])[sample.source]
        yield "Linear trend in space", "space", places, "a trend in space of degree 1"
    if len(sample.times) > 2:
        yield "Linear trend in time", "time", sample.instants, "a trend in time of degree 1"
    for name, period in _CYCLES.items():
        if (phase := _phase(sample, period)) is not None:
            setting = f"{_HARMONICS} seasonal harmonics of period {period}"
            if np.ptp(sample.instants) < 1.5 * period.length_in("seconds"):
                setting += ", though one cycle cannot show that the pattern recurs"
            yield name, "cycle", phase, setting
    for name, column in observations.covariates.items():
        if np.ptp(column) > 0:
            yield name, "covariate", column[sample.source], "it as a covariate"


def _phase(sample: Sample, period: Duration) -> Array | None:
    """None unless the data show the cycle: a year nearly whole, or a shorter one many times."""
    if not sample.axis.calendar:
        return None
    if period.unit == "years":
        turns, needed = sample.axis.coordinates(sample.instants, "years"), 0.9
    else:
        turns, needed = (sample.instants - _MONDAY) / period.length_in("seconds"), 5.0
    phase = turns % 1
    eighths = np.unique(np.floor(phase * 8 + 1e-6) % 8)
    return phase if np.ptp(turns) >= needed and len(eighths) >= 4 else None


def _explained(residuals: Array, columns: Array) -> float:
    residuals, columns = residuals - residuals.mean(), columns - columns.mean(axis=0)
    coefficients, _, rank, _ = np.linalg.lstsq(columns, residuals, rcond=1e-9)
    freedom = len(residuals) - 1 - rank
    if freedom < 1:
        return 0.0
    left = np.sum((residuals - columns @ coefficients) ** 2) / freedom
    return max(0.0, float(1 - left / residuals.var(ddof=1)))
