"""A sample variogram: one entry for each bin that holds a pair. And a model's values on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, Indices, Mask
from ..covariance.base import StationaryCovariance
from ..covariance.geometry import Vertical
from ..data.points import Points
from ..data.timeaxis import Duration
from ..model.describe import length, significant
from ..model.model import Model
from .bins import Bins


@dataclass(frozen=True, eq=False)
class SampleVariogram:
    """Columns of equal length, sorted by lag and then distance."""

    time_lag: Array
    """The mean over the bin's pairs, in `time_unit`."""
    distance: Array
    """The mean over the bin's pairs, in metres."""
    pairs: Indices
    gamma: Array
    """The semivariance, or for the covariogram the covariance."""
    lag_bin: Indices
    """0 to `bins.time_lags`."""
    distance_bin: Indices
    """0 (the same place) to `bins.distance_bins`."""
    sector: Indices
    """0 unless the bins are split by compass direction."""
    bins: Bins
    time_unit: str
    estimator: str
    variance: float
    """Of the residuals."""
    known_error: float
    """The mean variance of the measurement errors that came with the observations."""
    share: float
    """The share of all pairs that was used: 1 unless they were sampled."""
    directions: Array
    """Shape (entries, k): azimuths that stand for a bin's pairs, to evaluate a model on."""
    anchors: Points
    """A few of the observations, from which a non-stationary model's lags are measured."""
    vertical: Vertical | None = None
    """How a vertical coordinate counted in the distances."""

    def __len__(self) -> int:
        return len(self.gamma)

    @property
    def entries(self) -> Indices:
        """In the shape of the bins: the entry of each, or -1 if it is empty."""
        entries = np.full(self.bins.shape, -1)
        entries[self.lag_bin, self.sector, self.distance_bin] = np.arange(len(self))
        return entries

    def subset(self, kept: Mask) -> SampleVariogram:
        """Some of the entries."""
        columns: dict[str, Any] = {
            k: v[kept] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **columns)

    @property
    def description(self) -> str:
        """The bins and the pairs, in a sentence or two for logs and reports."""
        bins = self.bins
        step = Duration(significant(bins.lag_step, 6), self.time_unit)
        text = (
            f"Sample variogram ({self.estimator.replace('_', ' ')}): {int(self.pairs.sum()):,} "
            f"pairs in {bins.distance_bins} distance bins up to {length(bins.max_distance)}, at "
            f"time lags from 0 to {bins.time_lags} × {step}."
        )
        if bins.azimuth is not None:
            text += f" Only pairs within {bins.tolerance:g}° of azimuth {bins.azimuth:g}° count."
        if self.vertical is not None:
            text += f' One unit of "{self.vertical.field}" counts as {length(self.vertical.scale)}.'
        if self.share < 1:
            text += (
                f" There were too many pairs to use all, so this is a sample of 1 in "
                f"{round(1 / self.share):,}; the same data always give the same sample."
            )
        return text


def model_values(
    model: Model,
    variogram: SampleVariogram,
    distance: Array | None = None,
    time_lag: Array | None = None,
) -> Array:
    """What the model expects `variogram.gamma` to be, errors of measurement included.

    Given distances and lags (in the variogram's unit, broadcasting), it is evaluated there
    instead, for drawing curves. A model that depends on direction or place is averaged over the
    variogram's directions and anchors.
    """
    directions = variogram.directions
    if distance is None or time_lag is None:
        distance, time_lag = variogram.distance, variogram.time_lag
    else:
        distance, time_lag = np.broadcast_arrays(distance, time_lag)
        directions = directions[0]
    to_model_unit = Duration(1, variogram.time_unit).length_in(model.time_unit)
    lag = time_lag * to_model_unit
    if isinstance(model.covariance, StationaryCovariance) and not model.is_directed:
        values = model.covariance.at(np.append(distance, 0.0), np.append(lag, 0.0))
        at_origin = (distance == 0) & (lag == 0)
        covariance = values[:-1].reshape(lag.shape) + model.nugget * at_origin
        variance = values[-1] + model.nugget
    else:
        anchors = Points(variogram.anchors.position, variogram.anchors.time * to_model_unit)
        covariance, variance = _averaged(model, anchors, distance, lag, directions)
    if variogram.estimator == "covariogram":
        return covariance
    return variance - covariance + model.measurement_error + variogram.known_error


def _averaged(
    model: Model, anchors: Points, distance: Array, lag: Array, directions: Array
) -> tuple[Array, Array]:
    """The mean covariance at each lag, and the mean variance at its two ends."""
    if model.covariance.stationary:
        anchors = Points(np.zeros((1, anchors.dimension)), np.zeros(1))
    angle = np.radians(directions)
    unit = np.stack([np.sin(angle), np.cos(angle), *[0 * angle] * (anchors.dimension - 2)], axis=-1)
    offset = distance[..., None, None] * unit
    later = Points(anchors.position + offset[..., None, :], anchors.time + lag[..., None, None])
    variance = model.between(anchors, anchors)
    far_variance = variance if model.covariance.stationary else model.between(later, later)
    covariance = model.between(later, anchors)
    both_ends = np.broadcast_to((variance + far_variance) / 2, covariance.shape)
    return covariance.mean(axis=(-2, -1)), both_ends.mean(axis=(-2, -1))


def misfit(model: Model, variogram: SampleVariogram) -> float:
    """Cressie's weighted sum of squares: the sum of pairs * (sample / model - 1)^2."""
    expected = np.maximum(model_values(model, variogram), 1e-9 * variogram.variance)
    return float(variogram.pairs @ (variogram.gamma / expected - 1) ** 2)
