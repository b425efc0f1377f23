"""Simple, ordinary, universal and block kriging in one formula (Zimmerman and Stein 2010, 3.7).

With covariances c, design X, target design x and gap g = x - X' inverse(K) c:

    mean     = c' inverse(K) z + g' beta
    variance = C(0) - c' inverse(K) c + g' inverse(X' inverse(K) X) g

z is the residual from a least squares trend over all the rows. That changes nothing where the
neighbours determine the trend. Where they cannot, or are not asked to, the weights w leave part of
the target's design unmatched, x - X' w, and the overall trend supplies that part.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Mask

_RANK_TOLERANCE = 1e-11


def local_frame(design: Array) -> tuple[Array, Array]:
    """A centre and scale (..., p) for design rows (..., k, p), to keep X' X well conditioned."""
    if design.shape[-1] <= 1:
        shape = (*design.shape[:-2], design.shape[-1])
        return np.zeros(shape), np.ones(shape)
    centre, scale = design.mean(axis=-2), design.std(axis=-2)
    centre[..., 0] = 0.0
    return centre, np.where(scale > 1e-9, scale, 1.0)


@dataclass(frozen=True, eq=False)
class LocalTrend:
    """Generalised least squares on a neighbourhood. A leading axis holds one per target."""

    centre: Array
    scale: Array
    coefficients: Array
    """Shape (..., p, value columns)."""
    root: Array
    """root @ root.T is the coefficients' covariance."""
    unmatched: Array
    """A gap times this is x - X' w, in the design's own frame."""

    @classmethod
    def estimate(
        cls, frame: tuple[Array, Array], gram: Array, cross: Array, is_local: Mask | None = None
    ) -> LocalTrend:
        """From X' inverse(K) X and X' inverse(K) z, with X in `frame`, for the local columns."""
        if gram.shape[-1] <= 1:
            return cls(*frame, cross / gram if gram.size else cross, gram**-0.5, gram * 0)
        local_gram = gram if is_local is None else gram * np.outer(is_local, is_local)
        values, vectors = np.linalg.eigh(local_gram)
        known = (values > _RANK_TOLERANCE * values[..., -1:])[..., None, :]
        root = vectors * known / np.sqrt(np.where(known, values[..., None, :], 1.0))
        turned = np.swapaxes(root, -1, -2)
        unmatched = (np.eye(gram.shape[-1]) - root @ (turned @ gram)) * frame[1][..., None, :]
        unmatched = unmatched * ~known.all(axis=-1, keepdims=True)  # else it is rounding error
        return cls(*frame, root @ (turned @ cross), root, unmatched)

    def __getitem__(self, index: Indices) -> LocalTrend:
        return LocalTrend(*(array[index] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Projection:
    """What the neighbours say about n targets of J jointly predicted values each."""

    explained: Array
    """c' inverse(K) c, plus any shift of K; shape (n, J, J)."""
    weighted: Array
    """c' inverse(K) [X z], with X in the trend's frame; shape (n, J, p + value columns)."""
    trend: LocalTrend


def combine(projection: Projection, design: Array, prior: Array) -> tuple[Array, Array, Array]:
    """Finish the prediction, given the targets' design (n, J, p) and covariance (n, J, J).

    The results are the kriged residuals (n, J, value columns), their covariance, and the design
    that is left unmatched.
    """
    trend, columns = projection.trend, design.shape[-1]
    # The first column is the sum of a target's weights, which is 0 for a slope or a difference.
    local = (design - design[..., :1] * trend.centre[..., None, :]) / trend.scale[..., None, :]
    gap = local - projection.weighted[..., :columns]
    mean = projection.weighted[..., columns:] + _times(gap, trend.coefficients)
    spread = _times(gap, trend.root)
    covariance = prior - projection.explained + np.einsum("nip,njp->nij", spread, spread)
    return mean, covariance, _times(gap, trend.unmatched) if trend.unmatched.any() else 0 * gap


def without_groups(
    precision: Array, weighted: Array, labels: Indices, least: float = 0.0
) -> tuple[Array, Array]:
    """The errors (rows, columns) and their variances, from Q and Q z, when a label is left out.

    With Q the precision matrix, the trend projected out, a group g has the errors
    inverse(Q_gg) (Q z)_g, with covariance inverse(Q_gg) (Dubrule 1983).
    NaN for a group whose block has an eigenvalue below `least`.
    """
    order = np.argsort(labels, kind="stable")
    _, firsts, sizes = np.unique(labels[order], return_index=True, return_counts=True)
    errors, variances = np.full(weighted.shape, np.nan), np.full(len(labels), np.nan)
    for size in np.unique(sizes):
        rows = order[firsts[sizes == size, None] + np.arange(size)]
        blocks = precision[rows[:, :, None], rows[:, None]]
        regular = np.linalg.eigvalsh(blocks)[:, 0] > least if least else slice(None)
        rows, covariance = rows[regular], np.linalg.inv(blocks[regular])
        errors[rows] = covariance @ weighted[rows]
        variances[rows] = np.einsum("gii->gi", covariance)
    return errors, variances


def _times(gap: Array, matrix: Array) -> Array:
    """gap @ matrix, without a library call per target when all share one matrix."""
    if matrix.ndim > 2:
        return np.einsum("njp,npq->njq", gap, matrix)
    count, joint, columns = gap.shape
    return (gap.reshape(count * joint, columns) @ matrix).reshape(count, joint, matrix.shape[1])
