"""What the two kinds of neighbourhood, shared and per target, have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from ...arrays import Indices, Mask
from ...progress import Progress
from ..algebra import Projection
from ..support import Support

MAX_BATCH_STEPS = 32


@dataclass(frozen=True, eq=False)
class Answer:
    """The projection for some of a support's targets. Those in no answer lack neighbours."""

    targets: slice | Indices
    projection: Projection
    stabilised: Mask | bool


@dataclass(frozen=True)
class Workload:
    """What a run will ask for, so that a solver can prepare in the cheapest way."""

    targets: int
    """Per step."""
    on_sites: bool = True
    """False promises that no target lies exactly on a station."""
    joint: bool = True
    """False asks for averages on the model's scale, whatever the chain."""
    points_per_target: int = 1
    is_one_task: bool = False
    """True promises that each batch is asked just once."""
    is_grid: bool = False
    """True for the centres of cells, which come in the same tiles for every batch."""


class Prepared(Protocol):
    """Steps that are ready for any places. It can be pickled, and shared among threads."""

    def answers(
        self, supports: Sequence[Support], progress: Progress
    ) -> Iterator[tuple[int, Answer]]:
        """Answers with their step's number, given one support per step, all on the same places."""
