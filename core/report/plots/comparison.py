"""Families side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...selection.compare import Comparison
from .axes import BLUE, GREY, ORANGE, label, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_ranking(figure: Figure, comparison: Comparison) -> None:
    """How far each family is behind the best, and how honest its intervals are."""
    scored = [(row.title, row.scores) for row in comparison.rows if row.scores is not None]
    crps, rmse, coverage = np.transpose([(s.crps, s.rmse, s.coverage) for _, s in scored])
    rows, colours = np.arange(len(scored)), [ORANGE] + [BLUE] * (len(scored) - 1)
    first, second, third = panels(figure, 3, sharey=True)
    for axes, name, score in ((first, "CRPS", crps), (second, "RMSE", rmse)):
        behind = 100 * (score - score.min()) / (score.min() or 1.0)
        axes.hlines(rows, 0, behind, color=colours)
        axes.scatter(behind, rows, c=colours, zorder=3, clip_on=False)
        # A scale of at least 5% keeps a tie from looking like a defeat.
        axes.set_xlim(0, max(5.0, 1.05 * behind.max()))
        label(axes, name, "% above the lowest")
    third.axvline(95, color=GREY, linewidth=1)
    third.hlines(rows, 95, 100 * coverage, color=colours)
    third.scatter(100 * coverage, rows, c=colours, zorder=3, clip_on=False)
    third.set_xlim(min(90.0, 100 * coverage.min() - 1), 100)
    label(third, "Inside 95% interval", "%")
    first.set_yticks(rows)
    first.set_yticklabels([title for title, _ in scored])
    first.set_ylim(len(scored) - 0.5, -0.5)
