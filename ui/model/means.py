"""A model's own mean, against the one that the Values tab asks for."""

from __future__ import annotations

from ...core.chain.settings import AUTOMATIC, Mean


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
    return _same_scale(own, asked) and keeps_covariates and same_trend


def _same_scale(own: Mean, asked: Mean) -> bool:
    """True if sills that were fitted under `own` mean the same under `asked`."""
    if asked.known != own.known:  # A known mean is in the tab's units.
        asked = asked.settled()
    return (
        asked.transform in (AUTOMATIC, own.transform)
        and asked.box_cox_lambda in (None, own.box_cox_lambda)
        and (own.transform != "logit" or asked.logit_limits == own.logit_limits)
        and (asked.zeros == AUTOMATIC or (asked.zeros == "censored") == (own.zeros == "censored"))
        and asked.standardise == own.standardise
    )
