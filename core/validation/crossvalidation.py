"""Cross-validation: of a model as it stands, or of one that is fitted again to each fifth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask, spread_fractions
from ..data.network import Network
from ..data.observations import Observations
from ..data.pooled import pooled
from ..data.timeaxis import Duration
from ..errors import DataError
from ..fitting.result import Fit
from ..kriging.flags import Flag
from ..kriging.kriger import Kriger
from ..kriging.neighbourhoods.settings import AUTOMATIC, Neighbourhood
from ..kriging.prediction import Prediction
from ..model.describe import summary
from ..model.model import Model
from ..progress import LOGGED, Progress
from .folds import predict_left_out
from .schemes import SCHEMES, groups_of, with_other_variables
from .scores import Outcomes, Scores
from .suitability import check_stages, check_suitability
from .variance_folds import Learnt

REFITS = 5
_SMALL_STEP = 50
Models = Sequence[tuple[Model, Indices]]
"""Each model with the entries that it predicts."""


@dataclass(frozen=True, eq=False)
class CrossValidation(Outcomes):
    """One entry per place and time, in time order."""

    observations: Observations
    scheme: str
    description: str
    """Of the neighbourhood."""
    rows: Indices
    """Each entry's row of the observations' network."""
    models: Models
    learnt: Sequence[Learnt]
    """The local variances of each model's folds."""
    refitted: bool = False
    neighbourhood: Neighbourhood = AUTOMATIC

    @property
    def source(self) -> Indices:
        """Each entry's observation; for merged repeats, one of them."""
        return self.observations.network.source[self.rows]

    @property
    def stations(self) -> Indices:
        """Each entry's station in the network."""
        return self.observations.network.station_of[self.rows]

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

    def scores_beside(self, other: CrossValidation) -> Scores:
        """Over the entries that `other` predicted too, so that the two can be compared."""
        both = np.isin(self.rows, other.rows[np.isfinite(other.prediction)])
        return self.scores_of(both)


def cross_validate(
    observations: Observations,
    model: Model,
    neighbourhood: Neighbourhood = AUTOMATIC,
    scheme: str = "location",
    progress: Progress = LOGGED,
    max_targets: int | None = None,
    check: bool = False,
) -> CrossValidation:
    """Predict each observation without those that `scheme` groups with it.

    With `max_targets`, only that many are scored, at times spread over the whole period; they are
    the same for every model, and are still predicted from all the data. With `check`, a model that
    does not suit the data draws a warning.
    """
    rows = _targets(observations.network, max_targets)
    models = [(model, np.arange(len(rows)))]
    return _validate(observations, rows, models, neighbourhood, scheme, progress, check)


def cross_validate_refitting(
    observations: Observations,
    fit: Callable[[Observations, Progress], Fit],
    neighbourhood: Neighbourhood = AUTOMATIC,
    scheme: str = "location",
    progress: Progress = LOGGED,
) -> CrossValidation:
    """Deal the scheme's groups into fifths, and predict each with a model fitted to the others.

    The kriging itself still leaves out one group at a time. A forecast's fifths are consecutive
    periods, each with a model from before it, so the first has no predictions.
    """
    network, forecast = observations.network, scheme == "forecast"
    groups = groups_of(network, scheme)
    fifth_of = groups * REFITS // (groups.max() + 1) if forecast else groups % REFITS
    fifths = np.unique(fifth_of)[1:] if forecast else np.unique(fifth_of)
    own, models = fifth_of[network.row_of], []
    for index, fifth in enumerate(fifths):
        part = progress.part(0.7 * index / len(fifths), 0.7 * (index + 1) / len(fifths))
        seen = _seen(observations, own < fifth if forecast else own != fifth, scheme)
        try:
            found = fit(seen, part.hushed())
        except DataError as error:
            raise DataError(f"The model cannot be refitted without one fold. {error}") from error
        progress.info(f"Refit {index + 1} of {len(fifths)}: {summary(found.model)}.")
        for warning in found.warnings:
            progress.warn(f"Refit {index + 1}: {warning}")
        models.append((found.model, np.flatnonzero(fifth_of == fifth)))
    rows, rest = np.arange(len(network)), progress.part(0.7, 1.0)
    validation = _validate(observations, rows, models, neighbourhood, scheme, rest)
    return replace(validation, refitted=True)


def _seen(data: Observations, is_seen: Mask, scheme: str) -> Observations:
    """What a refit learns from. The other variables lose what the scheme takes from them too."""
    seen, others = data.subset(is_seen), []
    for each in data.secondary:
        stays = np.ones(len(each), dtype=bool)
        if scheme == "forecast":
            stays = each.instants <= seen.instants.max()
        elif scheme in ("location", "blocks"):
            value, own = data.network, each.network
            whole, (rows, other_rows) = pooled([value, own])
            left_out = value.row_of[~is_seen]
            if scheme == "location":
                is_out = np.isin(whole.station_of[other_rows], whole.station_of[rows[left_out]])
            else:
                nearest = cKDTree(value.ground).query(own.ground)[1]
                is_out = np.isin(nearest, value.site_of[left_out])[own.site_of]
            stays = ~is_out[own.row_of]
        others.append(each.subset(stays))
    return replace(seen, secondary=tuple(filter(len, others))) if others else seen


def each_step_alone(
    validation: CrossValidation, progress: Progress = LOGGED
) -> CrossValidation | None:
    """The same rows, by the same models, from their own time step only: does time help?

    Where times are not shared, a step is half the usual gap either side. None if the scheme
    leaves whole times out, or if no step holds two places.
    """
    if validation.scheme in ("time", "forecast"):
        return None
    data, network = validation.observations, validation.observations.network
    reach, kind = Duration(0, data.axis.unit), "automatic"
    if not network.shares_times:
        step = network.schedule.step
        span = np.ptp(data.axis.coordinates(network.instants, step.unit))
        reach = Duration(max(step.count, span / 100) / 2, step.unit)
        # Each row has a window of its own, so a large one would take a large solve for each.
        if len(network) * 2 * reach.count > _SMALL_STEP * span:
            kind = "nearest"
    rows, models, scheme = validation.rows, validation.models, validation.scheme
    around, hushed = Neighbourhood(kind, reach), progress.hushed()
    try:
        return _validate(data, rows, models, around, scheme, hushed, learnt=validation.learnt)
    except DataError:
        return None


def value_alone(validation: CrossValidation, progress: Progress = LOGGED) -> CrossValidation | None:
    """The same rows without the other variables: do those help? None if there are none."""
    if not any(model.secondary for model, _ in validation.models):
        return None
    models = [(model.alone, entries) for model, entries in validation.models]
    how = validation.neighbourhood, validation.scheme, progress.hushed()
    try:
        return _validate(validation.observations, validation.rows, models, *how)
    except DataError:
        return None


def _validate(
    observations: Observations,
    rows: Indices,
    models: Models,
    neighbourhood: Neighbourhood,
    scheme: str,
    progress: Progress,
    check: bool = False,
    learnt: Sequence[Learnt] = (),
) -> CrossValidation:
    groups, parts = groups_of(observations.network, scheme), []
    learnt = learnt or [{} for _ in models]
    if scheme == "forecast":
        neighbourhood = replace(neighbourhood, past_only=True)
    observed = np.zeros(len(rows))
    below, undetected = np.zeros((2, len(rows)), dtype=bool)
    for index, (model, entries) in enumerate(models):
        kriger = Kriger(observations, model, neighbourhood, progress)
        # A model that adds a vertical coordinate may part some repeats.
        network, sample = kriger.observations.network, kriger.sample
        own = network.row_of[observations.network.source[rows]]
        labels = groups[observations.network.row_of[network.source]]
        labels, targets = with_other_variables(labels, sample, scheme), kriger.chain.value_rows[own]
        if check:
            check_suitability(kriger, progress)
        if not index:
            check_stages(kriger, progress)
            observed[:], undetected[:] = _as_scored(kriger, own)  # for those that no model predicts
        observed[entries], undetected[entries] = _as_scored(kriger, own[entries])
        below[entries] = sample.below[targets[entries]]
        part = progress.part(index / len(models), (index + 1) / len(models))
        predicted = predict_left_out(kriger, labels, targets[entries], part, learnt[index])
        parts.append((entries, predicted))
    found = Prediction.joined(len(rows), parts)
    outcomes = Outcomes.of(observed, below, undetected, found)
    result = CrossValidation(
        **vars(outcomes),
        observations=observations,
        scheme=scheme,
        description=kriger.plan.description,
        rows=rows,
        models=models,
        learnt=learnt,
        neighbourhood=neighbourhood,
    )
    if not result.scores.count:
        raise DataError(
            f'With "{SCHEMES[scheme]}", no observation has enough neighbours left to be predicted. '
            "Widen the neighbourhood, or choose another scheme."
        )
    if unpredicted := len(rows) - result.scores.count:
        no_mean = int(np.count_nonzero(found.flags & Flag.NO_MEAN.value))
        have_a_model = sum(len(entries) for _, entries in models)
        early = "came before the first model or " if have_a_model < len(rows) else ""
        trend = f" ({no_mean:,} for the trend or the standardising)" if no_mean else ""
        progress.warn(
            f"{unpredicted:,} of {len(rows):,} observations {early}had too few "
            f"neighbours left to be predicted{trend}, and are not in the scores."
        )
    return result


def _as_scored(kriger: Kriger, rows: Indices) -> tuple[Array, Mask]:
    """The rows' values, with its limit for each non-detect, and which those are."""
    readings = kriger.chain.readings
    limits, undetected = readings.mean(readings.values)[rows], readings.undetected[rows]
    return np.where(undetected, limits, kriger.sample.primary.observed[rows]), undetected


def _targets(network: Network, most: int | None) -> Indices:
    """Whole times where they are small, since each window costs a factorisation."""
    count = len(network)
    if most is None or count <= most:
        return np.arange(count)
    spread, by_time = spread_fractions(count), 10 * count <= most * len(network.times)
    return np.sort(np.argsort(spread[network.time_of] if by_time else spread, kind="stable")[:most])
