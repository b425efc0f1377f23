"""The report of a comparison of families."""

from __future__ import annotations

from ..data.observations import Observations
from ..fitting.result import Fit
from ..model.describe import summary
from ..selection.compare import Comparison
from .data import data_line
from .fit import fit_overview, fit_views, parameter_table
from .markup import Html, callout, facts, folded, hint, join, page, section, table
from .pictures import picture
from .plots.validation import draw_ranking
from .text import percent, tenths
from .validation import SCORE_HEADER, score_cells

_TIE = 0.01
"""Judged: families within this share of the best CRPS predict about equally well."""


def comparison_report(comparison: Comparison, observations: Observations) -> str:
    """The ranking, and then the winner in full."""
    best = comparison.best
    failures = [f"{row.title} is left out: {row.failure}" for row in comparison.rows if row.failure]
    return page(
        f"Comparison of models of {observations.name}",
        data_line(observations),
        callout(conclusion(comparison)),
        *(callout(failure, warning=True) for failure in failures),
        section("Ranking", _ranking(comparison)),
        section(
            "The best model",
            fit_overview(best, observations),
            parameter_table(best.model, best.standard_errors),
            fit_views(best, observations),
        ),
    )


def conclusion(comparison: Comparison) -> str:
    """The winner, and by how much."""
    (winner, best), *others = (
        (row.title, row.scores.crps) for row in comparison.rows if row.scores is not None
    )
    if not others:
        return f"{winner} is the only family that was scored."
    if ties := [title for title, crps in others if crps <= best * (1 + _TIE)]:
        return (
            f"{winner} predicts best. As good in practice, being within {percent(_TIE, 0)} of its "
            f"score: {'; '.join(ties)}."
        )
    title, crps = others[0]
    return f"{winner} predicts best: it scores {percent(1 - best / crps)} better than {title}."


def _description(fit: Fit) -> str:
    return " ".join([f"{summary(fit.model)}.", fit.description, *fit.warnings])


def _ranking(comparison: Comparison) -> Html:
    rows = [
        (row.title, *score_cells(row.scores), tenths(row.aic), tenths(row.bic))
        for row in comparison.rows
        if row.scores is not None
    ]
    fitted = [(row.title, _description(row.fit)) for row in comparison.rows if row.fit is not None]
    return join(
        table(("Family", *SCORE_HEADER, "AIC", "BIC"), rows, marked=0),
        hint(comparison.note),
        picture(
            lambda figure: draw_ranking(figure, comparison),
            "Shorter lines are better.",
            height=1.1 + 0.3 * len(rows),
        ),
        folded("What was fitted for each family", facts(fitted)),
    )
