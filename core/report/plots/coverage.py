"""The share of observations inside their 95% interval, by prediction, time and station."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, Indices
from ...validation.crossvalidation import CrossValidation
from ..coverage import NOMINAL, Coverage, Groups
from ..text import number
from .axes import BLUE, GREY, ORANGE, RED, label, on_time_axis, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEW = 20


def draw_coverage(figure: Figure, validation: CrossValidation) -> None:
    """Each group is a dot, in front of the band where it would do."""
    coverage = Coverage.of(validation)
    levels, periods, stations = coverage.levels, coverage.periods, coverage.stations
    made = panels(figure, 1 + (len(periods) > 1) + (stations is not None))
    edges = np.arange(len(levels) + 1.0)
    _dots(made[0], levels, edges, np.arange(len(levels)))
    ends = validation.prediction[np.append(levels.first[0], levels.last)]
    made[0].set_xticks(edges)
    made[0].set_xticklabels([_brief(end, np.abs(ends).max()) for end in ends])
    label(made[0], "By predicted value", "Prediction", "% inside")
    if len(periods) > 1:
        instants = validation.instants[np.append(periods.first, periods.last)]
        when = on_time_axis(made[1], validation.observations.axis, instants, most_ticks=5)
        starts, stops = np.split(when, 2)
        margin = np.min(starts[1:] - stops[:-1]) / 2
        edges = np.hstack([starts[0] - margin, (starts[1:] + stops[:-1]) / 2, stops[-1] + margin])
        _dots(made[1], periods, edges, np.arange(len(periods)))
        label(made[1], "By time")
        if validation.observations.axis.calendar:
            made[1].set_xlabel("")  # in so narrow a panel it would run into the year
    if stations is not None:
        order = np.argsort(stations.coverage, kind="stable")
        _dots(made[-1], stations, np.arange(len(stations) + 1) + 0.5, order)
        made[-1].locator_params(axis="x", integer=True, nbins=5)
        label(made[-1], "By station", "Stations, worst first")


def _dots(axes: Axes, groups: Groups, edges: Array, order: Indices) -> None:
    band = (np.repeat(100 * each[order], 2) for each in (groups.least, groups.most))
    axes.fill_between(np.repeat(edges, 2)[1:-1], *band, color=GREY, alpha=0.18, linewidth=0)
    axes.axhline(100 * NOMINAL, color=GREY, linewidth=1)
    colours = np.where(groups.narrow, RED, np.where(groups.wide, ORANGE, BLUE))[order]
    middles, shares = (edges[1:] + edges[:-1]) / 2, 100 * groups.coverage[order]
    size = 40 if len(groups) <= _FEW else 12
    axes.scatter(middles, shares, s=size, c=colours, linewidths=0, zorder=3, clip_on=False)
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylim(max(min(75.0, shares.min() - 5), 0.0), 100.5)


def _brief(level: float, largest: float) -> str:
    """Six of them must fit side by side."""
    return "≈0" if 0 < abs(level) < 1e-5 * largest else number(level, 2 if abs(level) < 10 else 3)
