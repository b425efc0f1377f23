"""The estimators of the sample variogram."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, Mask
from ..chain.sample import Sample
from ..covariance.geometry import Vertical
from ..errors import DataError
from ..model.describe import length
from ..model.model import Model
from ..progress import LOGGED, Progress
from .bins import Bins, bearing, choose_bins
from .settings import VariogramSettings
from .sums import Sums, sum_pairs
from .variogram import SampleVariogram

ANCHORS = 16
"""Places to average a non-stationary model over. More give a steadier curve, and take longer."""
REFINEMENT = 5
"""The local linear estimator runs on distance bins this much finer, to stand in for the pairs."""
BANDWIDTH = 2.0
"""Its reach in bins and lag steps: the least whole number that gives the next lag any weight."""


def sample_variogram(
    sample: Sample,
    settings: VariogramSettings | None = None,
    progress: Progress = LOGGED,
    *,
    sectors: int = 1,
    model: Model | None = None,
) -> SampleVariogram:
    """The variogram of the sample's residuals. Each unordered pair counts once.

    With `sectors`, each bin is split by compass direction, which fits of anisotropy and velocity
    need. The local linear estimator is then replaced by the classical one. A vertical coordinate
    counts as distance: by the `model`'s scale, or else by the network's proportions.
    """
    settings, stretch = settings or VariogramSettings(), None
    if name := sample.space.vertical:
        stretch = (model and model.vertical) or Vertical(name, sample.usual_stretch)
        sample = sample.stretched(stretch.scale)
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
            f"No two observations are within {length(bins.max_distance)} and {bins.max_lag:.6g} "
            f"{sample.time_unit} of each other, so there is no variogram. "
            'Raise "Maximum distance" or "Time lags", or add observations.'
        )
    lag_bin, sector, distance_bin = np.nonzero(filled)
    pairs = sums.pairs[filled]
    distance, lag = sums.distance[filled] / pairs * (distance_bin > 0), sums.lag[filled] / pairs
    if estimator == "local_linear":
        gamma = _local_linear(fine, bins, distance, lag)
    else:
        gamma = _estimate(estimator, sums.statistic[filled] / pairs, pairs)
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
        anchors=sample.points[np.random.RandomState(0).randint(len(sample), size=ANCHORS)],
        vertical=stretch,
    )
    progress.info(variogram.description)
    return variogram


def _estimate(estimator: str, mean: Array, pairs: Array) -> Array:
    if estimator == "covariogram":
        return mean
    if estimator == "cressie_hawkins":  # with the bias correction of Cressie and Hawkins (1980)
        return mean**4 / (0.457 + 0.494 / pairs) / 2
    return np.maximum(mean, 0.0) / 2


def _coarsened(sums: Sums, factor: int) -> Sums:
    """Join each `factor` distance bins into one; distance zero stays apart."""
    starts = np.r_[0, 1 : sums.pairs.shape[-1] : factor]
    return Sums(*(np.add.reduceat(total, starts, axis=-1) for total in sums))


def _directions(sums: Sums, filled: Mask, bins: Bins) -> Array:
    if bins.sectors > 1:
        return bearing(np.column_stack([sums.east[filled], sums.north[filled]]))[:, None]
    angles = np.arange(0.0, 360.0, 30.0)
    if bins.azimuth is not None:
        fan = bins.azimuth + bins.tolerance * np.array([-2, 0, 2]) / 3
        angles = np.concatenate([fan, fan + 180])
    return np.tile(angles, (int(filled.sum()), 1))


def _local_linear(fine: Sums, bins: Bins, distance: Array, lag: Array) -> Array:
    """The intercept of a kernel-weighted plane through the half squared differences at each lag.

    The kernel is a product of Epanechnikov kernels (Fernández-Casal, González-Manteiga and
    Febrero-Bande 2003, 8). Space-time variograms may jump at distance 0 and at lag 0, so bins on an
    axis are smoothed along that axis alone.
    """
    filled = fine.pairs > 0
    pairs = fine.pairs[filled]
    gamma = fine.statistic[filled] / pairs / 2
    h = fine.distance[filled] / pairs / (BANDWIDTH * bins.width)
    u = fine.lag[filled] / pairs / (BANDWIDTH * bins.lag_step)
    lag_bin = np.nonzero(filled)[0]
    centres = zip(distance / (BANDWIDTH * bins.width), lag / (BANDWIDTH * bins.lag_step))
    values = []
    for h0, u0 in centres:
        rows = slice(*np.searchsorted(lag_bin, BANDWIDTH * u0 + np.array([-3, 3])))
        dh, du = h[rows] - h0, u[rows] - u0
        weights = pairs[rows] * np.maximum(1 - dh * dh, 0) * np.maximum(1 - du * du, 0)
        weights *= ((h[rows] == 0) == (h0 == 0)) & ((u[rows] == 0) == (u0 == 0))
        values.append(_intercept(dh, du, gamma[rows], weights / weights.sum()))
    return np.maximum(values, 0.0)


def _intercept(dh: Array, du: Array, gamma: Array, weights: Array) -> float:
    lags = np.column_stack([dh, du])
    centre, level, root = weights @ lags, weights @ gamma, np.sqrt(weights)
    design = (lags - centre) * root[:, None]
    # A faint ridge flattens the plane in a direction in which the lags do not vary.
    slopes = np.linalg.solve(design.T @ design + 1e-12 * np.eye(2), design.T @ (gamma * root))
    return float(level - centre @ slopes)
