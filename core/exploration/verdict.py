"""What a test of an assumption gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array

LEVEL = 0.05
"""The customary level: a p-value at or below it counts as evidence against an assumption."""
REPLICATES = 999
"""Of the Monte Carlo tests, whose smallest p-value is therefore 0.001."""
SEED = 0


@dataclass(frozen=True, eq=False)
class Evidence:
    """The curves behind a test, as (x, y) by name."""

    x_label: str
    y_label: str
    curves: Mapping[str, tuple[Array, Array]]
    caption: str
    x_is_distance: bool = False
    """Then x is in metres, and the label has no unit yet."""
    band: tuple[Array, Array] | None = None
    """Where the first curve would be 95% of the time, at each x, if the assumption held."""
    reference: float | None = None
    """The level that all curves would keep to."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """A test's result. The p-value is None if the data do not allow the test."""

    question: str
    """Put so that "yes" is what a small p-value shows."""
    p_value: float | None
    finding: str
    advice: str
    evidence: Evidence | None = None

    @property
    def rejected(self) -> bool:
        """True if the data speak against the assumption."""
        return self.p_value is not None and self.p_value <= LEVEL

    @property
    def answer(self) -> str:
        """To the question. A test can fail to find something, but never shows that it is absent."""
        if self.p_value is None:
            return "Not tested"
        return "Yes" if self.rejected else "No clear sign"


def rank_p_value(statistics: Array) -> float:
    """The Monte Carlo p-value of the first statistic among all. Near ties count against it."""
    return float(np.mean(statistics >= statistics[0] - 1e-9 * np.abs(statistics).max()))


def is_flat(residuals: Array, values: Array) -> bool:
    """True if the residuals are nothing but the rounding errors of the values."""
    return bool(np.ptp(residuals) <= 1e-12 * np.abs(values).max())
