"""The report of a sample variogram, and its part in other reports."""

from __future__ import annotations

from ..chain.settings import Mean
from ..data.observations import Observations
from ..exploration.censored import stand_in_note
from ..model.model import Model
from ..variography import SampleVariogram, model_values
from .data import data_line, mean_facts, modelled_values
from .markup import Html, facts, folded, hint, join, page, paragraph, section, table, tiles
from .pictures import picture
from .plots.variogram import draw_curves, draw_surfaces, quantity_name
from .text import number

_FEW_PAIRS = 30
"""The usual rule of thumb for the pairs that a bin needs."""
_MOST_ROWS = 2000


def variogram_report(
    variogram: SampleVariogram, observations: Observations, mean: Mean | None = None
) -> str:
    """The variogram as curves, as a surface and as a table."""
    thin = int((variogram.pairs < _FEW_PAIRS).sum())
    name = "Covariogram" if variogram.estimator == "covariogram" else "Variogram"
    which = "all within reach" if variogram.share == 1 else "a sample"
    reading = (
        "Where the curves level off, observations no longer tell about each other. A jump at the "
        "origin is a nugget. A variogram that keeps rising points to a trend, and a gap between "
        "the curves that never closes to lasting differences between places or between times."
    )
    return page(
        f"{name} of {observations.name}",
        data_line(observations),
        tiles(
            ("Pairs", f"{int(variogram.pairs.sum()):,}", which),
            ("Bins", f"{len(variogram):,}", f"{thin:,} with under {_FEW_PAIRS} pairs"),
            (
                "Variance of the residuals",
                number(variogram.variance),
                f"of {modelled_values(mean)}",
            ),
        ),
        facts(mean_facts(mean)),
        paragraph(stand_in_note(observations, mean)),
        section(f"Sample {name.lower()}", variogram_views(variogram), hint(reading)),
    )


def variogram_views(variogram: SampleVariogram, model: Model | None = None) -> Html:
    """Curves, surfaces where there are both distances and lags, and the table of bins."""
    caption = "Dots are the sample, larger where there are more pairs."
    parts = [
        hint(variogram.description),
        picture(
            lambda figure: draw_curves(figure, variogram, model),
            caption if model is None else f"{caption} Lines are the model.",
            height=4.0,
        ),
    ]
    if variogram.distance_bin.any() and variogram.lag_bin.any():
        caption = "All bins. The narrow column to the left of zero holds pairs at one place."
        parts.append(picture(lambda figure: draw_surfaces(figure, variogram, model), caption, 3.3))
    return join(*parts, _bins(variogram, model))


def _bins(variogram: SampleVariogram, model: Model | None) -> Html:
    shown = slice(_MOST_ROWS)
    columns = {
        f"Time lag ({variogram.time_unit})": map(number, variogram.time_lag[shown]),
        "Distance (m)": map(number, variogram.distance[shown]),
        "Pairs": map("{:,}".format, variogram.pairs[shown]),
        quantity_name(variogram): map(number, variogram.gamma[shown]),
    }
    if model is not None:
        columns["Model"] = map(number, model_values(model, variogram)[shown])
    which = "The" if len(variogram) <= _MOST_ROWS else f"The first {_MOST_ROWS:,}"
    rows = zip(*columns.values())
    return folded(f"{which} bins as a table", table(list(columns), rows, text_columns=()))
