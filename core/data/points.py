"""Points in space and time, in the coordinates that covariances use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Indices

SAME_PLACE = 1e-7
"""Metres. Closer places differ only by rounding, and count as one."""


@dataclass(frozen=True)
class Points:
    """Positions in metres, shape (..., 2 or 3), and times in a model's unit, shape (...).

    The axes are east, north and, on the globe, up. The leading shapes of `position` and `time`
    need only broadcast, so stations by lags is held without repeating either.
    """

    position: Array
    time: Array

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: Any) -> Points:
        if isinstance(index, np.ndarray) and index.dtype.kind == "i":
            # `take` gathers whole rows several times faster than indexing does.
            return Points(self.position.take(index, axis=0), self.time.take(index, axis=0))
        return Points(self.position[index], self.time[index])

    @property
    def dimension(self) -> int:
        """2 in the plane, 3 on the globe."""
        return int(self.position.shape[-1])

    def as_rows(self) -> Points:
        """Shape (..., n) as (..., n, 1), to broadcast against `as_columns`."""
        return Points(self.position[..., :, None, :], self.time[..., :, None])

    def as_columns(self) -> Points:
        """Shape (..., n) as (..., 1, n)."""
        return Points(self.position[..., None, :, :], self.time[..., None, :])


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
