"""The covariance between the bins of a sample variogram, for generalised least squares.

A bin's sum of squared differences is a quadratic form z' A z. For Gaussian z with covariance K, two
of them have covariance 2 tr(A K B K).
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...chain.sample import Sample
from ...errors import SettingsError
from ...kriging.solvers.dense import covariance_matrix
from ...linear import eigenpairs, product, whitener_of
from ...model.model import Model
from ...progress import Progress
from ...variography import SampleVariogram, model_values

MAX_BINS = 600
SUBSETS, SUBSET_ROWS = 3, 240
"""Judgements. More give steadier weights, but each bin takes memory as the square of the rows."""
_OWN_SHARE = 0.01
"""Added to each bin's variance: bins are nearly collinear, and no model is exactly right."""


def whitener(
    sample: Sample, variogram: SampleVariogram, model: Model, progress: Progress
) -> tuple[Array, str]:
    """W such that W (sample - model) has about uncorrelated terms, and how it was found."""
    if len(variogram) > MAX_BINS:
        raise SettingsError(
            f"Generalised least squares takes at most {MAX_BINS} bins, and this variogram has "
            f"{len(variogram):,}. Use fewer bins or lags, or another method."
        )
    subsets = _subsets(sample, variogram.bins.max_lag)
    products, pairs = np.zeros((len(variogram), len(variogram))), np.zeros(len(variogram))
    for subset in subsets:
        forms, counts = _quadratic_forms(subset, variogram, model, progress)
        products += product(forms, forms.T)
        pairs += counts
    covariance = products / (2 * np.outer(np.maximum(pairs, 1), np.maximum(pairs, 1)))
    single_pair = 2 * model_values(model, variogram) ** 2
    variances = np.where(pairs > 0, np.diag(covariance), single_pair)
    np.fill_diagonal(covariance, variances * (1 + _OWN_SHARE) + 1e-12 * variances.max())
    note = "with the covariance of the bins"
    if len(subsets) > 1:
        note += f" taken from {len(subsets)} subsets of up to {SUBSET_ROWS} observations"
    return whitener_of(covariance), note


def _subsets(sample: Sample, max_lag: float) -> list[Sample]:
    """The sample if it is small; else whole sites, drawn from short periods that hold all lags."""
    if len(sample) <= SUBSET_ROWS:
        return [sample]
    random, time = np.random.RandomState(0), sample.points.time
    subsets = []
    for middle in time[(np.arange(SUBSETS) * 2 + 1) * len(time) // (2 * SUBSETS)]:
        rows = np.flatnonzero(np.abs(time - middle) <= 0.75 * max_lag * (1 + 1e-6))
        rank = random.permutation(len(sample.sites))[sample.site_of[rows]]
        subsets.append(sample.subset(np.sort(rows[np.argsort(rank, kind="stable")[:SUBSET_ROWS]])))
    return subsets


def _quadratic_forms(
    sample: Sample, variogram: SampleVariogram, model: Model, progress: Progress
) -> tuple[Array, Array]:
    """For each bin, R' A R packed so that dot products are traces (K = R R'), and its pairs."""
    matrix = covariance_matrix(sample, model)
    # Differences ignore a constant, and without it even minus a variogram has a square root.
    matrix += matrix.mean() - matrix.mean(axis=0) - matrix.mean(axis=1)[:, None]
    values, vectors = eigenpairs(matrix)
    root = vectors * np.sqrt(np.maximum(values, 0.0))
    first, second = np.triu_indices(len(sample), 1)
    # A pair in no bin has class -1, which picks the -1 that is appended.
    classes = variogram.bins.classify(sample.points, first, second)[0]
    entry = np.append(variogram.entries, -1)[classes]
    upper = np.triu_indices(len(sample))
    weight = np.where(upper[0] == upper[1], 1.0, np.sqrt(2.0))
    forms = np.zeros((len(variogram), len(weight)))
    for index in np.unique(entry[entry >= 0]):
        progress.check()
        differences = root[first[entry == index]] - root[second[entry == index]]
        forms[index] = product(differences.T, differences)[upper] * weight
    return forms, np.bincount(entry[entry >= 0], minlength=len(variogram))
