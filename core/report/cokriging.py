"""What reports say of the secondary variables: how they go with the value, and if they help."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..chain.settings import Mean
from ..data.columns import listed
from ..data.observations import Observations
from ..data.timeaxis import Duration
from ..model.chains import chain_for
from ..model.describe import significant, summary, transform_name
from ..model.model import Model
from ..progress import SILENT
from ..validation.crossvalidation import CrossValidation
from ..validation.scores import gains
from ..variography.cross import CrossVariogram, cross_variogram
from .judgement import NOTICEABLE
from .markup import Html, callout, hint, join, section, table
from .pictures import picture
from .plots.axes import GREY, SERIES, distance_unit, label, legend, panels, printable
from .text import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_A_ROW = 2


def cokriging_section(model: Model, observations: Observations) -> Html:
    """Nothing for a model that was offered no other variable."""
    links = str((model.fit or {}).get("links") or "")
    verdict = callout(links) if links else Html()
    details = _linked_variables(model, observations) if model.secondary else Html()
    return section("Other variables", verdict, details)


def _linked_variables(model: Model, observations: Observations) -> Html:
    """A table of them, and their cross-variograms."""
    data = observations.with_vertical(model.vertical_field)
    sample = chain_for(data, model, SILENT).sample
    found = [cross_variogram(sample, model, k, SILENT) for k in range(1, sample.variables)]
    rows = [
        (
            each.field,
            transform_name(each.mean or Mean()) or "none",
            summary(Model(each.covariance, model.time_unit)),
            f"{np.sum(sample.variable_of == variable):,}",
            f"{cross.correlation:.2f}",
        )
        for variable, (each, cross) in enumerate(zip(model.secondary or (), found), 1)
    ]
    header = "Variable", "Transform", "Its own part", "Observations", "Correlation with the value"
    caption = (
        "Cross-variograms: how unlike the value and the other variable are, by distance and time "
        "lag. Dots are the sample and lines the model. The further they dip below the dashed line "
        "at short distances, the more the variable tells about the value."
    )
    height = 3.6 * math.ceil(len(found) / _PANELS_A_ROW)
    return join(
        table(header, rows, text_columns=(0, 1, 2)),
        picture(lambda figure: _draw(figure, found, model.time_unit), caption, height),
        hint(
            "These are pseudo cross-variograms, which need no place where both were measured. Each "
            "variable is scaled to vary as much as the value, and turned over if it falls as that "
            "rises."
        ),
    )


def _draw(figure: Figure, found: Sequence[CrossVariogram], time_unit: str) -> None:
    made = panels(figure, min(len(found), _PANELS_A_ROW), math.ceil(len(found) / _PANELS_A_ROW))
    for axes in made[len(found) :]:
        axes.set_visible(False)
    for axes, cross in zip(made, found):
        size, unit = distance_unit(cross.distance.max(initial=0.0))
        for lag, colour in zip(np.unique(cross.lag_bin), SERIES):
            own = cross.lag_bin == lag
            x = cross.distance[own] / size
            areas = 10 + 40 * np.sqrt(cross.pairs[own] / cross.pairs.max())
            name = str(Duration(significant(lag * cross.lag_step, 3), time_unit))
            axes.scatter(x, cross.gamma[own], s=areas, c=colour, linewidths=0, zorder=3)
            axes.plot(x, cross.modelled[own], color=colour, linewidth=1.4, label=name)
        axes.axhline(cross.unrelated, color=GREY, linestyle="--", linewidth=1, label="If unrelated")
        axes.set_ylim(bottom=0)
        name = printable(cross.field, "Other variable")
        label(axes, f"With {name}", f"Distance ({unit})", "Semivariance")
        legend(axes, "Time lag", loc="best")


def help_of_others(validation: CrossValidation, single: CrossValidation) -> str:
    """In a sentence or two, given the same cross-validation of the value alone."""
    names = dict.fromkeys(s.field for model, _ in validation.models for s in model.secondary or ())
    with_them, without = validation.scores_beside(single), single.scores_beside(validation)
    # One wild row of skewed data can decide the RMSE, so the CRPS must agree.
    in_rmse, in_crps = gains(with_them, without)
    verdict = "makes no clear difference here"
    if min(in_rmse, in_crps) >= NOTICEABLE:
        verdict = f"lowers the errors by {in_rmse:.0%}"
    elif max(in_rmse, in_crps) <= -NOTICEABLE:
        verdict = f"raises the errors by {-in_rmse:.0%}"
    takes_all = validation.scheme in ("location", "blocks", "forecast")
    how = "were left out with it" if takes_all else "stayed in"
    return (
        f"Cokriging with {listed(list(names))} {verdict}: the RMSE is {number(with_them.rmse)} "
        f"and the CRPS {number(with_them.crps)}, against {number(without.rmse)} and "
        f"{number(without.crps)} from the value alone. Where the value was left out, the other "
        f"variables {how}."
    )
