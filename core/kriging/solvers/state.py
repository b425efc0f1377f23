"""A covariance written as a state that moves from one time to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ...arrays import Array, Indices
from ...chain.sample import Sample
from ...covariance.autoregression import recursion, transition_matrix
from ...covariance.base import Term
from ...covariance.classical import same_time
from ...covariance.shapes import Autoregressive, Exponential
from ...data.points import Points
from ...model.model import Model


@dataclass(frozen=True, eq=False)
class _Block:
    """One term's part of the state: its last `order` values, at each station or shared by all."""

    term: Term
    rows: slice
    step_matrix: Array

    @property
    def order(self) -> int:
        return len(self.step_matrix)

    def transition(self, gap: float) -> Array:
        time = self.term.time
        if isinstance(time, Autoregressive) and (steps := round(gap / time.step)) != 1:
            return np.linalg.matrix_power(self.step_matrix, steps)
        if isinstance(time, Exponential):
            return self.step_matrix * math.exp(-gap / time.range)
        return self.step_matrix

    def correlation(self) -> Array:
        if not isinstance(self.term.time, Autoregressive):
            return np.ones((1, 1))
        return linalg.toeplitz(recursion(self.term.time.partial_correlations)[1][: self.order])


@dataclass(frozen=True, eq=False)
class State:
    """The blocks of the state for a sample's stations, and the terms that are white in time."""

    blocks: tuple[_Block, ...]
    white: tuple[Term, ...]
    sites: Points
    model: Model

    @classmethod
    def of(cls, sample: Sample, model: Model) -> State | None:
        """The state, or None if the model has no such form at the sample's times."""
        terms = model.covariance.separable_terms()
        if model.velocity or not terms or not all(_is_markov(t, sample.times) for t in terms):
            return None
        blocks: list[_Block] = []
        white = []
        for term in terms:
            share = 1.0 if term.time is same_time else getattr(term.time, "nugget_share", 0.0)
            white.append(replace(term, weight=share * term.weight))
            if share < 1 and term.weight:
                matrix = np.ones((1, 1))
                if isinstance(term.time, Autoregressive):
                    matrix = transition_matrix(term.time.partial_correlations)
                start = blocks[-1].rows.stop if blocks else 0
                size = len(matrix) * (1 if term.space is None else len(sample.sites))
                lasting = replace(term, weight=(1 - share) * term.weight)
                blocks.append(_Block(lasting, slice(start, start + size), matrix))
        sites = Points(sample.sites, np.zeros(len(sample.sites)))
        return cls(tuple(blocks), tuple(white), sites, model)

    @property
    def size(self) -> int:
        """The number of values in the state."""
        return self.blocks[-1].rows.stop if self.blocks else 0

    @property
    def variance(self) -> float:
        """Of the process, without the nugget."""
        return sum(term.weight for term in (*self.white, *(block.term for block in self.blocks)))

    def covariances(self) -> tuple[Array, Array]:
        """Of the state before any observation, and of the white terms among the stations."""
        distance = self.model.geometry.distance(self.sites.as_rows(), self.sites.as_columns())

        def in_space(term: Term) -> Array:
            return term.weight * (np.ones((1, 1)) if term.space is None else term.space(distance))

        prior, white = np.zeros((self.size, self.size)), np.zeros_like(distance)
        for block in self.blocks:
            prior[block.rows, block.rows] = np.kron(block.correlation(), in_space(block.term))
        for term in self.white:
            white += in_space(term)
        return prior, white

    def advanced(self, states: Array, gap: float, transposed: bool = False) -> Array:
        """The expected states (size, columns) a time `gap` later."""
        moved = np.empty(states.shape)
        for block in self.blocks:
            matrix, own = block.transition(gap), states[block.rows]
            by_lag = own.reshape(block.order, own.size // block.order)
            matrix = matrix.T if transposed else matrix
            moved[block.rows] = np.dot(matrix, by_lag).reshape(own.shape)
        return moved

    def observed(self, states: Array, sites: Indices) -> Array:
        """What states (size, columns) add up to at some stations."""
        total = np.zeros((len(sites), states.shape[1]))
        for block in self.blocks:
            total += states[block.rows.start + (0 if block.term.space is None else sites)]
        return total

    def add_observed(self, states: Array, sites: Indices, values: Array) -> None:
        """Add the transpose of `observed`, applied to `values`, to `states`."""
        for block in self.blocks:
            if block.term.space is None:
                states[block.rows.start] += values.sum(axis=0)
            else:
                states[block.rows.start + sites] += values


def _is_markov(term: Term, times: Array) -> bool:
    if term.weight < 0:
        return False
    if isinstance(term.time, Autoregressive):
        steps = (times - times[0]) / term.time.step
        rounding = 8 * np.spacing(np.abs(times).max()) / term.time.step + 1e-12 * steps
        return bool(np.all(np.abs(steps - np.round(steps)) <= rounding))
    return term.time is None or term.time is same_time or isinstance(term.time, Exponential)
