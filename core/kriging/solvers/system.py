"""One factorised set of observations with its trend: prediction, likelihood and leaving out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...chain.sample import Sample
from ..algebra import LocalTrend, Projection, local_frame
from .factorisation import Factorisation


@dataclass(frozen=True)
class Coefficient:
    """A term of the trend, per unit of what its name gives. "mean" is at the data's centre."""

    name: str
    value: float
    standard_error: float


class System:
    """Solves for the trend and the dual weights once, for any number of targets."""

    def __init__(
        self, sample: Sample, factorisation: Factorisation, residuals: Array | None = None
    ) -> None:
        """`residuals` (rows, value columns) replace the sample's own, as when it is a window."""
        self.sample, self.factorisation = sample, factorisation
        if residuals is None:
            residuals = sample.residuals[:, None]
        centre, scale = local_frame(sample.design)
        self._columns = columns = sample.design.shape[1]
        right = np.hstack([(sample.design - centre) / scale, residuals])
        self.solved = factorisation.solve(right)
        """inverse(K) [X z]."""
        self._gram = right.T @ self.solved
        self.trend = LocalTrend.estimate(
            (centre, scale), self._gram[:columns, :columns], self._gram[:columns, columns:]
        )

    def project(self, covariances: Array) -> Projection:
        """From the covariances (rows, n, J) of the rows with the targets."""
        explained = self.factorisation.explained(covariances) + self.factorisation.shift
        return Projection(explained, np.tensordot(covariances, self.solved, (0, 0)), self.trend)

    def weights(self, covariances: Array, design: Array) -> Array:
        """The kriging weight of each row, for one target."""
        solved_design = self.solved[:, : self._columns]
        gap = (design - self.trend.centre) / self.trend.scale - covariances @ solved_design
        simple = self.factorisation.solve(covariances[:, None])[:, 0]
        return simple + solved_design @ (self.trend.root @ (gap @ self.trend.root))

    def precision(self, rows: Indices) -> tuple[Array, Array]:
        """Q[rows][:, rows] and (Q z)[rows], where Q is inverse(K) with the trend projected out.

        Leaving a group g out gives errors inverse(Q_gg) (Q z)_g with covariance inverse(Q_gg)
        (Dubrule 1983).
        """
        solved_design, solved_values = np.hsplit(self.solved[rows], [self._columns])
        spread = solved_design @ self.trend.root
        block = self.factorisation.inverse_block(rows) - spread @ spread.T
        return block, (solved_values - solved_design @ self.trend.coefficients)[:, 0]

    @property
    def sum_of_squares(self) -> float:
        """r' inverse(K) r, for the residuals r from the generalised least squares trend."""
        cross = self._gram[: self._columns, self._columns]
        total = self._gram[self._columns, self._columns]
        return float(total - cross @ self.trend.coefficients[:, 0])

    def log_likelihood(self, restricted: bool = False) -> float:
        """The Gaussian log-likelihood of the sample's values; REML if `restricted`."""
        count, determinant = len(self.sample), self.factorisation.log_determinant
        if restricted:
            count -= self._columns
            gram = self._gram[: self._columns, : self._columns]
            determinant += np.linalg.slogdet(gram)[1] + 2 * np.log(self.trend.scale).sum()
        return -0.5 * float(count * math.log(2 * math.pi) + determinant + self.sum_of_squares)

    def coefficients(self) -> list[Coefficient]:
        """The trend by generalised least squares, for a system on the sample's own residuals."""
        # From the local frame back to the sample's columns, and then to their own units.
        back = np.diag(1 / self.trend.scale)
        back[:1] -= self.trend.centre / self.trend.scale
        values = self.sample.coefficients + back @ self.trend.coefficients[:, 0]
        errors = np.linalg.norm(back @ self.trend.root, axis=1)
        names, scale = self.sample.trend.names, self.sample.trend.scale
        return [
            Coefficient(name, float(value), float(error))
            for name, value, error in zip(names, values / scale, errors / scale)
        ]
