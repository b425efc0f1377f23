"""The errors of a cross-validation, and of families side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...selection.compare import Comparison
from ...validation.crossvalidation import CrossValidation
from ..breakdown import WORST_PLACES, by_place, by_time
from .axes import (
    BLUE,
    DIVERGING,
    GREY,
    ORANGE,
    SEQUENTIAL,
    colour_bar,
    dot_map,
    label,
    legend,
    map_panels,
    non_detects,
    normal_quantiles,
    on_time_axis,
    panels,
    printable,
    scatter,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ORDERS_APART = 300.0
"""Positive values that span this factor would hide in a corner of plain axes."""


def draw_agreement(figure: Figure, validation: CrossValidation) -> None:
    """Observed against predicted values, and a normal Q-Q plot of the z-scores."""
    left, right = panels(figure, 2)
    known = np.isfinite(validation.prediction)
    predicted, observed = validation.prediction[known], validation.observed[known]
    undetected = validation.undetected[known]
    scatter(left, predicted[~undetected], observed[~undetected])
    if undetected.any():
        limits = predicted[undetected], observed[undetected]
        non_detects(left, *limits, GREY, "Non-detect, at its limit")
        legend(left, loc="upper left", frameon=True, framealpha=0.9)
    ends = [min(predicted.min(), observed.min()), max(predicted.max(), observed.max())]
    left.plot(ends, ends, color=ORANGE, linewidth=1)
    if ends[0] > 0 and np.quantile(observed, 0.95) > _ORDERS_APART * np.quantile(observed, 0.05):
        left.set(xscale="log", yscale="log", ylim=(observed.min() / 3, 2 * ends[1]))
    label(left, "Observed against predicted", "Predicted", "Observed")
    normal_quantiles(right, validation.zscore[known])
    label(right, "Q-Q plot of z-scores", "Normal quantile", "Residual / standard error")


def draw_error_maps(figure: Figure, validation: CrossValidation) -> None:
    """Each place's bias and root mean squared error. The worst have their rank and name."""
    left, right = map_panels(figure, validation.observations)
    places, space = by_place(validation), validation.observations.space
    x, y = validation.x[places.first], validation.y[places.first]
    # A few wild places would otherwise leave all the others one colour.
    bias, rmse = (np.percentile(np.abs(column), 97) or 1.0 for column in (places.bias, places.rmse))
    dots = dot_map(left, space, x, y, places.bias, cmap=DIVERGING, vmin=-bias, vmax=bias)
    colour_bar(dots, left, "Predicted − observed", extend="both")
    dots = dot_map(right, space, x, y, places.rmse, cmap=SEQUENTIAL, vmin=0, vmax=rmse)
    colour_bar(dots, right, "RMSE", extend="max")
    label(left, "Bias")
    label(right, "Size of the errors")
    worst = places.worst_first[:WORST_PLACES]
    names = validation.observations.network.names[validation.stations[places.first[worst]]]
    texts = [f"{rank} {printable(name, '')}".rstrip() for rank, name in enumerate(names, 1)]
    for axes in (left, right):
        _point_out(axes, x[worst], y[worst], texts)


def _point_out(axes: Axes, x: Array, y: Array, texts: list[str]) -> None:
    """The labels stand in columns at the edges, since the worst places are often side by side."""
    axes.margins(x=0.5 if max(map(len, texts)) > 3 else 0.12)
    box = axes.dataLim
    is_east, heights = x > box.intervalx.mean(), (y - box.y0) / (box.height or 1.0)
    for east in (False, True):
        own, height = np.flatnonzero(is_east == east), 1.0
        for done, index in enumerate(own[np.argsort(-y[own])]):
            height = max(min(0.1 + 0.8 * heights[index], height - 0.08), 0.08 * (len(own) - done))
            axes.annotate(
                texts[index],
                (x[index], y[index]),
                (0.99 if east else 0.02, height),
                textcoords="axes fraction",
                ha="right" if east else "left",
                va="center",
                fontsize="x-small",
                arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.7, "shrinkB": 4},
            )


def draw_errors_in_time(figure: Figure, validation: CrossValidation) -> None:
    """RMSE and bias through the period, and below them the RMS z-score."""
    upper, lower = panels(figure, 1, 2, sharex=True, gridspec_kw={"height_ratios": [3, 2]})
    times = by_time(validation)
    when = on_time_axis(lower, validation.observations.axis, validation.instants[times.first])
    style = {"linewidth": 1, "marker": "o" if len(when) <= 60 else None, "markersize": 3}
    upper.axhline(0, color=GREY, linewidth=0.8)
    upper.plot(when, times.rmse, color=BLUE, label="RMSE", **style)
    upper.plot(when, times.bias, color=ORANGE, label="Bias", **style)
    lower.axhline(1, color=GREY, linewidth=0.8)
    lower.plot(when, times.rms_zscore, color=BLUE, **style)
    lower.set_ylim(bottom=0)
    label(upper, "Errors")
    label(lower, "RMS z-score")
    legend(upper, ncol=2)


def draw_ranking(figure: Figure, comparison: Comparison) -> None:
    """How far each family is behind the best, and how honest its intervals are."""
    scored = [(row.title, row.scores) for row in comparison.rows if row.scores is not None]
    crps, rmse, coverage = np.transpose([(s.crps, s.rmse, s.coverage) for _, s in scored])
    rows, colours = np.arange(len(scored)), [ORANGE] + [BLUE] * (len(scored) - 1)
    first, second, third = panels(figure, 3, sharey=True)
    for axes, name, score in ((first, "CRPS", crps), (second, "RMSE", rmse)):
        behind = 100 * (score - score.min()) / (score.min() or 1.0)
        axes.hlines(rows, 0, behind, color=colours)
        axes.scatter(behind, rows, c=colours, zorder=3, clip_on=False)
        # A scale of at least 5% keeps a tie from looking like a defeat.
        axes.set_xlim(0, max(5.0, 1.05 * behind.max()))
        label(axes, name, "% above the lowest")
    third.axvline(95, color=GREY, linewidth=1)
    third.hlines(rows, 95, 100 * coverage, color=colours)
    third.scatter(100 * coverage, rows, c=colours, zorder=3, clip_on=False)
    third.set_xlim(min(90.0, 100 * coverage.min() - 1), 100)
    label(third, "Inside 95% interval", "%")
    first.set_yticks(rows)
    first.set_yticklabels([title for title, _ in scored])
    first.set_ylim(len(scored) - 0.5, -0.5)
