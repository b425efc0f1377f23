"""Clean observations: what every later stage starts from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..arrays import Array, Indices, Mask
from .space import Space
from .timeaxis import TimeAxis


@dataclass(frozen=True, eq=False)
class Observations:
    """Finite values with their places and times. Repeats of a place and time are still apart."""

    x: Array
    y: Array
    """Coordinates in `space.crs`; degrees on the globe."""
    instants: Array
    values: Array
    space: Space
    axis: TimeAxis
    errors: Array | None = None
    """The standard deviation of each measurement."""
    covariates: Mapping[str, Array] = field(default_factory=dict)
    name: str = "value"
    crs: str | None = None
    """WKT of the input's own CRS. It differs from `space.crs` for Web Mercator."""
    rows: Indices | None = None
    """Each observation's position in the columns that it was read from."""

    def __len__(self) -> int:
        return len(self.values)

    def subset(self, keep: Indices | Mask) -> Observations:
        """Some of the observations, in the same space and on the same axis."""
        return replace(
            self,
            x=self.x[keep],
            y=self.y[keep],
            instants=self.instants[keep],
            values=self.values[keep],
            errors=None if self.errors is None else self.errors[keep],
            covariates={name: column[keep] for name, column in self.covariates.items()},
            rows=None if self.rows is None else self.rows[keep],
        )
