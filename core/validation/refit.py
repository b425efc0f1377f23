"""Cross-validation in which the model, too, owes nothing to the observation that it predicts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Indices
from ..chain.sample import Sample, build_sample
from ..chain.settings import Mean
from ..data.observations import Observations
from ..errors import DataError
from ..fitting.settings import FitSettings
from ..kriging.neighbourhoods.settings import Neighbourhood
from ..model.describe import summary
from ..progress import LOGGED, Progress
from ..selection.fit import fit_model
from .crossvalidation import CrossValidation, cross_validate
from .schemes import groups_of

FOLDS = 5
_COLUMNS = ("prediction", "variance", "zscore", "crps")


def cross_validate_refitting(
    observations: Observations,
    mean: Mean | None = None,
    settings: FitSettings | None = None,
    neighbourhood: Neighbourhood | None = None,
    scheme: str = "location",
    progress: Progress = LOGGED,
) -> CrossValidation:
    """Deal the scheme's groups into folds, and predict each with a model fitted to the others.

    The kriging itself still leaves out one group at a time. A forecast's folds are consecutive
    periods, each with a model from before it, so the first has no predictions.
    """
    sample = build_sample(observations, None, observations.axis.unit, progress=progress.quiet())
    groups, forecast = groups_of(sample, scheme), scheme == "forecast"
    fold_of = groups * FOLDS // (groups.max() + 1) if forecast else groups % FOLDS
    folds = np.unique(fold_of)[int(forecast) :]
    own_fold = fold_of[_row_of_each(observations, sample)]
    columns: dict[str, Any] = {name: np.full(len(sample), np.nan) for name in _COLUMNS}
    for index, fold in enumerate(folds):
        part = progress.part(index / len(folds), (index + 1) / len(folds))
        hushed = replace(progress.quiet(), on_fraction=part.on_fraction)
        others = observations.subset(own_fold < fold if forecast else own_fold != fold)
        try:
            fit = fit_model(others, mean, settings, hushed.part(0.0, 0.6))
        except DataError as error:
            raise DataError(f"The model cannot be refitted without one fold. {error}") from error
        progress.info(f"Refit {index + 1} of {len(folds)}: {summary(fit.model)}.")
        for warning in fit.warnings:
            progress.warn(f"Refit {index + 1}: {warning}")
        around = neighbourhood or Neighbourhood()
        result = cross_validate(observations, fit.model, around, scheme, hushed.part(0.6, 1.0))
        for name, column in columns.items():
            column[fold_of == fold] = getattr(result, name)[fold_of == fold]
    if unpredicted := int(np.isnan(columns["prediction"]).sum()):
        cause = "came before the first model or " if forecast else ""
        progress.warn(
            f"{unpredicted:,} of {len(sample):,} observations {cause}had too few neighbours left, "
            "and are not in the scores."
        )
    return replace(result, refitted=True, **columns)


def _row_of_each(observations: Observations, sample: Sample) -> Indices:
    """The sample's row for each observation, repeats included."""
    site = cKDTree(sample.sites).query(observations.space.positions(observations.x, observations.y))
    time = np.searchsorted(np.unique(sample.instants), observations.instants)
    sites = len(sample.sites)
    return np.searchsorted(sample.time_of * sites + sample.site_of, time * sites + site[1])
