"""A model's vertical coordinate and secondary variables, against those of the data."""

from __future__ import annotations

from dataclasses import replace

from ...algorithms.translation import tr
from ...core.covariance.base import Covariance
from ...core.data.columns import listed
from ...core.data.observations import Observations
from ...core.errors import ModelError
from ...core.model.model import Model, require_extensible


def as_start_for(model: Model, data: Observations) -> Model:
    """With the trend that the data's vertical coordinate needs. Raises if no fit could serve."""
    own, wanted = model.vertical_field, data.space.vertical
    if own is not None and (wanted not in (None, own) or own not in data.covariates):
        text = tr('This model has "{0}" as its vertical. First choose that as "Vertical field".')
        raise ModelError(text.format(own))
    given = [each.name for each in data.secondary]
    if missing := [each.field for each in model.secondary or () if each.field not in given]:
        text = tr('This model cokriges with {0}. First add that to "Secondary fields".')
        raise ModelError(text.format(listed(missing)))
    if wanted is None or model.mean is None or wanted in model.mean.covariates:
        return model
    return replace(model, mean=replace(model.mean, covariates=(*model.mean.covariates, wanted)))


def require_combinable(data: Observations, covariance: Covariance) -> None:
    """Raise `ModelError` if the family cannot take the data's other variables or their depths."""
    if data.secondary or data.space.vertical:
        require_extensible(covariance, None, bool(data.secondary))


def require_all_of(data: Observations, model: Model) -> None:
    """Raise `ModelError` while the model leaves out a field that the user has chosen."""
    known = (model.vertical_field, *model.unused, *(each.field for each in model.secondary or ()))
    chosen = (data.space.vertical, *(each.name for each in data.secondary))
    if missing := [name for name in chosen if name is not None and name not in known]:
        raise ModelError(tr("This model does not use {0} yet. Press Fit.").format(listed(missing)))
