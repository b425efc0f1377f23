"""A sample variogram against a model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, Indices
from ...model.model import Model
from ...variography import SampleVariogram, model_values
from ..text import number
from .axes import DIVERGING, SEQUENTIAL, SERIES, colour_bar, distance_unit, label, legend, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVE = np.linspace(0.01, 1.0, 100) ** 2
"""Shares of an axis. They leave out zero, where a nugget makes the model jump."""


def _tables(variogram: SampleVariogram, values: Array) -> list[Array]:
    """Pairs, and their mean distance, time lag and value or else NaN, as lags by distances."""
    bins, columns = variogram.bins, (1, variogram.distance, variogram.time_lag, values)
    totals = np.zeros((len(columns), bins.time_lags + 1, bins.distance_bins + 1))
    # A cell has several entries if the bins are split by direction.
    for total, column in zip(totals, columns):
        np.add.at(total, (variogram.lag_bin, variogram.distance_bin), column * variogram.pairs)
    pairs = totals[0]
    return [pairs, *(totals[1:] / np.where(pairs > 0, pairs, np.nan))]


def draw_curves(figure: Figure, variogram: SampleVariogram, model: Model | None = None) -> None:
    """Curves over distance for some time lags, and over time for some distances."""
    in_space, in_time = variogram.distance_bin.any(), variogram.lag_bin.any()
    made = panels(figure, 2 if in_space and in_time else 1, sharey=True)
    if variogram.bins.sectors > 1:
        variogram = replace(variogram, directions=np.arange(0.0, 360.0, 30.0)[None])
    if in_space or not in_time:
        _over_distance(made[0], variogram, model)
    if in_time:
        _over_time(made[-1], variogram, model)
    made[0].set_ylabel(quantity_name(variogram))
    if variogram.estimator != "covariogram":
        made[0].set_ylim(bottom=0)


def _over_distance(axes: Axes, variogram: SampleVariogram, model: Model | None) -> None:
    reach = variogram.bins.max_distance
    metres, unit = distance_unit(reach)
    pairs, distance, lag, gamma = _tables(variogram, variogram.gamma)
    for row, colour in zip(_chosen(variogram.lag_bin), SERIES):
        name = number(row * variogram.bins.lag_step, 3)
        _dots(axes, distance[row] / metres, gamma[row], pairs[row], colour, name, model)
        if model is not None:
            curve = model_values(model, variogram, _CURVE * reach, np.nanmean(lag[row]))
            axes.plot(_CURVE * reach / metres, curve, color=colour)
    label(axes, "In space", f"Distance ({unit})")
    legend(axes, f"Time lag ({variogram.time_unit})", ncol=3, columnspacing=0.8, handletextpad=0.2)


def _over_time(axes: Axes, variogram: SampleVariogram, model: Model | None) -> None:
    reach = variogram.time_lag.max()
    metres, unit = distance_unit(variogram.bins.max_distance)
    pairs, distance, lag, gamma = _tables(variogram, variogram.gamma)
    for column, colour in zip(_chosen(variogram.distance_bin), SERIES):
        apart = np.nanmean(distance[:, column])
        name = number(apart / metres, 3)
        _dots(axes, lag[:, column], gamma[:, column], pairs[:, column], colour, name, model)
        if model is not None:
            curve = model_values(model, variogram, np.array(apart), _CURVE * reach)
            axes.plot(_CURVE * reach, curve, color=colour)
    label(axes, "In time", f"Time lag ({variogram.time_unit})")
    legend(axes, f"Distance ({unit})", ncol=3, columnspacing=0.8, handletextpad=0.2)


def _chosen(bins: Indices) -> Indices:
    """As many of the filled bins as there are colours, closer together near the origin."""
    filled, count = np.unique(bins), len(SERIES)
    if len(filled) <= count:
        return filled
    skipped = np.round(np.linspace(0, 1, count) ** 2.5 * (len(filled) - count)).astype(int)
    return filled[np.arange(count) + skipped]


def _dots(
    axes: Axes, x: Array, gamma: Array, pairs: Array, colour: str, name: str, model: Model | None
) -> None:
    filled = pairs > 0
    sizes = 6 + 26 * np.sqrt(pairs[filled] / pairs.max())
    axes.scatter(x[filled], gamma[filled], s=sizes, c=colour, linewidths=0, label=name, zorder=3)
    if model is None:
        axes.plot(x[filled], gamma[filled], color=colour, linewidth=0.9, alpha=0.6)


def draw_surfaces(figure: Figure, variogram: SampleVariogram, model: Model | None = None) -> None:
    """The sample over distance and time lag; beside it the model, and their difference."""
    surfaces = {"Sample": _tables(variogram, variogram.gamma)[-1]}
    if model is not None:
        surfaces["Model"] = _tables(variogram, model_values(model, variogram))[-1]
    made = panels(figure, 1 if model is None else 3, sharey=True)
    values = np.array(list(surfaces.values()))
    colours = {"cmap": SEQUENTIAL, "vmin": np.nanmin(values), "vmax": np.nanmax(values)}
    for axes, (title, surface) in zip(made, surfaces.items()):
        image = _surface(axes, variogram, surface, title, colours)
    colour_bar(image, made[:2], quantity_name(variogram) if model is None else "")
    if model is not None:
        difference = surfaces["Sample"] - surfaces["Model"]
        # A close fit should look close, so the scale does not shrink with the differences.
        limit = max(np.nanpercentile(np.abs(difference), 98), 0.25 * np.nanmax(np.abs(values)))
        colours = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
        image = _surface(made[2], variogram, difference, "Sample − model", colours)
        colour_bar(image, made[2], "")
    made[0].set_ylabel(f"Time lag ({variogram.time_unit})")


def _surface(
    axes: Axes, variogram: SampleVariogram, values: Array, title: str, colours: dict[str, object]
) -> object:
    bins = variogram.bins
    metres, unit = distance_unit(bins.max_distance)
    # Pairs at one place get a narrow column to the left of zero.
    across = np.r_[-0.5, 0 : bins.distance_bins + 1] * bins.max_distance / bins.distance_bins
    up = (np.arange(bins.time_lags + 2) - 0.5) * bins.lag_step
    axes.grid(False)
    label(axes, title, f"Distance ({unit})")
    return axes.pcolormesh(across / metres, up, np.ma.masked_invalid(values), **colours)


def quantity_name(variogram: SampleVariogram) -> str:
    """What `variogram.gamma` is."""
    return "Covariance" if variogram.estimator == "covariogram" else "Semivariance"
