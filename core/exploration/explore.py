"""The whole exploration of a data set."""

from __future__ import annotations

from dataclasses import dataclass

from ..chain.chain import Chain
from ..chain.sample import Sample
from ..chain.settings import Mean
from ..data.observations import Observations
from ..model.model import Model
from ..progress import LOGGED, Progress
from . import separability, symmetry
from .adequacy import check_model
from .cloud import Cloud, sample_cloud
from .contrasts import obstacle, sum_lags
from .distribution import Distribution, describe_distribution
from .independence import check_independence
from .patterns import Pattern, find_patterns
from .snapshots import Snapshots, take_snapshots
from .verdict import Verdict


@dataclass(frozen=True, eq=False)
class Exploration:
    """All but the distribution are of the residuals from the mean that was asked for."""

    observations: Observations
    sample: Sample
    distribution: Distribution
    patterns: tuple[Pattern, ...]
    cloud: Cloud
    independence: Verdict
    model: Verdict
    separability: Verdict
    symmetry: Verdict

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """The four tests."""
        return self.independence, self.model, self.separability, self.symmetry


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
    snapshots = progress.wait_for(lambda: take_snapshots(sample))
    exploration = Exploration(
        observations,
        sample,
        describe_distribution(observations, sample),
        find_patterns(observations, sample, progress.part(0.0, 0.1)),
        sample_cloud(sample, snapshots),
        check_independence(sample, snapshots, progress.part(0.1, 0.5)),
        check_model(sample, model, progress.part(0.5, 0.8)),
        *check_interaction(sample, snapshots, progress.part(0.8, 1.0)),
    )
    for verdict in exploration.verdicts:
        result = "not tested" if verdict.p_value is None else f"p = {verdict.p_value:.3g}"
        progress.info(f"{verdict.assumption}: {result}. {verdict.finding} {verdict.advice}")
    return exploration


def check_interaction(
    sample: Sample, snapshots: Snapshots, progress: Progress = LOGGED
) -> tuple[Verdict, Verdict]:
    """The tests of separability and of full symmetry, which use the same pairs."""
    if reason := obstacle(sample, snapshots):
        return (
            Verdict(separability.ASSUMPTION, None, reason, separability.WITHOUT_TEST),
            Verdict(symmetry.ASSUMPTION, None, reason, symmetry.WITHOUT_TEST),
        )
    sums = sum_lags(sample, snapshots, progress)
    return separability.check_separability(sums), symmetry.check_symmetry(sums)
