"""The tests of how space and time interact: separability and full symmetry.

Each tests contrasts between sample covariances against their spread over blocks of time. This
needs no model and no Gaussian values. The spread comes from a jackknife over the blocks, and the
p-value from Hotelling's distribution.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import stats

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..covariance.parameters import Unit
from ..model.describe import quantity, significant
from ..progress import LOGGED, Progress
from .snapshots import Snapshots, distances, follows_tracks
from .verdict import LEVEL, Evidence, Verdict, is_flat

_SEPARABLE = "Do space and time interact, so that a separable model falls short?"
_SYMMETRIC = "Do patterns drift in one direction?"
_WITHOUT_TEST = {
    _SEPARABLE: "Compare the separable family with others by cross-validation instead.",
    _SYMMETRIC: 'If patterns may drift, cross-validate with and without "Fit a velocity".',
}
LAGS = 3
"""0, 1 and 2 steps."""
SAME, NEAR, FAR, BEYOND = RINGS = range(4)
_COMPASS = (
    "north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"
)  # fmt: skip
SECTORS = len(_COMPASS)
_AZIMUTHS = np.arange(SECTORS) * 360.0 / SECTORS
_EAST_NORTH = np.stack([np.sin(np.radians(_AZIMUTHS)), np.cos(np.radians(_AZIMUTHS))], axis=-1)
_RING_SHARES = (0.2, 0.65)
"""Of the pairs, where `NEAR` and `FAR` end. Judged: thin rings differ more, but are noisier."""
_FEWEST_PLACES, _FEWEST_BLOCKS, _MOST_BLOCKS = 4, 8, 30
"""Judged: more blocks steady the jackknife, but leave each of them shorter."""
_SHORTEST_BLOCK, _USUAL_BLOCK = 3, 10
"""In steps. Judged: the jackknife takes blocks to be independent, which short ones are not."""
_PAIRS_A_BLOCK = 70_000
"""Judged: precision against time."""


@dataclass(frozen=True, eq=False)
class _LagSums:
    """Sums over pairs of residuals, shape (blocks, lags, rings, compass sectors)."""

    counts: Array
    products: Array
    semivariances: Array
    edges: Array
    """The outer edges of the rings `SAME`, `NEAR` and `FAR`, in metres."""
    step: float
    time_unit: str


def check_interaction(
    sample: Sample, snapshots: Snapshots, progress: Progress = LOGGED
) -> tuple[Verdict, Verdict]:
    """The tests of separability and of full symmetry, which use the same pairs."""
    reason, separable, symmetric = _obstacle(sample, snapshots), None, None
    if not reason:
        sums = _sum_lags(sample, snapshots, progress)
        separable, symmetric = _separability(sums), _symmetry(sums)
        reason = "Too few pairs are near each other in both space and time."
    return (
        separable or Verdict(_SEPARABLE, None, reason, _WITHOUT_TEST[_SEPARABLE]),
        symmetric or Verdict(_SYMMETRIC, None, reason, _WITHOUT_TEST[_SYMMETRIC]),
    )


def _obstacle(sample: Sample, snapshots: Snapshots) -> str:
    """Why these data allow no test of how space and time interact; empty if they do."""
    steps = _FEWEST_BLOCKS * _SHORTEST_BLOCK
    busy = snapshots.slots[np.sum(snapshots.rows >= 0, axis=1) > 1]
    if len(sample.sites) < _FEWEST_PLACES or np.sum(np.diff(busy) == 1) + 1 < steps:
        return f"The test needs {_FEWEST_PLACES} places, and {steps} time steps that follow on."
    if is_flat(sample.residuals, sample.values):
        return "The values do not vary."
    if follows_tracks(sample, snapshots):
        return "The observations follow tracks, on which distance and time lag go together."
    return ""


def _sum_lags(sample: Sample, snapshots: Snapshots, progress: Progress) -> _LagSums:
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
    return _LagSums(counts, products, semivariances, edges, snapshots.step, sample.time_unit)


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
    freedom = blocks - rank
    return float(stats.f.sf(statistic * freedom / (rank * (blocks - 1)), rank, freedom))


def _separability(sums: _LagSums) -> Verdict | None:
    """Does the covariance fade in time at one rate, whatever the distance?

    If so, the table of covariances by distance and time lag has rank one, and each of its 2 × 2
    determinants is zero. The variance itself is left out, so that a nugget does not count.
    """
    products, counts = sums.products.sum(axis=-1), sums.counts.sum(axis=-1)
    p_value = jackknife_p_value(products, counts, _determinants)
    if p_value is None:
        return None
    if p_value > LEVEL:
        finding = "Correlation seems to fade in time at one rate, whatever the distance."
        advice = "A separable model is a fair start. Cross-validation may still prefer another."
    else:
        finding = "How fast correlation fades in time depends on the distance."
        advice = (
            "Prefer a product-sum, sum-metric or Gneiting model, or leave the family automatic. "
            "Lasting differences between places and a seasonal cycle have this effect too, and "
            "covariates or harmonics can take them out."
        )
    with np.errstate(invalid="ignore"):
        by_ring = (products.sum(axis=0) / counts.sum(axis=0)).T
    near, far = (quantity(significant(e, 2), Unit.DISTANCE, sums.time_unit) for e in sums.edges[1:])
    names, lags = ("Same place", f"Up to {near}", f"{near} to {far}"), np.arange(LAGS) * sums.step
    curves = {name: (lags, ring) for name, ring in zip(names, by_ring) if np.isfinite(ring).any()}
    caption = "Under separability each curve is a multiple of the others."
    evidence = Evidence(f"Time lag ({sums.time_unit})", "Correlation", curves, caption)
    return Verdict(_SEPARABLE, p_value, finding, advice, evidence)


def _determinants(products: Array, counts: Array) -> Array:
    covariance = products / counts

    def determinant(ring: int, early: int, late: int) -> float:
        return (
            covariance[late, ring] * covariance[early, NEAR]
            - covariance[early, ring] * covariance[late, NEAR]
        )

    return np.array([determinant(FAR, 0, 1), determinant(FAR, 0, 2), determinant(SAME, 1, 2)])


def _symmetry(sums: _LagSums) -> Verdict | None:
    """Is C(h, u) = C(-h, u)? That fails where patterns drift.

    If so, the semivariance between successive times does not depend on the direction from the
    earlier place to the later. The contrasts are its covariances with the direction's components.
    """
    # Distant pairs would add much more noise than signal.
    totals, counts = sums.semivariances[:, 1:, NEAR], sums.counts[:, 1:, NEAR]
    p_value = jackknife_p_value(totals, counts, _heading)
    if p_value is None:
        return None
    if p_value > LEVEL:
        finding = "Later values are about as like earlier ones in every direction."
        advice = "Start with a model that has no velocity."
    else:
        east, north = _heading(totals.sum(axis=0), counts.sum(axis=0))
        azimuth = math.degrees(math.atan2(east, north)) % 360
        towards = _COMPASS[round(azimuth / 45) % SECTORS]
        finding = f"Patterns drift towards the {towards} (azimuth about {round(azimuth, -1):.0f}°)."
        advice = 'Tick "Fit a velocity", and keep it if cross-validation improves.'
    evidence = _by_azimuth(totals[:, 0].sum(axis=0), counts[:, 0].sum(axis=0), sums)
    return Verdict(_SYMMETRIC, p_value, finding, advice, evidence)


def _heading(totals: Array, counts: Array) -> Array:
    """A vector towards where later values are most like earlier ones."""
    pairs = np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    below_mean = counts * totals.sum(axis=-1, keepdims=True) / pairs - totals
    return below_mean.sum(axis=0) @ _EAST_NORTH / counts.sum()


def _by_azimuth(totals: Array, counts: Array, sums: _LagSums) -> Evidence:
    with np.errstate(divide="ignore", invalid="ignore"):
        gamma = totals / counts
        ratio = 2 * gamma / (gamma + np.roll(gamma, SECTORS // 2))
    round_the_compass = np.r_[_AZIMUTHS, 360.0], np.r_[ratio, ratio[0]]
    return Evidence(
        "Azimuth from the earlier place to the later (°)",
        "This way / both ways",
        {f"Lag {sums.step:.3g} {sums.time_unit}": round_the_compass},
        "The semivariance of near places, one step apart. It dips in the direction of any drift.",
        reference=1.0,
    )
