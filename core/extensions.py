"""How a study's vertical coordinate and secondary variables are settled against the rest of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrays import Array
from .data.columns import listed
from .data.observations import Observations
from .errors import DataError, SettingsError
from .model.model import Model
from .progress import Progress
from .raster.covariates import Covariate, CovariateRaster
from .raster.level import Level
from .screening.findings import SourceTable
from .screening.screen import screen

_MARGIN = 0.1
"""Of the observed range of levels. So little beyond it is no extrapolation to speak of."""


def vertical_name(data: Observations, model: Model | None) -> str | None:
    """That of the data, or else of the model."""
    own, recorded = data.space.vertical, model.vertical_field if model else None
    if own and recorded and own != recorded:
        raise SettingsError(
            f'The model\'s vertical coordinate is "{recorded}", but "Vertical field" '
            f'(VERTICAL_FIELD) is "{own}". Rename the field, or fit the model again.'
        )
    if own and not np.ptp(data.covariates[own]):
        raise DataError(
            f'"{own}" is {data.covariates[own][0]:g} in every row, so there is nothing vertical to '
            'model. Clear "Vertical field" (VERTICAL_FIELD).'
        )
    return own or recorded


def require_own_levels(data: Observations, rasters: Sequence[CovariateRaster]) -> None:
    """The level to predict at says nothing of where the data were measured."""
    for raster in rasters:
        if isinstance(raster, Level) and raster.name not in data.covariates:
            raise DataError(
                f'The model measures distance in "{raster.name}" too, and a level gives that only '
                "where it predicts. Give the observations a field of that name."
            )


def check_levels(data: Observations, levels: Array, progress: Progress) -> None:
    """Warn if most `levels` to predict at lie beyond the data's, as after a wrong sign or unit."""
    name, levels = data.space.vertical, levels[np.isfinite(levels)]
    if name is None or not len(levels):
        return
    low, high = data.covariates[name].min(), data.covariates[name].max()
    if np.mean(np.abs(levels - levels.clip(low, high)) > _MARGIN * (high - low)) > 0.5:
        progress.warn(
            f'"{name}" was measured from {low:g} to {high:g}, but is to be predicted at about '
            f"{np.median(levels):.4g}. That only carries its trend on. Check the sign and the unit."
        )


def check_surface(
    data: Observations, model: Model | None, rasters: Sequence[Covariate], progress: Progress
) -> None:
    """The level or the raster that gives the vertical coordinate must suit it."""
    for raster in rasters:
        if raster.name != vertical_name(data, model):
            continue
        if not raster.is_static:
            raise SettingsError(
                f'The raster for the vertical coordinate "{raster.name}" has several bands, but a '
                "surface that moves in time is not supported. Give a raster of one band."
            )
        place = data.x, data.y, data.space.crs
        check_levels(data, raster.at_times(*place, data.instants, progress), progress)


def with_secondary_settled(
    data: Observations, rasters: Sequence[Covariate], origin: SourceTable | None, progress: Progress
) -> Observations:
    """Each screened, and with the covariates that rasters give. One may still lack some."""
    others = []
    for each in data.secondary:
        screening = screen(each, origin, progress.quiet())
        for finding in screening.findings:
            progress.warn(f'For the secondary variable "{each.name}": {finding}')
        each = screening.treated()
        place = each.x, each.y, each.space.crs, each.instants
        sampled = {
            r.name: r.at_times(*place, progress) for r in rasters if r.name not in each.covariates
        }
        others.append(replace(each, covariates={**each.covariates, **sampled}))
    return replace(data, secondary=tuple(others)) if others else data


def require_same_variables(data: Observations, model: Model, is_final: bool) -> None:
    """A model's variables must be there. One that is used as it is must know all that are."""
    given, linked = [each.name for each in data.secondary], [s.field for s in model.secondary or ()]
    if missing := [name for name in linked if name not in given]:
        raise DataError(
            f"The model cokriges with {listed(missing)}, which the data do not give. Add that to "
            '"Secondary fields" (SECONDARY_FIELDS), or fit a model without it.'
        )
    if is_final and (strange := [n for n in given if n not in (*linked, *model.unused)]):
        raise SettingsError(
            f'The model does not say how {listed(strange)} goes with the value. Run "Fit model" '
            'with these "Secondary fields" (SECONDARY_FIELDS) first, or clear the model.'
        )


def refuse_secondary(data: Observations, job: str) -> None:
    """For a `job` that takes one variable only."""
    if data.secondary:
        raise SettingsError(
            f'{job} does not support cokriging. Clear "Secondary fields" (SECONDARY_FIELDS), and '
            "give no model that has secondary variables."
        )
