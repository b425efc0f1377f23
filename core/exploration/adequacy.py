"""The test of a given variogram, after Maglione and Diblasi; Martínez Ruiz (2008), section 2.7.3.

Each pair's root difference is divided by what the model expects of it, and averaged in classes of
distance and time lag. The statistic is how far a smooth surface through those averages lies from
the model. Gaussian fields simulated from the model give its null distribution.

Roots give the variogram's shape only. Its height comes from squares, because heavy tails lower all
root differences alike and would otherwise reject every model of real data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..arrays import Array, Indices, shuffled
from ..chain.sample import Sample
from ..data.timeaxis import Duration
from ..model.describe import significant
from ..model.model import Model
from ..progress import LOGGED, Progress
from .snapshots import distances
from .verdict import LEVEL, REPLICATES, SEED, Evidence, Verdict, is_flat, rank_p_value

_QUESTION = "Do the data depart from the given model?"
_FEWEST_ROWS, _MOST_ROWS = 15, 1600
"""Judged: more rows give more power, but exact simulation takes their cube in time."""
_MOST_STATIONS, _RUNS = 40, 8
"""Judged: more of either covers the data better, but leaves shorter series for the time lags."""
_FEWEST_PAIRS, _MOST_PAIRS = 10, 2000
"""In a class. Judged: fewer give a noisy mean, and more only take time."""
_DISTANCE_SHARES, _LAG_SHARES = (0.03, 0.1, 0.25, 0.5), (0.3, 0.6)
"""Of the pairs, where classes end. Judged: finer near the origin, as kriging needs."""
_TINY = 1e-300
_CLOSE = 4 / 3
"""Close enough, as judged: a variance off by this factor puts a standard error off by 15%."""


@dataclass(frozen=True, eq=False)
class _Class:
    """Pairs at a similar distance and time lag."""

    first: Indices
    second: Indices
    distance_class: int
    distance: float
    lag_class: int
    lag: float


def check_model(sample: Sample, model: Model | None, progress: Progress = LOGGED) -> Verdict:
    """Could the model have produced these data? The sample must be in the model's time unit."""
    if model is None:
        advice = 'Choose a "Model file" to have it tested.'
        return Verdict(_QUESTION, None, "No model was given.", advice)
    rows, run = _chosen_rows(sample)
    part = sample.subset(rows)
    # Data and simulations lose their trend in the same way, so its estimate does no harm.
    trend = linalg.orth(np.column_stack([np.ones(len(part)), part.design]))
    residuals = _without(trend, part.values)
    classes = _classes(part, run)
    if len(part) < _FEWEST_ROWS + trend.shape[1] or not classes or is_flat(residuals, part.values):
        finding = "There are too few varying values to test a model on."
        return Verdict(_QUESTION, None, finding, "Add observations, or simplify the trend.")
    covariance = progress.wait_for(lambda: _residual_covariance(part, model, trend))
    fields = np.column_stack([residuals, progress.wait_for(lambda: _simulate(covariance))])
    # On a scale near 1, single precision is ample, and much faster.
    variance = max(covariance.max(), residuals.var())
    fields, covariance = (fields / np.sqrt(variance)).astype(np.float32), covariance / variance
    roots, squares = np.empty((2, len(classes), REPLICATES + 1))
    for index, pairs in enumerate(classes):
        roots[index], squares[index] = _relative_differences(fields, covariance, pairs)
        progress.advance(0.5 + 0.5 * index / len(classes))
    roots = roots / np.maximum(roots.mean(axis=0), _TINY)
    heights = np.maximum(squares.mean(axis=0), _TINY) ** 0.25
    ratios = roots * heights
    p_value = rank_p_value(_smooth_departures(ratios, classes))
    return _verdict(p_value, classes, ratios[:, 0] ** 4, sample, len(part))


def _smooth_departures(ratios: Array, classes: list[_Class]) -> Array:
    """For each field, the Mahalanobis length of a smooth surface fitted to its ratios.

    The data count in the mean and covariance as any simulation does, so their rank is uniform.
    """
    near = np.exp(-np.array([pairs.distance_class for pairs in classes]) / 2)
    soon = np.exp(-np.array([pairs.lag_class for pairs in classes], dtype=float))
    surface = np.column_stack([np.ones(len(classes)), near, soon, near * soon, near == 1])
    centred = (ratios - ratios.mean(axis=1, keepdims=True)).T
    scores = linalg.pinv(centred).T @ surface
    return np.sum(linalg.orth(scores) ** 2, axis=1)


def _chosen_rows(sample: Sample) -> tuple[Indices, Indices]:
    """Few enough rows to simulate exactly, in runs spread over the period; and each one's run."""
    most = len(sample.sites) * _MOST_ROWS // len(sample)
    if sample.has_stations:
        most = max(most, _MOST_STATIONS)
    priority = shuffled(len(sample.sites))
    rows = np.flatnonzero(priority[sample.site_of] < most)
    if len(rows) <= _MOST_ROWS:
        return rows, np.zeros(len(rows), dtype=int)
    length = _MOST_ROWS // _RUNS
    starts = np.linspace(0, len(rows) - length, _RUNS).astype(int)
    return rows[(starts[:, None] + np.arange(length)).ravel()], np.repeat(np.arange(_RUNS), length)


def _classes(sample: Sample, run: Indices) -> list[_Class]:
    first, second = np.triu_indices(len(sample), 1)
    # In a long run, only neighbours in time are paired, as the variogram matters near its origin.
    reach = max(_MOST_ROWS // _RUNS, 3 * np.bincount(sample.time_of).max())
    keep = (run[first] == run[second]) & (second - first <= reach)
    first, second = first[keep], second[keep]
    apart = distances(sample, first, second)
    lag = sample.points.time[second] - sample.points.time[first]
    lag_class, rings = _classify(lag, _LAG_SHARES), len(_DISTANCE_SHARES) + 2
    key = lag_class * rings + _classify(apart, _DISTANCE_SHARES)
    random, classes = np.random.default_rng(SEED), []
    for value in np.flatnonzero(np.bincount(key) >= _FEWEST_PAIRS):
        kept = random.permutation(np.flatnonzero(key == value))[:_MOST_PAIRS]
        number, ring = divmod(int(value), rings)
        distance, mean_lag = apart[kept].mean(), lag[lag_class == number].mean()
        classes.append(_Class(first[kept], second[kept], ring, distance, number, mean_lag))
    return classes


def _classify(lags: Array, shares: tuple[float, ...]) -> Indices:
    """Class 0 for a lag of zero; the others are split at the given shares of them."""
    positive = lags[lags > 0]
    edges = np.quantile(positive, shares) * (1 + 1e-9) if len(positive) else positive
    return np.searchsorted(np.r_[0.0, edges], lags)


def _without(trend: Array, values: Array) -> Array:
    return values - trend @ (trend.T @ values)


def _residual_covariance(sample: Sample, model: Model, trend: Array) -> Array:
    """Taking out the constant also turns an unbounded variogram into a true covariance."""
    noise = np.diag(sample.noise(model.measurement_error))
    matrix = model.matrix(sample.points, sample.points) + noise
    return _without(trend, _without(trend, matrix).T)


def _simulate(covariance: Array) -> Array:
    variances, vectors = linalg.eigh(covariance, driver="evd")
    # The symmetric root does not depend on the signs that LAPACK happens to give the vectors.
    noise = vectors.T @ np.random.default_rng(SEED).standard_normal((len(vectors), REPLICATES))
    return (vectors * np.sqrt(np.maximum(variances, 0.0))) @ noise


def _relative_differences(fields: Array, covariance: Array, pairs: _Class) -> tuple[Array, Array]:
    """For each field, the mean root and mean square of differences in the model's deviations."""
    first, second, variances = pairs.first, pairs.second, np.diag(covariance)
    expected = variances[first] + variances[second] - 2 * covariance[first, second]
    weights = (1 / np.maximum(expected, 1e-12)).astype(np.float32)
    sizes = np.abs(fields[first] - fields[second])
    return weights**0.25 @ np.sqrt(sizes) / len(first), weights @ (sizes * sizes) / len(first)


def _verdict(
    p_value: float, classes: list[_Class], ratios: Array, sample: Sample, used: int
) -> Verdict:
    curves = {}
    for number in sorted({pairs.lag_class for pairs in classes}):
        own = [index for index, pairs in enumerate(classes) if pairs.lag_class == number]
        name = f"Lag {Duration(significant(classes[own[0]].lag, 2), sample.time_unit)}"
        curves[name] = (np.array([classes[index].distance for index in own]), ratios[own])
    caption = f"Semivariances of {used:,} observations, as multiples of the model's."
    evidence = Evidence("Distance", "Data / model", curves, caption, True, reference=1.0)
    low, high = ratios.min(), ratios.max()
    finding = f"The data's semivariance is {low:.2f} to {high:.2f} times the model's"
    if p_value > LEVEL:
        finding += ", which chance can explain."
        advice = "Keep it. The test is lenient to a model fitted to these data, so cross-validate."
    elif low >= 1 / _CLOSE and high <= _CLOSE:
        finding += ": a real difference, but a small one."
        advice = "The model is probably good enough: confirm that by cross-validation."
    else:
        finding += ", which chance cannot explain."
        advice = (
            "Refit the model or compare other families. Skewness and a spread that changes with "
            "the season fail this test too, so try a transform, and let cross-validation decide."
        )
    return Verdict(_QUESTION, p_value, finding, advice, evidence)
