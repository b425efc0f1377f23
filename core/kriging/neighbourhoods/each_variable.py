"""A search for each variable, lest many cheap sensors crowd the value's own stations out."""

from __future__ import annotations

from typing import Callable, Union

import numpy as np

from ...arrays import Array, Indices
from ...chain.sample import Sample
from ...progress import Progress
from .fading import FadingSearch
from .search import NeighbourSearch, Query

OwnSearch = Union[NeighbourSearch, FadingSearch]


class EachVariable:
    """As either kind of search, with the finds of all the variables side by side."""

    def __init__(self, sample: Sample, search_of: Callable[[Sample], OwnSearch]) -> None:
        self._none = len(sample)
        self._rows = [np.flatnonzero(sample.variable_of == k) for k in range(sample.variables)]
        self._searches = [search_of(sample.subset(rows)) for rows in self._rows]
        self.count = sum(search.count for search in self._searches)

    def nearest(self, query: Query, progress: Progress, groups: Indices | None = None) -> Array:
        """Shape (targets, some). A fading row keeps its fraction."""
        parts = []
        for rows, search in zip(self._rows, self._searches):
            found = search.nearest(
                query.among(rows), progress, None if groups is None else groups[rows]
            )
            parts.append(np.append(rows, self._none)[found.astype(np.intp)] + found % 1)
        return np.hstack(parts)

    def closest(self, query: Query, progress: Progress) -> Indices:
        """The value's rows in its plainest search."""
        found = self._searches[0].closest(query.among(self._rows[0]), progress)
        return np.append(self._rows[0], self._none)[found]
