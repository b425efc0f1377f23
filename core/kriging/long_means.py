"""Averages over more places and times than one solve can predict jointly.

The mean needs no joint distribution: it is the mean of the maps. The variance is that of an average
on the model's scale, in which each place and time counts by how far the chain stretches its error.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, chunks
from ..data.steps import Step
from ..progress import Progress
from .kriger import Kriger
from .periods import columns_of, extrapolated, flags_of_mean, part_of
from .prediction import Prediction
from .support import Columns, Places, taken

Targets = tuple[Places, Sequence[Columns]]
_VALUES_AT_ONCE = 2e6


def means_of_maps(
    kriger: Kriger, steps: Sequence[Step], fine: Targets, coarse: Targets, progress: Progress
) -> list[Prediction]:
    """For each step. The variance is taken on the same areas with fewer points."""
    found, places, quiet = [], coarse[0], progress.quiet()
    for step, columns, few_columns in zip(steps, fine[1], coarse[1]):
        mean, flags, in_space, in_time = _maps(kriger, fine[0], step, columns, quiet)
        if places.weights.shape != in_space.shape:
            in_space, in_time = _maps(kriger, places, step, few_columns, quiet)[2:]
        stretch = in_space.sum(axis=1)
        variance = np.full(len(places), np.nan)
        # Each area's mean is over the times at which it has a value, and so is its variance.
        patterns, pattern_of = np.unique(in_time > 0, axis=1, return_inverse=True)
        for number in np.flatnonzero(patterns.any(axis=0)):
            areas, mapped = np.flatnonzero(pattern_of.ravel() == number), patterns[:, number]
            weighted = Places(places.position[areas], in_space[areas] / stretch[areas, None])
            shares = np.sum(in_time[:, areas] / stretch[areas], axis=1)
            cut = part_of(step, shares, mapped), columns_of(taken(few_columns, areas), mapped)
            variance[areas] = _variance(kriger, weighted, *cut, quiet) * stretch[areas] ** 2
        average = Prediction.of_average(kriger.sample.chain.transform, mean, variance, flags)
        found.append(average.shown_as(kriger.sample.mean.statistic))
        progress.advance(len(found) / len(steps))
    return found


def _maps(
    kriger: Kriger, places: Places, step: Step, columns: Columns, progress: Progress
) -> tuple[Array, ...]:
    """Each area's mean and flags, and its stretch by point (areas, q) and by time (r, areas)."""
    shape, days = places.weights.shape, [Step(t) for t in step.instants.tolist()]
    points = Places.points(places.position.reshape(places.weights.size, -1))
    total, covered, flags = np.zeros(shape[0]), np.zeros(shape[0]), np.zeros(shape[0], np.uint8)
    in_space, in_time = np.zeros(shape), []
    every = {k: np.broadcast_to(v, (shape[0], len(days), shape[1])) for k, v in columns.items()}
    for part in chunks(len(days), _VALUES_AT_ONCE / len(points)):
        numbers = range(part.start, part.stop)
        own = [{k: v[:, t].reshape(-1, 1, 1) for k, v in every.items()} for t in numbers]
        for each in kriger.over(points, days[part], own, progress):
            stretch = np.sqrt(each.variance / np.maximum(each.model_variance, 1e-300))
            weights = places.weights * np.isfinite(each.mean).reshape(shape)
            total += np.nansum(each.mean.reshape(shape) * weights, axis=1)
            covered += weights.sum(axis=1)
            flags |= np.bitwise_or.reduce(each.flags.reshape(shape), axis=1)
            stretch = np.fmax(stretch.reshape(shape), 1e-100) * weights
            in_space += stretch
            in_time.append(stretch.sum(axis=1))
    flags = flags_of_mean(flags, covered / len(days))
    covered[covered == 0] = np.nan
    return total / covered, flags, in_space / covered[:, None], np.array(in_time) / covered


def _variance(
    kriger: Kriger, places: Places, step: Step, columns: Columns, progress: Progress
) -> Array:
    """On the model's scale. A period too long for one solve goes by parts of it, of two lengths."""
    count, most = len(step.instants), kriger.longest_period(step)
    steps, own = [step], [columns]
    if most < count:
        starts = np.clip(count * np.arange(1, 4) // 4 - most // 4, 0, count - most)
        parts = [slice(start, start + n) for n in (most // 2, most) for start in starts]
        steps = [part_of(step, step.shares, part) for part in parts]
        own = [columns_of(columns, part) for part in parts]
    variances = np.full((len(steps), len(places)), np.nan)
    for number, areas, kriged in kriger.in_parts(places, steps, own, progress, False):
        variances[number, areas] = np.maximum(kriged.gaussian()[1][:, 0, 0], 0.0)
    if most >= count:
        return variances[0]
    short, long = np.ma.masked_invalid(variances).reshape(2, 3, -1).mean(axis=1).filled(np.nan)
    return extrapolated(short, long, most, float(np.sum(step.shares**2)))
