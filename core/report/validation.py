"""The report of a cross-validation."""

from __future__ import annotations

import numpy as np

from ..arrays import Indices
from ..model.describe import summary
from ..model.model import Model
from ..validation.crossvalidation import CrossValidation
from ..validation.schemes import SCHEMES
from ..validation.scores import Scores
from .breakdown import Breakdown, by_place, by_time
from .data import data_line, mean_facts
from .markup import Html, callout, facts, folded, hint, join, page, paragraph, section, table, tiles
from .pictures import picture
from .plots.axes import coordinate_names, map_height
from .plots.validation import draw_agreement, draw_error_maps, draw_errors_in_time
from .text import number, percent, score

_SCORE_REMARKS = {
    "RMSE": "typical error",
    "MAE": "mean size of error",
    "Bias": "above 0: too high",
    "RMS z-score": "ideally 1",
    "Inside 95% interval": "ideally 95%",
    "CRPS": "lower is better",
}
SCORE_HEADER = tuple(_SCORE_REMARKS)
_GROUP_HEADER = ("Predictions", "RMSE", "Bias", "RMS z-score", "Inside 95% interval")
_HONEST_COVERAGE = (0.92, 0.98)
"""Judged: a tighter band would fault intervals that serve well enough."""
_NOTICEABLE = 0.01
"""Judged: a smaller change in a score is not worth acting on."""
_WORST_PLACES, _MOST_PLACES = 5, 1000


def validation_report(
    validation: CrossValidation, model: Model, alone: CrossValidation | None = None
) -> str:
    """Scores, plots and breakdowns. `alone` is the same with each time step kriged on its own."""
    observations, scores = validation.observations, validation.scores
    refitting = (
        "The model was fitted again without the observations that were left out."
        if validation.refitted
        else "The model was not refitted. If these data fitted it, the scores flatter it a little."
    )
    scheme = f"{SCHEMES[validation.scheme]}: {scores.count:,} predictions."
    if missed := len(validation.observed) - scores.count:
        scheme += f" Another {missed:,} had too few neighbours, and are not in the scores."
    return page(
        f"Cross-validation of {observations.name}",
        data_line(observations),
        tiles(*zip(SCORE_HEADER, score_cells(scores), _SCORE_REMARKS.values())),
        _judgement(validation),
        facts(
            [
                ("Scheme", scheme),
                ("Model", summary(model)),
                *mean_facts(model.mean),
                ("Neighbourhood", validation.description),
                ("Refitting", refitting),
            ]
        ),
        section("Predictions and their uncertainty", _agreement(validation)),
        section("Does time help?", _does_time_help(validation, alone)),
        section("By place", _places(validation)),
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
    )


def _judgement(validation: CrossValidation) -> Html:
    scores = validation.scores
    spread = float(np.std(validation.observed[np.isfinite(validation.prediction)]))
    useless = scores.rmse > spread > 0
    if useless:
        accuracy = (
            f"The predictions are no better than the overall mean, whose RMSE is {number(spread)}."
        )
    elif spread:
        accuracy = f"The predictions explain {1 - (scores.rmse / spread) ** 2:.0%} of the variance."
    else:
        accuracy = "The observed values do not vary."
    low, high = _HONEST_COVERAGE
    # Few predictions cannot pin the coverage down, so they get the benefit of the doubt.
    chance = 2 * np.sqrt(0.95 * 0.05 / scores.count)
    narrow = scores.coverage < min(low, 0.95 - chance)
    wide = scores.coverage > max(high, 0.95 + chance)
    if narrow:
        honesty = "The intervals are too narrow: try a transform, a nugget or another family."
    elif wide:
        honesty = "The intervals are wider than they need be: try a transform or another family."
    else:
        honesty = "The 95% intervals hold about as many observations as they should."
    return callout(f"{accuracy} {honesty}", warning=bool(useless or narrow or wide))


def _agreement(validation: CrossValidation) -> Html:
    return picture(
        lambda figure: draw_agreement(figure, validation),
        "Good predictions and honest variances follow the orange lines. Ends of the Q-Q plot that "
        "bend away mean that large errors are commoner, or rarer, than the variances imply.",
        height=4.2,
    )


def _does_time_help(validation: CrossValidation, alone: CrossValidation | None) -> Html:
    if alone is None:
        return hint(
            "This cannot be told here: with this scheme or these data, a left-out observation has "
            "no neighbours in its own time step."
        )
    with_time, without = validation.scores_beside(alone), alone.scores_beside(validation)
    rows = [("Space and time", *score_cells(with_time)), ("Each step alone", *score_cells(without))]
    note = f"Both rows use the same models, and score the same {with_time.count:,} observations."
    scores = table(("Neighbours from", *SCORE_HEADER), rows)
    return join(_answer(with_time, without), scores, hint(note))


def _answer(with_time: Scores, without: Scores) -> Html:
    gain, crps_gain = (
        1 - ours / theirs if theirs else 0.0
        for ours, theirs in ((with_time.rmse, without.rmse), (with_time.crps, without.crps))
    )
    if abs(gain) <= _NOTICEABLE:
        return callout(
            "Hardly: for these predictions, observations of the same time step say nearly all "
            "there is to say. Time still serves to fill gaps, to map between steps and to forecast."
        )
    verb = "lowers" if gain > 0 else "raises"
    change = f"Using other times {verb} the RMSE by {percent(abs(gain))}"
    if gain * crps_gain < 0 and abs(crps_gain) > _NOTICEABLE:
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
    worst = np.argsort(-places.rmse, kind="stable")[:_MOST_PLACES]
    x, y = validation.x[places.first], validation.y[places.first]
    names = validation.observations.network.names[validation.stations[places.first]]

    def listed(order: Indices) -> Html:
        rows = [(names[i] or f"{x[i]:.8g}, {y[i]:.8g}", *_cells(places, i)) for i in order]
        return table(("Station" if any(names) else where, *_GROUP_HEADER), rows)

    parts = [
        picture(
            lambda figure: draw_error_maps(figure, validation),
            "Red places are predicted too high, and blue ones too low. Patches of one colour "
            "point to a missing trend or covariate.",
            height=map_height(validation.observations),
        ),
        paragraph("The places with the largest errors:"),
        listed(worst[:_WORST_PLACES]),
    ]
    if _WORST_PLACES < len(places.rmse) <= _MOST_PLACES:
        parts.append(folded(f"All {len(worst):,} places", listed(worst)))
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
            'large. If it follows the seasons, try a transform or "Standardise by".',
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
