"""Scores of held-out predictions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from ..chain.transforms import Transform

INTERVAL_95 = float(special.ndtri(0.975))
_QUANTILES = 200


@dataclass(frozen=True)
class Scores:
    """Errors are in the data's units; z-scores are on the transformed scale."""

    count: int
    rmse: float
    mae: float
    bias: float
    """The mean of prediction minus observation: above 0 when predictions are too high."""
    rms_zscore: float
    """Near 1 when the variances are honest, and above it when they are too small."""
    coverage: float
    """The share of observations inside their 95% interval."""
    crps: float
    """The continuous ranked probability score, which rewards both accuracy and honest spread."""

    @classmethod
    def of(cls, residual: Array, zscore: Array, crps: Array) -> Scores:
        """From the columns of a cross-validation, leaving out the rows without a prediction."""
        known = np.isfinite(residual)
        if not known.any():
            return cls(0, *[np.nan] * 6)
        residual, zscore = residual[known], zscore[known]
        return cls(
            count=len(residual),
            rmse=float(np.sqrt(np.mean(residual**2))),
            mae=float(np.mean(np.abs(residual))),
            bias=-float(np.mean(residual)),
            rms_zscore=float(np.sqrt(np.mean(zscore**2))),
            coverage=float(np.mean(np.abs(zscore) <= INTERVAL_95)),
            crps=float(np.mean(crps[known])),
        )


def standard_scores(error: Array, variance: Array) -> Array:
    """Errors in standard deviations. No error is 0 even where there is no variance."""
    return error / np.sqrt(np.maximum(variance, np.finfo(float).tiny ** 0.5))


def ranked_probability_scores(
    observed: Array, transform: Transform, mean: Array, variance: Array
) -> Array:
    """The CRPS of each observation under a transformed Gaussian."""
    deviation = np.sqrt(variance)
    if type(transform) is Transform:
        z = standard_scores(observed - mean, variance)
        spread = np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - 1 / np.sqrt(np.pi)
        return (observed - mean) * (2 * special.ndtr(z) - 1) + deviation * spread
    # Twice the pinball loss, averaged over the quantiles.
    total = np.zeros(len(observed))
    for probability in (np.arange(_QUANTILES) + 0.5) / _QUANTILES:
        miss = observed - transform.quantile(mean + special.ndtri(probability) * deviation)
        total += miss * (probability - (miss < 0))
    return 2 * total / _QUANTILES
