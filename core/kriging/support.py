"""Targets as the engine sees them: n averages over r times and q positions each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Union

import numpy as np

from ..arrays import Array, Indices, chunks
from ..data.points import INSTANT, SAME_PLACE, Points
from ..model.model import Model
from .solvers.dense import CACHE_VALUES
from .solvers.lags import distinct_pairs

Columns = Mapping[str, Array]
"""By name, values of shape (n, r or 1, q or 1)."""
StepColumns = Mapping[str, Union[Array, Sequence[Array]]]
"""By name: one array for all steps, or a list with one per step; each (n,), (n, r) or (n, r, q)."""
CELL_POINTS = 16
"""A cell's average is taken at 4 x 4 points. An area with more is a zone."""
_APART = 10 * SAME_PLACE


@dataclass(frozen=True, eq=False)
class Places:
    """n targets, each the weighted mean of q positions; q is 1 for points."""

    position: Array
    """Shape (n, q, dimension), from `Space.positions`."""
    weights: Array
    """Shape (n, q); each row adds up to 1."""

    @classmethod
    def points(cls, position: Array) -> Places:
        """Targets without extent, from positions (n, dimension)."""
        return cls(position[:, None, :], np.ones((len(position), 1)))

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, index: slice | Indices) -> Places:
        return Places(self.position[index], self.weights[index])

    @property
    def are_areas(self) -> bool:
        """True unless the targets are points."""
        return bool(self.position.shape[1] > 1)


@dataclass(frozen=True, eq=False)
class Support:
    """Averages are taken before kriging, unless `joint`: then all r * q values are predicted."""

    places: Places
    instants: Array
    times: Array
    """Shape (1, r) for times that all targets share, or (n, 1)."""
    joint: bool = False
    columns: Columns = field(default_factory=dict)
    shares: Array = field(default_factory=lambda: np.ones(1))
    """The weight of each of the r times."""

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: slice | Indices) -> Support:
        when = index if len(self.times) > 1 else slice(None)
        own = self.places[index], self.instants[when], self.times[when]
        return Support(*own, self.joint, taken(self.columns, index), self.shares)

    @property
    def size(self) -> int:
        """r * q."""
        return int(self.times.shape[1] * self.places.position.shape[1])

    @property
    def width(self) -> int:
        """J, the number of values predicted for each target."""
        return self.size if self.joint else 1

    @property
    def position(self) -> Array:
        """Shape (n, q, d). An area holds no nugget, so its points must miss the stations."""
        return self.places.position + _APART if self.places.are_areas else self.places.position

    @property
    def points(self) -> Points:
        """In shapes that broadcast to (n, r, q)."""
        columns = {**self.columns, INSTANT: self.instants[:, :, None]}
        return Points(self.position[:, None], self.times[:, :, None], columns)

    @property
    def weights(self) -> Array:
        """Shape (n, r * q)."""
        return (self.places.weights[:, None] * self.shares[:, None]).reshape(len(self), self.size)

    def reduce(self, values: Array) -> Array:
        """Values that broadcast to (..., n, r, q), as (..., n, J)."""
        shape = (len(self), self.times.shape[1], self.places.position.shape[1])
        leading = values.shape[:-3]
        flat = np.broadcast_to(values, leading + shape).reshape(*leading, len(self), self.size)
        if self.width == self.size:
            return flat
        return np.einsum("...nj,nj->...n", flat, self.weights)[..., None]

    def covariances(self, model: Model, rows: Points) -> Array:
        """Shape (k, n, J), with rows of shape (k, 1) for shared ones or (k, n) for each's own."""
        count = len(rows.time)
        result = np.empty((count, len(self), self.width))
        for part in chunks(len(self), max(CACHE_VALUES / count, 16) / self.size):
            own = part if rows.time.shape[1] > 1 else slice(None)
            some = self[part]
            result[:, part] = some.reduce(model.between(rows[:, own, None, None], some.points))
        return result

    def prior(self, model: Model) -> Array:
        """The targets' covariance before any data, shape (n, J, J)."""
        if self.size == 1:
            alone = self[:1] if model.covariance.stationary else self
            return np.broadcast_to(model.between(alone.points, alone.points), (len(self), 1, 1))
        times, count = self.times[0], self.places.position.shape[1]
        pairs = distinct_pairs(model, times[:, None], times)
        shares = np.bincount(pairs.index.ravel(), np.outer(self.shares, self.shares).ravel())
        prior = np.empty((len(self), self.width, self.width))
        for part in chunks(len(self), CACHE_VALUES / (len(pairs) * count**2)):
            # Pairs a hair apart leave out the nugget, which averages to nothing over an area.
            first = Points(self[part].position[:, None, :, None], pairs.first[:, None, None])
            second = Points(self.places.position[part, None, None], pairs.second[:, None, None])
            table = model.between(first, second)
            if self.joint:
                blocks = table[:, pairs.index].transpose(0, 1, 3, 2, 4)
                prior[part] = blocks.reshape(-1, self.size, self.size)
            else:
                weights = self.places.weights[part]
                mixed = np.tensordot(table, shares, (1, 0))
                prior[part, 0, 0] = np.einsum("ni,nij,nj->n", weights, mixed, weights)
        return prior


def taken(columns: Columns, index: slice | Indices) -> Columns:
    """The columns of some of the targets."""
    return {name: values[index] for name, values in columns.items()}


def by_step(columns: StepColumns, count: int) -> list[Columns]:
    """The columns of each step."""

    def at(values: Array | Sequence[Array], step: int) -> Array:
        array = np.asarray(values[step] if isinstance(values, list) else values, dtype=float)
        return array.reshape(array.shape + (1,) * (3 - array.ndim))

    return [{name: at(values, step) for name, values in columns.items()} for step in range(count)]
