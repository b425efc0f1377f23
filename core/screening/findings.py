"""What the screening takes beside the observations, and what it gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Indices
from ..data.observations import Observations

PREPARE = '"Prepare a table" (prepare)'


@dataclass(frozen=True, eq=False)
class SourceTable:
    """The table that the observations were read from, as far as it is known."""

    ids: Indices | None = None
    """Of each of its rows' features."""
    fetch: Callable[[Indices], Mapping[str, Sequence[str]]] = lambda _: {}
    """Its other fields as text, for some features. Clean data never need them."""

    def ids_of(self, data: Observations, rows: Indices) -> Indices:
        """Of some observations: their features' ids, or else their positions in the columns."""
        rows = rows if data.rows is None else data.rows[rows]
        return rows if self.ids is None else self.ids[rows]

    def name(self, data: Observations, row: int) -> str:
        """Enough to find an observation again: which it is, and its time."""
        return f"{self.which(data, row)}, {data.axis.labels(data.instants[[row]])[0]}"

    def which(self, data: Observations, row: int) -> str:
        """An observation's id, and its station if that has a name."""
        [number] = self.ids_of(data, np.array([row]))
        said = f"{'index' if self.ids is None else 'feature'} {number}"
        station = "" if data.stations is None else data.stations[row]
        return f'{said}, "{station}"' if station else said


@dataclass(frozen=True, eq=False)
class Finding:
    """One kind of fault, and the way on."""

    topic: str
    text: str
    advice: str
    rows: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The observations at fault, the worst first, if it is of only some."""
    remarks: Sequence[str] = ()
    """One for each of those, or none."""

    def __str__(self) -> str:
        return f"{self.text} {self.advice}"
