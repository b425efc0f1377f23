"""Kriging from one set of rows, with what designs need: weights, and covariances of errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.points import Points
from ..data.steps import Step
from ..kriging.algebra import Projection, combine
from ..kriging.solvers.dense import Dense, covariance_matrix
from ..kriging.solvers.system import System
from ..kriging.solvers.windows import Members
from ..kriging.support import Support
from ..linear import lower_product, precision_of, product
from .scope import Spots


@dataclass(frozen=True, eq=False)
class KrigedSpots:
    """Points as the rows see them. The last axis of each array is the points'."""

    points: Points
    whitened: Array
    """inverse(L) c, for K = L L'."""
    of_trend: Array
    """The trend's error is this times standard normal values."""
    variance: Array

    @classmethod
    def joined(cls, parts: list[KrigedSpots]) -> KrigedSpots:
        """One after the other."""
        position = np.concatenate([each.points.position for each in parts])
        points = Points(position, np.concatenate([each.points.time for each in parts]))
        names = "whitened", "of_trend", "variance"
        return cls(points, *(np.hstack([getattr(each, name) for each in parts]) for name in names))

    def __getitem__(self, index: Array) -> KrigedSpots:
        arrays = self.whitened, self.of_trend, self.variance
        return KrigedSpots(self.points[index], *(each[..., index] for each in arrays))


class Posterior:
    """A dense factorisation of some members."""

    def __init__(self, members: Members) -> None:
        self.members, sample = members, members.sample
        part, design = sample.subset(members.rows), members.from_rows @ sample.design
        matrix = covariance_matrix(part, members.model)
        if members.levels is not None:
            matrix = members.levels.bordered(matrix, members.rows)
        self._dense = Dense(part, members.model, matrix)
        # A window cannot tell a trend in time, which the whole record leaves in little doubt.
        is_local = ~(sample.chain.trend.of_time_alone & (len(part) < len(sample)))
        self._system = System(part, self._dense, np.zeros((len(members), 1)), is_local, design)
        self._trend_rows = self._system.solved[:, :-1] @ self._system.trend.root

    def precision(self) -> tuple[Array, Array]:
        """inverse(K) with the trend projected out, and the diagonal that it had before."""
        plain = precision_of(self._dense.whitener)
        diagonal = plain.diagonal().copy()
        if self._trend_rows.size:
            plain -= product(self._trend_rows, self._trend_rows.T)
        return plain, diagonal

    def at(self, spots: Spots, step: Step) -> KrigedSpots:
        """On the model's scale."""
        sample, model, trend = self.members.sample, self.members.model, self._system.trend
        times = sample.axis.coordinates(step.instants, sample.time_unit)
        support = Support(
            spots.places, step.instants[None], times[None], False, spots.columns[step]
        )
        covariances = self.members.covariances(support)[..., 0]
        whitened = lower_product(self._dense.whitener, covariances)
        explained = np.einsum("rn,rn->n", whitened, whitened) + self._dense.shift
        weighted = product(covariances.T, self._system.solved)
        design = sample.chain.trend.design(support.points)[:, 0]
        projection = Projection(explained[:, None, None], weighted[:, None], trend)
        variance = combine(projection, design, support.prior(model))[1][:, 0, 0]
        gap = (design[:, 0] - trend.centre) / trend.scale - weighted[:, :-1]
        points = Points(spots.places.position[:, 0], np.repeat(times, len(spots)))
        return KrigedSpots(points, whitened, (gap @ trend.root).T, np.maximum(variance, 0.0))

    def weights(self, kriged: KrigedSpots) -> Array:
        """Shape (members, points)."""
        weights = product(self._dense.whitener.T, kriged.whitened)
        if kriged.of_trend.size:
            weights += product(self._trend_rows, kriged.of_trend)
        return weights

    def between(self, first: KrigedSpots, second: KrigedSpots) -> Array:
        """The covariances of two sets of kriging errors."""
        found = self.members.model.matrix(first.points, second.points) - self._dense.shift
        found -= product(first.whitened.T, second.whitened)
        return found + product(first.of_trend.T, second.of_trend) if first.of_trend.size else found
