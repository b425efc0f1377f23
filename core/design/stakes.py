"""How much each target counts at each step, and how sure it is against a threshold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from ..data.steps import Step
from ..errors import DataError, SettingsError
from ..kriging.kriger import Kriger
from ..progress import Progress
from .scope import Spots

_SURE = 30.0
_NO_DOUBT = 1e-9


@dataclass(frozen=True, eq=False)
class Stakes:
    """Those of the targets at one step."""

    shares: Array
    """Of the area and the period. All the steps' add up to 1."""
    factors: Array
    """From the model's variance to that of the transformed values, as the maps have it."""
    scores: Array | None
    """The threshold, in standard errors from each prediction."""

    @property
    def weights(self) -> Array:
        """On the model's variances, in the mean variance."""
        return self.shares * self.factors

    @property
    def doubt_now(self) -> float:
        """With a threshold, the `doubt` before any site is added."""
        return float(self.doubt(np.ones_like(self.shares), np.zeros_like(self.shares)))

    def worth(self, variance: Array) -> Array:
        """What a small fall in each of these variances is worth."""
        if self.scores is None:
            return self.weights
        return self.shares * np.exp(-(self.scores**2)) / np.where(variance > 0, variance, np.inf)

    def doubt(self, variance: Array, fall: Array) -> Array:
        """What new sites are to lower, once the variances have fallen by so much (..., targets).

        With a threshold it is p (1 - p), for the chance p of exceeding, as expected over whatever
        they may measure. Owen's T function gives that.
        """
        if self.scores is None:
            return np.asarray(np.sum(self.weights * (variance - fall), axis=-1))
        share = np.clip(fall / np.where(variance > 0, variance, np.inf), 0.0, 1.0)
        left = 2 * special.owens_t(self.scores, np.sqrt((1 - share) / (1 + share)))
        return np.asarray(np.sum(self.shares * left, axis=-1))


def stakes_of(
    kriger: Kriger,
    targets: Spots,
    areas: Array,
    steps: Sequence[Step],
    threshold: float | None,
    progress: Progress,
) -> dict[Step, Stakes]:
    """The maps are kriged only where they bear on it."""
    shares, chain = areas / areas.sum() / len(steps), kriger.sample.chain
    if threshold is None and chain.variance is None and not chain.affines:
        return dict.fromkeys(
            steps, Stakes(shares, np.full(len(areas), kriger.model.inflation), None)
        )
    found = {}
    maps = kriger.over(targets.places, steps, [targets.columns[each] for each in steps], progress)
    for step, each in zip(steps, maps):
        if np.isnan(each.spread).all():
            [label] = kriger.observations.axis.labels(step.instants)
            raise DataError(
                f'The mean cannot be determined for {label}. Narrow "Start" and "End" to the '
                "data, or choose a simpler mean."
            )
        factors = each.spread / np.where(each.model_variance > 0, each.model_variance, np.inf)
        scores = None
        if threshold is not None:
            scores = np.clip(np.nan_to_num(each.score(threshold), nan=_SURE), -_SURE, _SURE)
        found[step] = Stakes(shares, np.nan_to_num(factors), scores)
    if threshold is not None and sum(each.doubt_now for each in found.values()) < _NO_DOUBT:
        raise SettingsError(
            f'It is already certain everywhere whether "Threshold" ({threshold:g}) is exceeded, so '
            "it cannot guide new sites. Check its unit, or clear it."
        )
    return found
