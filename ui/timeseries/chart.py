"""The plot of a cell through time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...algorithms.loading.history import History, Station
from ...algorithms.loading.styles import kind_title
from ...algorithms.translation import tr
from ...core.arrays import Array
from ...core.data.timeaxis import as_datetimes
from ...core.model.describe import length, significant
from ...core.report.plots.axes import (
    BLUE,
    ORANGE,
    legend,
    non_detects,
    on_time_axis,
    panels,
    printable,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW = 60
_HEADROOM = 0.15
"""Of the values' range: the cursor's flag goes there."""


def draw_history(figure: Figure, history: History, station: Station | None) -> None:
    """The prediction in its 95% band, with the station's observations during the maps' period."""
    [axes] = panels(figure, 1)
    series, few = history.series, len(history.series.instants) <= _FEW
    # A mean is level from the start of its period to the end.
    instants, ends = (np.ravel(series.spans), 2) if series.period_mean else (series.instants, 1)
    times, lines = on_time_axis(axes, series.axis, instants), np.repeat(history.lines, ends, 1)
    dot = "" if series.period_mean else "."
    if history.interval is None:
        axes.plot(times, lines.T, color=BLUE, linewidth=0.8, alpha=0.5, marker=dot)
        axes.lines[0].set_label(tr("Realisations"))
    else:
        style = {"marker": dot if few else "", "linewidth": 1.6 if few else 1.0}
        name = kind_title(series, "prediction")
        axes.plot(times, lines[0], color=BLUE, label=name, **style)
        band = tr("95% interval (approximate)") if history.approximate else tr("95% interval")
        width = 8 if len(times) == 1 else 0
        limits = np.repeat(history.interval, ends, 1)
        axes.fill_between(times, *limits, color=BLUE, alpha=0.22, lw=width, label=band)
    if station is not None:
        during = (station.instants >= series.spans[0][0]) & (station.instants < series.spans[-1][1])
        away = length(significant(station.distance, 3))
        when, values = on_time_axis(axes, series.axis, station.instants), station.values
        measured, below = during & ~station.undetected, during & station.undetected
        axes.scatter(
            when[measured],
            values[measured],
            s=20 if during.sum() <= _FEW else 6,
            c=ORANGE,
            linewidths=0,
            zorder=3,
            label=tr("{0}, {1} away").format(
                printable(station.name, "") or tr("Nearest station"), away
            ),
        )
        if below.any():
            non_detects(axes, when[below], values[below], ORANGE, tr("Non-detect, at its limit"))
    axes.set_ylabel(printable(series.name, tr("Value")))
    axes.margins(x=0.01)
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + _HEADROOM * (high - low))
    if len(times) == 1:  # matplotlib would show four years
        start, end = series.spans[0]
        axes.set_xlim(*on_time_axis(axes, series.axis, np.array([2 * start - end, end])))
    if series.axis.calendar:
        axes.set_xlabel("")
    columns = int(np.clip(figure.get_figwidth() / 2, 1, 4))
    legend(axes, ncol=columns, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)


def positions_of(history: History) -> Array:
    """Where the steps are on the plot's time axis: a mean is in the middle of its period."""
    series = history.series
    instants = np.mean(series.spans, axis=1) if series.period_mean else series.instants
    try:
        from matplotlib.dates import date2num
    except ImportError:  # the plot says so itself
        return instants
    return date2num(as_datetimes(instants)) if series.axis.calendar else instants
