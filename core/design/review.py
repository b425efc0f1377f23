"""Rank the stations, then add sites."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array, Indices, chunks
from ..data import crs as reference
from ..data.columns import quoted
from ..data.observations import Observations
from ..data.steps import Step
from ..errors import DataError
from ..kriging.kriger import Kriger
from ..linear import product
from ..model.model import Model
from ..progress import Progress
from .addition import Prospects, choose_sites, doubts_left, steps_to_compare, usual_noise_of
from .censored import CensoredRemoval, can_refit
from .occasions import Occasion, RowChoice, spread, stations_of
from .posterior import Posterior
from .removal import Ranking, Removal, rank
from .scope import Spots, crs_of
from .stakes import Stakes, stakes_of

_VALUES_AT_ONCE = 2e6


@dataclass(frozen=True, eq=False)
class StationRecords:
    """An entry for each station. One that was moved is where it was last."""

    names: list[str]
    x: Array
    y: Array
    visits: Indices
    first: Array
    last: Array
    """Instants."""

    @classmethod
    def of(cls, data: Observations) -> StationRecords:
        """One without a name goes by its coordinates. The levels of a profile are one visit."""
        network = data.with_vertical(None).network
        labels, first, visits = np.unique(network.station_of, return_index=True, return_counts=True)
        last = len(network) - 1 - np.unique(network.station_of[::-1], return_index=True)[1]
        rows = network.source[last]
        x, y = reference.transform(data.x[rows], data.y[rows], data.space.crs, crs_of(data))
        names = [str(n) or f"({a:.8g}, {b:.8g})" for n, a, b in zip(network.names[labels], x, y)]
        return cls(names, x, y, visits, network.instants[first], network.instants[last])


@dataclass(frozen=True, eq=False)
class NetworkReview:
    """Losses, rises and gains are shares. Coordinates are in the observations' CRS."""

    observations: Observations
    name: str
    """Of the values, with the level that the maps are for."""
    model: Model
    threshold: float | None
    steps: Sequence[Step]
    targets: Spots
    """The steps and the places that the variance is averaged over."""
    method: str
    """That, in words."""
    mean_variance: float
    records: StationRecords
    loss: Array
    drop_order: Indices
    rise: Array
    new_x: Array
    new_y: Array
    candidate: Indices
    """Each new site's position among the candidates."""
    gain: Array

    @property
    def stations(self) -> list[str]:
        """Their names."""
        return self.records.names

    @property
    def x(self) -> Array:
        """Of the stations."""
        return self.records.x

    @property
    def y(self) -> Array:
        """Of the stations."""
        return self.records.y


@dataclass(frozen=True, eq=False)
class Brief:
    """All that is settled before a model is fitted."""

    name: str
    occasions: Sequence[Occasion]
    targets: Spots
    areas: Array
    candidates: Spots | None
    add: int
    threshold: float | None
    method: str

    @property
    def steps(self) -> list[Step]:
        """Those at which the variance is worked out."""
        return [step for each in self.occasions for step in each.steps]


def review(kriger: Kriger, brief: Brief, progress: Progress) -> NetworkReview:
    """The kriger's model and chain stay as they are, whichever stations go or come."""
    targets, steps, split = brief.targets, brief.steps, 0.65 if brief.add else 1.0
    stakes = stakes_of(kriger, targets, brief.areas, steps, brief.threshold, progress.part(0, 0.1))
    job = _DesignJob(kriger, brief, RowChoice(kriger.sample, kriger.plan.model), stakes)
    stations = StationRecords.of(kriger.observations)
    variance, removals = job.removals(progress.part(0.1, 0.7 * split))
    if not variance > 0:
        raise DataError("The model leaves no variance, so no station is worth more than another.")
    ranking = _ranking(
        kriger, removals, variance, stations.names, progress.part(0.7 * split, split)
    )
    del removals  # they are large, and so is what follows
    sites, gain = targets[np.arange(0)], np.empty(0)
    if brief.candidates is not None:
        middle = (1 + split) / 2
        sites = job.new_sites(brief.candidates, progress.part(split, middle))
        gain = job.gains(sites, progress.part(middle, 1))
    return NetworkReview(
        observations=kriger.observations,
        name=brief.name,
        model=kriger.model,
        threshold=brief.threshold,
        steps=steps,
        targets=targets,
        method=brief.method,
        mean_variance=variance,
        records=stations,
        loss=ranking.loss,
        drop_order=ranking.drop_order,
        rise=ranking.rise,
        new_x=sites.x,
        new_y=sites.y,
        candidate=sites.numbers,
        gain=gain,
    )


def _ranking(
    kriger: Kriger, removals: list[Removal], variance: float, names: list[str], progress: Progress
) -> Ranking:
    if not kriger.sample.below.any():
        return rank(removals, variance, len(names), progress)
    if not can_refit(kriger.sample):
        progress.warn(
            "The data are too many to weigh the censored values again as each station goes, so "
            "the losses beside them are rough, and can be several times too high or too low. For "
            "exact losses, select fewer stations or a shorter record."
        )
        return rank(removals, variance, len(names), progress)
    ranking = CensoredRemoval(kriger, removals[0], variance).rank(progress)
    if ranking.surprising:
        progress.info(
            f"Without any one of {quoted([names[each] for each in ranking.surprising])}, the "
            "variance would fall, because the censored values around it would seem to say more "
            "than they do. Its loss is the rise if they keep the weight that they have now."
        )
    return ranking


@dataclass(frozen=True, eq=False)
class _DesignJob:
    kriger: Kriger
    brief: Brief
    rows: RowChoice
    stakes: Mapping[Step, Stakes]

    def _posterior(self, occasion: Occasion, progress: Progress) -> Posterior:
        """Made anew for each stage, since all of them together would not fit in memory."""
        return progress.wait_for(lambda: Posterior(self.rows.members(occasion)))

    def removals(self, progress: Progress) -> tuple[float, list[Removal]]:
        """The mean variance, and each occasion ready to lose stations."""
        targets, labels = self.brief.targets, np.unique(self.kriger.sample.station_of)
        variance, removals, done = 0.0, [], 0
        for occasion in self.brief.occasions:
            posterior = self._posterior(occasion, progress)
            stations = np.searchsorted(labels, stations_of(posterior.members))
            usage = np.zeros((len(stations), len(stations)))
            for step in occasion.steps:
                for part in chunks(len(targets), _VALUES_AT_ONCE / len(stations)):
                    progress.check()
                    own = np.arange(len(targets))[part]
                    kriged = posterior.at(targets[own], step)
                    shares = self.stakes[step].weights[own]
                    weights = posterior.weights(kriged) * np.sqrt(shares)
                    usage += product(weights, weights.T)
                    variance += float(shares @ kriged.variance)
                done += 1
                progress.advance(done / len(self.stakes))
            removals.append(Removal(*progress.wait_for(posterior.precision), usage, stations))
        return variance, removals

    def new_sites(self, candidates: Spots, progress: Progress) -> Spots:
        """In order, by what a measurement at each tells of the map at its own time."""
        targets, steps = self.brief.targets, self.brief.steps
        count = steps_to_compare(len(candidates), len(targets))
        compared, prospects = {steps[number] for number in spread(len(steps), count)}, []
        noise = usual_noise_of(self.kriger.sample, self.kriger.model)
        for occasion in self.brief.occasions:
            if own := [step for step in occasion.steps if step in compared]:
                posterior = self._posterior(occasion, progress)
                for step in own:
                    offered, kriged = (
                        progress.wait_for(partial(posterior.at, each, step))
                        for each in (candidates, targets)
                    )
                    prospects.append(
                        Prospects.of(posterior, offered, kriged, self.stakes[step], noise)
                    )
                    progress.advance(0.8 * len(prospects) / len(compared))
        return candidates[choose_sites(prospects, self.brief.add, progress.part(0.8, 1))]

    def gains(self, sites: Spots, progress: Progress) -> Array:
        """Each as a share of the doubt before any was added."""
        occasions, left = self.brief.occasions, np.zeros(len(sites) + 1)
        noise = usual_noise_of(self.kriger.sample, self.kriger.model)
        for done, occasion in enumerate(occasions):
            share = progress.part(done / len(occasions), (done + 1) / len(occasions))
            posterior = self._posterior(occasion, progress)
            left += doubts_left(
                posterior, occasion, sites, self.brief.targets, self.stakes, noise, share
            )
        return (left[:-1] - left[1:]) / left[0]
