"""Sums over the pairs in each bin: by matrix products for stations, else pair by pair."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, chunks
from ..chain.sample import Sample
from ..data.schedule import whole_steps
from ..progress import Progress
from .bins import Bins, length_of
from .pairs import PAIRS_AT_ONCE, ClosePairs

MAX_LATTICE_CELLS = 20_000_000
MAX_LATTICE_PRODUCTS = 5e10
MAX_SITE_PAIRS = 2e8
MIN_LATTICE_FILL = 0.02


class Sums(NamedTuple):
    """Totals in the shape of the bins. East and north are only summed if there are sectors."""

    pairs: Array
    statistic: Array
    lag: Array
    distance: Array
    east: Array
    north: Array


def sum_pairs(
    sample: Sample, bins: Bins, estimator: str, max_pairs: int, progress: Progress
) -> tuple[Sums, float]:
    """Sum the estimator's statistic: a squared difference, its fourth root, or a product.

    The second result is the share of the pairs that was used.
    """
    totals = np.zeros((6, *bins.shape))
    steps = None if estimator == "cressie_hawkins" else _lattice_steps(sample, bins)
    if steps is not None:
        _add_lattice(totals, sample, steps, bins, estimator, progress)
        return Sums(*totals), 1.0
    pairs = ClosePairs(sample.points, bins.max_distance, bins.max_lag, max_pairs)
    for first, second in pairs.batches(progress):
        _add_pairs(totals, sample, first, second, bins, estimator)
    return Sums(*totals), pairs.share


def add_by_class(totals: Array, classes: Indices, columns: list[Array]) -> None:
    """Add each column to its total. Class -1 is left out."""
    shifted = classes.ravel() + 1
    for total, column in zip(totals, columns):
        total += np.bincount(shifted, column.ravel(), total.size + 1)[1:].reshape(total.shape)


def _add_pairs(
    totals: Array, sample: Sample, first: Indices, second: Indices, bins: Bins, estimator: str
) -> None:
    classes, lag, distance, offset = bins.classify(sample.points, first, second)
    a, b = sample.residuals[first], sample.residuals[second]
    if estimator == "covariogram":
        statistic = a * b
    else:
        statistic = np.sqrt(np.abs(a - b)) if estimator == "cressie_hawkins" else (a - b) ** 2
    columns = [np.ones(len(lag)), statistic, lag, distance]
    if bins.sectors > 1:
        columns += [offset[:, 0], offset[:, 1]]
    add_by_class(totals, classes, columns)


def _lattice_steps(sample: Sample, bins: Bins) -> Indices | None:
    """Each distinct time as a whole number of lag steps, if matrix products pay."""
    if (whole := whole_steps(sample.times, bins.lag_step)) is None:
        return None
    # A gap beyond the last lag holds no pairs however long it is, so it can be closed up.
    gaps = np.minimum(np.diff(whole), bins.time_lags + 1)
    whole = np.concatenate([[0], np.cumsum(gaps)]).astype(np.intp)
    sites, length = len(sample.sites), int(whole[-1]) + 1
    site_pairs = sites * sites * min(bins.time_lags + 1, length)
    pays = (
        sites * length <= min(MAX_LATTICE_CELLS, len(sample) / MIN_LATTICE_FILL)
        and site_pairs <= MAX_SITE_PAIRS
        and site_pairs * length <= MAX_LATTICE_PRODUCTS
    )
    return whole if pays else None


def _add_lattice(
    totals: Array, sample: Sample, steps: Indices, bins: Bins, estimator: str, progress: Progress
) -> None:
    sites, length = len(sample.sites), int(steps[-1]) + 1
    cell = sample.site_of * length + steps[sample.time_of]
    powers = [
        np.bincount(cell, sample.residuals**power, sites * length).reshape(sites, length)
        for power in range(3)
    ]
    for rows in chunks(sites, PAIRS_AT_ONCE / sites):
        offset = sample.sites[None, :] - sample.sites[rows, None]
        distance = length_of(offset)
        place = bins.place_class(offset, distance)
        for lag in range(min(bins.time_lags + 1, length)):
            progress.advance(rows.start / sites)
            pairs, statistic = _site_sums(powers, rows, lag, estimator)
            columns = [pairs, statistic, pairs * (lag * bins.lag_step), pairs * distance]
            if bins.sectors > 1:
                columns += [pairs * offset[..., 0], pairs * offset[..., 1]]
            add_by_class(totals[:, lag], place, columns)
    # At lag 0 each value has met itself, and each true pair has been met from both ends.
    totals[0, 0, 0, 0] -= len(cell)
    if estimator == "covariogram":
        totals[1, 0, 0, 0] -= powers[2].sum()
    totals[:, 0] /= 2


def _site_sums(powers: list[Array], rows: slice, lag: int, estimator: str) -> tuple[Array, Array]:
    """The count and the statistic of the sites in `rows` against every site `lag` steps later."""
    length = powers[0].shape[1]
    count, value, square = (power[rows, : length - lag] for power in powers)
    later_count, later_value, later_square = (power[:, lag:].T for power in powers)
    product = value @ later_value
    if estimator == "covariogram":
        return count @ later_count, product
    return count @ later_count, square @ later_count + count @ later_square - 2 * product
