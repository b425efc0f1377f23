"""Every decision that changes a prediction, as one value.

A plan follows from the model and the network. It never depends on the observed values, so a fold
keeps it, nor on the times or places asked for, so a day's map is the same alone or in a series.
Errors that a chain has rescaled do depend on the values, and so are left out of its decisions.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, some_of
from ..chain.sample import Sample
from ..chain.trend import triangular_root
from ..model.model import Model
from ..progress import Progress
from .neighbourhoods.automatic import resolve
from .neighbourhoods.settings import Neighbourhood
from .neighbourhoods.widening_nearest import Sets
from .neighbourhoods.window import Window
from .solvers.dense import covariance_matrix

_TREND_ROWS = 1500
"""A million pairs give the trend's variance to a few percent."""


@dataclass(frozen=True)
class Plan:
    """The solvers read their settings here alone, so equal plans and data give equal maps."""

    model: Model
    neighbourhood: Neighbourhood
    """With nothing left automatic."""
    window: Window
    count: int | None
    """How many neighbours each target searches for; None if all of a step's targets share them."""
    speed: float
    """Metres that count as one unit of time in that search."""
    fading: Sets
    """The searches whose rows fade out with distance, so that the maps have no edges; or none."""
    interpolates: bool
    """True if a map's cells may be within 0.01 standard errors of their own solves."""
    is_local: tuple[bool, ...]
    """The trend's columns that each neighbourhood estimates; the others come from all the rows."""
    trend_covariance: tuple[tuple[float, ...], ...]
    """Q' K Q for the design Q R, from which the uncertainty of those others follows."""
    description: str = field(compare=False, repr=False)

    @classmethod
    def of(cls, sample: Sample, model: Model, wanted: Neighbourhood, progress: Progress) -> Plan:
        """Decide whatever `wanted` leaves open."""
        found = resolve(sample, model, wanted, progress)
        neighbourhood, text = found.neighbourhood, found.text
        is_automatic = wanted.kind == "automatic"
        # A few days cannot tell a season's cycle, and would carry their guess into a forecast.
        overall = sample.chain.trend.of_time_alone & (is_automatic and neighbourhood.kind != "all")
        covariance = []
        if overall.any():
            covariance = _trend_covariance(sample, model).tolist()
            text += "; the trend in time is taken from all the data"
        return cls(
            model=model,
            neighbourhood=neighbourhood,
            window=found.window,
            count=found.count,
            speed=found.speed,
            fading=found.fading,
            interpolates=is_automatic and wanted.time_window is None,
            is_local=tuple((~overall).tolist()),
            trend_covariance=tuple(map(tuple, covariance)),
            description=text,
        )


def _trend_covariance(sample: Sample, model: Model) -> Array:
    """Exact for few rows. Of many, a sample's pairs stand for all the pairs."""
    part = sample.subset(some_of(len(sample), _TREND_ROWS))
    matrix = covariance_matrix(replace(part, errors=part.plain_errors), model)
    matrix -= matrix.mean()  # what all rows share bears on the constant alone
    basis = part.design @ np.linalg.pinv(triangular_root(part.design))
    own = basis.T @ (matrix.diagonal()[:, None] * basis)
    pairs = (basis.T @ matrix @ basis - own) * (len(sample) - 1) / (len(part) - 1)
    values, vectors = np.linalg.eigh((own + pairs)[1:, 1:])
    return np.pad(vectors * np.maximum(values, 0.0) @ vectors.T, (1, 0))
