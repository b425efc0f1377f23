"""The report of a cross-validation."""

from __future__ import annotations

from typing import Callable

from ..arrays import Indices
from ..model.describe import summary
from ..model.model import Model
from ..validation.crossvalidation import CrossValidation
from ..validation.schemes import SCHEMES
from ..validation.scores import Scores, gains
from .breakdown import WORST_PLACES, Breakdown, by_place, by_time, place_names
from .cokriging import help_of_others
from .coverage import Coverage, Groups
from .data import data_line, model_facts, place_noun
from .judgement import (
    NOTICEABLE,
    Judgement,
    judge_accuracy,
    judge_intervals,
    level_range,
    period_range,
    typical_error,
)
from .markup import Html, callout, facts, folded, hint, join, page, paragraph, section, table, tiles
from .pictures import picture
from .plots.axes import coordinate_names, map_height
from .plots.coverage import draw_coverage
from .plots.validation import draw_agreement, draw_error_maps, draw_errors_in_time
from .text import percent, score

SCORE_HEADER = (
    "RMSE", "MAE", "Bias", "RMS z-score", "Inside 95% interval", "CRPS", "Interval score",
    "Inside, top tenth",
)  # fmt: skip
_SCORE_REMARKS = (
    "typical error", "mean size of error", "above 0: too high", "ideally 1", "ideally 95%",
    "lower is better", "width plus 40 × any miss", "of the predictions",
)  # fmt: skip
COVERAGE_KEY = (
    "Dots in the grey band are near enough to 95%, or as near as chance allows. Red: the intervals "
    "are too narrow. Orange: wider than they need be."
)
_GROUP_HEADER = ("Predictions", "RMSE", "Bias", "RMS z-score", "Inside 95% interval")
_MOST_PLACES = 1000


def validation_report(
    validation: CrossValidation,
    model: Model,
    alone: CrossValidation | None = None,
    single: CrossValidation | None = None,
) -> str:
    """Scores, plots and breakdowns.

    `alone` is the same with each time step kriged on its own, and `single` without cokriging.
    """
    observations, scores = validation.observations, validation.scores
    refitting = (
        "The model was fitted again without the observations that were left out."
        if validation.refitted
        else "The model was not refitted. If these data fitted it, the scores flatter it a little."
    )
    scheme = f"{SCHEMES[validation.scheme]}: {scores.count:,} predictions."
    if missed := len(validation.observed) - scores.count:
        scheme += f" Another {missed:,} had too few neighbours, and are not in the scores."
    accuracy = judge_accuracy(validation)
    accuracy = Judgement(f"{typical_error(validation)} {accuracy.text}", accuracy.is_warning)
    verdicts = accuracy, judge_intervals(validation, model)
    return page(
        f"Cross-validation of {observations.name}",
        data_line(observations),
        tiles(*zip(SCORE_HEADER, score_cells(scores), _SCORE_REMARKS)),
        *(callout(verdict.text, warning=verdict.is_warning) for verdict in verdicts),
        facts(
            [
                ("Scheme", scheme),
                ("Model", summary(model)),
                *model_facts(model, observations),
                ("Neighbourhood", validation.description),
                ("Refitting", refitting),
            ]
        ),
        section("Where the intervals hold", _coverage(validation)),
        section("Predictions and their uncertainty", _agreement(validation)),
        section(
            "Do the other variables help?",
            paragraph(help_of_others(validation, single) if single else ""),
        ),
        section("Does time help?", _does_time_help(validation, alone)),
        section(f"By {place_noun(observations)}", _places(validation)),
        section("By time", _times(validation)),
    )


def score_cells(scores: Scores) -> tuple[str, ...]:
    """A row under `SCORE_HEADER`."""
    return (
        score(scores.rmse),
        score(scores.mae),
        score(scores.bias, 2),
        score(scores.rms_zscore, 3),
        percent(scores.coverage),
        score(scores.crps),
        score(scores.interval_score),
        percent(scores.coverage_high),
    )


def _coverage(validation: CrossValidation) -> Html:
    coverage, caption = Coverage.of(validation), COVERAGE_KEY
    if coverage.has_floor:
        caption += (
            " An interval that starts at zero, or below a detection limit, cannot be missed from "
            "below, so there more than 95% is right."
        )

    def listed(title: str, groups: Groups, name: Callable[..., str]) -> Html:
        rows = [
            (
                name(validation, groups, k, k),
                f"{groups.count[k]:,}",
                percent(groups.coverage[k]),
                f"{percent(groups.least[k], 0)} to {percent(groups.most[k], 0)}",
            )
            for k in range(len(groups))
        ]
        return table((title, "Predictions", "Inside 95% interval", "Acceptable"), rows)

    return join(
        picture(lambda figure: draw_coverage(figure, validation), caption, height=3.3),
        folded(
            "As tables",
            listed("Prediction", coverage.levels, level_range),
            listed("Period", coverage.periods, period_range),
        ),
    )


def _agreement(validation: CrossValidation) -> Html:
    caption = (
        "Good predictions and honest variances follow the orange lines. Ends of the Q-Q plot that "
        "bend away mean that large errors are commoner, or rarer, than the variances imply."
    )
    if validation.undetected.any():
        caption += (
            " A non-detect that is predicted below its limit has no error. Its z-score is one of "
            "those that it could have."
        )
    return picture(lambda figure: draw_agreement(figure, validation), caption, height=4.2)


def _does_time_help(validation: CrossValidation, alone: CrossValidation | None) -> Html:
    if alone is None:
        return hint(
            "This cannot be told here: with this scheme or these data, a left-out observation has "
            "no neighbours in its own time step."
        )
    with_time, without = validation.scores_beside(alone), alone.scores_beside(validation)
    rows = [("Space and time", *score_cells(with_time)), ("Each step alone", *score_cells(without))]
    models = "models" if validation.refitted else "model"
    note = f"Both rows use the same {models}, and score the same {with_time.count:,} observations."
    scores = table(("Neighbours from", *SCORE_HEADER), rows)
    return join(_answer(with_time, without), scores, hint(note))


def _answer(with_time: Scores, without: Scores) -> Html:
    gain, crps_gain = gains(with_time, without)
    if abs(gain) <= NOTICEABLE:
        return callout(
            "Hardly: for these predictions, observations of the same time step say nearly all "
            "there is to say. Time still serves to fill gaps, to map between steps and to forecast."
        )
    verb = "lowers" if gain > 0 else "raises"
    change = f"Using other times {verb} the RMSE by {percent(abs(gain))}"
    if gain * crps_gain < 0 and abs(crps_gain) > NOTICEABLE:
        return callout(
            f"It is unclear. {change}, but the CRPS, which a few large errors sway less, goes the "
            f"other way by {percent(abs(crps_gain))}."
        )
    if gain > 0:
        return callout(f"Yes. {change}.")
    return callout(
        f"No. {change}. The model's behaviour in time may not suit these data, or the trend may "
        "change from step to step: compare other families, or use a short time window.",
        warning=True,
    )


def _places(validation: CrossValidation) -> Html:
    places = by_place(validation)
    where = ", ".join(coordinate_names(validation.observations.space))
    worst, place = places.worst_first[:_MOST_PLACES], place_noun(validation.observations)
    heading = place.capitalize()
    if validation.observations.stations is None:
        heading += f" ({where})"

    def listed(order: Indices) -> Html:
        names = enumerate(place_names(validation, places.first[order]), 1)
        rows = [(str(rank), name, *_cells(places, i)) for (rank, name), i in zip(names, order)]
        return table(("Rank", heading, *_GROUP_HEADER), rows, text_columns=(0, 1))

    parts = [
        picture(
            lambda figure: draw_error_maps(figure, validation),
            f"Red {place}s are predicted too high, and blue ones too low. Patches of one colour "
            "point to a missing trend or covariate.",
            height=map_height(validation.observations),
        ),
        paragraph(f"The {place}s with the largest errors, as numbered on the maps:"),
        listed(worst[:WORST_PLACES]),
    ]
    if WORST_PLACES < len(places.rmse) <= _MOST_PLACES:
        parts.append(folded(f"All {len(worst):,} {place}s", listed(worst)))
    return join(*parts)


def _times(validation: CrossValidation) -> Html:
    times = by_time(validation)
    if len(times.first) < 2:
        return Html()
    labels = validation.observations.axis.labels(validation.instants[times.first])
    rows = [(text, *_cells(times, index)) for index, text in enumerate(labels)]
    return join(
        picture(
            lambda figure: draw_errors_in_time(figure, validation),
            "Where the RMS z-score stays above 1 the variances are too small, and below 1 too "
            'large. If it follows the seasons, try "Local variance" or "Standardise by".',
            height=4.0,
        ),
        folded("As a table", table(("From", *_GROUP_HEADER), rows)),
    )


def _cells(groups: Breakdown, index: int) -> tuple[str, ...]:
    scores = (groups.rmse, groups.bias, groups.rms_zscore)
    return (
        f"{groups.count[index]:,}",
        *(score(column[index], 3) for column in scores),
        percent(groups.coverage[index], 0),
    )
