"""Realisations, conditioned by kriging: the prediction plus a simulated error of that prediction.

The error is a field less what kriging makes of that field at the data.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, chunks
from ..chain.sample import Sample
from ..data.steps import Step
from ..errors import LimitError, ModelError, SettingsError
from ..kriging.batch import Kriged
from ..kriging.flags import Flag
from ..kriging.kriger import Kriger
from ..kriging.neighbourhoods.speed import search_speed
from ..kriging.solvers.linalg import STABILISER
from ..kriging.support import Columns, Places
from ..progress import Progress
from .field import Field, Nodes
from .sequential import NEIGHBOURS

MAX_POINTS = 5_000_000
_VALUES_AT_ONCE = 2e7
_REALISATIONS_AT_ONCE = 64


@dataclass(frozen=True)
class SimulationSettings:
    """The same seed gives the same realisations, and asking for more only adds to them."""

    count: int = 10
    seed: int = 1
    conditional: bool = True

    def __post_init__(self) -> None:
        if self.count < 1 or self.seed < 0:
            raise SettingsError('"Realisations" must be at least 1, and "Seed" at least 0.')


def require_few_enough(points: int) -> None:
    """Raise `LimitError` if one realisation would be too large."""
    if points > MAX_POINTS:
        raise LimitError(
            f"A realisation would have {points:,} values, and the limit is {MAX_POINTS:,}. "
            'Raise "Pixel size", or ask for fewer steps.'
        )


class Simulation:
    """One field over the places and the observations that any step's neighbourhood can reach."""

    def __init__(
        self,
        kriger: Kriger,
        steps: Sequence[Step],
        places: Places,
        columns: Sequence[Columns],
        settings: SimulationSettings,
        progress: Progress,
    ) -> None:
        if kriger.model.covariance.intrinsic:
            raise ModelError(
                "An unbounded variogram gives a field no variance to simulate. "
                "Choose a family with a sill."
            )
        self._kriger, self._targets, self._settings = kriger, (places, steps, columns), settings
        sample, instants = kriger.sample, np.array([step.instant for step in steps])
        self._rows = kriger.solver.rows_for(instants) if settings.conditional else np.arange(0)
        times = sample.axis.coordinates(instants, sample.time_unit)
        self._nodes = Nodes.of(sample.points[self._rows], places.position[:, 0], times)
        require_few_enough(len(self._nodes.site))
        self._field = Field(self._nodes, kriger.model, search_speed(sample, kriger.model), progress)
        in_sequence = f"in sequence, each given its {NEIGHBOURS} nearest, which is an approximation"
        method = "exactly" if self._field.is_exact else in_sequence
        progress.info(f"Each realisation draws {self._field.size:,} values {method}.")

    def realisations(self, progress: Progress) -> Iterator[tuple[int, Array, Indices]]:
        """A few at a time: the first one's number, values (realisations, steps, places), flags."""
        settings = self._settings
        size = max(self._field.values_held, len(self._kriger.sample))
        for part in chunks(settings.count, min(_REALISATIONS_AT_ONCE, _VALUES_AT_ONCE / size)):
            numbers = range(part.start, part.stop)
            generators = [np.random.default_rng([settings.seed, number]) for number in numbers]
            yield part.start, *self._draw(generators, progress.quiet())

    def _draw(
        self, generators: list[np.random.Generator], progress: Progress
    ) -> tuple[Array, Indices]:
        kriger, nodes = self._kriger, self._nodes
        field = self._field.draw(generators, progress)
        noise, trend = (
            np.column_stack([each.standard_normal(size) for each in generators])
            for size in (len(nodes.of_rows), len(kriger.plan.trend_covariance))
        )
        values, flags = self._conditioned(field, noise, trend, 0.0, progress)
        if (is_stabilised := flags & Flag.STABILISED.value > 0).any():
            # Kriging took those data to have an error, which may make most of its variance.
            points = kriger.sample.points[self._rows]
            added = STABILISER * float(kriger.model.between(points, points).max())
            again = self._conditioned(field, noise, trend, added, progress)[0]
            values = np.where(is_stabilised, again, values)
        return values, flags

    def _conditioned(
        self, field: Array, noise: Array, trend: Array, added: float, progress: Progress
    ) -> tuple[Array, Indices]:
        """`noise` and `trend` are standard normal; `added` is a further variance of the data."""
        kriger, nodes, rows = self._kriger, self._nodes, self._rows

        def at_data(sample: Sample) -> Array:
            deviations = np.sqrt(sample.noise(kriger.model.measurement_error) + added)[rows, None]
            columns = np.zeros((len(sample), 1 + field.shape[1]))
            columns[:, 0] = sample.residuals
            columns[rows, 1:] = field[nodes.of_rows] + deviations * noise
            return columns

        values = np.ascontiguousarray(field[nodes.of_cells].transpose(2, 0, 1))
        flags = np.zeros(nodes.of_cells.shape, dtype=np.uint8)
        found = self._priors()
        if self._settings.conditional:
            found = kriger.in_parts(*self._targets, progress, values=at_data)
        for step, places, kriged in found:
            errors = values[:, step, places] + (kriged.trend_errors()[:, 0] @ trend).T
            if self._settings.conditional:
                errors -= kriged.residuals[:, 0, 1:].T
            prediction, variance = kriged.prediction(), kriged.gaussian()[1][:, 0, 0]
            values[:, step, places] = prediction.draw(
                errors / np.sqrt(np.maximum(variance, 1e-300))
            )
            flags[step, places] = prediction.flags
        return values, flags

    def _priors(self) -> Iterator[tuple[int, Indices, Kriged]]:
        """The mean and the model alone."""
        kriger, (places, steps, columns) = self._kriger, self._targets
        for number, step in enumerate(steps):
            support = kriger.support(places, step.instants, columns[number])
            prior = support.prior(kriger.model)
            kriged = Kriged(kriger.plan, kriger.sample.chain, support, prior)
            kriged.set(slice(None), np.zeros(1), prior, np.zeros(1))
            yield number, np.arange(len(places)), kriged
