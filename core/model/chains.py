"""The chain that a model asks for, on some observations."""

from __future__ import annotations

from ..chain.chain import Chain
from ..chain.joint import JointChain
from ..chain.settings import Mean
from ..data.observations import Observations
from ..data.table import complete_in
from ..errors import DataError, SettingsError
from ..progress import Progress
from .model import Model


def chain_for(observations: Observations, model: Model, progress: Progress) -> Chain | JointChain:
    """For the value, and for each of the model's secondary variables."""
    value = Chain(observations, model.mean, model.time_unit, model.measurement_error, progress)
    if not model.secondary:
        return value
    given, others = {each.name: each for each in observations.secondary}, {}
    for each in model.secondary:
        if each.field not in given:
            raise DataError(
                f'The model cokriges with "{each.field}", but the data have no such variable. Add '
                'it to "Secondary fields" (SECONDARY_FIELDS), or fit a model without it.'
            )
        own = secondary_chain(given[each.field], each.mean, value, progress)
        others[each.field] = own, each.scale
    return JointChain(value, others)


def secondary_chain(
    data: Observations, mean: Mean | None, value: Chain, progress: Progress
) -> Chain:
    """With the vertical coordinate and the time unit of the `value`. Errors name the variable."""
    vertical, mean = value.sample.space.vertical, mean or Mean()
    try:
        data = complete_in(data, [*mean.covariates, *filter(None, [vertical])], progress)
        return Chain(data.with_vertical(vertical), mean, value.sample.time_unit, 0.0, progress)
    except (DataError, SettingsError) as error:
        raise DataError(f'For the secondary variable "{data.name}": {error}') from None
