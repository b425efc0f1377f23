"""A ratio of two sums as a smooth curve in time, depth or space, shrunk to a prior.

    value = (sum of k * totals + strength * prior) / (sum of k * weights + strength)

The kernel k and the strength are those that best predict parts of the area that are left out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import stats
from scipy.spatial import cKDTree, distance

from ..arrays import Array, Indices, chunks, renumbered
from ..data.network import Network
from ..data.points import compact_blocks

_REACHES = (0.3, 0.7, 1.5, 4.0, 12.0, 40.0)
"""The kernel's e-folding times, in revisits: from one step alone to a season of days."""
_DEPTH_KNOTS = 200
_DEPTH_REACHES = (0.01, 0.025, 0.06, 0.15)
"""The same in depth, as shares of the rows."""
_FOLD_HALVINGS, _MOST_HALVINGS = 3, 8
_MOST_KNOTS = 50_000
_SITES_PER_CELL = 3
"""Two close stations that disagree both err, so a cell must hold more than such a pair."""
_BANDWIDTHS, _REGIONAL_STRENGTHS = (0.7, 1.4, 2.8), (0.25, 1.0, 4.0)
"""In spacings of the cells, and in weights of an average cell."""


@dataclass(frozen=True, eq=False)
class Ratios:
    """Each row's evidence: `totals / weights` estimates the curve there."""

    rows: Network
    totals: Array
    weights: Array
    prior: float
    loss: Callable[[Array, Array, Array], Array]
    """Of a value, given totals and weights. It must be linear in those two."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Joined by lines between the knots. Beyond them it fades to the prior."""

    knots: Array
    totals: Array
    weights: Array
    reach: float
    strength: float
    prior: float

    def at(self, where: Array) -> Array:
        """The value anywhere along the knots' axis."""
        beyond = np.abs(where - np.clip(where, self.knots[0], self.knots[-1]))
        total, weight = (
            np.interp(where, self.knots, each) * np.exp(-beyond / self.reach)
            for each in (self.totals, self.weights)
        )
        return (total + self.strength * self.prior) / (weight + self.strength)


def smooth_in_time(
    ratios: Ratios, revisit: float, strengths: Sequence[float]
) -> tuple[Curve, Array]:
    """The best curve, and each row's value from the other parts of the area alone."""
    rows = ratios.rows
    knot_of = rows.time_of
    if not rows.shares_times or len(rows.times) > _MOST_KNOTS:
        width = max(revisit / 4, np.ptp(rows.times) / _MOST_KNOTS)
        knot_of = renumbered(np.floor((rows.times - rows.times[0]) / width))[rows.time_of]
    return _smooth(ratios, rows.points.time, knot_of, revisit * np.array(_REACHES), strengths)


@dataclass(frozen=True, eq=False)
class Profile:
    """Joined by lines between the depths, and level beyond them."""

    depths: Array
    values: Array

    def at(self, depth: Array) -> Array:
        """The value at any depths."""
        return np.asarray(np.interp(depth, self.depths, self.values))


def smooth_in_depth(ratios: Ratios, strengths: Sequence[float]) -> tuple[Profile, Array] | None:
    """As in time, along the rank of the depth: levels lie closest where the water changes most.

    None unless there are profiles.
    """
    if not ratios.rows.has_profiles:
        return None
    depth = ratios.rows.points.position[:, -1]
    rank = stats.rankdata(depth) / len(depth)
    knot_of = renumbered(np.round(_DEPTH_KNOTS * rank))
    curve, held_out = _smooth(ratios, rank, knot_of, np.array(_DEPTH_REACHES), strengths)
    # A lone sample between the usual levels would pull the curve back to the prior there.
    firm = curve.weights >= min(curve.strength, curve.weights.max() / 10)
    depths = np.bincount(knot_of, depth) / np.bincount(knot_of)
    return Profile(depths[firm], curve.at(curve.knots[firm])), held_out


def _smooth(
    ratios: Ratios, along: Array, knot_of: Indices, reaches: Array, strengths: Sequence[float]
) -> tuple[Curve, Array]:
    knots = np.bincount(knot_of, along) / np.bincount(knot_of)
    places, place_of = ratios.rows.ground_places
    fold_of = compact_blocks(places, _FOLD_HALVINGS)[place_of]
    if len(places) == 1:
        fold_of = np.arange(len(along)) % 2**_FOLD_HALVINGS
    folds = int(fold_of.max()) + 1
    cell_of = knot_of * folds + fold_of
    own = np.stack(
        [np.bincount(cell_of, c, len(knots) * folds) for c in (ratios.totals, ratios.weights)], -1
    ).reshape(len(knots), folds, 2)
    sums = _exponential_sums(own, knots, reaches)
    trials = []
    for number, reach in enumerate(reaches):
        everywhere = sums[:, number].sum(axis=1)
        total, weight = np.moveaxis(everywhere[:, None] - sums[:, number], -1, 0)
        for strength in strengths:
            values = (total + strength * ratios.prior) / (weight + strength)
            curve = Curve(knots, everywhere[:, 0], everywhere[:, 1], reach, strength, ratios.prior)
            trials.append((ratios.loss(values, own[..., 0], own[..., 1]).sum(), curve, values))
        trials = [min(trials, key=lambda trial: trial[0])]  # the others only take memory
    [(_, curve, values)] = trials
    return curve, values.ravel()[cell_of]


def _exponential_sums(values: Array, knots: Array, reaches: Array) -> Array:
    """Shape (knots, reaches, ...): the sums with weights exp(-lag / reach), by two recursions."""
    decay = np.exp(-np.diff(knots)[:, None] / reaches)[..., None, None]
    forward = np.repeat(values[:, None], len(reaches), axis=1)
    backward = forward.copy()
    for knot in range(1, len(knots)):
        forward[knot] += decay[knot - 1] * forward[knot - 1]
        backward[-1 - knot] += decay[-knot] * backward[-knot]
    return forward + backward - values[:, None]


@dataclass(frozen=True, eq=False)
class Surface:
    """A Gaussian kernel on the sums of some cells."""

    centres: Array
    sums: Array
    """Shape (cells, 2): the totals and the weights."""
    bandwidth: float
    strength: float
    prior: float

    def at(self, position: Array) -> Array:
        """The value at positions (..., dimension), whatever their depth."""
        flat = position.reshape(-1, position.shape[-1])[:, : self.centres.shape[1]]
        found = [self.of(self.kernel(flat[part])) for part in chunks(len(flat), 512)]
        return np.concatenate([np.empty(0), *found]).reshape(position.shape[:-1])

    def kernel(self, position: Array) -> Array:
        """Shape (positions, cells)."""
        squares = distance.cdist(position, self.centres, "sqeuclidean")
        return np.exp(squares / -2 / self.bandwidth**2)

    def of(self, kernel: Array) -> Array:
        """The values for those weights."""
        total, weight = (kernel @ self.sums).T
        return (total + self.strength * self.prior) / (weight + self.strength)


def smooth_in_space(ratios: Ratios) -> tuple[Surface, Array] | None:
    """The best surface, and each row's value without its own cell. None for too few sites."""
    places, place_of = ratios.rows.ground_places
    halvings = min(int(math.log2(max(len(places) / _SITES_PER_CELL, 1))), _MOST_HALVINGS)
    if halvings < 3:
        return None
    cell = compact_blocks(places, halvings)
    centres = np.column_stack([np.bincount(cell, x) / np.bincount(cell) for x in places.T])
    cell_of = cell[place_of]
    sums = np.column_stack([np.bincount(cell_of, c) for c in (ratios.totals, ratios.weights)])
    spacing = float(np.median(cKDTree(centres).query(centres, [2])[0]))
    trials = []
    for width in _BANDWIDTHS:
        for share in _REGIONAL_STRENGTHS:
            strength = share * sums[:, 1].mean()
            surface = Surface(centres, sums, width * spacing, strength, ratios.prior)
            values = surface.of(surface.kernel(centres) * (1 - np.eye(len(centres))))
            trials.append((ratios.loss(values, *sums.T).sum(), surface, values))
    _, surface, values = min(trials, key=lambda trial: trial[0])
    return surface, values[cell_of]


def standard_gain(gains: Array, clusters: Indices) -> float:
    """The sum of the rows' gains in standard errors. The rows of one cluster count as one."""
    if not np.ptp(clusters):
        clusters = np.arange(len(gains))
    sums = np.bincount(renumbered(clusters), gains)
    error = math.sqrt(len(sums) * np.var(sums, ddof=1)) if len(sums) > 1 else math.inf
    return float(sums.sum() / (error + 1e-300))
