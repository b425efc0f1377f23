"""What a stage between the transform and the trend provides."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

from ..arrays import Array
from ..data.points import Points
from .sample import Sample


class Affine:
    """A fitted stage: value before = offset + scale * value after."""

    def at(self, points: Points) -> tuple[Array, Array]:
        """The offset and the scale, which broadcast to the points."""
        raise NotImplementedError

    def forward(self, rows: Sample) -> Sample:
        """The rows after this stage."""
        offset, scale = self.at(rows.points)
        return replace(rows, values=(rows.values - offset) / scale, errors=rows.errors / scale**2)


class Stage(Protocol):
    """A stage's settings."""

    def fit(self, rows: Sample) -> Affine:
        """Estimate from these rows alone. They may be few, so this must not refuse them."""
