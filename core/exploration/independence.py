"""The test of spatial independence of Diblasi and Bowman; Martínez Ruiz (2008), section 2.7.2.

Root differences between simultaneous values are smoothed over distance, and the statistic is how
much better the smooth fits than a flat line. Its null distribution comes from dealing the places
out afresh. A station keeps its whole series, so dependence in time, a signal common to all
stations and skewness do not upset the test.

Stations are looked at twice: as they are, and less their own means, whose differences can hide
that neighbours rise and fall together. The stronger view is the statistic.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..progress import LOGGED, Progress
from .snapshots import Snapshots
from .verdict import LEVEL, REPLICATES, SEED, Evidence, Verdict, is_flat, rank_p_value

_QUESTION = "Do differences between places depend on their distance?"
_VIEWS = ("values", "departures from each station's own mean")
_FEWEST_PLACES = 5
"""Four places have only 24 orders, too few for a p-value much below `LEVEL`."""
_MOST_PAIRS, _MOST_PLACE_PAIRS = 500_000, 20_000
"""Judged: power against the time that each replicate takes."""
_BINS = 12
_BANDWIDTH = 1.0
"""In bins. Judged, as is their number: a finer smooth sees shorter ranges, and more noise."""


@dataclass(frozen=True, eq=False)
class _PlacePairs:
    """Root differences, summed over the snapshots that two places share."""

    positions: Array
    first: Indices
    second: Indices
    totals: Array
    """A row for each view of the residuals."""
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
            _QUESTION,
            None,
            f"The test needs varying values at {_FEWEST_PLACES} or more places at the same times.",
            "Judge by the sample variogram and by cross-validation instead.",
        )
    squared = pairs.squared_distances(np.arange(places))
    bins = int(np.clip(len(squared) // 10, 3, _BINS))
    # Bins hold fewer pairs at short distances, where dependence shows.
    edges = np.unique(np.quantile(squared, (np.arange(1, bins) / bins) ** 2.5)) * (1 + 1e-9)
    means, counts = _binned(pairs, edges, random, progress)
    # The total sum of squares is the same in every replicate, so this ranks them as the F ratio.
    explained = np.sum(counts * ((means - 1) ** 2 - (means - _smooth(means)) ** 2), axis=-1)
    explained -= explained.mean(axis=1, keepdims=True)
    explained /= np.maximum(explained.std(axis=1, keepdims=True), 1e-9)
    view, filled = int(explained[:, 0].argmax()), counts[0] > 0
    bin_of = np.searchsorted(edges, squared)
    sums = np.bincount(bin_of, np.sqrt(squared) * pairs.counts, len(filled))
    centres, differences = sums[filled] / counts[0, filled], means[view][:, filled] ** 2
    return _verdict(rank_p_value(explained.max(axis=0)), centres, differences, _VIEWS[view])


def _binned(
    pairs: _PlacePairs, edges: Array, random: np.random.Generator, progress: Progress
) -> tuple[Array, Array]:
    """Each bin's mean over the overall mean (views, replicates, bins), and its count.

    The first replicate has the places as they really are.
    """
    places, bins = len(pairs.positions), len(edges) + 1
    columns = (pairs.counts, *pairs.totals)
    sums = np.empty((len(columns), REPLICATES + 1, bins))
    for replicate in range(REPLICATES + 1):
        order = random.permutation(places) if replicate else np.arange(places)
        bin_of = np.searchsorted(edges, pairs.squared_distances(order))
        sums[:, replicate] = [np.bincount(bin_of, column, bins) for column in columns]
        progress.advance(replicate / REPLICATES)
    counts, totals = sums[0], sums[1:]
    expected = counts * totals.sum(axis=-1, keepdims=True) / pairs.counts.sum()
    return np.divide(totals, expected, out=np.ones_like(totals), where=expected > 0), counts


def _place_pairs(sample: Sample, snapshots: Snapshots, random: np.random.Generator) -> _PlacePairs:
    first, second = snapshots.simultaneous_pairs(_MOST_PAIRS)
    views = [sample.residuals]
    if sample.has_stations:
        own_means = np.bincount(sample.site_of, sample.residuals) / np.bincount(sample.site_of)
        if not is_flat(anomalies := sample.residuals - own_means[sample.site_of], sample.values):
            views.append(anomalies)
    roots = [np.sqrt(np.abs(view[first] - view[second])) for view in views]
    ends = np.sort([sample.site_of[first], sample.site_of[second]], axis=0)
    keys, pair_of = np.unique(ends[0] * len(sample.sites) + ends[1], return_inverse=True)
    kept = random.permutation(len(keys))[:_MOST_PLACE_PAIRS]
    used, place_of = np.unique(np.r_[np.divmod(keys[kept], len(sample.sites))], return_inverse=True)
    return _PlacePairs(
        sample.sites[used],
        place_of[: len(kept)],
        place_of[len(kept) :],
        np.array([np.bincount(pair_of, column)[kept] for column in roots]),
        np.bincount(pair_of)[kept],
    )


def _smooth(means: Array) -> Array:
    """Local linear regression of each row on the bins' numbers, with a Gaussian kernel."""
    numbers = np.arange(means.shape[-1])
    offset = numbers - numbers[:, None]
    kernel = np.exp(-0.5 * (offset / _BANDWIDTH) ** 2)
    first, second = (np.sum(kernel * offset**power, axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - offset * first)
    return means @ (weights / weights.sum(axis=1, keepdims=True)).T


def _verdict(p_value: float, distances: Array, differences: Array, view: str) -> Verdict:
    """`differences` are the typical ones in each bin, as a share of all pairs' typical one."""
    low, high = np.quantile(differences[1:], [0.025, 0.975], axis=0)
    evidence = Evidence(
        "Distance",
        "Difference / all pairs'",
        {"Data": (distances, differences[0])},
        f"The typical difference between simultaneous {view}. Without spatial dependence, nearly "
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
    return Verdict(_QUESTION, p_value, finding, advice, evidence)
