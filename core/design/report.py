"""The report on a monitoring network."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..data import crs as reference
from ..data.columns import counted
from ..model.describe import summary
from ..report.data import data_line, model_facts
from ..report.markup import Html, callout, facts, folded, hint, page, section, table, tag, tiles
from ..report.pictures import picture
from ..report.plots.axes import (
    BLUE,
    GREY,
    RED,
    SEQUENTIAL,
    colour_bar,
    dot_map,
    label,
    map_height,
    map_panels,
)
from ..report.text import number, percent, score
from .review import NetworkReview
from .scope import crs_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TOLERATED = (0.01, 0.05, 0.1)
_HIGHEST_SHOWN = 100.0
"""Percent. The last few stations would dwarf the part of the curve that decisions are about."""
_FIRST_ROWS = 15


def network_report(found: NetworkReview) -> str:
    """What is lost as stations are dropped, and gained as sites are added."""
    count, data = len(found.stations), found.observations
    order = np.argsort(found.drop_order)
    furthest = np.maximum.accumulate(found.rise[order])
    headline = (
        (
            f"For at most {percent(rise, 0)} more variance",
            f"{np.sum(furthest <= rise):,} of {count:,}",
            "stations can go",
        )
        for rise in _TOLERATED
    )
    caption = (
        "Stations go in order, each time the one that is missed least given those that are left. "
        "Two close stations each have a small loss, but only one of them goes early."
    )
    return page(
        f"Monitoring network for {found.name}",
        data_line(data),
        tiles(*headline),
        callout(
            tag("strong", "This weighs stations only by what they add to the maps."),
            " One may still be needed as a sentinel, for its long record, or by law.",
            hint(_ended(found)),
        ),
        section(
            "Dropping stations",
            picture(partial(draw_dropping, found=found), caption, map_height(data)),
            _stations(found, order[:_FIRST_ROWS]),
            folded("The others", _stations(found, order[_FIRST_ROWS:]))
            if count > _FIRST_ROWS
            else "",
        ),
        section("Adding sites", *_adding(found)),
        section(
            "Method",
            hint(f"{found.method} Under a transform, it is that of the transformed values."),
            facts([("Model", summary(found.model)), *model_facts(found.model, data)]),
        ),
    )


def _ended(found: NetworkReview) -> str:
    network, last = found.observations.network, found.records.last
    ended = int(np.sum(last < last.max() - max(3 * network.wait, np.ptp(network.instants) / 10)))
    if not ended:
        return ""
    return (
        f"Records ended early at {counted(ended, 'station')}, and a station counts only for the "
        'time that it ran. To judge today\'s network, set "Start" (START) to a recent time.'
    )


def _stations(found: NetworkReview, rows: Array) -> Html:
    own, labels = found.records, found.observations.axis.labels
    header = "Order", "Station", "Visits", "Last visit", "Loss alone", "With all before it"
    cells = (
        [
            f"{found.drop_order[row]:,}",
            own.names[row],
            f"{own.visits[row]:,}",
            last,
            _share(found.loss[row]),
            _share(found.rise[row]),
        ]
        for row, last in zip(rows, labels(own.last[rows]))
    )
    return table(header, cells, text_columns=(1,))


def _share(value: float) -> str:
    """Among hundreds of stations, fixed decimals would show nothing but zeros."""
    return f"{score(100 * value, 3)}%" if np.isfinite(value) else "–"


def _gained(found: NetworkReview) -> str:
    if found.threshold is None:
        return "mean variance"
    return f"doubt about exceeding {number(found.threshold, 6)}"


def _adding(found: NetworkReview) -> list[str]:
    if not len(found.gain):
        return []
    caption = f"How far the {_gained(found)} falls, if the new sites are measured at every step."
    sites = zip(found.new_x, found.new_y, found.gain, np.cumsum(found.gain))
    rows = (
        [str(turn), f"{x:.8g}", f"{y:.8g}", _share(gain), _share(total)]
        for turn, (x, y, gain, total) in enumerate(sites, 1)
    )
    return [
        picture(partial(draw_adding, found=found), caption, map_height(found.observations)),
        table(("Order", "x", "y", "Gain", "With all before it"), rows, text_columns=()),
    ]


def draw_dropping(figure: Figure, found: NetworkReview) -> None:
    """The rise in variance, beside a map of the order."""
    curve, places = map_panels(figure, found.observations)
    rise = 100 * np.append(0.0, found.rise[np.argsort(found.drop_order)])
    curve.plot(rise, color=BLUE, marker="." * (len(rise) <= 100))
    curve.set_ylim(np.nanmin(rise), min(_HIGHEST_SHOWN, 1.05 * np.nanmax(rise)) or 1.0)
    curve.locator_params(axis="x", integer=True)
    label(curve, "What is lost", "Stations dropped", "Rise in mean variance (%)")
    x, y = _on_map(found, found.x, found.y)
    dots = dot_map(places, found.observations.space, x, y, found.drop_order, cmap=f"{SEQUENTIAL}_r")
    ticks = np.unique(np.linspace(1, len(x), 5).round())
    colour_bar(dots, places, "Order of dropping", ticks=ticks)
    label(places, "The light ones go first")


def draw_adding(figure: Figure, found: NetworkReview) -> None:
    """The fall in doubt, beside a map of the new sites."""
    curve, places = map_panels(figure, found.observations)
    curve.plot(100 * np.append(0.0, np.cumsum(found.gain)), color=BLUE, marker=".")
    curve.set_ylim(bottom=0)
    curve.locator_params(axis="x", integer=True)
    label(curve, "What is gained", "Sites added", f"Fall in {_gained(found)} (%)")
    count = len(found.x)
    x, y = _on_map(found, np.append(found.x, found.new_x), np.append(found.y, found.new_y))
    dot_map(places, found.observations.space, x[:count], y[:count], np.full(count, GREY), alpha=0.5)
    places.scatter(x[count:], y[count:], marker="P", s=70, color=RED, linewidths=0)
    for turn, place in enumerate(zip(x[count:], y[count:]), 1):
        places.annotate(str(turn), place, (5, 4), textcoords="offset points", fontweight="bold")
    label(places, "New sites, among the stations")


def _on_map(found: NetworkReview, x: Array, y: Array) -> tuple[Array, Array]:
    space = found.observations.space
    x, y = reference.transform(x, y, crs_of(found.observations), space.crs)
    return reference.unwrapped(x) if space.on_globe else x, y
