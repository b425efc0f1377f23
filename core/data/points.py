"""Points in space and time, in the coordinates that covariances use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array, Indices

SAME_PLACE = 1e-7
"""Metres. Closer places differ only by rounding, and count as one."""
INSTANT = "\0instant"
"""The column that holds times as instants, under a name that no field can have."""
REGION = "\0region"
"""The column that holds a local variance's regional factor, where many steps can share it."""
VARIABLE = "\0variable"
"""The column that numbers the variables in cokriging. Without it, or at 0, it is the value."""


@dataclass(frozen=True)
class Points:
    """Positions in metres, shape (..., 2 to 4), and times in a model's unit, shape (...).

    The axes are east, north and, on the globe, up; a vertical coordinate comes last, in its own
    unit. Whatever else is known of a point, such as a covariate, is a named column. The leading
    shapes need only broadcast, so stations by lags is held without repeating either.
    """

    position: Array
    time: Array
    columns: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: Any) -> Points:
        if isinstance(index, np.ndarray) and index.dtype.kind == "i":
            # `take` gathers whole rows several times faster than indexing does.
            return self._with(self.position.take(index, axis=0), index)
        return self._with(self.position[index], index)

    @property
    def dimension(self) -> int:
        """How many axes the positions have."""
        return int(self.position.shape[-1])

    @property
    def variable(self) -> Indices | int:
        """Which variable each point is of."""
        return self.columns.get(VARIABLE, 0)

    def at(self, time: Array) -> Points:
        """The same places at other times, which broadcast against them."""
        return Points(self.position, time, self.columns)

    def as_rows(self) -> Points:
        """Shape (..., n) as (..., n, 1), to broadcast against `as_columns`."""
        return self._with(self.position[..., :, None, :], (..., None))

    def as_columns(self) -> Points:
        """Shape (..., n) as (..., 1, n)."""
        return self._with(self.position[..., None, :, :], (..., None, slice(None)))

    def _with(self, position: Array, index: Any) -> Points:
        return Points(position, self.time[index], {k: v[index] for k, v in self.columns.items()})


def site_numbers(positions: Array) -> Indices:
    """A number for each position (n, d), the same for the same place, in an order of the places."""
    rounded = np.round(positions / SAME_PLACE)
    order = np.argsort(rounded[:, 0])
    if not np.diff(rounded[order, 0]).all():
        order = np.lexsort(rounded.T[::-1])
    is_new = np.diff(rounded[order], axis=0).any(axis=1)
    numbers = np.zeros(len(positions), dtype=np.int64)
    numbers[order[1:]] = np.cumsum(is_new)
    return numbers


def halves(coordinates: Array, rows: Indices, cut: int) -> list[Indices]:
    """The rows cut across their longest side, with `cut` of them in the first part."""
    own = coordinates[rows]
    return np.split(rows[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")], [cut])


def compact_blocks(positions: Array, halvings: int) -> Indices:
    """A label for each position: up to 2^halvings compact blocks with equally many."""
    blocks = [np.arange(len(positions))]
    for _ in range(halvings):
        cuts = (halves(positions, block, (len(block) + 1) // 2) for block in blocks)
        blocks = [half for pair in cuts for half in pair if len(half)]
    labels = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    return labels[np.argsort(np.concatenate(blocks))]
