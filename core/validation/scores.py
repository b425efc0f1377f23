"""Scores of held-out predictions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Array, Mask, spread_fractions
from ..chain.transforms import Transform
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
    interval_score: float
    """The width of the 95% interval, plus 40 times any miss."""
    coverage_high: float
    """The coverage in the top tenth of the predictions."""


def gains(ours: Scores, theirs: Scores) -> tuple[float, float]:
    """The shares by which our RMSE and our CRPS are lower than theirs."""
    rmse = 1 - ours.rmse / theirs.rmse if theirs.rmse else 0.0
    crps = 1 - ours.crps / theirs.crps if theirs.crps else 0.0
    return rmse, crps


@dataclass(frozen=True, eq=False)
class Outcomes:
    """How each held-out prediction fared. Those that could not be made hold NaN."""

    observed: Array
    """For a non-detect, its limit."""
    undetected: Mask
    prediction: Array
    variance: Array
    """Of the error against a measurement, so with the measurement error in it."""
    lower: Array
    upper: Array
    """The ends of the 95% interval."""
    zscore: Array
    crps: Array

    @classmethod
    def of(cls, observed: Array, below: Mask, undetected: Mask, found: Prediction) -> Outcomes:
        """`below` marks all censored rows: the `undetected`, and zeros that are censored.

        Such a row has no z-score of its own. It gets one that it could have, evenly spread,
        so that all together are standard normal under a right model (Dunn and Smyth 1996).
        """
        zscore, floor = found.score(observed), np.where(undetected, observed, -np.inf)
        shares = 1 - spread_fractions(len(observed) + 1)[1:][below]
        chance = shares * special.ndtr(zscore[below])
        zscore[below] = np.where(chance > 1e-300, special.ndtri(chance), zscore[below])
        ends = found.quantile(0.025), found.quantile(0.975)
        crps = ranked_probability_scores(observed, found, floor)
        return cls(observed, undetected, found.value, found.variance, *ends, zscore, crps)

    @property
    def residual(self) -> Array:
        """Observed minus predicted, as in gstat. It is 0 below a non-detect's limit."""
        return self.observed - self._floored(self.prediction)

    @property
    def miss(self) -> Array:
        """How far each observation lies outside its interval."""
        ends, rounding = map(self._floored, (self.lower, self.upper)), 1e-12 * np.abs(self.observed)
        return np.maximum(np.abs(self.observed - np.clip(self.observed, *ends)) - rounding, 0.0)

    @cached_property
    def scores(self) -> Scores:
        """Over the entries that have a prediction."""
        return self.scores_of(np.ones(len(self.observed), dtype=bool))

    def scores_of(self, entries: Mask) -> Scores:
        """Over some of them."""
        known = entries & np.isfinite(self.prediction)
        if not known.any():
            return Scores(0, *[np.nan] * 8)
        residual, miss, prediction = self.residual[known], self.miss[known], self.prediction[known]
        width = (self._floored(self.upper) - self._floored(self.lower))[known]
        return Scores(
            count=len(residual),
            rmse=float(np.sqrt(np.mean(residual**2))),
            mae=float(np.mean(np.abs(residual))),
            bias=-float(np.mean(residual)),
            rms_zscore=float(np.sqrt(np.mean(self.zscore[known] ** 2))),
            coverage=float(np.mean(miss == 0)),
            crps=float(np.mean(self.crps[known])),
            interval_score=float(np.mean(width + 2 / 0.05 * miss)),
            coverage_high=float(np.mean(miss[prediction >= np.quantile(prediction, 0.9)] == 0)),
        )

    def _floored(self, values: Array) -> Array:
        return np.where(self.undetected, np.maximum(values, self.observed), values)


def ranked_probability_scores(
    observed: Array, prediction: Prediction, floor: Array | float = -np.inf
) -> Array:
    """The CRPS of each observation. A prediction below its `floor` counts as on it."""
    if np.isinf(floor).all() and all(each == Transform() for _, each in prediction.transforms):
        z = prediction.score(observed)
        spread = np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - 1 / np.sqrt(np.pi)
        miss = observed - prediction.mean
        return miss * (2 * special.ndtr(z) - 1) + np.sqrt(prediction.spread) * spread
    # Twice the pinball loss, averaged over the quantiles.
    total = np.zeros(len(observed))
    for probability in (np.arange(_QUANTILES) + 0.5) / _QUANTILES:
        miss = observed - np.maximum(prediction.quantile(probability), floor)
        total += miss * (probability - (miss < 0))
    return 2 * total / _QUANTILES
