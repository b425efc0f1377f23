"""Names for array types, and ways to slice work, to pick some of it or to round a size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray
else:
    NDArray = {Any: np.ndarray}  # numpy 1.20 has no such name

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


def shuffled(count: int, seed: int = 0) -> Indices:
    """A random order that is the same in every run, and in every release of numpy."""
    return np.random.RandomState(seed).permutation(count)


def some_of(count: int, most: int) -> Indices:
    """All positions below `count`, or `most` of them at random; in order."""
    return np.arange(count) if count <= most else np.sort(shuffled(count)[:most])


def spread_fractions(count: int) -> Array:
    """Numbers in [0, 1) that cover it evenly, however few, without locking on to any cycle."""
    return np.arange(count) * 0.6180339887498949 % 1  # multiples of the golden ratio


def renumbered(labels: Array) -> Indices:
    """The labels as 0, 1, 2 and so on, from the least to the greatest."""
    if labels.dtype.kind == "i" and 0 <= labels.min() <= labels.max() < 4 * len(labels):
        return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]  # which needs no sorting
    return np.unique(labels, return_inverse=True)[1]


def one_of_each(labels: Indices) -> Indices:
    """For labels 0, 1, 2 and so on, the first position of each."""
    first = np.empty(labels.max() + 1, dtype=np.intp)
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    return first


def round_up(value: float, digits: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    """The least of `digits` times a power of ten that is at least `value`."""
    power = math.floor(math.log10(value))
    return next(r for digit in digits if (r := float(f"{digit}e{power}")) >= value * (1 - 1e-9))
