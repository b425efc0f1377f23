"""Another variable in a model, and how it follows those before it.

A variable is a weighted sum of the earlier ones' own parts, plus parts of its own. So the value's
model stands as it would alone, and every linear model of coregionalisation can be written this
way: the weights are the L, and the sills the D, of each structure's matrix of sills L D L'.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..chain.settings import Mean
from ..covariance.base import Covariance, require_bounded, require_function_of_lag
from ..covariance.coregionalisation import Coregionalisation
from ..covariance.parameters import Declared, part, signed, variance
from ..covariance.parts import all_parts_of
from ..data.observations import MAX_SECONDARY
from ..errors import ModelError


@dataclass(frozen=True)
class Secondary(Declared):
    """It describes `scale` times the field's values, after the transform of its own `mean`."""

    field: str
    covariance: Covariance = part(Covariance, require_function_of_lag, require_bounded)
    """Of what it does not share with the earlier variables."""
    weights: tuple[tuple[float, ...], ...] = signed(2)
    """A row for each earlier variable: one weight for all of its parts, or one for each."""
    nugget: float = variance(0.1, default=0.0)
    nugget_weights: tuple[float, ...] | None = signed(1, default=None)
    """On each earlier variable's nugget; 0 if not given."""
    mean: Mean | None = None
    scale: float = 1.0
    """A fit sets it so that the variable varies as much as the value, whatever its unit."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", self.mean and self.mean.settled())


def require_linkable(covariance: Covariance, others: Sequence[Secondary]) -> None:
    """Raise `ModelError` unless the weights suit the value's `covariance` and the others'."""
    if len(others) > MAX_SECONDARY:
        raise ModelError(f'"secondary" lists more than {MAX_SECONDARY} variables. Delete some.')
    counts = [len([*all_parts_of(c)]) for c in (covariance, *(each.covariance for each in others))]
    for number, each in enumerate(others):
        path, earlier = f"secondary.{number}.", number + 1
        if each.field in (other.field for other in others[:number]):
            raise ModelError(f'"secondary" lists "{each.field}" twice. Delete one.')
        if each.mean is not None and each.mean.known is not None:
            raise ModelError(f'"{path}mean" is known, which cokriging does not take. Delete that.')
        for name, own in (("weights", each.weights), ("nugget_weights", each.nugget_weights)):
            if own is not None and len(own) != earlier:
                raise ModelError(
                    f'"{path}{name}" has {len(own)} items, but it needs {earlier}: one for the '
                    "value, and one for each secondary variable before this one."
                )
        for index, (row, count) in enumerate(zip(each.weights, counts)):
            if len(row) not in (1, count):
                raise ModelError(
                    f'"{path}weights.{index}" has {len(row)} numbers, but that variable\'s '
                    f"covariance has {count} parts. Give one for each, or one for all."
                )


def coregionalisation_of(
    covariance: Covariance, nugget: float, others: Sequence[Secondary]
) -> Coregionalisation:
    """From the value's covariance and nugget, and the other variables."""
    count, parts, rows = 1 + len(others), [], []
    on_nuggets = np.eye(count)
    for number, own in enumerate((covariance, *(each.covariance for each in others))):
        listed = list(all_parts_of(own))
        table = np.zeros((len(listed), count))
        table[:, number] = 1.0
        for later, each in enumerate(others[number:], number + 1):
            table[:, later] = each.weights[number]
            on_nuggets[later, number] = each.nugget_weights[number] if each.nugget_weights else 0.0
        parts += listed
        rows.append(table)
    sizes = [nugget, *(each.nugget for each in others)]
    return Coregionalisation(tuple(parts), np.vstack(rows), on_nuggets * sizes @ on_nuggets.T)
