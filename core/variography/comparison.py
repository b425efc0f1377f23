"""A model beside a sample variogram."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..covariance.base import StationaryCovariance
from ..covariance.geometry import ISOTROPIC
from ..data.points import Points
from ..data.timeaxis import Duration
from ..model.model import Model
from .variogram import SampleVariogram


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
    if isinstance(model.covariance, StationaryCovariance) and model.geometry == ISOTROPIC:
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
    unit = np.stack([np.sin(angle), np.cos(angle), 0 * angle][: anchors.dimension], axis=-1)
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
