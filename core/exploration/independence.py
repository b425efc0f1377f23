"""The test of spatial independence of Diblasi and Bowman; Martínez Ruiz (2008), section 2.7.2.

Root differences between simultaneous values are smoothed over distance, and the statistic is how
much better the smooth fits than a flat line. Its null distribution comes from dealing the places
out afresh. A station keeps its whole series, so dependence in time, a signal common to all
stations and skewness do not upset the test.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..mean.sample import Sample
from ..progress import LOGGED, Progress
from .snapshots import Snapshots
from .verdict import LEVEL, REPLICATES, SEED, Evidence, Verdict, is_flat, rank_p_value

ASSUMPTION = "Values at different places are independent"
_FEWEST_PLACES = 5
_MOST_PAIRS, _MOST_PLACE_PAIRS = 500_000, 20_000
_BINS = 12
_BANDWIDTH = 1.0
"""In bins."""


@dataclass(frozen=True, eq=False)
class _PlacePairs:
    """Root differences, summed over the snapshots that two places share."""

    positions: Array
    first: Indices
    second: Indices
    totals: Array
    counts: Array

    def squared_distances(self, order: Indices) -> Array:
        east, north, *up = (
            np.square(axis[self.first] - axis[self.second]) for axis in self.positions[order].T
        )
        return sum(up, east + north)


def check_independence(
    sample: Sample, snapshots: Snapshots, progress: Progress = LOGGED
) -> Verdict:
    """Do simultaneous residuals differ more, or less, with the distance between them?"""
    random = np.random.default_rng(SEED)
    pairs = _place_pairs(sample, snapshots, random)
    places = len(pairs.positions)
    if places < _FEWEST_PLACES or is_flat(sample.residuals, sample.values):
        return Verdict(
            ASSUMPTION,
            None,
            f"The test needs varying values at {_FEWEST_PLACES} or more places at the same times.",
            "Judge by the sample variogram and by cross-validation instead.",
        )
    squared = pairs.squared_distances(np.arange(places))
    bins = int(np.clip(len(squared) // 10, 3, _BINS))
    # Bins hold fewer pairs at short distances, where dependence shows.
    edges = np.unique(np.quantile(squared, (np.arange(1, bins) / bins) ** 2.5)) * (1 + 1e-9)
    totals, counts = np.empty((2, REPLICATES + 1, len(edges) + 1))
    for replicate in range(REPLICATES + 1):
        dealt = pairs.squared_distances(random.permutation(places)) if replicate else squared
        bin_of = np.searchsorted(edges, dealt)
        totals[replicate] = np.bincount(bin_of, pairs.totals, len(edges) + 1)
        counts[replicate] = np.bincount(bin_of, pairs.counts, len(edges) + 1)
        progress.advance(replicate / REPLICATES)
    overall = pairs.totals.sum() / pairs.counts.sum() or 1.0
    means = np.where(counts > 0, totals / np.maximum(counts, 1) / overall, 1.0)
    # The total sum of squares is the same in every replicate, so this ranks them as the F ratio.
    explained = np.sum(counts * ((means - 1) ** 2 - (means - _smooth(means)) ** 2), axis=1)
    bin_of = np.searchsorted(edges, squared)
    filled = counts[0] > 0
    centres = np.bincount(bin_of, np.sqrt(squared) * pairs.counts, len(filled))[filled]
    return _verdict(rank_p_value(explained), centres / counts[0, filled], means[:, filled] ** 2)


def _place_pairs(sample: Sample, snapshots: Snapshots, random: np.random.Generator) -> _PlacePairs:
    first, second = snapshots.simultaneous_pairs(_MOST_PAIRS)
    roots = np.sqrt(np.abs(sample.residuals[first] - sample.residuals[second]))
    ends = np.sort([sample.site_of[first], sample.site_of[second]], axis=0)
    keys, pair_of = np.unique(ends[0] * len(sample.sites) + ends[1], return_inverse=True)
    kept = random.permutation(len(keys))[:_MOST_PLACE_PAIRS]
    used, place_of = np.unique(np.r_[np.divmod(keys[kept], len(sample.sites))], return_inverse=True)
    return _PlacePairs(
        sample.sites[used],
        place_of[: len(kept)],
        place_of[len(kept) :],
        np.bincount(pair_of, roots)[kept],
        np.bincount(pair_of)[kept],
    )


def _smooth(means: Array) -> Array:
    """Local linear regression of each row on the bins' numbers, with a Gaussian kernel."""
    numbers = np.arange(means.shape[1])
    offset = numbers - numbers[:, None]
    kernel = np.exp(-0.5 * (offset / _BANDWIDTH) ** 2)
    first, second = (np.sum(kernel * offset**power, axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - offset * first)
    return means @ (weights / weights.sum(axis=1, keepdims=True)).T


def _verdict(p_value: float, distances: Array, differences: Array) -> Verdict:
    """`differences` are the typical ones in each bin, as a share of all pairs' typical one."""
    low, high = np.quantile(differences[1:], [0.025, 0.975], axis=0)
    evidence = Evidence(
        "Distance",
        "Difference / all pairs'",
        {"Data": (distances, differences[0])},
        "The typical difference between simultaneous values. Without spatial dependence, nearly "
        "all dots would lie in the grey band.",
        x_is_distance=True,
        band=(low, high),
        reference=1.0,
    )
    nearest = float(np.mean(differences[0, : max(1, len(distances) // 3)]))
    if p_value > LEVEL:
        finding = "Near places are not clearly more alike than distant ones."
        advice = (
            "Expect maps that stay close to the mean away from the observations. A covariate, or "
            "a transform if the values are skewed, may bring out a pattern."
        )
    elif nearest < 1:
        finding = f"The nearest places differ {1 - nearest:.0%} less than places in general do."
        advice = "There is a spatial pattern for kriging to use: go on and fit a model."
    else:
        finding = "Differences change with distance, but near places are not the most alike."
        advice = "Look for a cluster of unusual values, and try a transform or a covariate."
    return Verdict(ASSUMPTION, p_value, finding, advice, evidence)
