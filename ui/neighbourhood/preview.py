"""One prediction taken apart: its neighbours and their weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...algorithms.translation import tr
from ...core.arrays import Array, Mask, one_of_each, some_of
from ...core.kriging.kriger import Explanation, Kriger
from ...core.kriging.neighbourhoods.sight import StationWindow
from ...core.progress import Progress
from ...core.report.plots.axes import BLUE, GREY, ORANGE, on_time_axis, panels
from ...core.report.text import number
from ...core.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 3000
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Preview:
    """A prediction at `instant`, and the kriger that can give the next one sooner."""

    kriger: Kriger
    instant: float
    explanation: Explanation
    heaviest: Array
    """The neighbours to show, in order of the size of their weights."""
    distances: Array
    """Of those, in metres."""
    places: Array
    place_weights: Array
    """For each of `places` (x + iy), the sum over its times."""
    undetected: Mask
    """For each neighbour, whether its value is a detection limit."""


def preview_at(
    kriger: Kriger, study: Study, x: float, y: float, instant: float, progress: Progress
) -> Preview:
    """Coordinates are in the observations' own space."""
    replace(study, mean=kriger.sample.mean).require_rasters()
    target = (np.array([x]), np.array([y]), study.observations.space.crs, np.array([instant]))
    covariates = {r.name: float(r.at_times(*target, progress)[0]) for r in study.rasters}
    found = kriger.explain(x, y, instant, covariates, progress)
    places, place_of = np.unique(found.x + 1j * found.y, return_inverse=True)
    totals = np.bincount(place_of, found.weights, len(places))
    heaviest, largest = (np.argsort(-np.abs(w))[:_MOST_SHOWN] for w in (found.weights, totals))
    positions = study.observations.space.positions
    offsets = positions(found.x[heaviest], found.y[heaviest]) - positions(*target[:2])
    distances = np.linalg.norm(offsets, axis=1)
    by_place = places[largest], totals[largest]
    return Preview(
        kriger, instant, found, heaviest, distances, *by_place, _undetected(kriger, found)
    )


def _undetected(kriger: Kriger, found: Explanation) -> Mask:
    own = kriger.sample.source[kriger.sample.variable_of == 0]
    return np.isin(found.source, own[kriger.chain.readings.undetected])


def in_words(preview: Preview) -> str:
    """The prediction, and what counts in it beside the neighbours that are shown."""
    found, window = preview.explanation, preview.kriger.plan.window
    text = tr("Prediction {0}, standard error {1}, from {2:,} observations.")
    if preview.kriger.sample.mean.statistic == "median":
        text = tr("Median {0}, standard error {1}, from {2:,} observations.")
    error = number(math.sqrt(found.variance), 3)
    sentences = [text.format(number(found.prediction), error, len(found.weights))]
    if found.others:
        text = tr("{0:,} values of the secondary fields count too, and are not listed.")
        sentences.append(text.format(found.others))
    if isinstance(window, StationWindow) and window.has_levels:
        sentences.append(
            tr("Those far off in time count together, as one point: their station's level.")
        )
    return " ".join(sentences)


def distinct_places(study: Study) -> Array:
    """Where any variable was observed, as x + iy. Each is thinned if it has too many to draw."""
    places = []
    for data in (study.observations, *study.observations.secondary):
        first = data.network.source[one_of_each(data.network.site_of)]
        places.append((data.x + 1j * data.y)[first[some_of(len(first), _MOST_SHOWN)]])
    return np.unique(np.concatenate(places))


def draw_weights(figure: Figure, preview: Preview) -> None:
    """Each neighbour's weight at its time. Times far away with next to no weight are cut off."""
    [axes] = panels(figure, 1)
    axis = preview.kriger.observations.axis
    instants = preview.explanation.instants[preview.heaviest]
    weights = preview.explanation.weights[preview.heaviest]
    *times, now = on_time_axis(axes, axis, np.append(instants, preview.instant))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.axvline(now, color="#d7191c", linewidth=1.2, linestyle="--", label=tr("Predicted time"))
    colours = np.where(weights < 0, ORANGE, BLUE)
    axes.scatter(times, weights, s=22, c=colours, alpha=0.7, linewidths=0, zorder=3)
    reach = np.abs(np.array(times) - now)[np.abs(weights) >= _NEGLIGIBLE].max(initial=0)
    reach = reach or np.abs(np.array(times) - now).max(initial=0) or 1.0
    axes.set_xlim(now - 1.2 * reach, now + 1.2 * reach)
    axes.set_ylabel(tr("Weight"))
