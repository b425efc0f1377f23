"""The way from the data's units to the Gaussian field, and back.

    value = inverse transform(offset + scale * (trend + field))

Each stage is fitted to some rows, and then maps all of them. A fold of a cross-validation, or a
map from the past alone, fits the chain to its own rows, so that it owes nothing to the others.
Censoring and the local variance need the model as well, so `kriging/field_stages.py` fits them.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ..arrays import Array, Mask
from ..data.network import Network
from ..data.observations import Observations
from ..data.points import INSTANT, Points
from ..progress import LOGGED, Progress
from .censoring import filled_in
from .polish import MedianPolish
from .readings import Readings
from .sample import Sample
from .settings import Mean
from .slopes import VaryingSlopes
from .stage import Affine, Stage
from .standardise import Standardise
from .transforms import LEAST_POWER_WITH_ZEROS, Transform, estimate_box_cox, transform_of
from .trend import Trend
from .variance import LocalVariance


@dataclass(frozen=True, eq=False)
class FittedChain:
    """What the stages estimated. Small enough to send to any worker."""

    trend: Trend
    transform: Transform = Transform()
    affines: tuple[Affine, ...] = ()
    variance: LocalVariance | None = None

    @property
    def is_linear(self) -> bool:
        """True if the prediction of an average can be had by kriging the average."""
        return self.transform.is_linear and not self.rescales and self.variance is None

    @property
    def rescales(self) -> bool:
        """True if the rows' stated errors depend on the values."""
        mean = self.trend.mean
        return mean.transform != "none" or mean.standardise != "none"

    def at(self, points: Points) -> tuple[Array, Array]:
        """The offset and the scale of all the stages together. They broadcast to the points."""
        offset, scale = np.zeros(()), np.ones(())
        for affine in self.affines:
            own_offset, own_scale = affine.at(points)
            offset, scale = offset + scale * own_offset, scale * own_scale
        return offset, scale


class Chain:
    """The stages that a mean asks for, on some observations, for a model in `time_unit`."""

    def __init__(
        self,
        observations: Observations,
        mean: Mean | None,
        time_unit: str,
        measurement_error: float = 0.0,
        progress: Progress = LOGGED,
    ) -> None:
        mean = (mean or Mean()).settled()
        if mean.non_negative and observations.values.min() < 0:
            mean = replace(mean, non_negative=False)
        self._mean = mean
        network = progress.wait_for(lambda: observations.network)
        self.readings = readings = Readings(observations, measurement_error, mean, progress)
        transform_of(mean).require_domain(readings.values, observations.name)
        times = network.axis.coordinates(np.unique(network.instants), time_unit)
        given = observations.covariates
        columns = {name: readings.mean(given[name]) for name in mean.covariates if name in given}
        if mean.standardise != "none":
            columns[INSTANT] = network.instants
        points = Points(network.sites[network.site_of], times[network.time_of], columns)
        trend = Trend.of(mean, time_unit, points, network.space.on_globe)
        values = readings.mean(readings.values)
        shared = {each.name: getattr(network, each.name) for each in fields(Network)}
        self._rows = Sample(
            **{**shared, "time_unit": time_unit, "times": times},
            chain=FittedChain(trend),
            columns=columns,
            observed=values,
            values=values,
            errors=0 * values,
            below=readings.below,
            limits=values,
            suspect=readings.suspect,
            repeats=readings.counts,
            design=trend.design(points),
            residuals=values,
        )
        self._stages: list[Stage] = []
        if mean.standardise != "none":
            self._stages.append(Standardise.of(mean.standardise, network))
        if mean.median_polish:
            self._stages.append(MedianPolish())
        if mean.varying:
            self._stages.append(VaryingSlopes(self._rows.revisit))
        self._estimates_power = mean.transform == "box_cox" and mean.box_cox_lambda is None
        self.sample = progress.wait_for(lambda: self.fit(np.ones(len(network), dtype=bool)))
        """All the rows, under the chain that is fitted to all of them."""
        self.value_rows = np.arange(len(network))
        """Where the rows of the observations' network are in `sample`."""
        if self._estimates_power:
            power = self.sample.mean.box_cox_lambda
            progress.info(f"Box-Cox lambda, estimated from the data: {power:g}.")

    @property
    def learns(self) -> bool:
        """True if anything beside the trend's coefficients is estimated from the values."""
        carries_errors = self._mean.transform != "none" and self.readings.have_errors
        return bool(self._stages) or self._estimates_power or carries_errors or self.censors

    @property
    def censors(self) -> bool:
        """True if some rows are known only to lie below a limit."""
        return bool(self.readings.below.any())

    def stated_variances(self) -> Array:
        """Of each row's stated errors, in the data's units."""
        return self.readings.own_variances(self.sample.chain.transform)

    def fit(self, own: Mask) -> Sample:
        """All the rows, under the chain that is fitted to those that are its `own`."""
        rows, mean = self._rows, self._mean
        if self._estimates_power:
            power = estimate_box_cox(rows.values[own], rows.design[own])
            power = max(power, LEAST_POWER_WITH_ZEROS) if mean.zeros == "censored" else power
            mean = replace(mean, box_cox_lambda=power)
        transform, affines = transform_of(mean), []
        observed, values, errors = self.readings.merged(transform, own)
        rows = replace(rows, observed=observed, values=values, errors=errors)
        for stage in self._stages:
            affines.append(stage.fit(rows.subset(own)))
            rows = affines[-1].forward(rows)
        rows = replace(rows, limits=rows.values)
        if self.censors:
            usable, known = own & np.isfinite(rows.values), mean.known or 0.0
            rows = replace(
                rows, values=filled_in(rows.values, rows.below, rows.design, usable, known)
            )
        trend = replace(rows.chain.trend, mean=mean).fit(rows.design[own], rows.values[own])
        chain = FittedChain(trend, transform, tuple(affines))
        return replace(rows, chain=chain, residuals=rows.values - trend.at(rows.design))
