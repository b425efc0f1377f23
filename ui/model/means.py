"""A model's own mean, against the one that the Trend tab asks for."""

from __future__ import annotations

from dataclasses import replace

from ...core.chain.settings import AUTOMATIC, Mean
from ...core.covariance.base import Covariance
from ...core.model.model import Model
from ...core.report.data import reasons_of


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


def carried_over(model: Model | None, asked: Mean) -> tuple[Model | None, type[Covariance] | None]:
    """The model to edit under `asked`; or else the family to fit anew; or else neither."""
    if model is None or (asked.known is not None and model.covariance.intrinsic):
        return None, None
    if model.mean is None or same_mean(model.mean, asked):
        return model.with_mean(asked), None
    if reasons_of(model):
        return None, None
    if _same_scale(model.mean, asked):
        return replace(model, mean=_on_scale_of(model.mean, asked), fit=None), None
    return None, type(model.covariance)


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


def _on_scale_of(own: Mean, asked: Mean) -> Mean:
    kept = ("transform", "box_cox_lambda", "logit_limits", "zeros", "non_negative")
    chosen = {name: getattr(own, name) for name in kept}
    if asked.local_variance is None:
        chosen["local_variance"] = own.local_variance
    if asked.statistic == AUTOMATIC:
        chosen["statistic"] = own.statistic
    return replace(asked, **chosen)
