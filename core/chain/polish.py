"""Median polish (Martínez Ruiz 2008, sections 2.6.3 and 6.6)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, renumbered
from ..data.points import Points
from .sample import Sample
from .stage import Affine

_MAX_SWEEPS = 20


class MedianPolish:
    """Sweeps out the medians of an east, a north and a time effect.

    A lattice keeps its own rows and columns; other layouts are binned.
    """

    def fit(self, rows: Sample) -> Affine:
        """Sweep until the medians are gone."""
        sites, axes = len(rows.sites), _axes(rows.points)
        bins = [_bins(axis, sites / 2, np.sqrt(sites) / 2) for axis in axes[:2]]
        bins.append(_bins(axes[2], len(rows) / 3, np.sqrt(len(rows))))
        effects = [np.zeros(labels.max() + 1) for labels in bins]
        left = rows.values.copy()
        for _ in range(_MAX_SWEEPS):
            before = np.abs(left).sum()
            for labels, effect in zip(bins, effects):
                medians = _medians(left, labels)
                effect += medians
                left -= medians[labels]
            if not np.abs(left).sum() < before * (1 - 1e-4):
                break
        return _Effects([np.bincount(b, x) / np.bincount(b) for b, x in zip(bins, axes)], effects)


@dataclass(frozen=True, eq=False)
class _Effects(Affine):
    """Joined by lines. Beyond the outer bins each effect stays level."""

    knots: list[Array]
    effects: list[Array]

    def at(self, points: Points) -> tuple[Array, Array]:
        east, north, time = map(np.interp, _axes(points), self.knots, self.effects)
        return east + north + time, np.ones(())


def _axes(points: Points) -> tuple[Array, Array, Array]:
    return points.position[..., 0], points.position[..., 1], points.time


def _bins(coordinate: Array, most_distinct: float, otherwise: float) -> Indices:
    labels = renumbered(coordinate)
    if labels.max() + 1 > most_distinct:
        labels = renumbered(labels * max(1, round(otherwise)) // (labels.max() + 1))
    return labels.astype(np.min_scalar_type(labels.max() + 1))  # small integers sort faster


def _medians(values: Array, labels: Indices) -> Array:
    """As `ndimage.median`, which is too slow for a polish in each fold."""
    order, counts = np.argsort(values), np.bincount(labels)
    ordered = values[order[np.argsort(labels[order], kind="stable")]]
    starts = np.cumsum(counts) - counts
    return (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
