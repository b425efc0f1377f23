"""The look that all plots share: colours, panels, and axes for distance, time and place."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ...arrays import Array, some_of
from ...data.observations import Observations
from ...data.space import Space
from ...data.timeaxis import TimeAxis, as_datetimes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, RED, GREY = "#2a7ab8", "#e0731f", "#cf3f58", "#8793a0"
SERIES = (BLUE, "#1fa187", "#a3ad1d", ORANGE, RED, "#9259b5")
"""Distinct on light and dark backgrounds, and in the order of the spectrum."""
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
MAX_DOTS = 30_000


def panels(figure: Figure, columns: int, rows: int = 1, **options: Any) -> list[Axes]:
    """Clear the figure, and lay out empty panels row by row."""
    figure.clear()
    made = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in made:
        for side in ("top", "right"):
            axes.spines[side].set_visible(False)
        axes.grid(color=GREY, alpha=0.2, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize="small")
    return made


def label(axes: Axes, title: str, x: str = "", y: str = "") -> None:
    """Name a panel and its axes."""
    axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    axes.set_xlabel(x or axes.get_xlabel())
    axes.set_ylabel(y or axes.get_ylabel())


def legend(axes: Axes, title: str | None = None, **options: Any) -> None:
    """A small key, by default without a frame."""
    options = {"fontsize": "small", "title_fontsize": "small", "frameon": False, **options}
    axes.legend(title=title, **options)


def colour_bar(image: Any, axes: Axes | list[Axes], text: str, **options: Any) -> None:
    """The key to an image's colours, beside its panels."""
    bar = image.axes.figure.colorbar(image, ax=axes, label=text, pad=0.02, **options)
    bar.ax.tick_params(labelsize="small")
    bar.outline.set_visible(False)


def printable(name: str, otherwise: str) -> str:
    """A user's text, kept from being read as a formula; `otherwise` if the font lacks it."""
    if not name.isprintable() or any(ord(letter) >= 0x500 for letter in name):
        return otherwise
    return (name if len(name) <= 30 else name[:29] + "…").replace("$", r"\$")


def distance_unit(largest: float) -> tuple[float, str]:
    """The size in metres, and the name, of the unit that suits distances up to `largest`."""
    return (1000.0, "km") if largest >= 3000 else (1.0, "m")


def on_time_axis(axes: Axes, axis: TimeAxis, instants: Array, most_ticks: int = 8) -> Array:
    """Make the horizontal axis show time, and return the instants as positions on it."""
    if not axis.calendar:
        axes.set_xlabel(f"Time ({axis.unit})")
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params(axis="x", nbins=most_ticks - 1)
        return instants
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=most_ticks)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel("Time (UTC)")
    return dates.date2num(as_datetimes(instants))


def coordinate_names(space: Space) -> tuple[str, str]:
    """What the observations' x and y are."""
    return ("Longitude", "Latitude") if space.on_globe else ("x", "y")


def _spans_world(space: Space, x: Array, y: Array) -> bool:
    """True for a map that needs the full width of a figure."""
    return bool(space.on_globe and np.ptp(x) > 180 and np.ptp(y) > 60)


def map_panels(figure: Figure, observations: Observations) -> list[Axes]:
    """Two panels side by side, or for a map of the world one above the other."""
    if _spans_world(observations.space, observations.x, observations.y):
        return panels(figure, 1, 2)
    return panels(figure, 2)


def map_height(observations: Observations) -> float:
    """Inches that `map_panels` needs in a report."""
    return 7.6 if _spans_world(observations.space, observations.x, observations.y) else 4.4


def dot_map(axes: Axes, space: Space, x: Array, y: Array, values: Array, **colours: Any) -> Any:
    """Places as coloured dots, true to shape. Returns them, for a colour bar."""
    shown = some_of(len(values), MAX_DOTS)
    dots = axes.scatter(
        x[shown],
        y[shown],
        c=values[shown],
        s=float(np.clip(5000 / len(shown), 3, 70)),
        edgecolors=GREY,
        linewidths=0.5 if len(shown) <= 400 else 0.0,
        **colours,
    )
    aspect, adjustable = 1.0, "datalim"
    if space.on_globe:
        aspect = 1 / math.cos(math.radians(min(abs(y.min() + y.max()) / 2, 80.0)))
        # Padding a map of the world to fill its panel would run past the poles.
        adjustable = "box" if _spans_world(space, x, y) else "datalim"
    axes.set_aspect(aspect, adjustable=adjustable)
    axes.set(**dict(zip(("xlabel", "ylabel"), coordinate_names(space))))
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4)
    return dots


def scatter(axes: Axes, x: Array, y: Array) -> None:
    """A cloud of dots, fainter the more there are."""
    shown = some_of(len(x), MAX_DOTS)
    strength = float(np.clip(12 / math.sqrt(max(len(shown), 1)), 0.15, 0.8))
    axes.scatter(x[shown], y[shown], s=6 + 16 * strength, c=BLUE, alpha=strength, linewidths=0)


def non_detects(axes: Axes, x: Array, limits: Array, colour: str, text: str) -> None:
    """Open triangles at the limits, pointing to where the truth lies."""
    shown = some_of(len(x), MAX_DOTS)
    style: dict[str, Any] = {"marker": "v", "facecolors": "none", "linewidths": 0.9, "zorder": 3}
    size = 26 if len(shown) <= 200 else 10
    axes.scatter(x[shown], limits[shown], s=size, edgecolors=colour, label=text, **style)


def normal_quantiles(axes: Axes, scores: Array) -> None:
    """A Q-Q plot against the standard normal distribution, with both tails in full."""
    count = len(scores)
    # Ranks evenly spaced on the normal scale: the crowded middle is thinned, the tails are not.
    shares = special.ndtr(np.linspace(-6, 6, 1500))
    ranks = np.unique(np.minimum(shares * count, count - 1).astype(int))
    expected = special.ndtri((ranks + 0.5) / count)
    axes.scatter(expected, np.sort(scores)[ranks], s=10, c=BLUE, linewidths=0)
    axes.plot(expected[[0, -1]], expected[[0, -1]], color=ORANGE, linewidth=1)
