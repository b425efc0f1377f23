"""The mean over a period as the mean of its maps, where a joint prediction would cost too much.

The errors' correlation is taken to fade with the lag as the field's does, less or more so that the
average has its true variance on the model's scale. Each time then counts by its own spread in the
data's units.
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
    persistence: float
    """The field's correlation from one of the times to the next."""
    value_columns: int = 1

    def predict(
        self, places: Places, columns: Sequence[Columns], progress: Progress
    ) -> list[Prediction]:
        """As `Batch.predict`."""
        shares, done, sums = self.steps[0].shares, 0, _Sums(len(places), self.persistence)
        in_runs = np.zeros((len(self.averages), len(places)))
        for batch in self.times:
            times = range(done, done := done + len(batch.steps))
            own = [columns_of(columns[0], slice(time, time + 1)) for time in times]
            for time, found in zip(times, batch.predict(places, own, progress)):
                deviation = sums.add(found, shares[time])
                for run, (part, _) in zip(in_runs, self.averages):
                    run += (part.start <= time < part.stop) * deviation / (part.stop - part.start)
        kriged = (
            b.krige(places, [columns_of(columns[0], run)], progress) for run, b in self.averages
        )
        variances = np.maximum([each.gaussian()[1][:, 0, 0] for [each] in kriged], 0.0)
        covered = np.where(sums.covered > 0, sums.covered, np.nan)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            on_model_scale = variances[0] * covered**2
            if len(variances) > 1:
                most = len(self.averages[1][1].steps[0].period)
                short, long = variances / in_runs**2
                share = extrapolated(short, long, most, sums.squared_shares / covered**2)
                on_model_scale = share * sums.plain[0] ** 2
            moments = sums.total / covered, sums.variance(on_model_scale) / covered**2
        flags = flags_of_mean(sums.flags, sums.covered)
        found = Prediction.of_average(self.chain.transform, *moments, flags)
        return [found.shown_as(self.chain.trend.mean.statistic)]


class _Sums:
    """Over the times so far. Arrays of three rows are of the `deviations`, times the shares."""

    def __init__(self, count: int, persistence: float) -> None:
        self.covered, self.total, self.squared_shares = np.zeros((3, count))
        self.flags = np.zeros(count, dtype=np.uint8)
        self.plain, self._squares, self._faded, self._faded_pairs = np.zeros((4, 3, count))
        # What is not linear in the Gaussian goes with the square of its correlation (Mehler).
        self._fading = persistence ** np.array([[1], [1], [2]])

    def add(self, found: Prediction, share: float) -> Array:
        """Take one more time. Gives its deviation on the model's scale."""
        shares, spreads = share * np.isfinite(found.mean), deviations(found)
        self.covered += shares
        self.total += shares * np.nan_to_num(found.mean)
        self.squared_shares += shares**2
        self.flags |= found.flags
        weighted = shares * spreads
        self.plain += weighted
        self._squares += weighted**2
        self._faded_pairs += 2 * weighted * self._faded
        self._faded = (self._faded + weighted) * self._fading
        return np.asarray(spreads[0])

    def variance(self, on_model_scale: Array) -> Array:
        """Of the weighted sum in the data's units, given that on the model's scale."""
        fading, needed = self._faded_pairs, on_model_scale - self._squares[0]
        lasting = self.plain**2 - self._squares - fading
        of_fading = np.clip(np.nan_to_num(needed / fading[0], nan=1.0), 0.0, 1.0)
        of_lasting = np.nan_to_num((needed - of_fading * fading[0]) / lasting[0], nan=1.0)
        of_lasting = np.clip(of_lasting, -1.0, 1.0)
        pairs = sum(of_fading**k * fading[k] + of_lasting**k * lasting[k] for k in (1, 2))
        return np.maximum(self._squares[1] + self._squares[2] + pairs, 0.0)


def deviations(found: Prediction) -> Array:
    """That on the model's scale; and in the data's units, the part linear in it, and the rest."""
    node = math.sqrt(3)
    linear = (found.draw(np.array(node)) - found.draw(np.array(-node))) / (2 * node)
    linear = np.minimum(linear**2, found.variance)
    return np.nan_to_num(np.sqrt([found.model_variance, linear, found.variance - linear]))
