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
from .draws import FEW_DRAWS, Terms, correlated, doubt, drawn_knots, even_scores, unevenness
from .flags import Flag
from .prediction import Prediction
from .support import Columns, Places

_MOST_VARIANCE = 1e200
"""Far from a plume's wells it may be infinite, and sums of it must not be."""
_STRIDES = (0.7548776662466927, 0.5698402909980532)
"""Multiples of these cover a square evenly (Roberts's sequence)."""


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
        self, places: Places, columns: Sequence[Columns], progress: Progress, quantiles: bool = True
    ) -> list[Prediction]:
        """As `Batch.predict`."""
        shares, done, sums = self.steps[0].shares, 0, TimeSums(len(places), self.persistence)
        transform, statistic = self.chain.transform, self.chain.trend.mean.statistic
        shaped = (quantiles or statistic == "median") and not transform.is_linear
        gaussians = np.zeros((3, len(shares) if shaped else 0, len(places)), np.float32)
        of_terms = np.zeros((2, len(places)))
        in_runs = np.zeros((len(self.averages), len(places)))
        for batch in self.times:
            times = range(done, done + len(batch.steps))
            done = times.stop
            own = [columns_of(columns[0], slice(time, time + 1)) for time in times]
            maps = batch.predict(places, own, progress, shaped)
            for time, found in zip(times, map(Prediction.as_term, maps)):
                deviation = sums.add(found, shares[time])
                if shaped:
                    if found.scatter is None:
                        gaussians[:2, time] = found.centre, np.sqrt(found.spread)
                    else:
                        gaussians[:, time] = found.scatter.T
                    uneven = unevenness(transform, found.mean, found.variance)
                    of_terms += np.where(np.isnan(found.mean), 0.0, shares[time] * uneven)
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
        found = Prediction.of_average(transform, *moments, flags)

        def knots_of(rows: Indices) -> Array:
            centre, deviation, within = gaussians[:, :, rows].swapaxes(1, 2)
            weights = ~np.isnan(centre) * (shares / covered[rows, None]).astype(np.float32)
            terms = Terms(centre, deviation, within, weights)
            mix = sums.mix(on_model_scale)[rows]
            kinds = _errors(shares, self.persistence)
            return drawn_knots(
                transform, terms, lambda p: np.tensordot(mix[p], kinds, 1), FEW_DRAWS
            )

        if shaped:
            found = found.reshaped(doubt(transform, *moments, of_terms), knots_of)
        return [found.shown_as(statistic)]


def _errors(shares: Array, persistence: float) -> Array:
    """Standard normal draws (3, times, draws) of errors that last, that fade and that pass."""
    lags = np.abs(np.arange(len(shares))[:, None] - np.arange(len(shares)))
    both = correlated(np.array([persistence**lags, lags == 0]), np.array([shares] * 2), FEW_DRAWS)
    lasting = np.broadcast_to(even_scores(FEW_DRAWS), both[0].shape)
    # Each kind's sum is spread evenly, and these orders spread their combinations evenly too.
    orders = (np.argsort(np.argsort(np.arange(FEW_DRAWS) * step % 1)) for step in _STRIDES)
    others = (each[:, np.argsort(shares @ each)[order]] for each, order in zip(both, orders))
    return np.array([lasting, *others], np.float32)


class TimeSums:
    """Over the times so far. Arrays of three rows are of the `deviations`, times the shares."""

    def __init__(self, count: int, persistence: float) -> None:
        self.covered, self.total, self.squared_shares = np.zeros((3, count))
        self.flags = np.zeros(count, dtype=np.uint8)
        self.plain, self._squares, self._faded, self._faded_pairs = np.zeros((4, 3, count))
        # What is not linear in the Gaussian goes with the square of its correlation (Mehler).
        self._fading = persistence ** np.array([[1], [1], [2]])

    def add(self, found: Prediction, share: float) -> Array:
        """Take one more time. Gives its deviation on the model's scale."""
        is_known, spreads = ~np.isnan(found.mean), deviations(found)
        shares = share * is_known
        self.covered += shares
        self.total += np.where(is_known, share * found.mean, 0.0)
        self.squared_shares += shares**2
        self.flags |= found.flags
        self.add_deviations(shares * spreads)
        return np.asarray(spreads[0])

    def add_deviations(self, weighted: Array) -> None:
        """The part of `add` that `mix` and `variance` need."""
        self.plain += weighted
        self._squares += weighted**2
        self._faded_pairs += 2 * weighted * self._faded
        self._faded = (self._faded + weighted) * self._fading

    def variance(self, on_model_scale: Array) -> Array:
        """Of the weighted sum in the data's units, given that on the model's scale."""
        fading, lasting = self._faded_pairs, self.plain**2 - self._squares - self._faded_pairs
        of_fading, of_lasting = self._correlations(on_model_scale)
        pairs = sum(of_fading**k * fading[k] + of_lasting**k * lasting[k] for k in (1, 2))
        return np.maximum(self._squares[1] + self._squares[2] + pairs, 0.0)

    def mix(self, on_model_scale: Array) -> Array:
        """Shape (n, 3): how much of each error lasts, fades and passes, as deviations."""
        of_fading, of_lasting = self._correlations(on_model_scale)
        of_lasting = np.clip(of_lasting, 0.0, of_fading)
        return np.sqrt([of_lasting, of_fading - of_lasting, 1 - of_fading]).T.astype(np.float32)

    def _correlations(self, on_model_scale: Array) -> tuple[Array, Array]:
        """The errors' correlation as the lag goes to 0, and as it grows without end."""
        fading, needed = self._faded_pairs[0], on_model_scale - self._squares[0]
        lasting = self.plain[0] ** 2 - self._squares[0] - fading
        with np.errstate(invalid="ignore", divide="ignore"):
            of_fading = np.clip(np.nan_to_num(needed / fading, nan=1.0), 0.0, 1.0)
            of_lasting = np.nan_to_num((needed - of_fading * fading) / lasting, nan=1.0)
        return of_fading, np.clip(of_lasting, -1.0, 1.0)


def deviations(found: Prediction) -> Array:
    """That on the model's scale; and in the data's units, the part linear in it, and the rest."""
    # A variance must not depend on whether quantiles were asked for.
    node, found = math.sqrt(3), replace(found, knots=None)
    variance = np.minimum(found.variance, _MOST_VARIANCE)
    with np.errstate(over="ignore", invalid="ignore"):
        linear = (found.draw(np.array(node)) - found.draw(np.array(-node))) / (2 * node)
        linear = np.fmin(linear**2, variance)
    return np.nan_to_num(np.sqrt([found.model_variance, linear, variance - linear]))
