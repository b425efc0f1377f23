"""The average of back-transformed values, from Gaussians on the transformed scale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices
from ..chain.transforms import Logarithm, Transform
from .draws import Terms, correlated, doubt, drawn_knots, unevenness
from .knots import SCORES, aimed
from .prediction import Prediction


def of_joint(
    transform: Transform, terms: Terms, covariance: Array, flags: Indices, draws: int
) -> Prediction:
    """From the terms' covariance (n, J, J). Without `draws`, the quantiles are only rough."""
    variance, weights = terms.deviation**2 + terms.within, terms.weights
    is_valid = ~np.isnan(terms.centre).any(axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        means, variances = np.where(weights > 0, transform.moments(terms.centre, variance), 0.0)
        products = transform.covariance(terms.centre, variance, covariance)
        spread = np.maximum(np.einsum("ni,nij,nj->n", weights, products, weights), 0.0)
        average = np.where(is_valid, np.einsum("nj,nj->n", weights, means), np.nan)
    # Beyond the range of numbers, infinities of either sign meet.
    spread[np.isnan(spread) & is_valid] = np.inf
    found = Prediction.of_average(transform, average, spread, flags)
    if transform.is_linear or not draws:
        return found

    def knots_of(rows: Indices) -> Array:
        def scores(part: slice) -> Array:
            return correlated(covariance[rows[part]], weights[rows[part]], draws)

        return drawn_knots(transform, terms.of(rows), scores, draws)

    of_terms = np.einsum("knj,nj->kn", unevenness(transform, means, variances), weights)
    found = found.reshaped(doubt(transform, average, spread, of_terms), knots_of)
    return replace(found, scatter=_scatter(transform, found, terms, covariance))


def _scatter(transform: Transform, found: Prediction, terms: Terms, covariance: Array) -> Array:
    """The discrete Gaussian model that is most like the average."""
    if np.isfinite(transform.floor):
        centre = np.einsum("nj,nj->n", terms.weights, terms.centre)
        shared = np.einsum("ni,nij,nj->n", terms.weights, covariance, terms.weights).clip(0.0)
        squares = (terms.centre - centre[:, None]) ** 2 + terms.deviation**2 + terms.within
        within = np.einsum("nj,nj->n", terms.weights, squares) - shared
        return np.column_stack([centre, np.sqrt(shared), within.clip(0.0)])
    # An exponential would make far too much of a scatter that is really a slope.
    low, middle, high = (found.transformed(np.array(score)) for score in (-1.0, 0.0, 1.0))
    return np.column_stack([middle, (high - low) / 2, np.zeros(len(middle))])


def of_cell(
    transform: Transform, centre: Array, shared: Array, within: Array, flags: Indices, shaped: bool
) -> Prediction:
    """The discrete Gaussian model: a cell's points scatter about its own Gaussian mean."""
    is_log = isinstance(transform, Logarithm)
    if is_log:  # the scatter only multiplies a lognormal, which stays one
        centre, within = centre + within / 2, 0 * within
    scatter = np.column_stack([centre, np.sqrt(shared), within]) if shaped else None
    if is_log:
        return replace(Prediction.of(transform, centre, shared, flags), scatter=scatter)
    average = transform.moments(centre, shared + within)[0]
    spread = transform.shared_variance(centre, shared + within, shared)
    found = replace(Prediction.of_average(transform, average, spread, flags), scatter=scatter)
    if transform.is_linear or not shaped:
        return found

    def knots_of(rows: Indices) -> Array:
        # The average rises with that mean, so it has the same quantiles.
        means = centre[rows, None] + np.sqrt(shared[rows, None]) * SCORES
        values, top = transform.smoothed(means, within[rows, None])
        knots = transform.forward(values)
        knots = np.where(np.isfinite(knots) & (top > transform.floor), knots, top)
        reached = (transform.floor - top[:, 0]) / np.sqrt(shared[rows]) + SCORES[0]
        return aimed(knots, transform.floor, reached)

    return found.reshaped(1.0 * (shared > 0), knots_of)
