"""Predictions in the data's units, and the account of those that needed special treatment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from scipy import special

from ..arrays import Array, Indices
from ..chain.transforms import Transform
from ..errors import SettingsError
from ..progress import Progress
from .solvers.linalg import STABILISER


class Flag(IntFlag):
    """What happened at a target."""

    TOO_FEW = 1
    NO_COVARIATE = 2
    FELL_BACK = 4
    STABILISED = 8
    NO_PLACE = 16


@dataclass(frozen=True, eq=False)
class Prediction:
    """`mean` and `variance` for each target, in the data's units, and NaN where there is none."""

    mean: Array
    variance: Array
    _gaussian: tuple[Transform, Array, Array]
    """A transform, with the mean and variance on its scale."""
    _flags: Indices

    def quantile(self, probability: float) -> Array:
        """The value that the truth stays below with this probability."""
        require_probability(probability)
        transform, mean, variance = self._gaussian
        return transform.quantile(mean + special.ndtri(probability) * np.sqrt(variance))

    def exceedance(self, threshold: float) -> Array:
        """The probability that the truth is above `threshold`."""
        transform, mean, variance = self._gaussian
        excess = mean - transform.forward(np.asarray(threshold, dtype=float))
        with np.errstate(divide="ignore", invalid="ignore"):
            probability = special.ndtr(excess / np.sqrt(variance))
        return np.where(variance == 0, excess > 0, probability)


def require_probability(probability: float) -> None:
    """Raise `SettingsError` unless a quantile exists for it."""
    if not 0 < probability < 1:
        raise SettingsError(
            f"A quantile must be between 0 and 1, not {probability:g}. For 95%, give 0.95."
        )


def assembled(count: int, parts: Sequence[tuple[slice | Indices, Prediction]]) -> Prediction:
    """One prediction from pieces. Targets in none of them have no valid place or time."""
    columns = np.full((4, count), np.nan)
    flags = np.full(count, Flag.NO_PLACE, dtype=np.uint8)
    transform = Transform()
    for targets, part in parts:
        transform, *moments = part._gaussian
        columns[:, targets] = (part.mean, part.variance, *moments)
        flags[targets] = part._flags
    return Prediction(columns[0], columns[1], (transform, columns[2], columns[3]), flags)


_MESSAGES = {
    "TOO_FEW": "{} have too few neighbours and got no value. Widen the radius or the time "
    'window, or lower "Minimum points".',
    "NO_COVARIATE": "{} got no value because a covariate has none there.",
    "NO_PLACE": "{} got no value because they have no valid place or time.",
    "FELL_BACK": "For {}, the neighbours could not determine the whole trend (they may share one "
    "time or one covariate value), so the trend of all the data filled in. The variance there "
    "leaves out that part's uncertainty; a wider neighbourhood avoids it.",
    "STABILISED": "For {}, the model made the kriging system singular or nearly so, and a "
    f"measurement error of {STABILISER:g} of the variance was added to solve it. A sum model, or "
    "a very smooth shape with close points, does this. Add a nugget to avoid it.",
}


def count_flags(flags: Indices) -> Counter[str]:
    """The number of targets, and of those with each flag."""
    counts = Counter(total=len(flags))
    if flags.any():
        for name in _MESSAGES:
            counts[name] = np.count_nonzero(flags & Flag[name].value)
    return counts


def tally(prediction: Prediction, lowest: float, highest: float) -> Counter[str]:
    """Counts for the log, which add up over tiles and steps. The limits are the data's range."""
    counts = count_flags(prediction._flags)
    slack = 1e-9 * max(abs(lowest), abs(highest))
    counts["below"] = np.count_nonzero(prediction.mean < lowest - slack)
    counts["above"] = np.count_nonzero(prediction.mean > highest + slack)
    if lowest >= 0:
        counts["negative"] = np.count_nonzero(prediction.mean < -slack)
    return counts


def report(counts: Counter[str], noun: str, progress: Progress) -> None:
    """Log what `tally` counted, calling the targets by the plural `noun`."""
    for name, message in _MESSAGES.items():
        if counts[name]:
            progress.warn(message.format(f"{counts[name]:,} of {counts['total']:,} {noun}"))
    if counts["below"] or counts["above"]:
        progress.info(
            f"Of {counts['total']:,} {noun}, {counts['below']:,} are below the data's range and "
            f"{counts['above']:,} above it. Kriging can overshoot; nothing was clipped."
        )
    if counts["negative"]:
        progress.warn(
            f"{counts['negative']:,} {noun} are negative, though no observation is. "
            "The square root or log transform keeps predictions from going below zero."
        )
