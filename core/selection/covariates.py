"""Which covariates help, whose coefficient changes with time, and which other fields would."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, one_of_each, renumbered
from ..chain.settings import Mean
from ..chain.slopes import VaryingSlopes
from ..data.observations import Observations
from .held_out import Judge
from .trials import MeanTrial

_KEPT = 0.5
"""Standard errors of gain. The user expected a covariate to help, so it needs less than a rival."""
_CLEAR, _WORTH_A_HINT = 2.0, 0.03
"""Standard errors, and the share of the CRPS, for what the user did not ask for."""
_A_COPY = 0.98
"""A field so correlated with the value, or with a coordinate, is that again in another form."""


def choose_covariates(trial: MeanTrial, revisit: float) -> Mean:
    """The mean without those that do not help, and with coefficients that vary where that does."""
    mean, judge, vertical = trial.mean, trial.judge, trial.sample.space.vertical
    kept = list(range(len(mean.covariates)))
    while kept:
        gains = [np.inf if mean.covariates[k] == vertical else _gain(judge, kept, k) for k in kept]
        if min(gains) > 1:
            break
        del kept[int(np.argmin(gains))]
    names = tuple(mean.covariates[each] for each in kept)
    varying = tuple(name for name in mean.varying if name in names)
    if names and not varying and trial.sample.shares_times and len(trial.sample.times) > 1:
        curves = VaryingSlopes(revisit).curves(trial.sample, names)
        varying = tuple(name for name, _, gain in curves if gain > _CLEAR)
    given = tuple(dict.fromkeys([*mean.offered, *mean.covariates]))
    offered = given if names != given else ()
    return replace(mean, covariates=names, varying=varying, offered=offered)


def _gain(judge: Judge, kept: list[int], column: int) -> float:
    """Above 1 if the covariate helps at places that are left out, or else at times."""
    sample, others = judge.sample, [each for each in kept if each != column]
    with_it, without = judge.covariates[:, kept], judge.covariates[:, others]
    own, rest = _put_back(judge, kept), _put_back(judge, others)
    at_places = judge.places(with_it, own).gain_over(judge.places(without, rest))[1] / _KEPT
    if at_places > 1 or len(sample.times) == 1:
        return at_places
    # A block of a few times cannot tell the coefficient of the weather, so the overall one serves.
    better, worse = (next(judge.without([sample.time_of], without, each)) for each in (own, rest))
    return max(at_places, better.gain_over(worse, better.rows.time_of)[1] / _CLEAR)


def _put_back(judge: Judge, kept: list[int]) -> Array:
    """What the residuals gain when the trend has only these of the covariates."""
    sample = judge.sample
    others = sample.design[:, : sample.design.shape[1] - judge.covariates.shape[1]]
    design, trend = np.hstack([others, judge.covariates[:, kept]]), sample.values - sample.residuals
    return trend - design @ np.linalg.lstsq(design, trend, rcond=None)[0]


def helpful_fields(judge: Judge, data: Observations) -> Iterator[tuple[str, float]]:
    """Unused fields that would clearly lower the held-out CRPS, each with that share."""
    sample, plain = judge.sample, None
    unused = {**data.spare, **data.covariates}
    for name in sorted(unused.keys() - {*sample.mean.covariates, *sample.mean.offered}):
        column = unused[name][sample.source]
        if not _could_be_mapped(column, judge):
            continue
        plain = plain or judge.places()
        columns = np.column_stack([judge.covariates, (column - column.mean()) / column.std()])
        share, sureness = judge.places(columns).gain_over(plain)
        if share > _WORTH_A_HINT and sureness > _CLEAR:
            yield name, share


def _could_be_mapped(column: Array, judge: Judge) -> bool:
    """What changes at a station is another measurement, and so is unknown between the stations."""
    sample = judge.sample
    if not np.isfinite(column).all() or not np.ptp(column):
        return False
    site_of = renumbered(sample.site_of)
    if np.mean(column == column[one_of_each(site_of)][site_of]) < 0.95:
        return False
    twins = [each for each in (sample.observed, *sample.points.position.T) if np.ptp(each)]
    return all(abs(np.corrcoef(column, each)[0, 1]) < _A_COPY for each in twins)
