"""Contrasts between sample covariances, tested against their spread over blocks of time.

This needs no model and no Gaussian values. The spread comes from a jackknife over the blocks, and
the p-value from Hotelling's distribution.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import stats

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..progress import LOGGED, Progress
from .snapshots import Snapshots, distances, follows_tracks
from .verdict import is_flat

LAGS = 3
"""0, 1 and 2 steps."""
SAME, NEAR, FAR, BEYOND = RINGS = range(4)
SECTORS = 8
_RING_SHARES = (0.2, 0.65)
_FEWEST_PLACES, _FEWEST_BLOCKS, _MOST_BLOCKS = 4, 8, 30
_SHORTEST_BLOCK, _USUAL_BLOCK = 3, 10
_PAIRS_A_BLOCK = 70_000


@dataclass(frozen=True, eq=False)
class LagSums:
    """Sums over pairs of residuals, shape (blocks, lags, rings, compass sectors)."""

    counts: Array
    products: Array
    semivariances: Array
    edges: Array
    """The outer edges of the rings `SAME`, `NEAR` and `FAR`, in metres."""
    step: float
    time_unit: str


def obstacle(sample: Sample, snapshots: Snapshots) -> str:
    """Why these data allow no test of how space and time interact; empty if they do."""
    steps = _FEWEST_BLOCKS * _SHORTEST_BLOCK
    busy = np.sum(snapshots.rows >= 0, axis=1) > 1
    if (
        len(sample.sites) < _FEWEST_PLACES
        or np.sum(np.diff(snapshots.slots[busy]) == 1) + 1 < steps
    ):
        return f"The test needs {_FEWEST_PLACES} places, and {steps} time steps that follow on."
    if is_flat(sample.residuals, sample.values):
        return "The values do not vary."
    if follows_tracks(sample, snapshots):
        return "The observations follow tracks, on which distance and time lag go together."
    return ""


def sum_lags(sample: Sample, snapshots: Snapshots, progress: Progress = LOGGED) -> LagSums:
    """Pair each snapshot with itself and the next two. A long block gives only its start."""
    apart = distances(sample, *snapshots.simultaneous_pairs(_PAIRS_A_BLOCK))
    edges = np.r_[0.0, np.quantile(apart, _RING_SHARES) * (1 + 1e-9)]
    count = int(np.clip(len(snapshots) // _USUAL_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))
    longest = max(_PAIRS_A_BLOCK // snapshots.rows.shape[1] ** 2, _USUAL_BLOCK)
    residuals = sample.residuals - sample.residuals.mean()
    residuals = residuals / residuals.std()
    sums = np.zeros((3, count, LAGS, len(RINGS) * SECTORS))
    # Every lag is measured from the same snapshots, so that their noise cancels in contrasts.
    for block, members in enumerate(np.array_split(np.arange(len(snapshots)), count)):
        for lag in range(LAGS):
            first, second = snapshots.pairs(lag, members[:longest])
            cell = _cells(sample.points.position[second] - sample.points.position[first], edges)
            a, b = residuals[first], residuals[second]
            for total, weights in zip(sums, (None, a * b, (a - b) ** 2 / 2)):
                total[block, lag] = np.bincount(cell, weights, sums.shape[-1])
        progress.advance(block / count)
    counts, products, semivariances = sums.reshape(3, count, LAGS, len(RINGS), SECTORS)
    return LagSums(counts, products, semivariances, edges, snapshots.step, sample.time_unit)


def _cells(offsets: Array, edges: Array) -> Indices:
    ring = np.searchsorted(edges, np.linalg.norm(offsets, axis=1))
    turns = np.arctan2(offsets[:, 0], offsets[:, 1]) / (2 * np.pi)
    return ring * SECTORS + np.round(turns * SECTORS).astype(int) % SECTORS


def jackknife_p_value(
    totals: Array, counts: Array, contrasts: Callable[[Array, Array], Array]
) -> float | None:
    """Are `contrasts(totals, counts)` all zero? Blocks lie along the first axis.

    Contrasts that some block alone makes possible are dropped. None if none is left.
    """
    blocks = len(totals)
    total, count = totals.sum(axis=0), counts.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        whole = contrasts(total, count)
        left_out = np.array([contrasts(total - t, count - c) for t, c in zip(totals, counts)])
    usable = np.isfinite(left_out).all(axis=0)
    whole, left_out = whole[usable], left_out[:, usable]
    spread = left_out - left_out.mean(axis=0)
    covariance = spread.T @ spread * (blocks - 1) / blocks
    rank = int(np.linalg.matrix_rank(covariance)) if usable.any() else 0
    if not rank:
        return None
    statistic = whole @ np.linalg.pinv(covariance) @ whole
    return float(
        stats.f.sf(statistic * (blocks - rank) / (rank * (blocks - 1)), rank, blocks - rank)
    )
