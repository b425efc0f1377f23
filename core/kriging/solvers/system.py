"""One factorised set of observations with its trend: prediction, likelihood and leaving out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices, Mask
from ...chain.sample import Sample
from ...linear import product
from ..algebra import LocalTrend, Projection, local_frame
from .factorisation import Factorisation


@dataclass(frozen=True)
class Coefficient:
    """A term of the trend, per unit of what its name gives. "mean" is at the data's centre."""

    name: str
    value: float
    standard_error: float


def log_likelihood(count: int, log_determinant: float, squares: float, gram: Array | None) -> float:
    """Gaussian, from log |K| and r' inverse(K) r; REML if X' inverse(K) X is given too."""
    if gram is not None:
        count, log_determinant = count - len(gram), log_determinant + np.linalg.slogdet(gram)[1]
    return -0.5 * float(count * math.log(2 * math.pi) + log_determinant + squares)


class System:
    """Solves for the trend and the dual weights once, for any number of targets."""

    def __init__(
        self,
        sample: Sample,
        factorisation: Factorisation,
        residuals: Array | None = None,
        is_local: Mask | None = None,
        design: Array | None = None,
    ) -> None:
        """`residuals` (rows, value columns) and `design` replace the sample's own."""
        self.sample, self.factorisation = sample, factorisation
        if residuals is None:
            residuals = sample.residuals[:, None]
        design = sample.design if design is None else design
        centre, scale = local_frame(design)
        self._columns = columns = design.shape[1]
        right = np.hstack([(design - centre) / scale, residuals])
        self.solved = factorisation.solve(right)
        """inverse(K) [X z]."""
        self._gram = product(right[:, : columns + 1].T, self.solved)
        gram, cross = np.hsplit(self._gram[:columns], [columns])
        self.trend = LocalTrend.estimate((centre, scale), gram, cross, is_local)

    def project(self, covariances: Array) -> Projection:
        """From the covariances (rows, n, J) of the rows with the targets."""
        explained = self.factorisation.explained(covariances) + self.factorisation.shift
        weighted = product(covariances.reshape(len(covariances), -1).T, self.solved)
        return Projection(explained, weighted.reshape(*covariances.shape[1:], -1), self.trend)

    def weights(self, covariances: Array, design: Array) -> Array:
        """The kriging weight of each row, for one target; or (rows, n), for a design (n, p)."""
        solved_design = self.solved[:, : self._columns]
        gap = (design - self.trend.centre) / self.trend.scale - covariances.T @ solved_design
        simple = self.factorisation.solve(covariances.reshape(len(covariances), -1))
        of_trend = product(solved_design, self.trend.root @ (gap @ self.trend.root).T)
        return simple.reshape(covariances.shape) + of_trend

    def precision(self, rows: Indices) -> tuple[Array, Array]:
        """Q[rows][:, rows] and (Q [X z])[rows], for Q = inverse(K) with the trend projected out."""
        solved_design, solved_values = np.hsplit(self.solved[rows], [self._columns])
        spread = solved_design @ self.trend.root
        block = self.factorisation.inverse_block(rows) - spread @ spread.T
        weighted = solved_values - solved_design @ self.trend.coefficients
        return block, np.hstack([solved_design @ self.trend.unmatched, weighted])

    def log_likelihood(self, restricted: bool = False) -> float:
        """Of the sample's values; REML if `restricted`."""
        columns, whole = self._columns, self._gram[self._columns]
        squares = whole[columns] - whole[:columns] @ self.trend.coefficients[:, 0]
        gram = self._gram[:columns, :columns] * np.outer(self.trend.scale, self.trend.scale)
        determinant = self.factorisation.log_determinant
        return log_likelihood(len(self.sample), determinant, squares, gram if restricted else None)

    def coefficients(self) -> list[Coefficient]:
        """The trend by generalised least squares, for a system on the sample's own residuals."""
        # From the local frame back to the sample's columns, and then to their own units.
        overall, back = self.sample.chain.trend, np.diag(1 / self.trend.scale)
        back[:1] -= self.trend.centre / self.trend.scale
        values = overall.coefficients + back @ self.trend.coefficients[:, 0]
        errors = np.linalg.norm(back @ self.trend.root, axis=1)
        names, scale = overall.names, overall.scale
        return [
            Coefficient(name, float(value), float(error))
            for name, value, error in zip(names, values / scale, errors / scale)
        ]
