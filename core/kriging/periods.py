"""The mean over a period as the mean of its maps, where a joint prediction would cost too much.

The times' errors are taken to share one correlation: that which gives the average its true variance
on the model's scale. Each time then counts by its own spread in the data's units.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, Mask
from ..chain.chain import FittedChain
from ..data.steps import Step
from ..progress import Progress
from .batch import Batch
from .flags import Flag
from .prediction import Prediction
from .support import Columns, Places


def part_of(step: Step, shares: Array, times: slice | Mask) -> Step:
    """A step for some of its times, with those shares."""
    weights = shares[times] / shares[times].sum()
    return replace(step, period=tuple(step.instants[times].tolist()), weights=tuple(weights))


def columns_of(columns: Columns, times: slice | Mask) -> Columns:
    """Those of some of a period's times."""
    return {name: each[:, times] if each.shape[1] > 1 else each for name, each in columns.items()}


def extrapolated(short: Array, long: Array, most: int, inverse_count: Array | float) -> Array:
    """The variance of a mean of many times, from those of `most // 2` and of `most` times.

    A mean of n times has a variance of about L + S / n, from errors that last and errors that pass.
    Whatever fades only slowly counts as lasting, so this errs on the safe side.
    """
    passing = np.clip((short - long) / (1 / (most // 2) - 1 / most), 0.0, long * most)
    return long - passing * (1 / most - np.minimum(inverse_count, 1 / most))


def flags_of_mean(flags: Indices, covered: Array) -> Indices:
    """From all the flags of its parts, and the share of it that has a value."""
    flags = np.where(covered > 0, flags & np.uint8(Flag.FELL_BACK | Flag.STABILISED), flags)
    return flags | ((covered > 0) & (covered < 0.999999)) * np.uint8(Flag.PARTIAL)


@dataclass(frozen=True, eq=False)
class PeriodBatch:
    """One period, ready to be predicted anywhere."""

    steps: Sequence[Step]
    chain: FittedChain
    times: Iterable[Batch]
    """For the period's single times, in order."""
    averages: Sequence[tuple[slice, Batch]]
    """On the model's scale: of all the times, or of a shorter and a longer run of them."""
    value_columns: int = 1

    def predict(
        self, places: Places, columns: Sequence[Columns], progress: Progress
    ) -> list[Prediction]:
        """As `Batch.predict`."""
        shares, done = self.steps[0].shares, 0
        covered, total, squared_shares = np.zeros((3, len(places)))
        sums, squares = np.zeros((2, 3, len(places)))
        in_runs = np.zeros((len(self.averages), len(places)))
        flags = np.zeros(len(places), dtype=np.uint8)
        for batch in self.times:
            times = range(done, done := done + len(batch.steps))
            own = [columns_of(columns[0], slice(time, time + 1)) for time in times]
            for time, found in zip(times, batch.predict(places, own, progress)):
                share, spreads = shares[time] * np.isfinite(found.mean), _spreads(found)
                covered, total = covered + share, total + share * np.nan_to_num(found.mean)
                sums, squares = sums + share * spreads, squares + (share * spreads) ** 2
                squared_shares, flags = squared_shares + share**2, flags | found.flags
                for run, (part, _) in zip(in_runs, self.averages):
                    run += (part.start <= time < part.stop) * spreads[0] / (part.stop - part.start)
        flags, covered = flags_of_mean(flags, covered), np.where(covered > 0, covered, np.nan)
        variances = [
            np.maximum(
                batch.krige(places, [columns_of(columns[0], part)], progress)[0].gaussian()[1][
                    :, 0, 0
                ],
                0.0,
            )
            for part, batch in self.averages
        ]
        pairs = sums**2 - squares
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            on_model_scale = variances[0] * covered**2
            if len(variances) > 1:
                most = len(self.averages[1][1].steps[0].period)
                short, long = variances / in_runs**2
                on_model_scale = (
                    extrapolated(short, long, most, squared_shares / covered**2) * sums[0] ** 2
                )
            correlation = np.clip(
                np.nan_to_num((on_model_scale - squares[0]) / pairs[0], nan=1.0), -1, 1
            )
            # Mehler's series: its first term, and all the others as if they were the second.
            variance = squares[2] + correlation * pairs[1] + correlation**2 * (pairs[2] - pairs[1])
        moments = total / covered, np.maximum(variance, 0.0) / covered**2
        found = Prediction.of_average(self.chain.transform, *moments, flags)
        return [found.shown_as(self.chain.trend.mean.statistic)]


def _spreads(found: Prediction) -> Array:
    """Deviations: on the model's scale; in the data's units, their linear part; and all."""
    node, whole = math.sqrt(3), np.sqrt(found.variance)
    linear = (found.draw(np.array(node)) - found.draw(np.array(-node))) / (2 * node)
    return np.nan_to_num([np.sqrt(found.model_variance), np.minimum(linear, whole), whole])
