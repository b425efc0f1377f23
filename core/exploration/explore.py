"""The whole exploration of a data set."""

from __future__ import annotations

from dataclasses import dataclass

from ..chain.chain import Chain
from ..chain.sample import Sample
from ..chain.settings import Mean
from ..data.observations import Observations
from ..model.model import Model
from ..progress import LOGGED, Progress
from .adequacy import check_model
from .censored import stand_in_note
from .cloud import Cloud, sample_cloud
from .distribution import Distribution, describe_distribution
from .independence import check_independence
from .interaction import check_interaction
from .patterns import Pattern, find_patterns
from .snapshots import take_snapshots
from .verdict import Verdict


@dataclass(frozen=True, eq=False)
class Exploration:
    """All but the distribution are of the residuals from the mean that was asked for."""

    observations: Observations
    sample: Sample
    distribution: Distribution
    patterns: tuple[Pattern, ...]
    cloud: Cloud
    verdicts: tuple[Verdict, ...]
    """On independence, the given model, separability and full symmetry."""


def explore(
    observations: Observations,
    mean: Mean | None = None,
    model: Model | None = None,
    progress: Progress = LOGGED,
) -> Exploration:
    """Describe the data and test assumptions; with a model, test that too, under its own mean."""
    time_unit, error = observations.axis.unit, 0.0
    if model is not None:
        model = model.with_mean(mean or Mean()).on(observations)
        mean, time_unit, error = model.mean, model.time_unit, model.measurement_error
    sample = Chain(observations, mean, time_unit, error, progress).sample
    if note := stand_in_note(observations, sample.mean):
        progress.info(note)
    snapshots = progress.wait_for(lambda: take_snapshots(sample))
    distribution = describe_distribution(observations, sample)
    patterns = find_patterns(observations, sample, progress.part(0.0, 0.1))
    cloud = sample_cloud(sample, snapshots)
    verdicts = (
        check_independence(sample, snapshots, progress.part(0.1, 0.5)),
        check_model(sample, model, progress.part(0.5, 0.8)),
        *check_interaction(sample, snapshots, progress.part(0.8, 1.0)),
    )
    for verdict in verdicts:
        answer = f"{verdict.question} {verdict.answer}{_p_value_note(verdict.p_value)}."
        progress.info(f"{answer} {verdict.finding} {verdict.advice}")
    return Exploration(observations, sample, distribution, patterns, cloud, verdicts)


def _p_value_note(p_value: float | None) -> str:
    if p_value is None:
        return ""
    return " (p ≤ 0.001)" if p_value <= 0.001 else f" (p = {p_value:.2g})"
