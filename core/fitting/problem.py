"""The data as fitters see them, and their typical scales."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Mask
from ..chain.sample import Sample
from ..covariance.parameters import Scales
from ..data.observations import Observations
from ..data.timeaxis import Duration
from ..errors import DataError
from ..progress import Progress
from ..variography import SampleVariogram, VariogramSettings, sample_variogram

FIT_PAIRS = 6_000_000
"""For a variogram that only guides a fit. A judgement: more pairs cost time and steady the bins."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A sample with what every fit of it needs."""

    observations: Observations
    sample: Sample
    settings: VariogramSettings
    variogram: SampleVariogram
    scales: Scales

    @classmethod
    def of(
        cls,
        observations: Observations,
        sample: Sample,
        settings: VariogramSettings,
        progress: Progress,
    ) -> Problem:
        """Estimate the variogram, and read the scales from it."""
        settings = replace(settings, max_pairs=min(settings.max_pairs, FIT_PAIRS))
        try:
            variogram = sample_variogram(sample, settings, progress)
        except DataError:
            if settings.max_distance is not None or settings.time_lags is not None:
                raise
            settings = _reaching_everything(sample, settings)
            variogram = sample_variogram(sample, settings, progress)
        scales = _scales(observations, sample, variogram)
        return cls(observations, sample, settings, variogram, scales)


def _reaching_everything(sample: Sample, settings: VariogramSettings) -> VariogramSettings:
    span = float(np.ptp(sample.times))
    return replace(
        settings,
        max_distance=sample.diagonal or None,
        time_lags=4,
        lag_step=Duration(span / 4, sample.time_unit) if span else None,
    )


def _scales(observations: Observations, sample: Sample, variogram: SampleVariogram) -> Scales:
    """The variance, and the distance and lag at which the variogram has mostly risen to it."""
    bins = variogram.bins
    first_lag = variogram.lag_bin == variogram.lag_bin[variogram.distance > 0].min(initial=10**9)
    nearest = variogram.distance_bin[variogram.time_lag > 0].min(initial=10**9)
    distance = _rise(variogram, variogram.distance, first_lag, bins.width, bins.max_distance)
    same_place = variogram.distance_bin == nearest
    duration = _rise(variogram, variogram.time_lag, same_place, bins.lag_step, bins.max_lag)
    position = sample.points.position
    central = sample.source[np.argmin(((position - position.mean(axis=0)) ** 2).sum(axis=1))]
    return Scales(
        variance=variogram.variance or 1.0,
        distance=distance,
        duration=duration,
        dimension=min(sample.points.dimension, 3),
        step=bins.lag_step,
        centre=(float(observations.x[central]), float(observations.y[central])),
        first_time=float(sample.times[0]),
        stretch=sample.usual_stretch,
    )


def _rise(variogram: SampleVariogram, lag: Array, line: Mask, least: float, most: float) -> float:
    """The range of the exponential curve that best follows one line of bins."""
    line = line & (lag > 0)
    if not line.any():
        return most / 3
    ranges = np.geomspace(least / 2, 2 * most, 25)
    curves = -variogram.variance * np.expm1(-lag[line] / ranges[:, None])
    return float(ranges[np.argmin((curves - variogram.gamma[line]) ** 2 @ variogram.pairs[line])])
