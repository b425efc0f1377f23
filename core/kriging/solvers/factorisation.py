"""The few operations on a factorised covariance matrix K that all of kriging is built from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices
from .linalg import gram_root


@dataclass(frozen=True, eq=False)
class Loading:
    """G in c = G f: a target's covariances c with the rows, from a few features f of its place."""

    matrix: sparse.csr_matrix
    """G itself, shape (rows, features)."""
    common: Array | None = None
    by_site: Array | None = None
    """Set together when the covariance is a sum of products, with one value per sample time.

    The first feature is then the constant 1, and a row's loading on it is common[time of row].
    Feature 1 + k * sites + s is the k-th spatial factor at site s, and the loading on it is
    by_site[k, time of row] for the rows at site s.
    """


class Factorisation:
    """K for a sample's rows, with nugget and measurement errors. Safe to share among threads.

    Only `solve` and the first three attributes are required; the rest can be overridden for speed.
    """

    method: str
    """A few words for the log."""
    size: int
    log_determinant: float
    stabilised: bool = False
    """True if K was nearly singular, and a little measurement error was added."""
    shift: float = 0.0
    """The constant that was added to all of K to make a covariance of a variogram."""

    def solve(self, right: Array) -> Array:
        """inverse(K) @ right, for shape (rows, columns)."""
        raise NotImplementedError

    def explained(self, covariances: Array) -> Array:
        """c' inverse(K) c, shape (n, J, J), for covariances (rows, n, J)."""
        solved = self.solve(covariances.reshape(self.size, -1)).reshape(covariances.shape)
        return covariances.transpose(1, 2, 0) @ solved.transpose(1, 0, 2)

    def fold(self, loading: Loading) -> Array:
        """A square lower triangular R with R' R = G' inverse(K) G."""
        return gram_root(loading.matrix.T @ self.solve(loading.matrix.toarray()))

    def inverse_block(self, rows: Indices) -> Array:
        """inverse(K)[rows][:, rows]."""
        picks = np.zeros((self.size, len(rows)))
        picks[rows, np.arange(len(rows))] = 1.0
        return self.solve(picks)[rows]
