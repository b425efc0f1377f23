"""A network's rows with their values, at any point of the way from the data's units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Indices, Mask, one_of_each
from ..data.network import PER_ROW, Network
from ..data.points import VARIABLE, Points

if TYPE_CHECKING:
    from .chain import FittedChain
    from .settings import Mean


@dataclass(frozen=True, eq=False)
class Sample(Network):
    """Repeats of a place and time are one row. In cokriging, each variable has its own sites."""

    chain: FittedChain
    """What has been done to the values."""
    columns: Mapping[str, Array]
    """The named columns of `points`."""
    observed: Array = field(metadata=PER_ROW)
    """In the data's units."""
    values: Array = field(metadata=PER_ROW)
    """On the scale that the model describes."""
    errors: Array = field(metadata=PER_ROW)
    """The variance of each row's own measurement error, on that scale."""
    below: Mask = field(metadata=PER_ROW)
    limits: Array = field(metadata=PER_ROW)
    """A censored row lies `below` its limit, and its value is a stand-in. Others equal theirs."""
    suspect: Mask = field(metadata=PER_ROW)
    """True for a measured value that is kriged, but says nothing of the local variance."""
    repeats: Array = field(metadata=PER_ROW)
    """How many observations each row stands for."""
    design: Array = field(metadata=PER_ROW)
    """The trend's columns, shape (rows, columns): none if the mean is known."""
    residuals: Array = field(metadata=PER_ROW)
    """The values less the known mean, or less the least squares trend."""

    @property
    def mean(self) -> Mean:
        """The mean that was asked for, with an estimated Box-Cox lambda filled in."""
        return self.chain.trend.mean

    @cached_property
    def points(self) -> Points:
        return Points(self.sites[self.site_of], self.times[self.time_of], self.columns)

    @cached_property
    def places(self) -> Points:
        """The sites at time 0, each with its variable."""
        if VARIABLE not in self.columns:
            return Points(self.sites, np.zeros(len(self.sites)))
        variables = self.columns[VARIABLE][one_of_each(self.site_of)]
        return Points(self.sites, np.zeros(len(self.sites)), {VARIABLE: variables})

    @property
    def variables(self) -> int:
        """How many the rows are of."""
        return 1 + len(self.chain.trend.others)

    @property
    def variable_of(self) -> Indices:
        """Of each row: 0 for the value."""
        return np.broadcast_to(self.columns.get(VARIABLE, 0), len(self))

    @property
    def primary(self) -> Sample:
        """The rows of the value."""
        return self if self.variables == 1 else self.subset(self.variable_of == 0)

    @property
    def plain_errors(self) -> Array:
        """Those that do not depend on the values, and 0 for the others."""
        return self.errors * (~self.below & (not self.chain.rescales))

    def noise(self, measurement_error: float) -> Array:
        """The variance of each row's error, given a model's for one observation of the value."""
        shares = 1 / self.repeats if self.variables == 1 else (self.variable_of == 0) / self.repeats
        return self.errors + measurement_error * shares

    def subset(self, rows: slice | Indices | Mask) -> Sample:
        """Some rows, given in order. The chain stays as it was fitted."""
        return replace(super().subset(rows), columns={k: v[rows] for k, v in self.columns.items()})
