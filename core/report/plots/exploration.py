"""A first look at the data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, Indices, one_of_each, renumbered
from ...exploration.explore import Exploration
from ...exploration.patterns import Pattern
from ...exploration.verdict import Evidence
from ..breakdown import time_groups
from .axes import (
    BLUE,
    GREY,
    ORANGE,
    SEQUENTIAL,
    SERIES,
    colour_bar,
    coordinate_names,
    distance_unit,
    dot_map,
    label,
    legend,
    map_panels,
    normal_quantiles,
    on_time_axis,
    panels,
    printable,
    scatter,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PATTERNS_A_ROW = 3
_CYCLE_TICKS = {
    "Yearly cycle": (12, ["Jan", "", "", "Apr", "", "", "Jul", "", "", "Oct", "", ""]),
    "Weekly cycle": (7, ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]),
    "Daily cycle": (24, ["0:00 UTC", "6:00", "12:00", "18:00"]),
}
"""The number of classes to average in, and evenly spaced labels."""


def draw_coverage(figure: Figure, exploration: Exploration) -> None:
    """A map of each place's mean, and when each place was observed."""
    left, right = map_panels(figure, exploration.observations)
    observations, sample = exploration.observations, exploration.sample
    first = one_of_each(sample.site_of)
    x, y = observations.x[sample.source[first]], observations.y[sample.source[first]]
    means = np.bincount(sample.site_of, sample.observed) / np.bincount(sample.site_of)
    low, high = np.percentile(means, [2, 98])
    dots = dot_map(left, observations.space, x, y, means, cmap=SEQUENTIAL, vmin=low, vmax=high)
    colour_bar(dots, left, "Mean value", extend="both")
    label(left, "Where")
    when = on_time_axis(right, sample.axis, sample.instants)
    if sample.has_stations and len(sample.times) > 1:
        _availability(right, when, np.argsort(np.argsort(y, kind="stable"))[sample.site_of])
        label(right, "When", y="Stations, from south to north")
    else:
        right.hist(when, bins=min(50, len(sample.times)), color=BLUE)
        label(right, "When", y="Observations")


def _availability(axes: Axes, when: Array, place: Indices) -> None:
    times = np.unique(when)
    gap = np.median(np.diff(times))
    columns = int(min(round(np.ptp(times) / gap) + 1, 400))
    limits = [(times[0] - gap / 2, times[-1] + gap / 2), (0.5, place.max() + 1.5)]
    counts, *edges = np.histogram2d(when, place + 1, (columns, min(place.max() + 1, 300)), limits)
    present = np.ma.masked_equal(np.minimum(counts.T, 1), 0)
    axes.grid(False)
    axes.pcolormesh(*edges, present, cmap="Blues", vmin=0, vmax=1.4)
    if place.max() < 40:
        axes.hlines(edges[1], *limits[0], color="white", linewidth=2)
        axes.locator_params(axis="y", integer=True)


def draw_distribution(figure: Figure, exploration: Exploration) -> None:
    """A histogram of the values, and a Q-Q plot of the residuals."""
    left, right = panels(figure, 2)
    values, residuals = exploration.observations.values, exploration.sample.residuals
    bins: int | Array = int(np.clip(np.sqrt(len(values)), 5, 60))
    # Readings rounded to a few levels would make a comb of any other bins.
    levels = np.unique(values)
    if 1 < len(levels) <= 100 and np.ptp(levels) <= 100 * (gap := np.diff(levels).min()):
        bins = np.arange(levels[0] - gap / 2, levels[-1] + gap, gap)
    if (below := exploration.observations.below) is not None and below.any():
        names = ["Measured", "Non-detect, at its limit"]
        parts = [values[~below], values[below]]
        left.hist(parts, bins, stacked=True, color=[BLUE, GREY], label=names)
        legend(left)
    else:
        left.hist(values, bins, color=BLUE)
    label(left, "Values", "Value", "Observations")
    normal_quantiles(right, (residuals - residuals.mean()) / (residuals.std() or 1.0))
    label(right, "Q-Q plot of residuals", "Normal quantile", "Standardised residual")


def pattern_panels(patterns: Sequence[Pattern]) -> list[tuple[Pattern, int]]:
    """Each pattern with a column of its `against`: space has two."""
    return [(p, column) for p in patterns for column in range(2 if p.kind == "space" else 1)]


def draw_patterns(figure: Figure, exploration: Exploration) -> None:
    """Residuals against place, time, season and covariates."""
    wanted, residuals = pattern_panels(exploration.patterns), exploration.sample.residuals
    columns = min(len(wanted), PATTERNS_A_ROW)
    made = panels(figure, columns, math.ceil(len(wanted) / columns))
    for axes, (pattern, column) in zip(made, wanted):
        along, classes = _pattern_axis(axes, exploration, pattern, column)
        _profile(axes, along, residuals, classes)
    for axes in made[len(wanted) :]:
        axes.set_visible(False)
    for axes in made[::columns]:
        axes.set_ylabel("Residual")


def _pattern_axis(
    axes: Axes, exploration: Exploration, pattern: Pattern, column: int
) -> tuple[Array, Indices]:
    """Label the panel; return each row's position on it, and its class."""
    if pattern.kind == "time":
        label(axes, "Time")
        along = on_time_axis(axes, exploration.sample.axis, pattern.against, most_ticks=6)
        return along, time_groups(exploration.sample)
    if pattern.kind == "cycle":
        count, names = _CYCLE_TICKS[pattern.name]
        axes.set_xticks(np.arange(len(names)) / len(names))
        axes.set_xticklabels(names)
        label(axes, pattern.name)
        return pattern.against, (pattern.against * count + 1e-6).astype(int)
    if pattern.kind == "space":
        along = pattern.against[:, column]
        name = coordinate_names(exploration.observations.space)[column]
        label(axes, ("West to east", "South to north")[column], name)
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        axes.locator_params(axis="x", nbins=4)
    else:
        along = pattern.against
        label(axes, printable(pattern.name, "Covariate"))
    return along, _equal_classes(along, 10)


def _equal_classes(values: Array, count: int) -> Indices:
    return np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)


def _profile(axes: Axes, along: Array, values: Array, classes: Indices) -> None:
    """Each class's mean as a line, in the band of its middle 80%."""
    order = np.argsort(classes, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(classes[order])) + 1)
    # The mean of a nearly empty class is mostly noise.
    members = [rows for rows in members if 20 * len(rows) * len(members) >= len(values)]
    x = [along[rows].mean() for rows in members]
    low, high = np.transpose([np.quantile(values[rows], [0.1, 0.9]) for rows in members])
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.fill_between(x, low, high, color=BLUE, alpha=0.18, linewidth=0)
    marker = "o" if len(x) <= 31 else None
    axes.plot(x, [values[rows].mean() for rows in members], color=BLUE, lw=1.1, marker=marker, ms=3)


def draw_cloud(figure: Figure, exploration: Exploration) -> None:
    """The variogram cloud in space and in time, on a root scale, with its running mean."""
    cloud = exploration.cloud
    metres, unit = distance_unit(cloud.distance.max(initial=0))
    time_unit = exploration.sample.time_unit
    halves = [
        ("In one time step", f"Distance ({unit})", cloud.distance / metres, cloud.in_space),
        ("At one place", f"Time lag ({time_unit})", cloud.time_lag, cloud.in_time),
    ]
    halves = [half for half in halves if len(half[2])]
    made = panels(figure, len(halves), sharey=True)
    for axes, (title, x_label, lags, gamma) in zip(made, halves):
        scatter(axes, lags, np.sqrt(gamma))
        group = renumbered(_equal_classes(lags, 15))
        centre, mean = (np.bincount(group, column) / np.bincount(group) for column in (lags, gamma))
        axes.plot(centre, np.sqrt(mean), color=ORANGE, marker="o", markersize=3)
        label(axes, title, x_label)
    made[0].set(ylabel="Root of the semivariance", ylim=(0, None))


def draw_evidence(figure: Figure, evidence: Evidence) -> None:
    """The curves behind a test."""
    (axes,) = panels(figure, 1)
    metres, x_label = 1.0, evidence.x_label
    if evidence.x_is_distance:
        metres, unit = distance_unit(max(x.max() for x, _ in evidence.curves.values()))
        x_label += f" ({unit})"
    if evidence.reference is not None:
        axes.axhline(evidence.reference, color=GREY, linewidth=0.8)
        # Keeps the scale from blowing up departures that are too small to matter.
        axes.update_datalim([(0, 0.9 * evidence.reference), (0, 1.1 * evidence.reference)])
    colours = (BLUE, ORANGE, SERIES[1], SERIES[5])
    for (name, (x, y)), colour in zip(evidence.curves.items(), colours):
        axes.plot(x / metres, y, color=colour, marker="o", markersize=4, label=name)
        if evidence.band is not None:
            axes.fill_between(x / metres, *evidence.band, color=GREY, alpha=0.25, linewidth=0)
    axes.set(xlabel=x_label, ylabel=evidence.y_label)
    if len(evidence.curves) > 1:
        legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
