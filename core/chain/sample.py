"""Observations made ready for a model: merged, ordered, transformed, and with a trend design."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Indices, Mask
from ..data.observations import Observations
from ..data.points import Points, site_numbers
from ..data.timeaxis import TimeAxis
from ..errors import DataError
from ..progress import LOGGED, Progress
from .adjustments import Adjustment
from .settings import Mean
from .transforms import Transform, estimate_box_cox, transform_of
from .trend import Trend

if TYPE_CHECKING:
    from ..model.model import Model


@dataclass(frozen=True, eq=False)
class Sample:
    """One row per place and time, sorted by time and then place, whatever the input's order."""

    sites: Array
    """The distinct positions, shape (sites, dimension)."""
    site_of: Indices
    times: Array
    """The distinct times in order, in `time_unit`."""
    time_of: Indices
    instants: Array
    values: Array
    """Transformed and adjusted: the scale that the model describes."""
    design: Array
    """The trend's columns, shape (rows, columns): none if the mean is known."""
    errors: Array
    """The variance of each row's own measurement error."""
    repeats: Array
    """How many observations each row stands for."""
    source: Indices
    """For each row, one of its observations."""
    axis: TimeAxis
    trend: Trend
    transform: Transform
    adjustment: Adjustment

    def __len__(self) -> int:
        return len(self.values)

    @property
    def mean(self) -> Mean:
        """The mean that was asked for, with an estimated Box-Cox lambda filled in."""
        return self.trend.mean

    @property
    def time_unit(self) -> str:
        """The unit of `times`."""
        return self.trend.time_unit

    @cached_property
    def points(self) -> Points:
        """The rows' positions and times."""
        return Points(self.sites[self.site_of], self.times[self.time_of])

    @cached_property
    def coefficients(self) -> Array:
        """The trend by ordinary least squares."""
        if not self.design.shape[1]:
            return np.empty(0)
        return np.linalg.lstsq(self.design, self.values, rcond=None)[0]

    @cached_property
    def residuals(self) -> Array:
        """The values less the known mean, or less the least squares trend."""
        return self.values - (self.mean.known or 0.0) - self.design @ self.coefficients

    @cached_property
    def observed(self) -> Array:
        """The rows' values in the data's units."""
        offset, scale = self.adjustment.at(self.points, self.instants)
        return self.transform.inverse(offset + scale * self.values)

    def noise(self, model: Model) -> Array:
        """The variance of each row's measurement error under a model."""
        return self.errors + model.measurement_error / self.repeats

    def subset(self, rows: slice | Indices | Mask) -> Sample:
        """Some rows, given in order. The trend's columns and the transform stay as they are."""
        sites, site_of = np.unique(self.site_of[rows], return_inverse=True)
        times, time_of = np.unique(self.time_of[rows], return_inverse=True)
        columns = ("instants", "values", "design", "errors", "repeats", "source")
        return replace(
            self,
            sites=self.sites[sites],
            site_of=site_of,
            times=self.times[times],
            time_of=time_of,
            **{name: getattr(self, name)[rows] for name in columns},
        )


def build_sample(
    observations: Observations,
    mean: Mean | None,
    time_unit: str,
    measurement_error: float = 0.0,
    progress: Progress = LOGGED,
) -> Sample:
    """Prepare observations for a model in `time_unit`.

    Repeats of a place and time become one row. With measurement errors that row is their
    precision-weighted mean with its smaller error, which gives what keeping them all would.
    """
    if not len(observations):
        raise DataError("There are no observations to work with.")
    mean = mean or Mean()
    positions = observations.space.positions(observations.x, observations.y)
    site_of = site_numbers(positions)
    progress.check()
    instants, time_of = np.unique(observations.instants, return_inverse=True)
    times = observations.axis.coordinates(instants, time_unit)
    rows = _Rows.of(time_of.astype(np.int64) * (site_of.max() + 1) + site_of, observations.values)
    progress.check()
    sites = np.empty((site_of.max() + 1, positions.shape[1]))
    sites[site_of[rows.first]] = positions[rows.first]
    site_of, time_of = site_of[rows.first], time_of[rows.first]
    points = Points(sites[site_of], times[time_of])

    covariates = {name: rows.mean(column) for name, column in observations.covariates.items()}
    trend = Trend.of(mean, time_unit, points, covariates)
    design = trend.design(points, covariates)
    if mean.transform == "box_cox" and mean.box_cox_lambda is None:
        columns = design if design.shape[1] else np.ones((len(design), 1))
        power = estimate_box_cox(rows.mean(observations.values), columns, observations.name)
        progress.info(f"Box-Cox lambda, estimated from the data: {power:g}.")
        trend = replace(trend, mean=replace(mean, box_cox_lambda=power))
    transform = transform_of(trend.mean)
    transform.require_domain(observations.values, observations.name)

    values, errors = _merged(observations, rows, transform, measurement_error, progress)
    instants = instants[time_of]
    adjustment = Adjustment.of(mean, points, instants, values, observations.axis, len(sites))
    offset, scale = adjustment.at(points, instants)
    return Sample(
        sites=sites,
        site_of=site_of,
        times=times,
        time_of=time_of,
        instants=instants,
        values=(values - offset) / scale,
        design=design,
        errors=errors / scale**2,
        repeats=rows.counts.astype(float),
        source=rows.first,
        axis=observations.axis,
        trend=trend,
        transform=transform,
        adjustment=adjustment,
    )


@dataclass(frozen=True, eq=False)
class _Rows:
    """Observations grouped by place and time."""

    order: Indices
    starts: Indices
    counts: Indices

    @classmethod
    def of(cls, keys: Indices, values: Array) -> _Rows:
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        if len(starts) < len(keys):
            order = np.lexsort((values, keys))  # so that sums do not depend on the rows' order
        return cls(order, starts, np.diff(starts, append=len(keys)))

    @cached_property
    def first(self) -> Indices:
        return self.order[self.starts]

    def total(self, column: Array) -> Array:
        return np.add.reduceat(np.asarray(column, dtype=float)[self.order], self.starts)

    def mean(self, column: Array) -> Array:
        return self.total(column) / self.counts


def _merged(
    observations: Observations,
    rows: _Rows,
    transform: Transform,
    measurement_error: float,
    progress: Progress,
) -> tuple[Array, Array]:
    """Each row's transformed value, and its error variance beyond the model's share."""
    noise = np.full(len(observations), float(measurement_error))
    if observations.errors is not None:
        noise += (observations.errors * transform.slope(observations.values)) ** 2
    if repeated := len(observations) - len(rows.starts):
        treatment = "all kept, weighted by their errors" if noise.any() else "merged by their mean"
        progress.info(f"{repeated:,} repeats of a place and time were {treatment}.")
    if not noise.any():
        return transform.forward(rows.mean(observations.values)), np.zeros(len(rows.starts))
    precision = 1 / np.maximum(noise, 1e-30 * noise.max())
    total = rows.total(precision)
    values = rows.total(precision * transform.forward(observations.values)) / total
    if observations.errors is None:
        return values, np.zeros(len(total))
    return values, np.maximum(1 / total - measurement_error / rows.counts, 0.0)
