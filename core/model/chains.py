"""The chain that a model asks for, on some observations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..chain.chain import Chain
from ..chain.joint import JointChain
from ..chain.settings import Mean
from ..chain.transforms import transform_of
from ..data.columns import counted
from ..data.observations import Observations
from ..data.usable import complete_in
from ..errors import DataError, SettingsError
from ..progress import Progress
from .model import Model


def chain_for(observations: Observations, model: Model, progress: Progress) -> Chain | JointChain:
    """For the value, and for each of the model's secondary variables."""
    value = Chain(observations, model.mean, model.time_unit, model.measurement_error, progress)
    others = linked_chains(observations.secondary, model, value, progress)
    return JointChain(value, others) if others else value


def linked_chains(
    variables: Sequence[Observations], model: Model, value: Chain, progress: Progress
) -> dict[str, tuple[Chain, float]]:
    """The chain and the scale of each of the model's secondary variables."""
    given, others = {each.name: each for each in variables}, {}
    for each in model.secondary or ():
        if each.field not in given:
            raise DataError(
                f'The model cokriges with "{each.field}", but the data have no such variable. Add '
                'it to "Secondary fields" (SECONDARY_FIELDS), or fit a model without it.'
            )
        data = _within_domain(given[each.field], each.mean or Mean(), progress)
        others[each.field] = secondary_chain(data, each.mean, value, progress), each.scale
    return others


def _within_domain(data: Observations, mean: Mean, progress: Progress) -> Observations:
    """The user did not choose the transform, so a reading that it cannot take stops no run."""
    with np.errstate(all="ignore"):
        is_taken = np.isfinite(transform_of(replace(mean, non_negative=False)).forward(data.values))
    if is_taken.all() or not is_taken.any():
        return data
    progress.warn(
        f'Skipped {counted(np.sum(~is_taken), "row")} of the secondary variable "{data.name}" (for '
        f"example {data.values[~is_taken][0]:g}), which its transform in the model cannot take. If "
        "such values are usual, fit the model again."
    )
    return data.subset(is_taken)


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
