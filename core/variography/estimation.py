"""The estimators of the sample variogram."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, Mask
from ..chain.sample import Sample
from ..errors import DataError
from ..progress import LOGGED, Progress
from .bins import Bins, bearing, choose_bins
from .settings import VariogramSettings
from .smoothing import REFINEMENT, local_linear
from .sums import Sums, sum_pairs
from .variogram import SampleVariogram

ANCHORS = 16


def sample_variogram(
    sample: Sample,
    settings: VariogramSettings | None = None,
    progress: Progress = LOGGED,
    *,
    sectors: int = 1,
) -> SampleVariogram:
    """The variogram of the sample's residuals. Each unordered pair counts once.

    With `sectors`, each bin is split by compass direction, which fits of anisotropy and velocity
    need. The local linear estimator is then replaced by the classical one.
    """
    settings = settings or VariogramSettings()
    bins = choose_bins(sample, settings, sectors)
    estimator = settings.estimator
    if sectors > 1 and estimator == "local_linear":
        estimator = "classical"
    refinement = REFINEMENT if estimator == "local_linear" else 1
    fine_bins = replace(bins, distance_bins=bins.distance_bins * refinement)
    fine, share = sum_pairs(sample, fine_bins, estimator, settings.max_pairs, progress)
    sums = _coarsened(fine, refinement)
    filled = sums.pairs > 0
    if not filled.any():
        raise DataError(
            f"No two observations are within {bins.max_distance:,.6g} m and {bins.max_lag:.6g} "
            f"{sample.time_unit} of each other, so there is no variogram. "
            'Raise "Maximum distance" or "Time lags", or add observations.'
        )
    lag_bin, sector, distance_bin = np.nonzero(filled)
    pairs = sums.pairs[filled]
    distance, lag = sums.distance[filled] / pairs * (distance_bin > 0), sums.lag[filled] / pairs
    if estimator == "local_linear":
        gamma = local_linear(fine, bins, distance, lag)
    else:
        gamma = _estimate(estimator, sums.statistic[filled] / pairs, pairs)
    count = len(sample)
    variogram = SampleVariogram(
        time_lag=lag,
        distance=distance,
        pairs=np.ceil(pairs).astype(np.int64),
        gamma=gamma,
        lag_bin=lag_bin,
        distance_bin=distance_bin,
        sector=sector,
        bins=bins,
        time_unit=sample.time_unit,
        estimator=estimator,
        variance=float(np.mean(sample.residuals**2)),
        known_error=float(np.mean(sample.errors)),
        share=share,
        directions=_directions(sums, filled, bins),
        anchors=sample.points[np.random.RandomState(0).randint(count, size=ANCHORS)],
    )
    progress.info(variogram.description)
    return variogram


def _estimate(estimator: str, mean: Array, pairs: Array) -> Array:
    if estimator == "covariogram":
        return mean
    if estimator == "cressie_hawkins":
        return mean**4 / (0.457 + 0.494 / pairs) / 2
    return np.maximum(mean, 0.0) / 2


def _coarsened(sums: Sums, factor: int) -> Sums:
    """Join each `factor` distance bins into one; distance zero stays apart."""
    starts = np.r_[0, 1 : sums.pairs.shape[-1] : factor]
    return Sums(*(np.add.reduceat(total, starts, axis=-1) for total in vars(sums).values()))


def _directions(sums: Sums, filled: Mask, bins: Bins) -> Array:
    if bins.sectors > 1:
        return bearing(np.column_stack([sums.east[filled], sums.north[filled]]))[:, None]
    angles = np.arange(0.0, 360.0, 30.0)
    if bins.azimuth is not None:
        fan = bins.azimuth + bins.tolerance * np.array([-2, 0, 2]) / 3
        angles = np.concatenate([fan, fan + 180])
    return np.tile(angles, (int(filled.sum()), 1))
