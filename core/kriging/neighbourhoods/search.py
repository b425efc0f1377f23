"""Finding the rows nearest to each target in sqrt(h^2 + (speed * u)^2).

Nearby targets share one list of candidates from the tree, and each picks its own from that list. A
pick is final once nothing outside the list could be nearer; the others try again with a longer
list. So the answer is exact, whatever the filters and however the targets were grouped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, Mask, chunks
from ...chain.sample import Sample
from ...data.points import Points
from ...model.model import Model
from ...progress import Progress

_TIE_BREAK = 1e-10 * np.array([0.7548776662, 0.5698402910, 0.4301597090, 0.3247179572])
"""Targets move by this share of the data's extent, so that ties never depend on any order."""
_CHUNK_VALUES = 250_000
_BLOCK_SIZES = (64, 16)
_LEAST_SECTOR_POOL = 1000


@dataclass(frozen=True, eq=False)
class Query:
    """Targets, each with the range of rows that its time allows and perhaps a group to avoid."""

    points: Points
    start: Indices
    stop: Indices
    group: Indices | None = None

    def among(self, rows: Indices) -> Query:
        """For a search that knows only these rows, in order."""
        span = np.searchsorted(rows, self.start), np.searchsorted(rows, self.stop)
        return Query(self.points, *span, self.group)


class NeighbourSearch:
    """Rows are given by number; `len(sample)` stands for none."""

    def __init__(
        self,
        sample: Sample,
        model: Model,
        speed: float,
        count: int,
        radius: float | None = None,
        sectors: int = 1,
    ) -> None:
        self.count = min(count, len(sample))
        self._points, self._geometry, self._speed = sample.points, model.geometry, speed
        self._radius, self._sectors, self._quota = radius, sectors, math.ceil(count / sectors)
        self._origin = Points(sample.sites.mean(axis=0), sample.times[len(sample.times) // 2])
        self.scaled = self._scale(sample.points)
        extent = np.ptp(self.scaled, axis=0)
        in_space = _TIE_BREAK[: len(extent) - 1] * extent[:-1].max()
        self._nudge = np.append(in_space, -1e-10 * extent[-1])  # the earlier of two times wins
        self._tree = cKDTree(self.scaled, balanced_tree=False)
        self._by_place = cKDTree(self._points.position, balanced_tree=False) if radius else None

    def _scale(self, points: Points) -> Array:
        time = self._speed * (points.time - self._origin.time)
        return np.stack([*self._geometry.offsets(points, self._origin), time], axis=-1)

    def nearest(self, query: Query, progress: Progress, groups: Indices | None = None) -> Indices:
        """Shape (targets, count), in no particular order. `groups` labels the rows."""
        total = len(self.scaled)
        picker = _Picker(self, query, self._scale(query.points) + self._nudge, groups)
        open_ = np.arange(len(query.start))
        length = self.count if picker.unfiltered else 2 * self.count
        while len(open_):
            length = min(length, total)
            if not picker.unfiltered:
                open_ = self._settle_scarce(picker, open_, length, progress)
            open_ = self._settle_by_tree(picker, open_, length, progress)
            length *= 3
        return picker.found

    def closest(self, query: Query, progress: Progress) -> Indices:
        """As `nearest`. Searches of other kinds leave out what they add to that."""
        return self.nearest(query, progress)

    def distances(self, points: Points, rows: Indices) -> Array:
        """From each point to its rows (points, count); infinite for none."""
        offsets = self.scaled.take(rows, axis=0, mode="clip")
        offsets -= (self._scale(points) + self._nudge)[:, None]
        distances = np.sqrt(np.einsum("nkd,nkd->nk", offsets, offsets))
        return np.where(rows < len(self.scaled), distances, np.inf)

    def _settle_scarce(
        self, picker: _Picker, open_: Indices, length: int, progress: Progress
    ) -> Indices:
        """Finish the targets whose time window or radius holds no more than `length` rows."""
        query, last = picker.query, len(self.scaled) - 1
        scarce = query.stop[open_] - query.start[open_] <= length
        for part in chunks(int(scarce.sum()), _CHUNK_VALUES / length):
            progress.check()
            targets = open_[scarce][part]
            first = np.minimum(query.start[targets], last + 1 - length)
            picker.pick(targets[:, None], first[:, None] + np.arange(length))
        open_ = open_[~scarce]
        if self._by_place is None or length <= 2 * self.count or not len(open_):
            return open_
        position = query.points.position[open_]
        within = self._by_place.query_ball_point(position, self._radius, return_length=True)
        few = np.flatnonzero((within > 0) & (within <= length))
        for part in chunks(len(few), _CHUNK_VALUES / length):
            progress.check()
            rows = self._by_place.query(position[few[part]], length)[1]
            picker.pick(open_[few[part], None], rows.reshape(-1, length))
        return open_[within > length]

    def _settle_by_tree(
        self, picker: _Picker, open_: Indices, length: int, progress: Progress
    ) -> Indices:
        if not len(open_):
            return open_
        size = self._block_size(picker.scaled[open_], length)
        if size > 1:
            length = min(max(length, 2 * self.count), len(self.scaled))
        blocks = np.pad(open_, (0, -len(open_) % size), mode="edge").reshape(-1, size)
        unsettled = [open_[:0]]
        for part in chunks(len(blocks), _CHUNK_VALUES / (size * length)):
            progress.check()
            targets = picker.scaled[blocks[part]]
            centres = targets.mean(axis=1)
            distance, rows = (a.reshape(-1, length) for a in self._tree.query(centres, length))
            if size == 1 and picker.unfiltered:
                picker.found[blocks[part, 0]] = rows[:, : self.count]
                continue
            reach = picker.pick(blocks[part], rows)
            if length < len(self.scaled):
                margin = distance[:, -1:] - np.linalg.norm(targets - centres[:, None], axis=2)
                unsettled.append(blocks[part][reach >= margin])
        return np.unique(np.concatenate(unsettled))

    def _block_size(self, targets: Array, length: int) -> int:
        """The longest runs of targets that are small beside the reach of their candidates."""
        for size in _BLOCK_SIZES:
            blocks = targets[: len(targets) // size * size].reshape(-1, size, targets.shape[1])
            if len(trial := blocks[:: max(1, len(blocks) // 16)]):
                centres = trial.mean(axis=1)
                spread = np.linalg.norm(trial - centres[:, None], axis=2).max(axis=1)
                if np.median(spread - 0.15 * self._tree.query(centres, [length])[0][:, 0]) < 0:
                    return size
        return 1


class _Picker:
    """One query's state: picks each target's neighbours from lists of candidates."""

    def __init__(
        self, search: NeighbourSearch, query: Query, scaled: Array, groups: Indices | None
    ) -> None:
        self.search, self.query, self.scaled, self._groups = search, query, scaled, groups
        self._none = len(search.scaled)
        self.found = np.full((len(scaled), search.count), self._none)
        self._timed = bool(query.start.any() or (query.stop < self._none).any())
        self.unfiltered = not (
            self._timed or search._radius or search._sectors > 1 or groups is not None
        )

    def pick(self, targets: Indices, rows: Indices) -> Array:
        """Pick for blocks of targets (b, m) from their rows (b, K); how far each had to reach."""
        centres = self.scaled[targets[:, :1]]
        near, far = self.scaled[targets] - centres, self.search.scaled[rows] - centres
        squared = near @ (-2 * far.transpose(0, 2, 1))
        squared += np.einsum("bkd,bkd->bk", far, far)[:, None]
        if not self.unfiltered:
            squared[~self._allowed(targets, rows)] = np.inf
        chosen = rows[:, None]
        if self.search._sectors > 1:
            squared, chosen, reach = self._by_sector(targets, squared, chosen)
        count = self.search.count
        order = np.argpartition(squared, count - 1, axis=-1)[..., :count]
        chosen = _along_last(chosen, order)
        if self.search._sectors == 1:
            reach = _along_last(squared, order[..., -1:])[..., 0]
        if not self.unfiltered:
            chosen[_along_last(squared, order) == np.inf] = self._none
        self.found[targets] = chosen
        return np.sqrt(np.maximum(reach + np.einsum("bmd,bmd->bm", near, near), 0.0))

    def _allowed(self, targets: Indices, rows: Indices) -> Mask:
        query, rows, targets = self.query, rows[:, None], targets[..., None]
        allowed = (rows >= query.start[targets]) & (rows < query.stop[targets])
        if self._groups is not None and query.group is not None:
            allowed &= self._groups[rows] != query.group[targets]
        if self.search._radius:
            here, there = query.points.position[targets], self.search._points.position[rows]
            squared = sum((here[..., i] - there[..., i]) ** 2 for i in range(here.shape[-1]))
            allowed &= squared <= self.search._radius**2
        return allowed

    def _by_sector(
        self, targets: Indices, squared: Array, rows: Indices
    ) -> tuple[Array, Indices, Array]:
        """Each sector's nearest, from a pool of the nearest, as an empty sector has no end."""
        search = self.search
        pool = max(_LEAST_SECTOR_POOL, 10 * search.count)
        pool_reach = np.full(targets.shape, np.inf)
        if squared.shape[-1] >= pool:
            squared, rows = _smallest(squared, rows, pool)
            pool_reach = squared[..., -1]
        here, there = self.query.points.position[targets][:, :, None], search._points.position[rows]
        bearing = np.arctan2(there[..., 0] - here[..., 0], there[..., 1] - here[..., 1])
        sector = np.floor(bearing * (search._sectors / (2 * np.pi))).astype(int) % search._sectors
        quota = min(search._quota, squared.shape[-1])
        picks = [
            _smallest(np.where(sector == each, squared, np.inf), rows, quota)
            for each in range(search._sectors)
        ]
        squared, rows = (np.concatenate(parts, axis=-1) for parts in zip(*picks))
        return squared, rows, np.minimum(squared.max(axis=-1), pool_reach)


def _smallest(squared: Array, rows: Indices, count: int) -> tuple[Array, Indices]:
    """The `count` smallest along the last axis, with the largest of them last."""
    order = np.argpartition(squared, count - 1, axis=-1)[..., :count]
    return _along_last(squared, order), _along_last(rows, order)


def _along_last(values: Array, order: Indices) -> Array:
    """As `np.take_along_axis`, which is several times slower."""
    starts = np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    return values.take(order + starts)


def drop_repeats(found: Array, none: int) -> None:
    """Sort each target's finds in place, and make `none` of all but the first find of a row."""
    found.sort(axis=1)
    rows = found.astype(np.intp, copy=False)  # a fading row carries a fraction
    found[:, 1:][rows[:, 1:] == rows[:, :-1]] = none


def packed(found: Array, none: int) -> Array:
    """Each target's finds, sorted in place, without the columns in which all have `none`."""
    found.sort(axis=1)
    return found[:, : (found < none).sum(axis=1).max()]


def nearby_order(position: Array) -> Indices:
    """An order of positions in which runs of 16 and of 64 are compact."""
    return np.asarray(cKDTree(position, leafsize=16, compact_nodes=False).indices)
