"""The flexible model of Fernández-Casal, González-Manteiga and Febrero-Bande (2003)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Union

import numpy as np
from scipy import special

from ..arrays import Array
from ..errors import ModelError
from .base import Covariance, StationaryCovariance, Term
from .parameters import NON_NEGATIVE, Scales, choice, constant

Basis = Union[int, str]
BASES: tuple[Basis, ...] = (1, 2, 3, "any")


def kernel(basis: Basis, x: Array) -> Array:
    """The correlation of one frequency, in as many dimensions as the basis says."""
    if basis == 1:
        return np.cos(x)
    if basis == 2:
        return np.asarray(special.j0(x))
    return np.sinc(x / np.pi) if basis == 3 else np.exp(-x * x)


@dataclass(frozen=True)
class _Mixture:
    basis: Basis
    nodes: tuple[float, ...]
    shares: tuple[float, ...] = (1.0,)

    def __call__(self, lag: Array) -> Array:
        pairs = zip(self.nodes, self.shares)
        return np.asarray(sum(s * kernel(self.basis, node * lag) for node, s in pairs if s))


@dataclass(frozen=True)
class ShapiroBotha(StationaryCovariance):
    """C = sum over k, l of weights[k][l] * kernel(space_nodes[k] h) * kernel(time_nodes[l] u).

    A discrete spectrum: with enough nodes it comes close to any covariance of distance and lag.
    """

    family = "shapiro_botha"
    title = "Shapiro-Botha (flexible)"

    space_basis: Basis = choice(BASES)
    time_basis: Basis = choice(BASES)
    space_nodes: tuple[float, ...] = constant(NON_NEGATIVE, depth=1)
    time_nodes: tuple[float, ...] = constant(NON_NEGATIVE, depth=1)
    weights: tuple[tuple[float, ...], ...] = constant(NON_NEGATIVE, depth=2)

    @classmethod
    def starts(cls, scales: Scales) -> tuple[Covariance, ...]:
        # Three Gaussians that add up to nearly an exponential.
        nodes, shares = (0.5, 1.5, 6.0), (0.45, 0.35, 0.2)
        in_space = tuple(node / scales.distance for node in nodes)
        in_time = tuple(node / scales.duration for node in nodes)
        weights = tuple(tuple(scales.variance * a * b for b in shares) for a in shares)
        return (cls("any", "any", in_space, in_time, weights),)

    def check(self, path: str) -> None:
        rows, columns = len(self.space_nodes), len(self.time_nodes)
        if [len(row) for row in self.weights] != [columns] * rows:
            raise ModelError(
                f'"{path}weights" must have a row for each of the {rows} space nodes, and in each '
                f"row a number for each of the {columns} time nodes."
            )

    def check_dimension(self, path: str, dimension: int) -> None:
        if isinstance(self.space_basis, int) and self.space_basis < dimension:
            valid = "on a line" if self.space_basis == 1 else "in the plane"
            needed = "on the globe need 3" if dimension == 3 else "in the plane need 2, 3"
            raise ModelError(
                f'"{path}space_basis" is {self.space_basis}, which is valid {valid} only. Data '
                f'{needed} or "any": fit the model to this layer.'
            )

    def at(self, distance: Array, lag: Array) -> Array:
        total = np.zeros(np.broadcast(distance, lag).shape)
        in_time = np.stack([kernel(self.time_basis, node * lag) for node in self.time_nodes], -1)
        for node, row in zip(self.space_nodes, self.weights):
            if any(row):
                total += (in_time @ row) * kernel(self.space_basis, node * distance)
        return total

    def separable_terms(self) -> tuple[Term, ...]:
        return tuple(
            Term(
                sum(row),
                _Mixture(self.space_basis, (node,)),
                _Mixture(self.time_basis, self.time_nodes, tuple(w / sum(row) for w in row)),
            )
            for node, row in zip(self.space_nodes, self.weights)
            if any(row)
        )
