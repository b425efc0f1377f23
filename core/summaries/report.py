"""The report on a summary."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..data.columns import counted
from ..data.timeaxis import as_datetimes
from ..model.describe import summary as model_in_words
from ..report.data import data_line
from ..report.markup import callout, facts, hint, page, section, table, tiles
from ..report.pictures import picture
from ..report.text import number, percent
from .summary import SummaryMaps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SURE = 0.95
_FALL, _UNSURE, _RISE = "#2166ac", "#b8c0c9", "#b2182b"


def summary_report(summary: SummaryMaps) -> str:
    """Where it rose and fell, and how surely."""
    kriger, period = summary.kriger, summary.period
    span = " to ".join(dict.fromkeys(period.axis.labels(period.instants[[0, -1]])))
    caption = "The mean of each step's map"
    if "trend" in summary.samples:
        caption += ", with its least squares line; and the cells by their trend"
    header = ["Summary", "5% of cells below", "Median", "5% above", "Median standard error"]
    method = [
        ("Data", data_line(kriger.observations)),
        ("Model", model_in_words(kriger.model)),
        ("Neighbourhood", kriger.plan.description),
    ]
    return page(
        f"Summary of {summary.name}",
        f"{counted(len(period.steps), 'step')}, {span}",
        _headline(summary),
        *(callout(text, warning=True) for text in summary.warnings),
        picture(partial(_draw, summary), f"{caption}."),
        section("Over the cells", table(header, (_row(summary, n) for n in summary.request.names))),
        section("Method", facts(method), *map(hint, summary.notes)),
    )


def _known(values: Array) -> Array:
    return values[np.isfinite(values)]


def _headline(summary: SummaryMaps) -> str:
    if not len(chances := _known(summary.samples.get("trend_probability", np.empty(0)))):
        return hint("")
    rose, fell = float(np.mean(chances >= SURE)), float(np.mean(chances <= 1 - SURE))
    sure = f"of the cells, at least {SURE:.0%} surely"
    typical = number(float(np.median(_known(summary.samples["trend"]))), 3)
    return tiles(
        ("Median trend", typical, f"per {summary.period.unit}, in this period; no forecast"),
        ("Rose", percent(rose, 0), sure),
        ("Fell", percent(fell, 0), sure),
        ("Unclear", percent(max(1 - rose - fell, 0.0), 0), "of the cells"),
    )


def _row(summary: SummaryMaps, name: str) -> list[str]:
    labels = {
        "mean": "Mean",
        "trend": f"Trend per {summary.period.unit}",
        "change": "Last step less the first",
        "steps_above": f"Expected steps above {number(summary.request.threshold or 0.0, 6)}",
    }
    values = _known(summary.samples[name])
    variances = _known(summary.samples.get(f"{name}_variance", np.empty(0)))
    spread = np.quantile(values, [0.05, 0.5, 0.95]) if len(values) else np.full(3, np.nan)
    error = number(float(np.sqrt(np.median(variances))), 2) if len(variances) else ""
    return [labels[name], *map(number, spread), error]


def _draw(summary: SummaryMaps, figure: Figure) -> None:
    period, series, samples = summary.period, summary.series, summary.samples
    trends = samples.get("trend", np.empty(0))
    has_trend, known = bool(np.isfinite(trends).any()), np.isfinite(series)
    axes = figure.subplots(1, 1 + has_trend, squeeze=False)[0]
    times = period.by_step(period.instants)
    times = as_datetimes(times) if period.axis.calendar else times
    axes[0].plot(times, series, "o-" if len(series) < 60 else "-", color="#5b6775", lw=1, ms=3)
    axes[0].set_ylabel(summary.kriger.observations.name.replace("$", r"\$"))
    if period.axis.calendar:
        from matplotlib import dates

        axes[0].xaxis.set_major_formatter(
            dates.ConciseDateFormatter(axes[0].xaxis.get_major_locator())
        )
    if has_trend:
        line = np.polyfit(period.elapsed[known], series[known], 1)
        axes[0].plot(times, np.polyval(line, period.elapsed), color="#1d2733", lw=2)
        chances, trends = samples["trend_probability"][np.isfinite(trends)], _known(trends)
        edges = np.histogram_bin_edges(trends, 40, tuple(np.quantile(trends, [0.005, 0.995])))
        kind = (chances > 1 - SURE).astype(int) + (chances >= SURE)
        groups = [trends[kind == each].clip(edges[0], edges[-1]) for each in range(3)]
        axes[1].hist(
            groups,
            edges,
            weights=[np.full(len(each), 100 / len(trends)) for each in groups],
            stacked=True,
            color=[_FALL, _UNSURE, _RISE],
            label=["Fell", "Unclear", "Rose"],
        )
        axes[1].set(xlabel=f"Trend per {period.unit}", ylabel="% of the cells")
        axes[1].legend(frameon=False)
    for each in axes:
        for side in ("top", "right"):
            each.spines[side].set_visible(False)
