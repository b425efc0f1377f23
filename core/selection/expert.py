"""The choices that an expert would make beside the family, each with its reason in a sentence."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..chain.settings import AUTOMATIC, Mean
from ..chain.smoothing import standard_gain
from ..chain.variance import deviance
from ..data.columns import counted, listed
from ..fitting.problem import Problem
from ..kriging.kriger import Kriger
from ..kriging.statistic import may_mislead, mean_misleads
from ..model.describe import transform_name
from ..model.model import Model
from ..progress import Progress
from .covariates import choose_covariates, helpful_fields
from .held_out import Judge, judging_blocks
from .small_samples import inflation
from .transform import Scored, candidates, choose_transform, log_is_usual
from .trials import MeanTrials
from .vertical import with_best_vertical

_FEWEST_ROWS, _FEWEST_STATIONS, _FEWEST_PROFILES = 12, 5, 3
"""On fewer, no gain can be told from chance."""
_CLEAR, _WORTHWHILE = 1.0, 0.01
"""For a local variance: its gain in standard errors, and in deviance for each row."""
_FEW_SCORES = 800
"""Fewer rows must gain as much in all as these would: 8, which chance seldom gives."""


class Expert:
    """Fills in what `asked` leaves automatic. `reasons` collects the sentences."""

    def __init__(self, asked: Mean, lowest: float) -> None:
        self._asked, self._lowest = asked, lowest
        self.reasons: list[str] = []

    def mean(self, problem: Problem, progress: Progress) -> Mean:
        """What must be settled before a model is fitted: the scale, and the covariates."""
        means = candidates(self._asked, problem.observations, self._lowest)
        mean, sample = means[0], problem.sample
        if len(sample) < _FEWEST_ROWS or (len(means) == 1 and not mean.covariates):
            self._explain_scale(mean, problem, None)
        else:
            best, first = choose_transform(means, MeanTrials(problem, progress), sample.revisit)
            self._explain_scale(best.trial.mean, problem, (best, first) if len(means) > 1 else None)
            mean = choose_covariates(best.trial, sample.revisit)
        if dropped := mean.dropped:
            verb = "is" if len(dropped) == 1 else "are"
            self.reasons.append(f"{listed(dropped)} did not help, and {verb} not used.")
        if mean.varying:
            self.reasons.append(f"The effect of {listed(mean.varying)} changes with time.")
        return mean

    def distance(self, problem: Problem, progress: Progress) -> Problem:
        """With a covariate as the vertical coordinate, if one serves so."""
        problem, share = with_best_vertical(problem, progress)
        if share:
            self.reasons.append(
                f'A difference in "{problem.sample.space.vertical}" counts as distance too, '
                f"because that better predicts stations that are left out ({share:.0%} in CRPS)."
            )
        return problem

    def explain_direction(self, model: Model) -> None:
        """For an anisotropy that won unasked."""
        if (found := model.anisotropy) is not None:
            self.reasons.append(
                f"The correlation reaches {1 / found.ratio:.1f} times as far along "
                f"{found.azimuth % 180:.0f}° as across, because that anisotropy better predicts "
                "places that are left out."
            )

    def model(self, model: Model, problem: Problem, progress: Progress) -> Model:
        """What follows once it is fitted: the variance, and the statistic."""
        mean, data = problem.sample.mean, problem.observations
        judge = Judge(judging_blocks(problem, progress), model)
        if mean.local_variance is None and self._variance_is_local(judge, problem):
            mean = replace(mean, local_variance=True)
        model = replace(model, mean=mean, inflation=inflation(problem, model, progress))
        if model.inflation > 1:
            self.reasons.append(
                f"Intervals are {model.inflation**0.5 - 1:.0%} wider, since {len(problem.sample)} "
                "observations leave the model itself uncertain"
                + (", which raises the mean too." if mean.transform != "none" else ".")
            )
        is_open = self._asked.transform == mean.statistic == AUTOMATIC and may_mislead(mean)
        if is_open and mean_misleads(Kriger(data, model, progress=progress.quiet()), progress):
            model = replace(model, mean=replace(mean, statistic="median"))
            self.reasons.append(
                "The prediction is the median, because the mean would be highest where the data "
                "say least."
            )
        for name, share in sorted(helpful_fields(judge, data), key=lambda pair: -pair[1])[:3]:
            progress.info(
                f'The field "{name}" would lower the errors by about {share:.0%}. To use it, add '
                'it to "Covariate fields" (COVARIATE_FIELDS); maps also need a raster of it.'
            )
        return model

    def _variance_is_local(self, judge: Judge, problem: Problem) -> bool:
        plain = judge.places()
        fewest = _FEWEST_PROFILES if problem.sample.has_profiles else _FEWEST_STATIONS
        has_few_stations = 1 < len(problem.sample.ground_places[0]) < fewest
        if has_few_stations or not np.isfinite(plain.variance).all():
            return False
        widened, local, scores = plain.with_local_variance(problem.sample.revisit)
        sums, factors = (scores.squares, scores.weights), widened.variance / plain.variance
        overall = np.array([(scores.squares.sum() + 1) / (scores.weights.sum() + 1)])
        gains = deviance(overall, *sums) - deviance(factors, *sums)
        is_clear = standard_gain(gains, plain.rows.station_of) > _CLEAR
        is_worthwhile = gains.sum() > _WORTHWHILE * max(scores.weights.sum(), _FEW_SCORES)
        if not (local.follows and is_clear and is_worthwhile):
            return False
        follows = listed(local.follows, quote="")
        self.reasons.append(
            f"The variance is local, because the size of the errors follows {follows}."
        )
        return True

    def _explain_scale(
        self, mean: Mean, problem: Problem, scores: tuple[Scored, Scored] | None
    ) -> None:
        if mean.detection_limit is not None and self._asked.detection_limit is None:
            values = problem.observations.values
            self.reasons.append(
                f"The lowest value, {values.min():g}, fills {np.sum(values == values.min()):,} "
                f"rows, so it is taken to mean below {mean.detection_limit:g} (if it is exact, "
                'choose a "Transform").'
            )
        how = "The values are kriged as they are"
        if mean.transform != "none":
            how = f"The {transform_name(mean)} of the values is kriged"
        zeros = problem.observations.values == 0
        if mean.zeros == "censored" and zeros.any():
            share = zeros.mean()
            many = f"{share:.0%} of them" if share >= 0.01 else counted(zeros.sum(), "row")
            how += f', with the zeros ({many}) as "none fell"'
        elif mean.zeros == "censored":
            how += ' (there is no zero to take as "none fell")'
        if mean.non_negative:
            how += ", and kept from going below zero"
        if scores is None:
            if self._asked.transform == AUTOMATIC:
                self.reasons.append(f"{how}.")
        elif scores[0] is scores[1]:
            self.reasons.append(f"{how}, as nothing else predicted clearly better.")
        else:
            self.reasons.append(f"{how}, {_why(*scores)}.")


def _why(best: Scored, first: Scored) -> str:
    """What the winning scale has over the plainest."""
    sample, gain = first.trial.sample, 1 - best.crps.sum() / first.crps.sum()
    noun = "stations" if sample.has_stations and len(sample.sites) > 1 else "observations"
    left_out = f"{noun} that are left out"
    is_custom = best.trial.mean.transform == "log" and log_is_usual(sample)
    if is_custom and not best.gain_over(first, "surprise") > 1:
        return f"as is usual for such values, though it does not clearly better predict {left_out}"
    if not gain > 0:
        return f"because that gives {left_out} a higher likelihood, though no better CRPS"
    size = f" ({gain:.0%} in CRPS)" if gain >= 0.005 else ""
    return f"because that better predicts {left_out}{size}"
