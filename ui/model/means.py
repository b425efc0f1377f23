"""A model's own mean, against the one that the Trend tab asks for."""

from __future__ import annotations

from dataclasses import replace

from ...core.chain.settings import AUTOMATIC, Mean
from ...core.model.model import Model


def same_mean(own: Mean | None, asked: Mean) -> bool:
    """True if a fit could have made `own` of `asked`, but for what a run can change without one."""
    if own is None:
        return True
    given = [own.covariates, own.offered or own.covariates]
    keeps_covariates = set(asked.covariates) in map(set, given)
    trends = (
        (each.known, each.space_trend, each.time_trend, each.harmonics, each.median_polish)
        for each in (own, asked)
    )
    same_trend = len(set(trends)) == 1 and asked.period in (None, own.period)
    return same_scale(own, asked) and keeps_covariates and same_trend


def same_scale(own: Mean | None, asked: Mean) -> bool:
    """True if sills that were fitted under `own` mean the same under `asked`."""
    return own is None or (
        asked.transform in (AUTOMATIC, own.transform)
        and asked.box_cox_lambda in (None, own.box_cox_lambda)
        and (own.transform != "logit" or asked.logit_limits == own.logit_limits)
        and (asked.zeros == AUTOMATIC or (asked.zeros == "censored") == (own.zeros == "censored"))
        and asked.standardise == own.standardise
    )


def with_trend_of(asked: Mean, model: Model) -> Model:
    """The model on its own scale, with the trend that was asked for."""
    own = model.mean or asked
    kept = ("transform", "box_cox_lambda", "logit_limits", "zeros", "non_negative")
    chosen = {name: getattr(own, name) for name in kept}
    if asked.local_variance is None:
        chosen["local_variance"] = own.local_variance
    if asked.statistic == AUTOMATIC:
        chosen["statistic"] = own.statistic
    return replace(model, mean=replace(asked, **chosen), fit=None)
