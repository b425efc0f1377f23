"""A sample variogram: one entry for each bin that holds a pair."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, Indices, Mask
from ..data.points import Points
from ..data.timeaxis import Duration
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

    def __len__(self) -> int:
        return len(self.gamma)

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
        step = Duration(float(f"{bins.lag_step:.6g}"), self.time_unit)
        text = (
            f"Sample variogram ({self.estimator.replace('_', ' ')}): {int(self.pairs.sum()):,} "
            f"pairs in {bins.distance_bins} distance bins up to {bins.max_distance:,.7g} m, at "
            f"time lags from 0 to {bins.time_lags} × {step}."
        )
        if bins.azimuth is not None:
            text += f" Only pairs within {bins.tolerance:g}° of azimuth {bins.azimuth:g}° count."
        if self.share < 1:
            text += (
                f" There were too many pairs to use all, so this is a sample of 1 in "
                f"{round(1 / self.share):,}; the same data always give the same sample."
            )
        return text
