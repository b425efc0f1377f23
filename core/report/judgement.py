"""A cross-validation in plain words: how good it is, where its intervals fail, and what to try."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Mask
from ..chain.settings import Mean
from ..data.columns import listed
from ..model.model import Model
from ..validation.crossvalidation import CrossValidation
from ..validation.scores import gains
from .breakdown import place_names
from .coverage import Coverage, Groups
from .data import reasons_of
from .text import number, percent

_MOST_NAMED = 3
NOTICEABLE = 0.01
"""Judged: a smaller change in a score is not worth acting on."""
_TASKS = {
    "location": "At a place without observations",
    "observation": "For a single missing observation",
    "time": "At a time without observations",
    "blocks": "In a region without observations",
    "forecast": "From earlier times alone",
    "gaps": "In a gap in a station's record",
}
"""What each scheme imitates."""
_PLENTY, _ROUGH = 0.98, 0.85
"""Coverages. One above the first needs a word, and so does allowing one below the second."""


@dataclass(frozen=True)
class Judgement:
    """Sentences. `is_warning` if the user should act on them."""

    text: str
    is_warning: bool = False


def typical_error(validation: CrossValidation) -> str:
    """The RMSE, and what kind of prediction it holds for."""
    rmse = number(validation.scores.rmse, 3)
    return f"{_TASKS[validation.scheme]}, predictions are typically off by {rmse}."


def judge_change(new: CrossValidation, old: CrossValidation, name: str) -> str:
    """`new` against `old`, called `name`, on the observations that both predicted."""
    if new.scheme != old.scheme:
        raise ValueError("Scores of different schemes cannot be compared.")
    in_rmse, in_crps = gains(new.scores_beside(old), old.scores_beside(new))
    differs = abs(in_rmse) > NOTICEABLE
    text = f'The errors are about the same as those of "{name}"'
    if differs:
        size = f"{percent(abs(in_rmse), 0)} {'smaller' if in_rmse > 0 else 'larger'}"
        text = f'The errors are {size} than those of "{name}"'
    if abs(in_crps) > NOTICEABLE and not (differs and in_rmse * in_crps > 0):
        text += ", but with its uncertainty counted this model is "
        text += "better" if in_crps > 0 else "worse"
    return f"{text}."


def judge_accuracy(validation: CrossValidation) -> Judgement:
    """Against predicting the overall mean everywhere."""
    rmse = validation.scores.rmse
    spread = float(np.std(validation.observed[np.isfinite(validation.prediction)]))
    if rmse > spread > 0:
        text = (
            f"The predictions are no better than the overall mean, whose RMSE is {number(spread)}."
        )
        return Judgement(text, is_warning=True)
    if spread:
        return Judgement(f"The predictions explain {1 - (rmse / spread) ** 2:.0%} of the variance.")
    return Judgement("The observed values do not vary.")


def judge_intervals(validation: CrossValidation, model: Model) -> Judgement:
    """Overall, by predicted value, by time and by station."""
    coverage = Coverage.of(validation)
    overall, stations = coverage.overall, _poor_stations(validation, coverage)
    narrow, wide = (list(_faults(validation, coverage, side)) for side in ("narrow", "wide"))
    if not (narrow or wide or coverage.fails_at_many_stations):
        ways = {"predicted value": coverage.levels, "time": coverage.periods}
        checked = [name for name, groups in ways.items() if len(groups) > 1]
        if coverage.stations is not None and not stations:
            checked.append("station")
        where = f", at every {listed(checked, quote='')}" if checked else ""
        text = (
            "The 95% intervals hold about as many observations as they should "
            f"({percent(overall.coverage[0])}){where}."
        )
        if overall.coverage[0] > _PLENTY:
            cause = "zeros or non-detects explain" if coverage.has_floor else "may be chance"
            text = (
                f"The 95% intervals hold enough of the observations{where}. Overall they hold "
                f"{percent(overall.coverage[0])}, an excess that {cause}."
            )
        if overall.least[0] < _ROUGH:
            text += " With so few independent errors, only a gross fault would show."
        return Judgement(f"{text} {stations}".rstrip())
    sentences = [f"The 95% intervals hold {percent(overall.coverage[0])} of the observations."]
    if narrow:
        sentences.append(f"They are too narrow {', and '.join(narrow)}.")
    if wide:
        sentences.append(f"They are wider than they need be {', and '.join(wide)}.")
    sentences += [stations, _way_on(validation, model, coverage)]
    return Judgement(" ".join(filter(None, sentences)), is_warning=True)


def level_range(validation: CrossValidation, levels: Groups, first: int, last: int) -> str:
    """Of a run of the groups, such as "above 31.2"."""
    low, high = (number(validation.prediction[levels.last[k]], 3) for k in (first - 1, last))
    if first == 0:
        return f"up to {high}"
    return f"above {low}" if last == len(levels) - 1 else f"from {low} to {high}"


def period_range(validation: CrossValidation, periods: Groups, first: int, last: int) -> str:
    """Of a run of the groups, such as "2005-01-01 to 2005-02-28"."""
    ends = validation.instants[[periods.first[first], periods.last[last]]]
    return " to ".join(dict.fromkeys(validation.observations.axis.labels(ends)))


def _faults(validation: CrossValidation, coverage: Coverage, side: str) -> Iterator[str]:
    """Each completes "They are too narrow", or "too wide"."""
    if getattr(coverage.overall, side)[0]:
        yield "on the whole"
    for groups, lead, name in (
        (coverage.levels, "for predictions", level_range),
        (coverage.periods, "during", period_range),
    ):
        failing = getattr(groups, side)
        if failing.all() and getattr(coverage.overall, side)[0]:
            continue
        parts = []
        for first, last in _runs(failing):
            run = slice(first, last + 1)
            share = float(np.average(groups.coverage[run], weights=groups.count[run]))
            parts.append(f"{name(validation, groups, first, last)} ({percent(share, 0)})")
        if parts:
            yield f"{lead} {_some(parts)}"


def _runs(failing: Mask) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(failing, prepend=False, append=False)).tolist()
    return [(start, stop - 1) for start, stop in zip(edges[::2], edges[1::2])]


def _some(parts: Sequence[str]) -> str:
    if len(parts) > _MOST_NAMED:
        parts = [*parts[:_MOST_NAMED], f"{len(parts) - _MOST_NAMED:,} more"]
    return listed(parts, quote="")


def _poor_stations(validation: CrossValidation, coverage: Coverage) -> str:
    if (stations := coverage.stations) is None or not stations.narrow.any():
        return ""
    poor = np.flatnonzero(stations.narrow)
    poor = poor[np.argsort(stations.coverage[poor], kind="stable")]
    names = place_names(validation, stations.first[poor])
    parts = [f"{name} ({percent(share, 0)})" for name, share in zip(names, stations.coverage[poor])]
    text = f"They hold too few at {len(poor):,} of {len(stations):,} stations: {_some(parts)}."
    if coverage.fails_at_many_stations:
        return text
    return f"{text} A few stations that differ from their surroundings are normal."


def _way_on(validation: CrossValidation, model: Model, coverage: Coverage) -> str:
    mean, tips = model.mean or Mean().settled(), []
    by_level, by_time = (
        bool(groups.narrow.any() or groups.wide.any())
        and not (groups.narrow.all() or groups.wide.all())
        for groups in (coverage.levels, coverage.periods)
    )
    was_chosen = bool(reasons_of(model))
    if not mean.local_variance and (by_level or by_time or coverage.fails_at_many_stations):
        tips.append('"Local variance" on')
    if not was_chosen:
        is_open = by_level and mean.transform == "none" and validation.observed.min() >= 0
        tips.append('"Transform" and the model on automatic' if is_open else "the automatic model")
    elif mean.transform != "none" and by_level:
        tips.append('another "Transform"')
    if mean.local_variance and by_time and mean.standardise == "none":
        tips.append('"Standardise by"')
    if coverage.fails_at_many_stations:
        tips.append("a covariate that explains how those stations differ")
    advice = ", or ".join(tips) or 'another family, from "Compare models"'
    return f"Try {advice}."
