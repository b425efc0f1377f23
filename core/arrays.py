"""Names for array types, and slicing work into pieces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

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
