"""Linear algebra on single matrices and on stacks of small ones.

The hot paths use numpy alone: it releases the GIL, where the LAPACK wrappers of scipy do not.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ...arrays import Array, Mask, chunks
from ...errors import ModelError

_NEARLY_SINGULAR = 1e-9
"""A value that the others determine to this share of the variance carries only rounding error."""
STABILISER = 1e-6
"""The share of the variance that is then added as measurement error."""
_BLOCK = 72


@dataclass(frozen=True, eq=False)
class Cholesky:
    """lower @ lower.T is the matrix, plus `shift` everywhere, plus a stabiliser where flagged."""

    lower: Array
    shift: Array
    stabilised: Mask


def stabiliser(least: Array | float, variance: Array | float) -> Array:
    """The error variance to add, given the least pivot or eigenvalue: 0 unless nearly singular."""
    variance = np.where(variance > 0, variance, 1e-30)  # a constant field has no variance at all
    return np.where(least >= _NEARLY_SINGULAR * variance, 0.0, STABILISER * variance)


def cholesky(matrices: Array, intrinsic: bool = False, present: Mask | None = None) -> Cholesky:
    """Factorise covariance matrices (..., k, k), which are overwritten.

    Minus a variogram (`intrinsic`) becomes positive definite by a constant shift. Weights that add
    up to one are blind to it, and the kriging variance is too high by just that much.
    Rows that are not `present` pad a stack, and are made independent of the rest.
    """
    index = np.arange(matrices.shape[-1])
    both = True if present is None else present[..., :, None] & present[..., None, :]
    if present is not None:
        matrices *= both
    size = matrices[..., index, index].max(axis=-1)
    if intrinsic:
        size = size - matrices.min(axis=(-2, -1))
    size = np.where(size > 0, size, 1e-30)
    shift = size * (100.0 if intrinsic else 0.0)
    if intrinsic:
        matrices += shift[..., None, None] * both
    if present is not None:
        matrices[..., index, index] += ~present * size[..., None]
    try:
        lower = np.linalg.cholesky(matrices)
        added = stabiliser(lower[..., index, index].min(axis=-1) ** 2, size)
    except np.linalg.LinAlgError:
        added = stabiliser(_least_eigenvalues(matrices), size)
        added = added if added.any() else stabiliser(0.0, size)
    if not (weak := added > 0).any():
        return Cholesky(lower, shift, weak)
    matrices[..., index, index] += added[..., None]
    with suppress(np.linalg.LinAlgError):
        return Cholesky(np.linalg.cholesky(matrices), shift, weak)
    raise ModelError(
        "The model is not a valid covariance for these points. "
        "Add a nugget, or choose another shape or family."
    )


def _least_eigenvalues(matrices: Array) -> Array | float:
    """These tell which matrices broke the factorisation of their stack."""
    is_stack = matrices.ndim > 2 and np.isfinite(matrices).all()
    return np.linalg.eigvalsh(matrices)[..., 0] if is_stack else 0.0


def forward_substitute(lower: Array, right: Array) -> Array:
    """inverse(lower) @ right for stacks (n, k, k) and (n, k, r). `right` is overwritten."""
    for row in range(lower.shape[-1]):
        current = right[:, row : row + 1]
        if row:
            current -= lower[:, row : row + 1, :row] @ right[:, :row]
        current /= lower[:, row, row, None, None]
    return right


def invert_lower(lower: Array) -> Array:
    """The inverse of a lower triangular matrix, by halves, so that matrix products do the work."""
    size = len(lower)
    if size <= _BLOCK:
        return np.tril(lapack.dtrtri(lower, lower=True)[0])
    half = size // 2
    inverse = np.zeros_like(lower)
    top = inverse[:half, :half] = invert_lower(lower[:half, :half])
    bottom = inverse[half:, half:] = invert_lower(lower[half:, half:])
    inverse[half:, :half] = -lower_product(bottom, lower[half:, :half] @ top)
    return inverse


def lower_product(lower: Array, right: Array) -> Array:
    """lower @ right for a lower triangular matrix, skipping most of its zeros."""
    product = np.empty((len(lower), right.shape[1]))
    for rows in chunks(len(lower), max(_BLOCK, len(lower) // 10)):
        np.matmul(lower[rows, : rows.stop], right[: rows.stop], out=product[rows])
    return product


def lower_root(tall: Array) -> Array:
    """A square lower triangular R with R.T @ R = tall.T @ tall."""
    columns = tall.shape[1]
    upper = np.zeros((columns, columns))
    triangle = np.linalg.qr(tall[:, ::-1], mode="r")
    upper[: len(triangle)] = triangle
    return np.ascontiguousarray(upper[::-1, ::-1])


def gram_root(gram: Array) -> Array:
    """As `lower_root`, from the positive semi-definite matrix tall.T @ tall itself."""
    with suppress(np.linalg.LinAlgError):
        return np.ascontiguousarray(np.linalg.cholesky(gram[::-1, ::-1]).T[::-1, ::-1])
    values, vectors = np.linalg.eigh(gram)
    return lower_root(np.sqrt(np.maximum(values, 0.0))[:, None] * vectors.T)
