"""The report on the area above a limit."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..model.describe import summary
from ..report.data import data_line, model_facts
from ..report.markup import (
    Html,
    callout,
    facts,
    folded,
    hint,
    page,
    paragraph,
    section,
    table,
    tag,
    tiles,
)
from ..report.pictures import picture
from ..report.plots.axes import BLUE, ORANGE, label, legend, on_time_axis, panels
from ..report.text import number
from .result import FIELDS, AreasAbove

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKED_STEPS, _LISTED_STEPS = 40, 1000
_WORTH_LOGS = 300
"""The highest upper end over the usual total, from which a plain axis would show nothing else."""


def areas_report(found: AreasAbove) -> str:
    """Area and total through time, and what can be said of their change."""
    mapped, (size, unit) = np.flatnonzero(np.isfinite(found.area)), _area_unit(found)
    ends = list(dict.fromkeys(mapped[[0, -1]])) if len(mapped) else []
    labels, grid = found.labels, found.grid
    shown = dict.fromkeys(ends, "Expected area")
    if ends:  # an episode lies between the ends
        shown.setdefault(int(np.nanargmax(found.expected_area)), "Largest")
    headline = [
        (
            f"{title}, {labels[end]}",
            f"{number(found.expected_area[end] / size, 3)} {unit}",
            f"90% interval {_span(found.area_low[end] / size, found.area_high[end] / size)}",
        )
        for end, title in sorted(shown.items())
    ]
    whole = f"{number(found.mapped_area.max() / size, 3)} {unit}"
    headline.append(("Mapped", whole, f"in cells of {grid.cell_size}"))
    caption = (
        "Each band holds its step's truth with a chance of 90%, if the model is right. The polygon "
        "leaves out ground that only may be above the limit, so its area can lie outside the band."
    )
    subject = f"mean {found.name}" if found.steps[0].period else found.name
    nothing = "No cell has a value at any step. The log says why."
    return page(
        f"Area with {subject} above {number(found.threshold, 6)}",
        data_line(found.observations),
        tiles(*headline),
        _change(found, *ends) if len(ends) > 1 else "",
        *(callout(text, warning=True) for text in found.cautions),
        picture(partial(draw_areas, found=found), caption, 6.0)
        if ends
        else callout(nothing, warning=True),
        paragraph(found.remark),
        folded("Each step", _table(found)) if len(labels) <= _LISTED_STEPS else "",
        section(
            "Model",
            facts([("Model", summary(found.model)), *model_facts(found.model, found.observations)]),
        ),
    )


def change_in_words(noun: str, low: Array, high: Array) -> str:
    """From the intervals of a first and a last step.

    Each end fails in 5% of cases, so two that are apart are in the wrong order in at most 10%,
    however the two steps' errors are correlated.
    """
    if high[1] < low[0] or high[0] < low[1]:
        way = "smaller" if high[1] < low[0] else "larger"
        return f"The {noun} is {way} at the end than at the start, with a chance of at least 90%."
    if not np.any([low, high]):
        return f"The {noun} is most likely zero both at the start and at the end."
    return f"Whether the {noun} has changed is open: its first and last intervals overlap."


def _change(found: AreasAbove, first: int, last: int) -> Html:
    ends, labels = [first, last], found.labels
    if not np.isclose(found.mapped_area[first], found.mapped_area[last], rtol=1e-6):
        return callout("The first and the last map cover different ground, and are not compared.")
    of_area = change_in_words("area", found.area_low[ends], found.area_high[ends])
    of_total = change_in_words("total", found.total_low[ends], found.total_high[ends])
    is_alike = of_total == of_area.replace("area", "total")
    return callout(
        tag("strong", of_area),
        " The same goes for the total." if is_alike else f" {of_total}",
        hint(
            f"This compares two steps, {labels[first]} and {labels[last]}. It is no trend and no "
            "forecast, a season or an episode can decide it, and an overlap can hide a real change."
        ),
    )


def draw_areas(figure: Figure, found: AreasAbove) -> None:
    """The area above the total, each in its band."""
    upper, lower = panels(figure, 1, 2, sharex=True)
    when = on_time_axis(lower, found.observations.axis, found.instants)
    if len(when) == 1:  # or the axis would span years
        lower.set_xticks(when)
        lower.set_xticklabels(found.labels)
    size, unit = _area_unit(found)
    low, high = found.area_low / size, found.area_high / size
    _banded(upper, when, found.expected_area / size, low, high, "Expected")
    style = "." if len(when) == 1 else "--"
    name = "More likely than not (the polygon)"
    upper.plot(when, found.area / size, style, color=ORANGE, linewidth=1.1, label=name)
    label(upper, "Area above the limit", y=unit)
    statistic = "Median" if found.total_is_median else "Expected"
    _banded(lower, when, found.total, found.total_low, found.total_high, statistic)
    label(lower, "Total above the limit", y="value × m²")
    upper.set_ylim(bottom=0)
    lowest, highest = np.nanmin(found.total_low), np.nanmax([found.total, found.total_high])
    if lowest >= 0 and highest > _WORTH_LOGS * np.nanmedian(found.total_low) > 0:
        lower.set_yscale("log")
    elif lowest >= 0:
        lower.set_ylim(bottom=0)
    for axes in (upper, lower):
        legend(axes, ncol=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _banded(axes: Axes, when: Array, line: Array, low: Array, high: Array, name: str) -> None:
    axes.plot(
        when, line, color=BLUE, linewidth=1.2, marker="." * (len(when) <= _MARKED_STEPS), label=name
    )
    if len(when) == 1:
        axes.vlines(when, low, high, color=BLUE, alpha=0.25, linewidth=12, label="5 to 95%")
    else:
        axes.fill_between(when, low, high, color=BLUE, alpha=0.25, linewidth=0, label="5 to 95%")


def _area_unit(found: AreasAbove) -> tuple[float, str]:
    return (1e6, "km²") if found.mapped_area.max() >= 5e6 else (1.0, "m²")


def _span(low: float, high: float) -> str:
    return f"{number(low, 3)} to {number(high, 3)}"


def _table(found: AreasAbove) -> Html:
    size, unit = _area_unit(found)
    columns = [getattr(found, name) / (size if "area" in name else 1.0) for name in FIELDS]
    header = [
        "Time",
        f"Polygon ({unit})",
        "Expected",
        "5%",
        "95%",
        "Total (value × m²)",
        "5%",
        "95%",
    ]
    rows = zip(found.labels, *([number(value, 3) for value in each] for each in columns))
    return table(header, rows)
