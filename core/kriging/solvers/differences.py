"""Many steps in one matrix product, each as its small difference from one of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices
from ...linear import eigenpairs, lower_product, product
from ...parallel import thread_map
from ...progress import Progress

_ROUNDING = 1e-9
"""Eigenvalues that could move a variance by less than this share of the sill are rounding error."""


@dataclass(frozen=True, eq=False)
class Differences:
    """A step explains |shared f|^2, plus a weighted sum of some squares of `roots` f."""

    steps: Indices
    shared: Array
    roots: Array
    values_by_step: sparse.csr_matrix
    """Shape (steps, rows of `roots`)."""
    duals: Array
    """Shape (steps * columns, features)."""

    @classmethod
    def of(
        cls, steps: dict[int, tuple[Array, Array]], sill: float, progress: Progress
    ) -> Differences | None:
        """From each step's root and duals. Those that differ in many directions are left out."""
        roots = [root for root, _ in steps.values()]
        # The window with the fewest gaps differs from the others in the fewest directions.
        shared = max(roots, key=lambda root: float(np.einsum("ij,ij->", root, root)))
        gram, floor = product(shared.T, shared), _ROUNDING / (len(shared) * sill or 1.0)

        def difference(root: Array) -> tuple[Array, Array]:
            values, vectors = eigenpairs(product(root.T, root) - gram)
            kept = np.abs(values) > floor
            return values[kept], vectors.T[kept]

        found = dict(zip(steps, thread_map(difference, roots, progress)))
        found = {step: each for step, each in found.items() if 2 * len(each[0]) <= len(gram)}
        if len(found) < 2:
            return None
        values, vectors = map(np.concatenate, zip(*found.values()))
        starts = np.cumsum([0, *(len(own) for own, _ in found.values())])
        shape = len(found), len(values)
        values_by_step = sparse.csr_matrix((values, np.arange(len(values)), starts), shape)
        duals = np.vstack([steps[step][1].T for step in found])
        return cls(np.array(list(found)), shared, vectors, values_by_step, duals)

    def at(self, features: Array) -> tuple[Array, Array]:
        """For features (features, n): explained (steps, n), and weighted (steps, n, columns)."""
        whitened, squares = lower_product(self.shared, features), product(self.roots, features)
        squares *= squares
        explained = self.values_by_step @ squares + np.einsum("rn,rn->n", whitened, whitened)
        weighted = product(self.duals, features).reshape(len(self.steps), -1, features.shape[1])
        return explained, weighted.swapaxes(1, 2)
