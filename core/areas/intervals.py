"""A step's intervals, from conditional realisations on a sample of its cells.

Cells are picked in proportion to their doubt, so a small plume gets all its cells and clean ground
next to none. A sample varies more than the whole map does. So there are two independent ones: what
they have in common is the map's, and the realisations are narrowed to that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array, Indices
from ..errors import SettingsError
from ..kriging.support import Columns, Places, taken
from ..linear import product
from ..progress import Progress
from ..simulation.errors import StepErrors
from .excess import Excess

REALISATIONS, SAMPLED_CELLS, _FEWEST_CELLS = 1000, 800, 64
TAIL = 0.05
_NEGLIGIBLE = 1e-9
_EXTREME = 0.02
"""The share of the realisations at either end that is too wild to learn a mean or variance from."""


@dataclass(frozen=True, eq=False)
class Chance:
    """The random numbers. All steps share them, so none depends on which others are asked for."""

    noise: Array
    offsets: Array

    @classmethod
    def of(cls, seed: int) -> Chance:
        """The same in every release of numpy."""
        if not 0 <= seed < 2**32:
            raise SettingsError(f'"Random seed" must be from 0 to {2**32 - 1:,}.')
        random = np.random.RandomState(seed)
        return cls(random.randn(SAMPLED_CELLS, REALISATIONS), random.rand(2, SAMPLED_CELLS))


def two_samples(doubt: Array, count: int, offsets: Array) -> tuple[Indices, Array]:
    """At most `count` cells, and how many cells each stands for in either sample (2, cells).

    The cells come in an order that keeps neighbours together, and each stretch of it gives one.
    """
    cells = np.flatnonzero(doubt > _NEGLIGIBLE * doubt.max())
    if len(cells) <= count:
        return cells, np.ones((2, len(cells)))
    doubt, is_sure = doubt[cells], np.zeros(len(cells), dtype=bool)
    while True:  # a cell that both samples must hold takes one place, not two
        each = (count - int(is_sure.sum())) // 2
        odds = np.where(is_sure, 0.0, doubt * each / doubt[~is_sure].sum())
        if odds.max() <= 1:
            break
        is_sure |= odds > 1
    weights, ends = np.tile(is_sure * 1.0, (2, 1)), np.cumsum(odds)
    for own, offset in zip(weights, offsets):
        spots = np.minimum(np.arange(each) + offset[:each], ends[-1])
        picks = np.searchsorted(ends, spots)
        np.add.at(own, picks, 1 / odds[picks])
    is_used = weights.any(axis=0)
    return cells[is_used], weights[:, is_used]


def quantiles(
    excess: Excess,
    errors: StepErrors,
    places: Places,
    columns: Columns,
    chance: Chance,
    progress: Progress,
) -> Array:
    """Shape (2, 3): the low end, the median and the high end, of the area and of the total."""
    doubt, count, typical = excess.doubt, SAMPLED_CELLS, excess.typical.sum(axis=1)
    if not doubt.any():
        return np.repeat(typical[:, None], 3, axis=1)
    cells, weights = two_samples(doubt, count, chance.offsets)
    while count > _FEWEST_CELLS and not errors.are_affordable(places[cells], progress):
        count = max(_FEWEST_CELLS, int(0.7 * count))
        cells, weights = two_samples(doubt, count, chance.offsets)
    noise = chance.noise[: len(cells)]
    scores = errors.scores(places[cells], taken(columns, cells), noise, progress).T
    drifts = excess.expected - excess.typical
    drawn = [
        _of_whole_map(departures, weights, drift[cells], float(drift.sum()))
        for departures, drift in zip(excess.departures(cells, scores), drifts)
    ]
    found = typical[:, None] + np.quantile(drawn, [TAIL, 0.5, 1 - TAIL], axis=1).T
    if (weights != 1).any():
        found[0] = _with_lone_cells(found[0], excess)
    found[0] = np.clip(found[0], 0.0, excess.areas.sum())
    if excess.threshold >= 0:
        found[1] = np.maximum(found[1], excess.threshold * found[0])
    return found


def _of_whole_map(departures: Array, weights: Array, drift: Array, whole_drift: float) -> Array:
    """Realisations of the sum over all cells, from those (draws, cells) of the samples.

    `drift` is the expected departure of each sampled cell, and `whole_drift` that of all cells.
    """
    both, sums = weights.mean(axis=0), product(departures, weights.T)
    gained = product(np.maximum(departures, 0.0), both)
    lost = np.maximum(gained - sums.mean(axis=1), 0.0)
    # The expectation over all cells is known, and shows how far the sample leans to one side.
    size = max(float(drift @ both), -lost.mean()) + 2 * lost.mean()
    lean = np.clip((whole_drift - drift @ both) / size, -0.5, 0.5) if size > 0 else 0.0
    share = _real_share(*_tamed(sums).T)
    return (1 + lean) * _narrowed(gained, share) - (1 - lean) * _narrowed(lost, share)


def _tamed(values: Array) -> Array:
    low, high = np.quantile(values, [_EXTREME, 1 - _EXTREME], axis=0)
    return np.asarray(np.clip(values, low, high))


def _real_share(first: Array, second: Array) -> float:
    """Of the standard deviation of two samples' mean, the share that is not sampling error."""
    if not (spread := np.var(first + second)) > 0:
        return 1.0
    error = min(float(np.var(first - second) / spread), 1.0)
    # Less a standard error of that estimate: where it is unsure, too wide is the safer fault.
    return math.sqrt(1 - error * (1 - 2 / math.sqrt(len(first))))


def _narrowed(values: Array, share: float) -> Array:
    """The indirect lognormal correction: a power that keeps the mean, and keeps 0 at 0."""
    tame = _tamed(values)
    return values**share * (tame.mean() / (tame**share).mean()) if tame.any() else values


def _with_lone_cells(found: Array, excess: Excess) -> Array:
    """No narrower than if the cells were independent. A sample misses what few of many cells do."""
    chance, areas = excess.chance, excess.areas
    if np.minimum(chance, 1 - chance).sum() < TAIL:
        return found
    deviation = math.sqrt(float(np.sum(areas**2 * chance * (1 - chance))))
    reach = areas.mean() * math.ceil(-special.ndtri(TAIL) * deviation / areas.mean())
    expected = excess.expected[0].sum()
    return np.array([min(found[0], expected - reach), found[1], max(found[2], expected + reach)])
