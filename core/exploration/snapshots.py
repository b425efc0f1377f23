"""The data as a row of snapshots, so that stations and scattered points are tested alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, shuffled
from ..chain.sample import Sample

_WIDTH, _PAIRS_WANTED = 80, 40_000
"""Places in a snapshot, or more if few snapshots lack the pairs. Judged: power against time."""
_SCATTERED_SIZE, _SCATTERED_COUNT = 30, 200
"""Rows in a slice of scattered times, and most slices. Judged: pairs against simultaneity."""


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Slices of time of equal length, each with at most one observation of a place."""

    rows: Indices
    """Rows of the sample, shape (snapshots, places), padded with -1."""
    slots: Indices
    """Each snapshot's time in whole steps. Empty slices are left out."""
    step: float
    """In the sample's time unit."""

    def __len__(self) -> int:
        return len(self.slots)

    def pairs(self, lag: int, chosen: Indices) -> tuple[Indices, Indices]:
        """Rows of the chosen snapshots, each paired with every row `lag` steps later."""
        later = np.minimum(np.searchsorted(self.slots, self.slots[chosen] + lag), len(self) - 1)
        found = self.slots[later] == self.slots[chosen] + lag
        first, second = np.broadcast_arrays(
            self.rows[chosen[found], :, None], self.rows[later[found], None, :]
        )
        keep = (first >= 0) & (second > first)
        return first[keep], second[keep]

    def simultaneous_pairs(self, about: int) -> tuple[Indices, Indices]:
        """Pairs within snapshots that are spread over the whole period."""
        sizes = np.sum(self.rows >= 0, axis=1)
        usable = np.flatnonzero(sizes > 1)
        stride = max(np.sum(sizes * (sizes - 1) / 2) / about, 1.0)
        # A stride that is no whole number does not fall in step with a daily or weekly cycle.
        return self.pairs(0, usable[np.arange(0, len(usable) - 0.5, stride).astype(int)])


def take_snapshots(sample: Sample) -> Snapshots:
    """Crowded snapshots are thinned by place, so that a station is kept throughout."""
    step, slot = _slots(sample)
    priority = shuffled(len(sample.sites))[sample.site_of]
    _, rows = np.unique(slot * len(sample.sites) + priority, return_index=True)
    slots, starts, sizes = np.unique(slot[rows], return_index=True, return_counts=True)
    width = min(sizes.max(), max(_WIDTH, int(np.sqrt(2 * _PAIRS_WANTED / len(slots)))))
    place = np.arange(width)
    taken = rows[np.minimum(starts[:, None] + place, len(rows) - 1)]
    return Snapshots(np.where(place < sizes[:, None], taken, -1), slots, step)


def _slots(sample: Sample) -> tuple[float, Indices]:
    elapsed = sample.points.time - sample.times[0]
    if sample.has_stations or sample.shares_times or len(sample.times) == 1:
        step = sample.revisit
        return step, np.round(elapsed / step).astype(np.int64)
    count = int(np.clip(len(sample) // _SCATTERED_SIZE, 1, _SCATTERED_COUNT))
    step = float(elapsed[-1]) / count
    return step, np.minimum(elapsed / step, count - 1).astype(np.int64)


def distances(sample: Sample, first: Indices, second: Indices) -> Array:
    """Between rows of the sample, in metres."""
    position = sample.points.position
    return np.linalg.norm(position[first] - position[second], axis=-1)


def follows_tracks(sample: Sample, snapshots: Snapshots) -> bool:
    """True if, within a snapshot, what is close in time is also close in space."""
    first, second = snapshots.simultaneous_pairs(_PAIRS_WANTED)
    lag = np.abs(sample.points.time[first] - sample.points.time[second])
    apart = distances(sample, first, second)
    if len(lag) < 100 or not np.ptp(lag) or not np.ptp(apart):
        return False
    # Judged: about three standard errors above zero, were there just 100 independent pairs.
    return bool(np.corrcoef(lag, apart)[0, 1] > 0.3)
