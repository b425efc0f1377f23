"""Where and when to predict: points or areas, instants or periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices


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
