"""Cutting rows into small patches that can each be solved on their own, with a rim of neighbours.

Patches lie in slabs of time that do not depend on later rows, so a longer past adds patches, and
changes only the last.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, some_of
from ..chain.sample import Sample
from ..data.points import Points, compact_blocks
from ..model.model import Model
from .neighbourhoods.speed import search_speed, spreading_speed

WHOLE_ROWS = 600
"""Up to this many rows are solved as one, here and in likelihoods."""
_OWN_ROWS, _RIM_ROWS = 200, 80
"""Judgements: larger patches lose less of the dependence, and a row costs their size squared."""
_SPREAD = 50
"""Neighbours that must come from many sites, as for the automatic neighbourhood."""


@dataclass(frozen=True, eq=False)
class Patch:
    """Rows in order. Results are kept for its `own`, which are positions among them."""

    rows: Indices
    own: Indices


@dataclass(frozen=True)
class Slabs:
    """The shape of the patches. It follows from the network and the model alone."""

    model: Model
    speed: float
    origin: float
    duration: float

    @classmethod
    def of(cls, sample: Sample, model: Model) -> Slabs:
        """Slabs so thick that a patch is about as long as it is wide."""
        speed = max(search_speed(sample, model), spreading_speed(sample, _SPREAD))
        slabs = cls(model, speed, float(sample.times[0]) - sample.revisit / 2, math.inf)
        if len(sample) <= WHOLE_ROWS:
            return slabs
        scaled = slabs._scaled(sample.points)
        probes = scaled[some_of(len(sample), 50)]
        reach = np.median(cKDTree(scaled, balanced_tree=False).query(probes, [_OWN_ROWS])[0])
        revisits = 2 ** round(math.log2(max(1.5 * reach / speed / sample.revisit, 1.0)))
        return cls(model, speed, slabs.origin, revisits * sample.revisit)

    def ranges(self, sample: Sample) -> Iterator[tuple[slice, slice]]:
        """For each slab, the rows that its patches may use, and its own place among those."""
        if len(sample) <= WHOLE_ROWS:
            yield slice(0, len(sample)), slice(0, len(sample))
            return
        slab = np.floor((sample.times - self.origin) / self.duration)[sample.time_of]
        edges = [0]
        for edge in (np.flatnonzero(np.diff(slab)) + 1).tolist():
            if edge - edges[-1] >= _OWN_ROWS // 2:
                edges.append(edge)
        edges = [0, *edges, len(sample), len(sample)]
        for before, start, stop, after in zip(edges, edges[1:], edges[2:], edges[3:]):
            yield slice(before, after), slice(start - before, stop - before)

    def patches(self, rows: Sample, slab: slice) -> Iterator[Patch]:
        """Those of one slab, among the rows that it may use."""
        count = slab.stop - slab.start
        if count == len(rows) <= WHOLE_ROWS:
            yield Patch(np.arange(count), np.arange(count))
            return
        scaled = self._scaled(rows.points)
        labels = compact_blocks(scaled[slab], max(0, round(math.log2(count / _OWN_ROWS))))
        for label in range(labels.max() + 1):
            own = slab.start + np.flatnonzero(labels == label)
            low, high = scaled[own].min(axis=0), scaled[own].max(axis=0)
            outside = np.linalg.norm(scaled - np.clip(scaled, low, high), axis=1)
            # Among rows equally far outside, those nearest the middle serve the most.
            outside += 0.01 * np.linalg.norm(scaled - (low + high) / 2, axis=1)
            outside[own] = -1.0
            size = min(len(own) + _RIM_ROWS, len(rows))
            near = np.sort(np.argpartition(outside, size - 1)[:size])
            yield Patch(near, np.searchsorted(near, own))

    def _scaled(self, points: Points) -> Array:
        first = Points(points.position[0], points.time[0])
        time = self.speed * (points.time - first.time)
        return np.stack([*self.model.geometry.offsets(points, first), time], axis=-1)
