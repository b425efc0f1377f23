"""Cross-validation of a model as it stands: its parameters are not refitted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, Indices, spread_fractions
from ..data.durations import usual_step
from ..data.observations import Observations
from ..data.timeaxis import Duration
from ..errors import DataError
from ..kriging.kriger import AUTOMATIC, Kriger
from ..kriging.neighbourhoods.settings import Neighbourhood
from ..model.model import Model
from ..progress import LOGGED, Progress
from .leave_out import held_out_errors
from .schemes import SCHEMES, groups_of
from .scores import Scores, ranked_probability_scores, standard_scores


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """One entry per place and time, in time order. Those that could not be predicted hold NaN."""

    observations: Observations
    scheme: str
    description: str
    """Of the neighbourhood."""
    source: Indices
    """Each entry's observation; for merged repeats, one of them."""
    sites: Indices
    observed: Array
    prediction: Array
    variance: Array
    """Of the error against a measurement, so with the measurement error in it."""
    zscore: Array
    crps: Array
    refitted: bool = False

    @property
    def x(self) -> Array:
        """In `observations.space.crs`."""
        return self.observations.x[self.source]

    @property
    def y(self) -> Array:
        """In `observations.space.crs`."""
        return self.observations.y[self.source]

    @property
    def instants(self) -> Array:
        """On `observations.axis`."""
        return self.observations.instants[self.source]

    @property
    def residual(self) -> Array:
        """Observed minus predicted, as in gstat."""
        return self.observed - self.prediction

    @cached_property
    def scores(self) -> Scores:
        """Over the entries that have a prediction."""
        return Scores.of(self.residual, self.zscore, self.crps)

    def scores_beside(self, other: CrossValidation) -> Scores:
        """Over the entries that `other` predicted too, so that the two can be compared."""
        both = np.isin(self.source, other.source[np.isfinite(other.prediction)])
        return Scores.of(self.residual[both], self.zscore[both], self.crps[both])


def cross_validate(
    observations: Observations,
    model: Model,
    neighbourhood: Neighbourhood = AUTOMATIC,
    scheme: str = "location",
    progress: Progress = LOGGED,
    max_targets: int | None = None,
) -> CrossValidation:
    """Predict each observation without those that `scheme` groups with it.

    With `max_targets`, only that many are scored, at times spread over the whole period; they are
    the same for every model, and are still predicted from all the data.
    """
    if scheme == "forecast":
        neighbourhood = replace(neighbourhood, past_only=True)
    kriger = Kriger(observations, model, neighbourhood, progress)
    sample = kriger.sample
    groups, rows = groups_of(sample, scheme), _targets(sample.time_of, max_targets)
    error, variance = held_out_errors(kriger, groups, rows, progress)
    offset, scale = sample.adjustment.at(sample.points[rows], sample.instants[rows])
    gaussian = offset + scale * (sample.values[rows] - error), variance * scale**2
    result = CrossValidation(
        observations,
        scheme,
        kriger.description,
        sample.source[rows],
        sample.site_of[rows],
        sample.observed[rows],
        *sample.transform.moments(*gaussian),
        standard_scores(error, variance),
        ranked_probability_scores(sample.observed[rows], sample.transform, *gaussian),
    )
    if not result.scores.count:
        raise DataError(
            f'With "{SCHEMES[scheme]}", no observation has enough neighbours left to be predicted. '
            "Widen the neighbourhood, or choose another scheme."
        )
    if unpredicted := len(rows) - result.scores.count:
        progress.warn(
            f"{unpredicted:,} of {len(rows):,} observations had too few neighbours left to be "
            "predicted, and are not in the scores."
        )
    return result


def each_step_alone(
    observations: Observations,
    model: Model,
    scheme: str = "location",
    progress: Progress = LOGGED,
    max_targets: int | None = None,
) -> CrossValidation | None:
    """The same cross-validation from each observation's own time step only: does time help?

    Where times are not shared, a step is half the usual gap either side. None if the scheme
    leaves whole times out, or if no step holds two places.
    """
    if scheme in ("time", "forecast"):
        return None
    reach = Duration(0, observations.axis.unit)
    if 3 * len(np.unique(observations.instants)) > len(observations):
        step = usual_step(observations.instants, observations.axis)
        span = np.ptp(observations.axis.coordinates(observations.instants, step.unit))
        reach = Duration(max(step.count, span / 100) / 2, step.unit)
    try:
        alone = Neighbourhood(time_window=reach)
        return cross_validate(observations, model, alone, scheme, progress.quiet(), max_targets)
    except DataError:
        return None


def _targets(time_of: Indices, most: int | None) -> Indices:
    """Whole times where they are small, since each window costs a factorisation."""
    count = len(time_of)
    if most is None or count <= most:
        return np.arange(count)
    spread = spread_fractions(count)
    by_time = 10 * count <= most * (time_of[-1] + 1)
    return np.sort(np.argsort(spread[time_of] if by_time else spread, kind="stable")[:most])
