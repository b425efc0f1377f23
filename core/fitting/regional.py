"""Fitting the families that have a model for each season or region, part by part."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy import spatial

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..covariance.base import Covariance
from ..covariance.classical import Separable
from ..covariance.kernel_mixture import KernelMixture, Region
from ..covariance.parameters import with_values
from ..covariance.seasonal import FIRST_MONTHS, Season, Seasonal, SeasonalAverage, WeightedSeason
from ..data.observations import Observations
from ..errors import DataError, ModelError
from ..model.model import Model
from ..progress import Progress
from .likelihood.quick import QuickLikelihood
from .problem import Problem
from .starts import model_of

REGIONAL_FAMILIES = (Seasonal, SeasonalAverage, KernelMixture)

FitPart = Callable[[Sample, Model], Model]
"""Fits the free parameters of a model to some of the rows."""

LEAST_ROWS = 40
LEAST_SITES = 4
MOST_REGIONS = 4
_BANDWIDTHS = (0.25, 0.5, 1.0)
"""As shares of the distance between neighbouring centres."""


def fit_regional(
    family: type[Covariance],
    observations: Observations,
    problem: Problem,
    start: Model | None,
    fit_part: FitPart,
    progress: Progress,
) -> Model:
    """Fit each part to its own observations. A start gives the parts; else they are found."""
    fitter = _Parts(problem, fit_part, progress)
    if family is KernelMixture:
        if start is None:
            return _found_regions(observations, fitter)
        return fitter.fitted(start, "regions", _region_of(start, problem.sample))
    cycle = _seasons(problem, progress, start)
    season_of = cycle.season_of(problem.sample.points.time, problem.sample.time_unit)
    if start is None:
        covariance: Covariance = cycle
        if family is SeasonalAverage:
            shares = np.bincount(season_of) / len(season_of)
            season_of = np.unique(season_of, return_inverse=True)[1]
            own = SeasonalAverage.start(problem.scales).seasons[0].covariance
            covariance = SeasonalAverage(tuple(WeightedSeason(float(s), own) for s in shares if s))
        start = replace(model_of(covariance, problem), space=None)
    return fitter.fitted(start, "seasons", season_of)


def _seasons(problem: Problem, progress: Progress, start: Model | None) -> Seasonal:
    """The start's seasons; else the calendar's four, or quarters where there is no calendar."""
    if start is not None and isinstance(start.covariance, Seasonal):
        return start.covariance
    sample, cycle = problem.sample, Seasonal.start(problem.scales)
    if start is not None and len(getattr(start.covariance, "seasons", ())) != len(FIRST_MONTHS):
        raise ModelError(
            "A seasonal average does not say when its seasons are, so only one of four seasons, "
            'from winter to autumn, can be refitted. Choose it as "Family" instead.'
        )
    if sample.mean.period is None and sample.time_unit != "steps":
        return cycle
    period = float(np.ptp(sample.times)) + problem.scales.step
    if sample.mean.period is not None:
        period = sample.mean.period.length_in(sample.time_unit)
    progress.info(f"The seasons are the quarters of a cycle of {period:g} {sample.time_unit}.")
    starts = (sample.times[0] + period * np.arange(4) / 4) % period
    return Seasonal(tuple(Season(float(s), cycle.seasons[0].covariance) for s in starts), period)


def _region_of(model: Model, sample: Sample) -> Indices:
    mixture = model.covariance
    if not isinstance(mixture, KernelMixture):
        raise ModelError("The model has no regions.")
    return np.asarray(mixture.shares(sample.points, model.geometry).argmax(axis=0))


@dataclass(frozen=True)
class _Parts:
    problem: Problem
    fit_part: FitPart
    progress: Progress

    def fitted(self, model: Model, key: str, part_of: Indices) -> Model:
        """The model with each of its `key` fitted to the rows that `part_of` gives it.

        The parts share one nugget, the least of theirs, so all but one are fitted a second time.
        """
        parts = getattr(model.covariance, key)
        paths = [f"covariance.{key}.{index}.covariance" for index in range(len(parts))]
        samples = [self._rows(part_of == index, key, index) for index in range(len(parts))]
        fits = []
        for part, path, sample in zip(parts, paths, samples):
            fixed = [name.replace(path, "covariance") for name in model.fixed if path + "." in name]
            fixed += (name for name in model.fixed if not name.startswith("covariance."))
            # The geometry is common to all parts, so no one of them may change it.
            fixed += _geometry_paths(model)
            local = replace(model, covariance=part.covariance, fixed=tuple(fixed))
            fits.append(self._fit(sample, local))
        common = min(fits, key=lambda fit: fit.nugget + fit.measurement_error)
        noise = {"nugget": common.nugget, "measurement_error": common.measurement_error}
        for index, (sample, fit) in enumerate(zip(samples, fits)):
            if (fit.nugget, fit.measurement_error) != tuple(noise.values()):
                held = with_values(fit, {**noise, "fixed": (*fit.fixed, *noise)})
                fits[index] = self._fit(sample, held)
        return with_values(model, {**noise, **{p: f.covariance for p, f in zip(paths, fits)}})

    def _rows(self, rows: Array, key: str, index: int) -> Sample:
        if rows.sum() >= LEAST_ROWS or rows.all():
            return self.problem.sample.subset(rows)
        self.progress.warn(
            f"{key[:-1].capitalize()} {index + 1} has {rows.sum()} observations, too few for a "
            "model of its own, so it gets the one fitted to all the data."
        )
        return self.problem.sample

    def _fit(self, sample: Sample, model: Model) -> Model:
        self.progress.check()
        try:
            return self.fit_part(sample, model)
        except DataError:  # no pairs within reach
            return self.fit_part(self.problem.sample, model)


def _geometry_paths(model: Model) -> list[str]:
    paths = ["anisotropy.azimuth", "anisotropy.ratio"] if model.anisotropy else []
    return paths + (["velocity.east", "velocity.north"] if model.velocity else [])


def _found_regions(observations: Observations, fitter: _Parts) -> Model:
    """Clusters of stations, with the number and the blending that the data make likeliest."""
    problem, sample = fitter.problem, fitter.problem.sample
    likelihood = QuickLikelihood(problem, False, fitter.progress)
    one_row = np.unique(sample.site_of, return_index=True)[1]
    x, y = (column[sample.source[one_row]] for column in (observations.x, observations.y))
    scored = []
    for count in range(1, min(MOST_REGIONS, max(len(sample.sites) // LEAST_SITES, 1)) + 1):
        centres = _central_sites(sample.sites, count)
        local = Separable.start(problem.scales)
        regions = tuple(Region(local, float(x[site]), float(y[site])) for site in centres)
        spacing = problem.scales.distance
        if len(centres) > 1:
            places = sample.sites[centres]
            spacing = float(spatial.cKDTree(places).query(places, 2)[0][:, 1].mean())
        model = model_of(KernelMixture(regions, spacing), problem)
        region_of = _region_of(model, sample)
        if count > 1 and np.bincount(region_of, minlength=len(centres)).min() < LEAST_ROWS:
            continue
        model = fitter.fitted(model, "regions", region_of)
        price = 2.5 * math.log(len(sample)) * len(centres)  # Schwarz's, for five parameters each
        for share in _BANDWIDTHS if count > 1 else (1.0,):
            trial = with_values(model, {"covariance.bandwidth": share * spacing})
            scored.append((likelihood.of(trial) - price, trial))
    best = max(scored, key=lambda entry: entry[0])[1]
    found = len(getattr(best.covariance, "regions", ()))
    fitter.progress.info(
        f"The data support {found} regions, each with its own model."
        if found > 1
        else "The data give no reason to divide the area, so the model has one region."
    )
    return best


def _central_sites(sites: Array, count: int) -> Indices:
    """The sites nearest to the centres of k-means clusters, started from the outermost sites."""
    centres = sites.mean(axis=0, keepdims=True)
    for index in range(count):
        farthest = sites[np.argmax(spatial.cKDTree(centres).query(sites)[0])]
        centres = np.vstack([centres[:index], farthest])
    for _ in range(20):
        nearest = spatial.cKDTree(centres).query(sites)[1]
        centres = np.array([sites[nearest == label].mean(axis=0) for label in np.unique(nearest)])
    return np.unique(spatial.cKDTree(sites).query(centres)[1])
