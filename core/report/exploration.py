"""The report of an exploration."""

from __future__ import annotations

import math
from dataclasses import astuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import some_of
from ..chain.sample import Sample
from ..covariance.parameters import Unit
from ..data.timeaxis import Duration
from ..exploration.censored import stand_in_note
from ..exploration.explore import Exploration
from ..exploration.patterns import NOTABLE
from ..exploration.verdict import LEVEL, Verdict
from ..model.describe import quantity, significant
from ..screening.screen import Screening
from .data import data_line, mean_facts, place_noun
from .markup import Html, facts, hint, join, page, paragraph, section, table, tag, tiles
from .pictures import picture
from .plots import exploration as plots
from .plots.axes import MAX_DOTS, map_height
from .suspects import screening_callouts, suspects_section
from .text import number, p_value, percent

_WELL_FILLED = 0.1
"""With less of the table of places by times filled, the visits say more than that share does."""


def exploration_report(exploration: Exploration, screening: Screening | None = None) -> str:
    """What to do next, and then the evidence for it."""
    observations = exploration.observations
    return page(
        f"Exploration of {observations.name}",
        data_line(observations),
        screening_callouts(screening) if screening else "",
        _headline(exploration),
        facts(mean_facts(exploration.sample.mean)),
        paragraph(stand_in_note(observations, exploration.sample.mean)),
        section("Findings, and what to do next", _findings(exploration)),
        suspects_section(screening) if screening else "",
        section("Coverage", _coverage(exploration)),
        section("Distribution", _distribution(exploration)),
        section("Trend and seasonality", _patterns(exploration)),
        section("Variogram cloud", _cloud(exploration)),
        section("Tests", _tests(exploration)),
    )


def _headline(exploration: Exploration) -> Html:
    sample, values = exploration.sample, exploration.distribution.values
    spread = f"standard deviation {number(values.standard_deviation)}"
    items, place = [("Average", number(values.mean), spread)], place_noun(exploration.observations)
    if (below := exploration.observations.below) is not None and below.any():
        items = [("Average", f"< {number(values.mean)}", "with non-detects at their limits")]
    if len(sites := sample.sites) > 1:
        nearest = cKDTree(sites).query(sites[some_of(len(sites), MAX_DOTS)], 2)[0][:, 1]
        spacing = quantity(significant(np.median(nearest), 3), Unit.DISTANCE, sample.time_unit)
        items.append(("Usual spacing", spacing, f"to the nearest other {place}"))
    return tiles(*items, *_rhythm(sample))


def _rhythm(sample: Sample) -> list[tuple[str, str, str]]:
    if len(sample.times) == 1:
        return []
    filled = len(sample) / len(sample.sites) / len(sample.times)
    step = ("Usual step", str(sample.schedule.step), "between successive times")
    if not sample.has_stations:
        return [step]
    if filled > _WELL_FILLED:
        return [step, ("Complete", percent(filled, 0), "of all stations at all times")]
    wait = Duration(significant(sample.revisit, 3), sample.time_unit)
    return [
        ("Usual wait", str(wait), "between visits to a station"),
        ("Visits", number(float(np.median(np.bincount(sample.site_of)))), "to the median station"),
    ]


def _findings(exploration: Exploration) -> Html:
    distribution = exploration.distribution
    rows = [("Distribution", distribution.finding, distribution.advice)]
    notable = sorted((p for p in exploration.patterns if p.notable), key=lambda p: -p.share)
    rows += [
        (p.name, f"It explains {percent(p.share, 0)} of the variance.", f"Try {p.setting}.")
        for p in notable
    ]
    if exploration.patterns and not notable:
        finding = f"No trend or cycle explains {percent(NOTABLE, 0)} of the variance."
        rows.append(("Trend", finding, "Keep the mean as it is."))
    topics = ("Spatial dependence", "Given model", "Separability", "Drift")
    for topic, verdict in zip(topics, exploration.verdicts):
        untested = "Not tested. " if verdict.p_value is None else ""
        rows.append((topic, untested + verdict.finding, verdict.advice))
    cells = [(tag("strong", topic), finding, advice) for topic, finding, advice in rows]
    return table(("Topic", "Finding", "What to do"), cells, text_columns=(0, 1, 2))


def _coverage(exploration: Exploration) -> Html:
    caption = "Maps will be least certain far from the dots, and in the white gaps of the record."
    if repeats := len(exploration.observations) - len(exploration.sample):
        caption += f" {repeats:,} repeats of a place and time were merged."
    height = map_height(exploration.observations)
    return picture(lambda figure: plots.draw_coverage(figure, exploration), caption, height)


def _distribution(exploration: Exploration) -> Html:
    header = (
        "Of", "Minimum", "Lower quartile", "Median", "Upper quartile", "Maximum", "Mean",
        "Standard deviation", "Skewness",
    )  # fmt: skip
    distribution = exploration.distribution
    rows = []
    for name, summary in (("Values", distribution.values), ("Residuals", distribution.residuals)):
        # The residuals' mean is zero but for rounding.
        noise = 1e-9 * summary.standard_deviation
        *sizes, skewness = astuple(summary)
        cells = (number(size if abs(size) > noise else 0.0) for size in sizes)
        rows.append((name, *cells, number(round(skewness, 2))))
    caption = (
        "Residuals are what the transform and the mean leave. Kriging's intervals and "
        "probabilities are best when they follow the orange line."
    )
    return join(
        picture(lambda figure: plots.draw_distribution(figure, exploration), caption),
        table(header, rows),
    )


def _patterns(exploration: Exploration) -> Html:
    if not exploration.patterns:
        return Html()
    lines = math.ceil(len(plots.pattern_panels(exploration.patterns)) / plots.PATTERNS_A_ROW)
    rows = [(pattern.name, percent(pattern.share)) for pattern in exploration.patterns]
    return join(
        picture(
            lambda figure: plots.draw_patterns(figure, exploration),
            "The mean residual, in the band of the middle 80%. A line that slopes or waves is a "
            "pattern that the mean could take over.",
            height=2.7 * lines,
        ),
        table(("Pattern", "Share of the variance that it explains"), rows),
        hint(
            "Each pattern is taken on its own, and one that is in the mean already has nothing "
            "left to explain. Correlated data show some trend by chance, so keep a term only if "
            "it improves cross-validation."
        ),
    )


def _cloud(exploration: Exploration) -> Html:
    if not len(exploration.cloud.distance) and not len(exploration.cloud.time_lag):
        return Html()
    return picture(
        lambda figure: plots.draw_cloud(figure, exploration),
        "Each dot is a pair, from a sample of them, and the orange line is their variogram. High "
        "dots at the left are close observations that disagree: check them for errors.",
    )


def _tests(exploration: Exploration) -> Html:
    rows = [(v.question, v.answer, p_value(v.p_value)) for v in exploration.verdicts]
    return join(
        table(("Question", "Answer", "p-value"), rows, text_columns=(0, 1)),
        hint(
            f"The answer is yes at p ≤ {LEVEL}, where chance would seldom give such data. Few "
            "observations can hide a real effect, and many can show one too small to matter."
        ),
        *map(_evidence, exploration.verdicts),
    )


def _evidence(verdict: Verdict) -> Html:
    if (evidence := verdict.evidence) is None:
        return Html()
    return join(
        tag("h3", f"{verdict.question} {verdict.answer}"),
        paragraph(verdict.finding),
        picture(lambda figure: plots.draw_evidence(figure, evidence), evidence.caption, 2.8),
    )
