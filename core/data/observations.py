"""Clean observations: what every later stage starts from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Indices, Mask
from ..errors import DataError, SettingsError
from .network import Network
from .space import Space
from .timeaxis import TimeAxis

NOT_FITTED, USED, LEFT_OUT = OUTLIER_RULES = ("not_fitted", "used", "left_out")
MAX_SECONDARY = 4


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
    stations: Array | None = None
    """Each observation's station by name; empty text for none."""
    unit_is_given: bool = False
    """False if the axis's unit was worked out, so that a model may know better."""
    below: Mask | None = None
    """True where the value is a detection limit, and the truth lies below it."""
    spare: Mapping[str, Array] = field(default_factory=dict)
    """Other numeric fields, with NaN for none. A fit only says if one would help as a covariate."""
    outliers: str = NOT_FITTED
    """What a study does with the gross outliers that it finds."""
    suspect: Mask | None = None
    """True for those that are kriged, but from which no model is learnt."""
    secondary: tuple[Observations, ...] = ()
    """Other variables, for cokriging: in the same space and time, with rows of their own."""

    def __post_init__(self) -> None:
        if self.outliers not in OUTLIER_RULES:
            raise SettingsError(f'"outliers" must be one of {", ".join(OUTLIER_RULES)}.')

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def network(self) -> Network:
        """The stations and times."""
        if not len(self):
            raise DataError("There are no observations to work with.")
        positions = self.space.positions(self.x, self.y)
        heights = self.covariates[self.space.vertical] if self.space.vertical else None
        return Network.of(self.space, self.axis, positions, self.instants, self.stations, heights)

    def with_vertical(self, name: str | None) -> Observations:
        """With that covariate as the vertical coordinate, or with none."""
        if name == self.space.vertical:
            return self
        if name is not None and name not in self.covariates:
            raise DataError(
                f'The model measures distance in "{name}" too, but no field or raster gives that '
                f'for "{self.name}". Set "Vertical field" (VERTICAL_FIELD), or fit the model again.'
            )
        return replace(self, space=replace(self.space, vertical=name))

    @cached_property
    def _without_suspects(self) -> Observations | None:
        if self.suspect is None or not self.suspect.any():
            return None
        return self.subset(~self.suspect)

    @property
    def trusted(self) -> Observations:
        """Those that a model is fitted to."""
        return self._without_suspects or self

    def subset(self, keep: Indices | Mask) -> Observations:
        """Some of the observations, in the same space and on the same axis; `secondary` stays."""
        own: dict[str, Any] = {
            k: v[keep] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        for name in ("covariates", "spare"):
            own[name] = {k: v[keep] for k, v in getattr(self, name).items()}
        return replace(self, **own)
