"""Fitting the families that have a model for each season or region, part by part."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable, cast

import numpy as np
from scipy import spatial

from ..arrays import Array, Indices, one_of_each, renumbered
from ..chain.sample import Sample
from ..covariance.base import Covariance
from ..covariance.classical import Separable
from ..covariance.kernel_mixture import KernelMixture, Region
from ..covariance.parameters import parameters, with_values
from ..covariance.seasonal import FIRST_MONTHS, Season, Seasonal, SeasonalAverage, WeightedSeason
from ..errors import DataError, ModelError
from ..model.model import Model
from ..progress import Progress
from .likelihood.blocks import QuickLikelihood
from .problem import Problem
from .starts import model_of

REGIONAL_FAMILIES = (Seasonal, SeasonalAverage, KernelMixture)
LEAST_ROWS, LEAST_SITES, MOST_REGIONS = 40, 4, 4
"""Judgements. Smaller parts follow local change better, but leave each model less to go on."""
_BANDWIDTHS = (0.25, 0.5, 1.0)
"""As shares of the distance between neighbouring centres: from sharp borders to a broad blend."""


@dataclass(frozen=True)
class PartByPart:
    """Fits each part to its own observations."""

    problem: Problem
    fit_part: Callable[[Sample, Model], Model]
    """Fits the free parameters of a model to some of the rows."""
    progress: Progress

    def fit(self, family: type[Covariance], start: Model | None) -> Model:
        """A start gives the parts; else they are found."""
        problem, sample = self.problem, self.problem.sample
        if family is KernelMixture:
            if start is None:
                return self._found_regions()
            return self._fitted(start, "regions", _region_of(start, sample))
        cycle = self._seasons(start)
        season_of = cycle.season_of(sample.points.time, sample.time_unit)
        if start is None:
            covariance: Covariance = cycle
            if family is SeasonalAverage:
                season_of = renumbered(season_of)
                shares = np.bincount(season_of) / len(season_of)
                own = SeasonalAverage.start(problem.scales).seasons[0].covariance
                covariance = SeasonalAverage(tuple(WeightedSeason(float(s), own) for s in shares))
            start = replace(model_of(covariance, problem), space=None)
        return self._fitted(start, "seasons", season_of)

    def _seasons(self, start: Model | None) -> Seasonal:
        """The start's seasons; else the calendar's four, or quarters where there is no calendar."""
        if start is not None and isinstance(start.covariance, Seasonal):
            return start.covariance
        sample, cycle = self.problem.sample, Seasonal.start(self.problem.scales)
        if start is not None and len(getattr(start.covariance, "seasons", ())) != len(FIRST_MONTHS):
            raise ModelError(
                "A seasonal average does not say when its seasons are, so only one of four "
                'seasons, from winter to autumn, can be refitted. Choose it as "Family" instead.'
            )
        if sample.mean.period is None and sample.time_unit != "steps":
            return cycle
        period = float(np.ptp(sample.times)) + self.problem.scales.step
        if sample.mean.period is not None:
            period = sample.mean.period.length_in(sample.time_unit)
        unit, own = sample.time_unit, cycle.seasons[0].covariance
        self.progress.info(f"The seasons are the quarters of a cycle of {period:g} {unit}.")
        starts = (sample.times[0] + period * np.arange(4) / 4) % period
        return Seasonal(tuple(Season(float(first), own) for first in starts), period)

    def _found_regions(self) -> Model:
        """Clusters of stations, with the number and the blending that the data make likeliest."""
        problem, sample = self.problem, self.problem.sample
        likelihood = QuickLikelihood(problem, False, self.progress)
        one_each = sample.source[one_of_each(sample.site_of)]
        x, y = problem.observations.x[one_each], problem.observations.y[one_each]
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
            model = self._fitted(model, "regions", region_of)
            price = 2.5 * math.log(len(sample)) * len(centres)  # BIC, five parameters each
            for share in _BANDWIDTHS if count > 1 else (1.0,):
                trial = with_values(model, {"covariance.bandwidth": share * spacing})
                scored.append((likelihood.of(trial) - price, len(centres), trial))
        _, found, best = max(scored, key=lambda entry: entry[0])
        self.progress.info(
            f"The data support {found} regions, each with its own model."
            if found > 1
            else "The data give no reason to divide the area, so the model has one region."
        )
        return best

    def _fitted(self, model: Model, key: str, part_of: Indices) -> Model:
        """The model with each of its `key` fitted to the rows that `part_of` gives it.

        The parts share one nugget, the least of theirs, so all but one are fitted a second time.
        """
        parts = getattr(model.covariance, key)
        paths = [f"covariance.{key}.{index}.covariance" for index in range(len(parts))]
        samples = [self._rows(part_of == index, key, index) for index in range(len(parts))]
        # The geometry is common to all parts, so no one of them may change it.
        all_paths = (found.path for found in parameters(model))
        geometry = [path for path in all_paths if path.startswith(("anisotropy", "velocity"))]
        fits = []
        for part, path, sample in zip(parts, paths, samples):
            fixed = [name.replace(path, "covariance") for name in model.fixed if path + "." in name]
            fixed += (name for name in model.fixed if not name.startswith("covariance."))
            local = replace(model, covariance=part.covariance, fixed=(*fixed, *geometry))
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


def _region_of(model: Model, sample: Sample) -> Indices:
    shares = cast(KernelMixture, model.covariance).shares(sample.points, model.geometry)
    return shares.argmax(axis=0)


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
