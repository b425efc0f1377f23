"""Scores of held-out predictions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from ..kriging.prediction import Prediction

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


def ranked_probability_scores(observed: Array, prediction: Prediction) -> Array:
    """The CRPS of each observation."""
    if all(transform.is_linear for _, transform in prediction.transforms):
        z = prediction.score(observed)
        spread = np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - 1 / np.sqrt(np.pi)
        miss = observed - prediction.mean
        return miss * (2 * special.ndtr(z) - 1) + np.sqrt(prediction.spread) * spread
    # Twice the pinball loss, averaged over the quantiles.
    total = np.zeros(len(observed))
    for probability in (np.arange(_QUANTILES) + 0.5) / _QUANTILES:
        miss = observed - prediction.quantile(probability)
        total += miss * (probability - (miss < 0))
    return 2 * total / _QUANTILES
