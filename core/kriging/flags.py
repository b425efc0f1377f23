"""The account of the predictions that needed special treatment."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from ..arrays import Array, Indices, Mask
from ..progress import Progress
from .solvers.linalg import STABILISER

_FEW_FLOORED = 0.001
"""Fewer are the tail of any skewed field, and no sign that the floor is wrong."""


class Flag(IntFlag):
    """What happened at a target."""

    TOO_FEW = 1
    NO_COVARIATE = 2
    FELL_BACK = 4
    STABILISED = 8
    NO_PLACE = 16
    NO_MEAN = 32
    PARTIAL = 64


_MESSAGES = {
    "TOO_FEW": "{} have too few neighbours and got no value. Widen the radius or the time "
    'window, or lower "Minimum points".',
    "NO_COVARIATE": "{} got no value because a covariate has none there (a vertical raster "
    "counts as one). Fill its gaps, or give its raster a band for those times.",
    "NO_PLACE": "{} got no value because they have no valid place or time.",
    "NO_MEAN": "{} got no value because the observations that they may use are too few to "
    "determine the trend or the standardising. Start later, or choose a simpler mean.",
    "PARTIAL": "{} are means over only those places and times that have a value. Widen the "
    "neighbourhood, or extend the covariates, to cover the rest.",
    "FELL_BACK": "For {}, the neighbours could not determine the whole trend (they may share one "
    "time or one covariate value), so the trend of all the data filled in. The variance there "
    "may leave out that part's uncertainty; a wider neighbourhood avoids it.",
    "STABILISED": "For {}, the model could hardly tell some observations apart, so a "
    f"measurement error of {STABILISER:g} of the variance was added. A sum model, or "
    "a very smooth shape with close points, does this. Add a nugget to avoid it.",
}


@dataclass(frozen=True)
class DataRange:
    """What the log holds the predictions against."""

    lowest: float
    highest: float
    floor: float = -np.inf
    """A prediction below this is as good as zero, where it is only a guess that none is less."""

    @classmethod
    def of(cls, values: Array, below: Mask | None, floor_is_a_guess: bool) -> DataRange:
        """Data that often come down to zero themselves leave no room for doubt."""
        lowest, highest = float(values.min()), float(values.max())
        if below is not None and below.any():  # a non-detect may be anything down to zero
            return cls(min(lowest, 0.0), highest)
        if not floor_is_a_guess or lowest < 0:
            return cls(lowest, highest)
        floor = min(0.01 * (highest - lowest), float(np.quantile(values, 0.02)) / 2)
        return cls(lowest, highest, floor)


def tally(flags: Indices, values: Array, limits: DataRange) -> Counter[str]:
    """Counts for the log, which add up over tiles and steps."""
    counts = Counter(total=len(flags))
    if flags.any():
        for name in _MESSAGES:
            counts[name] = int(np.count_nonzero(flags & Flag[name].value))
    lowest, highest = limits.lowest, limits.highest
    slack = 1e-9 * max(abs(lowest), abs(highest))
    counts["below"] = int(np.count_nonzero(values < lowest - slack))
    counts["above"] = int(np.count_nonzero(values > highest + slack))
    counts["wild"] = int(np.count_nonzero(values < 2 * lowest - highest - slack))
    counts["negative"] = int(np.count_nonzero(values < -slack)) if lowest >= 0 else 0
    counts["floored"] = int(np.count_nonzero(values < limits.floor))
    return counts


def report(counts: Counter[str], noun: str, progress: Progress) -> None:
    """Log what `tally` counted, calling the targets by the plural `noun`."""
    for name, message in _MESSAGES.items():
        if counts[name]:
            progress.warn(message.format(f"{counts[name]:,} of {counts['total']:,} {noun}"))
    if counts["below"] or counts["above"]:
        progress.info(
            f"Of {counts['total']:,} {noun}, {counts['below']:,} are below the data's range and "
            f"{counts['above']:,} above it. Kriging can overshoot."
        )
    if counts["floored"] > _FEW_FLOORED * counts["total"]:
        progress.warn(
            f"{counts['floored']:,} of {counts['total']:,} {noun} are held at or just above zero, "
            "because no observation is negative. If the quantity can be, as a temperature can, "
            'they and their variances are wrong: set "Transform" (TRANSFORM) to None. With a '
            'model file, fit a new one that way, or delete its "non_negative" if it has one.'
        )
    if counts["negative"]:
        advice = "The square root or log transform keeps predictions from going below zero."
        if counts["wild"]:
            advice = "Some are so far out that the model must lack a nugget, or a trend run wild."
        progress.warn(
            f"{counts['negative']:,} {noun} are negative, though no observation is. That is "
            f"wrong unless the quantity can be. {advice}"
        )
