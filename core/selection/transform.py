"""The automatic transform, and whether zeros are censored.

Each candidate predicts stations that are left out, with a local variance of its own, and is scored
in the data's units. The likelihood ranks them, since it heeds every row alike, where squared errors
would heed only the few highest. But a candidate that is clearly less accurate cannot win.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..chain.settings import AUTOMATIC, Mean
from ..chain.smoothing import standard_gain
from ..data.observations import Observations
from ..exploration.distribution import skewness
from ..validation.scores import ranked_probability_scores
from .trials import MeanTrial, MeanTrials

CUBE_ROOT = 1 / 3
_SOME_ZEROS = 0.02
"""A smaller share is a few readings that happen to be zero."""
_FEWEST_VALUES = 6
"""Fewer distinct ones are classes, such as presence and absence, whose mean is what matters."""
_SOME_SKEW = 0.3
"""Below this, as for a lognormal whose deviation is a tenth of its mean, no root can gain."""
_NEAR_ZERO = 5.0
"""Standard deviations. Values that keep further from zero will never be predicted below it."""
_PILED_SHARE, _PILED = 0.05, 5.0
"""Of the rows, and times as often as the next values occur, which rounding would not give."""
_FAINT = 0.3
"""The most that such a stand-in is, as a share of the other values' median."""
_ORDERS_APART = 100.0
_FAR_ABOVE, _LONG_TAIL = 3.0, 2.0
"""Of detected values: the high ones over the usual limit, and their skewness. The upper part of
a Gaussian that keeps above zero reaches neither."""
_FEW_DETECTED = 0.1
"""Of the rows. So thin a tail shows no shape."""
_LARGEST_Z = 5.0


def candidates(mean: Mean, data: Observations, lowest: float) -> list[Mean]:
    """From the simplest on. `lowest` is the least value that they must accept."""
    values = data.values
    if mean.transform == AUTOMATIC and mean.zeros != "censored":
        is_near = lowest < _NEAR_ZERO * values.std() or data.below is not None
        mean = replace(mean, non_negative=bool(lowest >= 0 and is_near))
    if data.below is None and len(np.unique(values)) < _FEWEST_VALUES:
        return [mean.settled()]
    if mean.transform == AUTOMATIC and data.below is None and lowest > 0:
        mean = replace(mean, detection_limit=_substituted_limit(values))
    plain, has_zeros = mean.settled(), lowest == 0 and np.mean(values == 0) >= _SOME_ZEROS
    found, base = [plain], replace(plain, non_negative=False)
    takes_zeros = not (plain.is_logarithmic or plain.transform == "logit")
    if has_zeros and takes_zeros and mean.zeros == AUTOMATIC:
        base = replace(base, zeros="censored")
        found.append(base)
    is_skewed = skewness(values) > _SOME_SKEW or data.below is not None
    if mean.transform == AUTOMATIC and lowest >= 0 and is_skewed:
        found.append(replace(base, transform="square_root"))
        found.append(replace(base, transform="box_cox", box_cox_lambda=CUBE_ROOT))
        if lowest > 0 and base.zeros != "censored":
            found.append(replace(base, transform="log"))
    return found


def _substituted_limit(values: Array) -> float | None:
    """The limit, if the lowest value piles up as one that stands in for non-detects does.

    The custom is to write the limit or half of it, and nothing is reported between that and it.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 10 or skewness(values) <= _SOME_SKEW:
        return None
    # Counts start at 1, and a base level is a true floor.
    is_faint = distinct[0] <= _FAINT * np.median(values[values > distinct[0]])
    if not is_faint or not (distinct % 1).any():
        return None
    is_pile = counts[0] >= max(_PILED_SHARE * len(values), _PILED * counts[1:6].mean())
    return float(min(2 * distinct[0], distinct[1])) if is_pile else None


@dataclass(frozen=True, eq=False)
class Scored:
    """A trial's losses for each held-out row, in the data's units."""

    trial: MeanTrial
    stations: Indices
    surprise: Array
    """Minus the log-likelihood."""
    crps: Array

    @classmethod
    def of(cls, trial: MeanTrial, revisit: float) -> Scored:
        """With a local variance, unless that is switched off."""
        held_out = trial.judge.places()
        if trial.mean.local_variance is not False:
            held_out = held_out.with_local_variance(revisit)[0]
        rows, found = held_out.rows, held_out.in_data_units()
        observed, transform = rows.observed, rows.chain.transform
        undetected = rows.below & (observed != 0)
        z = np.clip(held_out.z, -_LARGEST_Z, _LARGEST_Z)
        step = 1e-6 * np.abs(observed) + 1e-12 * np.abs(observed).max()
        slope = (transform.forward(observed + step) - transform.forward(observed)) / step
        surprise = (z * z + np.log(2 * math.pi * found.spread)) / 2 - np.log(slope)
        # Whatever a candidate predicts below zero comes back as zero, so that is a censored value.
        is_bound = undetected | ((observed == 0) & (observed.min() == 0))
        surprise = np.where(is_bound, -special.log_ndtr(z), surprise)
        floor = np.full(len(rows), -np.inf)
        if undetected.any():
            usual_limit = np.median(observed[undetected])
            floor = np.where(undetected, observed, np.minimum(usual_limit, observed))
        with np.errstate(over="ignore", invalid="ignore"):
            crps = ranked_probability_scores(observed, found, floor)
            return cls(trial, rows.station_of, surprise, crps)

    def gain_over(self, other: Scored, loss: str) -> float:
        """In standard errors."""
        return standard_gain(getattr(other, loss) - getattr(self, loss), self.stations)


def log_is_usual(rows: Sample) -> bool:
    """True for values of a wide range, and for skewed ones with non-detects.

    Censoring alone makes any data look skewed, so there the detected values decide, unless they
    are too few to show a shape.
    """
    low, high = np.quantile(rows.observed, [0.05, 0.95])
    if high > _ORDERS_APART * low > 0:
        return True
    limits, detected = rows.observed[rows.below & (rows.observed > 0)], rows.observed[~rows.below]
    return bool(len(limits)) and bool(
        len(detected) < _FEW_DETECTED * len(rows)
        or np.quantile(detected, 0.95) > _FAR_ABOVE * np.median(limits)
        or skewness(detected) > _LONG_TAIL
    )


def choose_transform(
    means: list[Mean], trials: MeanTrials, revisit: float
) -> tuple[Scored, Scored]:
    """The best of the candidates, and the first."""
    first = best = Scored.of(trials.of(means[0]), revisit)
    # For such concentrations the log is the custom, so it need only hold its own. Their CRPS
    # rests on a few wells, and can veto a candidate only if it is plain beyond doubt.
    suggests_log = log_is_usual(first.trial.sample)
    for mean in means[1:]:
        scored = Scored.of(trials.of(mean), revisit)
        gain, accuracy = (scored.gain_over(best, loss) for loss in ("surprise", "crps"))
        is_custom = suggests_log and mean.transform == "log"
        if gain > (-1 if is_custom else 1) and accuracy > (-3 if suggests_log else -1):
            best = scored
        elif gain < -1 and best is not first and not suggests_log:
            break  # past the best power, so a lower one would do worse still
    return best, first
