"""Factorising covariance matrices, single or in stacks, that may be nearly singular."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ...arrays import Array, Mask
from ...errors import ModelError
from ...linear import eigenpairs, lower_factor, lower_root, numpy_is_slow

_NEARLY_SINGULAR = 1e-9
"""A value that the others determine to this share of the variance carries only rounding error."""
STABILISER = 1e-6
"""The share of the variance that is then added as measurement error."""
_ABSENT = 1e24
"""Times the variance, as the error of a row that is to have no weight."""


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


def cholesky(matrices: Array, intrinsic: bool = False, errors: Array | None = None) -> Cholesky:
    """Factorise covariance matrices (..., k, k), which are overwritten.

    Minus a variogram (`intrinsic`) becomes positive definite by a constant shift. Weights that add
    up to one are blind to it, and the kriging variance is too high by just that much.
    `errors` are added to the diagonal. An infinite one leaves its row out, to pad a stack.
    """
    index = np.arange(matrices.shape[-1])
    size = matrices[..., index, index].max(axis=-1)
    if intrinsic:
        size = size - matrices.min(axis=(-2, -1))
    size = np.where(size > 0, size, 1e-30)
    shift = size * (100.0 if intrinsic else 0.0)
    if intrinsic:
        matrices += shift[..., None, None]
    if errors is not None:
        matrices[..., index, index] += np.minimum(errors, _ABSENT * size[..., None])
    try:
        lower = _factors(matrices)
        added = stabiliser(lower[..., index, index].min(axis=-1) ** 2, size)
    except np.linalg.LinAlgError:
        added = stabiliser(_least_eigenvalues(matrices), size)
        added = added if added.any() else stabiliser(0.0, size)
    if not (weak := added > 0).any():
        return Cholesky(lower, shift, weak)
    matrices[..., index, index] += added[..., None]
    with suppress(np.linalg.LinAlgError):
        return Cholesky(_factors(matrices), shift, weak)
    raise ModelError(
        "The model is not a valid covariance for these points. "
        "Add a nugget, or choose another shape or family."
    )


def _factors(matrices: Array) -> Array:
    if matrices.ndim == 2:
        return lower_factor(matrices)
    if not numpy_is_slow():
        return np.linalg.cholesky(matrices)
    uppers = matrices.copy()
    # Each transpose is in Fortran order, so LAPACK overwrites it.
    if any(lapack.dpotrf(each.T, 1, 1, 1)[1] for each in uppers):
        raise np.linalg.LinAlgError
    return uppers.swapaxes(1, 2)


def _least_eigenvalues(matrices: Array) -> Array | float:
    """These tell which matrices broke the factorisation of their stack."""
    is_stack = matrices.ndim > 2 and np.isfinite(matrices).all()
    if not is_stack:
        return 0.0
    # Beside a row's vast error the small ones would be lost in rounding, so all are scaled alike.
    variances = np.einsum("...kk->...k", matrices)
    scale = np.sqrt(
        np.abs(variances.min(axis=-1, keepdims=True) / np.where(variances, variances, 1))
    )
    return np.linalg.eigvalsh(matrices * scale[..., None] * scale[..., None, :])[..., 0]


def forward_substitute(lower: Array, right: Array) -> Array:
    """inverse(lower) @ right for stacks (n, k, k) and (n, k, r). `right` is overwritten."""
    right = np.ascontiguousarray(right)
    for factor, own in zip(lower, right):
        # Transposes are in Fortran order, so this solves from the right, and in place.
        factor, is_lower = (factor, 1) if factor.flags.f_contiguous else (factor.T, 0)
        blas.dtrsm(1.0, factor, own.T, 1, is_lower, is_lower, 0, 1)
    return right


def gram_root(gram: Array) -> Array:
    """As `lower_root`, from the positive semi-definite matrix tall.T @ tall itself."""
    with suppress(np.linalg.LinAlgError):
        return np.ascontiguousarray(lower_factor(gram[::-1, ::-1]).T[::-1, ::-1])
    values, vectors = eigenpairs(gram)
    return lower_root(np.sqrt(np.maximum(values, 0.0))[:, None] * vectors.T)
