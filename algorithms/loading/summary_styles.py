"""The name, the legend's heading and the colour scale of each of a period's summaries."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.summaries.report import SURE
from ...core.summaries.summary import SummaryMaps
from ..translation import tr
from .scales import PROBABILITY, UNCERTAINTY, VALUES, Ramp, Scale, number_text, round_stops

SIGNED = ("trend", "change")
_FALL_TO_RISE = Ramp(("#2166ac", "#67a9cf", "#c3dfee", "#fcfcfc", "#fbcdb4", "#e5805f", "#b2182b"))
_BULK = (0.01, 0.99)
_EACH_WAY = 4
"""The most stops on either side of 0."""


def summary_titles() -> dict[str, str]:
    """By kind, in the order of the Layers panel."""
    return {
        "trend": tr("Trend"),
        "trend_probability": tr("Probability of a rise"),
        "change": tr("Change"),
        "mean": tr("Mean"),
        "steps_above": tr("Steps above the threshold"),
        "trend_variance": tr("Variance of the trend"),
        "change_variance": tr("Variance of the change"),
        "mean_variance": tr("Variance of the mean"),
        "trend_standard_error": tr("Standard error of the trend"),
        "change_standard_error": tr("Standard error of the change"),
        "mean_standard_error": tr("Standard error of the mean"),
    }


def summary_heading(summary: SummaryMaps, kind: str) -> str:
    """What the legend's numbers are. A field does not tell its unit, so its name stands in."""
    name, period = summary.kriger.observations.name, summary.period
    if kind == "trend_probability":
        return tr("Chance that {0} rose").format(name)
    if kind == "steps_above":
        limit = number_text(summary.request.threshold or 0.0)
        return tr("Expected steps above {0}, of {1:,}").format(limit, len(period.steps))
    stem, _, spread = kind.partition("_")
    unit = tr("{0} per {1}").format(name, period.unit) if stem == "trend" else name
    if spread == "variance":
        return tr("In the unit of {0}, squared").format(unit)
    if spread:
        return tr("In the unit of {0}").format(unit)
    if summary.kriger.sample.mean.statistic == "median":
        unit = tr("{0} (of the medians)").format(unit)
    return tr("{0}, last step less first").format(unit) if kind == "change" else unit


def summary_scale(summary: SummaryMaps, kind: str) -> Scale:
    """Trends and changes diverge from 0, and the probability from even odds."""
    if kind == "trend_probability":
        chances = (0.0, round(1 - SURE, 6), 0.5, SURE, 1.0)
        colours = tuple(_FALL_TO_RISE.colours[index] for index in (0, 1, 3, 5, 6))
        return Scale(chances, colours, tuple(f"{chance:.0%}" for chance in chances))
    values = summary.samples[kind]
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    if kind in SIGNED:
        return diverging(values)
    low, high = np.quantile(values, _BULK).tolist()
    extremes = float(values.min()), float(values.max())
    if kind == "steps_above":  # a scale of thousandths would make much of nothing
        return Scale.over((0.0, max(extremes[1], 1.0)), PROBABILITY)
    if kind == "mean" and summary.kriger.observations.values.min() >= 0 and high > 0:
        low = max(low, 0.0)
    return Scale.over((low, high), VALUES if kind == "mean" else UNCERTAINTY, extremes)


def diverging(values: Array) -> Scale:
    """Round stops that are the same on both sides of 0, so that equal colours are equal sizes."""
    sizes = np.abs(values)
    rises = round_stops(0.0, float(np.quantile(sizes, _BULK[1]) or sizes.max()), _EACH_WAY)[1:]
    stops = [*(-each for each in reversed(rises)), 0.0, *rises]
    labels = [f"+{number_text(stop)}" if stop > 0 else number_text(stop) for stop in stops]
    if values.min() < stops[0]:
        labels[0] = tr("{0} or less").format(labels[0])
    if values.max() > stops[-1]:
        labels[-1] = tr("{0} or more").format(labels[-1])
    return Scale(tuple(stops), tuple(_FALL_TO_RISE.spread_over(len(stops))), tuple(labels))
