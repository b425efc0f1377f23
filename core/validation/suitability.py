"""Whether a model that was made elsewhere suits the data that it is used on."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import some_of
from ..chain.censoring import truncation
from ..chain.settings import Mean
from ..chain.variance import FEWEST_SCORES
from ..data.observations import Observations
from ..kriging.kriger import Kriger
from ..kriging.neighbourhoods.settings import Neighbourhood
from ..progress import Progress
from ..screening.nugget import missing_nugget
from .leave_out import krige_without
from .scores import INTERVAL_95

_ROWS, _FEWEST_ROWS = 500, 10
_NO_SPREAD = 1e-7
_NARROW, _WIDE = 0.83, 0.25
"""The least coverage of a 95% interval, and the least RMS z-score. Another season's model of the
same quantity stays within both, while another unit or transform does not."""


def check_stages(kriger: Kriger, progress: Progress) -> None:
    """Warn where the data give a stage of the chain too little to learn from."""
    sample, learnt = kriger.sample.primary, kriger.sample.chain.variance
    if sample.mean.standardise != "none":
        scales = sample.chain.at(sample.points)[1]
        if flat := int(np.sum(scales < _NO_SPREAD * scales.max())):
            progress.warn(
                f"{flat:,} observations are in a {sample.mean.standardise} whose values are all "
                "equal, so standardising leaves it no variance. If those are dry days, set "
                '"Zeros" (ZEROS) to "None fell"; or else standardise by a longer period.'
            )
    if sample.mean.local_variance and (learnt is None or not learnt.is_learnt):
        progress.warn(
            f'"Local variance" (LOCAL_VARIANCE) has no effect: it needs {FEWEST_SCORES} '
            "observations that other stations can predict, and censored ones count for less. Add "
            "data, or switch it off."
        )


def check_zeros(recorded: Mean, used: Mean, data: Observations, progress: Progress) -> None:
    """Warn if zeros are not treated as they were when the model was fitted."""
    was_censored = recorded.zeros == "censored"
    if was_censored != (used.zeros == "censored") and not data.values.all():
        ways = {True: '"none fell"', False: "ordinary values"}
        progress.warn(
            f'The model was fitted with zeros as {ways[was_censored]}, but "Zeros" (ZEROS) takes '
            f"them as {ways[not was_censored]}. Its sill rests on that choice, so the variances "
            f"may be far too {'large' if was_censored else 'small'}. "
            'Leave "Zeros" on automatic, or fit the model again.'
        )


def check_suitability(kriger: Kriger, progress: Progress) -> None:
    """Warn if the z-scores of some rows, each without its station, show false variances."""
    observations, model = kriger.observations, kriger.model
    recorded = (model.fit or {}).get("data")
    origin = recorded if isinstance(recorded, Mapping) else {}
    had_errors = origin.get("stated_errors")
    if isinstance(had_errors, bool) and had_errors != (observations.errors is not None):
        progress.warn(
            f"The model was fitted {'with' if had_errors else 'without'} a measurement error field "
            "(ERROR_FIELD), but is used otherwise, so the errors count "
            f"{'not at all' if had_errors else 'twice'}. Use it as it was fitted, or fit it again."
        )
    if finding := missing_nugget(kriger.sample, kriger.plan.model):
        progress.warn(str(finding))
        return
    if len(observations.network) < _FEWEST_ROWS:
        return
    kriger = kriger.within(Neighbourhood("nearest", max_points=30), progress.quiet())
    sample, rows = kriger.sample, kriger.chain.value_rows[some_of(len(observations.network), _ROWS)]
    labels = sample.station_of, sample.time_of, sample.site_of  # the last for a lone profile
    groups = next(each for each in labels if np.ptp(each[rows]))
    mean, variance = krige_without(kriger.solver, groups, rows, progress.quiet()).T[:2]
    variance += model.measurement_error / sample.repeats[rows] + kriger.chain.sample.errors[rows]
    miss = (sample.limits - sample.values + sample.residuals)[rows] - mean
    scores = miss / np.sqrt(np.maximum(variance * model.inflation, 1e-150))
    # A censored row counts by its expected square.
    expected = np.sqrt(np.maximum(1 - scores * truncation(scores)[0], 0.0))
    scores = np.where(sample.below[rows], expected, np.abs(scores))
    size, coverage = float(np.sqrt(np.mean(scores**2))), np.mean(scores <= INTERVAL_95)
    # A station's rows err together, so few stations get the benefit of the doubt.
    chance = 3 * np.sqrt(0.95 * 0.05 / np.sqrt(len(rows) * len(np.unique(groups[rows]))))
    if coverage < min(_NARROW, 0.95 - chance) or size < _WIDE:
        field, spread = origin.get("field"), origin.get("standard_deviation")
        made_for = f' It was fitted to "{field}", with a standard deviation of {spread}.'
        progress.warn(
            f'The model does not suit "{observations.name}": its variances are far too '
            f"{'large' if size < _WIDE else 'small'}. Of {len(rows)} observations that were left "
            f"out, {coverage:.0%} lie inside their 95% interval, and the RMS z-score is "
            f"{size:.3g}, where 1 is right.{made_for if field else ''} Check the unit, the "
            "transform and the error field, or fit the model again."
        )
