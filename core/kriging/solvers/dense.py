"""The plain Cholesky factorisation, which serves every model."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ...arrays import Array, Indices, chunks
from ...chain.sample import Sample
from ...linear import invert_lower, lower_product, lower_root, numpy_is_slow, product
from ...model.model import Model
from .factorisation import Factorisation, Loading
from .lags import distinct_pairs
from .linalg import cholesky

CACHE_VALUES = 60_000
"""How many covariances to evaluate at once, so that the temporaries stay in the cache."""


def covariance_matrix(sample: Sample, model: Model) -> Array:
    """K for the sample's rows. Station data are evaluated on distinct stations and lags only."""
    count, sites = len(sample), len(sample.sites)
    matrix = np.empty((count, count))
    pairs = None
    if sample.shares_times:
        pairs = distinct_pairs(model, sample.times[:, None], sample.times)
    if pairs is not None and 2 * len(pairs) * sites**2 <= count**2:
        table = np.empty((len(pairs), sites, sites))
        for part in chunks(len(pairs), CACHE_VALUES / sites**2):
            first = sample.places.as_rows().at(pairs.first[part, None, None])
            table[part] = model.between(first, sample.places.at(pairs.second[part, None, None]))
        starts = np.searchsorted(sample.time_of, np.arange(len(sample.times) + 1))
        for time, rows in enumerate(map(slice, starts[:-1], starts[1:])):
            columns = pairs.index[time, sample.time_of] * sites**2 + sample.site_of
            matrix[rows] = table.take(sample.site_of[rows, None] * sites + columns)
    else:
        for rows in chunks(count, CACHE_VALUES / count):
            matrix[rows, : rows.stop] = model.matrix(
                sample.points[rows], sample.points[: rows.stop]
            )
            matrix[: rows.start, rows] = matrix[rows, : rows.start].T
    matrix[np.diag_indices(count)] += sample.noise(model.measurement_error)
    return matrix


class Dense(Factorisation):
    """K = L L'."""

    method = "solved exactly"

    def __init__(
        self, sample: Sample, model: Model, matrix: Array | None = None, errors: Array | None = None
    ) -> None:
        """`matrix` replaces the sample's covariances, and is overwritten. `errors` add to it."""
        matrix = covariance_matrix(sample, model) if matrix is None else matrix
        factor = cholesky(matrix, model.covariance.intrinsic, errors)
        self._lower = factor.lower
        self.size = len(matrix)
        self.log_determinant = 2 * float(np.log(np.diag(factor.lower)).sum())
        self.stabilised = bool(factor.stabilised)
        self.shift = float(factor.shift)
        self._cache: dict[str, Array] = {}

    @property
    def whitener(self) -> Array:
        """inverse(L)."""
        # Not a cached_property: before Python 3.12 that holds one lock for all instances.
        if "whitener" not in self._cache:
            self._cache["whitener"] = invert_lower(self._lower)
        return self._cache["whitener"]

    def solve(self, right: Array) -> Array:
        return linalg.cho_solve((self._lower, True), right, check_finite=False)

    def explained(self, covariances: Array) -> Array:
        whitened = lower_product(self.whitener, covariances.reshape(self.size, -1))
        return gram_of_columns(whitened.reshape(covariances.shape))

    def fold(self, loading: Loading) -> Array:
        # Whitening before squaring keeps the digits that an explicit inverse would lose.
        return lower_root((loading.matrix.T @ self.whitener.T).T)

    def inverse_block(self, rows: Indices) -> Array:
        columns = self.whitener.T[rows]
        return product(columns, columns.T)


def gram_of_columns(whitened: Array) -> Array:
    """w' w, shape (n, J, J), for w of shape (rows, n, J)."""
    if whitened.shape[2] == 1:
        return np.einsum("rn,rn->n", whitened[..., 0], whitened[..., 0])[:, None, None]
    stacked = np.ascontiguousarray(whitened.transpose(1, 2, 0))
    if numpy_is_slow() and len(stacked):
        return np.array([product(each, each.T) for each in stacked])
    return stacked @ stacked.transpose(0, 2, 1)
