"""From a time window's range of rows to what its system is made of, and to that system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices, Mask
from ...chain.sample import Sample
from ...model.model import Model
from ..neighbourhoods.sight import Hidden, StationWindow, Visits
from ..neighbourhoods.window import Window
from ..support import Support
from .dense import Dense, covariance_matrix
from .levels import Levels, Pool, expansion_for
from .routes import factorise_all
from .system import System

Span = tuple[int, int]
"""The start and the stop of a window's rows."""


@dataclass(frozen=True, eq=False)
class Members:
    """Rows of the whole sample, in order, and perhaps the stations' levels after them."""

    sample: Sample
    model: Model
    rows: Indices
    levels: Levels | None = None

    def __len__(self) -> int:
        return len(self.rows) + len(self.level_sites)

    @property
    def level_sites(self) -> Indices:
        """The site of each level."""
        return np.arange(0) if self.levels is None else self.levels.sites

    @property
    def from_rows(self) -> sparse.csr_matrix:
        """Takes values of all the rows to the members."""
        count = len(self.rows)
        parts = np.ones(count), self.rows, np.arange(count + 1)
        picks = sparse.csr_matrix(parts, (count, len(self.sample)))
        return picks if self.levels is None else sparse.vstack([picks, self.levels.mean], "csr")

    def equals(self, other: Members) -> bool:
        """True if both make the same system."""
        if self.levels is None or other.levels is None:
            return self.levels is other.levels and np.array_equal(self.rows, other.rows)
        same_levels = np.array_equal(self.levels.shares, other.levels.shares)
        return same_levels and np.array_equal(self.rows, other.rows)

    def covariances(self, support: Support) -> Array:
        """Shape (members, n, J)."""
        own = support.covariances(self.model, self.sample.points[self.rows].as_rows())
        return own if self.levels is None else np.vstack([own, self.levels.covariances(support)])

    def system(self, residuals: Array, is_local: Mask | None = None) -> System:
        """Factorised, for the residuals (rows, value columns) of the whole sample."""
        part, design = self.sample.subset(self.rows), self.sample.design
        if self.levels is None:
            return System(part, factorise_all(part, self.model), residuals[self.rows], is_local)
        matrix = self.levels.bordered(covariance_matrix(part, self.model), self.rows)
        factorisation = Dense(part, self.model, matrix)
        residuals, design = (
            np.vstack([each[self.rows], self.levels.mean @ each]) for each in (residuals, design)
        )
        return System(part, factorisation, residuals, is_local, design)


class Windows:
    """For one sample and one kind of window."""

    def __init__(self, sample: Sample, model: Model, window: Window) -> None:
        self._sample, self._model, self._past_only = sample, model, window.past_only
        self._visits = self._pool = None
        if isinstance(window, StationWindow):
            self._visits = Visits(sample)
            if window.has_levels and (expansion := expansion_for(sample, model)) is not None:
                self._pool = Pool(sample, model, expansion)

    def members(self, span: Span, hidden: Hidden | None = None) -> Members:
        """`hidden` rows are not taken from outside the window."""
        sample, (start, stop) = self._sample, span
        if self._visits is None:
            return Members(sample, self._model, np.arange(start, stop))
        rows, levels = self._visits.around(start, stop, self._past_only, hidden), None
        if self._pool is not None and stop > start:
            now = sample.points.time[[start, stop - 1]].mean()
            levels = self._pool.levels(rows, now, stop if self._past_only else len(sample), hidden)
        return Members(sample, self._model, rows, levels)
