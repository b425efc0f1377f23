"""Averages over more places and times than one solve can predict jointly.

The mean needs no joint distribution: it is the mean of the maps. The variance is that of an average
on the model's scale, in which each place and time counts by how far the chain stretches its error.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array, Indices, Mask
from ..data.steps import Step
from ..progress import Progress
from .draws import doubt, unevenness
from .knots import SCORES
from .kriger import Kriger
from .long_draws import long_knots, point_maps
from .periods import columns_of, deviations, extrapolated, flags_of_mean, part_of
from .prediction import Prediction
from .support import Columns, Places, taken

Targets = tuple[Places, Sequence[Columns]]


def means_of_maps(
    kriger: Kriger, steps: Sequence[Step], fine: Targets, coarse: Targets, progress: Progress
) -> list[Prediction]:
    """For each step. The variance is taken on the same areas with fewer points."""
    found: list[Prediction] = []
    for step, columns, few_columns in zip(steps, fine[1], coarse[1]):
        own = (fine[0], columns), (coarse[0], few_columns)
        average = _mean_of_maps(kriger, step, *own, progress.quiet())
        found.append(average.shown_as(kriger.sample.mean.statistic))
        progress.advance(len(found) / len(steps))
    return found


def _mean_of_maps(
    kriger: Kriger,
    step: Step,
    fine: tuple[Places, Columns],
    coarse: tuple[Places, Columns],
    progress: Progress,
) -> Prediction:
    (places, columns), transform = coarse, kriger.sample.chain.transform
    mean, flags, of_terms, in_space, in_time = _maps(kriger, fine[0], step, fine[1], progress)
    if places.weights.shape != in_space.shape:
        in_space, in_time = _maps(kriger, places, step, columns, progress)[3:]
    stretch = in_space.sum(axis=1)
    variance = np.full(len(places), np.nan)
    for areas, mapped in _by_times(in_time, np.arange(len(places))):
        weighted = Places(places.position[areas], in_space[areas] / stretch[areas, None])
        shares = np.sum(in_time[:, areas] / stretch[areas], axis=1)
        cut = part_of(step, shares, mapped), columns_of(taken(columns, areas), mapped)
        variance[areas] = _variance(kriger, weighted, *cut, progress) * stretch[areas] ** 2
    needed = doubt(transform, mean, variance, of_terms)
    knots = np.full((len(places), len(SCORES)), np.nan)
    for areas, mapped in _by_times(in_time, np.flatnonzero(needed)):
        part = part_of(step, step.shares, mapped)
        few, many = (columns_of(taken(each, areas), mapped) for each in (columns, fine[1]))
        plain = _variance(kriger, places[areas], part, few, progress)
        knots[areas] = long_knots(kriger, fine[0][areas], part, many, plain, progress)
    average = Prediction.of_average(transform, mean, variance, flags)
    return average.reshaped(needed * ~np.isnan(knots[:, 0]), lambda rows: knots[rows])


def _by_times(in_time: Array, areas: Indices) -> Iterator[tuple[Indices, Mask]]:
    """Groups of areas with the times at which they have a value, and over which they average."""
    if len(areas):
        patterns, pattern_of = np.unique(in_time[:, areas] > 0, axis=1, return_inverse=True)
        for number in np.flatnonzero(patterns.any(axis=0)):
            yield areas[pattern_of.ravel() == number], patterns[:, number]


def _maps(
    kriger: Kriger, places: Places, step: Step, columns: Columns, progress: Progress
) -> tuple[Array, ...]:
    """Each area's mean, flags and `unevenness`; its stretch by point (n, q) and by time (r, n)."""
    shape, transform = places.weights.shape, kriger.sample.chain.transform
    sums, covered, flags = np.zeros((3, shape[0])), np.zeros(shape[0]), np.zeros(shape[0], np.uint8)
    in_space, in_time = np.zeros(shape), []
    for each in point_maps(kriger, places, step, columns, progress):
        # What is not linear in the Gaussian is less correlated, so most of it averages out.
        base, linear, rest = deviations(each)
        stretch = np.sqrt(linear**2 + rest**2 / 3) / np.maximum(base, 1e-150)
        weights = places.weights * ~np.isnan(each.mean).reshape(shape)
        terms = np.vstack([each.mean, unevenness(transform, each.mean, each.variance)])
        sums += np.sum(np.where(weights > 0, terms.reshape(3, *shape), 0.0) * weights, axis=2)
        covered += weights.sum(axis=1)
        flags |= np.bitwise_or.reduce(each.flags.reshape(shape), axis=1)
        stretch = np.fmax(stretch.reshape(shape), 1e-100) * weights
        in_space += stretch
        in_time.append(stretch.sum(axis=1))
    flags = flags_of_mean(flags, covered / len(in_time))
    covered[covered == 0] = np.nan
    stretches = in_space / covered[:, None], np.array(in_time) / covered
    return sums[0] / covered, flags, sums[1:], *stretches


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
