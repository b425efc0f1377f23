"""Where new sites help most, one after another, and what each really gains."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..data.steps import Step
from ..kriging.solvers.linalg import cholesky
from ..linear import invert_lower, lower_product
from ..model.model import Model
from ..progress import Progress
from .occasions import Occasion
from .posterior import KrigedSpots, Posterior
from .scope import Spots
from .stakes import Stakes

_HELD_VALUES, _FEWEST_STEPS, _MOST_STEPS = 1.5e7, 3, 12
_JITTER = 1e-9
"""Of the mean variance, so that a site on top of a station gains nothing but rounding error."""


def usual_noise_of(sample: Sample, model: Model) -> float:
    """The variance of a new measurement's error."""
    own = (sample.errors * sample.repeats)[~sample.below]
    return model.measurement_error + (float(np.median(own)) if len(own) else 0.0)


def steps_to_compare(candidates: int, targets: int) -> int:
    """At how many steps so many candidates can be held against each other."""
    count = _HELD_VALUES / (candidates * (candidates + targets))
    return int(np.clip(count, _FEWEST_STEPS, _MOST_STEPS))


@dataclass(frozen=True, eq=False)
class Prospects:
    """The covariances of the candidates' errors at one step. `measure` changes them in place."""

    with_targets: Array
    """Each target's column is weighted by the root of its worth."""
    among: Array
    noise: float

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        candidates: KrigedSpots,
        targets: KrigedSpots,
        stakes: Stakes,
        noise: float,
    ) -> Prospects:
        """For new measurements whose error has the variance `noise`."""
        cross = posterior.between(candidates, targets) * np.sqrt(stakes.worth(targets.variance))
        among = posterior.between(candidates, candidates)
        return cls(cross, among, noise + _JITTER * float(targets.variance.mean()))

    @property
    def benefits(self) -> Array:
        """Of one measurement at each candidate."""
        squares = np.einsum("ct,ct->c", self.with_targets, self.with_targets)
        return squares / (np.maximum(self.among.diagonal(), 0.0) + self.noise)

    def measure(self, chosen: int) -> None:
        """Take one candidate's measurement as known."""
        pull = self.among[chosen, :, None] / (max(self.among[chosen, chosen], 0.0) + self.noise)
        self.with_targets[...] -= pull * self.with_targets[chosen]
        self.among[...] -= pull * self.among[chosen]


def choose_sites(prospects: Sequence[Prospects], count: int, progress: Progress) -> Indices:
    """Each is the best candidate, given those before it."""
    chosen: list[int] = []
    for _ in range(count):
        benefits = np.sum([each.benefits for each in prospects], axis=0)
        benefits[chosen] = -np.inf
        chosen.append(int(benefits.argmax()))
        for each in prospects:
            progress.check()
            each.measure(chosen[-1])
        progress.advance(len(chosen) / count)
    return np.array(chosen)


def doubts_left(
    posterior: Posterior,
    occasion: Occasion,
    sites: Spots,
    targets: Spots,
    stakes: Mapping[Step, Stakes],
    noise: float,
    progress: Progress,
) -> Array:
    """Before any site is added, and after each, with all its visits."""
    visits = len(occasion.visits)
    new = KrigedSpots.joined([posterior.at(sites, step) for step in occasion.visits])
    new = new[np.arange(visits * len(sites)).reshape(visits, -1).T.ravel()]  # site by site
    left, whitener = np.zeros(len(sites) + 1), None
    for done, step in enumerate(occasion.steps):
        kriged = posterior.at(targets, step)
        if whitener is None:
            errors = np.full(len(new.variance), noise + _JITTER * kriged.variance.mean())
            whitener = invert_lower(cholesky(posterior.between(new, new), errors=errors).lower)
        squares = lower_product(whitener, posterior.between(new, kriged)) ** 2
        falls = np.cumsum(squares.reshape(len(sites), visits, -1).sum(axis=1), axis=0)
        left += stakes[step].doubt(kriged.variance, np.vstack([0 * falls[:1], falls]))
        progress.advance((done + 1) / len(occasion.steps))
    return left
