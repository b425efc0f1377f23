"""Exact solves for separable and product-sum models on stations by times, gaps included.

On the full lattice, K = S (x) A + 1 1' (x) B + noise. The eigenvectors U of S and V of A make the
first and last terms a diagonal D, and the middle one has the rank of B, so Woodbury's identity
gives the inverse P. A cell with more noise than its station's usual, and a gap, whose noise is
infinite, is one more rank: inverse(K) = P - P E inverse(E' P E + 1 / extra noise) E' P.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ...arrays import Array, Indices
from ...chain.sample import Sample
from ...covariance.base import Correlation
from ...data.points import Points
from ...linear import eigenpairs, invert_lower, lower_product, product
from ...model.model import Model
from .factorisation import Factorisation, Loading
from .linalg import cholesky, gram_root, stabiliser


def shared_spatial_factor(model: Model) -> Correlation | None:
    """The one spatial factor of a sum of products, or None if the model has no such form."""
    terms = model.covariance.separable_terms() or ()
    factors = [term.space for term in terms if term.space is not None]
    if model.velocity is not None or not factors or any(f != factors[0] for f in factors):
        return None
    return factors[0]


def usual_noise(sample: Sample, model: Model) -> tuple[Array, Array]:
    """Each station's least nugget plus error, and each row's excess over that."""
    noise = sample.noise(model.measurement_error) + model.nugget
    least = np.full(len(sample.sites), np.inf)
    np.minimum.at(least, sample.site_of, noise)
    if least.min() <= 1e-6 * least.max():
        least[:] = least.min()
    excess = noise - least[sample.site_of]
    return least, np.where(excess > 1e-13 * noise, excess, 0.0)


class Kronecker(Factorisation):
    """See the module's text. Lattice cells are numbered station * times + time."""

    method = "solved exactly, by a shortcut for stations with shared times"

    def __init__(self, sample: Sample, model: Model, spatial: Correlation) -> None:
        self.size = len(sample)
        self._shape = (len(sample.sites), len(sample.times))
        self._cells = sample.site_of * len(sample.times) + sample.time_of
        noise, excess = usual_noise(sample, model)
        with_space, without_space = _time_matrices(sample, model)
        places = Points(sample.sites, np.zeros(len(noise)))
        space = spatial(model.geometry.distance(places.as_rows(), places.as_columns()))
        self._diagonalise(space, with_space, noise)
        self._add_time_term(without_space)
        self._add_exceptions(excess)

    def _diagonalise(self, space: Array, time: Array, noise: Array) -> None:
        relative = noise / noise.max() if noise.any() else np.ones(len(noise))
        scale = relative**-0.5
        space_values, space_vectors = eigenpairs(space * scale * scale[:, None])
        time_values, self._v = eigenpairs(time)
        self._u = space_vectors * scale[:, None]
        diagonal = np.outer(space_values, time_values) + noise.max()
        added = stabiliser(diagonal.min(), space[0, 0] * time[0, 0] + noise.max())
        self.stabilised, diagonal = bool(added), np.maximum(diagonal, 0.0) + added
        self._inverse_d = 1 / diagonal
        self.log_determinant = float(np.log(diagonal).sum() + len(time) * np.log(relative).sum())

    def _add_time_term(self, time: Array) -> None:
        """P = 1 / D - (a / D) M (a / D)' in the eigenvectors' basis, where a = U' 1."""
        self._a = self._u.sum(axis=0)
        self._a_over_d = self._a[:, None] * self._inverse_d
        self._m = np.zeros_like(time)
        if time.any():
            root = np.sqrt(self._a @ self._a_over_d)
            outer = np.outer(root, root)
            scaled = product(product(self._v.T, time), self._v) * outer
            capacitance = np.eye(len(time)) + scaled
            factors = linalg.lu_factor(capacitance)
            self._m = linalg.lu_solve(factors, scaled) / outer
            self.log_determinant += float(np.log(np.abs(factors[0].diagonal())).sum())

    def _add_exceptions(self, excess: Array) -> None:
        extra = np.full(self._shape[0] * self._shape[1], np.inf)
        extra[self._cells] = excess
        self._odd = np.flatnonzero(extra)
        self._odd_coupling = product(self._coupling(self._odd), self._m)
        self._whitener = np.empty((0, 0))
        if len(self._odd):
            block = self._lattice_block(self._odd, self._odd, self._odd_coupling)
            block[np.diag_indices_from(block)] += 1 / extra[self._odd]
            size = np.sqrt(np.diag(block))
            lower = cholesky(block / size / size[:, None]).lower * size[:, None]
            self._whitener = invert_lower(lower)
            self.log_determinant += 2 * float(np.log(np.diag(lower)).sum())
            self.log_determinant += float(np.log(excess[excess > 0]).sum())

    def _coupling(self, cells: Indices) -> Array:
        site, time = np.divmod(cells, self._shape[1])
        return product(self._u, self._a_over_d)[site] * self._v[time]

    def _lattice_block(self, rows: Indices, columns: Indices, row_coupling: Array) -> Array:
        """P[rows][:, columns], given the rows' coupling times M."""
        row_site, row_time = np.divmod(rows, self._shape[1])
        column_site, column_time = np.divmod(columns, self._shape[1])
        block = product(-row_coupling, self._coupling(columns).T)
        row_vectors = self._v[row_time]
        for site in np.unique(column_site):
            here = np.flatnonzero(column_site == site)
            spectrum = product(self._u * self._u[site], self._inverse_d)
            block[:, here] += product(
                spectrum[row_site] * row_vectors, self._v[column_time[here]].T
            )
        return block

    def _lattice_solve(self, fields: Array) -> Array:
        """P applied to each row of `fields`, shape (count, cells)."""
        rotated = _between(self._u.T, fields.reshape(-1, *self._shape), self._v) * self._inverse_d
        rotated -= product(self._a @ rotated, self._m)[:, None, :] * self._a_over_d
        return _between(self._u, rotated, self._v.T).reshape(fields.shape)

    def solve(self, right: Array) -> Array:
        fields = np.zeros((right.shape[1], self._shape[0] * self._shape[1]))
        fields[:, self._cells] = right.T
        solved = self._lattice_solve(fields)
        if len(self._odd):
            fields[:] = 0.0
            fields[:, self._odd] = product(
                lower_product(self._whitener, solved[:, self._odd].T).T, self._whitener
            )
            solved -= self._lattice_solve(fields)
        return solved[:, self._cells].T

    def fold(self, loading: Loading) -> Array:
        if loading.common is None or loading.by_site is None:
            return super().fold(loading)
        # In the eigenvectors' basis, each factor loads on one spatial mode at a time.
        series = product(np.vstack([loading.common, loading.by_site]), self._v)
        modes = [self._a[:, None]] + [self._u.T] * len(loading.by_site)
        damped = [self._inverse_d * weights for weights in series]
        gram = np.block(
            [
                [product(left.T * (each @ weights), right) for weights, right in zip(series, modes)]
                for each, left in zip(damped, modes)
            ]
        )
        through_time = np.hstack([product(d.T * self._a, mode) for d, mode in zip(damped, modes)])
        gram -= product(product(through_time.T, self._m), through_time)
        if len(self._odd):
            site, time = np.divmod(self._odd, self._shape[1])
            direct = [
                product(product(self._v, d.T)[time] * self._u[site], m)
                for d, m in zip(damped, modes)
            ]
            at_odd = np.hstack(direct) - product(self._odd_coupling, through_time)
            left, right = _factors(at_odd)
            whitened = lower_product(self._whitener, left)
            gram -= product(product(right.T, product(whitened.T, whitened)), right)
        return gram_root(gram)

    def inverse_block(self, rows: Indices) -> Array:
        cells = self._cells[rows]
        block = self._lattice_block(cells, cells, product(self._coupling(cells), self._m))
        if len(self._odd):
            at_odd = self._lattice_block(self._odd, cells, self._odd_coupling)
            whitened = lower_product(self._whitener, at_odd)
            block -= product(whitened.T, whitened)
        return block


def _between(left: Array, stack: Array, right: Array) -> Array:
    """left @ each @ right, for each matrix of a stack."""
    turned = product(stack.reshape(-1, len(right)), right).reshape(stack.shape)
    return np.array([product(left, each) for each in turned]).reshape(stack.shape)


def _factors(matrix: Array) -> tuple[Array, Array]:
    """left @ right = matrix, to rounding, with as few columns in `left` as it takes.

    Without noise, only the gaps at a step's own time bear on it, and the rank is their number.
    """
    values, vectors = eigenpairs(product(matrix.T, matrix))
    basis = vectors[:, values > 1e-14 * values[-1]]
    if 2 * basis.shape[1] < len(basis):
        left = product(matrix, basis)
        if np.linalg.norm(matrix - product(left, basis.T)) <= 1e-11 * np.sqrt(values[-1]):
            return left, basis.T
    return matrix, np.eye(len(basis))


def _time_matrices(sample: Sample, model: Model) -> tuple[Array, Array]:
    """A and B: the terms' time factors, summed over those with and without a spatial factor."""
    lags = np.abs(sample.times[:, None] - sample.times)
    with_space, without_space = np.zeros_like(lags), np.zeros_like(lags)
    for term in model.covariance.separable_terms() or ():
        total = without_space if term.space is None else with_space
        total += term.weight * (1.0 if term.time is None else term.time(lags))
    return with_space, without_space
