"""Names for array types, and ways to slice work or to pick some of it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Floating-point numbers."""

Indices = NDArray[Any]
"""Integer positions in another array."""

Mask = NDArray[Any]
"""Booleans."""


def chunks(count: int, size: float) -> Iterator[slice]:
    """Consecutive slices of at most `size` items (and at least one) that cover `count`."""
    length = max(1, int(size))
    for start in range(0, count, length):
        yield slice(start, min(start + length, count))


def spread_fractions(count: int) -> Array:
    """Numbers in [0, 1) that cover it evenly, however few, without locking on to any cycle."""
    return np.arange(count) * 0.6180339887498949 % 1  # multiples of the golden ratio
